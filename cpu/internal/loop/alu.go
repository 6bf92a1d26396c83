package loop

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

// operation is a data-processing opcode of ARMv7-M A5.3.1, or one of our own after them.
type operation uint8

const (
	and, bic, orr, orn, eor, add, adc, sbc, sub, rsb operation = 0, 1, 2, 3, 4, 8, 10, 11, 13, 14

	multiply     operation = 16
	extract      operation = 17 // the low bits of the second operand that the constant has
	extractSigns operation = 18
)

// The shift types of A7.4.2.
const (
	lsl = iota
	lsr
	asr
	ror
)

const (
	flagN, flagZ, flagC, flagV = 1 << 31, 1 << 30, 1 << 29, 1 << 28
)

// arithmetic is rd = rn OP (rm shifted, or else the constant). A missing rn is 0.
type arithmetic struct {
	operation     operation
	rd, rn, rm    thumb.Reg
	shift, amount uint8
	shiftBy       thumb.Reg // holds the amount, unless it is NoReg
	constant      uint32
	setsFlags     bool
	rotated       bool // the constant was rotated, so its top bit is the carry
}

// decodeArithmetic reports false for an instruction that waiting loops have no use for.
func decodeArithmetic(in *thumb.Inst, inIT bool) (alu arithmetic, ok bool) {
	alu = arithmetic{rd: in.Rd, rn: in.Rn, rm: in.Rm, shiftBy: thumb.NoReg, setsFlags: in.SetsFlags && (!inIT || in.SetsFlagsInIT)}
	switch {
	case in.Op == thumb.Mul:
		alu.operation, ok = multiply, true
	case in.Op == thumb.MoveTop:
		return alu, false
	case in.Op == thumb.MoveImm && (in.Size == 2 || !alu.setsFlags):
		alu.operation, alu.rn, alu.rm, alu.constant, ok = orr, thumb.NoReg, thumb.NoReg, in.Imm, true
	case in.Op == thumb.AddImm && !alu.setsFlags:
		alu.operation, alu.rm, alu.constant, ok = add, thumb.NoReg, in.Imm, true
	case in.Size == 2:
		ok = alu.narrow(in.Bits)
	default:
		ok = alu.wide(in.Bits)
	}
	return alu, ok && alu.rd != thumb.PC && alu.rn != thumb.PC && alu.rm != thumb.PC && alu.shiftBy != thumb.PC
}

// Compute runs one instruction on regs, and reports false if its arithmetic is
// not known here. It is much quicker than a start of the engine.
func Compute(in *thumb.Inst, inIT bool, regs *unicorn.Registers) bool {
	if in.Op == thumb.MoveTop {
		regs[in.Rd] = regs[in.Rd]&0xFFFF | in.Imm<<16
		return true
	}
	if in.Op != thumb.ALU && in.Op != thumb.MoveImm && in.Op != thumb.AddImm && in.Op != thumb.Mul {
		return false
	}
	alu, ok := decodeArithmetic(in, inIT)
	if !ok {
		return false
	}
	result, apsr := alu.evaluate(regs)
	if alu.rd != thumb.NoReg {
		regs[alu.rd] = result
	}
	if alu.setsFlags {
		regs[unicorn.APSR] = apsr
	}
	return true
}

func (a *arithmetic) shiftByConstant(shift, amount uint32) {
	if a.shift, a.amount = uint8(shift), uint8(amount); amount == 0 && shift != lsl {
		a.amount = 32
	}
}

func (a *arithmetic) shiftByRegister(shift uint8) {
	a.operation, a.shift, a.rn, a.rm, a.shiftBy = orr, shift, thumb.NoReg, a.rn, a.rm
}

// narrow fills in a 16-bit encoding (A5.2).
func (a *arithmetic) narrow(code uint32) bool {
	addOrSub := [2]operation{add, sub}
	switch top := code >> 11; {
	case top <= 2:
		a.operation, a.rn, a.rm = orr, thumb.NoReg, thumb.Reg(code>>3&7)
		a.shiftByConstant(top, code>>6&31)
	case top == 3:
		a.operation, a.constant = addOrSub[code>>9&1], code>>6&7
	case top >= 5 && top <= 7: // CMP, ADD, SUB
		a.operation, a.constant = addOrSub[top&1], code&0xFF
	case code>>10 == 0x10:
		return a.twoRegisters(code >> 6 & 15)
	case code>>9 == 0x22: // ADD and CMP of any two registers
		a.operation = addOrSub[code>>8&1]
	case code>>8 == 0xB2:
		a.operation, a.constant = [2]operation{extractSigns, extract}[code>>7&1], [2]uint32{0xFFFF, 0xFF}[code>>6&1]
	default:
		return false
	}
	return true
}

