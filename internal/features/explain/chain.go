package explain

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace"
)

// Limits on how much of a chain is followed. What is past them is one step.
const (
	maxSteps  = 100_000
	maxCycles = 20_000_000
)

// Chain is the worst pass through an end-to-end chain.
type Chain struct {
	Report         *report.Report // of the whole run
	Figures        report.Chain
	Start, Latency uint64
	Open           bool // it had not ended when the run did
	Steps          []Step
}

// Step is a stretch in which one task or handler ran, or the core slept. The
// steps' cycles add up to the chain's latency.
type Step struct {
	Start, Cycles uint64
	Who           string
	Where         report.Place // the line that took most of the cycles
	Notes         []string     // who woke whom, who waited for what
}

// RunChain runs the firmware to find the worst pass from one function, handler
// or region to another, and again to follow it.
func RunChain(ctx context.Context, opts session.Options, from, to string) (*Chain, error) {
	img, err := opts.Load()
	if err != nil {
		return nil, err
	}
	name := report.ChainName(from, to)
	opts.Image, opts.Stdout, opts.Stderr, opts.Measure = img, nil, nil, append([]string{name}, opts.Measure...)
	var input *recorder
	if opts.Stdin != nil {
		input = &recorder{src: opts.Stdin}
		opts.Stdin = input
	}
	first, err := run(ctx, opts)
	if err != nil {
		return nil, err
	}
	figures := first.Chains[0]
	chain := &Chain{Report: first, Figures: figures, Start: figures.Latency.WorstAt, Latency: figures.Latency.Max}
	for _, o := range first.Open {
		if o.What == report.OpenChain && o.Name == name && o.Latency > chain.Latency {
			chain.Start, chain.Latency, chain.Open = o.Start, o.Latency, true
		}
	}
	if figures.Count+figures.Unanswered == 0 {
		return nil, fmt.Errorf("%s never started (the firmware %s); if it needs an input, give one with --scenario", from, first.Stop)
	}
	if input != nil {
		opts.Stdin = input.replay()
	}
	if ctx.Err() != nil {
		ctx = context.WithoutCancel(ctx)
	}
	return chain, chain.follow(ctx, opts)
}

func (c *Chain) follow(ctx context.Context, opts session.Options) error {
	sess, err := session.Open(opts)
	if err != nil {
		return err
	}
	defer sess.Close()
	f := &follower{
		img: sess.Image(), start: c.Start, end: c.Start + min(c.Latency, maxCycles),
		cycles: map[uint32]uint64{}, held: map[string]string{},
	}
	sess.Listen(f)
	const lead = 10_000 // more than any instruction takes
	sess.RunTo(ctx, max(c.Start, lead)-lead)
	sess.System().TraceInstructions(true)
	sess.RunTo(ctx, f.end+1)
	f.close(f.end)
	c.Steps = f.steps
	var listed uint64
	for _, s := range c.Steps {
		listed += s.Cycles
	}
	if listed < c.Latency {
		c.Steps = append(c.Steps, Step{Start: c.Start + listed, Cycles: c.Latency - listed, Who: "(the rest)"})
	}
	return ctx.Err()
}

// follower is the analysis.Listener that cuts a stretch of a run into steps.
type follower struct {
	img        *image.Image
	start, end uint64
	steps      []Step

	// The step in progress.
	who     string
	since   uint64
	cycles  map[uint32]uint64 // by instruction
	notes   []string
	longest maskedSection

	masked maskedSection     // the one that is open, if pc is not 0
	held   map[string]string // who wants to run, and how to say so
}

type maskedSection struct {
	pc            uint32
	start, cycles uint64
}

const asleep = "(asleep)"

// Raw implements analysis.Listener.
func (f *follower) Raw(e *trace.Event, in *analysis.Context) {
	switch e.Kind {
	case trace.Sleep:
		f.next(asleep, e.Cycle)
	case trace.Wake, trace.Enter, trace.Resume, trace.Reset:
		f.next(in.Name, e.Cycle)
	case trace.Pend:
		if name := trace.ExceptionName(int(e.Num)); name != "PendSV" { // the task that it is for is named instead
			f.held[name] = name + " is pending"
		}
	case trace.Mask:
		if f.weighMask(e.Cycle); e.V[0]|e.V[1]|e.V[2] == 0 {
			f.masked = maskedSection{}
		} else if f.masked.pc == 0 {
			f.masked = maskedSection{pc: e.PC, start: e.Cycle}
		}
	case trace.Instruction:
		if f.within(e.Cycle) {
			f.cycles[e.Step.Addr] += uint64(e.Step.Cycles)
		}
	}
}

