package machine

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget"
)

// Result is what a run has measured. WriteJSON gives the rest: tasks, queues,
// locks, interrupts and findings.
type Result struct {
	Stop                 Stop
	Cycles, Instructions uint64
	Operations           []Operation

	report *report.Report
}

// Stop says why a run ended, as a JSON report does.
type Stop struct {
	Reason string // "exit", "for", "until", "lockup"...; "halted" at a pause
	Code   int    // the exit code that `rtosemu run` would have
	Detail string // one line for people
}

// Operation is all the finished calls of one name, path and item size.
type Operation struct {
	Name     string // of the function or region
	Kind     string // "queue.send", "switch", "function"...
	Path     string // "fast", "woke", "blocked" or "failed"
	ItemSize int    // -1 if it has none
	Count    uint64
	Cycles   Stats // that the calls themselves spent
	Latency  Stats // from start to end, with interrupts, other tasks and sleep
}

// Stats sums up a distribution of cycle counts.
type Stats struct {
	Min, Median, P99, Max uint64
}

// Budget limits an operation, as a [[budget]] table in a budget file does.
type Budget struct {
	Operation  string  // a kind, a function or a region
	Path       string  // "" for every path
	ItemSize   *int    // nil for every size; new(16) for one
	Metric     string  // "cycles" (or ""), or "latency"
	Percentile float64 // 0 for the maximum
	Max        string  // "60", "2us" or "48 + itemSize*0.7"
}

var errNoRun = errors.New("the result does not come from a run")

func hostError(ctx context.Context, stop report.Stop) error {
	switch stop.Reason {
	case report.StopInterrupted:
		return context.Cause(ctx)
	case report.StopError:
		return errors.New(stop.Detail)
	}
	return nil
}

func newResult(r *report.Report, ended bool) *Result {
	if !ended {
		r.Stop = report.Stop{Reason: report.StopHalted}
	}
	stats := func(s report.Stats) Stats { return Stats{s.Min, s.Median, s.P99, s.Max} }
	result := &Result{Stop: Stop{r.Stop.Reason, r.Stop.Code, r.Stop.Detail}, Cycles: r.Cycles, Instructions: r.Instructions, report: r}
	for _, o := range r.Operations {
		result.Operations = append(result.Operations, Operation{o.Name, o.Kind, o.Path, o.Size(), o.Count, stats(o.Cycles), stats(o.Latency)})
	}
	return result
}

// Check returns nil if the run kept to every budget. It cannot pass by
// accident: a budget that matches no call is an error, and so is firmware that
// got stuck or exited with anything but 0.
func (r *Result) Check(budgets ...Budget) error {
	if r == nil || r.report == nil {
		return errNoRun
	}
	if stop := r.report.Stop; stop.Code != 0 {
		return fmt.Errorf("the firmware failed (%s, code %d): %s", stop.Reason, stop.Code, stop.Detail)
	}
	var errs []error
	for _, b := range budgets {
		rule := budget.Rule{Operation: b.Operation, Path: b.Path, ItemSize: b.ItemSize, Metric: b.Metric, Percentile: b.Percentile, Max: b.Max}
		errs = append(errs, rule.Assert(r.report))
	}
	return errors.Join(errs...)
}

// WriteJSON writes the report that `rtosemu run --json` would.
func (r *Result) WriteJSON(w io.Writer) error {
	if r == nil || r.report == nil {
		return errNoRun
	}
	return r.report.WriteJSON(w)
}
