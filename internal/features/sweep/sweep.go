// Package sweep delivers an interrupt at every cycle of one call in turn, and
// gathers what came of it. A first run finds the call; then each worker brings
// a machine of its own to the call, takes a snapshot, and runs one case after
// another from it. The result does not depend on how the cases were shared out.
package sweep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace"
)

// Options say what to sweep.
type Options struct {
	// Session is how the firmware runs. Its streams are not used.
	Session session.Options
	IRQ     string // a number, or "tick"
	During  string // a function, a region, a kind of operation, or FROM..TO
	Call    int    // which call, from 1; 0 is the first too
	At      uint64 // if not 0, the call that begins at this cycle instead
	// Whole includes the time in which the call's task sleeps or is switched out.
	Whole bool
	// After, a time, ends each case normally that long after the call.
	After  string
	Expect string // text without which a case's output fails it
	Shard  Shard
	Jobs   int // 0 for one on each core
	// Progress, if set, is called after each case, from any goroutine.
	Progress func(done, total uint64)
	// Note, if set, is told of a default that the user may want to change.
	Note func(line string)
}

// MaxJobs is the most machines that one sweep runs at once.
const MaxJobs = 256

// SplitIRQs parts the values of --irq into the one to sweep, which has no
// cycle, and those to raise in every case.
func SplitIRQs(values []string) (swept string, fixed []string, err error) {
	for _, v := range values {
		switch {
		case strings.Contains(v, "@"):
			fixed = append(fixed, v)
		case swept != "":
			return "", nil, fmt.Errorf("one interrupt is swept at a time, not %s and %s; give the other a cycle, as in --irq %[2]s@1000", swept, v)
		default:
			swept = v
		}
	}
	if swept == "" {
		return "", nil, errors.New("name the interrupt to sweep, without a cycle: --irq 8, or --irq tick")
	}
	return swept, fixed, nil
}

// Shard is one of Count equal parts of a sweep, numbered from 1. The zero
// value is the whole.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// MaxShards is the most parts that a sweep can have.
const MaxShards = 10_000

// ParseShard reads "2/8".
func ParseShard(text string) (Shard, error) {
	index, count, _ := strings.Cut(text, "/")
	var s Shard
	s.Index, _ = strconv.Atoi(index)
	s.Count, _ = strconv.Atoi(count)
	if !s.valid() {
		return Shard{}, fmt.Errorf("shard %q: write I/N with I from 1 to N, such as 2/8; N is at most %d", text, MaxShards)
	}
	return s, nil
}

func (s Shard) valid() bool { return 1 <= s.Index && s.Index <= s.Count && s.Count <= MaxShards }

// String returns the shard as ParseShard reads it.
func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// share is how many of total timings are the shard's. Shards take them in
// turn, so that a slow stretch is spread over all.
func (s Shard) share(total uint64) uint64 {
	return (total + uint64(s.Count-s.Index)) / uint64(s.Count)
}

// Run sweeps. If ctx ends once cases have begun, it returns the result so far
// together with the context's error.
func Run(ctx context.Context, opts Options) (*Result, error) {
	opts.Shard = cmp.Or(opts.Shard, Shard{1, 1})
	if !opts.Shard.valid() {
		return nil, fmt.Errorf("there is no shard %v", opts.Shard)
	}
	plan, err := newPlan(ctx, opts)
	if err != nil {
		return nil, err
	}
	cases := opts.Shard.share(plan.timings.total())
	jobs := cmp.Or(max(opts.Jobs, 0), runtime.GOMAXPROCS(0))
	if opts.Session.Dir != "" {
		jobs = 1 // the cases would share the folder's files
	}
	// A machine takes longer to start than a few cases take to run.
	jobs = int(min(uint64(jobs), MaxJobs, (cases+15)/16))

	work, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var (
		next atomic.Uint64
		mu   sync.Mutex
		all  accumulator
		wg   sync.WaitGroup
	)
	for range jobs {
		wg.Go(func() {
			w, err := newWorker(work, plan)
			if err != nil {
				cancel(err)
				return
			}
			defer w.close()
			for i := next.Add(1) - 1; i < cases; i = next.Add(1) - 1 {
				one, err := w.try(work, plan.timings.nth(i*uint64(opts.Shard.Count)+uint64(opts.Shard.Index-1)))
				if err != nil {
					cancel(err)
					return
				}
				mu.Lock()
				all.add(one)
				done := all.timings
				mu.Unlock()
				if opts.Progress != nil {
					opts.Progress(done, cases)
				}
			}
		})
	}
	wg.Wait()
	if err := context.Cause(work); err != nil && ctx.Err() == nil {
		return nil, err
	}
	r := all.result(plan.subject, opts.Shard)
	r.setReplays(func(arrival uint64) string { return replay(plan.options, opts.IRQ, arrival) })
	return r, ctx.Err()
}

// plan is what the workers share.
type plan struct {
	options   session.Options // of every case, but for its interrupt
	target    *target
	exception int
	expect    string
	timings   spans
	subject   Subject
}

func newPlan(ctx context.Context, opts Options) (*plan, error) {
	sweepPlan := &plan{options: opts.Session, expect: opts.Expect}
	var err error
	if sweepPlan.exception, err = session.ParseException(opts.IRQ); err != nil {
		return nil, err
	}
	if opts.Call < 0 {
		return nil, errors.New("calls are counted from 1")
	}
	run := &sweepPlan.options
	run.Stdin, run.Stdout, run.Stderr, run.Progress = nil, nil, nil, nil
	if run.Image, err = run.Load(); err != nil {
		return nil, err
	}
	if sweepPlan.target, err = newTarget(run.Image, opts.During); err != nil {
		return nil, err
	}
	if (len(sweepPlan.target.addrs) > 0 || sweepPlan.target.chain) && !slices.Contains(run.Measure, opts.During) {
		run.Measure = append(slices.Clone(run.Measure), opts.During)
	}
	first, err := referenceRun(ctx, sweepPlan, opts)
	if err != nil {
		return nil, err
	}
	sweepPlan.subject = Subject{
		Firmware: first.Firmware, CPU: first.CPU, ClockHz: first.ClockHz,
		Interrupt: trace.ExceptionName(sweepPlan.exception), During: opts.During, Expect: opts.Expect,
		Call: sweepPlan.subject.Call, Total: sweepPlan.timings.total(),
	}
	sweepPlan.subject.ID = sweepPlan.fingerprint(first)
	return sweepPlan, nil
}

// fingerprint sums up everything that the cases depend on, so that shards of
// different sweeps are never merged. Paths may differ between machines.
func (p *plan) fingerprint(first *report.Report) string {
	h := sha256.New()
	for _, s := range p.options.Image.Segments {
		fmt.Fprintf(h, "%d %d %s", s.Addr, len(s.Data), s.Data)
	}
	o := p.options
	fmt.Fprintf(h, "%q %q %q", []string{first.CPU, first.TimingModel, first.RTOS, o.For, o.Until, p.expect, p.subject.During}, o.IRQs, o.Args)
	fmt.Fprint(h, first.ClockHz, first.Cycles, o.MaxCycles, p.exception, p.subject.Call, p.timings)
	if o.Scenario != "" {
		inputs, _ := session.ReadScenario(o.Scenario) // the first run has read it
		_ = json.NewEncoder(h).Encode(inputs)         // a hash takes every write
	}
	return fmt.Sprintf("%x", h.Sum(nil)[:12])
}
