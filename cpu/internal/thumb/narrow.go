package thumb

// narrow decodes the 16-bit encodings (ARMv7-M A5.2).
func (d *decoder) narrow() {
	r0, r3, r6, r8 := d.low(0), d.low(3), d.low(6), d.low(8)
	imm5, imm8, load := d.field(6, 5), d.field(0, 8), d.bit(11)
	switch d.field(11, 5) {
	case 0x00, 0x01, 0x02: // LSL, LSR, ASR; LSL #0 is MOVS
		if d.field(6, 7) == 0 {
			d.addImm(r0, r3, 0)
		} else {
			d.compute(ALU, r0, NoReg, r3)
			d.Form = Shift
		}
		d.SetsFlags = true
	case 0x03: // ADD, SUB
		if d.bit(10) {
			d.addImm(r0, r3, pick(d.bit(9), -uint32(r6), uint32(r6)))
		} else {
			d.compute(ALU, r0, r3, r6)
			d.Form = Sum
		}
		d.SetsFlags = true
	case 0x04:
		d.moveImm(r8, imm8)
		d.SetsFlags = true
	case 0x05: // CMP
		d.compute(ALU, NoReg, r8, NoReg)
		d.alwaysSetsFlags(true)
	case 0x06, 0x07:
		d.addImm(r8, r8, pick(d.bit(11), -imm8, imm8))
		d.SetsFlags = true
	case 0x08:
		if d.bit(10) {
			d.highRegisters()
		} else {
			d.twoRegisters(r0, r3)
		}
	case 0x09:
		d.single(true, 4, r8, PC, NoReg, imm8*4)
		d.literal()
	case 0x0A, 0x0B:
		op := d.field(9, 3)
		d.single(op >= 3, [...]uint8{4, 2, 1, 1, 4, 2, 1, 2}[op], r0, r3, r6, 0)
		d.Signed = op&3 == 3
	case 0x0C, 0x0D:
		d.single(load, 4, r0, r3, NoReg, imm5*4)
	case 0x0E, 0x0F:
		d.single(load, 1, r0, r3, NoReg, imm5)
	case 0x10, 0x11:
		d.single(load, 2, r0, r3, NoReg, imm5*2)
	case 0x12, 0x13:
		d.single(load, 4, r8, SP, NoReg, imm8*4)
	case 0x14: // ADR
		d.moveImm(r8, d.pc()&^3+imm8*4)
	case 0x15:
		d.addImm(r8, SP, imm8*4)
	case 0x16, 0x17:
		d.miscellaneous()
	case 0x18, 0x19:
		d.multiple(load, false, !load || uint16(imm8)&mask(r8) == 0, r8, uint16(imm8))
	case 0x1A, 0x1B:
		if cond := uint8(d.field(8, 4)); cond < Always {
			d.branch(Branch, signExtend(imm8<<1, 9))
			d.Cond = cond
		} else if cond == 15 {
			d.Op, d.Imm = SVC, imm8
		}
	case 0x1C:
		d.branch(Branch, signExtend(d.field(0, 11)<<1, 12))
	}
}

func (d *decoder) twoRegisters(rdn, rm Reg) {
	d.SetsFlags = true
	switch d.field(6, 4) {
	case 8, 10, 11: // TST, CMP, CMN
		d.compute(ALU, NoReg, rdn, rm)
		d.SetsFlagsInIT = true
	case 9, 15: // RSB, MVN
		d.compute(ALU, rdn, NoReg, rm)
	case 13:
		d.compute(Mul, rdn, rm, rdn)
		d.Form = Product
	case 2, 3, 4, 7:
		d.compute(ALU, rdn, rdn, rm)
		d.Form = Shift
	default:
		d.compute(ALU, rdn, rdn, rm)
	}
}

func (d *decoder) highRegisters() {
	rdn, rm := d.low(0)|Reg(d.field(7, 1)<<3), d.reg(3)
	switch d.field(8, 2) {
	case 0: // ADD
		switch {
		case rdn == PC:
			d.branchTo(AddPC, rm)
		case rm == PC:
			d.addImm(rdn, rdn, d.pc())
		default:
			d.compute(ALU, rdn, rdn, rm)
			d.Form = Sum
		}
	case 1: // CMP
		d.compute(ALU, NoReg, rdn, rm)
		d.alwaysSetsFlags(true)
	case 2: // MOV
		switch {
		case rdn == PC && rm == PC:
			d.branch(Branch, 0)
		case rdn == PC:
			d.branchTo(MovePC, rm)
		case rm == PC:
			d.moveImm(rdn, d.pc())
		default:
			d.addImm(rdn, rm, 0)
		}
	case 3:
		d.NonSecure = d.bit(2)
		d.require(d.field(0, 2) == 0 && (!d.NonSecure || d.set == V8M))
		d.branchTo(BranchReg, rm)
		if d.bit(7) {
			d.Op = BranchLinkReg
			d.Writes |= mask(LR)
		}
	}
}

func (d *decoder) miscellaneous() {
	imm8 := d.field(0, 8)
	switch d.field(8, 4) {
	case 0x0:
		d.addImm(SP, SP, pick(d.bit(7), -d.field(0, 7), d.field(0, 7))*4)
	case 0x1, 0x3, 0x9, 0xB:
		d.require(d.set >= V7M)
		d.branch(BranchZero, d.field(9, 1)<<6|d.field(3, 5)<<1)
		d.Rn, d.Reads, d.Cond = d.low(0), mask(d.low(0)), uint8(d.field(11, 1))
	case 0x2:
		d.Form = Extend
		d.compute(ALU, d.low(0), NoReg, d.low(3))
	case 0x4, 0x5:
		d.multiple(false, true, true, SP, uint16(imm8|d.field(8, 1)<<LR))
	case 0x6:
		d.require(imm8&0xEC == 0x60 && imm8&3 != 0 && (d.set >= V7M || imm8&1 == 0))
		d.Op, d.Imm = CPS, imm8&0x13
	case 0xA:
		d.Form = Reverse
		d.require(d.field(6, 2) != 2)
		d.compute(ALU, d.low(0), NoReg, d.low(3))
	case 0xC, 0xD:
		d.multiple(true, false, true, SP, uint16(imm8|d.field(8, 1)<<PC))
	case 0xE:
		d.Op, d.Imm = BKPT, imm8
	case 0xF:
		if imm8&15 == 0 {
			d.hint(imm8 >> 4)
			return
		}
		d.require(d.set >= V7M && imm8>>4 != 15)
		d.Op, d.Imm = IfThen, imm8
	}
}
