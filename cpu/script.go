package cpu

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/trace"
)

// maxMarksAtOnce is how many marks on one address the engine can capture for.
const maxMarksAtOnce = (unicorn.MaxReads - 3) / trace.MaxReads

// script turns one record of the engine's log into events.
type script struct {
	id     uint32
	cycles uint64 // from the start of its code to when the record is made
	cues   []cue
	reads  []trace.Read
	// late says that the reads are too many for the engine, which stops for Go to make them.
	late bool
}

// cue is an event, dated from the start of its code, and which reads fill it in.
type cue struct {
	event   trace.Event
	sp, lr  int16 // -1 for none
	values  []int16
	sync    bool
	dormant bool // a Return to where no call is yet known to return
}

var returnReads = trace.Mark{Reads: []trace.Read{{Reg: 0}}}

func (s *script) read(r trace.Read) int16 {
	i := slices.IndexFunc(s.reads, func(have trace.Read) bool { return have.Reg == r.Reg && slices.Equal(have.Offsets, r.Offsets) })
	if i < 0 {
		i, s.reads = len(s.reads), append(s.reads, r)
	}
	return int16(i)
}

// add appends an event that captures what m asks for, if m is not nil.
func (s *script) add(e trace.Event, m *trace.Mark) {
	q := cue{event: e, sp: -1, lr: -1, dormant: e.Kind == trace.Return}
	if m != nil && (e.Kind != trace.Label || len(m.Reads) != 0) {
		q.sp, q.sync = s.read(trace.Read{Reg: uint8(sp)}), m.Sync
		if e.Kind != trace.Return {
			q.lr = s.read(trace.Read{Reg: uint8(lr)})
		}
		for _, r := range m.Reads {
			q.values = append(q.values, s.read(r))
		}
	}
	s.cues = append(s.cues, q)
}

// keep registers a script, or returns nil for an empty one.
func (c *CPU) keep(s *script) *script {
	if len(s.cues) == 0 {
		return nil
	}
	s.id, s.late = uint32(len(c.graph.scripts)), len(s.reads) > unicorn.MaxReads
	c.graph.scripts = append(c.graph.scripts, s)
	return s
}

// labelScript returns the script for labels that capture values, which the
// engine logs before their instruction runs.
func (c *CPU) labelScript(in *instruction) *script {
	s := &script{}
	if c.labelsRead(in) {
		for _, id := range in.marks.labels {
			s.add(trace.Event{Kind: trace.Label, Num: id, PC: in.Addr}, &c.marks[id])
		}
	}
	return c.keep(s)
}

func (s *script) note() *unicorn.Note {
	switch {
	case s == nil:
		return nil
	case s.late:
		return &unicorn.Note{ID: s.id}
	}
	return &unicorn.Note{ID: s.id, Reads: s.reads}
}

func (s *script) onlyReturn() bool { return len(s.cues) == 1 && s.cues[0].event.Kind == trace.Return }

// drain emits the events of the engine's log.
func (c *CPU) drain(log []uint32) {
	const header = 3
	for len(log) > 0 {
		s, end := c.graph.scripts[log[0]], uint64(log[1])|uint64(log[2])<<32
		if log = log[header:]; s.late {
			c.playNow(s, end)
		} else {
			c.play(s, end, log)
			log = log[len(s.reads):]
		}
	}
}

// playNow plays a script whose code has just ended, reading the values itself.
func (c *CPU) playNow(s *script, end uint64) {
	var values []uint32
	for _, r := range s.reads {
		values = append(values, c.read(r))
	}
	c.play(s, end, values)
}

func (c *CPU) play(s *script, end uint64, values []uint32) {
	if len(c.sinks) == 0 {
		return
	}
	start, next := end-s.cycles, c.clock.Next()
	for i := range s.cues {
		q := &s.cues[i]
		if q.dormant {
			if q.dormant = !c.returnSites[q.event.PC]; q.dormant {
				continue
			}
		}
		if at := start + q.event.Cycle; at >= next {
			// The last instruction ran past a deadline, whose events come before its end.
			c.clock.AdvanceTo(at)
			c.release(at)
		}
		c.batch = append(c.batch, q.event)
		e := &c.batch[len(c.batch)-1]
		e.Cycle += start
		c.lastCycle = e.Cycle
		if q.sp >= 0 {
			e.SP = values[q.sp]
			if q.lr >= 0 {
				e.LR = values[q.lr]
			}
			for j, from := range q.values {
				e.V[j] = values[from]
			}
		}
		if q.sync || len(c.batch) >= batchSize {
			c.deliver()
		}
	}
}
