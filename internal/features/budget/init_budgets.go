package budget

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/formula"
	"github.com/rtosemu/rtosemu/internal/image"
)

// initialRules lists what a first budget file guards: the kernel's operations,
// and the application's handlers and tasks.
func initialRules(run *report.Report) []Rule {
	var rules []Rule
	// One budget covers a kind's functions, so that it outlives a change of API.
	for _, o := range run.Operations {
		name := o.Kind
		if o.Kind == report.KindFunction || o.Kind == report.KindRegion {
			name = o.Name
		}
		rules = append(rules, Rule{Operation: name, Path: o.Path, ItemSize: o.ItemSize})
	}
	for _, c := range run.Chains {
		rules = append(rules, Rule{From: c.From, To: c.To})
	}
	for _, in := range run.Interrupts {
		if in.Exception >= 15 { // SysTick and the IRQs; the rest are raised by software
			rules = append(rules, Rule{Interrupt: in.Name}, Rule{Interrupt: in.Name, Metric: metricDuration})
		}
	}
	rules = append(rules, Rule{Metric: metricMasked})
	if run.Stop.Reason != report.StopFor {
		rules = append(rules, Rule{Metric: metricCycles})
	}
	for i, t := range run.Tasks {
		if slices.ContainsFunc(run.Tasks[:i], func(first report.Task) bool { return report.SameTask(t.Name, first.Name) }) {
			continue
		}
		rules = append(rules, Rule{Task: t.Name, Metric: metricStack})
		if !t.Idle { // whose share grows as the rest gets faster
			rules = append(rules, Rule{Task: t.Name, Metric: metricCPU}, Rule{Task: t.Name, Metric: metricGap})
		}
	}
	return rules
}

// Shares and gaps move a little with every change elsewhere, even a gain.
var initialTolerances = map[string]string{metricCPU: `"2%"`, metricGap: `"25%"`}

// holdOff returns how much longer an interrupt may wait by mere chance: if it
// meets the longest masked section, or the longest of the other handlers. Those
// have budgets of their own.
func holdOff(run *report.Report, name string) (cycles uint64) {
	const entryAndReturn = 32
	for _, in := range run.Interrupts {
		if in.Name != name {
			cycles = max(cycles, in.Duration.Max+entryAndReturn)
		}
	}
	if run.Masked != nil {
		cycles += run.Masked.Cycles
	}
	return cycles
}

// initialBudgets returns the [[budget]] tables of a first file.
func initialBudgets(run *report.Report, img *image.Image) string {
	var tables []string
	for _, r := range initialRules(run) {
		if table := initialBudget(r, run, img); !slices.Contains(tables, table) {
			tables = append(tables, table)
		}
	}
	return strings.Join(tables, "")
}

// initialBudget returns the table for a rule, or "" if the run has nothing of it.
func initialBudget(keys Rule, run *report.Report, img *image.Image) string {
	r := &rule{Rule: keys}
	if _, err := r.compile(); err != nil {
		return "" // the firmware gave the subject an empty name
	}
	worst, fewest, inlined := 0.0, uint64(math.MaxUint64), false
	for _, c := range r.measure(run, img) {
		if r.judge(&c, run); !c.Passed {
			return ""
		}
		worst, fewest, inlined = max(worst, c.Value), min(fewest, c.counted()), inlined || c.inlined(img) != nil
	}
	if worst == 0 {
		return ""
	}
	tolerance := initialTolerances[r.Metric]
	if r.Interrupt != "" && r.Metric == metricLatency {
		chance := holdOff(run, r.Interrupt)
		worst, tolerance = worst+float64(chance), fmt.Sprint(chance)
	}
	var table strings.Builder
	table.WriteString("\n[[budget]]\n")
	for _, kv := range [][2]string{
		{"operation", keys.Operation}, {"path", keys.Path}, {"from", keys.From}, {"to", keys.To},
		{"interrupt", keys.Interrupt}, {"task", keys.Task}, {"metric", keys.Metric},
	} {
		if kv[1] != "" {
			fmt.Fprintf(&table, "%s = %s\n", kv[0], quote(kv[1]))
		}
	}
	if keys.ItemSize != nil {
		fmt.Fprintf(&table, "item_size = %d\n", *keys.ItemSize)
	}
	if r.unit() == formula.Percent {
		fmt.Fprintf(&table, "max = \"%s%%\"\n", Number(min(math.Ceil(worst*125)/100, 100)))
	} else {
		fmt.Fprintf(&table, "max = %s\n", Number(math.Ceil(worst*1.25)))
	}
	if tolerance != "" {
		fmt.Fprintf(&table, "tolerance = %s\n", tolerance)
	}
	// One budget of a subject is enough to count it.
	if counts := r.Operation != "" || r.From != "" || r.Metric == metricDuration || r.Metric == metricCPU; counts && fewest >= 4 {
		fmt.Fprintf(&table, "min_count = %d\n", fewest*3/4)
	}
	if inlined {
		table.WriteString("allow_inlined = true # some of its calls were inlined, and are not measured\n")
	}
	return table.String()
}

// stuck says why a run is not one to make a gate of, or returns "".
func stuck(run *report.Report, findings []report.Finding) string {
	for _, f := range findings {
		switch f.Kind {
		case report.FoundStuck, report.FoundPolling, report.FoundWaitsForever:
			return "the firmware is stuck: " + f.Message
		case report.FoundReset:
			if f.Count > 1 {
				return "the firmware keeps starting again: " + f.Message
			}
		}
	}
	for _, o := range run.Open {
		if run.Stop.Reason != report.StopFor || o.Latency < run.Cycles/2 {
			continue
		}
		hasReturned := func(op report.Operation) bool { return sameCall(&op, &o) && op.Latency.Max < o.Latency/10 }
		isInterrupt := strings.HasPrefix(o.Name, "IRQ") || o.Name == "SysTick"
		var what string
		switch {
		case o.What == report.OpenWake:
			what = "task %s has been ready to run"
		case o.What == report.OpenPending && !o.Disabled && isInterrupt:
			what = "%s has been pending"
		case o.What == report.OpenHandler && isInterrupt:
			what = "the handler of %s has been running"
		case o.What == report.OpenCall && o.Cycles >= run.Cycles/2 && slices.ContainsFunc(run.Operations, hasReturned):
			what = "a call of %s has been running"
		default:
			continue
		}
		return fmt.Sprintf("the firmware is stuck: "+what+" since cycle %d, which is most of the run", o.Name, o.Start)
	}
	return ""
}
