package analysis

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// limit is a set of the limits that were reached.
type limit uint8

const (
	tooDeep limit = 1 << iota
	tooManyTasks
	tooManyObjects
	tooManyGroups
	tooManyFindings
)

// Summarise fills in all that the analysis knows of a machine that has
// stopped. The run may go on afterwards.
func (a *Analyzer) Summarise(r *report.Report) {
	now := a.machine.Now()
	a.charge(max(now, a.since))
	r.RTOS = a.spec.Name
	if a.kernel == nil && a.switches > 0 {
		r.RTOS = "unknown"
	}
	r.SleepCycles, r.Switches = a.slept, a.switches
	r.Findings = a.Findings()
	r.Operations = a.operations()
	r.Fits = report.FitAll(r.Operations)
	r.Tasks = a.taskRows(now)
	r.Queues, r.Locks = a.objectRows(now)
	r.Interrupts = a.interruptRows(now)
	r.Masked = a.longestMasked(now)
	a.summariseTiming(r, now)
	r.Notes = append(r.Notes, a.notes(r.Operations)...)
}

func (a *Analyzer) operations() []report.Operation {
	type identity struct {
		name, kind string
		path       path
		size       int
	}
	shares := map[identity][]report.Share{}
	for _, c := range a.contexts {
		for _, key := range slices.Sorted(maps.Keys(c.groups)) {
			i, p, size := key.unpack()
			id := identity{a.callKinds[i].name, a.callKinds[i].kind, p, size}
			g := c.groups[key]
			s := report.Share{Task: c.Name, Cycles: g.cycles.Stats(), Latency: g.latency.Stats()}
			s.Count = s.Cycles.Count()
			shares[id] = append(shares[id], s)
		}
	}
	ops := []report.Operation{}
	for _, id := range slices.SortedFunc(maps.Keys(shares), func(x, y identity) int {
		return cmp.Or(cmp.Compare(x.kind, y.kind), cmp.Compare(x.name, y.name), cmp.Compare(x.path, y.path), cmp.Compare(x.size, y.size))
	}) {
		op := report.Operation{Name: id.name, Kind: id.kind, Path: pathNames[id.path], Tasks: shares[id]}
		if id.size >= 0 {
			op.ItemSize = new(id.size)
		}
		var cycles, latency []report.Stats
		for _, s := range op.Tasks {
			op.Count += s.Count
			cycles, latency = append(cycles, s.Cycles), append(latency, s.Latency)
		}
		if op.Cycles, op.Latency = cycles[0], latency[0]; len(op.Tasks) > 1 {
			op.Cycles, op.Latency = report.Merge(cycles...), report.Merge(latency...)
		}
		ops = append(ops, op)
	}
	return ops
}

// stackUsedNow is stackUsed with what the running task has done since it was last interrupted.
func (a *Analyzer) stackUsedNow(t *context) uint32 {
	used := t.stackUsed()
	if low := a.machine.StackLow(); t == a.running && !t.foreignStack && low != 0 && low < t.stackTop {
		used = max(used, t.stackTop-low)
	}
	return used
}

func (a *Analyzer) taskRows(now uint64) []report.Task {
	var rows []report.Task
	for _, t := range a.tasks {
		row := report.Task{
			Name: t.Name, Cycles: t.selfCycles, CPUShare: report.Percent(t.selfCycles, now), Runs: t.runs,
			StackUsed: a.stackUsedNow(t), WakeLatency: t.wakeLatency.Stats(),
		}
		if t.hasPriority {
			row.Priority = new(t.basePriority)
		}
		if t.stackBase != 0 && t.stackBase < t.stackTop {
			row.StackSize = t.stackTop - t.stackBase
		}
		rows = append(rows, row)
	}
	for _, t := range a.neverRan() {
		rows = append(rows, report.Task{Name: t.Name, Priority: new(t.basePriority), StackSize: t.stackTop - min(t.stackBase, t.stackTop)})
	}
	return rows
}

