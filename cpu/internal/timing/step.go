package timing

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// Step returns the cost of one instruction and the state after it. If why is
// not nil, reasons that add up to the cost are appended to it.
func (m *Model) Step(s State, in *thumb.Inst, o Outcome, why *[]trace.Reason) (State, Cost) {
	var b bill
	switch {
	case m.core.Set == thumb.V6M:
		s, b = m.stepV6M(s, in, o, why != nil)
	case s.passes.folded && in.Op == thumb.IfThen:
		s.passes.folded, s.fails.folded = false, false
		b = bill{cost: Cost{Fold: 1}, reasons: []trace.Reason{{Cycles: 1, Text: execute.text}, {Cycles: -1, Text: foldedText}}}
	default:
		s, b = m.stepV7M(s.given(in, o), in, o, why != nil)
	}
	if why != nil {
		*why = append(*why, b.reasons...)
	}
	return s, b.cost
}

func (m *Model) stepV7M(from stages, in *thumb.Inst, o Outcome, explain bool) (State, bill) {
	if from.it&7 != 0 && !o.Taken && (o.Skipped || !in.SetsFlagsInIT) {
		// The flags stay, so this condition settles the next one in the block.
		same := (from.it>>4^from.it>>3)&1 == 0
		p := m.run(from, in, o, same != o.Skipped, explain)
		return either(p.stages), p.bill
	}
	pass := m.run(from, in, o, true, explain)
	if !pass.conditional() {
		return either(pass.stages), pass.bill
	}
	fail := m.run(from, in, o, false, explain)
	b := pass.bill
	if fail.cost.Cycles < b.cost.Cycles {
		b = fail.bill
	}
	pass.owed, fail.owed = uint8(pass.cost.Cycles-b.cost.Cycles), uint8(fail.cost.Cycles-b.cost.Cycles)
	return State{pass.stages, fail.stages}, b
}

// run takes one instruction through the pipeline, assuming that the next one
// passes its condition or that it does not.
func (m *Model) run(from stages, in *thumb.Inst, o Outcome, nextPasses, explain bool) pipe {
	p := pipe{stages: from, m: m, pc: in.Addr, next: in, code: m.env.Memory(in.Addr), passes: passed(in, o)}
	if !p.live || p.folded {
		p.stages = stages{live: true}
		p.refill(refill)
	}
	p.bill = bill{explain: explain}
	p.chargeTimes(int(p.owed), contended)
	p.owed = 0
	p.await()
	if in.IsFloat() && !o.Skipped {
		p.awaitFPU()
	}
	if in.Op == thumb.ISB && !o.Skipped {
		o.Taken, o.Target = true, in.Next()
	}
	p.issue(o)
	p.passes = nextPasses
	chained := p.chained
	p.fpu.waits, p.chained = false, false
	for p.data.left > 1 && !p.data.store && (o.Skipped || in.Count == 0) {
		p.tick(loadWaiting)
	}
	// Rule "skipped access": the access after one is held as if behind a real
	// one, and so frees no early slot. Evidence: it_pipeline.
	p.simple = !p.skippedAccess || in.Count == 0
	p.skippedAccess = m.core.family == m3 && o.Skipped && in.Count > 0 && p.next.Count > 0
	switch {
	case o.Skipped:
		p.tick(skipped)
	case in.Count > 0:
		p.access(in, o)
	case o.Taken:
		p.branch(in, o)
	default:
		p.compute(in, o, chained)
	}
	return p
}

// branch executes a taken branch that reads no memory.
func (p *pipe) branch(in *thumb.Inst, o Outcome) {
	p.noDecode = true
	if in.Op == thumb.AddPC { // evidence: add_pc
		p.noFetch = true
		p.tick(computeGoal)
	}
	if o.Target >= excReturn {
		p.tick(execute)
		return
	}
	p.redirect(o.Target)
	p.noFetch = p.queue.asked >= targetWords
	p.tick(execute)
	p.refill(lateTarget)
}

// duration returns how long an instruction that neither branches nor accesses
// memory stays in execute, and why if that is more than a cycle.
func (p *pipe) duration(in *thumb.Inst, o Outcome) (int, rule) {
	const control = 20 // SYSm
	switch in.Op {
	case thumb.Divide:
		return max(int(o.Operands), 2), divide
	case thumb.MulLong, thumb.MulAddLong:
		return max(int(o.Operands), 1), longMultiply
	case thumb.MulAdd: // evidence: mla_mls
		if p.m.core.family == m3 {
			return 2, accumulate
		}
	case thumb.MSR, thumb.CPS: // evidence: msr_mrs_priority_boosters, cps_it, msr_mrs_control
		if o.MasksMore {
			return 2, masking
		}
		if in.Op == thumb.MSR && in.Imm&0xFF == control {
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
