package timing

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// The Cortex-M7 issues up to two instructions a cycle, in order. The older of a
// pair is charged the cycle and the younger nothing. "jnk0le" is the cortex_m7
// page of jnk0le/random, measured on an STM32H743; "LLVM" is ARMScheduleM7.td,
// which Arm wrote.

// The stages at which a value is needed or made, in cycles after issue.
const (
	earlyStage = iota // addresses, the shifter and the early ALU
	lateStage         // the late ALU
	addendStage
	storeStage
)

// m7Pipeline is the scoreboard. Its counts are from the last issue.
type m7Pipeline struct {
	ready      [thumb.NoReg]uint8 // when each register can be read
	floatReady [32]uint8
	flagsReady uint8
	flagsYoung uint8  // until a branch can see the flags early
	loaded     uint16 // registers that a word load is bringing
	open       bool   // the last instruction was the older, and has no partner yet
	older      units  // what it uses
}

type m7Step struct {
	m7Pipeline
	simplePipe
	paired bool
}

func (m *Model) stepM7(s State, in *thumb.Inst, outcome Outcome, explain bool) (State, tally) {
	step := m7Step{m7Pipeline: s.passes.m7, simplePipe: m.simplePipe(s, explain)}
	// Rule "predication": a skipped instruction takes the time that it would have (jnk0le).
	uses := step.issue(in, outcome)
	issued := step.cost.Cycles
	step.execute(in, outcome)
	step.pass(step.cost.Cycles - issued)
	// A branch that was foreseen can pair with the first instruction at its target (jnk0le).
	step.open = !step.paired && step.cost.Cycles == issued && uses&alone == 0
	step.older = uses
	step.produce(in, outcome, uses)

	executed := step.cost.Cycles
	if in.Branches() {
		step.branch(in, outcome)
	}
	step.fetchNext(in, outcome, doubleWordFetch)
	step.pass(step.cost.Cycles - executed)
	if step.open = step.open && step.cost.Cycles == executed; !step.open {
		step.forgetSpent()
	}
	return either(stages{fetcher: fetcher{flash: step.flash}, m7: step.m7Pipeline}), step.tally
}

// issue finds the instruction's cycle, and returns the units that it takes there.
func (s *m7Step) issue(in *thumb.Inst, outcome Outcome) units {
	uses := s.model.unitsOf(in, outcome)
	wait, why := s.operandWait(in, outcome)
	if outcome.Skipped {
		s.charge(skipped)
	} else {
		s.charge(execute)
	}
	if s.paired = s.open && wait == 0 && pairs(s.older, uses); s.paired {
		s.fold(pairedText)
	} else {
		s.chargeTimes(wait-1, why)
		s.pass(uint32(max(wait, 1)))
	}
	// Rule "early ALU": a sum in the older slot, or a shift that finds the shifter
	// free, runs a stage early if its operands are there (jnk0le).
	switch {
	case latest(&s.ready, in.Reads) > earlyStage:
	case in.Form == thumb.Sum && !s.paired:
		uses |= earlyALU
	case in.Form == thumb.Shift && (!s.paired || s.older&shifter == 0):
		uses |= earlyALU | shifter
	}
	return uses
}

func latest(ready *[thumb.NoReg]uint8, regs uint16) (cycles int) {
	for ; regs != 0; regs &= regs - 1 {
		cycles = max(cycles, int(ready[bits.TrailingZeros16(regs)]))
	}
	return cycles
}

// operandWait returns the first cycle in which the instruction has its operands in time.
func (s *m7Step) operandWait(in *thumb.Inst, outcome Outcome) (int, rule) {
	early, stage := earlyOperands(in), lateStage
	switch {
	case in.Count > 0:
		stage = storeStage
	case in.Form == thumb.Product || early != 0:
		// Rule "no fast bypass": these cannot take a word straight from a load (jnk0le).
		early |= in.Reads & s.loaded &^ productAddends(in)
	}
	addends := productAddends(in)
	wait := max(0, latest(&s.ready, early), latest(&s.ready, in.Reads&^addends)-stage, latest(&s.ready, addends)-addendStage)
	if outcome.InIT && !in.Branches() || in.ReadsFlags() {
		wait = max(wait, int(s.flagsReady)-lateStage)
	}
	if floats := s.floatWait(in); floats > wait {
		return floats, floatResult
	}
	if in.Count > 0 {
		return wait, addressLate
	}
	return wait, resultLate
}

func productAddends(in *thumb.Inst) uint16 {
	if in.Form == thumb.Product {
		return in.Addends
	}
	return 0
}

