package budget

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
)

// measure finds the rule's figures in a report. There is always at least one
// check: a failed one if nothing matches. img, for suggestions, may be nil.
func (r *rule) measure(run *report.Report, img *image.Image) []Check {
	switch {
	case r.Operation != "":
		return r.operations(run, img)
	case r.Interrupt != "":
		return []Check{r.interrupt(run)}
	case r.From != "":
		return []Check{r.chain(run)}
	case r.Queue != "", r.Lock != "":
		return r.objects(run)
	case r.Task != "":
		return r.tasks(run)
	}
	return []Check{r.wholeRun(run)}
}

func place(p report.Place) string {
	name := cmp.Or(p.Function, p.Address.String())
	if p.File == "" {
		return name
	}
	return report.Source(p.File, p.Line) + " in " + name
}

func (r *rule) newCheck(subject string) Check {
	name := subject + " " + r.Metric
	if r.Percentile != 0 {
		name += " p" + Number(r.Percentile)
	}
	if r.sweep != "" {
		name += ", sweeping " + exceptionName(r.sweep)
	}
	// The name must come back the same from the baseline file.
	return Check{Name: strings.ToValidUTF8(name, "?"), Line: r.line, Unit: r.unit(), Passed: true, rule: r, itemSize: -1}
}

// label names a set of calls.
func label(name, kind, path string, size int, task string) string {
	var parts []string
	if kind != "" && kind != name && kind != report.KindFunction && kind != report.KindRegion {
		parts = append(parts, kind)
	}
	if path != "" {
		parts = append(parts, path)
	}
	if size >= 0 {
		parts = append(parts, fmt.Sprintf("%d bytes", size))
	}
	if task != "" {
		parts = append(parts, "in "+task)
	}
	if parts == nil {
		return name
	}
	return name + " (" + strings.Join(parts, ", ") + ")"
}

func (r *rule) operations(run *report.Report, img *image.Image) []Check {
	matched, why := r.match(run, img)
	wanted := -1
	if r.ItemSize != nil {
		wanted = *r.ItemSize
	}
	var checks []Check
	var groups [][]report.Operation
	var together uint64
	add := func(name string, size int, group ...report.Operation) {
		c := r.calls(name, size, group...)
		checks, groups, together = append(checks, c), append(groups, group), together+c.Count
	}
	switch {
	case matched == nil:
		c := r.newCheck(label(r.Operation, "", r.Path, wanted, r.Task))
		c.fail("no call matches: %s", why)
		checks = []Check{c}
	case r.Percentile == 0:
		for _, o := range matched {
			add(label(o.Name, o.Kind, o.Path, o.Size(), r.Task), o.Size(), o)
		}
	default:
		bySize := r.bySize(matched, wanted)
		for _, size := range slices.Sorted(maps.Keys(bySize)) {
			add(label(r.Operation, "", r.Path, size, r.Task), size, bySize[size]...)
		}
	}
	for i := range checks {
		checks[i].together = together
	}
	meant, _ := analysis.Resolve(img, r.Operation)
	return append(checks, r.openCalls(run, meant, checks, groups)...)
}

// bySize groups the calls that share a limit, as a percentile is of them all.
func (r *rule) bySize(matched []report.Operation, wanted int) map[int][]report.Operation {
	groups := map[int][]report.Operation{}
	for _, o := range matched {
		size := wanted
		if r.max != nil && r.max.UsesSize || r.tolerance != nil && r.tolerance.UsesSize {
			size = o.Size()
		}
		groups[size] = append(groups[size], o)
	}
	return groups
}

// calls makes one check of the calls of some operations.
func (r *rule) calls(name string, size int, operations ...report.Operation) Check {
	check := r.newCheck(name)
	check.itemSize = size
	var all []report.Stats
	for _, o := range operations {
		if o.Kind != report.KindRegion && o.Kind != report.KindSwitch {
			check.functions = append(check.functions, o.Name)
		}
		if r.Metric == metricCycles {
			all = append(all, o.Cycles)
		} else {
			all = append(all, o.Latency)
		}
	}
	bin := check.setStats(report.Merge(all...))
	for i, s := range all {
		if slices.ContainsFunc(s.Histogram, func(b report.Bin) bool { return b.Value == bin.Value && b.At == bin.At }) {
			check.sample = &blame.Sample{Start: bin.At, Length: bin.Value, Call: operations[i].Name, Own: r.Metric == metricCycles}
		}
	}
	return check
}

