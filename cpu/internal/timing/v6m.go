package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// stepV6M times the Cortex-M0 and M0+ by the instruction summaries of their
// TRMs (DDI 0432, DDI 0484). They have one bus and overlap nothing. How wait
// states add to those figures is an estimate: each word of code pays its own
// when execution first reaches it.
func (m *Model) stepV6M(s State, in *thumb.Inst, outcome Outcome, explain bool) (State, tally) {
	total := tally{explain: explain}
	buffer := s.passes.flash
	total.charge(execute)
	refills := m.refillV6M()
	switch in.Op {
	case thumb.Mul:
		if m.opt.SlowMultiplier {
			total.chargeTimes(31, slowMultiply)
		}
	case thumb.BranchLink:
		total.charge(linking)
	case thumb.MRS, thumb.MSR:
		total.chargeTimes(1+refills, special)
	case thumb.DataBarrier, thumb.ISB:
		total.chargeTimes(1+refills, barrier)
	case thumb.WFI, thumb.WFE:
		total.charge(sleeping)
	}
	if in.Count > 0 {
		total.cost.Access = 1
		if in.Stores() {
			total.charge(storeData)
		} else {
			total.charge(loadData)
		}
		total.chargeTimes(int(in.Count)-1, furtherWord)
		for i := range int(in.Count) {
			wait, why := buffer.access(m.env, outcome.Data, i, in.Stores())
			total.chargeTimes(int(wait), why)
		}
	}
	next := in.Next()
	if outcome.Taken {
		if outcome.Target >= excReturn {
			return State{}, total
		}
		next = outcome.Target
		total.chargeTimes(refills, refill)
	}
	buffer.pass(uint8(min(total.cost.Cycles, 255)))
	if outcome.Taken || next>>2 != in.Addr>>2 {
		mem := m.env.Memory(next)
		wait := buffer.read(m.env, mem, lineOf(mem, next))
		total.chargeTimes(int(wait), buffer.reason(mem))
		buffer.pass(wait)
	}
	return either(stages{fetcher: fetcher{flash: buffer}}), total
}

// refillV6M is what a taken branch adds: a cycle for each stage before execute.
func (m *Model) refillV6M() int {
	if m.core.family == m0plus {
		return 1
	}
	return 2
}
