package timing

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// floatTiming is how an FP instruction runs on the Cortex-M7.
type floatTiming struct {
	uses    units
	busy    int   // cycles for which it holds up the pipeline
	latency uint8 // cycles from the last of those until its result can be used
}

// floatTimingM7 has jnk0le's measurements. Where double precision depends on
// the operands, it takes ordinary numbers with different exponents.
func floatTimingM7(in *thumb.Inst) floatTiming {
	const (
		operationMask, multiply, divide = 0x10B00000, 0x00200000, 0x00800000
		fused, constantMask, constant   = 0x00800000, 0x1FB00050, 0x0EB00000
	)
	pick := func(single, double int) int {
		if in.Double {
			return double
		}
		return single
	}
	arithmetic := floatUnit
	if in.Double {
		arithmetic |= olderOnly | floatMove | floatMulAdd
	}
	switch {
	case in.Count > 0:
		return floatTiming{floatMove, 1, 1}
	case in.Op == thumb.FloatDivide && in.Bits&operationMask == divide:
		return floatTiming{arithmetic, pick(16, 30), 3}
	case in.Op == thumb.FloatDivide:
		return floatTiming{arithmetic, pick(14, 30), 3}
	case in.Op == thumb.FloatMulAdd && in.Double:
		return floatTiming{arithmetic, 7, 3}
	case in.Op == thumb.FloatMulAdd && in.Bits&fused != 0:
		return floatTiming{arithmetic | floatMulAdd, 1, 5}
	case in.Op == thumb.FloatMulAdd:
		return floatTiming{arithmetic | floatMulAdd, 1, 6}
	case in.Bits>>25&1 == 0: // VMOV of two registers
		return floatTiming{alone, 1, 3}
	case in.Bits&constantMask == constant:
		return floatTiming{floatMove | floatConstant, 1, 3}
	case !floatArithmetic(in):
		return floatTiming{floatMove, 1, 3}
	case in.Bits&operationMask == multiply:
		return floatTiming{arithmetic, pick(1, 5), 3}
	}
	return floatTiming{arithmetic, pick(1, 2), 3}
}

// floatWait is operandWait for the FP registers. What is stored is needed two
// cycles later, and a single-precision sum can be added to every third cycle (jnk0le).
func (s *m7Step) floatWait(in *thumb.Inst) (wait int) {
	for regs := in.FloatReads; regs != 0; regs &= regs - 1 {
		reg := bits.TrailingZeros32(regs)
		ready := int(s.floatReady[reg])
		switch {
		case in.Op == thumb.FloatStore:
			ready -= 2
		case in.Op == thumb.FloatMulAdd && !in.Double && in.FloatWrites>>reg&1 != 0:
			ready -= int(floatTimingM7(in).latency) - 3
		}
		wait = max(wait, ready)
	}
	return wait
}

func (s *m7Step) produceFloats(in *thumb.Inst) {
	latency := floatTimingM7(in).latency
	for regs := in.FloatWrites; regs != 0; regs &= regs - 1 {
		s.floatReady[bits.TrailingZeros32(regs)] = latency
	}
}
