package record

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
)

// Filter chooses records. The zero value passes all but instructions.
type Filter struct {
	From uint64
	To   uint64 // the last cycle that passes; 0 for no limit
	// Tasks are names of tasks and handlers, in any letter case; none is all.
	Tasks []string
	// Instructions adds a record for every instruction.
	Instructions bool

	chosen     uint32   // a bit for each Kind; 0 is all
	operations []string // kinds of operation chosen without the whole group
}

// Choose narrows the filter to kinds of record, groups of them, and kinds of
// operation such as "queue.send".
func (f *Filter) Choose(names []string) error {
	for _, given := range names {
		name := strings.ToLower(strings.TrimSpace(given))
		var set uint32
		for k, n := range kindNames[:Activity] {
			if name != "" && slices.ContainsFunc(n[:], func(s string) bool { return s != "" && (s == name || s+"s" == name) }) {
				set |= 1 << k
			}
		}
		switch {
		case set != 0:
			f.chosen |= set
		case strings.Contains(name, ".") || name == "function" || name == "region":
			f.operations = append(f.operations, name)
		default:
			return fmt.Errorf("there is no kind of event %q; choose from %s, or a kind of operation such as queue.send", given, strings.Join(KindNames(), ", "))
		}
	}
	if f.chosen>>Instruction&1 != 0 {
		f.Instructions = true
	}
	return nil
}

// KindNames lists the groups of records, and the kinds that are in none.
func KindNames() []string {
	var names []string
	for _, n := range kindNames[:Activity] {
		if n[1] != "" {
			n[0] = n[1]
		}
		names = append(names, n[0])
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Operations returns the kinds of operation that were chosen by name.
func (f *Filter) Operations() []string { return f.operations }

// Wants reports whether all records of a kind can pass.
func (f *Filter) Wants(k Kind) bool {
	switch k {
	case Instruction:
		return f.Instructions
	case Activity:
		return true // the tracks that everything else is drawn on
	}
	return f.chosen == 0 && f.operations == nil || f.chosen>>k&1 != 0
}

func (f *Filter) passes(r *Record) bool {
	if !f.Wants(r.Kind) && (r.Call == nil || !slices.Contains(f.operations, r.Call.Kind)) {
		return false
	}
	return f.Tasks == nil || f.names(r.Context) || r.Kind != Activity && f.names(r.Other)
}

func (f *Filter) names(c *analysis.Context) bool {
	return c != nil && slices.ContainsFunc(f.Tasks, func(name string) bool { return strings.EqualFold(name, c.Name) })
}

func (f *Filter) over(cycle uint64) bool { return f.To != 0 && cycle > f.To }
