package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

// A call's object is read as the call begins, and again whenever the call is
// interrupted or resumed. In between nothing else runs, so a count that has
// changed was changed by the call.

// item is a word in a queue that may be a pointer.
type item struct {
	value  uint32
	sender *context
}

// maxItems is the most items of one queue that are followed.
const maxItems = 256

// pauseUse is called before the running code is left. Memory is current.
func (a *Analyzer) pauseUse(now uint64) {
	ctx := a.actor()
	f := ctx.operation()
	if f == nil || f.object == nil {
		return
	}
	if a.hooked[rtos.WakesFirst] && ctx == a.thread && ctx.Handle != 0 {
		f.listed = a.kernel.State(a.machine, ctx.Handle).Waiting
	}
	if count, ok := a.countOf(f); ok {
		if count != f.count {
			a.apply(ctx, f, now)
		}
		a.observe(ctx, f, count, now)
	}
}

// resumeUse is called once other code has been returned to. Memory is current.
func (a *Analyzer) resumeUse(now uint64) {
	ctx := a.actor()
	if f := ctx.operation(); f != nil && f.object != nil {
		if count, ok := a.countOf(f); ok {
			a.observe(ctx, f, count, now)
		}
	}
}

func (a *Analyzer) countOf(f *frame) (count uint32, ok bool) {
	field := &f.op.Class.Count
	return field.Read(a.machine, f.object.Addr), field.Exists()
}

// observe takes note of the count of a call's object.
func (a *Analyzer) observe(c *context, f *frame, count uint32, now uint64) {
	o := f.object
	f.count = count
	f.hindered = f.hindered || !f.possible()
	switch {
	case o.Kind != "queue":
		o.peak = max(o.peak, count)
	case o.limit == 0 || count <= o.limit:
		if count > o.depth {
			o.items = o.items[:0] // something unseen has joined them
		}
		a.setDepth(c, o, count, now)
	}
}

// possible reports whether the count, as last seen, lets the call succeed at once.
func (f *frame) possible() bool {
	if f.callKind.role == puts {
		return f.object.limit == 0 || f.count < f.object.limit
	}
	return f.count > 0
}

// apply counts a call's effect on its queue, once.
func (a *Analyzer) apply(c *context, f *frame, now uint64) {
	o := f.object
	if f.applied || o.Kind != "queue" {
		f.applied = true
		return
	}
	f.applied = true
	depth := int(o.depth)
	if f.op.Class.Linked { // it keeps no count, and an item may be received before its send has returned
		depth = o.balance
	}
	switch f.callKind.role {
	case puts:
		if f.unordered || len(o.items) >= maxItems {
			o.items = o.items[:0]
		} else if a.follows(o) {
			o.items, a.sentPointers = append(o.items, item{f.item, c}), true
		}
		if o.limit == 0 || o.depth < o.limit {
			depth++
		}
	case takes:
		depth--
	case flushes:
		depth = 0
	}
	o.balance = depth
	a.setDepth(c, o, uint32(max(depth, 0)), now)
}

// follows reports whether a queue's items are followed as pointers.
func (a *Analyzer) follows(o *object) bool {
	return o.itemSize == 4 && !o.partlySeen && !a.optimized && a.hooked[rtos.Frees]
}

func (a *Analyzer) setDepth(c *context, o *object, depth uint32, now uint64) {
	if left := len(o.items) - int(min(depth, maxItems)); left > 0 {
		o.items = slices.Delete(o.items, 0, left)
	}
	if depth == o.depth {
		return
	}
	o.depth, o.peak = depth, max(o.peak, depth)
	if a.listeners != nil {
		a.emit(Event{Kind: Depth, Cycle: now, Context: &c.Context, Object: &o.Object, Value: int64(depth)})
	}
}

// freed finds a sender freeing memory that a queue still points to, or that
// was handed to a receiver which has not run since.
func (a *Analyzer) freed(e *trace.Event) {
	sent := item{e.V[0], a.actor()}
	if sent.value == 0 {
		return
	}
	found := func(o *object) {
		a.addFinding(finding{kind: report.FoundUseAfterFree, who: sent.sender, object: o, pc: e.LR&^1 - 2, cycle: e.Cycle, addr: sent.value})
	}
	for _, o := range a.objects {
		if slices.Contains(o.items, sent) {
			found(o)
		}
	}
	for _, t := range a.tasks {
		if f := t.operation(); f != nil && f.handed == sent {
			found(f.object)
		}
	}
}
