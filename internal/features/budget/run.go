package budget

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
	"github.com/rtosemu/rtosemu/internal/features/sweep"
	"github.com/rtosemu/rtosemu/internal/session"
)

// MaxCycles ends a run that was given no limit, so that firmware which never
// exits fails a build and does not hang it.
const MaxCycles = 1_000_000_000

// prepare loads the firmware, or the one given in its place, and has every
// function and chain with a budget measured.
func (f *File) prepare(firmware string) (opts session.Options, err error) {
	opts = f.options
	opts.Firmware = cmp.Or(firmware, opts.Firmware)
	if opts.Image, err = opts.Load(); err != nil && firmware != "" {
		return opts, fmt.Errorf("--firmware: %w", err)
	} else if err != nil {
		key := "firmware"
		if strings.HasPrefix(err.Error(), "--load-address") {
			key = "load_address"
		}
		return opts, f.doc.At(key).Errorf("%v", err)
	}
	opts.Measure = slices.Clone(opts.Measure)
	for i, r := range f.rules {
		if r.From != "" {
			for _, end := range [][2]string{{"from", r.From}, {"to", r.To}} {
				if _, err := session.ChainEnd(opts.Image, end[1]); err != nil {
					return opts, f.doc.At("budget", i, end[0]).Errorf("%v", err)
				}
			}
			opts.Measure = append(opts.Measure, report.ChainName(r.From, r.To))
		}
		if r.Operation != "" && analysis.IsFunction(opts.Image, r.Operation) && !slices.Contains(opts.Measure, r.Operation) {
			opts.Measure = append(opts.Measure, r.Operation)
		}
	}
	if opts.For == "" && opts.MaxCycles == 0 {
		opts.MaxCycles = MaxCycles
	}
	return opts, nil
}

// run returns the firmware's report.
func (f *File) run(ctx context.Context, options session.Options, console *Console, o Options) (*report.Report, error) {
	options.Stdout, options.Stderr = console, console
	options.Progress = func(now, _ uint64) {
		o.Progress(func() string { return fmt.Sprintf("%s: cycle %d", f.path, now) })
	}
	s, err := session.Open(options)
	if _, located := errors.AsType[session.InputError](err); located || errors.Is(err, syscall.ENOMEM) {
		return nil, err
	} else if err != nil {
		return nil, f.locate(ctx, err, faultyOption(options))
	}
	defer s.Close()
	run, err := s.Run(ctx)
	return run, errors.Join(err, ctx.Err())
}

// locate puts a key's line on an error.
func (f *File) locate(ctx context.Context, err error, key ...any) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	// The error may begin with the flag that the key stands for.
	return f.doc.At(key...).Errorf("%s", strings.TrimPrefix(err.Error(), fmt.Sprintf("--%v: ", key[0])))
}

// faultyOption finds the key that a session refuses: it is the one whose
// removal, with those after it, changes the error.
func faultyOption(opts session.Options) string {
	refusal := func() string {
		s, err := session.Open(opts)
		if err != nil {
			return err.Error()
		}
		s.Close()
		return ""
	}
	first := refusal()
	for _, option := range []struct {
		key    string
		remove func()
	}{
		{"measure", func() { opts.Measure = nil }},
		{"input", func() { opts.Scenario = "" }},
		{"irq", func() { opts.IRQs = nil }},
		{"until", func() { opts.Until = "" }},
		{"for", func() { opts.For = "" }},
		{"max_cycles", func() { opts.MaxCycles = 0 }},
		{"dir", func() { opts.Dir = "" }},
		{"args", func() { opts.Args = nil }},
		{"rtos", func() { opts.RTOS = "" }},
		{"skip", func() { opts.Skip = nil }},
		{"svd", func() { opts.SVD = "" }},
		{"crystal", func() { opts.Crystal = "" }},
		{"clock", func() { opts.Clock = "" }},
		{"cpu", func() { opts.CPU = "" }},
		{"board", func() { opts.Board = "" }},
	} {
		if option.remove(); refusal() != first {
			return option.key
		}
	}
	return "firmware"
}

// sweep replaces a check's figure, that of its worst call, with the worst of
// an interrupt at each cycle of that call.
func (f *File) sweep(ctx context.Context, check *Check, options session.Options, o Options) error {
	options.MaxCycles = f.options.MaxCycles // a sweep has a tighter default of its own
	result, err := sweep.Run(ctx, sweep.Options{
		Session: options, IRQ: check.rule.sweep, During: check.sample.Call, At: check.sample.Start, After: check.rule.after,
		Progress: func(done, total uint64) {
			o.Progress(func() string { return fmt.Sprintf("%s: line %d: arrival %d of %d", f.path, check.Line, done, total) })
		},
	})
	if err != nil {
		return err
	}
	worst := map[string]*sweep.Worst{metricCycles: result.Cycles, metricLatency: result.Latency, metricInterrupt: result.InterruptLatency}[check.rule.Metric]
	if !result.Passed() || worst == nil {
		check.Count, check.Value, check.Min, check.Max = 0, 0, 0, 0
		check.fail("%s", strings.TrimPrefix(result.Verdict(), "FAIL: "))
		if result.Failed > 0 {
			check.Details = result.Describe(result.Outcomes[0])
		}
		return nil
	}
	check.Count, check.Value, check.Min, check.Max = result.Timings, float64(worst.Max), float64(worst.Min), float64(worst.Max)
	check.Details = []string{"replay: " + worst.Replay}
	check.sample = &blame.Sample{Start: worst.Start, Length: worst.Max, Call: check.sample.Call, Own: check.sample.Own}
	check.irq = fmt.Sprintf("%s@%d", check.rule.sweep, worst.Arrival)
	return nil
}
