package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// maxRows is the length at which the summary cuts a list of tasks or objects short.
const maxRows = 40

// WriteText writes the summary for people. What matters most comes last,
// where a terminal leaves it in view.
func (r *Report) WriteText(w io.Writer) error {
	var b text
	r.writeSetup(&b)
	r.writeOperations(&b)
	r.writeTasks(&b)
	r.writeObjects(&b)
	r.writeInterrupts(&b)
	r.writeTiming(&b)
	r.writeNotes(&b)
	r.writeGuesses(&b)
	r.writeFindings(&b)
	b.line("")
	b.line("%s after %s (%s), %s", r.Stop, Counted(r.Cycles, "cycle"), Seconds(r.Seconds), Counted(r.Instructions, "instruction"))
	_, err := io.WriteString(w, b.String())
	return err
}

// Setup returns the summary's first lines: what ran, and on what.
func (r *Report) Setup() string {
	var b text
	r.writeSetup(&b)
	return b.String()
}

// String says in a few words why the run ended.
func (s Stop) String() string {
	if s.Reason == StopExit {
		return fmt.Sprintf("exited with code %d", s.Code)
	}
	return cmp.Or(s.Detail, s.Reason)
}

// Seconds writes an emulated time in a unit that suits it.
func Seconds(s float64) string {
	switch {
	case s >= 1:
		return fmt.Sprintf("%.3f s", s)
	case s >= 1e-3:
		return fmt.Sprintf("%.3f ms", s*1e3)
	}
	return fmt.Sprintf("%.2f us", s*1e6)
}

// text is a summary in the making.
type text struct{ strings.Builder }

func (b *text) line(format string, args ...any) {
	b.WriteString(safetext.Line(fmt.Sprintf(format, args...)) + "\n")
}

// rows writes a table of up to mostRows of n rows.
func (b *text) rows(t *Table, n int, row func(i int) []string) {
	for i := range min(n, maxRows) {
		t.Add(row(i)...)
	}
	b.WriteString(t.String())
	if n > maxRows {
		b.line("... and %d more, which --json lists", n-maxRows)
	}
}

func (r *Report) writeSetup(b *text) {
	mhz := strconv.FormatFloat(float64(r.ClockHz)/1e6, 'f', -1, 64)
	b.line("%s: %s at %s MHz (timing evidence: %s), RTOS %s", r.Firmware, r.CPU, mhz, r.Evidence, cmp.Or(r.RTOS, "none"))
	b.line("board %s (%s)", r.Board, r.BoardWhy)
	r.writeAccuracy(b)
}

func (r *Report) writeOperations(out *text) {
	t := NewTable("operation", "kind", "path", ">size", ">calls", ">cycles min", ">median", ">p99", ">max", ">latency median", ">max", ">us")
	for _, op := range r.Operations {
		size := ""
		if op.ItemSize != nil {
			size = strconv.Itoa(*op.ItemSize)
		}
		c, l := op.Cycles, op.Latency
		t.Add(op.Name, op.Kind, op.Path, size, Grouped(op.Count),
			Grouped(c.Min), Grouped(c.Median), Grouped(c.P99), Grouped(c.Max), Grouped(l.Median), Grouped(l.Max), Micros(l.Max, r.ClockHz))
	}
	out.WriteString(t.String())
	if len(r.Fits) > 0 {
		out.line("")
	}
	for _, f := range r.Fits {
		out.line("fit: %s (%s) = %s cycles, within %.1f at %d sizes", f.Name, f.Path, f.Formula(), f.MaxError, len(f.Sizes))
	}
}

// medianAndMax returns three cells, the last in microseconds. They are empty without samples.
func (r *Report) medianAndMax(s Stats) []string {
	if s.Count() == 0 {
		return []string{"", "", ""}
	}
	return []string{Grouped(s.Median), Grouped(s.Max), Micros(s.Max, r.ClockHz)}
}

func percent(p float64) string { return fmt.Sprintf("%.1f%%", p) }