// match returns the operations that the rule selects, narrowed to its task, or
// else which of its keys selected none.
func (r *rule) match(run *report.Report, img *image.Image) (matched []report.Operation, why string) {
	meant, _ := analysis.Resolve(img, r.Operation)
	matched = slices.DeleteFunc(slices.Clone(run.Operations), func(o report.Operation) bool {
		return o.Kind != r.Operation && !meant.Has(o.Name, o.Kind)
	})
	if len(matched) == 0 {
		return nil, r.unknownOperation(run, img)
	}
	var paths, sizes, tasks []string
	matched = slices.DeleteFunc(matched, func(o report.Operation) bool {
		paths = append(paths, o.Path)
		return r.Path != "" && o.Path != r.Path
	})
	if len(matched) == 0 {
		return nil, fmt.Sprintf("none took the path %s; they took %s", r.Path, list(paths))
	}
	matched = slices.DeleteFunc(matched, func(o report.Operation) bool {
		if o.ItemSize != nil {
			sizes = append(sizes, fmt.Sprint(o.Size()))
		}
		return r.ItemSize != nil && o.Size() != *r.ItemSize
	})
	if len(matched) == 0 {
		return nil, fmt.Sprintf("none has the item size %d; the sizes seen are: %s", *r.ItemSize, list(sizes))
	}
	if r.Task == "" {
		return matched, ""
	}
	var narrowed []report.Operation
	for _, o := range matched {
		var cycles, latency []report.Stats
		for _, share := range o.Tasks {
			if tasks = append(tasks, share.Task); r.coversTask(share.Task) {
				cycles, latency = append(cycles, share.Cycles), append(latency, share.Latency)
			}
		}
		if cycles != nil {
			o.Cycles, o.Latency = report.Merge(cycles...), report.Merge(latency...)
			narrowed = append(narrowed, o)
		}
	}
	return narrowed, fmt.Sprintf("task %q made none; %s", r.Task, suggest(r.Task, "those that did", tasks))
}

func (r *rule) unknownOperation(run *report.Report, img *image.Image) string {
	var names []string
	for _, o := range run.Operations {
		names = append(names, o.Name)
		if o.Kind != report.KindFunction && o.Kind != report.KindRegion {
			names = append(names, o.Kind)
		}
	}
	if img != nil {
		var known []string
		for _, region := range img.Regions {
			known = append(known, region.Name)
		}
		switch {
		case analysis.Inlined(img, r.Operation):
			return fmt.Sprintf("%s was inlined; declare it noinline, or mark it as a region", r.Operation)
		case analysis.IsFunction(img, r.Operation) || slices.Contains(known, r.Operation):
			return fmt.Sprintf("%s is in the firmware, but no call of it finished in this run", r.Operation)
		}
		for _, s := range img.Symbols() {
			if s.Func {
				known = append(known, s.Name)
			}
		}
		if near := textfile.Nearest(r.Operation, append(slices.Clone(names), known...)); near != "" {
			names = []string{near}
		}
	}
	return fmt.Sprintf("the run has no kind, function or region %q; %s", r.Operation, suggest(r.Operation, "it has", names))
}

func suggest(name, intro string, choices []string) string {
	if near := textfile.Nearest(name, choices); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return intro + ": " + list(choices)
}

// list joins the first few distinct names.
func list(names []string) string {
	var distinct []string
	for _, name := range names {
		if slices.Contains(distinct, name) {
			continue
		}
		if len(distinct) == 12 {
			distinct = append(distinct, "...")
			break
		}
		distinct = append(distinct, name)
	}
	return cmp.Or(strings.Join(distinct, ", "), "none")
}
