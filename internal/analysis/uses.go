package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
)

// objectUse is the part of a frame that concerns its object.
type objectUse struct {
	uses                uint32 // the object's count of them, this one included
	count               uint32 // its items or units, as last seen
	owner, item, option uint32 // as in rtos.Args
	errorAt             uint32
	target              *context // the task that it acts on
	targetRuns          uint64
	handed              item // what a sender gave it directly
	unordered           bool
	overwrites          bool

	blind     bool // its object is not known
	hindered  bool // at some time the count did not let it succeed
	listed    bool // when last interrupted, it had begun to wait
	served    bool // its last wait was ended by a call on the same object
	predicted bool // it was taken to wake a task, which only memory can confirm
	applied   bool // it has had its effect
	flagged   bool // it is already a finding
}

// beginUse acts on a kernel operation as it begins.
func (a *Analyzer) beginUse(ctx *context, call *frame, args *rtos.Args) {
	kind, obj := call.callKind, call.object
	if ctx.Exception != 0 && ctx.caller == nil && (call.op.TaskOnly || args.Timeout != 0) && !call.flagged {
		call.flagged = true
		a.addCallFinding(report.FoundBlockingInISR, ctx, call)
	}
	call.owner, call.item, call.option = args.Owner, args.Item, args.Option
	call.unordered, call.overwrites = args.Unordered, args.Overwrites
	if kind.role == manages {
		a.beginManaging(ctx, call, args.Object)
	}
	if obj == nil {
		return
	}
	obj.uses++
	call.uses = obj.uses
	if call.op.Class.Count.Exists() {
		obj.class, obj.partlySeen = call.op.Class, obj.partlySeen || call.op.Hidden
		a.observe(ctx, call, args.Count, call.start)
	}
	switch {
	case obj.Kind == "queue":
		a.checkBuffer(ctx, call, args.Buffer)
	case obj.Kind == "semaphore" && kind.role == puts:
		obj.guards = obj.guards || obj.taker == ctx
		if obj.taker != ctx && obj.takes > 0 {
			obj.signals, obj.holder = true, nil
		}
	case obj.Kind == "mutex" && kind.role == takes:
		if obj.holder = nil; args.Owner != 0 {
			obj.holder = a.byHandle[args.Owner]
		}
	case obj.Kind == "mutex" && ctx.Priority != ctx.basePriority && !a.hooked[rtos.Reprioritize]:
		a.stale = true
	}
	if !a.hooked[rtos.Wakes] {
		a.predictWake(ctx, call)
	}
}

// beginManaging acts on a call that may change the state of the task with this handle.
func (a *Analyzer) beginManaging(ctx *context, call *frame, handle uint32) {
	a.stale, a.likelyWaker = true, ctx
	if handle == 0 {
		return
	}
	t := a.byHandle[handle]
	if t != nil {
		call.target, call.targetRuns = t, t.runs
	}
	// A hook that is there may still have been inlined here.
	if call.callKind.kind == "task.resume" && t != nil && t.wait.on && t.wait.forever && t.wait.object == nil &&
		(t.wait.callKind == nil || t.wait.callKind.role == manages) {
		a.wake(t, ctx, call.start)
		t.promisedBy, t.promisedIn = ctx, call.id
	}
}

// predictWake stands in for a hook that was inlined away: an operation ends
// the wait of the most urgent task that waits for the opposite one.
func (a *Analyzer) predictWake(c *context, f *frame) {
	role := f.callKind.role
	first := a.firstWaiter(f.object, role)
	if first != nil && f.op.Class.First.Exists() { // the object says who that is
		if first = a.byHandle[a.args.First]; first != nil && first.wait.object != f.object {
			first = nil
		}
	}
	if first == nil {
		if role == noRole && slices.ContainsFunc(a.waiting, func(t *context) bool { return t.wait.object == f.object }) {
			a.stale, a.likelyWaker = true, c
		}
		return
	}
	if a.hooked[rtos.WakesFirst] || role != puts && role != takes {
		return
	}
	a.stale, a.likelyWaker, f.predicted = true, c, true
	a.woken(first, f.start)
	first.promisedBy, first.promisedIn = c, f.id
}

// firstWaiter returns the most urgent task that waits on an object in another role than this one.
func (a *Analyzer) firstWaiter(o *object, not role) (first *context) {
	for _, t := range a.waiting {
		w := &t.wait
		if w.object == o && w.callKind != nil && w.callKind.role != not &&
			(first == nil || a.urgency(t.Priority) > a.urgency(first.Priority)) {
			first = t
		}
	}
	return first
}

// wakeFirst acts on the kernel waking the most urgent task that waits on an object.
func (a *Analyzer) wakeFirst(o *object, now uint64) {
	if o == nil {
		return
	}
	first, t := a.firstWaiter(o, puts), a.thread
	// The interrupted task may have begun to wait, and not yet been switched out.
	if f := t.operation(); f != nil && f.object == o && f.listed && !t.ready && !t.wait.on &&
		(first == nil || a.urgency(t.Priority) > a.urgency(first.Priority)) {
		first = t
	}
	a.woken(first, now)
}

