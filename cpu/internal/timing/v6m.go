package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// stepV6M times the Cortex-M0 and M0+ by the instruction summaries of their
// TRMs (DDI 0432, DDI 0484). They have one bus and overlap nothing. How wait
// states add to those figures is an estimate: each word of code pays its own
// when execution first reaches it.
func (m *Model) stepV6M(s State, in *thumb.Inst, o Outcome, explain bool) (State, bill) {
	b := bill{explain: explain}
	f := s.passes.flash
	b.charge(execute)
	refills := m.refillV6M()
	switch in.Op {
	case thumb.Mul:
		if m.opt.SlowMultiplier {
			b.chargeTimes(31, slowMultiply)
		}
	case thumb.BranchLink:
		b.charge(linking)
	case thumb.MRS, thumb.MSR:
		b.chargeTimes(1+refills, special)
	case thumb.DataBarrier, thumb.ISB:
		b.chargeTimes(1+refills, barrier)
	case thumb.WFI, thumb.WFE:
		b.charge(sleeping)
	}
	if in.Count > 0 {
		b.cost.Access = 1
		if in.Stores() {
			b.charge(storeData)
		} else {
			b.charge(loadData)
		}
		b.chargeTimes(int(in.Count)-1, furtherWord)
		for i := range int(in.Count) {
			wait := beatWaits(o.Data, i, in.Stores())
			b.chargeTimes(int(wait), dataWaits)
			f.yield(wait)
		}
	}
	next := in.Next()
	if o.Taken {
		if o.Target >= excReturn {
			return State{}, b
		}
		next = o.Target
		b.chargeTimes(refills, refill)
	}
	f.pass(uint8(min(b.cost.Cycles, 255)))
	if o.Taken || next>>2 != in.Addr>>2 {
		mem := m.env.Memory(next)
		wait := f.read(mem, lineOf(mem, next))
		b.chargeTimes(int(wait), fetchWaits)
		f.pass(wait)
	}
	return either(stages{fetcher: fetcher{flash: f}}), b
}

// refillV6M is what a taken branch adds: a cycle for each stage before execute.
func (m *Model) refillV6M() int {
	if m.core.family == m0plus {
		return 1
	}
	return 2
}