// earlyOperands is the rule "early operand": addresses and whatever is shifted
// or extracted are read a cycle before other operands (jnk0le, LLVM).
func earlyOperands(in *thumb.Inst) uint16 {
	switch in.Form {
	case thumb.ScaledOperand, thumb.ShiftedOperand, thumb.ExtendAdd, thumb.Pack, thumb.Reverse:
		return bit(in.Rm)
	case thumb.Extract, thumb.Insert, thumb.Saturate:
		return bit(in.Rn)
	}
	return addressRegs(in)
}

// execute charges the cycles for which the instruction holds up the pipeline.
func (s *m7Step) execute(in *thumb.Inst, outcome Outcome) {
	switch {
	case in.Count > 0:
		s.access(in, outcome)
	case in.Op == thumb.Divide:
		s.chargeTimes(int(outcome.Operands)-1, divide)
	case in.IsFloat():
		s.chargeTimes(floatTimingM7(in).busy-1, floatLong)
	// The rest are estimates. LLVM has these stall the pipeline, with a latency of 3.
	case in.Op == thumb.MSR || in.Op == thumb.CPS:
		s.chargeTimes(systemLatency-1, special)
	case in.Op == thumb.DataBarrier:
		s.chargeTimes(systemLatency-1, barrier)
	case in.Op == thumb.SVC:
		s.chargeTimes(systemLatency-1, supervisor)
	case in.Op == thumb.ISB:
		s.chargeTimes(flushCycles, refill)
	}
}

const systemLatency = 3

// access is the rule "64-bit path": two registers a cycle, and a store of an
// even number takes one more from an odd word. An unaligned load takes 3 more (jnk0le).
func (s *m7Step) access(in *thumb.Inst, outcome Outcome) {
	const unalignedLoad = 3
	s.cost.Access = int32(s.cost.Cycles)
	s.chargeTimes((int(in.Count)+1)/2-1, furtherPair)
	switch {
	case in.Stores() && in.Count%2 == 0 && outcome.OddWord:
		s.charge(oddStart)
	case !in.Stores() && outcome.Align != 0:
		s.chargeTimes(unalignedLoad, unaligned)
	}
	if !outcome.Skipped {
		s.dataWaits(in, outcome, 2)
	}
}

// produce enters the instruction's results in the scoreboard.
func (s *m7Step) produce(in *thumb.Inst, outcome Outcome, uses units) {
	ready := uint8(lateStage + 1)
	switch {
	case uses&earlyALU != 0 || in.Form == thumb.Reverse:
		ready = earlyStage + 1
	case in.Count > 0 && in.Width < 4, in.Op == thumb.MRS,
		in.Form == thumb.Product, in.Form == thumb.Saturate, in.Form == thumb.Saturating:
		ready++ // rule "slow result" (jnk0le, LLVM)
	}
	results := in.Writes &^ bit(thumb.PC)
	if in.Writeback {
		results &^= bit(in.Rn)
		s.ready[in.Rn] = earlyStage + 1
	}
	s.loaded &^= in.Writes
	if in.Count > 0 && in.Width == 4 {
		s.loaded |= results
	}
	// A multiple has brought two registers in each of its earlier cycles.
	for i := 0; results != 0; i++ {
		last := bits.Len16(results) - 1
		s.ready[last] = ready - min(ready, uint8(i/2))
		results &^= 1 << last
	}
	if in.SetsFlags && (!outcome.InIT || in.SetsFlagsInIT) {
		s.flagsReady, s.flagsYoung = lateStage+1, flagsSettle
	}
	if in.IsFloat() {
		s.produceFloats(in)
	}
}

func countDown(counts []uint8, cycles uint8) {
	for i := range counts {
		counts[i] -= min(counts[i], cycles)
	}
}

// pass lets cycles go by.
func (p *m7Pipeline) pass(cycles uint32) {
	n := uint8(min(cycles, 0xFF))
	countDown(p.ready[:], n)
	countDown(p.floatReady[:], n)
	p.flagsReady -= min(p.flagsReady, n)
	p.flagsYoung -= min(p.flagsYoung, n)
	for reg, ready := range p.ready {
		if ready == 0 {
			p.loaded &^= 1 << reg
		}
	}
}

// forgetSpent drops what cannot delay the next cycle, so that there are fewer states.
func (p *m7Pipeline) forgetSpent() {
	p.older = 0
	for reg, ready := range p.ready {
		if ready <= 1 {
			p.ready[reg], p.loaded = 0, p.loaded&^(1<<reg)
		}
	}
	if p.flagsReady <= lateStage+1 {
		p.flagsReady = 0
	}
}

// divideCyclesM7 is an estimate: two bits of quotient a cycle, which gives
// LLVM's typical 7 for a quotient of a byte.
func divideCyclesM7(signed bool, rn, rm uint32) uint8 {
	return uint8(3 + (max(quotientBits(signed, rn, rm), -1)+2)/2)
}
