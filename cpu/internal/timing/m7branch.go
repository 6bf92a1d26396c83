package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// A wrong prediction costs 8 cycles, or 6 if the flags were set at least
// flagsSettle cycles before the branch (jnk0le). An unconditional branch that
// fetch has missed is caught in decode, at a cost that is an estimate.
const (
	decodeFlushCycles = 3
	flushCycles       = 6
	lateFlushCycles   = 8
	flagsSettle       = 3
)

// branch is the rule "branch prediction". The TRM says that there is a cache of
// branch targets, but not how it decides, so the predictor is an estimate.
func (s *m7Step) branch(in *thumb.Inst, outcome Outcome) {
	direct := in.Op == thumb.Branch || in.Op == thumb.BranchLink || in.Op == thumb.BranchZero
	conditional := in.Cond != thumb.Always || outcome.InIT
	var right bool
	switch {
	case outcome.Target >= excReturn, !outcome.Taken && !outcome.Skipped && in.Cond == thumb.Always:
		return // it leaves a handler, or has yet to run
	case conditional:
		right = s.foresees(in.Addr, outcome.Taken)
	case direct:
		right = s.ask(Query{Cache: Branches, Addr: in.Addr})
	default:
		right = true
	}
	if outcome.Taken && !direct {
		right = s.foreseesTarget(in.Addr, outcome.Target) && right
	}
	switch {
	case right:
	case direct && !conditional:
		s.chargeTimes(decodeFlushCycles, unforeseen)
	case in.Count > 0, conditional && s.flagsYoung > 0:
		s.chargeTimes(lateFlushCycles, mispredicted)
	default:
		s.chargeTimes(flushCycles, mispredicted)
	}
}

func (s *m7Step) ask(query Query) bool {
	query.Penalty = lateFlushCycles
	return s.model.env.Hit(query)
}

// foresees predicts a conditional branch, and learns. One that has been taken
// is expected to be taken again; after twice, it is forgiven one exception.
func (s *m7Step) foresees(addr uint32, taken bool) bool {
	if !taken {
		return !s.ask(Query{Cache: SteadyBranches, Addr: addr, Drop: true}) && !s.ask(Query{Cache: Branches, Addr: addr, Drop: true})
	}
	known := s.ask(Query{Cache: Branches, Addr: addr})
	if known {
		s.ask(Query{Cache: SteadyBranches, Addr: addr})
	}
	return known
}

// foreseesTarget predicts that a return or other indirect branch goes where it
// last went. The branch picks the entry, and the target is its tag.
func (s *m7Step) foreseesTarget(addr, target uint32) bool {
	return s.ask(Query{Cache: BranchTargets, Addr: addr ^ target*2*IndirectBranches})
}

// The predictor's size.
const (
	KnownBranches    = 64
	IndirectBranches = 256
)
