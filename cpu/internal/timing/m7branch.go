package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// A wrong prediction costs 6 cycles (jnk0le, LLVM), and 2 more if the target is
// loaded or the flags were set less than flagsSettle cycles before (jnk0le).
// Falling through after all costs LLVM's 4: the AES routines leave no room for
// more at their loops' ends. An unconditional branch that fetch has missed is
// caught in decode, at a cost that is an estimate.
const (
	flushCycles       = 6
	fallThroughCycles = 4
	decodeFlushCycles = 3
	lateCycles        = 2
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
		right = s.foresees(in.Addr, outcome.Taken, direct && in.Target <= in.Addr)
	case direct:
		right = s.ask(Query{Cache: Branches, Addr: in.Addr})
	default:
		right = true
	}
	if outcome.Taken && !direct {
		right = s.foreseesTarget(in.Addr, outcome.Target) && right
	}
	if right {
		return
	}
	cycles, why := flushCycles, mispredicted
	switch {
	case direct && !conditional:
		cycles, why = decodeFlushCycles, unforeseen
	case !outcome.Taken:
		cycles = fallThroughCycles
	}
	if in.Count > 0 || conditional && s.flagsYoung > 0 {
		cycles += lateCycles
	}
	s.chargeTimes(cycles, why)
}

func (s *m7Step) ask(query Query) bool {
	query.Penalty = flushCycles + lateCycles
	return s.model.env.Hit(query)
}

// foresees predicts a conditional branch, and learns: it changes its mind when
// the branch has gone the same way twice running, but expects a loop to go
// round again at once. Evidence that one exception is not enough: the AES key
// schedules, whose rare branches cost one wrong prediction each.
func (s *m7Step) foresees(addr uint32, taken, backward bool) bool {
	tookLast := s.ask(Query{Cache: LastTaken, Addr: addr, Drop: !taken})
	expected := Query{Cache: Branches, Addr: addr, NoFill: !taken || !tookLast && !backward, Drop: !taken && !tookLast}
	return s.ask(expected) == taken
}

// foreseesTarget predicts that a return or other indirect branch goes where it
// last went. The branch picks the entry, and the target is its tag.
func (s *m7Step) foreseesTarget(addr, target uint32) bool {
	return s.ask(Query{Cache: BranchTargets, Addr: addr ^ target*2*IndirectBranches})
}

// The predictor's sizes, which are estimates too.
const (
	KnownBranches    = 64
	BranchHistories  = 1024
	IndirectBranches = 256
)
