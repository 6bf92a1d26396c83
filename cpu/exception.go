package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// EXC_RETURN (B1.5.8).
const (
	excReturnFrom = 0xF0000000 // a handler's branch to here or above is a return
	excReturnBase = 0xFFFFFFE1
	excProcess    = 1 << 2
	excThread     = 1 << 3
	excNoFloat    = 1 << 4
)

// passage is a way into or out of a handler.
type passage uint8

const (
	entering passage = iota
	chaining
	returning
)

// crossing is one answer of the timing model about a passage.
type crossing struct {
	crossingKey
	next, cycles uint32
}

type crossingKey struct {
	stack, vectors *bus.Region
	target, pipe   uint32
	passage        passage
	float          bool
}

// cross returns the cost of a passage to target, with the frame at address frame.
func (c *CPU) cross(p passage, frame, target uint32, float bool) crossing {
	key := crossingKey{c.mem.Find(frame), c.mem.Find(c.nvic.VTOR), target &^ 1, c.pipe, p, float}
	known := &c.crossings[(target/2+c.pipe*3+uint32(p))%uint32(len(c.crossings))]
	if known.crossingKey != key || key.stack.Memory == nil {
		model := [...]func(timing.State, timing.Frame) (timing.State, uint32){c.model.Enter, c.model.TailChain, c.model.Return}[p]
		next, cycles := model(c.pipes.values[c.pipe], timing.Frame{
			Stack: c.timingAt(frame), Vectors: c.timingAt(c.nvic.VTOR), Target: key.target, Float: float,
		})
		*known = crossing{key, c.pipes.id(next), cycles}
	}
	return *known
}

// overhead spends cycles on exception entry or return.
func (c *CPU) overhead(until uint64) {
	c.counters.Exc += until - c.now
	c.now = until
}

// enter is B1.5.6, ExceptionEntry().
func (c *CPU) enter(n int) {
	excReturn := excReturnBase | bit(c.spsel)*excProcess | bit(!c.inHandler())*excThread | bit(!c.fpca)*excNoFloat
	frame, float, p := c.pushFrame()
	if p != nil {
		c.raise(p)
		if c.ended != nil {
			return
		}
		n, _ = c.nvic.Next(c.now, c.nvic.Masks) // B1.5.11: the derived fault may go first
	}
	c.take(n, entering, frame, excReturn, float)
}

// take is B1.5.6, ExceptionTaken(), with the frame already on the stack.
func (c *CPU) take(n int, how passage, frame, excReturn uint32, float bool) {
	start := c.now
	handler, _ := c.vector(n)
	cost := c.cross(how, frame, handler, float)
	end := start + uint64(cost.cycles)
	// B1.5.11, late arrival: until the handler starts, a more urgent exception
	// takes over the frame, and only its own vector has still to be fetched.
	for {
		c.clock.AdvanceTo(end - 1)
		late, at := c.nvic.Late(end-1, n)
		if late == 0 {
			break
		}
		n = late
		handler, _ = c.vector(n)
		cost = c.cross(chaining, frame, handler, false)
		end = max(end, at+uint64(cost.cycles))
	}
	handler, ok := c.vector(n)
	if !ok {
		c.nvic.HFSR |= nvic.VectTbl
		c.pendFault(nvic.HardFault, &problem{status{name: "VECTTBL"}, "the vector table cannot be read", c.nvic.VTOR + 4*uint32(n), true})
		n = nvic.HardFault
		if handler, ok = c.vector(n); !ok {
			c.lockUp()
		}
		if c.ended != nil {
			return
		}
	}
	event := trace.Event{Kind: trace.Enter, Cycle: start, Num: int32(n), PC: handler &^ 1, From: c.r[pc], SP: frame, LR: excReturn}
	event.V[0], event.V[1] = min(c.stackLow, frame), uint32(end-start)

	c.releaseThrough(start, n)
	c.nvic.Activate(n)
	c.selectStack(false)
	c.r[lr], c.it, c.fpca, c.pipe = excReturn, 0, false, cost.next
	c.jump(handler)
	c.overhead(end)
	c.changeContext()
	c.emit(event)
	c.deliver()
	if in := c.decode(c.r[pc]); in != nil && len(in.marks.functions) != 0 {
		c.release(c.now)
		c.emitCalls(in.marks.functions, c.now, event.From)
	}
}

