package analysis

import (
	"cmp"
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

func (a *Analyzer) currentHandle() uint32 {
	handle, _ := a.machine.Word(a.spec.Current)
	return handle
}

// identify returns the task that a return to thread mode resumes.
func (a *Analyzer) identify(event *trace.Event) *context {
	if a.kernel != nil {
		handle := a.currentHandle()
		switch t := a.thread; {
		case handle == 0 || event.LR&onProcessStack == 0:
			return a.tasks[0]
		case handle == t.Handle && !t.gone && (t.moved || t.resumeSP == event.SP&^7):
			return t
		}
		return a.kernelTask(handle, event.SP, event.Cycle)
	}
	// Without a kernel to ask, a task is known by the frame that it left.
	sp := event.SP &^ 7
	if a.thread.resumeSP == sp {
		return a.thread
	}
	if len(a.bySavedSP) <= MaxTasks {
		a.bySavedSP[a.thread.resumeSP] = a.thread
	}
	if t := a.bySavedSP[sp]; t != nil {
		delete(a.bySavedSP, sp)
		return t
	}
	if s, ok := a.cfg.Image.At(event.PC); ok {
		return a.newTask(s.Name, 0)
	}
	return a.newTask(fmt.Sprintf("task@0x%08x", event.PC), 0)
}

// kernelTask returns the task with a control block. If it does not resume
// where it stopped, the block has been used for a new task.
func (a *Analyzer) kernelTask(handle, sp uint32, now uint64) *context {
	old := a.byHandle[handle]
	if old != nil && !old.gone && (old.moved || old.resumeSP == sp&^7) {
		return old
	}
	if old != nil {
		a.abandon(old, now)
		a.endWait(old, now)
		old.gone = true
	}
	info := a.kernel.Task(a.machine, handle)
	name := a.taskName(handle, info)
	var t *context
	for _, earlier := range a.tasks[1:] {
		// A task that is created again and again is one row of the report.
		if earlier.rawName == name && (earlier.gone || earlier.Handle == handle) {
			t = earlier
			break
		}
	}
	if t == nil {
		t = a.newTask(name, handle)
	} else if a.byHandle[t.Handle] == t {
		delete(a.byHandle, t.Handle)
	}
	if t.stackBase != info.StackBase {
		t.usedBefore = t.stackUsed()
		t.stackBase, t.stackTop, t.stackLow = info.StackBase, info.StackTop, ^uint32(0)
	}
	s := a.kernel.State(a.machine, handle)
	t.Handle, t.Idle, t.service, t.gone, t.ready = handle, info.Idle, info.Service, false, false
	t.Priority, t.basePriority, t.hasPriority = s.Priority, s.BasePriority, true
	if len(a.byHandle) <= 2*MaxTasks {
		a.byHandle[handle] = t
	}
	return t
}

func (a *Analyzer) taskName(handle uint32, info rtos.Task) string {
	if s, ok := a.cfg.Image.At(info.Entry); ok && s.Func && info.Name == "" && info.Entry != 0 {
		return s.Name
	}
	return cmp.Or(info.Name, a.symbolName(handle), fmt.Sprintf("task@0x%08x", handle))
}

// startFirstTask follows a kernel that jumps to its first task.
func (a *Analyzer) startFirstTask(e *trace.Event) {
	a.charge(e.Cycle)
	a.reached(a.thread, a.machine.StackLow(), e.PC, e.Cycle)
	handle := a.currentHandle()
	t := a.kernelTask(handle, 0, e.Cycle)
	const sixteenRegisters = 64
	t.stackTop = cmp.Or(t.stackTop, a.kernel.State(a.machine, handle).SavedSP+sixteenRegisters)
	a.switchTo(t, e.Cycle)
	a.running = t
}

// switchTo makes t the task that runs. Memory is current.
func (a *Analyzer) switchTo(t *context, now uint64) {
	was := a.thread
	if was == t {
		return
	}
	if was.Handle != 0 && !was.gone {
		a.switchedOut(was, now)
	}
	if !a.started && a.kernel != nil {
		a.masks.restart() // kernels keep interrupts masked while they start up
	}
	a.started = true
	if t.wait.on {
		// Nothing saw it woken, but that was before this switch began.
		since := t.wait.since
		a.wake(t, cmp.Or(a.likelyWaker, a.chain.switcher, was), now)
		t.readyAt = max(a.chain.start, since)
	}
	if t.ready {
		t.ready = false
		t.wakeLatency.Add(now-t.readyAt, t.readyAt)
	}
	a.updateInversions(was, t)
	switched(was, t, now)
	a.thread, a.switches = t, a.switches+1
	t.runs++
	t.sliceStart = t.selfCycles
	if a.listeners != nil {
		a.emit(Event{Kind: Switch, Cycle: now, Context: &t.Context, Other: &was.Context})
	}
	if t.Idle || was.Idle {
		a.setAlarm(now)
	}
}

// switchedOut learns why a task stops running.
func (a *Analyzer) switchedOut(t *context, now uint64) {
	s := a.kernel.State(a.machine, t.Handle)
	// The kernel saves the other registers below the exception frame.
	const mostSaved = 256
	if t.savedSP = s.SavedSP; t.frame-s.SavedSP <= mostSaved {
		a.reached(t, s.SavedSP, 0, now)
	}
	a.update(t, s, now)
	if t.ready { // woken before it could be switched out, and then outranked
		return
	}
	if s.Waiting && !t.wait.on {
		a.block(t, now, s.Forever, nil)
	}
}

// update takes a task's priority, or its end, from its state.
func (a *Analyzer) update(t *context, s rtos.State, now uint64) {
	if s.Gone {
		a.abandon(t, now)
		a.endWait(t, now)
		t.gone = true
		return
	}
	t.basePriority = s.BasePriority
	a.setPriority(t, s.Priority, now)
}

func (a *Analyzer) setPriority(t *context, priority int, now uint64) {
	if t.Priority != priority {
		t.Priority = priority
		a.emit(Event{Kind: Priority, Cycle: now, Context: &t.Context, Value: int64(priority)})
	}
}

// catchUp does what had to wait until memory was current.
func (a *Analyzer) catchUp(now uint64) {
	if a.unnamed < len(a.objects) {
		a.nameObjects()
	}
	if !a.stale {
		return
	}
	for _, t := range a.tasks {
		if t.Handle == 0 || t.gone {
			continue
		}
		s := a.kernel.State(a.machine, t.Handle)
		if t == a.thread {
			// It may be on its way between two lists.
			a.setPriority(t, s.Priority, now)
			continue
		}
		switch a.update(t, s, now); {
		case t.wait.on && !s.Waiting:
			a.wake(t, cmp.Or(a.likelyWaker, a.running), now)
		case s.Waiting && !t.wait.on:
			a.block(t, now, s.Forever, nil) // another task suspended it
		case s.Waiting:
			t.wait.forever = s.Forever
		}
	}
	// An operation that is still open may not have had its effect yet.
	if f := a.thread.operation(); f == nil || f.callKind.role != manages || a.thread.wait.on {
		a.stale, a.likelyWaker = false, nil
	}
}

// reached notes how low a task's stack pointer has been. pc may be 0.
func (a *Analyzer) reached(t *context, sp, pc uint32, now uint64) {
	if sp >= t.stackLow || t.foreignStack || sp == 0 {
		return
	}
	if t == a.tasks[0] && t.excReturn&onProcessStack != 0 {
		return // it has left the stack that it began on
	}
	t.stackLow = sp
	if sp < t.stackBase {
		a.addFinding(finding{kind: report.FoundStackOverflow, who: t, pc: pc, cycle: now})
	}
}

// stackUsed returns the task's high-water mark in bytes.
func (t *context) stackUsed() uint32 {
	return max(t.usedBefore, t.stackTop-min(t.stackLow, t.stackTop))
}
