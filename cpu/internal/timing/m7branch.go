package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// A wrong prediction costs 8 cycles, or 6 if the flags were set at least
// flagsSettle cycles before the branch (jnk0le).
const (
	flushCycles     = 6
	lateFlushCycles = 8
	flagsSettle     = 3
)

// branch charges a branch that was not foreseen.
func (s *m7Step) branch(in *thumb.Inst, outcome Outcome) {
	direct := in.Op == thumb.Branch || in.Op == thumb.BranchLink || in.Op == thumb.BranchZero
	conditional := in.Cond != thumb.Always || outcome.InIT
	if !conditional || outcome.Taken == (direct && in.Target <= in.Addr) {
		return
	}
	if s.flagsYoung > 0 {
		s.chargeTimes(lateFlushCycles, mispredicted)
	} else {
		s.chargeTimes(flushCycles, mispredicted)
	}
}
