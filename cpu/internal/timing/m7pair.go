package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// units is a set of the parts of a Cortex-M7 that an instruction takes.
type units uint16

const (
	evenBank units = 1 << iota // of the data memories, for a load
	oddBank
	storePort
	multiplier
	shifter // the early one
	bitField
	branchUnit
	floatUnit
	floatConstant
	exclusive = 1<<iota - 1 // only one instruction of a pair can have any of the above

	floatMove units = 1 << (iota - 1)
	floatMulAdd
	earlyALU
	olderOnly
	alone
)

// pairs is the rule "dual issue" (jnk0le, LLVM).
func pairs(older, younger units) bool {
	clash := func(a, b units) bool { return older&a != 0 && younger&b != 0 || older&b != 0 && younger&a != 0 }
	return younger&(olderOnly|alone) == 0 && older&younger&exclusive == 0 &&
		!clash(multiplier, storePort) && !clash(floatMulAdd, floatMove)
}

func (m *Model) unitsOf(in *thumb.Inst, outcome Outcome) units {
	switch {
	case in.Count > 0:
		return m.accessUnits(in, outcome)
	case in.IsFloat():
		return floatTimingM7(in).uses
	case in.Branches():
		return branchUnit
	}
	switch in.Op {
	case thumb.ALU, thumb.MoveImm, thumb.MoveTop, thumb.AddImm, thumb.IfThen, thumb.Nop,
		thumb.Mul, thumb.MulAdd, thumb.MulLong, thumb.MulAddLong:
	default:
		return alone
	}
	switch form := in.Form; {
	case form == thumb.Product:
		return multiplier
	case form.ShiftsOperand():
		return shifter
	case form.IsBitField() && (earlyOperands(in) != 0 || form == thumb.Insert):
		return bitField | olderOnly | shifter
	case form.IsBitField():
		return bitField | olderOnly
	}
	return 0
}

func (m *Model) accessUnits(in *thumb.Inst, outcome Outcome) (uses units) {
	if in.IsFloat() {
		uses = floatMove
	}
	switch {
	case !pairable(in) || outcome.Data.Device:
		return alone
	case in.Stores():
		return uses | storePort
	case outcome.OddWord:
		return uses | oddBank
	}
	return uses | evenBank
}

func pairable(in *thumb.Inst) bool {
	return in.Count == 1 && !in.Branches() && (single(in) || in.IsFloat())
}

func pairableLoad(in *thumb.Inst) bool { return pairable(in) && !in.Stores() }

// BankMatters reports whether an access's cost can depend on Outcome.OddWord,
// which must be false otherwise. On the Cortex-M7 it can for a store of an even
// number of words, and for a load beside another.
func (m *Model) BankMatters(in *thumb.Inst) bool {
	switch {
	case m.core.family != m7:
		return false
	case !pairableLoad(in):
		return in.Stores() && in.Count%2 == 0
	}
	mayPair := func(older, younger *thumb.Inst) bool {
		return older.Next() == younger.Addr && pairableLoad(older) && pairableLoad(younger) && older.Writes&addressRegs(younger) == 0
	}
	return mayPair(in, m.inst(in.Next())) || mayPair(m.inst(in.Addr-2), in) || mayPair(m.inst(in.Addr-4), in)
}
