package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
)

// wait is a task being blocked.
type wait struct {
	on, forever bool
	since       uint64
	callKind    *callKind // the operation that it waits in, or nil
	object      *object   // or nil
	from        uint32    // where that was called
	// For an inversion: the less urgent task that held the lock, the cycles
	// that bystanders ran, and the one that ran the longest slice.
	holder, bystander *context
	delayed, longest  uint64
	delaying          bool // the running task is such a bystander
}

// block begins a wait. obj is its object if the kernel says; otherwise it is
// that of the operation in progress.
func (a *Analyzer) block(t *context, now uint64, forever bool, obj *object) {
	if t.wait.on {
		return
	}
	t.wait = wait{on: true, forever: forever, since: now, object: obj}
	t.blocks++
	t.ready = false
	if f := t.operation(); f != nil && t == a.thread {
		t.wait.callKind, t.wait.from = f.callKind, f.from
		if f.object != nil {
			obj, t.wait.object = f.object, f.object
		}
	}
	a.waiting = append(a.waiting, t)
	t.schedule.waits(&t.wait)
	if a.listeners != nil {
		e := Event{Kind: Block, Cycle: now, Context: &t.Context, Object: obj.public()}
		if forever {
			e.Value = 1
		}
		a.emit(e)
	}
	if obj == nil {
		return
	}
	obj.blocked++
	if h := obj.holder; h != nil && h != t && a.urgency(h.basePriority) < a.urgency(t.Priority) {
		t.wait.holder = h
		a.inverted++
	}
	if obj.Kind == "mutex" {
		a.stale = a.stale || !a.hooked[rtos.Reprioritize]
		if a.deadlock == 0 && forever && cycleFrom(t, obj) != nil {
			a.deadlock = now
			a.addFinding(finding{kind: report.FoundDeadlock, who: t, object: obj, pc: t.wait.from, cycle: now, links: knownCycle(t, obj)})
			a.setAlarm(now)
		}
	}
}

// woken acts on the kernel making a task ready.
func (a *Analyzer) woken(t *context, now uint64) {
	if t == nil || t.gone {
		return
	}
	waker := a.actor()
	// A kernel may take the running task off its ready list and put it back, to change its priority.
	if f := t.operation(); t == a.thread && t != waker && !t.ready && f != nil && f.callKind.mayWait() && a.switchers == nil {
		a.block(t, now, false, nil) // its wait ended before the switch that would have shown it
	}
	if !t.wait.on {
		return
	}
	if a.running.operation() != nil { // an SVC handler may make calls of its own
		waker = a.running
	}
	f := waker.operation()
	served := f != nil && f.object != nil && f.object == t.wait.object && waker != t
	if served {
		a.handOver(f, t, now)
	}
	a.wake(t, waker, now)
	if f := t.operation(); f != nil {
		f.served = served
	}
}

// mayWait is false of the calls that no kernel lets wait.
func (k *callKind) mayWait() bool {
	return k.role != notifies && (k.role != puts || k.class == "queue")
}

// notify acts on a notification, which no hook sees. It wakes a task only if
// that waits for this one.
func (a *Analyzer) notify(sender *context, args *rtos.Args, now uint64) {
	t := a.byHandle[args.Object]
	if args.Object == 0 || t == nil || !t.wait.on {
		return
	}
	waits, sends := t.operation(), sender.operation()
	switch {
	case waits == nil || sends == nil || args.Ignored:
	case waits.callKind.class == "notify" && waits.option == args.Option && !waits.point.altered,
		waits.callKind.class == "stream" && (sends.callKind.class == "stream" || args.Option == 0):
		a.wake(t, a.actor(), now)
		t.promisedBy, t.promisedIn = sender, sends.id
		return
	}
	a.stale, a.likelyWaker = true, a.actor()
}

// stateOf returns a task's state. Where the kernel has yet to finish changing
// it, the task is taken to be as it is on the books.
func (a *Analyzer) stateOf(t *context) rtos.State {
	s := a.kernel.State(a.machine, t.Handle)
	if t.ready && t.promisedBy != nil {
		if f := t.promisedBy.operation(); f != nil && f.id == t.promisedIn {
			s.Moving = true
		}
	}
	if s.Moving {
		s.Waiting, s.Forever = t.wait.on, t.wait.forever
	}
	return s
}

