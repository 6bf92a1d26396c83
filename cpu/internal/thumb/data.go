package thumb

import "math/bits"

// Opcodes shared by the immediate and shifted-register encodings.
const (
	opAND = 0
	opORR = 2
	opORN = 3
	opEOR = 4
	opPKH = 6
	opADD = 8
	opSUB = 13
	// allocated has a bit for each opcode that both encodings have.
	allocated = 0b0110_1101_0001_1111
)

// arithmetic decodes what those two encodings share, and returns the opcode.
func (d *decoder) arithmetic(rm Reg) uint32 {
	op, rd, rn := d.field(21, 4), d.reg(8), d.reg(16)
	d.require(allocated>>op&1 != 0)
	d.alwaysSetsFlags(d.bit(20))
	if rd == PC && d.bit(20) && (op == opAND || op == opEOR || op == opADD || op == opSUB) {
		rd = NoReg // TST, TEQ, CMN, CMP
	}
	if rn == PC && (op == opORR || op == opORN) {
		rn = NoReg // MOV, MVN
	}
	d.compute(ALU, rd, rn, rm)
	if rd != NoReg && (op == opADD || op == opSUB || op == opORR && rn == NoReg) {
		d.Form = Sum
	}
	return op
}

func (d *decoder) imm12() uint32 { return d.field(26, 1)<<11 | d.field(12, 3)<<8 | d.field(0, 8) }

// ExpandImmediate is A5.3.2, ThumbExpandImm().
func ExpandImmediate(v uint32) uint32 {
	if v>>10 != 0 {
		return bits.RotateLeft32(v&0x7F|0x80, -int(v>>7))
	}
	return (v & 0xFF) * [...]uint32{1, 0x00010001, 0x01000100, 0x01010101}[v>>8]
}

func (d *decoder) modifiedImmediate() {
	op, v := d.arithmetic(NoReg), ExpandImmediate(d.imm12())
	switch {
	case d.Rn == NoReg:
		d.Op, d.Imm = MoveImm, pick(op == opORN, ^v, v)
	case d.Rd != NoReg && (op == opADD || op == opSUB):
		d.Op, d.Imm = AddImm, pick(op == opSUB, -v, v)
	}
	if d.imm12()>>10 != 0 {
		d.Form = ShiftedConstant
	}
}

func (d *decoder) shiftedRegister() {
	d.require(!d.bit(15))
	if d.field(21, 4) == opPKH {
		d.require(d.set >= V7EM && !d.bit(20) && !d.bit(4))
		d.compute(ALU, d.reg(8), d.reg(16), d.reg(0))
		d.Form = Pack
		return
	}
	moves := d.arithmetic(d.reg(0)) == opORR && d.Rn == NoReg
	switch shifted := d.Bits&0x70F0 != 0; {
	case moves && !shifted:
		d.addImm(d.Rd, d.Rm, 0)
	case moves:
		d.Form = Shift
	case shifted:
		d.Form = pick(d.Bits&0x7030 == 0, ScaledOperand, ShiftedOperand)
	}
}

func (d *decoder) plainImmediate() {
	op, rd, rn, value := d.field(20, 5), d.reg(8), d.reg(16), d.imm12()
	lsb, last := d.field(12, 3)<<2|d.field(6, 2), d.field(0, 5)
	d.require(op < 16 || !d.bit(26) && !d.bit(5))
	switch op {
	case 0, 10: // ADDW, SUBW, ADR
		if value = pick(op == 0, value, -value); rn == PC {
			d.moveImm(rd, d.pc()&^3+value)
		} else {
			d.addImm(rd, rn, value)
		}
	case 4:
		d.moveImm(rd, uint32(rn)<<12|value)
	case 12:
		d.compute(MoveTop, rd, NoReg, NoReg)
		d.Imm, d.Reads = uint32(rn)<<12|value, mask(rd)
	case 16, 18, 24, 26: // SSAT, USAT and their 16-bit forms
		d.require(op&2 == 0 || lsb != 0 || d.set >= V7EM && !d.bit(4))
		d.compute(ALU, rd, rn, NoReg)
		d.Form = Saturate
	case 20, 28: // SBFX, UBFX
		d.require(lsb+last < 32)
		d.compute(ALU, rd, rn, NoReg)
		d.Form = Extract
	case 22: // BFI, BFC
		d.require(last >= lsb)
		d.compute(ALU, rd, pick(rn == PC, NoReg, rn), NoReg)
		d.Reads, d.Form = d.Reads|mask(rd), Insert
	}
}

func (d *decoder) registerOperation() {
	op1, op2, rn := d.field(20, 4), d.field(4, 4), d.reg(16)
	d.require(d.reg(12) == PC)
	switch {
	case op1 < 8 && op2 == 0: // shifts
		d.alwaysSetsFlags(d.bit(20))
		d.Form = Shift
	case op1 < 6 && op2&12 == 8: // extend, and extend and add
		d.require(d.set >= V7EM || rn == PC && op1&2 == 0)
		rn = pick(rn == PC, NoReg, rn)
		d.Form, d.Addends = pick(rn == NoReg, Extend, ExtendAdd), mask(rn)&^mask(d.reg(0))
	case op1 >= 8 && op2 < 8: // parallel addition and subtraction
		d.require(d.set >= V7EM && op1&3 != 3 && op2&3 != 3)
		d.Form = pick(op2&3 == 1, Saturating, Parallel)
	case op1 == 8 && op2&12 == 8, op1 == 10 && op2 == 8: // saturating, SEL
		d.require(d.set >= V7EM)
		d.Form = pick(op1 == 8, Saturating, Parallel)
	case op1 == 9 && op2&12 == 8, op1 == 11 && op2 == 8: // reverse, CLZ
		d.require(rn == d.reg(0))
		rn, d.Form = NoReg, pick(op1 == 9, Reverse, CountZeros)
	default:
		return
	}
	d.compute(ALU, d.reg(8), rn, d.reg(0))
}

func (d *decoder) multiply() {
	op1, op2, ra := d.field(20, 3), d.field(4, 4), d.reg(12)
	d.require(op2 < [...]uint32{2, 4, 2, 2, 2, 2, 2, 1}[op1] && (op1 == 0 || d.set >= V7EM))
	d.require(ra != PC || op1 != 6 && (op1 != 0 || op2 == 0))
	d.compute(pick(op1 == 0, pick(ra == PC, Mul, MulAdd), ALU), d.reg(8), d.reg(16), d.reg(0))
	d.Form = Product
	if ra != PC {
		d.accumulate(mask(ra))
	}
}

func (d *decoder) longMultiply() {
	op1, op2, lo, hi := d.field(20, 3), d.field(4, 4), d.reg(12), d.reg(8)
	d.Signed = op1&2 == 0
	var op Op
	switch {
	case op1&5 == 1 && op2 == 15:
		d.require(lo == PC)
		d.compute(Divide, hi, d.reg(16), d.reg(0))
		return
	case op1&1 == 0 && op2 == 0:
		op = pick(op1 < 4, MulLong, MulAddLong)
	case op1 == 4 && op2 >= 8 && op2 < 14, op1 == 5 && op2&14 == 12, op1 == 6 && op2 == 6:
		d.require(d.set >= V7EM)
		op, d.Signed = ALU, false
	default:
		return
	}
	d.compute(op, lo, d.reg(16), d.reg(0))
	d.require(hi != PC && hi != lo)
	d.Rd2, d.Form = hi, Product
	d.Writes |= mask(hi)
	if op1 >= 4 {
		d.accumulate(d.Writes)
	}
}
