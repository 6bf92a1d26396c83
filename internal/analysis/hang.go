package analysis

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// How long, in emulated seconds, the rest of the firmware is given to end a
// hang before the run is stopped.
const (
	deadlockPatience = 1  // mutexes wait in a cycle, but other tasks still run
	idlePatience     = 10 // every task waits for ever, but the tick might call something
)

// link is one task waiting for one object, in a cycle or in a hang.
type link struct {
	task, holder *context
	object       *object
	callKind     *callKind
}

// cycleFrom returns the cycle that closes if t waits for mutex o, or nil.
// Every other wait in it is without a timeout.
func cycleFrom(t *context, o *object) []link {
	var links []link
	for at := t; len(links) < MaxTasks; {
		if o == nil || o.Kind != "mutex" || o.holder == nil {
			return nil
		}
		links = append(links, link{task: at, holder: o.holder, object: o})
		if at = o.holder; at == t {
			return links
		}
		if !at.wait.forever {
			return nil
		}
		o = at.wait.object
	}
	return nil
}

// knownCycle returns the cycle through t and o, or as much as is known of it.
func knownCycle(t *context, o *object) []link {
	if links := cycleFrom(t, o); links != nil {
		return links
	}
	return []link{{task: t, holder: o.holder, object: o}}
}

// setAlarm is called when the core begins or stops idling, or a cycle closes.
func (a *Analyzer) setAlarm(now uint64) {
	second := a.machine.ClockHz()
	switch {
	case a.deadlock != 0 && a.thread.Idle:
		a.alarm = now
	case a.deadlock != 0:
		a.alarm = a.deadlock + deadlockPatience*second
	case a.thread.Idle && !a.cfg.Patient:
		a.alarm = now + idlePatience*second
	default:
		a.alarm = 0
	}
}

// checkHang stops the run if the firmware can make no more progress.
func (a *Analyzer) checkHang(now uint64) {
	second := a.machine.ClockHz()
	if a.deadlock != 0 && a.deadlocked() == nil {
		a.deadlock = 0 // one of its tasks was deleted, or its wait aborted
		a.setAlarm(now)
		return
	}
	stuck := a.allWait() && a.machine.Quiet()
	switch {
	case stuck, a.deadlock != 0 && now >= a.deadlock+deadlockPatience*second:
		a.hung, a.alarm = true, 0
		a.machine.Halt("no task can go on")
	case a.deadlock != 0:
		a.alarm = a.deadlock + deadlockPatience*second
	default:
		a.alarm = now + second
	}
}

// deadlocked returns a cycle of mutexes that stands now, or nil.
func (a *Analyzer) deadlocked() []link {
	for _, t := range slices.Backward(a.waiting) {
		if t.wait.forever {
			if links := cycleFrom(t, t.wait.object); links != nil {
				return links
			}
		}
	}
	return nil
}

// allWait reports whether only the idle task runs, and no timeout or timer of
// the kernel will change that. Memory is current.
func (a *Analyzer) allWait() bool {
	if a.kernel == nil || !a.thread.Idle || a.kernel.Timers(a.machine) {
		return false
	}
	return !slices.ContainsFunc(a.tasks, func(t *context) bool {
		if t.Handle == 0 || t.gone || t.Idle {
			return false
		}
		s := a.kernel.State(a.machine, t.Handle)
		return !s.Gone && !s.Forever && !s.Moving
	})
}

// Hung reports whether the analysis has halted the machine because of a hang.
func (a *Analyzer) Hung() bool { return a.hung }

// Hang explains why no task can go on, in a machine that has stopped. The
// finding's kind is report.FoundDeadlock or report.FoundWaitsForever.
func (a *Analyzer) Hang() (report.Finding, bool) {
	f, ok := a.hang()
	if !ok {
		return report.Finding{}, false
	}
	a.provisionalName()
	return a.explain(&f), true
}

func (a *Analyzer) hang() (finding, bool) {
	if links := a.deadlocked(); links != nil {
		t := links[0].task
		return finding{kind: report.FoundDeadlock, who: t, object: t.wait.object, pc: t.wait.from, cycle: t.wait.since, count: 1, links: links}, true
	}
	if !a.allWait() || !a.machine.Quiet() {
		return finding{}, false
	}
	f := finding{kind: report.FoundWaitsForever, cycle: a.machine.Now(), count: 1}
	for _, t := range a.waiting {
		if t.service {
			continue
		}
		w := &t.wait
		l := link{task: t, object: w.object, callKind: w.callKind}
		if w.object != nil && w.object.holder != t {
			if l.holder = w.object.holder; l.holder != nil && l.holder.wait.object != w.object {
				f.kind = report.FoundDeadlock // it is held by a task that waits for something else
			}
		}
		f.links = append(f.links, l)
		f.who, f.object, f.pc, f.cycle = t, w.object, w.from, w.since
	}
	return f, true
}

// describeWaits lists who waits for what.
func describeWaits(links []link) string {
	const most = 8
	var parts []string
	for _, link := range links[:min(len(links), most)] {
		text := link.task.Name
		switch {
		case link.object != nil:
			text += " waits for " + link.object.title()
		case link.callKind != nil:
			text += " waits in " + link.callKind.name
		default:
			text += " waits"
		}
		switch {
		case link.holder == nil:
		case link.holder == link.task:
			text += ", which it holds itself"
		case link.holder.gone:
			text += ", held by " + link.holder.Name + ", which has ended"
		default:
			text += ", held by " + link.holder.Name
		}
		parts = append(parts, text)
	}
	if len(links) > most {
		parts = append(parts, "and so do more")
	}
	return strings.Join(parts, "; ")
}
