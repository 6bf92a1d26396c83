package session

import (
	"container/heap"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/trace"
)

// action is an input, ready to be delivered.
type action struct {
	name  string
	do    func(deliveredBefore uint64)
	every span
	count uint64 // 0 for no end

	pin                               string
	opposite                          *action // drives the pin back
	isText, changesMemory, unmaskable bool
}

// delivery is the next time that an action is due.
type delivery struct {
	action int
	at     span   // since power-on
	cycle  uint64 // the same, at the present clock frequency
	delay  span   // from then until the action, for the first return of a pin
}

// deliveries is a heap. Those due in one cycle come in the order of the file.
type deliveries []delivery

func (d deliveries) Len() int      { return len(d) }
func (d deliveries) Swap(i, j int) { d[i], d[j] = d[j], d[i] }
func (d *deliveries) Push(x any)   { *d = append(*d, x.(delivery)) }

func (d deliveries) Less(i, j int) bool {
	return d[i].cycle < d[j].cycle || d[i].cycle == d[j].cycle && d[i].action < d[j].action
}

func (d *deliveries) Pop() any {
	last := (*d)[len(*d)-1]
	*d = (*d)[:len(*d)-1]
	return last
}

// schedule delivers inputs from one timer, however many there are.
type schedule struct {
	system  *system.System
	timer   *clock.Timer
	actions []action
	scheduleState
}

type scheduleState struct {
	due       deliveries
	delivered []uint64 // by action
	dropped   uint64   // texts that found too much unread
	lastWrite uint64   // the cycle at which memory was last changed
}

func newSchedule(sess *Session, inputs []Input) (*schedule, error) {
	if len(inputs) > MaxInputs {
		return nil, inputs[MaxInputs].mistake(MaxInputs, "at", fmt.Errorf("there are more than the limit of %d inputs; repeat one with every", MaxInputs))
	}
	s := &schedule{system: sess.system}
	drivers := map[string]int{}
	for i := range inputs {
		in := &inputs[i]
		at, every, key, err := in.timing()
		if err != nil {
			return nil, in.mistake(i, key, err)
		}
		a, key, err := sess.resolve(in)
		if err != nil {
			return nil, in.mistake(i, key, err)
		}
		if a.every, a.count = every, in.Count; in.Every == "" {
			a.count = 1
		}
		drivers[a.pin]++
		s.add(a, at, span{})
	}
	// A level that is only ever repeated would make one edge, so the pin goes back in between.
	for i, a := range s.actions {
		if a.opposite != nil && a.every != (span{}) && drivers[a.pin] == 1 {
			back := *a.opposite
			back.every, back.count = a.every, a.count
			s.add(back, s.due[i].at, span{a.every.cycles / 2, a.every.time / 2})
		}
	}
	s.delivered, s.timer = make([]uint64, len(s.actions)), sess.system.NewTimer(s.deliver)
	sess.system.OnClockChange(s.aim)
	sess.system.OnUnmaskable(func() bool { return s.coming(func(a *action) bool { return a.unmaskable }) })
	s.aim()
	return s, nil
}

func (s *schedule) add(a action, at, delay span) {
	s.due, s.actions = append(s.due, delivery{action: len(s.actions), at: at, delay: delay}), append(s.actions, a)
}

// aim works out every cycle again, as it must when the clock's frequency changes.
func (s *schedule) aim() {
	for i := range s.due {
		s.place(&s.due[i])
	}
	heap.Init(&s.due)
	s.setTimer()
}

func (s *schedule) place(d *delivery) {
	if d.cycle = d.at.cycles; d.at.time != 0 {
		d.cycle = s.system.CycleAt(d.at.time)
	}
}

func (s *schedule) setTimer() {
	next := uint64(clock.Never)
	if len(s.due) > 0 {
		next = s.due[0].cycle
	}
	if next != s.timer.At() {
		s.timer.Set(next)
	}
}

func (s *schedule) deliver(now uint64) {
	for len(s.due) > 0 && s.due[0].cycle <= now {
		d := &s.due[0]
		a, done := &s.actions[d.action], &s.delivered[d.action]
		step := a.every
		if d.delay != (span{}) {
			step, d.delay = d.delay, span{}
		} else {
			s.perform(d.action, now)
		}
		if *done == a.count && a.count != 0 || !s.advance(d, step) {
			heap.Pop(&s.due)
		} else {
			heap.Fix(&s.due, 0)
		}
	}
	s.setTimer()
}

func (s *schedule) perform(index int, now uint64) {
	a := &s.actions[index]
	if a.isText && s.system.Unread() >= MaxInputText {
		s.dropped++
	} else {
		s.system.Emit(trace.Event{Kind: trace.Input, Cycle: now, Num: int32(index)})
		a.do(s.delivered[index])
	}
	if s.delivered[index]++; a.changesMemory {
		s.lastWrite = now
	}
}

// advance moves a delivery on. It reports false past the end of time.
func (s *schedule) advance(d *delivery, step span) bool {
	switch {
	case step.cycles != 0:
		d.at = span{cycles: d.cycle + step.cycles}
	case d.at.time != 0: // from the exact time, so that rounding never adds up
		d.at.time += step.time
	default:
		d.at = span{time: s.system.TimeAt(d.cycle) + step.time}
	}
	s.place(d)
	return d.at.time >= 0 && d.at.time <= longest && d.cycle <= longest
}

func (s *schedule) coming(matches func(*action) bool) bool {
	return slices.ContainsFunc(s.due, func(d delivery) bool { return matches(&s.actions[d.action]) })
}

// changesMemory reports whether an input will write to memory, or did so lately that
// a loop may not have read it yet.
func (s *schedule) changesMemory(now uint64) bool {
	const longestTurn = 4096
	return s.lastWrite != 0 && now-s.lastWrite < longestTurn || s.coming(func(a *action) bool { return a.changesMemory })
}

func (s *schedule) summarise(r *report.Report) {
	var late []string
	for i, a := range s.actions {
		r.Inputs = append(r.Inputs, report.Input{Name: a.name, Delivered: s.delivered[i]})
		if s.delivered[i] == 0 {
			late = append(late, a.name)
		}
	}
	if late != nil {
		r.Notes = append(r.Notes, fmt.Sprintf("the run ended before %s came, such as %s", report.Counted(uint64(len(late)), "input"), late[0]))
	}
	if unread := s.system.Unread(); unread > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("the firmware had not read %s of its input", report.Counted(uint64(unread), "byte")))
	}
	if s.dropped > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%s came while %s bytes were unread, and the text was dropped", report.Counted(s.dropped, "input"), report.Grouped(MaxInputText)))
	}
}

// save returns a function to call after the machine has been restored.
func (s *schedule) save() (restore func()) {
	saved := s.clone()
	return func() {
		s.scheduleState = saved.clone()
		s.setTimer() // restoring the clock's frequency may have moved it
	}
}

func (s scheduleState) clone() scheduleState {
	s.due, s.delivered = slices.Clone(s.due), slices.Clone(s.delivered)
	return s
}
