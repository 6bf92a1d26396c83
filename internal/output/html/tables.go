package html

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// timed ends the heading of a column of cycles, which one of microseconds follows.
const timed = "|µs"

// runTables makes the sections that hold a report's tables.
type runTables struct{ *report.Report }

// sections returns those that have any rows.
func (r runTables) sections() []Section {
	all := []Section{
		r.findings(), r.guesses(), r.chains(), r.periodic(), r.tasks(), r.interrupts(), r.queues(), r.locks(),
		r.operations(), r.functions(), r.inputs(), r.accuracy(),
	}
	return slices.DeleteFunc(all, func(s Section) bool { return len(s.Tables[0].Rows) == 0 })
}

// tableSection begins a section. A cell given to row is a string or a slice of them.
func tableSection(title, text string, columns ...string) (s Section, row func(cells ...any)) {
	s = Section{Title: title, Tables: []Table{{Columns: strings.Split(strings.Join(columns, "|"), "|")}}}
	if text != "" {
		s.Text = []string{text}
	}
	return s, func(cells ...any) {
		var flat []string
		for _, cell := range cells {
			if several, ok := cell.([]string); ok {
				flat = append(flat, several...)
			} else {
				flat = append(flat, fmt.Sprint(cell))
			}
		}
		s.Tables[0].Rows = append(s.Tables[0].Rows, flat)
	}
}

func percent(share float64) string { return fmt.Sprintf("%.2f%%", share) }

// timed returns the cells of a timed column.
func (r runTables) timed(cycles uint64) []string {
	return []string{report.Grouped(cycles), report.Micros(cycles, r.ClockHz)}
}

// spread returns the median and the timed maximum, or dashes without samples.
func (r runTables) spread(s report.Stats) []string {
	if s.Count() == 0 {
		return []string{"-", "-", "-"}
	}
	return append([]string{report.Grouped(s.Median)}, r.timed(s.Max)...)
}

func (r runTables) findings() Section {
	s, row := tableSection("Findings", "", "Finding", "Cycle", "Times", "What happened", "Fix")
	for _, f := range r.Findings {
		row(f.Kind, report.Grouped(f.Cycle), report.Grouped(f.Count), f.Message, strings.Join(strings.Fields(f.Hint), " "))
	}
	s.Tables[0].prose = true
	return s
}

func (r runTables) guesses() Section {
	s, row := tableSection("Guesses", "What is guessed takes no time here, so figures that include it are too low.", "Kind", "What was assumed")
	for _, g := range r.Guesses {
		row(g.Kind, g.Message)
	}
	s.Tables[0].prose = true
	return s
}

func (r runTables) chains() Section {
	s, row := tableSection("End to end", "", "From", "To", "Count", "Min cycles", "Median", "Max"+timed, "Unanswered")
	for _, c := range r.Chains {
		least := "-"
		if c.Count > 0 {
			least = report.Grouped(c.Latency.Min)
		}
		row(c.From, c.To, report.Grouped(c.Count), least, r.spread(c.Latency), report.Grouped(c.Unanswered))
	}
	return s
}

func (r runTables) periodic() Section {
	s, row := tableSection("Periodic tasks", "", "Task", "Released by", "Releases", "Period, cycles"+timed, "Max jitter"+timed, "Median response", "Max"+timed, "Missed deadlines")
	for _, p := range r.Periodic {
		row(p.Task, p.ReleasedBy, report.Grouped(p.Releases), r.timed(p.Nominal), r.timed(p.Jitter.Max), r.spread(p.Response), report.Grouped(p.Missed))
	}
	return s
}

func (r runTables) tasks() Section {
	s, row := tableSection("Tasks", "", "Task", "Priority", "CPU share", "Cycles"+timed, "Runs", "Stack used, bytes", "Stack size", "Median cycles from wake to run", "Max"+timed)
	for _, t := range r.Tasks {
		priority, size := "-", "-"
		if t.Priority != nil {
			priority = strconv.Itoa(*t.Priority)
		}
		if t.StackSize != 0 {
			size = report.Grouped(t.StackSize)
		}
		row(t.Name, priority, percent(t.CPUShare), r.timed(t.Cycles), report.Grouped(t.Runs), report.Grouped(t.StackUsed), size, r.spread(t.WakeLatency))
	}
	return s
}

