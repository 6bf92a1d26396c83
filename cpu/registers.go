package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/nvic"
)

// Reg names a register; 0 to 15 are r0 to r15.
type Reg int

// PC is the program counter; r0 to r14 have their own numbers too.
const PC Reg = 15

// The registers after r15. S0+n is the FP register Sn.
const (
	XPSR Reg = iota + 16
	MSP
	PSP
	PRIMASK
	BASEPRI
	FAULTMASK
	CONTROL
	S0
	FPSCR = S0 + unicorn.FPSCR
)

// The SYSm numbers of MRS and MSR (B5.1.1). Below sysMSP they are views of xPSR.
const (
	sysIPSR       = 5
	sysMSP        = 8
	sysPSP        = 9
	sysPRIMASK    = 16
	sysBASEPRI    = 17
	sysBASEPRIMax = 18
	sysFAULTMASK  = 19
	sysCONTROL    = 20
)

const (
	xpsrThumb   = 1 << 24
	xpsrAligned = 1 << 9 // in a stacked xPSR: the frame was padded
	xpsrIPSR    = 0x1FF
	apsrFlags   = 0xF8000000
	apsrGE      = 0x000F0000
)

func bit(on bool) uint32 {
	if on {
		return 1
	}
	return 0
}

// apsrMask has the bits of APSR that the core implements.
func (c *CPU) apsrMask() uint32 {
	switch c.config.Core.Set {
	case thumb.V6M:
		return 0xF0000000
	case thumb.V7M:
		return apsrFlags
	}
	return apsrFlags | apsrGE
}

func (c *CPU) xpsr() uint32 {
	it := uint32(c.it)
	return c.r[unicorn.APSR] | it&3<<25 | it>>2<<10 | bit(c.thumb)<<24 | uint32(c.nvic.Current)
}

// setXPSR sets all but the exception number.
func (c *CPU) setXPSR(v uint32) {
	c.r[unicorn.APSR], c.thumb = v&c.apsrMask(), v&xpsrThumb != 0
	if !c.isV6M() {
		c.it = uint8(v>>25&3 | v>>10&0x3F<<2)
	}
}

func (c *CPU) control() uint32 { return bit(c.nPRIV) | bit(c.spsel)<<1 | bit(c.fpca)<<2 }

func (c *CPU) setControl(v uint32) {
	// The Cortex-M0 has no unprivileged mode; the M0+ may.
	c.nPRIV = v&1 != 0 && c.config.Core.Name != "cortex-m0"
	c.fpca = v&4 != 0 && c.hasFPU()
	if !c.inHandler() {
		c.selectStack(v&2 != 0)
	}
}

// readSpecial is B5.2.2, MRS.
func (c *CPU) readSpecial(sysm uint32) (v uint32) {
	switch {
	case isGiven(sysm):
		return c.situation().given(sysm)
	case sysm < sysMSP:
		return c.r[unicorn.APSR]*bit(sysm&4 == 0) | uint32(c.nvic.Current)*(sysm&1)
	case c.privileged() && sysm <= sysPSP:
		return *c.stack(sysm == sysPSP)
	}
	return 0
}

// isGiven reports whether the situation alone says what an MRS reads.
func isGiven(sysm uint32) bool { return sysm == sysIPSR || sysm >= sysPRIMASK }

func (s situation) given(sysm uint32) uint32 {
	switch {
	case sysm == sysIPSR:
		return uint32(s.exception)
	case sysm == sysCONTROL:
		return uint32(s.control)
	case !s.privileged:
	case sysm == sysPRIMASK:
		return bit(s.masks.PRIMASK)
	case sysm == sysBASEPRI || sysm == sysBASEPRIMax:
		return uint32(s.masks.BASEPRI)
	case sysm == sysFAULTMASK:
		return bit(s.masks.FAULTMASK)
	}
	return 0
}

