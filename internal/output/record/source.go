package record

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// View is the part of the stream that a format is made of.
type View uint8

// The views.
const (
	// Log is everything that happened, and no Activity.
	Log View = iota
	// Tracks adds Activity, and at the filter's first cycle restates what is
	// under way: states, open calls, depths and priorities.
	Tracks
	// Wire is only what the trace hardware sends.
	Wire
)

// Source is an analysis.Listener that feeds a Writer.
type Source struct {
	// Port, if set, is given every raw event; its packets go to Packet.
	Port *debug.Port
	// Done, if set, is called once when the writer has failed or the filter's
	// last cycle has passed, so that the run can end.
	Done func()
	// InputName, if set, describes a scheduled input by its number.
	InputName func(int32) string

	view     View
	filter   Filter
	out      Writer
	err      error
	done     bool
	now      uint64
	in       *analysis.Context
	record   Record
	activity activity
	standing map[[2]uint64]Record // what to restate; nil once the filter's range has begun
}

// NewSource returns a source that writes what passes the filter to out.
func NewSource(out Writer, view View, filter Filter) *Source {
	s := &Source{out: out, view: view, filter: filter}
	if view == Tracks && filter.From > 0 {
		s.standing = map[[2]uint64]Record{}
	}
	s.activity.emit = func(l *lane) {
		r := s.begin(Activity, s.now, l.context)
		if r.State = l.state; l.state == Blocked {
			r.Object = l.object
		}
		s.write(r)
	}
	return s
}

// Advance writes the packets due before cycle, when no event will come before
// it. It reports whether the source wants more.
func (s *Source) Advance(cycle uint64) bool {
	if s.Port != nil && !s.done {
		s.Port.Advance(cycle)
	}
	return !s.done
}

// Close ends the output at the run's last cycle, and returns the first error.
func (s *Source) Close(cycle uint64, stop *report.Stop) error {
	s.Advance(cycle)
	if s.filter.over(cycle) {
		cycle = s.filter.To
	}
	if cycle >= s.filter.From {
		s.repeatState()
	}
	return cmp.Or(s.err, s.out.Close(cycle, stop))
}

func (s *Source) begin(kind Kind, cycle uint64, in *analysis.Context) *Record {
	s.now = max(s.now, cycle)
	s.record = Record{Kind: kind, Cycle: s.now, Context: in}
	return &s.record
}

var rawKinds = map[trace.Kind]Kind{
	trace.Reset: Reset, trace.Pend: Pend, trace.Enter: Enter, trace.Exit: Exit, trace.Resume: Resume,
	trace.Sleep: Sleep, trace.Wake: Awake, trace.Fault: Fault, trace.Mask: Mask, trace.Instruction: Instruction,
	trace.Input: Input,
}

// Raw implements analysis.Listener.
func (s *Source) Raw(event *trace.Event, in *analysis.Context) {
	if !s.Advance(event.Cycle) { // what that writes belongs to the context before
		return
	}
	if s.in = in; s.Port != nil {
		s.Port.Event(event)
	}
	if s.filter.over(event.Cycle) {
		s.finish()
	}
	if s.view == Wire || event.Kind == trace.Instruction && !s.filter.Instructions {
		return
	}
	kind, ok := rawKinds[event.Kind]
	if !ok {
		return
	}
	r := s.begin(kind, event.Cycle, in)
	r.Exception, r.PC, r.HasPC = int(event.Num), event.PC, kind != Pend && kind != Exit && kind != Awake
	switch kind {
	case Mask:
		r.Masks = [3]uint32(event.V[:3])
	case Input:
		if r.Exception, r.HasPC = 0, false; s.InputName != nil {
			r.Text = s.InputName(event.Num)
		}
	case Instruction:
		r.Step, r.PC = event.Step, event.Step.Addr
	}
	s.pass(r)
}

var namedKinds = [...]Kind{
	analysis.Begin: Begin, analysis.End: End, analysis.Abandon: Abandon, analysis.Switch: Switch,
	analysis.Block: Block, analysis.Wake: Wake, analysis.Priority: Priority, analysis.Depth: Depth,
	analysis.Inversion: Inversion,
}

// Event implements analysis.Listener.
func (s *Source) Event(e *analysis.Event) {
	if e.Kind == analysis.Takeover && s.view == Tracks {
		s.now = max(s.now, e.Cycle)
		s.activity.takeOver(e.Other, e.Context)
	}
	if s.view == Wire || int(e.Kind) >= len(namedKinds) {
		return
	}
	r := s.begin(namedKinds[e.Kind], e.Cycle, e.Context)
	r.Other, r.Call, r.Object, r.Value, r.Start = e.Other, e.Call, e.Object, e.Value, e.Start
	if r.Kind < Begin || r.Kind > Abandon {
		r.Call = nil
	}
	s.pass(r)
}

// Packet takes a packet from the probe.
func (s *Source) Packet(p debug.Packet) {
	s.record = fromPacket(p)
	r := &s.record
	if s.view != Wire && (r.Kind.isException() || r.Kind == Sync) {
		return // the raw events say more, even if firmware turns exception trace off
	}
	s.now = max(s.now, p.Cycle)
	r.Cycle, r.Context = s.now, s.in
	s.write(r)
}

func (s *Source) pass(r *Record) {
	s.write(r)
	if s.view == Tracks {
		s.activity.follow(r)
	}
}

func (s *Source) write(r *Record) {
	switch {
	case s.done:
	case s.filter.over(r.Cycle):
		s.finish()
	case s.view == Wire && r.Kind == Sync && s.Port != nil: // a decoder needs it, whatever is filtered
		s.deliver(r)
	case !s.filter.passes(r):
	case r.Cycle >= s.filter.From:
		s.repeatState()
		s.deliver(r)
	case s.standing != nil:
		s.remember(r)
	}
}

func (s *Source) deliver(r *Record) {
	if s.err == nil {
		if s.err = s.out.Write(r); s.err != nil {
			s.finish()
		}
	}
}

func (s *Source) finish() {
	if !s.done && s.Done != nil {
		s.Done()
	}
	s.done = true
}

func (s *Source) remember(r *Record) {
	key := [2]uint64{uint64(r.Kind)}
	kept := *r
	switch r.Kind {
	case Activity, Priority:
		key[1] = uint64(r.Context.ID)
	case Depth:
		key[1] = uint64(r.Object.ID)
	case Mask:
	case Begin:
		call := *r.Call
		key[1], kept.Call = call.ID, &call
	case End, Abandon:
		delete(s.standing, [2]uint64{uint64(Begin), r.Call.ID})
		return
	default:
		return
	}
	s.standing[key] = kept
}

func (s *Source) repeatState() {
	if s.standing == nil {
		return
	}
	for _, key := range slices.SortedFunc(maps.Keys(s.standing), func(a, b [2]uint64) int { return slices.Compare(a[:], b[:]) }) {
		r := s.standing[key]
		r.Cycle = s.filter.From
		s.deliver(&r)
	}
	s.standing = nil
}
