// Package thumb classifies Thumb instructions by their encoding (ARMv7-M A5):
// what they read, write, access and branch to. It computes no results.
package thumb

// Set is the instruction set of a core.
type Set uint8

// Each set contains the one before it, but V8M has no double precision.
const (
	V6M    Set = iota // Cortex-M0, M0+
	V7M               // Cortex-M3
	V7EM              // Cortex-M4
	V7EMFP            // Cortex-M4F
	V7EMDP            // Cortex-M7: FPv5 with double precision
	V8M               // Cortex-M33: Mainline with DSP, FPv5 and the Security Extension
)

// Reg is a core register number.
type Reg uint8

// Registers with a role.
const (
	SP    Reg = 13
	LR    Reg = 14
	PC    Reg = 15
	NoReg Reg = 16
)

// Always is the condition of an unconditional instruction.
const Always = 14

// Op is a class of instructions that behave and cost alike.
type Op uint8

// The classes. Comments name the fields of Inst that each one adds.
const (
	Undefined      Op = iota // also UDF, and what the core's Set lacks
	NoCoprocessor            // coprocessor space that the core lacks: NOCP
	ALU                      // any other data processing, DSP included
	MoveImm                  // Rd = Imm: MOV, MOVW, MVN of a constant, ADR
	MoveTop                  // MOVT: the top half of Rd = Imm
	AddImm                   // Rd = Rn + Imm: ADD and SUB of a constant, MOV of a register
	Mul                      // MUL
	MulAdd                   // MLA, MLS
	MulLong                  // UMULL, SMULL: operands Rn, Rm; Signed
	MulAddLong               // UMLAL, SMLAL: operands Rn, Rm; Signed
	Divide                   // Rn / Rm; Signed
	Load                     // Rd; PLD and PLI are Nop
	Store                    // Rd
	LoadDual                 // Rd, Rd2
	StoreDual                // Rd, Rd2
	LoadMultiple             // List; POP too
	StoreMultiple            // List; PUSH too
	LoadExclusive            // Rd
	StoreExclusive           // Rd is stored; Rd2 receives the status
	ClearExclusive
	Branch        // B and Bcc: Target, Cond
	BranchLink    // BL: Target
	BranchZero    // CBZ, CBNZ: Rn, Target; Cond is 0 (EQ) or 1 (NE)
	BranchReg     // BX Rm
	BranchLinkReg // BLX Rm
	MovePC        // MOV PC, Rm
	AddPC         // ADD PC, Rm
	TableBranch   // TBB, TBH: an access like a Load's
	IfThen        // Imm is ITSTATE: firstcond and mask
	Nop           // NOP, YIELD, DBG, PLD, PLI, SG and unallocated hints
	WFI
	WFE
	SEV
	DataBarrier // DMB, DSB
	ISB
	MRS         // Rd; Imm is SYSm
	MSR         // Rn; Imm is SYSm, with the two mask bits in 9:8
	CPS         // Imm bit 4: disable; bit 1: PRIMASK; bit 0: FAULTMASK
	SVC         // Imm
	BKPT        // Imm
	TestTarget  // TT: Rd from the address in Rn; Imm bit 0: unprivileged; bit 1: the other security state
	LazyFloat   // VLSTM, VLLDM
	Float       // FP data processing and moves, VMRS and VMSR
	FloatMulAdd // VMLA, VFMA and their kin
	FloatDivide // VDIV, VSQRT
	FloatLoad   // VLDR, VLDM, VPOP: Count words into S[Rd]...
	FloatStore  // VSTR, VSTM, VPUSH: Count words from S[Rd]...
)

// Inst is one decoded instruction. Register fields that do not apply are NoReg.
//
// An instruction that accesses memory has Count > 0. It moves Count items of
// Width bytes upwards from R[Rn] + R[Rm]<<Shift + Imm, and then, if Writeback,
// adds Step to R[Rn]. A literal has Rn == NoReg and its address in Imm. In
// TBB [PC, Rm], too, Rn is NoReg and Imm holds the table's address.
type Inst struct {
	Addr uint32
	Bits uint32 // the encoding; a wide one has its first halfword on top
	Size uint8  // 2 or 4
	Op   Op
	Form Form
	Cond uint8 // Always, except in Branch and BranchZero

	Rd, Rd2, Rn, Rm Reg
	Imm             uint32
	Target          uint32
	Signed          bool

	Count, Width, Shift uint8
	List                uint16
	Writeback           bool
	Step                uint32
	Unprivileged        bool // LDRT, STRT and their kin
	Ordered             bool // a load-acquire or store-release
	NonSecure           bool // BXNS, BLXNS
	Double              bool // FP data processing in double precision

	// Reads and Writes have a bit for every core register used or changed.
	// Writes has PC's bit in every instruction that can branch.
	Reads, Writes uint16
	// Addends has those of Reads that are only added to a product or an extended value.
	Addends uint16
	// FloatReads and FloatWrites have a bit for every S register.
	FloatReads, FloatWrites uint32
	// SetsFlags says that N, Z, C or V may change; SetsFlagsInIT, that they
	// may even inside an IT block.
	SetsFlags, SetsFlagsInIT bool
}

// Next returns the address that follows the instruction.
func (in *Inst) Next() uint32 { return in.Addr + uint32(in.Size) }

// Branches reports whether the instruction can write the PC.
func (in *Inst) Branches() bool { return in.Writes&(1<<PC) != 0 }

// IsFloat reports whether the instruction needs the FPU.
func (in *Inst) IsFloat() bool { return in.Op >= Float }

// Stores reports whether the instruction's access is a write.
func (in *Inst) Stores() bool {
	return in.Op == Store || in.Op == StoreDual || in.Op == StoreMultiple ||
		in.Op == StoreExclusive || in.Op == FloatStore
}

// SYSm returns the number of the special register that an MRS or MSR names.
func (in *Inst) SYSm() uint32 { return in.Imm & 0xFF }

// HasOperandTiming reports whether the instruction's time can depend on Rn and Rm.
func (in *Inst) HasOperandTiming() bool {
	return in.Op == Divide || in.Op == MulLong || in.Op == MulAddLong
}

// Interruptible reports whether an exception may be taken before the instruction ends (B1.5.10).
func (in *Inst) Interruptible() bool {
	return in.HasOperandTiming() || in.Op == MulAdd || in.Op == LoadMultiple || in.Op == StoreMultiple
}

// MayReturn reports whether the instruction, if it branches, can be a function's return.
func (in *Inst) MayReturn() bool {
	return in.Op == BranchReg || in.Op == MovePC || in.Op == Load || in.Op == LoadMultiple
}

// StackDrop returns how far the instruction lowers SP by a constant, as a negative number, or 0.
func (in *Inst) StackDrop() int32 {
	switch {
	case in.Writeback && in.Rn == SP:
		return min(int32(in.Step), 0)
	case in.Op == AddImm && in.Rd == SP && in.Rn == SP:
		return min(int32(in.Imm), 0)
	}
	return 0
}

// LoadsSP reports whether the instruction gives SP a value that may lie in
// another stack: from memory, or from a register that is no frame pointer.
func (in *Inst) LoadsSP() bool {
	return in.Rd == SP && (in.Op == Load || in.Op == AddImm && in.Rn != SP && in.Rn != 7 && in.Rn != 11)
}