// wake ends a wait.
func (a *Analyzer) wake(t, waker *context, now uint64) {
	w := &t.wait
	w.accountSlice(a.thread) // it may time out while a bystander runs
	if w.delayed > 0 && (w.object.Kind == "mutex" || waker == w.holder) {
		a.inversion(t, now)
	}
	if w.object != nil && w.object.Kind == "mutex" && !a.hooked[rtos.Reprioritize] {
		a.stale = true
	}
	o := w.object
	a.released(t, waker, now)
	a.endWait(t, now)
	t.ready, t.readyAt = true, now
	if f := t.operation(); f != nil {
		f.served = false
	}
	waker.wakes++
	if a.listeners != nil {
		a.emit(Event{Kind: Wake, Cycle: now, Context: &t.Context, Other: &waker.Context, Object: o.public()})
	}
}

// endWait takes a task off the books of waiters, if it is on them.
func (a *Analyzer) endWait(t *context, now uint64) {
	w := &t.wait
	if !w.on {
		return
	}
	if o := w.object; o != nil {
		o.blockedTotal += now - w.since
		o.blockedLongest = max(o.blockedLongest, now-w.since)
	}
	if w.holder != nil {
		a.inverted--
	}
	i := slices.Index(a.waiting, t)
	a.waiting = append(a.waiting[:i], a.waiting[i+1:]...)
	*w = wait{}
}

// pollWaiters finds the waits that handler h ended. Memory is current.
func (a *Analyzer) pollWaiters(h *context, now uint64) {
	for i := 0; i < len(a.waiting); i++ {
		t := a.waiting[i]
		// A hook sees the running task block before the kernel has marked it.
		if t.Handle == 0 || t == a.thread && !t.departed || t.wait.forever && t.wait.object != nil && (a.hooked[rtos.Wakes] || a.hooked[rtos.WakesFirst]) {
			continue
		}
		if s := a.stateOf(t); !s.Waiting {
			if s.Gone {
				a.update(t, s, now)
			} else {
				a.wake(t, h, now)
				t.readyAt = h.enteredAt + h.entry // the earliest that it can have been
			}
			i--
		}
	}
}

// updateInversions is called as task `to` takes over from task `from`. A
// bystander is a task that runs, though it is less urgent than a waiter, while
// the task that the waiter depends on is ready.
func (a *Analyzer) updateInversions(from, to *context) {
	if a.inverted == 0 {
		return
	}
	for _, t := range a.waiting {
		w := &t.wait
		if w.holder == nil {
			continue
		}
		w.accountSlice(from)
		last := t
		for n := 0; n <= len(a.waiting) && last.wait.object != nil && last.wait.object.holder != nil; n++ {
			last = last.wait.object.holder
		}
		w.delaying = !last.wait.on && !last.gone && to != last && !to.Idle && a.urgency(to.Priority) < a.urgency(t.Priority)
	}
}

// accountSlice counts the slice that a task has just run, if it was a bystander's.
func (w *wait) accountSlice(ran *context) {
	if !w.delaying {
		return
	}
	slice := ran.selfCycles - ran.sliceStart
	w.delayed, w.delaying = w.delayed+slice, false
	if slice > w.longest {
		w.longest, w.bystander = slice, ran
	}
}

func (a *Analyzer) inversion(t *context, now uint64) {
	w := &t.wait
	a.addFinding(inversionFinding(t, w, now))
	a.emit(Event{
		Kind: Inversion, Cycle: now, Context: &t.Context, Other: &w.holder.Context,
		Object: w.object.public(), Start: w.since, Value: int64(w.delayed),
	})
}

func inversionFinding(t *context, w *wait, now uint64) finding {
	return finding{
		kind: report.FoundInversion, who: t, other: w.holder, third: w.bystander, object: w.object,
		pc: w.from, cycle: w.since, length: now - w.since, value: w.delayed,
	}
}
