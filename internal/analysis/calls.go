package analysis

import (
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

// frame is a call, or a pass through a region, that has begun and not ended.
type frame struct {
	callKind     *callKind
	op           *rtos.Op // nil unless it is a kernel operation that counts for its object
	object       *object
	id           uint64
	start, clock uint64
	addr, from   uint32
	lr, sp       uint32 // it ends when execution comes back to these
	size         int32
	// The context's counters when it began.
	blocks, wakes, fails uint32
	point                *tracepoint // nil for a region
	hidden               bool
	objectUse
}

// waited reports whether the call has blocked, or had begun to when it was last interrupted.
func (f *frame) waited(ctx *context) bool { return ctx.blocks != f.blocks || f.listed }

// path is a report.Path as a small number.
type path uint8

const (
	fast path = iota
	woke
	blocked
	failed
)

var pathNames = [...]string{report.PathFast, report.PathWoke, report.PathBlocked, report.PathFailed}

// groupKey packs a call kind, a path and an item size, since a map is fastest
// with a plain integer.
type groupKey uint64

func keyOf(m *callKind, p path, size int32) groupKey {
	return groupKey(m.index)<<34 | groupKey(p)<<32 | groupKey(uint32(size))
}

func (k groupKey) unpack() (measure int, p path, size int) {
	return int(k >> 34), path(k >> 32 & 3), int(int32(k))
}

// group is one context's finished calls of one kind, path and item size.
type group struct {
	cycles, latency report.Histogram
}

// excReturn is the least value of LR that returns from an exception.
const excReturn = 0xF0000000

func (a *Analyzer) enterCall(point *tracepoint, event *trace.Event) {
	ctx := a.running
	lr := event.LR &^ 1
	if n := lr - event.From; n == 2 || n == 4 { // a call proper, not a tail call
		a.dropRepeated(ctx, lr, event)
	}
	if len(ctx.frames) >= MaxDepth {
		a.limits |= tooDeep
		return
	}
	if point.op == nil {
		a.begin(ctx, ctx.push(point, point.variants[0], event), event.Cycle)
	} else {
		a.enterOperation(ctx, point, event)
	}
}

func (c *context) push(point *tracepoint, kind *callKind, e *trace.Event) *frame {
	c.frames = append(c.frames, frame{})
	f := &c.frames[len(c.frames)-1]
	f.point, f.callKind, f.size, f.addr, f.from, f.lr, f.sp = point, kind, -1, point.addr, e.From, e.LR&^1, e.SP
	return f
}

func (a *Analyzer) enterOperation(ctx *context, point *tracepoint, event *trace.Event) {
	args := &a.args
	point.capture.Decode(&event.V, args)
	blind := point.gate || !a.vetObject(point, args)
	if a.spec.Misfit {
		blind, args.Object, args.ItemSize = true, 0, -1
	}
	kind := point.variants[args.Variant]
	if kind.role == notifies {
		// Also inside another operation, and only once the call has begun.
		defer a.notify(ctx, args, event.Cycle)
	}
	if !blind && a.adopt(ctx, point, args) {
		return
	}
	counts := !inOperation(ctx, kind, args.Object)
	if !counts && !point.requested {
		return
	}
	f := ctx.push(point, kind, event)
	f.size, f.hidden, f.blind, f.errorAt = int32(args.ItemSize), point.op.Hidden && !point.requested, blind, args.Error
	if counts {
		f.op = point.op
		f.object = a.objectOf(kind, args)
		if o := f.object; o != nil && o.uses == 0 && a.spec.GivesNewMutex && kind.kind == "mutex.unlock" && args.Count == 0 {
			f.hidden = true // the function that creates it was inlined
		}
	}
	a.begin(ctx, f, event.Cycle)
	if counts {
		a.beginUse(ctx, f, args)
	}
}

// inOperation reports whether a kernel function is doing another's work, as
// when a checking wrapper calls it. One on another object, as from a
// callback, is an operation of its own.
func inOperation(c *context, kind *callKind, object uint32) bool {
	f := c.operation()
	return f != nil && (f.object == nil || object == 0 || object-f.object.Addr < max(f.op.Class.Size, 1) || f.callKind.class == "stream" || kind.role == manages)
}

// operation returns the innermost kernel operation that is open, or nil.
func (c *context) operation() *frame {
	// Only the kernel's own helpers can be measured inside one, and few deep.
	const search = 8
	for i := len(c.frames) - 1; i >= max(len(c.frames)-search, 0); i-- {
		if c.frames[i].op != nil {
			return &c.frames[i]
		}
	}
	return nil
}

// dropRepeated abandons an earlier call from the same place at the same stack
// depth, which must have been left by a longjmp or an exception of C++.
func (a *Analyzer) dropRepeated(c *context, lr uint32, e *trace.Event) {
	for i := len(c.frames) - 1; i >= 0 && c.frames[i].sp <= e.SP; i-- {
		// Two names of one function give two frames in the same cycle.
		if f := &c.frames[i]; f.lr == lr && f.sp == e.SP && f.start != e.Cycle {
			a.unwind(c, i, e.Cycle)
		}
	}
}

func (a *Analyzer) begin(c *context, f *frame, now uint64) {
	a.calls++
	f.id, f.start, f.clock = a.calls, now, a.clock(now)
	f.blocks, f.wakes, f.fails = c.blocks, c.wakes, c.fails
	a.emitCall(Begin, c, f, now)
}

// emitCall emits an event about a frame.
func (a *Analyzer) emitCall(kind Kind, c *context, f *frame, now uint64) {
	if a.listeners != nil && !f.hidden {
		a.describe(f)
		a.emit(Event{Kind: kind, Cycle: now, Context: &c.Context, Call: &a.call})
	}
}

func (a *Analyzer) describe(f *frame) {
	m := f.callKind
	a.call = Call{
		ID: f.id, Name: m.name, Kind: m.kind, ItemSize: int(f.size), Object: f.object.public(), Region: m.region,
		Addr: f.addr, From: f.from, Start: f.start,
	}
}

// exitCall ends the calls that a Return comes back from: several, if they
// were chained by tail calls.
func (a *Analyzer) exitCall(e *trace.Event) {
	c := a.running
	for i := len(c.frames) - 1; i >= 0; i-- {
		f := &c.frames[i]
		if f.lr == e.PC&^1 && f.sp == e.SP {
			a.unwind(c, i+1, e.Cycle)
			a.finish(c, f, e.Cycle, &e.V)
			c.frames = c.frames[:i]
		} else if f.sp > e.SP {
			return
		}
	}
}

// unwind abandons the calls from index i up.
func (a *Analyzer) unwind(c *context, i int, now uint64) {
	for n := len(c.frames) - 1; n >= i; n-- {
		a.emitCall(Abandon, c, &c.frames[n], now)
		c.frames = c.frames[:n]
	}
}

// abandon gives up all that is open in a context.
func (a *Analyzer) abandon(c *context, now uint64) {
	a.unwind(c, 0, now)
	for i := range c.regions {
		a.emitCall(Abandon, c, &c.regions[i], now)
	}
	c.regions = c.regions[:0]
}

// finish ends one frame of the running context. values are those of a Return event.
func (a *Analyzer) finish(ctx *context, call *frame, now uint64, values *[trace.MaxReads]uint32) {
	ctx.schedule.runs(call.callKind, now)
	result := rtos.OK
	switch {
	case call.point != nil && call.point.op != nil:
		result = a.outcome(ctx, call, values)
	case call.callKind.region && call.callKind.kind != report.KindRegion && ctx.fails != call.fails:
		result = rtos.Failed
	}
	refused := result != rtos.OK && result != rtos.Unknown
	p := fast
	switch {
	case call.waited(ctx), !refused && a.sleepsOnReturn(ctx, call):
		p = blocked
	case refused:
		p = failed
	case ctx.wakes != call.wakes:
		p = woke
	}
	if call.op != nil {
		a.endUse(ctx, call, result, p, now)
	}
	if call.hidden {
		if refused {
			ctx.fails++
		}
		return
	}
	if call.blind || result == rtos.Unknown {
		p = a.doubtful(call, result, p)
	}
	a.record(ctx, call, p, a.clock(now)-call.clock, now, values[0], refused)
}

// sleepsOnReturn reports whether a sleep has returned ahead of the switch that
// it asked for, as one does whose last instructions unmask and branch back.
func (a *Analyzer) sleepsOnReturn(ctx *context, call *frame) bool {
	return call.callKind.role == sleeps && ctx == a.thread && len(a.exceptions) > pendSV &&
		a.exceptions[pendSV] != nil && a.exceptions[pendSV].pending
}

// doubtful acts on a call whose object or result is unknown. Unless its kind
// and its path are certain all the same, it is counted as a plain function.
func (a *Analyzer) doubtful(call *frame, result rtos.Result, p path) path {
	kind := call.callKind
	uncertain := call.blind && len(call.point.variants) > 1 || result == rtos.Unknown && p == fast || a.spec.Misfit
	if uncertain || kind.role == puts || kind.role == takes {
		a.doubt(kind.name)
	}
	if uncertain {
		call.callKind, call.size = call.point.plain, -1
		if p == failed {
			return fast
		}
	}
	return p
}

// record counts a finished call.
func (a *Analyzer) record(ctx *context, finished *frame, callPath path, cycles, now uint64, retval uint32, refused bool) {
	key := keyOf(finished.callKind, callPath, finished.size)
	g := ctx.groups[key]
	if g == nil && a.groups < MaxGroups {
		g = new(group)
		ctx.groups[key] = g
		a.groups++
	}
	if g != nil {
		g.cycles.Add(cycles, finished.start)
		g.latency.Add(now-finished.start, finished.start)
	} else {
		a.limits |= tooManyGroups
	}
	if a.listeners != nil {
		a.describe(finished)
		call := &a.call
		call.Path, call.Cycles, call.Latency, call.Result, call.Failed = pathNames[callPath], cycles, now-finished.start, retval, refused
		a.emit(Event{Kind: End, Cycle: now, Context: &ctx.Context, Call: call})
	}
}
