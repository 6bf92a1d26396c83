package thumb

// Form says which part of the data path a data-processing instruction needs.
// The Cortex-M7 and M33 time their instructions by it.
type Form uint8

// The forms.
const (
	Logical         Form = iota // whatever is not named below
	Sum                         // ADD, SUB or MOV of plain operands
	Shift                       // LSL, LSR, ASR, ROR
	ShiftedConstant             // its constant is a byte that has to be rotated
	ScaledOperand               // Rm, LSL #1 to #3
	ShiftedOperand              // Rm with any other shift
	Product                     // every multiply
	Extend                      // SXTB, UXTH and their kin
	ExtendAdd                   // SXTAB, UXTAH and their kin
	Extract                     // SBFX, UBFX
	Insert                      // BFI, BFC
	Reverse                     // REV, REV16, REVSH, RBIT
	CountZeros                  // CLZ
	Pack                        // PKHBT, PKHTB
	Saturate                    // SSAT, USAT
	Parallel                    // SIMD addition and subtraction, SEL
	Saturating                  // QADD, UQSUB8 and their kin
)

// IsBitField reports whether the form is a bit-field or DSP operation other than a multiply.
func (f Form) IsBitField() bool { return f >= Extend }

// ShiftsOperand reports whether an operand goes through the shifter on its way to the ALU.
func (f Form) ShiftsOperand() bool { return f >= ShiftedConstant && f <= ShiftedOperand }

// ReadsFlags reports whether the instruction takes the carry, or for VSEL any flag, as an operand.
func (in *Inst) ReadsFlags() bool {
	const (
		narrowMask, narrowADC, narrowSBC = 0xFFFFFFC0, 0x4140, 0x4180
		wideMask, wideCarry              = 0x01C00000, 0x01400000
		selectMask, floatSelect          = 0xFF800000, 0xFE000000
	)
	switch {
	case in.Op == Float:
		return in.Bits&selectMask == floatSelect
	case in.Op != ALU:
		return false
	case in.Size == 2:
		return in.Bits&narrowMask == narrowADC || in.Bits&narrowMask == narrowSBC
	}
	return (in.Bits>>25 == 0x75 || in.Bits&0xFA000000 == 0xF0000000) && in.Bits&wideMask == wideCarry
}
