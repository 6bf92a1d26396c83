package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

// objectUse is the part of a frame that concerns its object.
type objectUse struct {
	uses    uint32 // the object's count of them, this one included
	applied bool   // its effect on the depth has been counted
	flagged bool   // it is already a finding
}

// item is a word in a queue that may be a pointer.
type item struct {
	value  uint32
	sender *context
	call   uint64
}

// maxItems is the most items of one queue that are followed.
const maxItems = 256

// beginUse acts on a kernel operation as it begins.
func (a *Analyzer) beginUse(ctx *context, call *frame, args *rtos.Args) {
	kind, obj := call.callKind, call.object
	if ctx.Exception != 0 && ctx.caller == nil && (call.op.TaskOnly || args.Timeout != 0) {
		call.flagged = true
		a.addCallFinding(report.FoundBlockingInISR, ctx, call)
	}
	if kind.role == manages {
		a.stale, a.likelyWaker = true, ctx
		// A hook that is there may still have been inlined here.
		if t := a.byHandle[args.Object]; kind.kind == "task.resume" && t != nil && t.wait.on && t.wait.forever && t.wait.object == nil &&
			(t.wait.callKind == nil || t.wait.callKind.role == manages) {
			a.wake(t, ctx, call.start)
		}
	}
	if obj == nil {
		return
	}
	obj.uses++
	obj.class = call.op.Class
	call.uses = obj.uses
	switch obj.Kind {
	case "queue":
		if args.ItemSize >= 0 && !obj.class.Linked {
			a.setDepth(ctx, obj, min(args.Count, obj.limit), call.start)
		}
		a.checkBuffer(ctx, call, args.Buffer)
		a.followItem(ctx, call, args.Item)
	case "mutex":
		if kind.role == takes {
			if obj.holder = nil; args.Owner != 0 {
				obj.holder = a.byHandle[args.Owner]
			}
		} else if ctx.Priority != ctx.basePriority && !a.hooked[rtos.Reprioritize] {
			a.stale = true
		}
	}
	if !a.hooked[rtos.Wakes] && kind.role != noRole {
		a.predictWake(ctx, call)
	}
}

// predictWake stands in for a hook that was inlined away: an operation ends
// the wait of the most urgent task that waits for the opposite one.
func (a *Analyzer) predictWake(c *context, f *frame) {
	var first *context
	listed := f.op.Class.First.Exists() // the object says who that is
	for _, t := range a.waiting {
		w := &t.wait
		if w.object == f.object && w.callKind != nil && w.callKind.role != f.callKind.role && (!listed || t.Handle == a.args.First) &&
			(first == nil || a.urgency(t.Priority) > a.urgency(first.Priority)) {
			first = t
		}
	}
	if first != nil {
		a.stale, a.likelyWaker = true, c
		a.woken(first, f.start)
	}
}

// handOver acts on operation f waking task t, which waits on the same object.
func (a *Analyzer) handOver(f *frame, t *context, now uint64) {
	o := f.object
	switch {
	case o.Kind == "mutex" && a.spec.HandOff:
		o.holder = t
	case o.Kind == "mutex":
		o.holder = nil
	case o.Kind == "queue" && !a.spec.HandOff:
		a.apply(a.actor(), f, now)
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

// apply counts a send or a receive in its queue's depth.
func (a *Analyzer) apply(c *context, f *frame, now uint64) {
	switch o := f.object; {
	case f.applied:
	case f.callKind.role == puts:
		a.setDepth(c, o, min(o.depth+1, o.limit), now)
	case f.callKind.role == takes:
		a.setDepth(c, o, max(o.depth, 1)-1, now)
	}
	f.applied = true
}

func (a *Analyzer) setDepth(c *context, o *object, depth uint32, now uint64) {
	if depth == o.depth {
		return
	}
	o.depth, o.peak = depth, max(o.peak, depth)
	if a.listeners != nil {
		a.emit(Event{Kind: Depth, Cycle: now, Context: &c.Context, Object: &o.Object, Value: int64(depth)})
	}
}

// endUse acts on a kernel operation as it ends.
func (a *Analyzer) endUse(ctx *context, call *frame, result rtos.Result, callPath path, now uint64) {
	obj, role := call.object, call.callKind.role
	if role == manages {
		a.stale, a.likelyWaker = true, ctx
	}
	if result != rtos.OK {
		a.refused(ctx, call, result)
		return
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
		if obj.Kind == "mutex" || obj.Kind == "semaphore" && obj.limit <= 1 && ctx.Exception == 0 {
			obj.holder = ctx
		}
		if len(obj.items) > 0 {
			obj.items = slices.Delete(obj.items, 0, 1)
			a.inFlight--
		}
	}
	if obj.class != nil && obj.class.Linked {
		a.countLinked(ctx, call, callPath, now)
		return
	}
	// If another operation began meanwhile, the depth that it read may already
	// include this one. A wait that was ended by hand-off changes no depth.
	if obj.Kind == "queue" && (callPath == blocked && !a.spec.HandOff || callPath != blocked && call.uses == obj.uses) {
		a.apply(ctx, call, now)
	}
}

// countLinked follows the depth of a queue that keeps no count. An item may be
// received before its send has returned.
func (a *Analyzer) countLinked(c *context, f *frame, callPath path, now uint64) {
	switch o := f.object; {
	case f.applied || callPath == blocked: // the item was handed over
	case f.callKind.role == puts:
		o.balance++
	case f.callKind.role == takes:
		o.balance--
	}
	a.setDepth(c, f.object, uint32(max(f.object.balance, 0)), now)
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
	}
	if role == puts {
		obj.failedPuts++
		if i := slices.IndexFunc(obj.items, func(i item) bool { return i.call == call.id }); i >= 0 {
			obj.items = slices.Delete(obj.items, i, i+1)
			a.inFlight--
		}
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

// followItem remembers what is sent through a queue of pointers.
func (a *Analyzer) followItem(c *context, f *frame, value uint32) {
	o := f.object
	if o.itemSize != 4 || o.unordered || !a.hooked[rtos.Frees] {
		return
	}
	if a.args.Unordered || f.callKind.kind == "queue.flush" || len(o.items) >= maxItems {
		a.forgetItems(o)
		o.unordered = true
	} else if f.callKind.role == puts {
		o.items = append(o.items, item{value, c, f.id})
		a.inFlight++
	}
}

func (a *Analyzer) forgetItems(o *object) {
	a.inFlight -= len(o.items)
	o.items = o.items[:0]
}

// freed finds a sender freeing memory that a queue still points to.
func (a *Analyzer) freed(e *trace.Event) {
	c, block := a.actor(), e.V[0]
	for _, o := range a.objects {
		if block != 0 && slices.ContainsFunc(o.items, func(i item) bool { return i.value == block && i.sender == c }) {
			a.addFinding(finding{kind: report.FoundUseAfterFree, who: c, object: o, pc: e.LR&^1 - 2, cycle: e.Cycle, addr: block})
		}
	}
}
