// Package chain measures end to end: from each start of one function, region
// or interrupt to the end of the next call of another, in whichever task.
package chain

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
)

// MaxWaiting is the most starts that wait for an answer at once. Later ones,
// which are never the worst, are left out.
const MaxWaiting = 4096

// End is one end of a chain: the name or kind of a measured call, or else an
// exception. An exception starts a chain by becoming pending, and ends one by returning.
type End struct {
	Name      string
	Exception int
	Meant     *analysis.Meaning // of Name, or nil
}

func (e End) matches(c *analysis.Call) bool {
	return e.Exception == 0 && (c.Name == e.Name || c.Kind == e.Name || e.Meant != nil && e.Meant.Has(c.Name, c.Kind))
}

// Tracker is the analysis.Listener that follows one chain.
type Tracker struct {
	from, to  End
	name      string
	listeners []analysis.Listener
	state
}

type state struct {
	waiting []start // oldest first
	starts  uint64
	latency report.Histogram
	full    bool
}

type start struct {
	number, cycle uint64
	context       *analysis.Context
	answer        uint64 // the ID of the call that will answer it, once that has begun
}

// Call IDs that the analysis never gives: that of a handler at the end of the
// chain, and the bit that marks a pass through the chain.
const (
	handlerCall = 1 << 62
	passCall    = 1 << 63
)

// New returns a tracker of a run from its first cycle.
func New(from, to End) *Tracker {
	return &Tracker{from: from, to: to, name: report.ChainName(from.Name, to.Name)}
}

// Name returns "from..to".
func (t *Tracker) Name() string { return t.name }

// Listen has l told of each pass through the chain, as the Begin and End of a
// call of kind report.KindChain.
func (t *Tracker) Listen(l analysis.Listener) { t.listeners = append(t.listeners, l) }

// Raw implements analysis.Listener.
func (t *Tracker) Raw(e *trace.Event, in *analysis.Context) {
	switch n := int(e.Num); {
	case e.Kind == trace.Pend && n == t.from.Exception:
		t.begin(e.Cycle, in)
	case e.Kind == trace.Enter && n == t.to.Exception:
		t.reassign(0, handlerCall)
	case e.Kind == trace.Exit && n == t.to.Exception:
		t.answer(handlerCall, e.Cycle)
	}
}

// Event implements analysis.Listener.
func (t *Tracker) Event(e *analysis.Event) {
	switch e.Kind {
	case analysis.Begin:
		if t.to.matches(e.Call) {
			t.reassign(0, e.Call.ID)
		}
		if t.from.matches(e.Call) {
			t.begin(e.Call.Start, e.Context)
		}
	case analysis.End:
		if t.to.matches(e.Call) {
			t.answer(e.Call.ID, e.Cycle)
		}
	case analysis.Abandon:
		t.reassign(e.Call.ID, 0)
	}
}

func (t *Tracker) begin(cycle uint64, in *analysis.Context) {
	if t.starts++; len(t.waiting) == MaxWaiting {
		t.full = true
		return
	}
	s := start{number: t.starts, cycle: cycle, context: in}
	t.waiting = append(t.waiting, s)
	t.emit(analysis.Begin, s, cycle)
}

// reassign gives the starts that one call was to answer to another; 0 is none.
func (t *Tracker) reassign(from, to uint64) {
	for i := range t.waiting {
		if s := &t.waiting[i]; s.answer == from {
			s.answer = to
		}
	}
}

func (t *Tracker) answer(call, now uint64) {
	t.waiting = slices.DeleteFunc(t.waiting, func(s start) bool {
		if s.answer == call {
			t.latency.Add(now-s.cycle, s.cycle)
			t.emit(analysis.End, s, now)
		}
		return s.answer == call
	})
}

func (t *Tracker) emit(kind analysis.Kind, s start, now uint64) {
	for _, l := range t.listeners {
		l.Event(&analysis.Event{Kind: kind, Cycle: now, Context: s.context, Call: &analysis.Call{
			ID: passCall | s.number, Name: t.name, Kind: report.KindChain, ItemSize: -1, Start: s.cycle, Cycles: now - s.cycle, Latency: now - s.cycle,
		}})
	}
}

// Summarise adds the chain to the report of a machine that has stopped.
func (t *Tracker) Summarise(r *report.Report) {
	row := report.Chain{From: t.from.Name, To: t.to.Name, Latency: t.latency.Stats(), Unanswered: uint64(len(t.waiting))}
	row.Count = row.Latency.Count()
	r.Chains = append(r.Chains, row)
	if len(t.waiting) > 0 {
		first := t.waiting[0].cycle
		r.Open = append(r.Open, report.Open{What: report.OpenChain, Name: t.name, Start: first, Latency: r.Cycles - min(first, r.Cycles)})
	}
	if t.full {
		r.Notes = append(r.Notes, "starts of "+t.name+" were left out while "+report.Grouped(MaxWaiting)+" earlier ones waited for an answer")
	}
}

// Save returns a function that puts the tracker back as it is now.
func (t *Tracker) Save() (restore func()) {
	saved := t.clone()
	return func() { t.state = saved.clone() }
}

func (s *state) clone() state {
	return state{slices.Clone(s.waiting), s.starts, s.latency.Clone(), s.full}
}
