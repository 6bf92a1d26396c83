package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

// use is the part of a frame that concerns its object.
type use struct {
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
func (a *Analyzer) beginUse(c *context, f *frame, args *rtos.Args) {
	m, o := f.measure, f.object
	if c.Exception != 0 && c.caller == nil && (f.op.TaskOnly || args.Timeout != 0) {
		f.flagged = true
		a.foundIn(report.FoundBlockingInISR, c, f)
	}
	if m.role == manages {
		a.stale, a.suspect = true, c
		// A hook that is there may still have been inlined here.
		if t := a.byHandle[args.Object]; m.kind == "task.resume" && t != nil && t.wait.on && t.wait.forever && t.wait.object == nil &&
			(t.wait.measure == nil || t.wait.measure.role == manages) {
			a.wake(t, c, f.start)
		}
	}
	if o == nil {
		return
	}
	o.uses++
	f.uses = o.uses
	switch o.Kind {
	case "queue":
		if args.ItemSize >= 0 {
			a.setDepth(c, o, min(args.Count, o.limit), f.start)
		}
		a.checkBuffer(c, f, args.Buffer)
		a.followItem(c, f, args.Item)
	case "mutex":
		if m.role == takes {
			if o.holder = nil; args.Owner != 0 {
				o.holder = a.byHandle[args.Owner]
			}
		} else if c.Priority != c.basePriority && !a.hooked[rtos.Reprioritize] {
			a.stale = true
		}
	}
	if !a.hooked[rtos.Wakes] && m.role != noRole {
		a.predictWake(c, f)
	}
}

// predictWake stands in for a hook that was inlined away: an operation ends
// the wait of the most urgent task that waits for the opposite one.
func (a *Analyzer) predictWake(c *context, f *frame) {
	var first *context
	for _, t := range a.waiting {
		w := &t.wait
		if w.object == f.object && w.measure != nil && w.measure.role != f.measure.role &&
			(first == nil || a.urgency(t.Priority) > a.urgency(first.Priority)) {
			first = t
		}
	}
	if first != nil {
		a.stale, a.suspect = true, c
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
		if first.wait.object == o && first.wait.measure == t.wait.measure && o.Kind != "events" && a.urgency(first.Priority) < a.urgency(t.Priority) {
			a.found(finding{kind: report.FoundOvertaken, who: first, other: t, object: o, pc: first.wait.from, cycle: now})
			break
		}
	}
}

// apply counts a send or a receive in its queue's depth.
func (a *Analyzer) apply(c *context, f *frame, now uint64) {
	switch o := f.object; {
	case f.applied:
	case f.measure.role == puts:
		a.setDepth(c, o, min(o.depth+1, o.limit), now)
	case f.measure.role == takes:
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
func (a *Analyzer) endUse(c *context, f *frame, result rtos.Result, p path, now uint64) {
	o, role := f.object, f.measure.role
	if role == manages {
		a.stale, a.suspect = true, c
	}
	if result != rtos.OK {
		a.refused(c, f, result)
		return
	}
	if o == nil {
		return
	}
	switch role {
	case puts:
		o.puts++
		if o.Kind == "semaphore" && o.holder != nil && !o.holder.ready && f.uses == o.uses {
			o.holder = nil
		}
	case takes:
		o.takes++
		if o.Kind == "mutex" || o.Kind == "semaphore" && o.limit <= 1 && c.Exception == 0 {
			o.holder = c
		}
		if len(o.items) > 0 {
			o.items = slices.Delete(o.items, 0, 1)
			a.inFlight--
		}
	}
	// If another operation began meanwhile, the depth that it read may already
	// include this one. A wait that was ended by hand-off changes no depth.
	if o.Kind == "queue" && (p == blocked && !a.spec.HandOff || p != blocked && f.uses == o.uses) {
		a.apply(c, f, now)
	}
}

// refused names the mistake behind a failed operation, if there is one.
func (a *Analyzer) refused(c *context, f *frame, result rtos.Result) {
	o, role := f.object, f.measure.role
	if result == rtos.InHandler && !f.flagged {
		a.foundIn(report.FoundBlockingInISR, c, f)
	}
	if o == nil {
		return
	}
	if role == takes {
		o.failedTakes++
	}
	if role == puts {
		o.failedPuts++
		if i := slices.IndexFunc(o.items, func(i item) bool { return i.call == f.id }); i >= 0 {
			o.items = slices.Delete(o.items, i, i+1)
			a.inFlight--
		}
	}
	switch {
	case result == rtos.WouldDeadlock:
		a.found(finding{kind: report.FoundDeadlock, who: c, object: o, measure: f.measure, pc: f.from, cycle: f.start, links: tellCycle(c, o)})
	case role != puts, result == rtos.Misused, result == rtos.InHandler:
	case o.Kind == "mutex":
		a.foundIn(report.FoundNotOwner, c, f)
	case o.Kind == "semaphore" || o.itemSize == 0:
		a.foundIn(report.FoundGivePastLimit, c, f)
	default:
		a.foundIn(report.FoundDroppedSend, c, f)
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
			a.found(finding{
				kind: report.FoundSizeMismatch, who: c, object: o, measure: f.measure, pc: f.from, cycle: f.start,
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
	if f.op.Unordered || len(o.items) >= maxItems {
		a.forgetItems(o)
		o.unordered = true
	} else if f.measure.role == puts {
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
			a.found(finding{kind: report.FoundUseAfterFree, who: c, object: o, pc: e.LR&^1 - 2, cycle: e.Cycle, addr: block})
		}
	}
}