func (f *follower) within(cycle uint64) bool { return f.start <= cycle && cycle < f.end }

// Event implements analysis.Listener.
func (f *follower) Event(e *analysis.Event) {
	note := ""
	switch name := e.Context.Name; e.Kind {
	case analysis.Switch, analysis.Takeover:
		f.next(name, e.Cycle)
	case analysis.Wake:
		note, f.held[name] = "wakes "+name, name+" is ready"
		if e.Object != nil {
			note += ", which waited for " + title(e.Object)
		}
	case analysis.Block:
		if note = name + " waits"; e.Object != nil {
			note += " for " + title(e.Object)
		}
	}
	switch {
	case note == "" || !f.within(e.Cycle):
	case e.Kind == analysis.Wake && e.Other.Name != f.who && len(f.steps) > 0 && f.steps[len(f.steps)-1].Who == e.Other.Name:
		last := &f.steps[len(f.steps)-1] // a timeout is seen only once its handler has returned
		last.Notes = append(last.Notes, note)
	case !slices.Contains(f.notes, note):
		f.notes = append(f.notes, note)
	}
}

func title(o *analysis.Object) string { return o.Kind + " " + o.Name }

// weighMask counts the open masked section's part in the step, up to now.
func (f *follower) weighMask(now uint64) {
	from, to := max(f.masked.start, f.since, f.start), min(now, f.end)
	if f.masked.pc != 0 && to > from && to-from > f.longest.cycles {
		f.longest = maskedSection{f.masked.pc, f.masked.start, to - from}
	}
}

// next begins the step of another task or handler.
func (f *follower) next(who string, now uint64) {
	if who == f.who {
		delete(f.held, who)
		return
	}
	f.close(now)
	delete(f.held, who)
	f.who, f.since, f.notes, f.longest = who, now, nil, maskedSection{}
	clear(f.cycles)
}

// close ends the step in progress, and keeps its part within the chain.
func (f *follower) close(now uint64) {
	from, to := max(f.since, f.start), min(now, f.end)
	if to <= from || len(f.steps) == maxSteps {
		return
	}
	step := Step{Start: from, Cycles: to - from, Who: f.who, Where: f.busiestLine(), Notes: f.notes}
	// The kernel masks briefly in nearly every step, which explains nothing.
	const brief = 200
	if f.weighMask(now); f.longest.cycles > max(brief, step.Cycles/2) && f.who != asleep {
		step.Notes = append(step.Notes, fmt.Sprintf("interrupts are masked for %s of them, by %s", report.Grouped(f.longest.cycles), f.locate(f.longest.pc)))
	}
	for _, who := range slices.Sorted(maps.Keys(f.held)) {
		if step.Cycles > brief && who != f.who && f.who != asleep && !slices.ContainsFunc(f.notes, func(note string) bool { return strings.HasPrefix(note, "wakes "+who) }) {
			step.Notes = append(step.Notes, f.held[who])
		}
	}
	f.steps = append(f.steps, step)
}

// locate returns the line of a function's own source, where code was inlined into it.
func (f *follower) locate(addr uint32) report.Place {
	frames := f.img.Frames(addr)
	if len(frames) == 0 {
		return report.Place{Address: report.Address(addr)}
	}
	outer := frames[len(frames)-1]
	return report.Place{Function: outer.Function, File: outer.File, Line: outer.Line}
}

func (f *follower) busiestLine() (busiest report.Place) {
	lines := map[report.Place]uint64{}
	for _, addr := range slices.Sorted(maps.Keys(f.cycles)) {
		line := f.locate(addr)
		if lines[line] += f.cycles[addr]; lines[line] > lines[busiest] {
			busiest = line
		}
	}
	return busiest
}