func (a *arithmetic) twoRegisters(opcode uint32) bool {
	switch opcode {
	case 2, 3, 4:
		a.shiftByRegister(uint8(opcode - 2))
	case 7:
		a.shiftByRegister(ror)
	default: // with no rn, SUB is NEG and ORN is MVN
		a.operation = [16]operation{0: and, 1: eor, 5: adc, 6: sbc, 8: and, 9: sub, 10: sub, 11: add, 12: orr, 14: bic, 15: orn}[opcode]
	}
	return true
}

// wide fills in a 32-bit encoding (A5.3).
func (a *arithmetic) wide(code uint32) bool {
	const pkh = 6
	a.operation = operation(code >> 21 & 15)
	imm5 := code>>12&7<<2 | code>>6&3
	switch {
	case code&0xFA008000 == 0xF0000000: // a modified immediate
		imm12 := code>>26&1<<11 | code>>12&7<<8 | code&0xFF
		a.constant, a.rotated = thumb.ExpandImmediate(imm12), imm12>>10 != 0
	case code>>25 == 0x75: // a shifted register, but for RRX
		if rn := thumb.Reg(code >> 16 & 15); rn == thumb.PC {
			a.rn = thumb.NoReg
		}
		a.rm = thumb.Reg(code & 15)
		a.shiftByConstant(code>>4&3, imm5)
		return a.operation != pkh && (a.shift != ror || imm5 != 0)
	case code&0xFF80F0F0 == 0xFA00F000:
		a.shiftByRegister(uint8(code >> 21 & 3))
	case code&0xFF708020 == 0xF3400000: // SBFX, UBFX
		a.operation, a.constant = [2]operation{extractSigns, extract}[code>>23&1], 2<<(code&31)-1
		a.rn, a.rm, a.shift, a.amount = thumb.NoReg, a.rn, lsr, uint8(imm5)
	case code&0xFFAFF0F0 == 0xFA0FF080: // SXTH, UXTH, SXTB, UXTB
		a.operation, a.constant = [2]operation{extractSigns, extract}[code>>20&1], [2]uint32{0xFFFF, 0xFF}[code>>22&1]
	default:
		return false
	}
	return true
}

func value(regs *unicorn.Registers, r thumb.Reg) uint32 {
	if r == thumb.NoReg {
		return 0
	}
	return regs[r]
}

// shifted is A7.4.2, Shift_C(), for an amount above 0.
func shifted(v uint32, shift, amount uint8) (result, carry uint32) {
	switch shift {
	case lsl:
		return v << amount, uint32(uint64(v)<<amount>>32) & 1
	case lsr:
		return v >> amount, v >> (amount - 1) & 1
	case asr:
		return uint32(int32(v) >> amount), uint32(int32(v)>>(amount-1)) & 1
	}
	result = bits.RotateLeft32(v, -int(amount))
	return result, result >> 31
}

// second returns the second operand, and the carry out of the shifter.
func (a *arithmetic) second(regs *unicorn.Registers) (operand, carry uint32) {
	carry = regs[unicorn.APSR] >> 29 & 1
	if a.rm == thumb.NoReg {
		if a.rotated {
			carry = a.constant >> 31
		}
		return a.constant, carry
	}
	if amount := a.amount | uint8(value(regs, a.shiftBy)); amount != 0 {
		return shifted(regs[a.rm], a.shift, amount)
	}
	return regs[a.rm], carry
}

// evaluate returns the result and the flags that it would set.
func (a *arithmetic) evaluate(regs *unicorn.Registers) (result, apsr uint32) {
	apsr = regs[unicorn.APSR]
	first := value(regs, a.rn)
	second, carry := a.second(regs)
	switch a.operation {
	case and:
		result = first & second
	case bic:
		result = first &^ second
	case orr:
		result = first | second
	case orn:
		result = first | ^second
	case eor:
		result = first ^ second
	case multiply:
		result = first * second
	case extract:
		result = second & a.constant
	case extractSigns:
		unused := bits.LeadingZeros32(a.constant)
		result = uint32(int32(second<<unused) >> unused)
	default: // A2.2.1, AddWithCarry()
		switch carry = apsr >> 29 & 1; a.operation {
		case add:
			carry = 0
		case sbc:
			second = ^second
		case sub:
			second, carry = ^second, 1
		case rsb:
			first, carry = ^first, 1
		}
		result, carry = bits.Add32(first, second, carry)
		apsr = apsr&^flagV | (first^result)&(second^result)>>31*flagV
	}
	apsr = apsr&^(flagN|flagZ|flagC) | result&flagN | carry*flagC
	if result == 0 {
		apsr |= flagZ
	}
	return result, apsr
}
