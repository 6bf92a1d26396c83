package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/nvic"
)

// The exception frame (B1.5.7): r0 to r3, r12, LR, PC, xPSR; then, in an
// extended one, S0 to S15, FPSCR and a spare word.
const (
	basicWords    = 8
	floatWords    = 17
	basicFrame    = 0x20
	extendedFrame = 0x68
	stackedPC     = 0x18
)

// FPCCR's record of the code whose FP registers are still to be saved.
const (
	fpccrUser     = 1 << 1
	fpccrThread   = 1 << 3
	fpccrOverflow = 1 << 9 // SPLIMVIOL: there was no room
	fpccrRecord   = 0x7FB
)

// pushFrame is PushStack(). It reports whether it really stored FP registers.
func (c *CPU) pushFrame() (frame uint32, float bool, fault *faultInfo) {
	size, xpsr := uint32(basicFrame), c.xpsr()
	if c.fpca {
		size = extendedFrame
	}
	frame = (c.regs[sp] - size) &^ 3
	if frame&4 != 0 && (c.fpca || c.nvic.CCR&nvic.StackAlign != 0) {
		frame, xpsr = frame-4, xpsr|xpsrAligned
	}
	xpsr |= arch.Bit(c.sfpa) * xpsrSFPA
	if limit := c.stackLimit(); frame < limit { // nothing is stored
		if c.regs[sp] = limit; c.fpca && c.nvic.FPCCR&nvic.LSPEN != 0 {
			c.deferFloats(frame + basicFrame)
			c.nvic.FPCCR |= fpccrOverflow
		}
		fault = c.stackOverflow(frame)
		fault.cause += " while stacking for an exception"
		return limit, false, fault
	}
	c.regs[sp] = frame
	words := [basicWords]uint32{c.regs[0], c.regs[1], c.regs[2], c.regs[3], c.regs[12], c.regs[lr], c.regs[pc], xpsr}
	fault = c.moveWords(frame, words[:], true, c.privileged())
	switch {
	case !c.fpca:
	case c.nvic.FPCCR&nvic.LSPEN != 0:
		c.deferFloats(frame + basicFrame)
	case fault == nil:
		float, fault = true, c.storeFloats(frame+basicFrame, c.privileged())
	}
	if fault != nil {
		fault.during("stacking for an exception", mstkerr, stkerr)
	}
	return frame, float, fault
}

// deferFloats is UpdateFPCCR(): room is kept, and filled if the handler uses the FPU.
func (c *CPU) deferFloats(room uint32) {
	n := c.nvic
	n.FPCAR = room
	n.FPCCR = n.FPCCR&^fpccrRecord | nvic.LSPACT | arch.Bit(!c.privileged())*fpccrUser | arch.Bit(!c.inHandler())*fpccrThread |
		arch.Bit(n.CanTake(nvic.HardFault))<<4 | arch.Bit(n.CanTake(nvic.MemManage))<<5 | arch.Bit(n.CanTake(nvic.BusFault))<<6 |
		arch.Bit(c.isV8M() && n.CanTake(nvic.UsageFault))<<10
}

func (c *CPU) storeFloats(addr uint32, privileged bool) *faultInfo {
	var words [floatWords]uint32
	c.engine.ReadFloats(0, words[:16])
	c.engine.ReadFloats(unicorn.FPSCR, words[16:])
	return c.moveWords(addr, words[:], true, privileged)
}

func (c *CPU) hasExtendedFrame(excReturn uint32) bool { return excReturn&excNoFloat == 0 && c.hasFPU() }

// restoresFloats reports whether a return must load FP registers: it need not
// if they were never stored.
func (c *CPU) restoresFloats(excReturn uint32) bool {
	return c.hasExtendedFrame(excReturn) && c.nvic.FPCCR&nvic.LSPACT == 0
}

// popFrame is PopStack(). If it fails it has changed nothing.
func (c *CPU) popFrame(excReturn uint32) *faultInfo {
	process, thread := excReturn&excProcess != 0, excReturn&excThread != 0
	frame, privileged := *c.stack(process), !thread || !c.nPRIV
	var words [basicWords + floatWords]uint32
	count := basicWords
	if c.restoresFloats(excReturn) {
		count = len(words)
	}
	if p := c.moveWords(frame&^3, words[:count], false, privileged); p != nil {
		return p.during("unstacking after an exception", munstkerr, unstkerr)
	}
	xpsr := words[7]
	if thread != (xpsr&xpsrIPSR == 0) {
		return &faultInfo{invpc, "the stacked xPSR does not match EXC_RETURN", frame, true}
	}
	if count > basicWords {
		c.engine.WriteFloats(0, words[basicWords:basicWords+16])
		c.engine.WriteFloats(unicorn.FPSCR, words[basicWords+16:])
	}
	c.fpca, c.sfpa = c.hasExtendedFrame(excReturn), c.nvic.Secure && xpsr&xpsrSFPA != 0
	if frame += basicFrame; c.fpca {
		frame += extendedFrame - basicFrame
		c.nvic.FPCCR &^= nvic.LSPACT
	}
	if xpsr&xpsrAligned != 0 && (c.fpca || c.nvic.CCR&nvic.StackAlign != 0) {
		frame |= 4
	}
	c.selectStack(process)
	copy(c.regs[:4], words[:])
	c.regs[12], c.regs[sp], c.regs[lr], c.regs[pc] = words[4], frame, words[5], words[6]&^1
	c.setXPSR(xpsr)
	c.nvic.Current = int(xpsr & xpsrIPSR)
	return nil
}

// floatAllowed reads CPACR's field for CP10: 1 is privileged code only, 3 is all.
func (c *CPU) floatAllowed() bool {
	access := c.nvic.CPACR >> 20 & 3
	return access == 3 || access == 1 && c.privileged()
}

// floatReady reports whether an FP instruction needs no preparation.
func (c *CPU) floatReady() bool {
	return c.floatAllowed() && c.nvic.FPCCR&nvic.LSPACT == 0 && !c.needsFloatContext()
}

// needsFloatContext reports whether the next FP instruction begins a new context.
func (c *CPU) needsFloatContext() bool {
	return c.nvic.FPCCR&nvic.ASPEN != 0 && (!c.fpca || c.nvic.Secure && !c.sfpa)
}

// prepareFloat is the rest of ExecuteFPCheck(). It returns the cycles of a lazy save.
func (c *CPU) prepareFloat() (cycles uint32, p *faultInfo) {
	scb := c.nvic
	if scb.FPCCR&fpccrOverflow != 0 {
		scb.FPCCR &^= nvic.LSPACT
	}
	if scb.FPCCR&nvic.LSPACT != 0 {
		if p := c.storeFloats(scb.FPCAR, scb.FPCCR&fpccrUser == 0); p != nil {
			return 0, p.during("saving FP registers", mlsperr, lsperr)
		}
		scb.FPCCR &^= nvic.LSPACT
		cycles = c.code.Model.LazySave(c.mem.Timing(scb.FPCAR))
	}
	if c.needsFloatContext() {
		const modes = 0x07C00000
		c.SetReg(FPSCR, c.Reg(FPSCR)&^modes|scb.FPDSCR)
		c.fpca, c.sfpa = true, scb.Secure
	}
	return cycles, nil
}
