package html

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/timeline"
)

// WriteRun writes the page of one run. The timeline must have been closed.
func WriteRun(w io.Writer, rep *report.Report, t *timeline.Timeline) error {
	page := Page{Title: cmp.Or(rep.Firmware, "rtosemu run"), Subtitle: subtitle(rep)}
	page.Sections = []Section{{Title: "Timeline", widget: "timeline"}}
	if len(rep.Findings) > 0 {
		page.Sections = append(page.Sections, findings(rep))
	}
	if len(rep.Operations) > 0 {
		page.Sections = append(page.Sections, Section{Title: "Operations", widget: "histograms", Charts: sizeCharts(rep)})
	}
	for _, s := range []Section{tasks(rep), queues(rep), locks(rep), interrupts(rep)} {
		if len(s.Tables[0].Rows) > 0 {
			page.Sections = append(page.Sections, s)
		}
	}
	if rep.Accuracy != nil {
		page.Sections = append(page.Sections, Section{Title: "Accuracy", Text: []string{rep.Accuracy.String()}})
	}
	if len(rep.Notes) > 0 {
		page.Sections = append(page.Sections, Section{Title: "Notes", Text: rep.Notes})
	}
	return write(w, page, newRunData(rep, t))
}

func percent(share float64) string { return fmt.Sprintf("%.2f%%", share) }

func subtitle(r *report.Report) string {
	parts := []string{fmt.Sprintf("%s on %s at %g MHz", r.CPU, r.Board, float64(r.ClockHz)/1e6)}
	if r.Evidence != "" {
		parts = append(parts, "timing evidence: "+r.Evidence)
	}
	if r.RTOS != "" {
		parts = append(parts, "RTOS: "+r.RTOS)
	}
	parts = append(parts, report.Grouped(r.Cycles)+" cycles", report.Grouped(r.Instructions)+" instructions",
		cmp.Or(r.Stop.Detail, fmt.Sprintf("stop: %s, code %d", r.Stop.Reason, r.Stop.Code)))
	return strings.Join(parts, " · ")
}

func tableSection(title, text string, columns ...string) (Section, func(cells ...string)) {
	s := Section{Title: title, Tables: []Table{{Columns: columns}}}
	if text != "" {
		s.Text = []string{text}
	}
	return s, func(cells ...string) { s.Tables[0].Rows = append(s.Tables[0].Rows, cells) }
}

func findings(r *report.Report) Section {
	s, row := tableSection("Findings", "", "Finding", "Cycle", "Times", "What happened", "Cure")
	for _, f := range r.Findings {
		row(f.Kind, report.Grouped(f.Cycle), report.Grouped(f.Count), f.Message, strings.Join(strings.Fields(f.Hint), " "))
	}
	return s
}

// typical returns the median and the maximum, or dashes without samples.
func typical(s report.Stats) (median, worst string) {
	if s.Count() == 0 {
		return "-", "-"
	}
	return report.Grouped(s.Median), report.Grouped(s.Max)
}

func tasks(r *report.Report) Section {
	s, row := tableSection("Tasks", "", "Task", "Priority", "CPU share", "Cycles", "Runs", "Stack used, bytes", "Stack size", "Wake to run, median", "Wake to run, max")
	for _, t := range r.Tasks {
		priority, size := "-", "-"
		if t.Priority != nil {
			priority = strconv.Itoa(*t.Priority)
		}
		if t.StackSize != 0 {
			size = report.Grouped(uint64(t.StackSize))
		}
		median, worst := typical(t.WakeLatency)
		row(t.Name, priority, percent(t.CPUShare), report.Grouped(t.Cycles), report.Grouped(t.Runs), report.Grouped(uint64(t.StackUsed)), size, median, worst)
	}
	return s
}

func queues(r *report.Report) Section {
	s, row := tableSection("Queues", "", "Queue", "Item size", "Capacity", "Peak depth", "Sends", "Receives", "Failed sends")
	for _, q := range r.Queues {
		row(q.Name, strconv.Itoa(q.ItemSize), strconv.Itoa(q.Capacity), strconv.Itoa(q.PeakDepth), report.Grouped(q.Sends), report.Grouped(q.Receives), report.Grouped(q.FailedSends))
	}
	return s
}

func locks(r *report.Report) Section {
	s, row := tableSection("Locks", "", "Lock", "Kind", "Acquired", "Blocked", "Cycles blocked, total", "Cycles blocked, longest", "Failed gives")
	for _, l := range r.Locks {
		row(l.Name, l.Kind, report.Grouped(l.Acquired), report.Grouped(l.Blocked), report.Grouped(l.BlockedTotal), report.Grouped(l.BlockedLongest), report.Grouped(l.FailedGives))
	}
	return s
}

func interrupts(r *report.Report) Section {
	var masked string
	if m := r.Masked; m != nil {
		masked = fmt.Sprintf("The longest masked section is %s cycles, from cycle %s, by %s in %s.",
			report.Grouped(m.Cycles), report.Grouped(m.At), m.Task, cmp.Or(m.Begin.Function, m.Begin.Address.String()))
	}
	s, row := tableSection("Interrupts", masked, "Exception", "Handler", "Count", "CPU share", "Latency, median", "Latency, max", "Duration, median", "Duration, max")
	for _, i := range r.Interrupts {
		latency, worstLatency := typical(i.Latency)
		duration, worstDuration := typical(i.Duration)
		row(i.Name, i.Handler, report.Grouped(i.Count), percent(i.CPUShare), latency, worstLatency, duration, worstDuration)
	}
	return s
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
