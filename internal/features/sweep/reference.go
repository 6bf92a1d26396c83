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
	// maxEndlessTimings is how many timings are tried in a call that never returns.
	maxEndlessTimings = 10_000
	// maxSpans bounds the times that a call may stop and go on.
	maxSpans = 1 << 16
)

// referenceRun runs the firmware without the interrupt, and fills in the plan's
// call, its timings and the limit of its cases. It returns that run's report.
func referenceRun(ctx context.Context, sweepPlan *plan, opts Options) (*report.Report, error) {
	sess, err := session.Open(sweepPlan.options)
	if err != nil {
		return nil, err
	}
	defer sess.Close()
	sess.Pin(&sweepPlan.options)
	sys := sess.System()
	if irq, irqs := sweepPlan.exception-16, sys.Board().IRQs; irq >= irqs {
		return nil, fmt.Errorf("there is no IRQ %d: the board's are 0 to %d", irq, irqs-1)
	}
	var after uint64
	if opts.After != "" {
		if after, err = session.ParseTime(opts.After, sys.ClockHz()); err != nil {
			return nil, fmt.Errorf("after: %w", err)
		}
	}
	bounded := sweepPlan.options.For != "" || sweepPlan.options.MaxCycles != 0
	search := &callFinder{target: sweepPlan.target, nth: max(opts.Call, 1), at: opts.At, whole: opts.Whole}
	sess.Listen(search)
	sess.ListenToChains(search)
	enough := func() bool {
		switch {
		case search.call.Returned && after > 0:
			return true
		case bounded:
			return false
		case search.context == nil:
			return sys.Now() >= findLimit
		}
		return sys.Now() >= search.call.Start+patience
	}
	var stop report.Stop
	ended := false
	for !ended && !enough() {
		stop, ended = sess.RunTo(ctx, sys.Now()+1<<16)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	first := sess.Report()
	if search.context == nil {
		return nil, search.notFound(first, stop, ended)
	}
	search.pause(sys.Now() + margin)
	switch {
	case !search.call.Returned:
		search.timings.cut(sess.Limit())
		if search.timings.total() > maxEndlessTimings {
			search.timings.cut(search.timings.nth(maxEndlessTimings))
		}
	case len(search.timings) >= maxSpans:
		return nil, fmt.Errorf("the call stops and goes on more than %d times; sweep a function inside it", maxSpans)
	}
	if search.timings.total() == 0 {
		return nil, fmt.Errorf("this call of %s takes no cycles, so there is nothing to sweep", opts.During)
	}
	sweepPlan.timings, sweepPlan.subject.Call = search.timings, search.call

	last := sweepPlan.timings.nth(sweepPlan.timings.total()-1) + 1
	if after > 0 { // start-up has set the clock since
		after, _ = session.ParseTime(opts.After, sys.ClockHz())
	}
	switch {
	case after > 0 && last+after < sess.Limit():
		sweepPlan.options.For = fmt.Sprintf("%dcycles", last+after)
	case bounded:
	case ended:
		sweepPlan.options.MaxCycles = max(last, 2*sys.Now()-search.call.Start) + grace
	default:
		err = sweepPlan.limitEndless(ctx, last, sys.ClockHz(), opts.Note)
	}
	return first, err
}

// callFinder listens for the call, and notes the cycles in which it is under way.
type callFinder struct {
	target *target
	nth    int
	at     uint64
	whole  bool

	call     Call
	id       uint64
	context  *analysis.Context // nil until the call begins
	over     bool
	timings  spans
	open     bool   // the call is going on...
	since    uint64 // ...since this cycle
	away     bool   // another task runs
	handling bool   // handlers run, one after another or nested...
	entered  uint64 // ...since this cycle
}

// Raw implements analysis.Listener.
func (f *callFinder) Raw(e *trace.Event, _ *analysis.Context) {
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
func (f *callFinder) Event(event *analysis.Event) {
	switch {
	case f.over:
	case f.context == nil:
		if event.Kind != analysis.Begin || !f.target.matches(event.Call) {
			return
		}
		f.call.Number++
		if f.at == 0 && f.call.Number == f.nth || f.at != 0 && event.Call.Start == f.at {
			f.context, f.id = event.Context, event.Call.ID
			f.call.Task, f.call.Start = event.Context.Name, event.Call.Start
			f.open, f.since = true, event.Call.Start
		}
	case (event.Kind == analysis.End || event.Kind == analysis.Abandon) && event.Call.ID == f.id:
		f.pause(event.Cycle)
		f.timings.cut(event.Cycle)
		f.over = true
		if event.Kind == analysis.End {
			f.call.Returned, f.call.Cycles, f.call.Latency = true, event.Call.Cycles, event.Call.Latency
		}
	case f.whole, f.target.chain:
	case event.Kind == analysis.Switch && event.Other == f.context:
		f.away = true
		f.pause(event.Cycle + margin)
	case event.Kind == analysis.Switch && event.Context == f.context:
		f.away = false
		f.resume(event.Cycle)
	case event.Kind == analysis.Wake && event.Context == f.context && f.away:
		// Whatever ends the wait, a timeout say, races with the interrupt too.
		f.resume(event.Cycle)
		f.pause(event.Cycle + margin)
	}
}

func (f *callFinder) pause(cycle uint64) {
	if f.open && len(f.timings) < maxSpans {
		f.timings.add(f.since, cycle)
	}
	f.open = false
}

// resume begins a span that takes in the handlers that led to it.
func (f *callFinder) resume(cycle uint64) {
	if f.context == nil || f.over || f.open {
		return
	}
	if f.handling {
		cycle = f.entered
	}
	f.open, f.since = true, max(cycle, f.call.Start+margin)-margin
}

func (f *callFinder) notFound(r *report.Report, stop report.Stop, ended bool) error {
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
