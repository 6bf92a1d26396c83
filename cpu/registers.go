package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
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

const (
	xpsrThumb   = 1 << 24
	xpsrAligned = 1 << 9  // in a stacked xPSR: the frame was padded
	xpsrSFPA    = 1 << 20 // in a stacked xPSR: CONTROL.SFPA
	xpsrIPSR    = 0x1FF
	apsrFlags   = 0xF8000000
	apsrGE      = 0x000F0000
)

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
	return c.regs[unicorn.APSR] | it&3<<25 | it>>2<<10 | arch.Bit(c.thumb)<<24 | uint32(c.nvic.Current)
}

// setXPSR sets all but the exception number.
func (c *CPU) setXPSR(v uint32) {
	c.regs[unicorn.APSR], c.thumb = v&c.apsrMask(), v&xpsrThumb != 0
	if !c.isV6M() {
		c.it = uint8(v>>25&3 | v>>10&0x3F<<2)
	}
}

func (c *CPU) control() uint32 {
	return arch.Bit(c.nPRIV) | arch.Bit(c.spsel || c.handlerSPSEL)<<1 | arch.Bit(c.fpca)<<2 | arch.Bit(c.sfpa)<<3
}

func (c *CPU) setControl(v uint32) {
	// The Cortex-M0 has no unprivileged mode; the M0+ may.
	c.nPRIV = v&1 != 0 && c.config.Core.Name != "cortex-m0"
	c.fpca, c.sfpa = v&4 != 0 && c.hasFPU(), v&8 != 0 && c.nvic.Secure
	if !c.inHandler() {
		c.selectStack(v&2 != 0)
	} else if c.isV8M() {
		c.handlerSPSEL = v&2 != 0
	}
}

// readSpecial is B5.2.2, MRS.
func (c *CPU) readSpecial(sysm uint32) (v uint32) {
	switch {
	case arch.InContext(sysm):
		var ctx arch.Context
		c.readContext(&ctx)
		return ctx.ReadSpecial(sysm)
	case sysm < arch.SysMSP:
		return c.regs[unicorn.APSR]*arch.Bit(sysm&4 == 0) | uint32(c.nvic.Current)*(sysm&1)
	case c.privileged() && sysm <= arch.SysPSP:
		return *c.stack(sysm == arch.SysPSP)
	}
	if register, _ := c.specialV8M(sysm); register != nil {
		return *register
	}
	return 0
}

// writeSpecial is B5.2.3, MSR, for all but the masks.
func (c *CPU) writeSpecial(in *thumb.Inst, value uint32) {
	switch sysm := in.SYSm(); {
	case sysm < 4:
		mask := (arch.Bit(in.Imm&0x200 != 0)*apsrFlags | arch.Bit(in.Imm&0x100 != 0)*apsrGE) & c.apsrMask()
		c.regs[unicorn.APSR] = c.regs[unicorn.APSR]&^mask | value&mask
	case !c.privileged():
	case sysm == arch.SysMSP || sysm == arch.SysPSP:
		*c.stack(sysm == arch.SysPSP) = value &^ 3
	case sysm == arch.SysCONTROL:
		c.setControl(value)
	default:
		if register, writable := c.specialV8M(sysm); register != nil {
			*register = value & writable
		}
	}
}

// Reg returns a register as a debugger sees it; one that the core lacks is 0.
func (c *CPU) Reg(reg Reg) uint32 {
	switch {
	case reg >= 0 && reg < XPSR:
		return c.regs[reg]
	case reg == XPSR:
		return c.xpsr()
	case reg == MSP || reg == PSP:
		return *c.stack(reg == PSP)
	case reg == PRIMASK:
		return arch.Bit(c.nvic.PRIMASK)
	case reg == BASEPRI:
		return uint32(c.nvic.BASEPRI)
	case reg == FAULTMASK:
		return arch.Bit(c.nvic.FAULTMASK)
	case reg == CONTROL:
		return c.control()
	case reg >= S0 && reg <= FPSCR && c.hasFPU():
		var v [1]uint32
		c.engine.ReadFloats(int(reg-S0), v[:])
		return v[0]
	}
	return 0
}

// SetReg writes a register as a debugger does.
func (c *CPU) SetReg(reg Reg, value uint32) {
	switch {
	case reg == Reg(pc):
		if value&^1 != c.regs[pc] {
			c.regs[pc], c.sleep, c.labelled, c.atBreak = value&^1, awake, false, false
		}
	case reg == Reg(sp):
		c.regs[sp] = value &^ 3
	case reg >= 0 && reg < XPSR:
		c.regs[reg] = value
	case reg == XPSR:
		c.setXPSR(value)
	case reg == MSP || reg == PSP:
		*c.stack(reg == PSP) = value &^ 3
	case reg == PRIMASK:
		c.nvic.PRIMASK = value&1 != 0
	case reg == BASEPRI && !c.isV6M():
		c.nvic.BASEPRI = uint8(value) & c.nvic.PriorityMask()
	case reg == FAULTMASK && !c.isV6M():
		c.nvic.FAULTMASK = value&1 != 0
	case reg == CONTROL:
		c.setControl(value)
	case reg >= S0 && reg <= FPSCR && c.hasFPU():
		c.engine.WriteFloats(int(reg-S0), []uint32{value})
	}
}
