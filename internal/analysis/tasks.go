package analysis

import (
	"cmp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
)

// start is called when a task runs.
func (a *Analyzer) start() {
	if !a.started && a.kernel != nil {
		a.masks.restart() // kernels keep interrupts masked while they start up
	}
	a.started = true
}

// switchTo makes t the task that runs. Memory is current.
func (a *Analyzer) switchTo(t *context, now uint64) {
	was := a.thread
	if was == t {
		return
	}
	was.departed = false
	if was.Handle != 0 && !was.gone {
		a.switchedOut(was, now)
	}
	if a.kernel == nil && len(a.bySavedSP) <= MaxTasks {
		delete(a.bySavedSP, t.resumeSP)
		a.bySavedSP[was.resumeSP] = was
	}
	a.start()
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
	if t.savedSP = s.SavedSP; near(t.frame, s.SavedSP) {
		a.reached(t, s.SavedSP, 0, now)
	}
	if t.runs&(t.runs-1) == 0 { // ever more seldom
		a.readName(t)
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
		a.endTask(t, now)
		return
	}
	if t.stackLow < t.stackBase {
		return // its overflow may have reached the control block
	}
	if s.BasePriority != t.basePriority && (!s.BaseUnknown || !a.holdsMutex(t)) {
		t.basePriority = s.BasePriority
	}
	a.setPriority(t, s.Priority, now)
}

func (a *Analyzer) holdsMutex(t *context) bool {
	return slices.ContainsFunc(a.objects, func(o *object) bool { return o.Kind == "mutex" && o.holder == t })
}

func (a *Analyzer) endTask(t *context, now uint64) {
	a.abandon(t, now)
	a.endWait(t, now)
	t.gone, t.Diverted = true, false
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
		s := a.stateOf(t)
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
	t.stackLow = sp
	if sp < t.stackBase {
		a.addFinding(finding{kind: report.FoundStackOverflow, who: t, pc: pc, cycle: now})
	}
}

// stackUsed returns the task's high-water mark in bytes.
func (t *context) stackUsed() uint32 {
	return max(t.usedBefore, t.stackTop-min(t.stackLow, t.stackTop))
}
