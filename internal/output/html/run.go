package html

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/timeline"
)

// WriteRun writes the page of one run. The timeline must have been closed.
func WriteRun(w io.Writer, rep *report.Report, t *timeline.Timeline) error {
	page := Page{Title: cmp.Or(rep.Firmware, "rtosemu run"), Subtitle: subtitle(rep)}
	page.Sections = []Section{{Title: "Overview", Text: append(clockNote(rep, t), emptyQueues(rep)...), widget: "overview"}, {Title: "Timeline", widget: "timeline"}}
	page.Sections = append(page.Sections, runTables{rep}.sections()...)
	if len(rep.Notes) > 0 {
		page.Sections = append(page.Sections, Section{Title: "Notes", Text: rep.Notes})
	}
	if t.Console.Seen > 0 {
		page.Sections = append(page.Sections, Section{Title: "Console", widget: "console"})
	}
	if len(rep.Operations) > 0 {
		page.Sections = append(page.Sections, Section{Title: "Histograms", widget: "histograms", Charts: sizeCharts(rep)})
	}
	return write(w, page, newRunData(rep, t))
}

func subtitle(r *report.Report) string {
	parts := []string{fmt.Sprintf("%s on %s at %g MHz", r.CPU, r.Board, float64(r.ClockHz)/1e6)}
	if r.Evidence != "" {
		parts = append(parts, "timing evidence: "+r.Evidence)
	}
	if r.RTOS != "" {
		parts = append(parts, "RTOS: "+r.RTOS)
	}
	if len(r.Guesses) > 0 {
		parts = append(parts, "some hardware is guessed")
	}
	parts = append(parts, report.Grouped(r.Cycles)+" cycles", report.Grouped(r.Instructions)+" instructions",
		cmp.Or(r.Stop.Detail, fmt.Sprintf("stop: %s, code %d", r.Stop.Reason, r.Stop.Code)))
	return strings.Join(parts, " · ")
}

// clockNote warns that the axis and the tables can disagree.
func clockNote(r *report.Report, t *timeline.Timeline) []string {
	if len(t.Clock) == 1 {
		return nil
	}
	return []string{fmt.Sprintf("The clock changed during the run, and the axis follows it. Shares count cycles, and the tables' µs are at the final %g MHz.", float64(r.ClockHz)/1e6)}
}

// emptyQueues says why some queues have no graph.
func emptyQueues(r *report.Report) []string {
	const mostNames = 6
	var names []string
	for _, q := range r.Queues {
		if q.PeakDepth == 0 {
			names = append(names, q.Name)
		}
	}
	if len(names) > mostNames {
		names = append(names[:mostNames], "and others")
	}
	if names == nil {
		return nil
	}
	return []string{"Queues with a peak depth of 0 are not drawn: " + strings.Join(names, ", ") + "."}
}

// sizeCharts draws each operation that was seen at enough item sizes for a fit.
func sizeCharts(r *report.Report) []Chart {
	chart := Chart{Title: "Median cost by item size", XLabel: "item size, bytes", YLabel: "cycles"}
	for _, f := range r.Fits {
		s := Series{Name: fmt.Sprintf("%s, %s: %s", f.Name, f.Path, f.Formula())}
		for _, o := range r.Operations {
			if o.Name == f.Name && o.Kind == f.Kind && o.Path == f.Path && o.ItemSize != nil {
				s.X, s.Y = append(s.X, float64(o.Size())), append(s.Y, float64(o.Cycles.Median))
			}
		}
		chart.Series = append(chart.Series, s)
	}
	if chart.Series == nil {
		return nil
	}
	return []Chart{chart}
}
