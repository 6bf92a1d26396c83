package cpu

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// cuttable reports whether an exception may interrupt an instruction of this kind (B1.5.10).
func cuttable(in *thumb.Inst) bool {
	return hasOperandTiming(in) || in.Op == thumb.MulAdd || in.Op == thumb.LoadMultiple || in.Op == thumb.StoreMultiple
}

// cut lets an exception that arrives during a long instruction interrupt it.
// The instruction then starts again or, if it is an LDM or STM outside an IT
// block, continues at the register that the ICI bits name.
func (c *CPU) cut(s *stepping) bool {
	in := &s.in.Inst
	if in.Count > 0 && !c.plainAccess(in, s.addr) {
		return false // it must fault, or reach its device, exactly once
	}
	at, ok := c.readyBefore(c.now + uint64(c.cost(s.in, c.pipe, s.outcome).step.Cycles))
	if !ok {
		return false
	}
	cut, ok := c.model.Interrupt(c.pipes.values[c.pipe], in, s.outcome, uint32(at-c.now))
	if !ok || in.Count > 0 && cut.Done >= in.Count {
		return false
	}
	if in.Count > 0 && !s.outcome.InIT {
		c.suspendMultiple(s, cut.Done)
	}
	cycles := max(cut.Cycles, uint32(at-c.now))
	step := &trace.Step{
		Addr: in.Addr, Bits: in.Bits, Size: in.Size, Abandoned: true, Cycles: cycles,
		Why: []trace.Reason{{Cycles: int(cycles), Text: "cut short by an exception"}},
	}
	if in.Count > 0 {
		step.LSU = cycles
	} else {
		step.CPI = cycles
	}
	if c.instructionTracers > 0 {
		c.emit(trace.Event{Kind: trace.Instruction, Cycle: c.now, Step: step, PC: in.Addr})
	}
	c.spend(step)
	return true
}

// plainAccess reports whether an access stays in memory that allows it.
func (c *CPU) plainAccess(in *thumb.Inst, addr uint32) bool {
	plain, _, last := c.classify(addr, in.Stores(), c.privileged(), c.nvic.Urgent(), false)
	return plain && last-addr >= uint32(in.Count)*uint32(in.Width)-1
}

// suspendMultiple moves the first registers of an LDM or STM.
func (c *CPU) suspendMultiple(s *stepping, done uint8) {
	in, part := &s.in.Inst, s.in.Inst
	rest := in.List
	for range done {
		rest &= rest - 1
	}
	part.List, part.Count, part.Writeback = in.List&^rest, done, false
	// A load that has replaced its own base register can only start again.
	if done == 0 || !in.Stores() && part.List>>in.Rn&1 != 0 {
		return
	}
	if c.transfer(&part, s.addr, &s.target) != nil {
		return
	}
	// A push lowers SP first, or the exception's frame would overwrite what it stored.
	if drop := stackDrop(in); drop != 0 {
		c.r[sp] += uint32(drop)
	}
	c.it = uint8(bits.TrailingZeros16(rest)) << 4
}

// continueMultiple replaces a suspended LDM or STM with what is left of it.
func (c *CPU) continueMultiple(s *stepping) {
	rest := &instruction{Inst: s.in.Inst, marks: s.in.marks}
	rest.List &^= 1<<(c.it>>4) - 1
	if rest.List == 0 {
		return
	}
	rest.Count = uint8(bits.OnesCount16(rest.List))
	rest.Imm += 4 * uint32(s.in.Count-rest.Count)
	if drop := stackDrop(&rest.Inst); drop != 0 {
		rest.Imm, rest.Writeback = rest.Imm-uint32(drop), false
	}
	s.in = rest
}
