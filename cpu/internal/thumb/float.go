package thumb

// coprocessor decodes the coprocessor space, of which only FPv4-SP exists
// (ARMv7-M A6.4 to A6.7).
func (d *decoder) coprocessor() {
	switch {
	case d.field(24, 2) == 3: // Advanced SIMD's space
	case d.set < V7EMFP || d.field(9, 3) != 5:
		d.Op = NoCoprocessor
	case d.bit(28):
	case d.field(21, 5) == 2:
		d.floatMovePair()
	case !d.bit(25):
		d.floatAccess()
	case d.bit(4):
		d.floatMove()
	default:
		d.floatOperation()
	}
}

// first returns the first S register of an operand whose number is split
// into four bits at low and one at extra.
func (d *decoder) first(low, extra uint, double bool) uint32 {
	if double {
		d.require(!d.bit(extra)) // there are 16 D registers
		return d.field(low, 4) << 1
	}
	return d.field(low, 4)<<1 | d.field(extra, 1)
}

// span returns the bits of n S registers.
func (d *decoder) span(first, n uint32) uint32 {
	d.require(n > 0 && first+n <= 32)
	return uint32(uint64(1)<<n-1) << first
}

// floatTransfer describes a move between core registers and S registers.
func (d *decoder) floatTransfer(core uint16, float uint32) {
	d.Op = Float
	d.require(core&mask(PC) == 0)
	if d.bit(20) {
		d.Writes, d.FloatReads = core, float
	} else {
		d.Reads, d.FloatWrites = core, float
	}
}

func (d *decoder) floatMovePair() {
	rt, rt2 := d.reg(12), d.reg(16)
	d.require(d.Bits&0xD0 == 0x10 && (rt != rt2 || !d.bit(20)))
	d.floatTransfer(mask(rt)|mask(rt2), d.span(d.first(0, 5, d.bit(8)), 2))
}

func (d *decoder) floatMove() {
	rt, op := d.reg(12), d.field(21, 3)
	d.require(d.Bits&0x6F == 0)
	switch {
	case d.bit(8): // one half of a D register
		d.require(op < 2)
		d.floatTransfer(mask(rt), 1<<(d.first(16, 7, true)+op&1))
	case op == 0:
		d.floatTransfer(mask(rt), 1<<d.first(16, 7, false))
	case op == 7: // VMRS, VMSR
		d.require(d.field(16, 4) == 1 && !d.bit(7))
		d.alwaysSetsFlags(rt == PC && d.bit(20))
		d.floatTransfer(pick(d.SetsFlags, 0, mask(rt)), 0)
	}
}

func (d *decoder) floatAccess() {
	before, up, writeback, double := d.bit(24), d.bit(23), d.bit(21), d.bit(8)
	op, first, imm8 := pick(d.bit(20), FloatLoad, FloatStore), d.first(12, 22, double), d.field(0, 8)
	offset, words := pick(up, 4*imm8, -(4*imm8)), imm8
	switch {
	case before && !writeback: // VLDR, VSTR
		words = pick[uint32](double, 2, 1)
		d.access(op, uint8(words), 4, d.reg(16), NoReg, offset)
		if op == FloatLoad {
			d.literal()
		}
	case before != up:
		if double {
			words &^= 1
		}
		d.access(op, uint8(words), 4, d.reg(16), NoReg, pick(up, 0, offset))
		if writeback {
			d.writeBack(offset)
		}
	}
	d.Rd = Reg(first)
	if op == FloatLoad {
		d.FloatWrites = d.span(first, words)
	} else {
		d.FloatReads = d.span(first, words)
	}
}

func (d *decoder) floatOperation() {
	d.require(!d.bit(8)) // single precision only
	sd, sn, sm := uint32(1)<<d.first(12, 22, false), uint32(1)<<d.first(16, 7, false), uint32(1)<<d.first(0, 5, false)
	d.Op, d.FloatWrites, d.FloatReads = Float, sd, sn|sm
	switch d.field(23, 1)<<2 | d.field(20, 2) {
	case 0, 1, 5, 6:
		d.Op, d.FloatReads = FloatMulAdd, sd|sn|sm
	case 4:
		d.require(!d.bit(6))
		d.Op = FloatDivide
	case 7:
		d.FloatReads = sm
		d.floatUnary(sd)
	}
}

func (d *decoder) floatUnary(sd uint32) {
	if !d.bit(6) { // VMOV of a constant
		d.require(d.Bits&0xA0 == 0)
		d.FloatReads = 0
		return
	}
	switch d.field(16, 4) {
	case 0, 2, 8, 12, 13: // VMOV, VABS and conversions
	case 1: // VNEG, VSQRT
		d.Op = pick(d.bit(7), FloatDivide, Float)
	case 3: // conversion into one half of Sd
		d.FloatReads |= sd
	case 4: // VCMP
		d.FloatReads, d.FloatWrites = d.FloatReads|sd, 0
	case 5: // VCMP with zero
		d.require(d.Bits&0x2F == 0)
		d.FloatReads, d.FloatWrites = sd, 0
	case 10, 11, 14, 15: // fixed-point conversion, in place
		d.FloatReads = sd
	default:
		d.bad = true
	}
}
