package analysis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// finding keeps the facts of a report.Finding; the words come at the end.
type finding struct {
	kind              string
	who, other, third *context
	object            *object
	callKind          *callKind
	links             []link
	pc, addr          uint32
	cycle, count      uint64
	length, value     uint64
	ready             *report.Finding // one that came with its words
}

// addFinding counts a finding. Of those with the same kind, task and object it
// keeps the longest, or else the first.
func (a *Analyzer) addFinding(f finding) {
	a.findings = a.merge(a.findings, f)
}

func (a *Analyzer) merge(all []finding, found finding) []finding {
	for i := range all {
		old := &all[i]
		if old.kind != found.kind || old.who != found.who || old.object != found.object || old.callKind != found.callKind || found.ready != nil && old.pc != found.pc {
			continue
		}
		if found.count = old.count + 1; found.length > old.length {
			*old = found
		}
		old.count = found.count
		return all
	}
	if len(all) >= MaxFindings {
		a.limits |= tooManyFindings
		return all
	}
	found.count = 1
	return append(all, found)
}

func (a *Analyzer) addCallFinding(kind string, c *context, f *frame) {
	a.addFinding(finding{kind: kind, who: c, object: f.object, callKind: f.callKind, pc: f.from, cycle: f.start})
}

// Found adds a finding about the running context at pc, such as a fault.
// describe is called only the first time.
func (a *Analyzer) Found(kind string, pc uint32, describe func() report.Finding) {
	if kind == report.FoundFault && a.deliberate(pc) {
		return
	}
	n := len(a.findings)
	ready := new(report.Finding)
	a.addFinding(finding{kind: kind, who: a.running, pc: pc, ready: ready})
	if len(a.findings) > n {
		*ready = describe()
	}
}

// Recall returns the finding that Found last added for a kind and a place.
func (a *Analyzer) Recall(kind string, pc uint32) (report.Finding, bool) {
	for _, f := range slices.Backward(a.findings) {
		if f.kind == kind && f.pc == pc && f.ready != nil {
			return a.explain(&f), true
		}
	}
	return report.Finding{}, false
}

// Findings returns what has gone wrong so far, in a machine that has stopped.
func (a *Analyzer) Findings() []report.Finding {
	a.provisionalName()
	now := a.machine.Now()
	all := slices.Clone(a.findings)
	for _, t := range a.waiting {
		if w := t.wait; w.holder != nil && w.object.Kind == "mutex" {
			if w.accountSlice(a.thread); w.delayed > 0 {
				all = a.merge(all, inversionFinding(t, &w, now))
			}
		}
	}
	if t := a.thread; a.running == t && !t.foreignStack && t.stackLow >= t.stackBase && a.machine.StackLow() < t.stackBase {
		all = a.merge(all, finding{kind: report.FoundStackOverflow, who: t, cycle: now})
	}
	if f, ok := a.hang(); ok && (a.deadlock == 0 || f.kind != report.FoundDeadlock) && len(f.links) > 0 {
		all = a.merge(all, f)
	}
	for _, o := range a.objects {
		// One take that does not wait only makes sure that it is empty, as lwIP's ports do.
		if o.Kind == "semaphore" && !a.optimized && (o.failedTakes > 1 || o.waitedInVain) && o.takes+o.puts+o.failedPuts == 0 {
			all = a.merge(all, finding{kind: report.FoundNeverGiven, object: o, value: o.failedTakes, cycle: now})
		}
	}
	var out []report.Finding
	for i := range all {
		out = append(out, a.explain(&all[i]))
	}
	return out
}

// provisionalName names the newest objects, and leaves them to be named for good
// at the point where a run that had not stopped would do it.
func (a *Analyzer) provisionalName() {
	unnamed := a.unnamed
	a.nameObjects()
	a.unnamed = unnamed
	for _, t := range a.tasks {
		a.readName(t)
	}
}

// title returns the object's name with its kind: "mutex bus".
func (o *object) title() string {
	if strings.HasPrefix(o.Name, o.Kind+"@") {
		return o.Name
	}
	return o.Kind + " " + o.Name
}