// writeSpecial is B5.2.3, MSR, for all but the masks.
func (c *CPU) writeSpecial(in *thumb.Inst, v uint32) {
	switch sysm := in.Imm & 0xFF; {
	case sysm < 4:
		mask := (bit(in.Imm&0x200 != 0)*apsrFlags | bit(in.Imm&0x100 != 0)*apsrGE) & c.apsrMask()
		c.r[unicorn.APSR] = c.r[unicorn.APSR]&^mask | v&mask
	case !c.privileged():
	case sysm == sysMSP || sysm == sysPSP:
		*c.stack(sysm == sysPSP) = v &^ 3
	case sysm == sysCONTROL:
		c.setControl(v)
	}
}

// setsMask reports whether in is a CPS, or an MSR to a mask.
func setsMask(in *thumb.Inst) bool {
	return in.Op == thumb.CPS || in.Op == thumb.MSR && in.Imm&0xFF >= sysPRIMASK && in.Imm&0xFF <= sysFAULTMASK
}

func stricter(basepri, than uint8) bool { return basepri != 0 && (basepri < than || than == 0) }

// masksMore reports whether any one mask has become stricter, whatever the others hold.
func masksMore(before, after nvic.Masks) bool {
	return after.PRIMASK && !before.PRIMASK || after.FAULTMASK && !before.FAULTMASK || stricter(after.BASEPRI, before.BASEPRI)
}

// masksAfter returns the masks after privileged code runs in, whose register holds v.
func (c *CPU) masksAfter(m nvic.Masks, in *thumb.Inst, v uint32) nvic.Masks {
	setFaultMask := func(on bool) {
		if !c.isV6M() && (!on || !c.nvic.Urgent()) {
			m.FAULTMASK = on
		}
	}
	level := uint8(v) & c.nvic.PriorityMask()
	switch sysm := in.Imm & 0xFF; {
	case in.Op == thumb.CPS:
		if in.Imm&2 != 0 {
			m.PRIMASK = in.Imm&0x10 != 0
		}
		if in.Imm&1 != 0 {
			setFaultMask(in.Imm&0x10 != 0)
		}
	case sysm == sysPRIMASK:
		m.PRIMASK = v&1 != 0
	case c.isV6M():
	case sysm == sysFAULTMASK:
		setFaultMask(v&1 != 0)
	case sysm == sysBASEPRI, stricter(uint8(v), m.BASEPRI): // compared before the unimplemented bits go
		m.BASEPRI = level
	}
	return m
}

// Reg returns a register as a debugger sees it; one that the core lacks is 0.
func (c *CPU) Reg(r Reg) uint32 {
	switch {
	case r >= 0 && r < XPSR:
		return c.r[r]
	case r == XPSR:
		return c.xpsr()
	case r == MSP || r == PSP:
		return *c.stack(r == PSP)
	case r == PRIMASK:
		return bit(c.nvic.PRIMASK)
	case r == BASEPRI:
		return uint32(c.nvic.BASEPRI)
	case r == FAULTMASK:
		return bit(c.nvic.FAULTMASK)
	case r == CONTROL:
		return c.control()
	case r >= S0 && r <= FPSCR && c.hasFPU():
		var v [1]uint32
		c.engine.ReadFloats(int(r-S0), v[:])
		return v[0]
	}
	return 0
}

// SetReg writes a register as a debugger does.
func (c *CPU) SetReg(r Reg, v uint32) {
	switch {
	case r == Reg(pc):
		if v&^1 != c.r[pc] {
			c.r[pc], c.sleep, c.labelled, c.atBreak = v&^1, awake, false, false
		}
	case r == Reg(sp):
		c.r[sp] = v &^ 3
	case r >= 0 && r < XPSR:
		c.r[r] = v
	case r == XPSR:
		c.setXPSR(v)
	case r == MSP || r == PSP:
		*c.stack(r == PSP) = v &^ 3
	case r == PRIMASK:
		c.nvic.PRIMASK = v&1 != 0
	case r == BASEPRI && !c.isV6M():
		c.nvic.BASEPRI = uint8(v) & c.nvic.PriorityMask()
	case r == FAULTMASK && !c.isV6M():
		c.nvic.FAULTMASK = v&1 != 0
	case r == CONTROL:
		c.setControl(v)
	case r >= S0 && r <= FPSCR && c.hasFPU():
		c.engine.WriteFloats(int(r-S0), []uint32{v})
	}
}
