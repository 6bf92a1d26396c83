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
	"github.com/rtosemu/rtosemu/internal/features/sweep"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Options say how budget files are checked.
type Options struct {
	// Update writes each baseline in place of comparing with it. Hard limits
	// still hold.
	Update bool
	// Firmware, if set, is run in place of the one that each file names.
	Firmware string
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
	options, err := f.prepare(opts.Firmware)
	if err != nil {
		return nil, err
	}
	console := NewConsole(f.expect, f.reject)
	run, err := f.run(ctx, options, console, opts)
	if err != nil {
		return nil, err
	}
	result := &Result{File: f.path, Firmware: options.Firmware, CPU: run.CPU, ClockHz: run.ClockHz, Accuracy: run.Accuracy, Checks: []Check{}, strict: f.strict}
	conditions := Conditions{Until: options.Until, Allow: f.allow, Interrupted: len(options.IRQs) > 0}
	if problem := conditions.broken(run); problem != "" {
		result.Problems, result.Output = []string{problem}, console.ending()
		return result, nil
	}
	result.Problems = console.Problems(true)
	if result.objectToFindings(conditions.findings(run)); result.Problems != nil {
		result.Output = console.ending()
	}
	if err := f.measure(ctx, result, run, options, opts); err != nil {
		return nil, err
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
	if result.Passed = result.Problems == nil && result.Failures() == 0; !result.Passed || run.Inputs != nil {
		result.Notes = append(result.Notes, run.Notes...)
	}
	if opts.Update {
		err = result.update(f.baseline, run)
	}
	return result, err
}

// measure adds the checks of every budget to a result, held against their hard limits.
func (f *File) measure(ctx context.Context, result *Result, run *report.Report, options session.Options, opts Options) error {
	for i, rule := range f.rules {
		for _, c := range rule.measure(run, options.Image) {
			if rule.sweep != "" && c.Passed && c.sample != nil {
				if err := f.sweep(ctx, &c, options, opts); err != nil {
					return f.locate(ctx, err, "budget", i, "sweep")
				}
			}
			rule.judge(&c, run)
			result.objectToInlining(&c, options.Image)
			result.warnOfHoldOff(&c, run)
			result.Checks = append(result.Checks, c)
		}
	}
	return nil
}

func withoutMeasuring(o session.Options) session.Options {
	o.Measure = nil
	return o
}

// shownLines is how many of its most expensive lines a failure names.
const shownLines = 5

// explain finds the source lines of the failed measurements, or of all. That
// takes another run, so a gate that passes does without.
func (r *Result) explain(ctx context.Context, options session.Options, old *baseline, all bool) error {
	byRun := map[string][]*Check{}
	for i := range r.Checks {
		if c := &r.Checks[i]; c.sample != nil && c.Count > 0 && (all && !c.Open || !c.Passed) {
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
			if c.rule.From != "" {
				chain := report.ChainName(c.rule.From, c.rule.To)
				c.Details = append(c.Details, "who ran meanwhile: "+sweep.CommandLine(withoutMeasuring(o), "explain", chain))
			}
			if old != nil && !c.Open && len(old.entries[c.Name].Lines) > 0 {
				c.Changes = blame.Compare(old.entries[c.Name].Lines, c.lines)
			}
			if c.Changes == nil {
				c.MostExpensive = blame.MostExpensive(c.lines, shownLines)
			}
		}
	}
	return nil
}
