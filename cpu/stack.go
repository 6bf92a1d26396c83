package cpu

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// stackMoved follows up an instruction that changed SP from old, in case it
// went to another stack. low is the high-water mark of the stack that it left.
func (c *CPU) stackMoved(in *thumb.Inst, old, low uint32) {
	if in.Op != thumb.MSR && !in.LoadsSP() || c.inHandler() {
		return
	}
	c.stackLow = c.regs[sp]
	c.events.Emit(trace.Event{
		Kind: trace.Stack, Cycle: c.now, PC: c.regs[pc], From: in.Addr, SP: c.regs[sp],
		V: [trace.MaxReads]uint32{low, old, arch.Bit(c.spsel), arch.Bit(in.Op == thumb.MSR)},
	})
	c.events.Deliver()
}

// Registers returns r0 to r15.
func (c *CPU) Registers() [16]uint32 { return [16]uint32(c.regs[:16]) }

// Lookahead says, without running it, how the end of a context switch would
// leave the registers: it follows the loads and moves at regs[15] through the
// first branch to a register or to a word in memory. It fails if the code calls
// anything, or if the target or SP depends on more than that.
func (c *CPU) Lookahead(regs [16]uint32) (after [16]uint32, ok bool) {
	const longest = 40
	known, conditional := uint16(0xFFFF), 0
	isKnown := func(r thumb.Reg) bool { return known>>r&1 != 0 }
	for range longest {
		cached := c.code.Decode(regs[pc] &^ 1)
		if cached == nil {
			break
		}
		in := &cached.Inst
		regs[pc] = in.Next()
		var set uint16
		switch {
		case in.Op == thumb.MSR && !arch.SetsMask(in) && in.SYSm() >= arch.SysMSP, in.Op == thumb.SVC, in.Op == thumb.Undefined:
			return regs, false
		case conditional > 0:
			conditional--
		case in.Op == thumb.IfThen:
			conditional = 4 - bits.TrailingZeros32(in.Imm&0xF)
		case in.Op == thumb.AddImm && isKnown(in.Rn):
			regs[in.Rd], set = regs[in.Rn]+in.Imm, 1<<in.Rd
		case (in.Op == thumb.BranchReg || in.Op == thumb.MovePC) && isKnown(in.Rm):
			regs[pc], set = regs[in.Rm], 1<<pc
		case in.Count > 0 && !in.Stores() && in.Width == 4 && in.Rm == thumb.NoReg && isKnown(in.Rn):
			set = c.peekLoad(in, &regs)
		}
		known = known&^in.Writes | set
		if in.Branches() || !isKnown(thumb.SP) {
			regs[pc] &^= 1
			return regs, isKnown(thumb.PC) && isKnown(thumb.SP)
		}
	}
	return regs, false
}

// peekLoad does a load of words on regs, and returns the registers that it set.
func (c *CPU) peekLoad(in *thumb.Inst, regs *[16]uint32) (set uint16) {
	addr := regs[in.Rn] + in.Imm
	if in.Writeback {
		regs[in.Rn], set = regs[in.Rn]+in.Step, 1<<in.Rn
	}
	list := in.List
	if in.Op == thumb.Load {
		list = 1 << in.Rd
	}
	for ; list != 0; list, addr = list&(list-1), addr+4 {
		r := bits.TrailingZeros16(list)
		if v, ok := c.mem.Word(addr); ok {
			regs[r], set = v, set|1<<r
		}
	}
	return set
}
