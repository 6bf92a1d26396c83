package arch

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/nvic"
)

// The SYSm numbers of MRS and MSR (B5.1.1). Below SysMSP they are views of xPSR.
const (
	SysIPSR       = 5
	SysMSP        = 8
	SysPSP        = 9
	SysMSPLIM     = 10
	SysPSPLIM     = 11
	SysPRIMASK    = 16
	SysBASEPRI    = 17
	SysBASEPRIMax = 18
	SysFAULTMASK  = 19
	SysCONTROL    = 20
	// SysNonSecure is added to name the Non-secure copy of a register.
	SysNonSecure = 0x80
)

// InContext reports whether a Context alone says what an MRS of sysm reads.
func InContext(sysm uint32) bool { return sysm == SysIPSR || sysm >= SysPRIMASK && sysm < SysNonSecure }

// ReadSpecial is B5.2.2, MRS, for a register that is InContext.
func (c Context) ReadSpecial(sysm uint32) uint32 {
	switch {
	case sysm == SysIPSR:
		return uint32(c.Exception)
	case sysm == SysCONTROL:
		return uint32(c.Control)
	case !c.Privileged:
	case sysm == SysPRIMASK:
		return Bit(c.Masks.PRIMASK)
	case sysm == SysBASEPRI || sysm == SysBASEPRIMax:
		return uint32(c.Masks.BASEPRI)
	case sysm == SysFAULTMASK:
		return Bit(c.Masks.FAULTMASK)
	}
	return 0
}

// SetsMask reports whether in is a CPS, or an MSR to a mask.
func SetsMask(in *thumb.Inst) bool {
	return in.Op == thumb.CPS || in.Op == thumb.MSR && in.SYSm() >= SysPRIMASK && in.SYSm() <= SysFAULTMASK
}

func stricter(basepri, than uint8) bool { return basepri != 0 && (basepri < than || than == 0) }

// MasksMore reports whether any one mask has become stricter, whatever the others hold.
func MasksMore(before, after nvic.Masks) bool {
	return after.PRIMASK && !before.PRIMASK || after.FAULTMASK && !before.FAULTMASK || stricter(after.BASEPRI, before.BASEPRI)
}

// Features is what the rules need to know of a core.
type Features struct {
	V6M          bool  // it has no mask but PRIMASK
	PriorityMask uint8 // the bits of a priority that it implements
}

// MasksAfter returns the masks after privileged code runs in, whose register
// holds value. urgent says that the execution priority is below 0.
func (f Features) MasksAfter(masks nvic.Masks, in *thumb.Inst, value uint32, urgent bool) nvic.Masks {
	setFaultMask := func(on bool) {
		if !f.V6M && (!on || !urgent) {
			masks.FAULTMASK = on
		}
	}
	switch sysm := in.SYSm(); {
	case in.Op == thumb.CPS:
		if in.Imm&2 != 0 {
			masks.PRIMASK = in.Imm&0x10 != 0
		}
		if in.Imm&1 != 0 {
			setFaultMask(in.Imm&0x10 != 0)
		}
	case sysm == SysPRIMASK:
		masks.PRIMASK = value&1 != 0
	case f.V6M:
	case sysm == SysFAULTMASK:
		setFaultMask(value&1 != 0)
	case sysm == SysBASEPRI, stricter(uint8(value), masks.BASEPRI): // compared before the unimplemented bits go
		masks.BASEPRI = uint8(value) & f.PriorityMask
	}
	return masks
}