// handOver acts on operation f waking task t, which waits on the same object.
func (a *Analyzer) handOver(f *frame, t *context, now uint64) {
	o := f.object
	switch waiting := t.operation(); {
	case o.Kind == "mutex" && a.spec.HandOff:
		o.holder = t
	case o.Kind == "mutex":
		o.holder = nil
	case o.Kind != "queue":
	case !a.spec.HandOff, f.op.Class.Requeues:
		a.apply(a.actor(), f, now)
	case f.callKind.role != puts:
		o.items = o.items[:0] // the waiting sender's item joins them
	case waiting != nil && a.follows(o) && !f.unordered:
		waiting.handed, a.sentPointers = item{f.item, a.actor()}, true
	}
	f.applied = true
	for _, first := range a.waiting {
		if first == t {
			break
		}
		if first.wait.object == o && first.wait.callKind == t.wait.callKind && o.Kind != "events" && a.urgency(first.Priority) < a.urgency(t.Priority) {
			a.addFinding(finding{kind: report.FoundOvertaken, who: first, other: t, object: o, pc: first.wait.from, cycle: now})
			break
		}
	}
}

// endUse acts on a kernel operation as it ends.
func (a *Analyzer) endUse(ctx *context, call *frame, result rtos.Result, callPath path, now uint64) {
	obj, role := call.object, call.callKind.role
	if role == manages || call.predicted {
		a.stale, a.likelyWaker = true, ctx
	}
	if result == rtos.Unknown {
		return
	}
	if result != rtos.OK {
		a.refused(ctx, call, result)
		return
	}
	if t := call.target; t != nil && t != ctx && call.callKind.kind == "task.delete" && t.runs == call.targetRuns {
		a.endTask(t, now) // its control block may have been freed
	}
	if obj == nil {
		return
	}
	switch role {
	case puts:
		obj.puts++
		if obj.Kind == "semaphore" && obj.holder != nil && !obj.holder.ready && call.uses == obj.uses {
			obj.holder = nil
		}
	case takes:
		obj.takes++
		if ctx.Exception == 0 && obj.Kind == "semaphore" {
			obj.taker = ctx
		}
		if obj.Kind == "mutex" || obj.taker == ctx && obj.isLock() {
			obj.holder = ctx
		}
	}
	// A wait that was ended by hand-off changes no depth.
	if callPath != blocked || !a.spec.HandOff || call.op.Class.Requeues {
		a.apply(ctx, call, now)
	}
}

// isLock reports whether a semaphore is held by whoever took it: nobody else has
// given it, and it is binary, or has no limit and has been used as if it were.
func (o *object) isLock() bool {
	return !o.signals && (o.limit == 1 || o.limit == 0 && o.guards && o.peak <= 1)
}

// refused names the mistake behind a failed operation, if there is one.
func (a *Analyzer) refused(ctx *context, call *frame, result rtos.Result) {
	obj, role := call.object, call.callKind.role
	if result == rtos.InHandler && !call.flagged {
		a.addCallFinding(report.FoundBlockingInISR, ctx, call)
	}
	if obj == nil {
		return
	}
	if role == takes {
		obj.failedTakes++
		obj.waitedInVain = obj.waitedInVain || call.waited(ctx)
	}
	if role == puts {
		obj.failedPuts++
	}
	switch {
	case result == rtos.WouldDeadlock:
		a.addFinding(finding{kind: report.FoundDeadlock, who: ctx, object: obj, callKind: call.callKind, pc: call.from, cycle: call.start, links: knownCycle(ctx, obj)})
	case role != puts, result == rtos.Misused, result == rtos.InHandler:
	case obj.Kind == "mutex":
		a.addCallFinding(report.FoundNotOwner, ctx, call)
	case obj.Kind == "semaphore" || obj.itemSize == 0:
		a.addCallFinding(report.FoundGivePastLimit, ctx, call)
	default:
		a.addCallFinding(report.FoundDroppedSend, ctx, call)
	}
}

// checkBuffer finds a variable that is smaller than the item copied to or from it.
func (a *Analyzer) checkBuffer(c *context, f *frame, buffer uint32) {
	o := f.object
	if buffer == 0 || buffer == o.buffer || buffer-f.sp < c.stackTop-f.sp {
		return // only a variable that has a symbol has a known size
	}
	o.buffer = buffer
	if s, ok := a.cfg.Image.At(buffer); ok && !s.Func && s.Size > 0 {
		if room := s.Addr + s.Size - buffer; int(room) < o.itemSize {
			a.addFinding(finding{
				kind: report.FoundSizeMismatch, who: c, object: o, callKind: f.callKind, pc: f.from, cycle: f.start,
				value: uint64(room), addr: buffer,
			})
		}
	}
}
