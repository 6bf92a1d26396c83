// Package budget holds a run to limits: those that a budget file states, and
// those that its baseline recorded. Whatever cannot be measured fails, so that
// the gate never passes by accident.
package budget

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/formula"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// Rule is one budget. Its fields are the keys of a [[budget]] table.
type Rule struct {
	Operation  string // a kind, a function or a region
	Path       string
	ItemSize   *int
	Task       string
	Interrupt  string // an IRQ number, "tick", or a handler's name
	Metric     string
	Percentile float64 // 0 for the maximum
	Max        string  // "60", "2us", "48 + itemSize * 0.7"
}

// The metrics.
const (
	metricCycles    = "cycles"
	metricLatency   = "latency"
	metricInterrupt = "interrupt-latency" // of a swept interrupt
	metricDuration  = "duration"
	metricMasked    = "masked"
	metricStack     = "stack"
	metricCPU       = "cpu"
	metricWake      = "wake-latency"
)

// Assert returns nil if the run ended well and keeps to the rule. Otherwise
// the error has a line for each excess.
func (r Rule) Assert(run *report.Report) error {
	c := &rule{Rule: r}
	if key, err := c.compile(); err != nil {
		return fmt.Errorf("budget: %s: %w", key, err)
	}
	if c.max == nil {
		return errors.New("budget: it has no max")
	}
	if problem := runProblem(run); problem != "" {
		return errors.New(safetext.Line(problem))
	}
	var failures []error
	for _, check := range c.measure(run, nil) {
		if c.judge(&check, run.ClockHz); !check.Passed {
			failures = append(failures, errors.New(safetext.Line(check.Name+": "+check.Message)))
		}
	}
	return errors.Join(failures...)
}

// rule is a Rule that has been checked, with the keys that only a file has.
type rule struct {
	Rule
	line         int
	sweep, after string
	max          *formula.Formula // or nil
	tolerance    *formula.Formula // or nil
}

// compile fills in the defaults. A mistake comes with the key at fault.
func (r *rule) compile() (key string, err error) {
	r.Path = strings.ToLower(r.Path)
	r.Metric = strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(r.Metric))
	subject, metrics := "", []string{metricMasked}
	switch {
	case r.Operation != "" && r.Interrupt != "":
		return "interrupt", errors.New("a budget has an operation or an interrupt, not both; to raise the interrupt during the operation, write sweep")
	case r.Operation != "" && r.sweep != "":
		subject, metrics = "a swept operation", []string{metricLatency, metricCycles, metricInterrupt}
	case r.Operation != "":
		subject, metrics = "an operation", []string{metricCycles, metricLatency}
	case r.Interrupt != "":
		subject, metrics = "an interrupt", []string{metricLatency, metricDuration, metricCPU}
	case r.Task != "":
		subject, metrics = "a task", []string{metricStack, metricCPU, metricWake}
		if r.Metric == "" {
			return "task", errors.New(`say what to limit: add an operation, or metric = "stack", "cpu" or "wake-latency"`)
		}
	case r.Metric != metricMasked:
		return "metric", errors.New(`the budget names nothing to limit; give it an operation, an interrupt, a task, or metric = "masked"`)
	}
	r.Metric = cmp.Or(r.Metric, metrics[0])
	paths := []string{report.PathFast, report.PathWoke, report.PathBlocked, report.PathFailed}
	needsOperation := errors.New("it goes only with an operation; add one, or remove this key")
	switch {
	case !slices.Contains(metrics, r.Metric):
		return "metric", fmt.Errorf("%s has no metric %q; %s", subject, r.Metric, textfile.Suggest(r.Metric, metrics))
	case r.Operation == "" && r.Path != "":
		return "path", needsOperation
	case r.Operation == "" && r.ItemSize != nil:
		return "item_size", needsOperation
	case r.Operation == "" && r.sweep != "":
		return "sweep", needsOperation
	case r.Interrupt != "" && r.Task != "":
		return "task", errors.New("an interrupt belongs to no task; remove this key")
	case r.sweep == "" && r.after != "":
		return "after", errors.New("it goes only with sweep; to end the whole run, write `for` at the top of the file")
	case r.Path != "" && !slices.Contains(paths, r.Path):
		return "path", fmt.Errorf("there is no path %q; %s", r.Path, textfile.Suggest(r.Path, paths))
	case r.ItemSize != nil && *r.ItemSize < 0:
		return "item_size", errors.New("it cannot be negative")
	case r.Percentile != 0 && !(r.Percentile >= 1 && r.Percentile <= 100):
		return "percentile", errPercentile
	case r.Percentile != 0 && (r.sweep != "" || r.Metric == metricMasked || r.unit() != formula.Cycles):
		return "percentile", errors.New("this budget is on one worst value, which has no percentiles; remove this key")
	}
	if r.Percentile == 100 {
		r.Percentile = 0
	}
	if r.Max != "" {
		if r.max, err = r.amount(r.Max, r.Metric == metricStack); err != nil {
			return "max", err
		}
	}
	return "", nil
}

var errPercentile = errors.New("write a number from 1 to 100, such as 99 or 99.9")

// amount reads a limit or a tolerance, which may be relative to something.
func (r *rule) amount(text string, relative bool) (*formula.Formula, error) {
	f, err := formula.Parse(text)
	switch {
	case err != nil:
		return nil, err
	case f.Dimension != formula.Plain && f.Dimension != r.unit() && (f.Dimension != formula.Percent || !relative):
		return nil, fmt.Errorf("%q is in %s, but %s is measured in %s", text, f.Dimension, r.Metric, r.unit())
	case f.UsesSize && r.Operation == "":
		return nil, errors.New("only an operation has an itemSize")
	case !f.UsesSize:
		return f, checkConstant(f)
	}
	return f, nil
}

// anyClock lets a time be checked before the board is known. It is faster than
// any core, so that "1us - 12" is not taken for negative.
const anyClock = 1_000_000_000

func checkConstant(f *formula.Formula) error {
	v, err := f.Eval(0, anyClock)
	if v < 0 {
		return fmt.Errorf("%q is negative", f.Text)
	}
	return err
}

func (r *rule) unit() formula.Dimension {
	switch r.Metric {
	case metricStack:
		return formula.Bytes
	case metricCPU:
		return formula.Percent
	}
	return formula.Cycles
}
