package thumb

// coprocessor decodes the coprocessor space, of which only the FPU exists
// (ARMv7-M A6.4 to A6.7).
func (d *decoder) coprocessor() {
	switch {
	case d.field(24, 2) == 3: // Advanced SIMD's space
	case d.set < V7EMFP || d.field(9, 3) != 5:
		d.Op = NoCoprocessor
	case d.bit(28):
		d.floatV5()
	case d.set == V8M && d.Bits&0xFFE0FFFF == 0xEC200A00:
		d.compute(LazyFloat, NoReg, d.reg(16), NoReg)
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

// operand returns the S registers of an operand; see first.
func (d *decoder) operand(low, extra uint, double bool) uint32 {
	return pick[uint32](double, 3, 1) << d.first(low, extra, double)
}

func (d *decoder) floatD(double bool) uint32 { return d.operand(12, 22, double) }
func (d *decoder) floatN(double bool) uint32 { return d.operand(16, 7, double) }
func (d *decoder) floatM(double bool) uint32 { return d.operand(0, 5, double) }

// floatData begins a data-processing instruction.
func (d *decoder) floatData() {
	d.Op, d.Double = Float, d.bit(8)
	d.require(!d.Double || d.set == V7EMDP)
}

func (d *decoder) floatOperation() {
	d.floatData()
	op := d.field(23, 1)<<2 | d.field(20, 2)
	if op == 7 {
		d.floatUnary()
		return
	}
	d.FloatWrites, d.FloatReads = d.floatD(d.Double), d.floatN(d.Double)|d.floatM(d.Double)
	switch op {
	case 0, 1, 5, 6:
		d.Op, d.FloatReads = FloatMulAdd, d.FloatReads|d.FloatWrites
	case 4:
		d.require(!d.bit(6))
		d.Op = FloatDivide
	}
}

// convert describes an instruction that sets one FP register from another.
func (d *decoder) convert(toDouble, fromDouble bool) {
	d.FloatWrites, d.FloatReads = d.floatD(toDouble), d.floatM(fromDouble)
}

func (d *decoder) floatUnary() {
	double := d.Double
	if !d.bit(6) { // VMOV of a constant
		d.require(d.Bits&0xA0 == 0)
		d.FloatWrites = d.floatD(double)
		return
	}
	switch op := d.field(16, 4); op {
	case 0, 1: // VMOV, VABS, VNEG, VSQRT
		d.convert(double, double)
		d.Op = pick(op == 1 && d.bit(7), FloatDivide, Float)
	case 2, 8: // from half precision, or an integer
		d.convert(double, false)
	case 3: // into one half of Sd
		d.convert(false, double)
		d.FloatReads |= d.FloatWrites
	case 4: // VCMP
		d.FloatReads = d.floatD(double) | d.floatM(double)
	case 5: // VCMP with zero
		d.require(d.Bits&0x2F == 0)
		d.FloatReads = d.floatD(double)
	case 6, 7: // VRINTR, VRINTZ, VRINTX; between single and double
		resizes := op == 7 && d.bit(7)
		d.require(d.set == V7EMDP || d.set == V8M && !resizes)
		d.convert(double != resizes, double)
		d.Double = double || resizes
	case 12, 13: // to an integer
		d.convert(false, double)
	case 10, 11, 14, 15: // fixed-point conversion, in place
		d.FloatWrites, d.FloatReads = d.floatD(double), d.floatD(double)
	default:
		d.bad = true
	}
}

// floatV5 decodes the encodings that FPv5 adds, which have no condition.
func (d *decoder) floatV5() {
	d.floatData()
	d.require(d.set >= V7EMDP && d.bit(25) && !d.bit(4))
	switch double := d.Double; {
	case !d.bit(23) && !d.bit(6), d.bit(23) && d.field(20, 2) == 0: // VSEL; VMAXNM, VMINNM
		d.FloatWrites, d.FloatReads = d.floatD(double), d.floatN(double)|d.floatM(double)
	case d.Bits&0x00BC00C0 == 0x00B80040: // VRINTA, N, P and M
		d.convert(double, double)
	case d.Bits&0x00BC0040 == 0x00BC0040: // VCVTA, N, P and M
		d.convert(false, double)
	default:
		d.bad = true
	}
}
