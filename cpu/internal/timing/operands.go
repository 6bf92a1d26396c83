package timing

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// Operands classifies the operands of a long multiply or a divide. The class
// is the number of cycles that they take on this core.
func (m *Model) Operands(in *thumb.Inst, rn, rm uint32) uint8 {
	switch {
	case in.Op == thumb.Divide && m.core.family == m33:
		return divideCyclesM33(in.Signed, rn, rm)
	case in.Op == thumb.Divide && m.core.family == m7:
		return divideCyclesM7(in.Signed, rn, rm)
	case in.Op == thumb.Divide:
		return divideCycles(in.Signed, rn, rm)
	case m.core.family != m3:
		return 1
	}
	product, accumulated := multiplyCycles(in.Signed, rn, rm)
	if in.Op == thumb.MulAddLong {
		return accumulated
	}
	return product
}

// multiplyCycles is the rule "long multiply": the M3 multiplies 16-bit halves
// and leaves out those that are zero, unless it needs them to correct a sign.
// Evidence: smull_umull_timing, smlal_umlal_timing.
func multiplyCycles(signed bool, rn, rm uint32) (product, accumulated uint8) {
	negativeN, negativeM := signed && int32(rn) < 0, signed && int32(rm) < 0
	switch {
	case rn == 0 || rm == 0 || (rn|rm)>>16 == 0:
		return 3, 3
	case rn>>16 == 0 && negativeM:
		return 5, 6
	case rn>>16 == 0 || rm>>16 == 0:
		return 4, 5
	}
	var lowHalves uint8
	if rn&0xFFFF != 0 {
		lowHalves++
	}
	if rm&0xFFFF != 0 || negativeN || negativeM {
		lowHalves++
	}
	return 3 + lowHalves, 5 + lowHalves
}

// divideCycles is the rule "divide": four bits of quotient a cycle. The size
// of a negative divisor is judged before the 1 of its negation is added.
// Evidence: sdiv_udiv_timing, sdiv_powers_of_two.
func divideCycles(signed bool, rn, rm uint32) uint8 {
	if rn == 0 || rm == 0 {
		return 2
	}
	negativeN, negativeM := signed && int32(rn) < 0, signed && int32(rm) < 0
	if negativeN {
		rn = -rn
	}
	if negativeM {
		rm = ^rm
	}
	if bits.Len32(rn) < bits.Len32(rm) {
		return 3
	}
	if negativeN && negativeM && (rm&(rm+1) != 0 || rn == 1<<31) {
		rn--
	}
	return uint8(5 + max(bits.Len32(rn)-bits.Len32(rm), 0)/4)
}
