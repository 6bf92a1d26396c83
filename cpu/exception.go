package cpu

import (
	"fmt"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// EXC_RETURN (B1.5.8).
const (
	excReturnBase = 0xFFFFFFE1
	excSecure     = 1<<6 | 1 // ARMv8-M's S and ES: the frame's security state, and the handler's
	excProcess    = 1 << 2
	excThread     = 1 << 3
	excNoFloat    = 1 << 4
)

// transitionCost returns the cost of going into or out of a handler, to target.
func (c *CPU) transitionCost(kind codecache.Transition, exception int, frame, target uint32, float bool) (next codecache.Pipeline, cycles uint32) {
	return c.code.TransitionCost(kind, c.pipeline, frame, c.nvic.VTOR, target, float, c.tags(c.nvic.VTOR+4*uint32(exception)))
}

// overhead spends cycles on exception entry or return.
func (c *CPU) overhead(until uint64) {
	c.counters.Exc += until - c.now
	c.now = until
}

// exceptionEntry is B1.5.6, ExceptionEntry().
func (c *CPU) exceptionEntry(exception int) {
	excReturn := excReturnBase | arch.Bit(c.spsel)*excProcess | arch.Bit(!c.inHandler())*excThread | arch.Bit(!c.fpca)*excNoFloat
	if c.isV8M() && !c.nvic.Secure {
		excReturn &^= excSecure
	}
	frame, float, p := c.pushFrame()
	if p != nil {
		c.raise(p)
		if c.ended != nil {
			return
		}
		exception, _ = c.nvic.Next(c.now, c.nvic.Masks) // B1.5.11: the derived fault may go first
	}
	c.exceptionTaken(exception, codecache.Entry, frame, excReturn, float)
}

// exceptionTaken is B1.5.6, ExceptionTaken(), with the frame already on the stack.
func (c *CPU) exceptionTaken(exception int, kind codecache.Transition, frame, excReturn uint32, float bool) {
	start := c.now
	handler, _ := c.vector(exception)
	pipeline, cycles := c.transitionCost(kind, exception, frame, handler, float)
	end := start + uint64(cycles)
	// B1.5.11, late arrival: until the handler starts, a more urgent exception
	// takes over the frame, and only its own vector has still to be fetched.
	for {
		c.clock.AdvanceTo(end - 1)
		late, at := c.nvic.Late(end-1, exception)
		if late == 0 {
			break
		}
		exception = late
		handler, _ = c.vector(exception)
		pipeline, cycles = c.transitionCost(codecache.TailChain, exception, frame, handler, false)
		end = max(end, at+uint64(cycles))
	}
	if c.nvic.Crosses(exception) {
		c.stopCrossing(fmt.Sprintf("takes interrupt %d, which NVIC_ITNS gives to Non-secure code", exception-nvic.IRQ0))
		return
	}
	handler, ok := c.vector(exception)
	if !ok {
		c.nvic.HFSR |= nvic.VectTbl
		c.pendFault(nvic.HardFault, &faultInfo{status{name: "VECTTBL"}, "the vector table cannot be read", c.nvic.VTOR + 4*uint32(exception), true})
		exception = nvic.HardFault
		if handler, ok = c.vector(exception); !ok {
			c.lockUp()
		}
		if c.ended != nil {
			return
		}
	}
	event := trace.Event{Kind: trace.Enter, Cycle: start, Num: int32(exception), PC: handler &^ 1, From: c.regs[pc], SP: frame, LR: excReturn}
	event.V[0], event.V[1] = min(c.stackLow, frame), uint32(end-start)

	c.events.ReleaseThrough(start, exception)
	c.nvic.Activate(exception)
	c.selectStack(false)
	c.regs[lr], c.it, c.fpca, c.sfpa, c.pipeline = excReturn, 0, false, false, pipeline
	c.jump(handler)
	c.overhead(end)
	c.changeContext()
	c.events.Emit(event)
	c.events.Deliver()
	if in := c.code.Decode(c.regs[pc]); in != nil && len(in.Marks.Functions) != 0 {
		c.events.Release(c.now)
		c.emitCalls(in.Marks.Functions, c.now, event.From)
	}
}

// changeContext does what exception entry and return have in common.
func (c *CPU) changeContext() {
	c.monitor, c.nvic.Event, c.stackLow, c.handlerSPSEL = arch.MonitorClosed, true, c.regs[sp], false
	c.labelled, c.atBreak, c.steps, c.stepUntil, c.hang.left = false, false, 0, 0, 0
}

func (c *CPU) vector(n int) (uint32, bool) { return c.mem.Word(c.nvic.VTOR + 4*uint32(n)) }

// exceptionReturn is B1.5.8, ExceptionReturn(), after the branch at from.
func (c *CPU) exceptionReturn(from, excReturn uint32) {
	exception := c.nvic.Current
	event := trace.Event{Kind: trace.Exit, Cycle: c.now, Num: int32(exception), From: from, LR: excReturn}
	event.V[0], event.V[1] = c.stackLow, c.regs[0]
	c.regs[pc], c.thumb, c.it = from, true, 0
	c.catchUp()
	if c.isV8M() && !c.followSecurity(excReturn) {
		return
	}
	c.events.Emit(event)

	var wrong string
	switch kind := c.returnKind(excReturn); {
	case !c.nvic.Active(exception):
		wrong = "return from an exception that is not active"
	case kind != 0x1 && kind != 0x9 && kind != 0xD:
		wrong = "exception return with a reserved EXC_RETURN value"
	case kind != 0x1 && c.nvic.Depth() > 1 && c.nvic.CCR&nvic.NonBaseThread == 0:
		wrong = "return to thread mode while another exception is active"
	}
	masks := c.nvic.Masks
	c.nvic.Deactivate(exception)
	c.masksChanged(masks, from)
	switch {
	case wrong != "":
		c.failReturn(&faultInfo{invpc, wrong, excReturn, true}, excReturn)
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
	pipeline, cycles := c.transitionCost(codecache.Return, 0, frame, target, c.restoresFloats(excReturn))
	end := c.now + uint64(cycles)
	c.holdUntil = 0
	if at, ok := c.readyBefore(end); ok {
		c.overhead(at)
		c.tailChain(excReturn)
		return
	}
	if p := c.popFrame(excReturn); p != nil {
		c.failReturn(p, excReturn)
		return
	}
	c.pipeline = pipeline
	c.overhead(end)
	c.changeContext()
	c.events.Release(c.now)
	c.events.Emit(trace.Event{Kind: trace.Resume, Cycle: c.now, Num: int32(c.nvic.Current), PC: c.regs[pc], SP: c.regs[sp], LR: excReturn})
	c.events.Deliver()
}

func (c *CPU) failReturn(p *faultInfo, excReturn uint32) {
	if c.raise(p); c.ended == nil {
		c.tailChain(excReturn)
	}
}

func (c *CPU) tailChain(excReturn uint32) {
	n, _ := c.nvic.Next(c.now, c.nvic.Masks)
	frame := *c.stack(excReturn&excProcess != 0)
	c.stackLow = frame
	c.regs[pc], _ = c.mem.Word(frame + stackedPC) // what stays interrupted
	c.exceptionTaken(n, codecache.TailChain, frame, excReturn, false)
}

// The bits of ARMv8-M's EXC_RETURN that are always set, and always clear.
const (
	excOnes     = 0xFFFFFF80
	excReserved = 1 << 1
)

// returnKind returns the low bits that an EXC_RETURN value would have on ARMv7-M.
func (c *CPU) returnKind(excReturn uint32) uint32 {
	switch {
	case c.isV6M(): // RT-Thread's port returns with 0xFFFFFFFC, and chips accept it
	case !c.isV8M():
		return excReturn & 0xF
	case excReturn&excOnes != excOnes || excReturn&excReserved != 0:
		return 0
	}
	return excReturn&0xF | 1
}
