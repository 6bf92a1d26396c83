package timing

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// Step returns the cost of one instruction and the state after it. If why is
// not nil, reasons that add up to the cost are appended to it.
func (m *Model) Step(state State, in *thumb.Inst, outcome Outcome, why *[]trace.Reason) (State, Cost) {
	var total tally
	switch {
	case m.core.Set == thumb.V6M:
		state, total = m.stepV6M(state, in, outcome, why != nil)
	case m.core.family == m33:
		state, total = m.stepM33(state, in, outcome, why != nil)
	case m.core.family == m7:
		state, total = m.stepM7(state, in, outcome, why != nil)
	case state.passes.folded && in.Op == thumb.IfThen:
		state.passes.folded, state.fails.folded = false, false
		total = tally{cost: Cost{Fold: 1}, reasons: []trace.Reason{{Cycles: 1, Text: execute.text}, {Cycles: -1, Text: foldedText}}}
	default:
		state, total = m.stepV7M(state.given(in, outcome), in, outcome, why != nil)
	}
	if why != nil {
		*why = append(*why, total.reasons...)
	}
	return state, total.cost
}

func (m *Model) stepV7M(from stages, in *thumb.Inst, outcome Outcome, explain bool) (State, tally) {
	if from.it&7 != 0 && !outcome.Taken && (outcome.Skipped || !in.SetsFlagsInIT) {
		// The flags stay, so this condition decides the next one in the block.
		same := (from.it>>4^from.it>>3)&1 == 0
		p := m.run(from, in, outcome, same != outcome.Skipped, explain)
		return either(p.stages), p.tally
	}
	pass := m.run(from, in, outcome, true, explain)
	if !pass.conditional() {
		return either(pass.stages), pass.tally
	}
	m.env.Retry()
	fail := m.run(from, in, outcome, false, explain)
	b := pass.tally
	if fail.cost.Cycles < b.cost.Cycles {
		b = fail.tally
	}
	pass.owed, fail.owed = uint8(pass.cost.Cycles-b.cost.Cycles), uint8(fail.cost.Cycles-b.cost.Cycles)
	return State{pass.stages, fail.stages}, b
}

// run takes one instruction through the pipeline, assuming that the next one
// passes its condition or that it does not.
func (m *Model) run(from stages, in *thumb.Inst, outcome Outcome, nextPasses, explain bool) pipe {
	pipeline := pipe{stages: from, model: m, pc: in.Addr, next: in, code: m.env.Memory(in.Addr), passes: passed(in, outcome)}
	if !pipeline.live || pipeline.folded {
		pipeline.stages = stages{live: true}
		pipeline.refill(refill)
	}
	pipeline.tally = tally{explain: explain}
	pipeline.chargeTimes(int(pipeline.owed), contended)
	pipeline.owed = 0
	pipeline.await()
	if in.IsFloat() && !outcome.Skipped {
		pipeline.awaitFPU()
	}
	if in.Op == thumb.ISB && !outcome.Skipped {
		outcome.Taken, outcome.Target = true, in.Next()
	}
	pipeline.issue(outcome)
	pipeline.passes = nextPasses
	chained := pipeline.chained
	pipeline.fpu.waits, pipeline.chained = false, false
	for pipeline.data.left > 1 && !pipeline.data.store && (outcome.Skipped || in.Count == 0) {
		pipeline.tick(loadWaiting)
	}
	// Rule "skipped access": the access after one is held as if behind a real
	// one, and so frees no early slot. Evidence: it_pipeline.
	pipeline.simple = !pipeline.skippedAccess || in.Count == 0
	pipeline.skippedAccess = m.core.family == m3 && outcome.Skipped && in.Count > 0 && pipeline.next.Count > 0
	switch {
	case outcome.Skipped:
		pipeline.tick(skipped)
	case in.Count > 0:
		pipeline.access(in, outcome)
	case outcome.Taken:
		pipeline.branch(in, outcome)
	default:
		pipeline.compute(in, outcome, chained)
	}
	return pipeline
}

// branch executes a taken branch that reads no memory.
func (p *pipe) branch(in *thumb.Inst, outcome Outcome) {
	p.noDecode = true
	if in.Op == thumb.AddPC { // evidence: add_pc
		p.noFetch = true
		p.tick(computeGoal)
	}
	if outcome.Target >= excReturn {
		p.tick(execute)
		return
	}
	p.redirect(outcome.Target)
	p.noFetch = p.queue.asked >= targetWords
	p.tick(execute)
	p.refill(lateTarget)
}

// duration returns how long an instruction that neither branches nor accesses
// memory stays in execute, and why if that is more than a cycle.
func (p *pipe) duration(in *thumb.Inst, outcome Outcome) (int, rule) {
	switch in.Op {
	case thumb.Divide:
		return max(int(outcome.Operands), 2), divide
	case thumb.MulLong, thumb.MulAddLong:
		return max(int(outcome.Operands), 1), longMultiply
	case thumb.MulAdd: // evidence: mla_mls
		if p.model.core.family == m3 {
			return 2, accumulate
		}
	case thumb.MSR, thumb.CPS: // evidence: msr_mrs_priority_boosters, cps_it, msr_mrs_control
		if outcome.MasksMore {
			return 2, masking
		}
		if in.Op == thumb.MSR && in.SYSm() == sysControl {
			return 2, special
		}
	case thumb.DataBarrier: // Cortex-M3 TRM: it waits for outstanding stores
		return max(int(p.data.left), 1), barrier
	case thumb.SVC: // evidence: it_curse_svc
		return 3, supervisor
	case thumb.Float, thumb.FloatMulAdd, thumb.FloatDivide:
		return floatDuration(in)
	}
	return 1, execute
}

func (p *pipe) compute(in *thumb.Inst, o Outcome, chained bool) {
	n, why := p.duration(in, o)
	p.writing, p.simple = in.Writes, n == 1
	p.tick(execute)
	for i := 1; i < n; i++ {
		if i < n-1 {
			p.tick(why)
			continue
		}
		// A long multiply writes its low word a cycle before its high word.
		// Evidence: smull_umull_smlal_umlal_dependencies.
		last := in.Rd
		if in.Rd2 != thumb.NoReg {
			last = in.Rd2
		}
		p.writing = bit(last)
		if (in.Op == thumb.MulLong || chained && in.Op == thumb.MulAdd) && p.accumulates(last) {
			p.chained = true
			p.reword(overlapped)
		} else {
			p.tick(why)
		}
	}
	if in.IsFloat() {
		p.floatDone(in)
	}
}

// accumulates is the rule "chained accumulate": an MLA that needs the high
// word of a long multiply only as its addend starts a cycle early, as does an
// MLA after that one. Evidence: xmull_mla, mull_div_dependencies.
func (p *pipe) accumulates(r thumb.Reg) bool {
	in := p.next
	subtracts, addend := in.Bits&0x10 != 0, thumb.Reg(in.Bits>>12&15)
	return p.decoded && !p.fails() && in.Op == thumb.MulAdd && !subtracts && addend == r && in.Rn != r && in.Rm != r
}
