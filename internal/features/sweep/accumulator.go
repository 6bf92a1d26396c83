package sweep

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// accumulator adds results up, whether of single cases or of shards. The sum does
// not depend on their order, and its size not on their number.
type accumulator struct {
	timings, taken             uint64
	interrupt, latency, cycles *Worst
	// groups has the outcomes by how they end, and then by OutputSum.
	groups map[outcomeKey]map[string]*group
}

// outcomeKey is all that tells outcomes apart but their output.
type outcomeKey struct {
	reason, finding, place string
	code                   int
	returned, unexpected   bool
}

type group struct {
	Outcome
	sites map[Site]Site // the keys have only a place
}

func (t *accumulator) add(r *Result) {
	t.timings += r.Timings
	t.taken += r.Taken
	t.interrupt = worse(t.interrupt, r.InterruptLatency)
	t.latency = worse(t.latency, r.Latency)
	t.cycles = worse(t.cycles, r.Cycles)
	if t.groups == nil {
		t.groups = map[outcomeKey]map[string]*group{}
	}
	for _, o := range r.Outcomes {
		end := outcomeKey{o.Reason, o.Finding, o.Place, o.Code, o.Returned, o.Unexpected}
		if t.groups[end] == nil {
			t.groups[end] = map[string]*group{}
		}
		alike := t.groups[end]
		sum := o.OutputSum
		if alike[""] != nil {
			sum = ""
		}
		if alike[sum] == nil {
			alike[sum] = new(group)
		}
		alike[sum].add(o)
		if len(alike) > MaxOutputs || sum == "" && len(alike) > 1 {
			all := new(group)
			for _, g := range alike {
				all.add(g.outcome())
			}
			t.groups[end] = map[string]*group{"": all}
		}
	}
}

func worse(a, b *Worst) *Worst {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	w := *a
	if b.Max > a.Max || b.Max == a.Max && b.Arrival < a.Arrival {
		w = *b
	}
	w.Min = min(a.Min, b.Min)
	return &w
}

func (g *group) add(o Outcome) {
	count, last := g.Count+o.Count, max(g.Last, o.Last)
	if g.Count == 0 || o.First < g.First {
		g.Outcome = o
	}
	g.Count, g.Last = count, last
	if g.sites == nil {
		g.sites = map[Site]Site{}
	}
	for _, s := range o.Sites {
		place := Site{Function: s.Function, File: s.File, Line: s.Line}
		if old, ok := g.sites[place]; ok {
			s.Count, s.First, s.Last = s.Count+old.Count, min(s.First, old.First), max(s.Last, old.Last)
		}
		g.sites[place] = s
	}
}

func (g *group) outcome() Outcome {
	o := g.Outcome
	o.Sites = slices.SortedFunc(maps.Values(g.sites), func(a, b Site) int { return cmp.Compare(a.First, b.First) })
	return o
}

// result judges the outcomes.
func (t *accumulator) result(subject Subject, shard Shard) *Result {
	result := &Result{
		Schema: Schema, Subject: subject, Shard: shard, Timings: t.timings, Taken: t.taken,
		InterruptLatency: t.interrupt, Latency: t.latency, Cycles: t.cycles, Outcomes: []Outcome{},
	}
	// In firmware that runs for ever, a lost wake-up shows only as a call that
	// is still waiting when time is up, although it can return.
	canReturn := subject.Call.Returned || t.latency != nil
	var passed []Outcome
	for _, alike := range t.groups {
		for sum, g := range alike {
			o := g.outcome()
			o.OutputSum = sum
			o.Failed = o.Code != 0 || o.Finding != "" || o.Unexpected || canReturn && !o.Returned && o.Reason == report.StopFor
			if o.Failed {
				result.Outcomes = append(result.Outcomes, o)
				result.Failed += o.Count
			} else {
				passed = append(passed, o)
			}
		}
	}
	byArrival := func(a, b Outcome) int { return cmp.Compare(a.First, b.First) }
	slices.SortFunc(result.Outcomes, byArrival)
	slices.SortFunc(passed, byArrival)
	result.Outcomes = append(result.Outcomes, passed...)
	return result
}
