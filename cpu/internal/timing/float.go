package timing

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// fpu is the floating-point unit. All its rules are from the Cortex-M4 TRM,
// "FPU instruction set"; none was checked against silicon.
type fpu struct {
	dividing uint8 // cycles left of a VDIV or VSQRT, which integer work overlaps
	waits    bool  // the next instruction uses the last one's result
}

const floatDivideCycles = 14

func floatDuration(in *thumb.Inst) (int, rule) {
	switch {
	case in.Op == thumb.FloatMulAdd:
		return 3, floatAccumulate
	case in.Op == thumb.Float && in.Bits>>25&1 == 0: // VMOV of two registers
		return 2, floatPair
	}
	return 1, execute
}

func (p *pipe) awaitFPU() {
	for p.fpu.dividing > 0 {
		p.tick(floatDividing)
	}
	if p.fpu.waits {
		p.tick(floatResult)
	}
}

func (p *pipe) floatDone(in *thumb.Inst) {
	if in.Op == thumb.FloatDivide {
		p.fpu.dividing = floatDivideCycles - 1
	}
	needs := p.next.FloatReads
	if p.next.Op == thumb.FloatMulAdd && bits.OnesCount32(needs) == 3 {
		needs &^= p.next.FloatWrites // the addend is needed a cycle later
	}
	p.fpu.waits = floatArithmetic(in) && in.FloatWrites&needs != 0
}

// floatArithmetic tells sums, products and conversions from moves, VABS and VNEG.
func floatArithmetic(in *thumb.Inst) bool {
	const (
		dataProcessing, dataProcessingMask = 0x0E000000, 0x0F000010
		other, otherMask                   = 0x00B00000, 0x00B00000
	)
	switch {
	case in.Op != thumb.Float:
		return true
	case in.Bits&dataProcessingMask != dataProcessing:
		return false
	}
	return in.Bits&otherMask != other || in.Bits&0x40 != 0 && in.Bits>>16&15 > 1
}
