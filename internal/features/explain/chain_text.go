package explain

import (
	"fmt"
	"io"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// WriteText lists at most `rows` steps of the chain. One more row then holds
// the rest, so the column still adds up.
func (c *Chain) WriteText(w io.Writer, rows int) error {
	var buf strings.Builder
	line := func(format string, args ...any) { buf.WriteString(safetext.Line(fmt.Sprintf(format, args...)) + "\n") }
	r, figures := c.Report, c.Figures
	line("%s to %s in %s, on a %s (timing evidence: %s)", figures.From, figures.To, r.Firmware, r.CPU, r.Evidence)
	line("accuracy: %s", r.Accuracy)
	if figures.Count > 0 {
		line("%s answered: best %s, median %s", report.Counted(figures.Count, "start"), report.Timed(figures.Latency.Min, r.ClockHz), report.Timed(figures.Latency.Median, r.ClockHz))
	}
	line("")
	if c.Open {
		line("worst: the start at cycle %d was not answered in the %s until the run ended", c.Start, report.Timed(c.Latency, r.ClockHz))
	} else {
		line("worst: %s, from cycle %d", report.Timed(c.Latency, r.ClockHz), c.Start)
	}
	t := report.NewTable(">at", ">cycles", ">us", "who ran", "mostly in", "what happened")
	rest := c.Latency
	for _, s := range c.Steps[:min(len(c.Steps), rows)] {
		where := ""
		if s.Where != (report.Place{}) {
			where = s.Where.String()
		}
		t.Add("+"+report.Grouped(s.Start-c.Start), report.Grouped(s.Cycles), report.Micros(s.Cycles, r.ClockHz), s.Who, where, strings.Join(s.Notes, "; "))
		rest -= s.Cycles
	}
	if rest > 0 {
		t.Add("+"+report.Grouped(c.Latency-rest), report.Grouped(rest), report.Micros(rest, r.ClockHz), "(the rest; see --limit)")
	}
	buf.WriteString(t.String())
	if r.Stop.Code != 0 {
		line("")
		line("note: the firmware did not end well (%s); `rtosemu run` says more", r.Stop)
	}
	_, err := io.WriteString(w, buf.String()+endlessNote(r))
	return err
}
