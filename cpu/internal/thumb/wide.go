package thumb

// wide decodes the 32-bit encodings (ARMv7-M A5.3).
func (d *decoder) wide() {
	switch group := d.field(27, 2); {
	case group == 2 && d.bit(15):
		d.control()
	case d.set == V6M:
	case group == 2 && d.bit(25):
		d.plainImmediate()
	case group == 2:
		d.modifiedImmediate()
	case d.bit(26):
		d.coprocessor()
	case group == 1 && d.bit(25):
		d.shiftedRegister()
	case group == 1 && d.bit(22):
		d.dualOrExclusive()
	case group == 1:
		d.wideMultiple()
	case !d.bit(25):
		d.wideSingle()
	case !d.bit(24):
		d.registerOperation()
	case !d.bit(23):
		d.multiply()
	default:
		d.longMultiply()
	}
}

func (d *decoder) control() {
	sign, j1, j2, imm11 := d.field(26, 1), d.field(13, 1), d.field(11, 1), d.field(0, 11)
	switch {
	case d.bit(12):
		d.branch(Branch, signExtend(sign<<24|(j1^sign^1)<<23|(j2^sign^1)<<22|d.field(16, 10)<<12|imm11<<1, 25))
		if d.bit(14) {
			d.Op = BranchLink
			d.Writes |= mask(LR)
		}
		d.require(d.set >= V7M || d.bit(14))
	case d.bit(14): // BLX to Arm state
	case d.field(23, 3) != 7:
		d.require(d.set >= V7M)
		d.branch(Branch, signExtend(sign<<20|j2<<19|j1<<18|d.field(16, 6)<<12|imm11<<1, 21))
		d.Cond = uint8(d.field(22, 4))
	default:
		d.system()
	}
}

func (d *decoder) system() {
	switch {
	case d.Bits&0xFFF0F300 == 0xF3808000:
		d.compute(MSR, NoReg, d.reg(16), NoReg)
		d.Imm = d.field(10, 2)<<8 | d.field(0, 8)
		d.alwaysSetsFlags(d.field(0, 8) < 4 && d.bit(11))
	case d.Bits&0xFFFFF000 == 0xF3EF8000:
		d.compute(MRS, d.reg(8), NoReg, NoReg)
		d.Imm = d.field(0, 8)
	case d.Bits&0xFFFFFF00 == 0xF3AF8000:
		d.require(d.set >= V7M)
		d.hint(d.field(0, 8))
	case d.Bits == 0xF3BF8F2F:
		d.require(d.set >= V7M)
		d.Op = ClearExclusive
	case d.Bits&0xFFFFFFE0 == 0xF3BF8F40:
		d.Op = DataBarrier
	case d.Bits&0xFFFFFFF0 == 0xF3BF8F60:
		d.Op = ISB
	}
}

func (d *decoder) wideMultiple() {
	mode, list := d.field(23, 2), uint16(d.Bits)
	d.require((mode == 1 || mode == 2) && list&mask(SP) == 0)
	d.multiple(d.bit(20), mode == 2, d.bit(21), d.reg(16), list)
}

func (d *decoder) dualOrExclusive() {
	rn, rt, r8, r0 := d.reg(16), d.reg(12), d.reg(8), d.reg(0)
	load, offset, op := d.bit(20), d.field(0, 8)*4, d.field(4, 4)
	switch {
	case d.set == V8M && d.Bits == secureGateway: // it does nothing unless it is reached from the other state
		d.Op = Nop
	case d.set == V8M && d.Bits&0xFFF0F03F == 0xE840F000:
		d.compute(TestTarget, r8, rn, NoReg)
		d.Imm = d.field(6, 2)
	case d.bit(24) || d.bit(21):
		offset = pick(d.bit(23), offset, -offset)
		d.access(pick(load, LoadDual, StoreDual), 2, 4, rn, NoReg, pick(d.bit(24), offset, 0))
		d.Rd, d.Rd2 = rt, r8
		d.moves(mask(rt) | mask(r8))
		if load {
			d.require(rt != PC && r8 != PC && rt != r8)
			d.literal()
		}
		if d.bit(21) {
			d.writeBack(offset)
		}
	case !d.bit(23):
		d.exclusive(load, 4, rt, rn, r8, offset)
	case op == 4 || op == 5:
		d.require(r8 == PC)
		d.exclusive(load, uint8(op-3), rt, rn, r0, 0)
	case op >= 8:
		d.ordered(load, op)
	case load && op < 2:
		d.require(rt == PC && r8 == 0)
		if rn == PC {
			d.access(TableBranch, 1, 1<<op, NoReg, r0, d.pc())
		} else {
			d.access(TableBranch, 1, 1<<op, rn, r0, 0)
		}
		d.Shift, d.Writes = uint8(op), mask(PC)
	}
}

const secureGateway = 0xE97FE97F

// ordered decodes ARMv8-M's load-acquire and store-release.
func (d *decoder) ordered(load bool, op uint32) {
	width, rn, rt, status := uint8(1)<<(op&3), d.reg(16), d.reg(12), d.reg(0)
	d.require(d.set == V8M && width <= 4 && d.reg(8) == PC)
	d.Ordered = true
	if op&4 != 0 {
		d.exclusive(load, width, rt, rn, status, 0)
		return
	}
	d.require(rt != PC && status == PC)
	d.single(load, width, rt, rn, NoReg, 0)
}

func (d *decoder) exclusive(load bool, width uint8, rt, rn, status Reg, offset uint32) {
	d.access(pick(load, LoadExclusive, StoreExclusive), 1, width, rn, NoReg, offset)
	d.Rd = rt
	d.moves(mask(rt))
	d.require(rt != PC && (status == PC) == load)
	if !load {
		d.Rd2, d.Writes = status, mask(status)
	}
}

func (d *decoder) wideSingle() {
	load, size, rn, rt := d.bit(20), d.field(21, 2), d.reg(16), d.reg(12)
	width := uint8(1) << size
	d.Signed = d.bit(24)
	d.require(size < 3 && (!d.Signed || load && size < 2))
	switch {
	case rn == PC:
		d.require(load)
		d.single(load, width, rt, rn, NoReg, pick(d.bit(23), d.field(0, 12), -d.field(0, 12)))
		d.literal()
	case d.bit(23):
		d.single(load, width, rt, rn, NoReg, d.field(0, 12))
	case d.field(6, 6) == 0:
		d.single(load, width, rt, rn, d.reg(0), 0)
		d.Shift = uint8(d.field(4, 2))
	case d.bit(11) && (d.bit(10) || d.bit(8)):
		offset := pick(d.bit(9), d.field(0, 8), -d.field(0, 8))
		d.single(load, width, rt, rn, NoReg, pick(d.bit(10), offset, 0))
		d.Unprivileged = d.field(8, 3) == 6
		if d.bit(8) {
			d.writeBack(offset)
		}
	}
	if rt != PC || d.Op != Load {
		return
	}
	d.require(!d.Unprivileged)
	if size < 2 { // PLD, PLI and the unallocated memory hints
		d.require(!d.Writeback && d.Rm != PC)
		d.Inst = Inst{Addr: d.Addr, Bits: d.Bits, Size: 4, Op: Nop, Cond: Always, Rd: NoReg, Rd2: NoReg, Rn: NoReg, Rm: NoReg}
	}
}