// explain puts a finding into words.
func (a *Analyzer) explain(found *finding) report.Finding {
	if found.ready != nil {
		r := *found.ready
		r.Count = found.count
		return r
	}
	r := report.Finding{Kind: found.kind, Cycle: found.cycle, Count: found.count, Cycles: found.length}
	if found.who != nil {
		r.Task = found.who.Name
	}
	if found.object != nil {
		r.Object = found.object.Name
	}
	if found.addr != 0 {
		r.Address = new(report.Address(found.addr))
	}
	if found.pc != 0 && found.pc < excReturn {
		r.Stack = []report.Place{Locate(a.cfg.Image, found.pc)}
	}
	r.Message, r.Hint = a.describeFinding(found, r.Task)
	return r
}

func (a *Analyzer) describeFinding(found *finding, who string) (message, hint string) {
	obj, say := found.object, fmt.Sprintf
	switch found.kind {
	case report.FoundDeadlock:
		message = "deadlock: " + describeWaits(found.links)
		if found.callKind != nil {
			message = say("deadlock refused by %s: %s", found.callKind.name, describeWaits(found.links))
		}
		return message, "take locks in the same order everywhere, and wait for nothing else while holding one"
	case report.FoundWaitsForever:
		if len(found.links) == 0 {
			return "every task has ended, and only the idle task is left", "exit from the firmware, or end the run with --for"
		}
		hint = "a wake-up was lost or never sent; if an interrupt should send it, raise one with --irq"
		if slices.ContainsFunc(found.links, func(l link) bool {
			return l.object != nil && l.object.Kind == "semaphore" && l.object.puts+l.object.takes == 0
		}) {
			hint = "a binary semaphore starts empty, and this one was never given; " + hint
		}
		return "every task waits for ever: " + describeWaits(found.links), hint
	case report.FoundInversion:
		return say("priority inversion: %s waited %d cycles for %s, held by the less urgent %s, while %s ran for %d of them",
				who, found.length, obj.title(), found.other.Name, found.third.Name, found.value),
			"guard the resource with a mutex that has priority inheritance"
	case report.FoundStackOverflow:
		t := found.who
		return say("stack overflow: %s used %d bytes of a stack of %d", who, a.stackUsedNow(t), t.stackTop-t.stackBase),
			"give the task a larger stack; what lies below it has been overwritten"
	case report.FoundBlockingInISR:
		what := "blocking call"
		if found.callKind.role == manages {
			what = "call that only a task may make,"
		}
		return say("%s in an interrupt handler: %s called %s", what, who, found.callKind.name),
			"use the call that is meant for handlers, with no timeout, and leave mutexes to tasks"
	case report.FoundDroppedSend:
		return say("dropped send: %s found %s full at %d items", who, obj.title(), obj.limit),
			"make the queue as deep as the longest burst, or let the sender wait"
	case report.FoundGivePastLimit:
		return say("give past the limit: %s gave %s when it was full, so the give was lost", who, obj.title()),
			"if each give must count, use a counting semaphore with a higher limit"
	case report.FoundNeverGiven:
		return say("%s was never given, so every take of it failed (%d)", obj.title(), found.value),
			"a binary semaphore starts empty: give it once first, or use a mutex"
	case report.FoundNotOwner:
		return say("%s unlocked %s without holding it", who, obj.title()), "only the task that locked a mutex may unlock it"
	case report.FoundSizeMismatch:
		return say("item size mismatch: %s has items of %d bytes, but %s passed %s only %d at %s",
				obj.title(), obj.itemSize, who, found.callKind.name, found.value, a.cfg.Image.Describe(found.addr)),
			"create the queue with the size of the type that is sent"
	case report.FoundUseAfterFree:
		return say("pointer sent and then freed: %s freed 0x%08x while %s still held it", who, found.addr, obj.title()),
			"the receiver owns what it is sent: free it there"
	}
	return say("waiters are served by priority, not first come, first served: %s came later than %s to %s and was served first",
		found.other.Name, who, obj.title()), "if the order of arrival matters, give the waiters one priority"
}
