package budget

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/sweep"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Conditions are what a run must meet besides its budgets.
type Conditions struct {
	Until string   // where it must end, or ""
	Allow []string // kinds of finding
	// Interrupted says that the run raised interrupts of its own, so that a task
	// may rightly be left waiting for one more.
	Interrupted bool
}

// broken says why a run's figures cannot be trusted, or returns "".
func (c Conditions) broken(run *report.Report) string {
	stop, findings := run.Stop, run.Findings
	if stop.Code == 0 {
		findings = c.findings(run)
	}
	if f := sweep.Fatal(findings); f != nil {
		return fmt.Sprintf("the firmware failed (%s): %s", f.Kind, f.Message)
	}
	switch {
	case stop.Code == 0 && c.Until != "" && stop.Reason != report.StopUntil && stop.Reason != report.StopHalted:
		return fmt.Sprintf("the run ended at cycle %d without reaching %s, which `until` names", run.Cycles, c.Until)
	case stop.Code == 0:
		return ""
	case stop.Reason == report.StopExit:
		return fmt.Sprintf("the firmware exited with code %d", stop.Code)
	case stop.Reason == report.StopMaxCycles:
		return fmt.Sprintf("the firmware was still running after %d cycles; if it never exits, end the run with `for` or `until`, or else raise `max_cycles`", run.Cycles)
	}
	return fmt.Sprintf("the firmware did not end well (%s): %s", stop.Reason, cmp.Or(stop.Detail, "it stopped"))
}

// findings returns those of a run that are not allowed.
func (c Conditions) findings(run *report.Report) []report.Finding {
	return slices.DeleteFunc(slices.Clone(run.Findings), func(f report.Finding) bool {
		return slices.Contains(c.Allow, f.Kind) || f.Kind == report.FoundWaitsForever && c.Interrupted && run.AwaitsInterrupt()
	})
}

// objectToFindings gives the first finding of each kind that is not allowed.
func (r *Result) objectToFindings(findings []report.Finding) {
	counts := map[string]int{}
	for _, f := range findings {
		counts[f.Kind]++
	}
	for _, f := range findings {
		if counts[f.Kind] == 0 {
			continue
		}
		text := f.Message
		if more := counts[f.Kind] - 1; more > 0 {
			text += fmt.Sprintf(" (and %d more of this kind)", more)
		}
		text += fmt.Sprintf("; `rtosemu run` says more, and allow = [%q] accepts it", f.Kind)
		if counts[f.Kind] = 0; f.Kind == report.FoundWaitsForever {
			r.Problems = append(r.Problems, text)
		} else {
			r.object(text)
		}
	}
}

// object records what fails a schema 2 file, and is a warning in schema 1.
func (r *Result) object(text string) {
	switch {
	case r.strict:
		r.Problems = append(r.Problems, text)
	case !slices.Contains(r.Warnings, text):
		r.Warnings = append(r.Warnings, text)
	}
}

// objectToInlining acts on the calls that a check's figure leaves out.
func (r *Result) objectToInlining(c *Check, img *image.Image) {
	names := c.inlined(img)
	if names == nil || c.rule.AllowInlined {
		return
	}
	text := strings.Join(names, " and ") + " was inlined into some callers, and is not measured there; declare it noinline, or write allow_inlined = true in the budget"
	if r.strict {
		c.fail("%s", text)
	} else {
		r.object(text)
	}
}

func (c *Check) inlined(img *image.Image) (names []string) {
	for _, name := range c.functions {
		if img != nil && analysis.Inlined(img, name) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// warnOfHoldOff acts on a chain from a handler that keeps its limit only because
// the time before the handler's first instruction does not count.
func (r *Result) warnOfHoldOff(c *Check, run *report.Report) {
	for _, in := range run.Interrupts {
		if in.Handler == c.rule.From && c.Passed && c.Limit != nil && c.Value+float64(in.Latency.Max) > *c.Limit {
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s was held off for up to %s before %s began; from = %[1]q counts that too",
				in.Name, report.Timed(in.Latency.Max, run.ClockHz), in.Handler))
		}
	}
}

// Assert holds a run to conditions and rules as a schema 2 file without a
// baseline would. The error has a line for each failure. img may be nil.
func Assert(run *report.Report, img *image.Image, conditions Conditions, rules ...Rule) error {
	var compiled []*rule
	for _, r := range rules {
		c := &rule{Rule: r}
		if key, err := c.compile(); err != nil {
			return fmt.Errorf("budget: %s: %w", key, err)
		}
		if c.max == nil && c.MinCount == 0 {
			return errors.New("budget: it has no max")
		}
		compiled = append(compiled, c)
	}
	if problem := conditions.broken(run); problem != "" {
		return errors.New(safetext.Line(problem))
	}
	shareOutNamesakes(compiled)
	result := Result{strict: true}
	result.objectToFindings(conditions.findings(run))
	var failures []error
	for _, problem := range result.Problems {
		failures = append(failures, errors.New(safetext.Line(problem)))
	}
	for _, r := range compiled {
		for _, check := range r.measure(run, img) {
			r.judge(&check, run)
			if result.objectToInlining(&check, img); !check.Passed {
				failures = append(failures, errors.New(safetext.Line(check.Name+": "+check.Message)))
			}
		}
	}
	return errors.Join(failures...)
}
