package thumb

import "fmt"

var specialNames = map[uint32]string{
	0x0A: "msplim", 0x0B: "psplim", 0x88: "msp_ns", 0x89: "psp_ns", 0x8A: "msplim_ns", 0x8B: "psplim_ns",
	0x90: "primask_ns", 0x91: "basepri_ns", 0x93: "faultmask_ns", 0x94: "control_ns", 0x98: "sp_ns",
}

func (r Reg) name() string {
	if r < SP {
		return fmt.Sprint("r", uint8(r))
	}
	return [...]string{"sp", "lr", "pc"}[r-SP]
}

// ListV8M returns the text of an instruction that only ARMv8-M has and that
// Capstone does not know, or "" for any other.
func ListV8M(bits uint32, size uint8) string {
	in := Decode(V8M, 0, uint16(bits>>(8*(size-2))), uint16(bits))
	switch special := specialNames[in.SYSm()]; {
	case in.Op == MRS && special != "":
		return "mrs " + in.Rd.name() + ", " + special
	case in.Op == MSR && special != "":
		return "msr " + special + ", " + in.Rn.name()
	case in.Op == TestTarget:
		return [...]string{"tt ", "ttt ", "tta ", "ttat "}[in.Imm] + in.Rd.name() + ", " + in.Rn.name()
	case in.Op == LazyFloat:
		return pick(bits>>20&1 != 0, "vlldm ", "vlstm ") + in.Rn.name()
	case in.NonSecure:
		return pick(in.Op == BranchReg, "bxns ", "blxns ") + in.Rm.name()
	case bits == secureGateway:
		return "sg"
	}
	return ""
}
