package budget

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
)

// unfinished is a sample that was still being taken when the run ended.
type unfinished struct {
	what          string // "the call"
	start, length uint64
}

// stillOpen offers the check a sample that has not ended. The longest is kept.
func (c *Check) stillOpen(what string, start, length uint64) {
	if length > c.open.length {
		c.open = unfinished{what, start, length}
	}
}

// watch offers the check the run's open items of one sort and name.
func (c *Check) watch(run *report.Report, sort, name, what string) {
	for _, o := range run.Open {
		// Firmware that is about to exit may rightly have turned an interrupt off.
		if o.What != sort || o.Name != name || o.Disabled && run.Stop.Reason != report.StopFor {
			continue
		}
		if sort == report.OpenHandler {
			c.stillOpen(what, o.Start, o.Cycles)
		} else {
			c.stillOpen(what, o.Start, o.Latency)
		}
	}
}

// countOpen makes an open sample the check's figure, if it is already longer
// than every one that ended. Even a percentile does not hide it then, as all
// that should have followed it is missing.
func (c *Check) countOpen(run *report.Report) {
	length := float64(c.open.length)
	if length <= c.Max {
		return
	}
	if c.Count == 0 {
		c.Count, c.Min = 1, length
	}
	c.Value, c.Max, c.Open, c.irq = length, length, true, ""
	c.Details = []string{fmt.Sprintf("%s, from cycle %d, was still open when the run ended", c.open.what, c.open.start)}
	// Where the core was at the end says most about a hang.
	const shown = 10_000
	end := min(c.open.length, shown, run.Cycles)
	c.sample = &blame.Sample{Start: run.Cycles - end, Length: end}
}

// openCalls offers each open call that the rule selects to the check of the
// calls that it is most like. It returns checks of their own for the others
// that are over the limit. groups are the operations behind each check.
func (r *rule) openCalls(run *report.Report, meant *analysis.Meaning, checks []Check, groups [][]report.Operation) (extra []Check) {
	for _, call := range run.Open {
		if call.What != report.OpenCall || call.Kind != r.Operation && !meant.Has(call.Name, call.Kind) ||
			r.ItemSize != nil && call.Size() != *r.ItemSize || r.Task != "" && !r.coversTask(call.Task) {
			continue
		}
		length := call.Cycles
		if r.Metric != metricCycles {
			length = call.Latency
		}
		path, ordinary := r.likelyPath(run, &call, length)
		if ordinary || r.Path != "" && r.Path != path || r.Metric == metricInterrupt {
			continue
		}
		what := fmt.Sprintf("the call of %s in %s", call.Name, call.Task)
		i := slices.IndexFunc(groups, func(group []report.Operation) bool {
			return slices.ContainsFunc(group, func(o report.Operation) bool { return sameCall(&o, &call) && o.Path == path })
		})
		if i >= 0 {
			checks[i].stillOpen(what, call.Start, length)
			continue
		}
		c := r.newCheck(label(call.Name, call.Kind, path, call.Size(), r.Task))
		c.itemSize, c.occurrences = call.Size(), r.MinCount // the others answer for the count
		c.stillOpen(what, call.Start, length)
		trial := c
		if r.judge(&trial, run); trial.Limit != nil && trial.Value > *trial.Limit {
			extra = append(extra, c)
		}
	}
	return extra
}

func sameCall(o *report.Operation, call *report.Open) bool {
	return o.Name == call.Name && o.Kind == call.Kind && o.Size() == call.Size()
}

// likelyPath returns the path to count an open call under. Until it blocks, a
// call may yet take a slower path than it has so far; it is ordinary if no
// longer than finished calls on such a path.
func (r *rule) likelyPath(run *report.Report, call *report.Open, length uint64) (path string, ordinary bool) {
	if call.Path == report.PathBlocked {
		return call.Path, false
	}
	var slowest uint64
	seen := false
	for _, o := range run.Operations {
		longest := o.Cycles.Max
		if r.Metric != metricCycles {
			longest = o.Latency.Max
		}
		switch {
		case !sameCall(&o, call), o.Path == report.PathFast && call.Path != o.Path:
		case o.Path == call.Path:
			seen = true
		case longest >= slowest:
			slowest, path = longest, o.Path
		}
	}
	if seen {
		path = call.Path
	}
	return cmp.Or(path, call.Path), length <= slowest
}
