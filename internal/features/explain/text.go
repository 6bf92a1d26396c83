package explain

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/breakdown"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// WriteText writes the listings, each of at most `rows` instructions. One more
// row then holds the rest, so the column still adds up.
func (e *Explanation) WriteText(w io.Writer, rows int) error {
	var buf strings.Builder
	r := e.Report
	fmt.Fprintf(&buf, "%s in %s, on a %s (timing evidence: %s)\n", safetext.Line(e.Query.Name), safetext.Line(r.Firmware), r.CPU, r.Evidence)
	fmt.Fprintf(&buf, "accuracy: %s\n", r.Accuracy)
	t := report.NewTable("operation", "calls", ">count", ">cycles min", ">median", ">max")
	for _, op := range e.Operations {
		t.Add(op.Name, describeGroup(op.Path, op.Size(), e.Query.Task), report.Grouped(op.Count),
			report.Grouped(op.Cycles.Min), report.Grouped(op.Cycles.Median), report.Grouped(op.Cycles.Max))
	}
	buf.WriteString(t.String())
	if e.Typical == e.Worst {
		writeCall(&buf, "typical and worst", e.Typical, rows)
	} else {
		writeCall(&buf, "typical", e.Typical, rows)
		writeCall(&buf, "worst", e.Worst, rows)
	}
	buf.WriteString(endlessNote(r))
	if r.Stop.Code != 0 {
		fmt.Fprintf(&buf, "\nnote: the firmware did not end well (%s); `rtosemu run` says more\n", safetext.Line(r.Stop.String()))
	}
	_, err := io.WriteString(w, buf.String())
	return err
}

// endlessNote says so if the run had the default end.
func endlessNote(r *report.Report) string {
	if r.Stop.Reason != report.StopEndless {
		return ""
	}
	return "\nnote: the firmware " + r.Stop.Detail + "\n"
}

// describeGroup describes calls as "fast, 16 bytes, in ping".
func describeGroup(path string, size int, task string) string {
	if size >= 0 {
		path += fmt.Sprintf(", %d bytes", size)
	}
	if task != "" {
		path += ", in " + task
	}
	return path
}

func writeCall(buf *strings.Builder, title string, call *breakdown.Call, rows int) {
	fmt.Fprintf(buf, "\n%s call: %s, latency %s (%s, at cycle %d)\n", title, report.Counted(call.Cycles, "cycle"), report.Grouped(call.Latency),
		safetext.Line(call.Name+", "+describeGroup(call.Path, call.ItemSize, call.Task)), call.Start)
	t := report.NewTable(">cycles", "address", "instruction", "function", "source", "why")
	rest := call.Cycles
	var previous breakdown.Row
	for _, row := range call.Rows[:min(len(call.Rows), rows)] {
		// A name is given only where it changes, which shows the shape of the call.
		function, source := row.Function, report.Source(row.File, row.Line)
		if function == previous.Function {
			function = ""
			if row.File == previous.File && row.Line == previous.Line {
				source = ""
			}
		}
		t.Add(fmt.Sprint(row.Cycles), fmt.Sprintf("%08x", row.Addr), row.Text, safetext.Clip(function, 28), source, reasons(row))
		rest, previous = rest-row.Cycles, row
	}
	if len(call.Rows) > rows || call.Unlisted > 0 {
		t.Add(fmt.Sprint(rest), "", "(the rest; see --limit)")
	}
	buf.WriteString(t.String())
	fmt.Fprintf(buf, "total: %s in %s\n", report.Counted(call.Cycles, "cycle"), report.Counted(call.Instructions, "instruction"))
	if call.Hits+call.Misses > 0 {
		fmt.Fprintf(buf, "cache hits: %s, misses: %s\n", report.Grouped(call.Hits), report.Grouped(call.Misses))
	}
	if call.FlashWaits > 0 {
		fmt.Fprintf(buf, "waiting for flash: %s\n", report.Counted(call.FlashWaits, "cycle"))
	}

	const maxParts = 8
	if len(call.Functions) > 1 {
		buf.WriteString(parts("by function", call.Functions, maxParts, call.Cycles))
	}
	if len(call.Lines) > maxParts || len(call.Rows) > rows {
		buf.WriteString(parts("dearest lines", call.Lines, maxParts, call.Cycles))
	}
}

func parts(title string, all []breakdown.Part, most int, total uint64) string {
	t := report.NewTable(title, "source", ">cycles", ">share", ">instructions")
	for _, p := range all[:min(len(all), most)] {
		t.Add(cmp.Or(p.Function, "(no symbol)"), report.Source(p.File, p.Line), report.Grouped(p.Cycles),
			fmt.Sprintf("%.0f%%", report.Percent(p.Cycles, total)), report.Grouped(p.Instructions))
	}
	return t.String()
}

// reasons writes the rules behind a cost: "+1 address written by the previous
// instruction". The one cycle that every instruction takes goes unsaid. Then
// come the look-ups made meanwhile, which for a fetch are of code further on.
func reasons(row breakdown.Row) string {
	var parts []string
	for i, r := range row.Why {
		switch {
		case i > 0:
			parts = append(parts, fmt.Sprintf("%+d %s", r.Cycles, r.Text))
		case r.Cycles != 1 || !strings.HasPrefix(r.Text, "execute"):
			parts = append(parts, fmt.Sprintf("%d %s", r.Cycles, r.Text))
		case r.Text != "execute":
			parts = append(parts, strings.TrimLeft(strings.TrimPrefix(r.Text, "execute"), "; "))
		}
	}
	lookups := slices.Concat(slices.Repeat([]string{"miss"}, row.Misses), slices.Repeat([]string{"hit"}, row.Hits))
	if len(lookups) == 0 {
		return strings.Join(parts, ", ")
	}
	return strings.TrimSpace(strings.Join(parts, ", ") + " [cache " + strings.Join(lookups, ", ") + "]")
}