func (r *Report) writeTasks(out *text) {
	if len(r.Tasks) == 0 || len(r.Tasks) == 1 && len(r.Interrupts) == 0 {
		return
	}
	t := NewTable("task", ">priority", ">cpu", ">runs", ">stack used", ">of", ">wake-to-run median", ">max", ">us")
	out.rows(t, len(r.Tasks), func(i int) []string {
		task := r.Tasks[i]
		row := []string{task.Name, "", percent(task.CPUShare), Grouped(task.Runs), Grouped(task.StackUsed), ""}
		if task.Priority != nil {
			row[1] = strconv.Itoa(*task.Priority)
		}
		if task.StackSize > 0 {
			row[5] = Grouped(task.StackSize)
		}
		return append(row, r.medianAndMax(task.WakeLatency)...)
	})
	out.line("%s", r.loadLine())
	if r.SleepCycles > 0 {
		out.line("asleep for %s of the run", percent(Percent(r.SleepCycles, r.Cycles)))
	}
}

func (r *Report) writeObjects(b *text) {
	b.rows(NewTable("queue", ">item size", ">capacity", ">peak depth", ">failed sends"), len(r.Queues), func(i int) []string {
		q := r.Queues[i]
		return []string{q.Name, Grouped(q.ItemSize), Grouped(q.Capacity), Grouped(q.PeakDepth), Grouped(q.FailedSends)}
	})
	b.rows(NewTable("lock", "kind", ">acquired", ">blocked", ">blocked cycles", ">longest", ">us"), len(r.Locks), func(i int) []string {
		l := r.Locks[i]
		return []string{l.Name, l.Kind, Grouped(l.Acquired), Grouped(l.Blocked), Grouped(l.BlockedTotal), Grouped(l.BlockedLongest), Micros(l.BlockedLongest, r.ClockHz)}
	})
}

func (r *Report) writeInterrupts(b *text) {
	t := NewTable("interrupt", "handler", ">count", ">cpu", ">latency median", ">max", ">us", ">duration median", ">max", ">us")
	b.rows(t, len(r.Interrupts), func(n int) []string {
		i := r.Interrupts[n]
		return slices.Concat([]string{strings.TrimSpace(i.Name + " " + i.Source), i.Handler, Grouped(i.Count), percent(i.CPUShare)}, r.medianAndMax(i.Latency), r.medianAndMax(i.Duration))
	})
	if m := r.Masked; m != nil {
		during := ""
		if m.Operation != "" && m.Operation != m.Begin.Function {
			during = " during " + m.Operation
		}
		b.line("")
		b.line("longest masked section: %s of %s at cycle %d, by %s%s, from %s", Timed(m.Cycles, r.ClockHz), m.Mask, m.At, m.Task, during, m.Begin)
	}
}

func (r *Report) writeNotes(b *text) {
	if len(r.Notes)+len(r.UnknownRegisters) > 0 {
		b.line("")
	}
	if n := len(r.UnknownRegisters); n > 0 {
		var list []string
		for _, a := range r.UnknownRegisters[:min(n, maxRows)] {
			list = append(list, a.String())
		}
		if n > maxRows {
			list = append(list, fmt.Sprintf("and %d more", n-maxRows))
		}
		b.line("note: these registers are not on the board, and acted as storage: %s", strings.Join(list, ", "))
	}
	for _, note := range r.Notes {
		b.line("note: %s", note)
	}
}

// writeFindings writes the first few of each kind, and always the last, which
// may be what stopped the run.
func (r *Report) writeFindings(b *text) {
	const mostOfAKind = 3
	seen, skipped := map[string]int{}, uint64(0)
	for i := range r.Findings {
		f := &r.Findings[i]
		if seen[f.Kind]++; seen[f.Kind] > mostOfAKind && i < len(r.Findings)-1 {
			skipped++
			continue
		}
		b.finding(f)
	}
	if skipped > 0 {
		b.line("")
		b.line("--json also lists %s of these kinds", Counted(skipped, "more finding"))
	}
}

func (b *text) finding(finding *Finding) {
	b.line("")
	b.line("%s", finding.Message)
	when := fmt.Sprintf("at cycle %d", finding.Cycle)
	if finding.Task != "" {
		when += ", in " + finding.Task
	}
	if finding.Count > 1 {
		when += ", " + Grouped(finding.Count) + " times in all"
	}
	b.line("  %s", when)
	for i, p := range finding.Stack {
		if p.Function == "" {
			b.line("  #%d %s", i, p)
		} else {
			b.line("  #%d %s %s", i, p.Address, p)
		}
	}
	for line := range strings.Lines(finding.Hint) {
		b.line("  %s", strings.TrimSuffix(line, "\n"))
	}
}