func (r runTables) interrupts() Section {
	var text string
	if m := r.Masked; m != nil {
		text = fmt.Sprintf("The longest masked section is %s cycles (%s µs), by %s in %s. ", report.Grouped(m.Cycles), report.Micros(m.Cycles, r.ClockHz), m.Task, m.Begin)
	}
	if r.HandlerStack > 0 {
		text += fmt.Sprintf("Handlers used %s bytes of stack.", report.Grouped(r.HandlerStack))
	}
	s, row := tableSection("Interrupts", text, "Handler", "Exception", "Count", "CPU share", "Median latency, cycles", "Max"+timed, "Median duration", "Max"+timed)
	for _, i := range r.Interrupts {
		row(i.Handler, strings.TrimSpace(i.Name+" "+i.Source), report.Grouped(i.Count), percent(i.CPUShare), r.spread(i.Latency), r.spread(i.Duration))
	}
	return s
}

func (r runTables) queues() Section {
	s, row := tableSection("Queues", "", "Queue", "Item size", "Capacity", "Peak depth", "Sends", "Receives", "Failed sends")
	for _, q := range r.Queues {
		row(q.Name, q.ItemSize, q.Capacity, q.PeakDepth, report.Grouped(q.Sends), report.Grouped(q.Receives), report.Grouped(q.FailedSends))
	}
	return s
}

func (r runTables) locks() Section {
	s, row := tableSection("Locks", "", "Lock", "Kind", "Acquired", "Blocked", "Cycles blocked"+timed, "Longest"+timed, "Failed gives")
	for _, l := range r.Locks {
		row(l.Name, l.Kind, report.Grouped(l.Acquired), report.Grouped(l.Blocked), r.timed(l.BlockedTotal), r.timed(l.BlockedLongest), report.Grouped(l.FailedGives))
	}
	return s
}

func (r runTables) operations() Section {
	s, row := tableSection("Operations", "", "Operation", "Kind", "Path", "Size", "Calls", "Min cycles", "Median", "Max"+timed, "Median latency", "Max"+timed)
	for _, o := range r.Operations {
		size := "-"
		if o.ItemSize != nil {
			size = strconv.Itoa(o.Size())
		}
		row(o.Name, o.Kind, o.Path, size, report.Grouped(o.Count), report.Grouped(o.Cycles.Min), r.spread(o.Cycles), r.spread(o.Latency))
	}
	return s
}

func (r runTables) functions() Section {
	s, row := tableSection("Functions", "", "Function", "Cycles"+timed, "Share", "With callees"+timed)
	for _, f := range r.Functions {
		row(f.Name, r.timed(f.Cycles), percent(report.Percent(f.Cycles, r.Cycles)), r.timed(f.Total))
	}
	return s
}

func (r runTables) inputs() Section {
	const mostRows = 200
	var text string
	if len(r.Inputs) > mostRows {
		text = fmt.Sprintf("The first %d of %s; --json lists all.", mostRows, report.Grouped(len(r.Inputs)))
	}
	s, row := tableSection("Inputs", text, "Input", "Delivered")
	for _, in := range r.Inputs[:min(len(r.Inputs), mostRows)] {
		row(in.Name, report.Grouped(in.Delivered))
	}
	return s
}

func (r runTables) accuracy() Section {
	var text string
	if r.FlashWaitCycles > 0 {
		text = fmt.Sprintf("Flash wait states took %s of the cycles outside sleep.", percent(report.Percent(r.FlashWaitCycles, r.Cycles-r.SleepCycles)))
	}
	s, row := tableSection("Accuracy", text, "Part", "Evidence", "What its timing rests on")
	s.Tables[0].prose = true
	if a := r.Accuracy; a != nil {
		for i, basis := range []*report.Basis{&a.Core, &a.Memory, a.Buses} {
			if basis != nil {
				row([]string{"core", "memory", "buses"}[i], cmp.Or(basis.Evidence, "-"), basis.String())
			}
		}
	}
	return s
}
