package timing

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// The Cortex-M33. "Datasheet" is the RP2350's, section 3.7.4.9, whose figures
// were measured; "jnk0le" is the cortex_m33 page of jnk0le/random, also measured.

// m33Pipeline is what one instruction leaves to the next.
type m33Pipeline struct {
	late, lateLoad uint16 // results that are a cycle late; those of them that were loaded
	lateFloats     uint32
	fpuBusy        uint8 // cycles until the FPU takes another instruction

	jumped    bool // the next instruction is a branch's target
	carries   bool // it can fold onto the last one
	setFlags  bool // the last one did
	pushOrPop bool // the last one was
}

type m33Step struct {
	m33Pipeline
	simplePipe
}

func (m *Model) stepM33(s State, in *thumb.Inst, outcome Outcome, explain bool) (State, tally) {
	step := m33Step{s.passes.m33, m.simplePipe(s, explain)}
	before := step.m33Pipeline
	folded := before.carries && foldsOnM33(in, outcome)
	if outcome.Skipped { // datasheet, "IT blocks": one cycle, and no operand is awaited
		step.charge(skipped)
	} else {
		step.charge(execute)
		step.await(in)
	}
	// Rule "folding": a taken branch folds only if it is known to be taken
	// before the instruction that carries it has run. Datasheet, "Branches".
	conditional := in.Cond != thumb.Always || outcome.InIT
	if folded && (!outcome.Taken || !conditional || !before.setFlags) {
		step.fold(foldedText)
	}
	if step.cost.Cycles > 0 {
		step.late, step.lateLoad = 0, 0
		if step.fpuBusy == 0 || in.IsFloat() {
			step.lateFloats = 0
		}
	}
	if !outcome.Skipped {
		step.execute(in, outcome)
	}
	if outcome.Taken {
		step.branch(in, outcome)
	}
	step.fetchNext(in, outcome, wordFetch)
	step.fpuBusy -= min(step.fpuBusy, uint8(min(step.cost.Cycles, floatDivideCycles)))
	if in.IsFloat() && !outcome.Skipped {
		step.startFloat(in)
	}
	step.jumped, step.carries = outcome.Taken, in.Size == 2 && !folded && !outcome.Taken && (!before.jumped || in.Addr%4 == 0)
	step.setFlags = in.SetsFlags && (!outcome.InIT || in.SetsFlagsInIT)
	step.pushOrPop = in.List != 0 && in.Rn == thumb.SP && in.Writeback
	return either(stages{fetcher: fetcher{flash: step.flash}, m33: step.m33Pipeline}), step.tally
}

// foldsOnM33 reports whether an instruction can share the cycle of a narrow one
// before it. Datasheet, "Dual issue"; jnk0le, that it must be narrow itself.
func foldsOnM33(in *thumb.Inst, outcome Outcome) bool {
	const nop = 0xBF00
	return in.Size == 2 && !outcome.Skipped &&
		(in.Bits == nop || in.Op == thumb.IfThen || in.Op == thumb.Branch || in.Op == thumb.BranchReg && in.Rm == thumb.LR)
}

// await is the rule "result delay". What is stored or accumulated is needed a
// cycle later, and so is not awaited. Datasheet, "Result delays"; jnk0le, that
// an extend-and-add does await a load.
func (s *m33Step) await(in *thumb.Inst) {
	needs := in.Reads &^ in.Addends
	if in.Count > 0 {
		needs = addressRegs(in)
	}
	if in.Form == thumb.ExtendAdd {
		needs |= in.Addends & s.lateLoad
	}
	if needs&s.late != 0 {
		s.charge(resultLate)
	}
	if !in.IsFloat() {
		return
	}
	// Datasheet, "Floating-point coprocessor operations".
	floats := in.FloatReads
	if in.Op == thumb.FloatMulAdd {
		floats &^= in.FloatWrites
	}
	s.chargeTimes(int(s.fpuBusy), floatBusy)
	if floats&s.lateFloats != 0 {
		s.charge(floatResult)
	}
}

