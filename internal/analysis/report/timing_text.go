package report

import (
	"fmt"
	"slices"
)

// writeTiming writes the tables of Timing.
func (r *Report) writeTiming(b *text) {
	both := func(cycles uint64) []string { return []string{Grouped(cycles), Micros(cycles, r.ClockHz)} }
	t := NewTable("periodic task", "released by", ">releases", ">period", ">us", ">jitter", ">us", ">response max", ">us", ">missed deadlines")
	b.rows(t, len(r.Periodic), func(i int) []string {
		p := r.Periodic[i]
		return slices.Concat([]string{p.Task, p.ReleasedBy, Grouped(p.Releases)}, both(p.Nominal), both(p.Jitter.Max), both(p.Response.Max), []string{Grouped(p.Missed)})
	})
	t = NewTable("from", "to", ">count", ">cycles min", ">median", ">max", ">us", ">unanswered")
	b.rows(t, len(r.Chains), func(i int) []string {
		c := r.Chains[i]
		return slices.Concat([]string{c.From, c.To, Grouped(c.Count), Grouped(c.Latency.Min), Grouped(c.Latency.Median)}, both(c.Latency.Max), []string{Grouped(c.Unanswered)})
	})
	b.rows(NewTable("input", ">delivered"), len(r.Inputs), func(i int) []string {
		return []string{r.Inputs[i].Name, Grouped(r.Inputs[i].Delivered)}
	})
	t = NewTable("function", ">cycles", ">us", ">share", ">with callees")
	for _, f := range r.Functions {
		t.Add(slices.Concat([]string{f.Name}, both(f.Cycles), []string{percent(Percent(f.Cycles, r.Cycles)), Grouped(f.Total)})...)
	}
	b.WriteString(t.String())
}

// loadLine sums up the use of the core.
func (r *Report) loadLine() string {
	line := "CPU load " + percent(r.CPULoad)
	if r.HandlerStack > 0 {
		line += fmt.Sprintf("; handlers used %s bytes of stack", Grouped(r.HandlerStack))
	}
	return line
}
