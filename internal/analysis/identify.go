package analysis

import (
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

// This file says which task thread mode goes on in, after an exception or a
// change of stack. A known kernel is asked; without one, the stack tells.

// trampolineSlack is how far below a task's exception frame a handler may make
// it go on. The next stack ends further down, below the task's saved registers.
const trampolineSlack = 16

func (a *Analyzer) currentHandle() uint32 {
	handle, _ := a.machine.Word(a.spec.Current)
	return handle
}

// identify returns the task that a return to thread mode resumes.
func (a *Analyzer) identify(event *trace.Event) *context {
	t := a.thread
	a.followDiversion(t, event)
	same := t.resumeSP == event.SP&^7
	if a.kernel == nil {
		if same {
			return t
		}
		return a.resumedByStack(event)
	}
	switch handle := a.currentHandle(); {
	case handle == 0 || event.LR&onProcessStack == 0:
		return a.tasks[0]
	case handle == t.Handle && !t.gone && (t.moved || same):
		return t
	case same && !a.started: // the kernel is still being set up
		a.adoptMain(handle)
		return t
	default:
		a.adoptSuspendedMain()
		return a.kernelTask(handle, event.SP, event.PC, event.Cycle)
	}
}

// resumedByStack finds an unknown kernel's task by the frame that it left.
func (a *Analyzer) resumedByStack(event *trace.Event) *context {
	if t := a.suspendedAt(event.SP); t != nil {
		return t
	}
	if a.thread.frame-event.SP <= trampolineSlack {
		return a.thread
	}
	// A return from an exception can be to any instruction, so only a symbol tells a first one.
	s, named := a.cfg.Image.At(event.PC)
	if t := a.stackOwner(event.SP); t != nil && (named && s.Addr != event.PC || !named && t != a.tasks[0]) {
		return t
	}
	return a.bornTask(a.machine.Registers(), event.Cycle)
}

// identifyMoved returns the task that runs after a change of stack in thread
// mode. Most are no switch: start-up, alloca, longjmp, a system call's own stack.
func (a *Analyzer) identifyMoved(event *trace.Event) *context {
	if a.kernel == nil {
		return a.movedByStack(event)
	}
	handle := a.currentHandle()
	if handle == 0 || handle == a.thread.Handle || event.V[2] == 0 {
		return a.thread
	}
	if t := a.byHandle[handle]; t != nil && !t.gone && t.resumeSP == event.SP&^7 && a.thread.Handle != 0 {
		return t
	}
	if !a.started && !near(event.SP, a.kernel.State(a.machine, handle).SavedSP) {
		return a.thread // the kernel's variables are from before a reset
	}
	a.adoptSuspendedMain()
	pc, top := event.PC, event.SP
	if regs, ok := a.lookahead(); ok {
		pc, top = regs[15], regs[13]
	}
	t := a.kernelTask(handle, event.SP, pc, event.Cycle)
	if t.stackTop == 0 {
		t.stackTop = top
	}
	return t
}

func (a *Analyzer) movedByStack(event *trace.Event) *context {
	regs, ok := a.lookahead()
	// A boot loader enters a program as a kernel does a task, but sets MSP.
	newProgram := event.V[3] != 0 && event.V[2] == 0
	if t := a.suspendedAt(regs[13]); ok && t != nil && t.leftAt == 0 { // a handler suspended it
		return t
	}
	// A new task may have the SP with which another ended, and a return address may have a label.
	t := a.suspendedAt(event.SP)
	returns := t != nil && (t.Diverted || t.switchReturn == regs[15])
	if ok && !newProgram && !returns && a.cfg.Image.StartsFunction(regs[15]) {
		return a.bornTask(regs, event.Cycle)
	}
	if t != nil {
		return t
	}
	if t := a.stackOwner(event.SP); t != nil && event.V[3] == 0 {
		return t
	}
	return a.thread
}

// lookahead returns the registers as the code that has just changed the stack will leave them.
func (a *Analyzer) lookahead() ([16]uint32, bool) { return a.machine.Lookahead(a.machine.Registers()) }

// near reports whether two stack pointers are no further apart than the
// registers that a kernel saves.
func near(sp, other uint32) bool {
	const mostSaved = 256
	return max(sp, other)-min(sp, other) <= mostSaved
}

// suspendedAt returns the task of an unknown kernel that goes on with this SP.
func (a *Analyzer) suspendedAt(sp uint32) *context {
	if t := a.bySavedSP[sp&^7]; t != nil && t != a.thread && t.resumeSP == sp&^7 {
		return t
	}
	return nil
}

// stackOwner returns the task in whose live stack sp lies: the innermost, as a
// stack may be a local variable of another task.
func (a *Analyzer) stackOwner(sp uint32) (owner *context) {
	for _, t := range a.tasks {
		if !t.gone && t.frame != 0 && t.frame <= sp && sp < t.stackTop && (owner == nil || t.stackTop < owner.stackTop) {
			owner = t
		}
	}
	return owner
}

// bornTask returns the task of an unknown kernel that begins with these registers, on an empty stack.
func (a *Analyzer) bornTask(regs [16]uint32, now uint64) *context {
	pc, top, name := regs[15], regs[13], a.entryName(a.likelyEntry(regs))
	var t *context
	for _, earlier := range a.tasks[1:] {
		if earlier.stackTop != top {
			continue
		}
		a.endTask(earlier, now)
		if earlier.rawName == name && earlier.givenName == "" {
			t = earlier // a task that is created again and again is one row of the report
		}
	}
	if main := a.tasks[0]; t == nil && name == "main" && main.stackTop != top && !main.isMain {
		t, main.isMain = main, true // the kernel has only now called it
		a.abandon(main, now)
	}
	if t == nil {
		t = a.newTask(name, 0)
		a.awaitEntry(t, pc)
	}
	t.gone = false
	t.moveTo(0, top)
	return t
}

// adoptMain makes the start-up code the task with this control block, if its kernel does so.
func (a *Analyzer) adoptMain(handle uint32) bool {
	info := a.taskInfo(handle)
	if !info.Main || a.thread.frame-info.StackBase >= info.StackTop-info.StackBase {
		return false
	}
	a.bind(a.tasks[0], handle, info)
	a.start()
	return true
}

// adoptSuspendedMain is adoptMain for when the first switch is already under way.
func (a *Analyzer) adoptSuspendedMain() {
	if a.started {
		return
	}
	for _, handle := range a.kernel.Ready(a.machine) {
		if a.adoptMain(handle) {
			return
		}
	}
}

// kernelTask returns the task with a control block, which goes on at pc. If it
// begins anew there, the block has been used for a new task.
func (a *Analyzer) kernelTask(handle, sp, pc uint32, now uint64) *context {
	old := a.byHandle[handle]
	if old != nil && !old.gone && (old.moved || old.resumeSP == sp&^7 || !a.cfg.Image.StartsFunction(pc)) {
		return old
	}
	if old != nil {
		a.endTask(old, now)
	}
	a.kernel.Check(a.machine, handle)
	info := a.taskInfo(handle)
	if info.Entry == 0 && (a.spec.NamedByEntry || a.spec.Misfit) {
		info.Entry = pc
	}
	name := a.taskName(handle, info)
	var t *context
	if info.Main {
		t = a.tasks[0]
		a.start()
	}
	for _, earlier := range a.tasks[1:] {
		// A task that is created again and again is one row of the report.
		if t == nil && earlier.rawName == name && (earlier.gone || earlier.Handle == handle) {
			t = earlier
		}
	}
	if t == nil {
		if t = a.newTask(name, handle); name == addressName(handle) {
			a.awaitEntry(t, pc)
		}
	} else if a.byHandle[t.Handle] == t {
		delete(a.byHandle, t.Handle)
	}
	delete(a.created, handle)
	a.bind(t, handle, info)
	return t
}

// bind makes t the task with a control block.
func (a *Analyzer) bind(t *context, handle uint32, info rtos.Task) {
	if t.stackTop != info.StackTop {
		if t.moveTo(0, info.StackTop); info.Main {
			t.usedBefore = 0 // that was another stack's
		}
	}
	t.stackBase = info.StackBase
	s := a.kernel.State(a.machine, handle)
	t.Handle, t.Idle, t.service, t.gone, t.ready = handle, info.Idle, info.Service, false, false
	t.Priority, t.basePriority, t.hasPriority = s.Priority, s.BasePriority, !a.spec.Misfit
	if len(a.byHandle) <= 2*MaxTasks {
		a.byHandle[handle] = t
	}
}