func (a *Analyzer) objectRows(now uint64) (queues []report.Queue, locks []report.Lock) {
	for _, obj := range a.objects {
		switch obj.Kind {
		case "queue":
			q := report.Queue{
				Name: obj.Name, Address: report.Address(obj.Addr), ItemSize: max(obj.itemSize, 0), Capacity: int(obj.limit),
				Sends: obj.puts, Receives: obj.takes, PeakDepth: int(a.peakDepth(obj)), FailedSends: obj.failedPuts,
			}
			queues = append(queues, q)
		case "mutex", "semaphore":
			l := report.Lock{
				Name: obj.Name, Address: report.Address(obj.Addr), Kind: obj.Kind, Acquired: obj.takes, FailedGives: obj.failedPuts,
				Blocked: obj.blocked, BlockedTotal: obj.blockedTotal, BlockedLongest: obj.blockedLongest,
			}
			for _, t := range a.waiting {
				if t.wait.object == obj {
					l.BlockedTotal += now - t.wait.since
					l.BlockedLongest = max(l.BlockedLongest, now-t.wait.since)
				}
			}
			locks = append(locks, l)
		}
	}
	return queues, locks
}

func (a *Analyzer) interruptRows(now uint64) []report.Interrupt {
	var rows []report.Interrupt
	for n, h := range a.exceptions {
		if h != nil && h.count > 0 {
			rows = append(rows, report.Interrupt{
				Exception: n, Name: h.Name, Handler: a.cfg.Image.Describe(a.handlerOf(h)), Count: h.count,
				Latency: h.latency.Stats(), Duration: h.duration.Stats(), CPUShare: report.Percent(h.selfCycles, now),
			})
		}
	}
	return rows
}

func (a *Analyzer) longestMasked(now uint64) *report.Masked {
	masked := a.masks.longest
	// One that is still open counts, but not the start-up of a kernel.
	if open := a.masks.current; a.masks.open && open.who != nil && (a.started || a.kernel == nil) {
		if open.cycles = now - open.start - (a.slept - open.slept); open.cycles > masked.cycles {
			masked, masked.end = open, 0
		}
	}
	if masked.who == nil {
		return nil
	}
	img := a.cfg.Image
	m := &report.Masked{Count: a.masks.sections, Cycles: masked.cycles, At: masked.start, Task: masked.who.Name, Mask: maskNames[masked.mask], Begin: Locate(img, masked.begin)}
	if masked.end != 0 {
		m.End = Locate(img, masked.end)
	}
	if masked.callKind != nil {
		m.Operation = masked.callKind.name
	}
	return m
}

func (a *Analyzer) notes(ops []report.Operation) []string {
	img := a.cfg.Image
	var notes, inlined []string
	for _, op := range a.spec.Ops {
		if !op.Hidden && img.Inlined(op.Symbol) {
			inlined = append(inlined, op.Name)
		}
	}
	for _, name := range a.measured {
		meant, _ := Resolve(img, name)
		open := func(f frame) bool { return meant.Has(f.callKind.name, f.callKind.kind) }
		switch {
		case slices.ContainsFunc(ops, func(op report.Operation) bool { return meant.Has(op.Name, op.Kind) }):
		case slices.ContainsFunc(a.contexts, func(c *context) bool { return slices.ContainsFunc(c.frames, open) }):
			notes = append(notes, name+" was called but had not returned when the run ended")
		default:
			notes = append(notes, "no call of "+name+" ran to its end")
		}
		if Inlined(img, name) && !slices.Contains(inlined, name) {
			inlined = append(inlined, name)
		}
	}
	notes = append(notes, a.doubtNotes()...)
	for _, name := range a.unended {
		notes = append(notes, "the region "+name+" was sometimes left without passing an end, and those passes are not counted")
	}
	if inlined != nil {
		notes = append(notes, "inlined into some or all callers, and not measured there: "+strings.Join(inlined, ", "))
	}
	if a.spec.LinkTime {
		notes = append(notes, "link-time optimisation has inlined some of the kernel's operations, and those are missing; build with USE_LTO=no to measure them all")
	}
	if a.kernel == nil && a.switches > 0 && !a.cfg.NoRTOS {
		notes = append(notes, "the kernel is not one that rtosemu knows, or has no symbols; name its functions with --measure")
	}
	for i, text := range []string{
		fmt.Sprintf("measured calls nested deeper than %d were left out", MaxDepth),
		fmt.Sprintf("tasks after the first %d are counted as one", MaxTasks),
		fmt.Sprintf("queues and locks after the first %d were left out", MaxObjects),
		fmt.Sprintf("calls past %d combinations of operation, path, item size and task were left out", MaxGroups),
		fmt.Sprintf("findings after the first %d were left out", MaxFindings),
	} {
		if a.limits&(1<<i) != 0 {
			notes = append(notes, text)
		}
	}
	return notes
}
