// Package diff compares two reports: their operations, handlers, tasks and findings.
package diff

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// Schema is the version of the JSON format.
const Schema = 1

// Diff is how two runs differ.
type Diff struct {
	Schema int `json:"schema"`
	Old    Run `json:"old"`
	New    Run `json:"new"`
	// Notes name differences between the runs that are not the code's own.
	Notes []string `json:"notes,omitempty"`
	// Operations has those of both runs that changed, the largest change
	// first, then those of only one run, then those that did not change.
	Operations []Operation `json:"operations"`
	Handlers   []Row       `json:"handlers,omitempty"`
	Tasks      []Row       `json:"tasks,omitempty"`
	Chains     []Row       `json:"chains,omitempty"`
	Findings   []Row       `json:"findings,omitempty"`
}

// Run is one side as a whole.
type Run struct {
	Firmware string `json:"firmware"`
	Cycles   uint64 `json:"cycles"`
}

// The states of an Operation, in the order in which they are listed.
const (
	Changed = "changed"
	Added   = "added"
	Removed = "removed"
	Same    = "same"
)

// Operation is the calls of one name, kind, path and item size in both runs.
type Operation struct {
	Name     string `json:"name"`
	Kind     string `json:"kind"`
	Path     string `json:"path"`
	ItemSize *int   `json:"item_size,omitempty"`
	State    string `json:"state"`
	// Change is the largest difference, new less old, among the figures of
	// the calls' own cycles; LatencyChange is that of their latency.
	Change        int64  `json:"change"`
	LatencyChange int64  `json:"latency_change"`
	Old           *Calls `json:"old,omitempty"`
	New           *Calls `json:"new,omitempty"`
}

// Calls is an operation in one run.
type Calls struct {
	Count   uint64  `json:"count"`
	Cycles  Figures `json:"cycles"`
	Latency Figures `json:"latency"`
}

// Figures sum up a distribution.
type Figures struct {
	Min    uint64 `json:"min"`
	Median uint64 `json:"median"`
	P99    uint64 `json:"p99"`
	Max    uint64 `json:"max"`
}

// Compare pairs the operations of two reports.
func Compare(before, after *report.Report) *Diff {
	diff := &Diff{
		Schema: Schema, Old: Run{before.Firmware, before.Cycles}, New: Run{after.Firmware, after.Cycles},
		Notes: notes(before, after), Operations: []Operation{},
	}
	type key struct {
		name, kind, path string
		size             int
	}
	index := map[key]int{}
	pair := func(o *report.Operation) *Operation {
		k := key{o.Name, o.Kind, o.Path, o.Size()}
		if _, ok := index[k]; !ok {
			index[k] = len(diff.Operations)
			diff.Operations = append(diff.Operations, Operation{Name: o.Name, Kind: o.Kind, Path: o.Path, ItemSize: o.ItemSize})
		}
		return &diff.Operations[index[k]]
	}
	for _, o := range before.Operations {
		pair(&o).Old = calls(&o)
	}
	for _, o := range after.Operations {
		pair(&o).New = calls(&o)
	}
	for i := range diff.Operations {
		switch o := &diff.Operations[i]; {
		case o.Old == nil:
			o.State = Added
		case o.New == nil:
			o.State = Removed
		case *o.Old == *o.New:
			o.State = Same
		default:
			o.State = Changed
			o.Change, o.LatencyChange = change(o.Old.Cycles, o.New.Cycles), change(o.Old.Latency, o.New.Latency)
		}
	}
	states := []string{Changed, Added, Removed, Same}
	slices.SortStableFunc(diff.Operations, func(a, b Operation) int {
		return cmp.Or(
			slices.Index(states, a.State)-slices.Index(states, b.State),
			cmp.Compare(abs(b.Change), abs(a.Change)),
			cmp.Compare(abs(b.LatencyChange), abs(a.LatencyChange)),
			cmp.Compare(a.Name, b.Name))
	})
	diff.compareApplication(before, after)
	return diff
}

func calls(o *report.Operation) *Calls {
	figures := func(s report.Stats) Figures { return Figures{s.Min, s.Median, s.P99, s.Max} }
	return &Calls{o.Count, figures(o.Cycles), figures(o.Latency)}
}

func change(a, b Figures) int64 {
	return slices.MaxFunc(
		[]int64{int64(b.Max - a.Max), int64(b.Median - a.Median), int64(b.P99 - a.P99), int64(b.Min - a.Min)},
		func(x, y int64) int { return cmp.Compare(abs(x), abs(y)) })
}

func abs(n int64) int64 { return max(n, -n) }

func notes(before, after *report.Report) []string {
	notes := SetupOf(after).ChangesFrom(SetupOf(before))
	for i, r := range []*report.Report{before, after} {
		which := []string{"old", "new"}[i]
		if r.Stop.Code != 0 {
			notes = append(notes, fmt.Sprintf("the %s run did not end well, with exit code %d: %s", which, r.Stop.Code, cmp.Or(r.Stop.Detail, r.Stop.Reason)))
		}
		for _, call := range r.Open {
			longer := func(o report.Operation) bool { return o.Name == call.Name && o.Cycles.Max*2 >= call.Cycles }
			if call.What == report.OpenCall && call.Cycles > r.Cycles/100 && !slices.ContainsFunc(r.Operations, longer) {
				notes = append(notes, fmt.Sprintf("in the %s run, a call of %s had not returned after %d cycles, and is not in the table", which, call.Name, call.Cycles))
			}
		}
	}
	return notes
}

// Setup is what a count depends on besides the firmware's source.
type Setup struct {
	Compiler, CPU, TimingModel, Board string
	ClockHz                           uint64
}

// SetupOf returns the setup of a run.
func SetupOf(r *report.Report) Setup {
	return Setup{r.Compiler, r.CPU, r.TimingModel, r.Board, r.ClockHz}
}

// ChangesFrom returns a sentence for each part that differs from old.
func (s Setup) ChangesFrom(old Setup) []string {
	var changes []string
	compare := func(what, was, is string) {
		if was != is {
			changes = append(changes, fmt.Sprintf("the %s changed from %s to %s", what, cmp.Or(was, "unknown"), cmp.Or(is, "unknown")))
		}
	}
	compare("compiler", old.Compiler, s.Compiler)
	compare("core", old.CPU, s.CPU)
	compare("timing model's version", old.TimingModel, s.TimingModel)
	compare("board", old.Board, s.Board)
	compare("clock", fmt.Sprint(old.ClockHz, " Hz"), fmt.Sprint(s.ClockHz, " Hz"))
	return changes
}
