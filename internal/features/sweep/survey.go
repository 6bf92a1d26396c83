package sweep

import (
	"context"
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace"
)

// Limits that hold where the user gave none, in cycles.
const (
	findLimit = 1_000_000_000 // for the call to begin
	patience  = 250_000_000   // for the undisturbed run to end, once it has
	grace     = 10_000_000    // for a case to end, beyond twice the undisturbed run
)

const (
	// margin is how many cycles are swept on each side of a time in which the
	// call's task sleeps or is switched out.
	margin = 32
	// endless is how many arrivals are tried in a call that never returns.
	endless = 10_000
	// maxSpans bounds the times that a call may stop and go on.
	maxSpans = 1 << 16
)

// survey runs the firmware without the interrupt, and fills in the plan's
// call, its arrivals and the limit of its cases. It returns that run's report.
func survey(ctx context.Context, p *plan, o Options) (*report.Report, error) {
	s, err := session.Open(p.options)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	sys := s.System()
	if irq, irqs := p.exception-16, sys.Board().IRQs; irq >= irqs {
		return nil, fmt.Errorf("there is no IRQ %d: the board's are 0 to %d", irq, irqs-1)
	}
	var after uint64
	if o.After != "" {
		if after, err = session.ParseTime(o.After, sys.ClockHz()); err != nil {
			return nil, fmt.Errorf("after: %w", err)
		}
	}
	bounded := p.options.For != "" || p.options.MaxCycles != 0
	f := &finder{target: p.target, nth: max(o.Call, 1), at: o.At, whole: o.Whole}
	s.Listen(f)
	enough := func() bool {
		switch {
		case f.call.Returned && after > 0:
			return true
		case bounded:
			return false
		case f.context == nil:
			return sys.Now() >= findLimit
		}
		return sys.Now() >= f.call.Start+patience
	}
	var stop report.Stop
	ended := false
	for !ended && !enough() {
		stop, ended = s.RunTo(ctx, sys.Now()+1<<16)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	first := s.Report()
	if f.context == nil {
		return nil, f.notFound(first, stop, ended)
	}
	f.pause(sys.Now() + margin)
	switch {
	case !f.call.Returned:
		f.arrivals.cut(s.Limit())
		if f.arrivals.total() > endless {
			f.arrivals.cut(f.arrivals.nth(endless))
		}
	case len(f.arrivals) >= maxSpans:
		return nil, fmt.Errorf("the call stops and goes on more than %d times; sweep a function inside it", maxSpans)
	}
	if f.arrivals.total() == 0 {
		return nil, fmt.Errorf("this call of %s takes no cycles, so there is nothing to sweep", o.During)
	}
	p.arrivals, p.subject.Call = f.arrivals, f.call

	last := p.arrivals.nth(p.arrivals.total()-1) + 1
	switch {
	case after > 0 && last+after < s.Limit():
		p.options.For = fmt.Sprintf("%dcycles", last+after)
	case bounded:
	case ended:
		p.options.MaxCycles = max(last, 2*sys.Now()-f.call.Start) + grace
	default:
		p.options.MaxCycles = last + grace
	}
	return first, nil
}

// finder listens for the call, and notes the cycles in which it is under way.
type finder struct {
	target *target
	nth    int
	at     uint64
	whole  bool

	call     Call
	id       uint64
	context  *analysis.Context // nil until the call begins
	over     bool
	arrivals spans
	open     bool   // the call is going on...
	since    uint64 // ...since this cycle
	away     bool   // another task runs
	handling bool   // handlers run, one after another or nested...
	entered  uint64 // ...since this cycle
}

// Raw implements analysis.Listener.
func (f *finder) Raw(e *trace.Event, _ *analysis.Context) {
	switch e.Kind {
	case trace.Enter:
		if !f.handling {
			f.handling, f.entered = true, e.Cycle
		}
	case trace.Resume:
		f.handling = e.Num != 0
	case trace.Sleep:
		f.handling = false
		if !f.whole {
			f.pause(e.Cycle + margin)
		}
	case trace.Wake:
		if !f.away {
			f.resume(e.Cycle)
		}
	}
}

// Event implements analysis.Listener.
func (f *finder) Event(e *analysis.Event) {
	switch {
	case f.over:
	case f.context == nil:
		if e.Kind != analysis.Begin || !f.target.matches(e.Call) {
			return
		}
		f.call.Number++
		if f.at == 0 && f.call.Number == f.nth || f.at != 0 && e.Call.Start == f.at {
			f.context, f.id = e.Context, e.Call.ID
			f.call.Task, f.call.Start = e.Context.Name, e.Call.Start
			f.open, f.since = true, e.Call.Start
		}
	case (e.Kind == analysis.End || e.Kind == analysis.Abandon) && e.Call.ID == f.id:
		f.pause(e.Cycle)
		f.arrivals.cut(e.Cycle)
		f.over = true
		if e.Kind == analysis.End {
			f.call.Returned, f.call.Cycles, f.call.Latency = true, e.Call.Cycles, e.Call.Latency
		}
	case f.whole:
	case e.Kind == analysis.Switch && e.Other == f.context:
		f.away = true
		f.pause(e.Cycle + margin)
	case e.Kind == analysis.Switch && e.Context == f.context:
		f.away = false
		f.resume(e.Cycle)
	case e.Kind == analysis.Wake && e.Context == f.context && f.away:
		// Whatever ends the wait, a timeout say, races with the interrupt too.
		f.resume(e.Cycle)
		f.pause(e.Cycle + margin)
	}
}

func (f *finder) pause(cycle uint64) {
	if f.open && len(f.arrivals) < maxSpans {
		f.arrivals.add(f.since, cycle)
	}
	f.open = false
}

// resume begins a span that takes in the handlers that led to it.
func (f *finder) resume(cycle uint64) {
	if f.context == nil || f.over || f.open {
		return
	}
	if f.handling {
		cycle = f.entered
	}
	f.open, f.since = true, max(cycle, f.call.Start+margin)-margin
}

func (f *finder) notFound(r *report.Report, stop report.Stop, ended bool) error {
	name := f.target.name
	how := fmt.Sprintf("in the first %d cycles; to look further, give --for", findLimit)
	if ended {
		how = fmt.Sprintf("before the run ended at cycle %d (%s)", r.Cycles, describeStop(stop))
	}
	if f.call.Number > 0 {
		return fmt.Errorf("%s has only %d call(s) %s; choose one of them with --call", name, f.call.Number, how)
	}
	var names []string
	for _, op := range r.Operations {
		names = append(names, op.Name, op.Kind)
	}
	if near := textfile.Nearest(name, names); near != "" && near != name && f.target.addrs == nil {
		return fmt.Errorf("%s was not called %s; did you mean %q?", name, how, near)
	}
	return fmt.Errorf("%s was not called %s", name, how)
}