// changeContext does what exception entry and return have in common.
func (c *CPU) changeContext() {
	c.monitor, c.nvic.Event, c.stackLow = monitorClosed, true, c.r[sp]
	c.labelled, c.atBreak, c.steps, c.stepUntil, c.hang.left = false, false, 0, 0, 0
}

func (c *CPU) vector(n int) (uint32, bool) { return c.mem.Word(c.nvic.VTOR + 4*uint32(n)) }

// returnsFromException reports whether in, branching to target, ends a handler.
func (c *CPU) returnsFromException(in *thumb.Inst, target uint32) bool {
	return target >= excReturnFrom && c.inHandler() &&
		(in.Op == thumb.BranchReg || in.Op == thumb.Load || in.Op == thumb.LoadMultiple)
}

// leave is B1.5.8, ExceptionReturn(), after the branch at from.
func (c *CPU) leave(from, excReturn uint32) {
	n := c.nvic.Current
	event := trace.Event{Kind: trace.Exit, Cycle: c.now, Num: int32(n), From: from, LR: excReturn}
	event.V[0], event.V[1] = c.stackLow, c.r[0]
	c.r[pc], c.thumb, c.it = from, true, 0
	c.catchUp()
	c.emit(event)

	var wrong string
	switch kind := excReturn & 0xF; {
	case !c.nvic.Active(n):
		wrong = "return from an exception that is not active"
	case kind != 0x1 && kind != 0x9 && kind != 0xD:
		wrong = "exception return with a reserved EXC_RETURN value"
	case kind != 0x1 && c.nvic.Depth() > 1 && c.nvic.CCR&nvic.NonBaseThread == 0:
		wrong = "return to thread mode while another exception is active"
	}
	masks := c.nvic.Masks
	c.nvic.Deactivate(n)
	c.noteMasks(masks, from)
	switch {
	case wrong != "":
		c.failReturn(&problem{invpc, wrong, excReturn, true}, excReturn)
	case excReturn&excThread != 0 && c.nvic.SCR&nvic.SleepOnExit != 0 && c.nvic.Depth() == 0 && !c.takeable():
		c.nvic.Current, c.excReturn = 0, excReturn
		c.fallAsleep(onExit)
	default:
		c.resume(excReturn)
	}
}

func (c *CPU) takeable() bool {
	n, _ := c.nvic.Next(c.now, c.nvic.Masks)
	return n != 0
}

// resume unstacks a frame, unless another exception comes first and takes it
// over: at once, which is a tail-chain (B1.5.12), or while it is being read.
func (c *CPU) resume(excReturn uint32) {
	frame := *c.stack(excReturn&excProcess != 0)
	target, _ := c.mem.Word(frame + stackedPC)
	cost := c.cross(returning, frame, target, c.restoresFloats(excReturn))
	end := c.now + uint64(cost.cycles)
	c.holdUntil = 0
	if at, ok := c.readyBefore(end); ok {
		c.overhead(at)
		c.chain(excReturn)
		return
	}
	if p := c.popFrame(excReturn); p != nil {
		c.failReturn(p, excReturn)
		return
	}
	c.pipe = cost.next
	c.overhead(end)
	c.changeContext()
	c.release(c.now)
	c.emit(trace.Event{Kind: trace.Resume, Cycle: c.now, Num: int32(c.nvic.Current), PC: c.r[pc], SP: c.r[sp], LR: excReturn})
	c.deliver()
}

func (c *CPU) failReturn(p *problem, excReturn uint32) {
	if c.raise(p); c.ended == nil {
		c.chain(excReturn)
	}
}

func (c *CPU) chain(excReturn uint32) {
	n, _ := c.nvic.Next(c.now, c.nvic.Masks)
	frame := *c.stack(excReturn&excProcess != 0)
	c.stackLow = frame
	c.r[pc], _ = c.mem.Word(frame + stackedPC) // what stays interrupted
	c.take(n, chaining, frame, excReturn, false)
}
