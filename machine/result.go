package machine

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Result is what a run has measured. WriteJSON gives the rest: tasks, queues,
// locks, interrupts and findings.
type Result struct {
	Stop                 Stop
	Cycles, Instructions uint64
	Operations           []Operation

	report     *report.Report
	image      *image.Image
	conditions budget.Conditions
	console    []string // what is wrong with the output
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

// Budget limits one subject, as a [[budget]] table in a budget file does.
type Budget struct {
	Operation  string  // a kind, a function or a region
	Path       string  // "" for every path
	ItemSize   *int    // nil for every size; new(16) for one
	Metric     string  // "" for the subject's first: "cycles" for an operation
	Percentile float64 // 0 for the maximum
	Max        string  // "60", "2us" or "48 + itemSize*0.7"

	Task         string // a subject, or whose calls of Operation count
	Interrupt    string // an IRQ number, "tick" or a handler's name
	From, To     string // a chain, which Options.Measure must name
	Queue, Lock  string
	MinCount     uint64
	AllowInlined bool // some calls of the function may have been inlined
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

func (m *Machine) newResult(ended bool) *Result {
	r := m.session.Report()
	if !ended {
		r.Stop = report.Stop{Reason: report.StopHalted}
	}
	stats := func(s report.Stats) Stats { return Stats{s.Min, s.Median, s.P99, s.Max} }
	result := &Result{Stop: Stop{r.Stop.Reason, r.Stop.Code, r.Stop.Detail}, Cycles: r.Cycles, Instructions: r.Instructions, report: r}
	result.image, result.conditions, result.console = m.session.Image(), m.conditions, m.console.Problems(ended)
	for _, o := range r.Operations {
		result.Operations = append(result.Operations, Operation{o.Name, o.Kind, o.Path, o.Size(), o.Count, stats(o.Cycles), stats(o.Latency)})
	}
	return result
}

// Check returns nil if the run kept to every budget. It is as strict as
// `rtosemu check` with a schema 2 file: a budget that matches nothing is an
// error, and so are a finding that is not allowed, an Until that was not
// reached, and firmware that got stuck or exited with anything but 0.
func (r *Result) Check(budgets ...Budget) error {
	if r == nil || r.report == nil {
		return errNoRun
	}
	if stop := r.report.Stop; stop.Code != 0 {
		return fmt.Errorf("the firmware failed (%s, code %d): %s", stop.Reason, stop.Code, stop.Detail)
	}
	var errs []error
	for _, problem := range r.console {
		errs = append(errs, errors.New(problem))
	}
	var rules []budget.Rule
	for _, b := range budgets {
		rules = append(rules, budget.Rule{
			Operation: b.Operation, Path: b.Path, ItemSize: b.ItemSize, Task: b.Task, Interrupt: b.Interrupt, From: b.From, To: b.To, Queue: b.Queue, Lock: b.Lock,
			Metric: b.Metric, Percentile: b.Percentile, Max: b.Max, MinCount: b.MinCount, AllowInlined: b.AllowInlined,
		})
	}
	return errors.Join(append(errs, budget.Assert(r.report, r.image, r.conditions, rules...))...)
}

// WriteJSON writes the report that `rtosemu run --json` would.
func (r *Result) WriteJSON(w io.Writer) error {
	if r == nil || r.report == nil {
		return errNoRun
	}
	return r.report.WriteJSON(w)
}
