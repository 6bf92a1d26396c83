package rtos

import (
	"slices"
	"strings"
)

// taskLayout says how to read a task's control block. Any part may be left out.
type taskLayout struct {
	name                           name
	unnamed                        string // what the kernel calls a task that has no name
	entry                          Field
	stackBase, stackSize, stackTop Field // the size in bytes, or else the top
	savedSP                        Field
	priority, basePriority         Field
	status                         func(m Memory, task uint32) status
	idle, service                  match
	// complete, if not nil, adds to a Task what no field holds.
	complete func(m Memory, task uint32, t *Task)
	// all lists at least the tasks that are ready to run.
	all func(m Memory) []uint32
	// fit is called once, if the layout is assumed, with the first task to run.
	// It may move fields to where the kernel's configuration has put them.
	// It reports false if it finds no place for them.
	fit func(m Memory, task uint32, layout *taskLayout) bool
}

type status uint8

const (
	runnable status = iota
	waits
	waitsForever
	gone
	moving // the kernel is in the middle of changing it
)

// waitsUnless is the status of a task that waits, with a timeout or without.
func waitsUnless(timed bool) status {
	if timed {
		return waits
	}
	return waitsForever
}

// match picks out some of the kernel's own tasks, in any of three ways.
type match struct {
	names    []string
	blocks   []uint32 // the addresses of their control blocks
	pointers []Field  // variables that point to those
}

func (x *match) has(m Memory, task uint32, name string) bool {
	return slices.Contains(x.names, name) || slices.Contains(x.blocks, task) ||
		slices.ContainsFunc(x.pointers, func(f Field) bool { return f.Read(m, 0) == task })
}

// linked lists tasks that are chained from a variable.
func linked(first, next Field) func(Memory) []uint32 {
	return func(m Memory) []uint32 { return chain(m, first.Read(m, 0), next) }
}

// Task is what is fixed about a task.
type Task struct {
	Name  string
	Entry uint32 // its function, if the kernel records that
	// StackTop is 0 if the kernel does not record it.
	StackBase, StackTop uint32
	Idle                bool
	Service             bool // the kernel's own, and normally waiting
	Main                bool // start-up goes on as this task
}

// State is what changes about a task.
type State struct {
	Priority, BasePriority int
	BaseUnknown            bool // the kernel keeps only Priority, which may be inherited
	SavedSP                uint32
	Waiting                bool
	Forever                bool // Waiting, with no timeout
	Gone                   bool
	Moving                 bool // the kernel was interrupted as it changed the three above
}

// Task reads what does not change about the task with this control block.
func (k *Kernel) Task(m Memory, handle uint32) Task {
	l := &k.tasks
	t := Task{
		Name: strings.TrimPrefix(l.name.read(m, handle), l.unnamed), Entry: l.entry.Read(m, handle) &^ 1,
		StackBase: l.stackBase.Read(m, handle), StackTop: l.stackTop.Read(m, handle),
	}
	if size := l.stackSize.Read(m, handle); size != 0 && t.StackBase != 0 {
		t.StackTop = t.StackBase + size
	}
	t.Idle, t.Service = l.idle.has(m, handle, t.Name), l.service.has(m, handle, t.Name)
	if l.complete != nil {
		l.complete(m, handle, &t)
	}
	return t
}

// State reads what does.
func (k *Kernel) State(m Memory, handle uint32) State {
	l := &k.tasks
	s := State{Priority: int(int32(l.priority.Read(m, handle))), SavedSP: l.savedSP.Read(m, handle)}
	if s.BasePriority, s.BaseUnknown = s.Priority, !l.basePriority.Exists(); !s.BaseUnknown {
		s.BasePriority = int(int32(l.basePriority.Read(m, handle)))
	}
	if l.status != nil {
		status := l.status(m, handle)
		s.Waiting, s.Forever = status == waits || status == waitsForever, status == waitsForever
		s.Gone, s.Moving = status == gone, status == moving
	}
	return s
}

// Ready lists at least the tasks that are ready to run.
func (k *Kernel) Ready(m Memory) []uint32 {
	if k.tasks.all == nil {
		return nil
	}
	return k.tasks.all(m)
}

// Check compares an assumed layout with the first task, which is about to run,
// and gives it up if they disagree.
func (k *Kernel) Check(m Memory, handle uint32) {
	if !k.Assumed || k.checked {
		return
	}
	k.checked = true
	if k.tasks.fit != nil && !k.tasks.fit(m, handle, &k.tasks) || !k.fits(m, handle) {
		k.Misfit, k.tasks = true, taskLayout{}
	}
}

func (k *Kernel) fits(m Memory, handle uint32) bool {
	const largestStack, mostPriorities = 1 << 20, 256
	t, s := k.Task(m, handle), k.State(m, handle)
	_, onStack := m.Word(t.StackBase)
	if t.StackTop != 0 {
		onStack = onStack && t.StackTop-t.StackBase <= largestStack && (s.SavedSP == 0 || s.SavedSP-t.StackBase <= t.StackTop-t.StackBase)
	}
	onStack = onStack || t.StackBase == 0 && t.StackTop == 0
	return onStack && printable(t.Name) && !s.Waiting && !s.Gone && !s.Moving &&
		max(s.Priority, -s.Priority, s.BasePriority, -s.BasePriority) <= mostPriorities
}
