package diff

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// Row is one handler, task, chain or finding in both runs.
type Row struct {
	Name    string   `json:"name"`
	State   string   `json:"state"`
	Figures []Figure `json:"figures"`
}

// Figure is one number about a Row. A side that lacks the row has 0.
type Figure struct {
	Name string  `json:"name"`
	Old  float64 `json:"old"`
	New  float64 `json:"new"`
}

// side is a row in one run: its key, the name to show, and a value for each column.
type side struct {
	key, name string
	values    []float64
}

// pairRows compares what rows gives of two reports, in the order of Diff.Operations' states.
func pairRows(before, after *report.Report, columns []string, rows func(*report.Report) []side) []Row {
	var all []Row
	index := map[string]int{}
	for i, r := range []*report.Report{before, after} {
		for _, s := range rows(r) {
			if _, ok := index[s.key]; !ok {
				index[s.key] = len(all)
				all = append(all, Row{State: []string{Removed, Added}[i], Figures: make([]Figure, len(columns))})
			}
			row := &all[index[s.key]]
			for n, value := range s.values {
				if f := &row.Figures[n]; i == 0 {
					f.Name, f.Old = columns[n], f.Old+value
				} else {
					f.Name, f.New = columns[n], f.New+value
				}
			}
			if row.Name = s.name; i == 1 && row.State != Added {
				if row.State = Same; slices.ContainsFunc(row.Figures, func(f Figure) bool { return f.Old != f.New }) {
					row.State = Changed
				}
			}
		}
	}
	states := []string{Changed, Added, Removed, Same}
	slices.SortStableFunc(all, func(a, b Row) int { return slices.Index(states, a.State) - slices.Index(states, b.State) })
	return all
}

func (d *Diff) compareApplication(before, after *report.Report) {
	d.Handlers = pairRows(before, after, []string{"max duration", "max latency", "cpu %", "count"}, func(r *report.Report) (rows []side) {
		for _, in := range r.Interrupts {
			rows = append(rows, side{in.Name, in.Name + " " + in.Handler, []float64{float64(in.Duration.Max), float64(in.Latency.Max), in.CPUShare, float64(in.Count)}})
		}
		return rows
	})
	d.Tasks = pairRows(before, after, []string{"cycles", "cpu %", "stack", "max wake latency", "runs"}, func(r *report.Report) (rows []side) {
		for _, t := range r.Tasks {
			rows = append(rows, side{t.Name, t.Name, []float64{float64(t.Cycles), t.CPUShare, float64(t.StackUsed), float64(t.WakeLatency.Max), float64(t.Runs)}})
		}
		return rows
	})
	d.Chains = pairRows(before, after, []string{"median", "max", "count", "unanswered"}, func(r *report.Report) (rows []side) {
		for _, c := range r.Chains {
			name := report.ChainName(c.From, c.To)
			rows = append(rows, side{name, name, []float64{float64(c.Latency.Median), float64(c.Latency.Max), float64(c.Count), float64(c.Unanswered)}})
		}
		return rows
	})
	// A finding's message has figures in it, so it is known by whom and what it concerns.
	d.Findings = pairRows(before, after, []string{"count"}, func(r *report.Report) (rows []side) {
		for _, f := range r.Findings {
			key := strings.Join([]string{f.Kind, f.Task, f.Object}, "\x00")
			rows = append(rows, side{key, fmt.Sprintf("%s: %s", f.Kind, f.Message), []float64{float64(cmp.Or(f.Count, 1))}})
		}
		return rows
	})
}
