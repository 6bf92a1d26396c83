package analysis

import (
	"slices"
	"strconv"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
)

// context is a Context with what is being counted for it.
type context struct {
	Context
	selfCycles uint64 // cycles it has run
	svcCycles  uint64 // cycles that SVC handlers have run for it
	// The part of selfCycles in which it was Diverted.
	divertedCycles uint64

	frames  []frame // open calls, innermost last
	regions []frame
	groups  map[groupKey]*group
	// How often it blocked, woke another, and had a hidden call fail. A call's
	// path follows from which of these moved while it was open.
	blocks, wakes, fails uint32

	taskState
	handlerState
	schedule schedule
}

// taskState is the part of a context that only a task uses.
type taskState struct {
	rawName      string   // its first name, before it was made unique
	givenName    string   // the same of a later one, or ""
	entryCalls   []uint32 // in its trampoline, until it has passed one
	isMain       bool     // start-up has gone on as an unknown kernel's task
	hasPriority  bool
	basePriority int
	service      bool
	gone         bool
	runs         uint64

	stackBase, stackTop, stackLow uint32 // base is 0 if unknown
	foreignStack                  bool   // it runs on a stack of the kernel's for now
	usedBefore                    uint32 // on the stacks of its earlier lives
	formerSP, formerTop           uint32 // where it left the stack that it had before

	// Where it was interrupted.
	frame, excReturn, resumeSP uint32
	savedSP                    uint32
	moved                      bool // an SVC may have given it another stack since
	departed                   bool // the kernel has switched it out, and thread mode has not run since
	diversion                  diversion
	// If it was left in thread mode, frame is its SP, leftAt the instruction
	// after the switch, and the call of that will return as the other two say.
	leftAt, switchReturn, switchSP uint32

	wait    wait
	ready   bool // woken at readyAt, and has not run since
	readyAt uint64
	// The call that is taken to have woken it, and may not have got that far yet.
	promisedBy  *context
	promisedIn  uint64
	wakeLatency report.Histogram
	sliceStart  uint64 // selfCycles, when it was switched to
}

// handlerState is the part of a context that only an exception uses.
type handlerState struct {
	pending  bool
	pendedAt uint64
	vector   uint32
	caller   *context // of an SVC
	idleTask *context // the idle task, while the handler plays its part
	// The call kind for its switches, and the vector that gave it its name.
	switching   *callKind
	switchingAt uint32
	// The activation in progress: when it began, selfCycles then, and the entry's length.
	enteredAt, selfAtEntry, entry uint64

	count             uint64
	latency, duration report.Histogram
}

// uniqueName returns name, or name#2 and so on if that is taken.
func uniqueName(name string, taken func(string) bool) string {
	unique := name
	for n := 2; taken(unique); n++ {
		unique = name + "#" + strconv.Itoa(n)
	}
	return unique
}

func (a *Analyzer) newContext(name string) *context {
	unique := uniqueName(name, func(name string) bool {
		return slices.ContainsFunc(a.contexts, func(c *context) bool { return c.Name == name })
	})
	c := &context{Context: Context{ID: len(a.contexts), Name: unique}, groups: map[groupKey]*group{}}
	c.rawName = name
	a.contexts = append(a.contexts, c)
	return c
}

func (a *Analyzer) newTask(name string, handle uint32) *context {
	if len(a.tasks) > MaxTasks {
		return a.tasks[MaxTasks]
	}
	if len(a.tasks) == MaxTasks {
		name, handle = "(other tasks)", 0
		a.limits |= tooManyTasks
	}
	t := a.newContext(name)
	t.Handle, t.stackLow = handle, ^uint32(0)
	a.tasks = append(a.tasks, t)
	return t
}

// handler returns the context of an exception.
func (a *Analyzer) handler(exception int) *context {
	for exception >= len(a.exceptions) {
		a.exceptions = append(a.exceptions, nil)
	}
	if a.exceptions[exception] == nil {
		h := a.newContext(trace.ExceptionName(exception))
		h.Exception = exception
		a.exceptions[exception] = h
	}
	return a.exceptions[exception]
}

// The exceptions that kernels switch tasks in.
const (
	svCall = 11
	pendSV = 14
)

// LowIsUrgent reports whether the kernel's most urgent priority is its lowest number.
func (a *Analyzer) LowIsUrgent() bool { return a.spec.LowIsUrgent }

// urgency orders tasks the same way in every kernel: higher is more urgent.
func (a *Analyzer) urgency(priority int) int {
	if a.spec.LowIsUrgent {
		return -priority
	}
	return priority
}
