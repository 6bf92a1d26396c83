// Package call times a function of the firmware by calling it, and uses that
// to measure a kernel's own queues, semaphores and mutexes.
package call

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Request is a call, as a user writes it.
type Request struct {
	Function  string
	Arguments []string
	After     string // a function; "" stops start-up at main
	Repeat    int    // calls in a row, for each value of a range
}

// maxRepeat bounds Request.Repeat.
const maxRepeat = 10_000

// Run makes the call, once for each value of its range and each time from the
// same state. If a call does not return there is a report, of the run so far, with a *Stuck.
func Run(ctx context.Context, options session.Options, request Request) (*report.Report, error) {
	c, err := prepare(ctx, options, request)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	ready := c.Snapshot()
	var operations []report.Operation
	var results []report.Result
	for _, size := range c.sizes {
		ready()
		var calls samples
		for range request.Repeat {
			done, err := c.once(ctx, size)
			if err != nil {
				return c.Report(), err
			}
			calls = append(calls, done)
		}
		operations = append(operations, calls.operations(size)...)
		results = append(results, report.Result{ItemSize: optional(size), R0: calls[len(calls)-1].Result})
	}
	rep := c.summarise(operations)
	rep.Results = results
	if c.note != "" {
		rep.Notes = append(rep.Notes, c.note)
	}
	return rep, nil
}

// prepared is firmware that is ready for a request's call.
type prepared struct {
	*target
	function image.Symbol
	args     []argument
	sizes    []int // the values of the range, or just -1
	note     string
}

func prepare(ctx context.Context, options session.Options, request Request) (*prepared, error) {
	if request.Repeat < 1 || request.Repeat > maxRepeat {
		return nil, fmt.Errorf("--repeat: give 1 to %d", maxRepeat)
	}
	img, err := options.Load()
	if err != nil {
		return nil, err
	}
	c := &prepared{sizes: []int{-1}}
	if c.function, err = callable(img, request.Function); err != nil {
		return nil, err
	}
	if c.args, err = parseArguments(img, request.Arguments); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(c.args, func(a argument) bool { return a.sizes != nil }); i >= 0 {
		c.sizes = c.args[i].sizes
	}
	options.Image, options.Measure = img, []string{c.function.Name}
	if c.target, err = open(options); err != nil {
		return nil, err
	}
	if c.note, err = c.start(ctx, request.After); err == nil {
		err = c.place(c.args)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// callable finds the one function of a name that takes its arguments as declared.
func callable(img *image.Image, name string) (image.Symbol, error) {
	symbols, err := analysis.Functions(img, name)
	if err != nil {
		return image.Symbol{}, err
	}
	if symbol, ok := exactly(img, name); ok {
		return symbol, nil
	}
	return image.Symbol{}, fmt.Errorf("%s stands for %s here, which may take other arguments; to call that, name it", name, symbols[0].Raw)
}

var changedCopy = regexp.MustCompile(`\.(isra|constprop|part|specialized)\b`)

// exactly finds a function, but no copy of it for which the compiler changed the arguments.
func exactly(img *image.Image, name string) (image.Symbol, bool) {
	for _, symbol := range img.Functions(name) {
		if symbol.Raw == name || !changedCopy.MatchString(symbol.Raw) {
			return symbol, true
		}
	}
	return image.Symbol{}, false
}

// once makes the call with one value of the range.
func (c *prepared) once(ctx context.Context, size int) (*analysis.Call, error) {
	values := make([]uint32, len(c.args))
	what := c.function.Name
	for i, arg := range c.args {
		if values[i] = arg.value; arg.sizes != nil {
			values[i], what = uint32(size), fmt.Sprintf("%s, given %d,", what, size)
		}
	}
	done, err := c.invoke(ctx, c.function, values)
	switch {
	case err != nil:
		return nil, err
	case !done.returned:
		return nil, &Stuck{what + " did not return", done.stop}
	case done.measured == nil:
		return nil, fmt.Errorf("%s returned with another stack pointer than it was given, so it cannot be timed as a function", what)
	}
	done.measured.Result = done.result
	return done.measured, nil
}

// samples are finished calls of one function.
type samples []*analysis.Call

// operations sums them up by path, at an item size or, for -1, at the kernel's own.
func (s samples) operations(size int) (all []report.Operation) {
	for len(s) > 0 {
		first := s[0]
		op := report.Operation{Name: first.Name, Kind: first.Kind, Path: first.Path, ItemSize: optional(first.ItemSize)}
		if size >= 0 {
			op.ItemSize = &size
		}
		var cycles, latency report.Histogram
		s = slices.DeleteFunc(slices.Clone(s), func(call *analysis.Call) bool {
			if call.Path == first.Path {
				op.Count++
				cycles.Add(call.Cycles, call.Start)
				latency.Add(call.Latency, call.Start)
			}
			return call.Path == first.Path
		})
		op.Cycles, op.Latency = cycles.Stats(), latency.Stats()
		all = append(all, op)
	}
	return all
}

func optional(size int) *int {
	if size < 0 {
		return nil
	}
	return &size
}

// summarise returns a report of the machine, with only these operations.
func (t *target) summarise(operations []report.Operation) *report.Report {
	rep := t.Report()
	rep.Operations, rep.Fits = operations, report.FitAll(operations)
	rep.Notes = t.system.Notes() // the others are about calls that were not asked for
	rep.Stop = report.Stop{Reason: report.StopHalted, Detail: "the calls returned"}
	return rep
}
