package budget

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
	"github.com/rtosemu/rtosemu/internal/features/diff"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Options say how budget files are checked.
type Options struct {
	// Update writes each baseline in place of comparing with it. Hard limits
	// still hold.
	Update bool
	// Progress, if set, is told now and then what is going on, from any goroutine.
	Progress func(status func() string)
}

// Run checks budget files, one on each core at a time, and returns their
// results in order. An error is a mistake in the input, not an excess.
func Run(ctx context.Context, paths []string, opts Options) ([]*Result, error) {
	if opts.Progress == nil {
		opts.Progress = func(func() string) {}
	}
	var files []*File
	owners := map[string]string{}
	for _, path := range paths {
		f, err := Load(path)
		if err != nil {
			return nil, err
		}
		baseline, _ := filepath.Abs(f.baseline)
		if other, taken := owners[baseline]; taken {
			return nil, fmt.Errorf("%s and %s have the same baseline, %s; name each file once, and give each a baseline of its own", other, path, f.baseline)
		}
		owners[baseline], files = path, append(files, f)
	}
	// No file's error stops another, so that the one returned is always the first file's.
	results, errs := make([]*Result, len(files)), make([]error, len(files))
	var g errgroup.Group
	g.SetLimit(runtime.GOMAXPROCS(0))
	for i, f := range files {
		g.Go(func() error {
			results[i], errs[i] = f.check(ctx, opts)
			return errs[i]
		})
	}
	if g.Wait() != nil {
		return nil, errs[slices.IndexFunc(errs, func(err error) bool { return err != nil })]
	}
	return results, nil
}

func (f *File) check(ctx context.Context, opts Options) (*Result, error) {
	var old *baseline
	if !opts.Update {
		var err error
		if old, err = readBaseline(f.baseline); err != nil {
			return nil, err
		}
	}
	options, err := f.prepare()
	if err != nil {
		return nil, err
	}
	run, output, err := f.run(ctx, options, opts)
	if err != nil {
		return nil, err
	}
	result := &Result{File: f.path, Firmware: options.Firmware, CPU: run.CPU, Checks: []Check{}}
	problem := runProblem(run)
	if problem == "" && options.Until != "" && run.Stop.Reason != report.StopUntil {
		problem = fmt.Sprintf("the run ended at cycle %d without reaching %s, which `until` names", run.Cycles, options.Until)
	}
	if problem != "" {
		result.Problems, result.Output = []string{problem}, output
		return result, nil
	}
	for i, rule := range f.rules {
		for _, c := range rule.measure(run, options.Image) {
			if rule.sweep != "" && c.Passed {
				if err := f.sweep(ctx, &c, options, opts); err != nil {
					return nil, f.locate(ctx, err, "budget", i, "sweep")
				}
			}
			rule.judge(&c, run.ClockHz)
			result.Checks = append(result.Checks, c)
		}
	}
	switch {
	case old != nil:
		result.compare(old, run)
	case !opts.Update && f.needsBaseline != "":
		result.Problems = append(result.Problems, fmt.Sprintf("there is no baseline %s, and %s; write it with `rtosemu check --update`, and commit it", f.baseline, f.needsBaseline))
	}
	if err := result.explain(ctx, options, old, opts.Update); err != nil {
		return nil, err
	}
	if result.Passed = result.Problems == nil && result.Failures() == 0; !result.Passed {
		result.Notes = append(result.Notes, run.Notes...)
	}
	if opts.Update {
		err = result.update(f.baseline, run)
	}
	return result, err
}

// compare holds every measurement against the baseline.
func (r *Result) compare(old *baseline, run *report.Report) {
	seen, smaller := map[string]bool{}, 0
	for i := range r.Checks {
		c := &r.Checks[i]
		e, ok := old.entries[c.Name]
		switch {
		case c.Count == 0:
		case !ok:
			c.fail("the baseline does not have it; if it is meant to be new, run `rtosemu check --update`")
		default:
			c.rule.judgeGrowth(c, *e.Value, run.ClockHz)
			if c.Value < *e.Value && !seen[c.Name] {
				smaller++
			}
		}
		seen[c.Name] = true
	}
	for _, change := range diff.SetupOf(run).ChangesFrom(old.setup) {
		r.Notes = append(r.Notes, "since the baseline, "+change)
	}
	var gone []string
	for _, e := range old.sorted() {
		if !seen[e.Name] {
			gone = append(gone, e.Name)
		}
	}
	if gone != nil {
		r.Notes = append(r.Notes, "in the baseline, but no longer measured: "+list(gone))
	}
	if smaller > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%d below the baseline; `rtosemu check --update` keeps the gain", smaller))
	}
}

// shownLines is how many of its most expensive lines a failure names.
const shownLines = 5

// explain finds the source lines of the failed measurements, or of all. That
// takes another run, so a gate that passes does without.
func (r *Result) explain(ctx context.Context, options session.Options, old *baseline, all bool) error {
	byRun := map[string][]*Check{}
	for i := range r.Checks {
		if c := &r.Checks[i]; c.sample != nil && c.Count > 0 && (all || !c.Passed) {
			byRun[c.irq] = append(byRun[c.irq], c)
		}
	}
	for irq, checks := range byRun {
		o := options
		if irq != "" {
			o.IRQs = append(slices.Clone(o.IRQs), irq)
		}
		var samples []blame.Sample
		for _, c := range checks {
			samples = append(samples, *c.sample)
		}
		lines, err := blame.Trace(ctx, o, samples)
		if err != nil {
			return err
		}
		for i, c := range checks {
			if c.lines = lines[i]; c.Passed {
				continue
			}
			if old != nil && len(old.entries[c.Name].Lines) > 0 {
				c.Changes = blame.Compare(old.entries[c.Name].Lines, c.lines)
			}
			if c.Changes == nil {
				c.MostExpensive = blame.MostExpensive(c.lines, shownLines)
			}
		}
	}
	return nil
}

// update writes the baseline, unless that would leave a measurement out of it.
func (r *Result) update(path string, run *report.Report) error {
	b := &baseline{setup: diff.SetupOf(run), entries: map[string]entry{}}
	for _, c := range r.Checks {
		if c.Count == 0 {
			r.Notes = append(r.Notes, path+" was not written, because a budget could not be measured")
			return nil
		}
		if e, ok := b.entries[c.Name]; !ok || *e.Value < c.Value {
			b.entries[c.Name] = entry{c.Name, &c.Value, c.lines}
		}
	}
	r.Updated = path
	return b.write(path)
}