func (s *m33Step) execute(in *thumb.Inst, outcome Outcome) {
	switch {
	case in.Count > 0:
		s.access(in, outcome)
	case in.Op == thumb.Divide:
		s.chargeTimes(int(outcome.Operands)-1, divide)
		s.late = in.Writes
	case in.Op == thumb.Float && in.Bits>>25&1 == 0 && in.Writes != 0: // VMOV to two core registers
		s.charge(floatPair)
	case in.IsFloat():
		s.late = in.Writes
	case twoStages(in) && in.SetsFlags && (!outcome.InIT || in.SetsFlagsInIT):
		s.charge(flagsLate) // datasheet, "Simple arithmetic"; jnk0le for MULS
	case twoStages(in):
		s.late = in.Writes
	// The rest was not measured on this core, and is the M3's.
	case outcome.MasksMore:
		s.charge(masking)
	case in.Op == thumb.MSR && in.SYSm() == sysControl:
		s.charge(special)
	case in.Op == thumb.ISB:
		s.chargeTimes(2, refill)
	case in.Op == thumb.SVC:
		s.chargeTimes(2, supervisor)
	}
}

const sysControl = 20

// twoStages is the rule "complex operation". Datasheet, "Simple arithmetic" and
// "Multiply"; jnk0le for the DSP instructions.
func twoStages(in *thumb.Inst) bool {
	switch in.Form {
	case thumb.ShiftedConstant:
		return in.Op != thumb.MoveImm
	case thumb.ShiftedOperand, thumb.Product, thumb.ExtendAdd, thumb.Pack, thumb.Saturate, thumb.Parallel, thumb.Saturating:
		return true
	}
	return false
}

// access is the rule "a cycle for each register", of which the last is late.
// Datasheet, "Register loads" and "Register stores".
func (s *m33Step) access(in *thumb.Inst, outcome Outcome) {
	s.cost.Access = int32(s.cost.Cycles)
	s.chargeTimes(int(in.Count)-1, furtherWord)
	s.chargeTimes(pieces(in, outcome.Align)-1, unaligned)
	s.dataWaits(in, outcome, 1)
	switch in.Op {
	case thumb.LoadMultiple:
		s.late = 1 << (bits.Len16(in.List) - 1)
	case thumb.LoadDual, thumb.StoreExclusive:
		s.late = bit(in.Rd2)
	case thumb.Load, thumb.LoadExclusive:
		s.late = bit(in.Rd)
	}
	s.lateLoad = s.late
}

// branch is the datasheet's sum for a taken branch: 2, and 1 more if the target
// was loaded, and 1 more if it straddles two words.
func (s *m33Step) branch(in *thumb.Inst, outcome Outcome) {
	s.late, s.lateLoad = 0, 0
	if in.Count > 0 {
		s.charge(loadedTarget)
	}
	if outcome.Target >= excReturn {
		return
	}
	if in.Count > 0 {
		s.charge(refill)
	}
	s.charge(refill)
	if outcome.Target%4 != 0 && s.model.inst(outcome.Target).Size == 4 && !s.pushOrPop {
		s.charge(splitTarget)
	}
}

func (s *m33Step) startFloat(in *thumb.Inst) {
	s.fpuBusy = 0
	switch {
	case in.Op == thumb.FloatMulAdd:
		s.fpuBusy = 2
	case in.Op == thumb.FloatDivide:
		s.fpuBusy = floatDivideCycles - 1
	case in.Op == thumb.Float && in.Bits>>25&1 == 0 && in.Writes == 0: // VMOV from two core registers
		s.fpuBusy = 1
	}
	if in.Count == 0 && floatArithmetic(in) {
		s.lateFloats = in.FloatWrites
	}
}

// divideCyclesM33 is the rule "divide". Datasheet, "Divide instructions".
func divideCyclesM33(signed bool, rn, rm uint32) uint8 {
	n := quotientBits(signed, rn, rm)
	if n < 0 {
		return 2
	}
	return uint8(4 + n/4)
}

// quotientBits returns how much longer the dividend is than the divisor, or
// less than 0 if the quotient is plainly zero.
func quotientBits(signed bool, rn, rm uint32) int {
	if rn == 0 || rm == 0 {
		return -1
	}
	if signed && int32(rn) < 0 {
		rn = -rn
	}
	if signed && int32(rm) < 0 {
		rm = -rm
	}
	return bits.Len32(rn) - bits.Len32(rm)
}
