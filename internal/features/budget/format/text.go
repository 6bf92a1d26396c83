// Package format writes the results of budget files: for people, for pull
// requests, and for the tools that CI services have.
package format

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/features/budget/formula"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// Text writes a table for each file, and under it the story of each failure.
func Text(w io.Writer, results []*budget.Result) error {
	var buf strings.Builder
	line := func(format string, args ...any) { buf.WriteString(safetext.Line(fmt.Sprintf(format, args...)) + "\n") }
	for _, r := range results {
		line("%s", title(r))
		if len(r.Checks) > 0 {
			const layout = "%-4s %11s %9s %11s %11s  %s"
			line(layout, "", "measured", "us", "baseline", "limit", "")
			for _, c := range r.Checks {
				cells := row(&c)
				line(layout, cells[0], cells[2], micros(r, &c), cells[3], cells[4], cells[1])
			}
		}
		for _, story := range failureParagraphs(r) {
			line("")
			for _, text := range story {
				line("%s", text)
			}
		}
		line("")
	}
	line("%s", verdict(results))
	_, err := io.WriteString(w, strings.ReplaceAll(buf.String(), "limit  \n", "limit\n"))
	return err
}

func title(r *budget.Result) string { return fmt.Sprintf("%s: %s on %s", r.File, r.Firmware, r.CPU) }

// micros writes a measured number of cycles in microseconds.
func micros(r *budget.Result, c *budget.Check) string {
	if c.Unit != formula.Cycles || c.Count == 0 {
		return ""
	}
	return report.Micros(uint64(c.Value), r.ClockHz)
}

// columns are the headings of a row.
var columns = []string{"Result", "Measurement", "Measured", "Baseline", "Limit"}

func row(c *budget.Check) []string {
	figure := func(v *float64) string {
		if v == nil || c.Count == 0 {
			return "-"
		}
		return strings.TrimSuffix(strings.TrimSuffix(c.Amount(*v), " cycles"), " cycle")
	}
	status := "ok"
	if !c.Passed {
		status = "FAIL"
	}
	return []string{status, c.Name, figure(&c.Value), figure(c.Baseline), figure(c.Limit)}
}

// failureParagraphs returns a paragraph for each failure of a file, and one of its notes.
func failureParagraphs(r *budget.Result) [][]string {
	var all [][]string
	if r.Problems != nil {
		all = append(all, problems(r))
	}
	for _, c := range r.Checks {
		if !c.Passed {
			all = append(all, failure(r, &c))
		}
	}
	if n := notes(r); n != nil {
		all = append(all, n)
	}
	return all
}

func problems(r *budget.Result) []string {
	var lines []string
	for _, p := range r.Problems {
		lines = append(lines, r.File+": "+p)
	}
	if r.Output != "" {
		lines = append(lines, "  its output ends:")
		output := strings.Split(r.Output, "\n")
		for _, text := range output[max(len(output)-10, 0):] {
			lines = append(lines, "  | "+text)
		}
	}
	return lines
}

func notes(r *budget.Result) []string {
	var lines []string
	for _, warning := range r.Warnings {
		lines = append(lines, "Warning: "+warning)
	}
	for _, note := range r.Notes {
		lines = append(lines, "Note: "+note)
	}
	if r.Accuracy != nil {
		lines = append(lines, "Accuracy: "+r.Accuracy.String())
	}
	if r.Updated != "" {
		lines = append(lines, "Wrote "+r.Updated)
	}
	return lines
}

// shown is the most functions of a failure, and lines of a function, that are written.
const shown = 6

// failure tells what grew, and where. It begins as a compiler's error does, so
// that an editor can jump to the budget.
func failure(r *budget.Result, check *budget.Check) []string {
	lines := []string{fmt.Sprintf("%s:%d: %s: %s", r.File, check.Line, check.Name, check.Message)}
	add := func(format string, args ...any) {
		lines = append(lines, strings.TrimRight(fmt.Sprintf(format, args...), " "))
	}
	for _, detail := range check.Details {
		add("  %s", detail)
	}
	for _, f := range check.Changes[:min(len(check.Changes), shown)] {
		add("  %+6d  %s: %d -> %d", f.New-f.Old, f.Function, f.Old, f.New)
		for _, l := range f.Lines[:min(len(f.Lines), shown)] {
			code := ""
			if l.Code != "" {
				code = " (" + safetext.Clip(l.Code, 60) + ")"
			}
			if l.Source != "" {
				add("  %+6d    %s: %d -> %d%s", l.New-l.Old, l.Source, l.Old, l.New, code)
			} else {
				lines[len(lines)-1] += code
			}
		}
		if more := len(f.Lines) - shown; more > 0 {
			add("            and %d more of its lines", more)
		}
	}
	if more := len(check.Changes) - shown; more > 0 {
		add("          and %d more functions", more)
	}
	if check.MostExpensive != nil && check.Open {
		add("  the run's last cycles went to:")
	} else if check.MostExpensive != nil {
		add("  its dearest lines, in cycles:")
	}
	for _, l := range check.MostExpensive {
		add("  %6d  %s %s", l.Cycles, l.Function, l.Source)
	}
	return lines
}

// Passed reports whether every file did.
func Passed(results []*budget.Result) bool {
	return !slices.ContainsFunc(results, func(r *budget.Result) bool { return !r.Passed })
}

func verdict(results []*budget.Result) string {
	checks, failed, broken, problems, warnings := 0, 0, 0, 0, 0
	for _, r := range results {
		checks, failed = checks+len(r.Checks), failed+r.Failures()
		if warnings += len(r.Warnings); r.Problems != nil && len(r.Checks) == 0 {
			broken++
		} else {
			problems += len(r.Problems)
		}
	}
	var parts []string
	if failed > 0 {
		parts = append(parts, fmt.Sprintf("%d of %d measurements failed", failed, checks))
	}
	if broken > 0 {
		parts = append(parts, fmt.Sprintf("%d of %d budget files could not be checked", broken, len(results)))
	}
	if problems > 0 {
		parts = append(parts, report.Counted(uint64(problems), "problem")+" with the run as a whole")
	}
	if parts == nil && warnings > 0 {
		return fmt.Sprintf("ok: %d of %[1]d measurements are within budget, with %s", checks, report.Counted(uint64(warnings), "warning"))
	}
	if parts == nil {
		return fmt.Sprintf("ok: %d of %[1]d measurements are within budget", checks)
	}
	return "FAIL: " + strings.Join(parts, ", and ")
}
