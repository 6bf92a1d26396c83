package cpu

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// interruptInstruction lets an exception that comes during a long instruction interrupt it.
// The instruction then starts again or, if it is an LDM or STM outside an IT
// block, continues at the register that the ICI bits name.
func (c *CPU) interruptInstruction(exec *execution) bool {
	in := &exec.in.Inst
	if in.Count > 0 && !c.plainAccess(in, exec.addr) {
		return false // it must fault, or reach its device, exactly once
	}
	at, ok := c.readyBefore(c.now + uint64(c.code.Cost(exec.in, c.pipeline, &exec.outcome, c.trialTags(exec.addr)).Step.Cycles))
	if !ok {
		return false
	}
	partial, ok := c.code.Interrupt(exec.in, c.pipeline, exec.outcome, uint32(at-c.now), c.trialTags(exec.addr))
	if !ok || in.Count > 0 && partial.Done >= in.Count {
		return false
	}
	if in.Count > 0 && !exec.outcome.InIT {
		c.suspendMultiple(exec, partial.Done)
	}
	cycles := max(partial.Cycles, uint32(at-c.now))
	step := &trace.Step{
		Addr: in.Addr, Bits: in.Bits, Size: in.Size, Abandoned: true, Cycles: cycles,
		Why: []trace.Reason{{Cycles: int(cycles), Text: "cut short by an exception"}},
	}
	if in.Count > 0 {
		step.LSU = cycles
	} else {
		step.CPI = cycles
	}
	if c.probes.InstructionTracers > 0 {
		c.events.Emit(trace.Event{Kind: trace.Instruction, Cycle: c.now, Step: step, PC: in.Addr})
	}
	c.spend(step)
	return true
}

// plainAccess reports whether an access stays in memory that allows it.
func (c *CPU) plainAccess(in *thumb.Inst, addr uint32) bool {
	plain, _, last := c.mem.Classify(addr, in.Stores(), c.privileged(), c.nvic.Urgent())
	return plain && last-addr >= uint32(in.Count)*uint32(in.Width)-1
}

// suspendMultiple moves the first registers of an LDM or STM.
func (c *CPU) suspendMultiple(exec *execution, done uint8) {
	in, part := &exec.in.Inst, exec.in.Inst
	rest := in.List
	for range done {
		rest &= rest - 1
	}
	part.List, part.Count, part.Writeback = in.List&^rest, done, false
	// A load that has replaced its own base register can only start again.
	if done == 0 || !in.Stores() && part.List>>in.Rn&1 != 0 {
		return
	}
	if c.transfer(&part, exec.addr, &exec.target) != nil {
		return
	}
	// A push lowers SP first, or the exception's frame would overwrite what it stored.
	if drop := in.StackDrop(); drop != 0 {
		c.regs[sp] += uint32(drop)
	}
	c.it = uint8(bits.TrailingZeros16(rest)) << 4
}

// continueMultiple replaces a suspended LDM or STM with what is left of it.
func (c *CPU) continueMultiple(exec *execution) {
	rest := &codecache.Inst{Inst: exec.in.Inst, Marks: exec.in.Marks}
	rest.List &^= 1<<(c.it>>4) - 1
	if rest.List == 0 {
		return
	}
	rest.Count = uint8(bits.OnesCount16(rest.List))
	rest.Imm += 4 * uint32(exec.in.Count-rest.Count)
	if drop := rest.StackDrop(); drop != 0 {
		rest.Imm, rest.Writeback = rest.Imm-uint32(drop), false
	}
	exec.in = rest
}
