package thumb

import "math/bits"

// Wide reports whether hw1 begins a 32-bit instruction.
func Wide(hw1 uint16) bool { return hw1 >= 0xE800 }

// Passes reports whether a condition holds for the flags in apsr.
func Passes(cond uint8, apsr uint32) bool {
	negative, zero, carry, overflow := apsr>>31&1 != 0, apsr>>30&1 != 0, apsr>>29&1 != 0, apsr>>28&1 != 0
	var holds bool
	switch cond >> 1 & 7 {
	case 0:
		holds = zero
	case 1:
		holds = carry
	case 2:
		holds = negative
	case 3:
		holds = overflow
	case 4:
		holds = carry && !zero
	case 5:
		holds = negative == overflow
	case 6:
		holds = negative == overflow && !zero
	default:
		return true
	}
	return holds != (cond&1 != 0)
}

// Decode classifies the instruction at addr; hw2 matters only if it is Wide.
//
// UNPREDICTABLE encodings that use the PC as an operand or a destination, or
// that write one register twice, are Undefined. Legal reads of the PC are
// folded into Imm or Target, so Reads never has the PC's bit.
func Decode(set Set, addr uint32, hw1, hw2 uint16) Inst {
	blank := Inst{Addr: addr, Bits: uint32(hw1), Size: 2, Cond: Always, Rd: NoReg, Rd2: NoReg, Rn: NoReg, Rm: NoReg}
	if Wide(hw1) {
		blank.Bits, blank.Size = uint32(hw1)<<16|uint32(hw2), 4
	}
	dec := decoder{Inst: blank, set: set}
	if dec.Size == 2 {
		dec.narrow()
	} else {
		dec.wide()
	}
	if dec.bad || dec.Op == Undefined || dec.Reads&(1<<PC) != 0 {
		return blank
	}
	return dec.Inst
}

// decoder is an Inst being filled in. Leaving Op alone, reading the PC and
// setting bad all make it Undefined.
type decoder struct {
	Inst
	set Set
	bad bool
}

func (d *decoder) field(low, n uint) uint32 { return d.Bits >> low & (1<<n - 1) }
func (d *decoder) bit(n uint) bool          { return d.Bits>>n&1 != 0 }
func (d *decoder) reg(low uint) Reg         { return Reg(d.field(low, 4)) }
func (d *decoder) low(low uint) Reg         { return Reg(d.field(low, 3)) }
func (d *decoder) require(ok bool)          { d.bad = d.bad || !ok }
func (d *decoder) pc() uint32               { return d.Addr + 4 }

// mask is a register's bit in Reads and Writes; NoReg has none.
func mask(r Reg) uint16 { return uint16(uint32(1) << r) }

func signExtend(v uint32, width uint) uint32 { return uint32(int32(v<<(32-width)) >> (32 - width)) }

// compute describes an instruction that sets rd from rn and rm.
func (d *decoder) compute(op Op, rd, rn, rm Reg) {
	d.Op, d.Rd, d.Rn, d.Rm = op, rd, rn, rm
	d.Reads |= mask(rn) | mask(rm)
	d.Writes |= mask(rd)
	d.require(rd != PC)
}

func (d *decoder) moveImm(rd Reg, v uint32) {
	d.compute(MoveImm, rd, NoReg, NoReg)
	d.Imm, d.Form = v, Sum
}

func (d *decoder) addImm(rd, rn Reg, v uint32) {
	d.compute(AddImm, rd, rn, NoReg)
	d.Imm, d.Form = v, Sum
}

// accumulate adds registers that are summed with the result.
func (d *decoder) accumulate(regs uint16) {
	d.Addends = regs &^ d.Reads
	d.Reads |= regs
}

func (d *decoder) alwaysSetsFlags(s bool) { d.SetsFlags, d.SetsFlagsInIT = s, s }

func (d *decoder) branch(op Op, offset uint32) {
	d.Op, d.Target = op, d.pc()+offset
	d.Writes |= mask(PC)
}

func (d *decoder) branchTo(op Op, rm Reg) {
	d.Op, d.Rm = op, rm
	d.Reads |= mask(rm)
	d.Writes |= mask(PC)
}

// access describes count items of width bytes at rn + rm + offset.
func (d *decoder) access(op Op, count, width uint8, rn, rm Reg, offset uint32) {
	d.Op, d.Count, d.Width, d.Rn, d.Rm, d.Imm = op, count, width, rn, rm, offset
	d.Reads |= mask(rn) | mask(rm)
}

// literal turns an access based on the PC into one at a fixed address.
func (d *decoder) literal() {
	if d.Rn == PC {
		d.Rn, d.Imm = NoReg, d.pc()&^3+d.Imm
		d.Reads &^= mask(PC)
	}
}

// moves names the core registers that the access loads or stores.
func (d *decoder) moves(regs uint16) {
	if d.Stores() {
		d.Reads |= regs
	} else {
		d.Writes |= regs
	}
}

func (d *decoder) single(load bool, width uint8, rt, rn, rm Reg, offset uint32) {
	d.access(pick(load, Load, Store), 1, width, rn, rm, offset)
	d.Rd = rt
	d.moves(mask(rt))
}

// writeBack adds step to the base register afterwards.
func (d *decoder) writeBack(step uint32) {
	d.require(d.Rn != NoReg && d.Writes&mask(d.Rn) == 0)
	d.Writeback, d.Step = true, step
	d.Writes |= mask(d.Rn)
}

func (d *decoder) multiple(load, down, writeback bool, rn Reg, list uint16) {
	n := uint32(bits.OnesCount16(list))
	d.access(pick(load, LoadMultiple, StoreMultiple), uint8(n), 4, rn, NoReg, pick(down, -(4*n), 0))
	d.List = list
	d.moves(list)
	d.require(n > 0)
	if writeback {
		d.writeBack(pick(down, -(4 * n), 4*n))
	}
}

func pick[T any](cond bool, yes, no T) T {
	if cond {
		return yes
	}
	return no
}

func (d *decoder) hint(number uint32) {
	switch number {
	case 2:
		d.Op = WFE
	case 3:
		d.Op = WFI
	case 4:
		d.Op = SEV
	default:
		d.Op = Nop
	}
}
