package replay

import (
	"math"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

// withinStackLimit reports whether an instruction is sure to leave SP at or
// above ARMv8-M's limit, and guards the answer.
func (r *Replayer) withinStackLimit(spec *specialization, planned *plannedInst, limit uint32) bool {
	if limit == 0 || !arch.ChecksStackLimit(planned.Inst) {
		return true
	}
	if !planned.spAfter.known {
		return false
	}
	after, first, last := r.valueOf(planned.spAfter), uint32(0), uint32(math.MaxUint32)
	within := avoid(after, &first, &last, 0, limit-1)
	if reg := planned.spAfter.reg; reg != thumb.NoReg {
		narrow(r.guardOn(spec, reg, thumb.NoReg, 0), r.regs[reg], after-first, last-after)
	}
	return within
}

// narrow lets a guard's value, which is now sum, go at most so far down and up.
func narrow(guard *unicorn.Guard, sum, down, up uint32) {
	if guard.Span != math.MaxUint32 {
		down, up = min(down, sum-guard.Low), min(up, guard.Span-(sum-guard.Low))
	}
	guard.Low, guard.Span = sum-down, down+up
}
