package cpu

import (
	"fmt"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/nvic"
)

// This file has what ARMv8-M adds: stack limits, and as much of the Security
// Extension as firmware can see while it stays in one state.

// v8m is the state that ARMv8-M adds. It stays zero on other cores.
type v8m struct {
	limits [2]uint32 // MSPLIM, PSPLIM
	sfpa   bool      // CONTROL.SFPA
	// handlerSPSEL is what a handler has written to CONTROL.SPSEL. It selects nothing.
	handlerSPSEL bool
	// nonSecure has what Secure code has written to MSP_NS and its kin, by SYSm.
	nonSecure [sysSP + 1]uint32
}

const sysSP = 0x18 // only as SP_NS

// nonSecureBits has the bits of each Non-secure special register.
var nonSecureBits = [sysSP + 1]uint32{
	arch.SysMSP: 0xFFFFFFFC, arch.SysPSP: 0xFFFFFFFC, arch.SysMSPLIM: 0xFFFFFFF8, arch.SysPSPLIM: 0xFFFFFFF8,
	arch.SysPRIMASK: 1, arch.SysBASEPRI: 0xFF, arch.SysFAULTMASK: 1, arch.SysCONTROL: 3, sysSP: 0xFFFFFFFC,
}

// specialV8M returns a special register that ARMv8-M adds, and the bits that
// can be written; or nil if the running code has none of that number.
func (c *CPU) specialV8M(sysm uint32) (*uint32, uint32) {
	switch other := sysm - arch.SysNonSecure; {
	case !c.isV8M() || !c.privileged():
	case sysm == arch.SysMSPLIM || sysm == arch.SysPSPLIM:
		return &c.limits[sysm-arch.SysMSPLIM], nonSecureBits[sysm]
	case c.nvic.Secure && other <= sysSP:
		return &c.nonSecure[other], nonSecureBits[other]
	}
	return nil, 0
}

// stackLimit returns the limit of the stack in use, or 0.
func (c *CPU) stackLimit() uint32 {
	if c.nvic.CCR&nvic.IgnoreStackLimit != 0 && c.nvic.Urgent() {
		return 0
	}
	return c.limits[arch.Bit(c.spsel)]
}

func (c *CPU) stackOverflow(to uint32) *faultInfo {
	name := [...]string{"MSPLIM", "PSPLIM"}[arch.Bit(c.spsel)]
	return &faultInfo{status: stkof, cause: fmt.Sprintf("stack overflow: SP would be 0x%08x, below %s 0x%08x", to, name, c.stackLimit())}
}

// computeSP is compute for a result that the stack limit can refuse.
func (c *CPU) computeSP(exec *execution) *faultInfo {
	before, flags := c.regs[sp], c.regs[unicorn.APSR]
	fault := c.compute(exec)
	if fault == nil && c.regs[sp] < c.stackLimit() {
		fault = c.stackOverflow(c.regs[sp])
		c.regs[sp], c.regs[unicorn.APSR] = before, flags
	}
	return fault
}

// The bits of TT's Imm, and of its result.
const (
	ttUnprivileged = 1 << 0
	ttOtherState   = 1 << 1

	ttMPURegion = 1 << 16
	ttSAURegion = 1 << 17
	ttRead      = 1 << 18
	ttWrite     = 1 << 19
	ttSecure    = 1 << 22
)

// testTarget is TTResp(). No IDAU answers, and the other state's MPU is off.
func (c *CPU) testTarget(in *thumb.Inst) (result uint32) {
	addr := c.regs[in.Rn]
	switch {
	case in.Imm&ttOtherState != 0:
		result = ttRead | ttWrite
	case c.privileged():
		rights, _, _ := c.mem.MPU.Rights(addr, in.Imm&ttUnprivileged == 0, c.nvic.Urgent())
		result = arch.Bit(rights&mpu.Read != 0)*ttRead | arch.Bit(rights&mpu.Write != 0)*ttWrite
		if region, ok := c.mem.MPU.Region(addr, c.nvic.Urgent()); ok {
			result |= ttMPURegion | uint32(region)
		}
	}
	if !c.nvic.Secure {
		return result
	}
	secure, region := c.nvic.Attribution(addr)
	if region >= 0 {
		result |= ttSAURegion | uint32(region)<<8
	}
	if secure {
		return result | ttSecure
	}
	return result | result&(ttRead|ttWrite)<<2 // NSR and NSRW
}

// secureOnly reports whether an instruction is undefined in the Non-secure state.
func secureOnly(in *thumb.Inst) bool {
	return in.NonSecure || in.Op == thumb.LazyFloat || in.Op == thumb.TestTarget && in.Imm&ttOtherState != 0
}

// stopsAtCrossing ends the run if an instruction leaves the Secure state.
func (c *CPU) stopsAtCrossing(in *thumb.Inst) bool {
	switch {
	case in.NonSecure && c.regs[in.Rm]&1 == 0 && c.regs[in.Rm] < arch.ExcReturnFrom:
		c.stopCrossing(fmt.Sprintf("branches to Non-secure code at 0x%08x", c.regs[in.Rm]))
	case in.Op == thumb.LazyFloat && c.sfpa:
		c.stopCrossing("hides its FP registers for a call to Non-secure code")
	default:
		return false
	}
	return true
}

func (c *CPU) stopCrossing(how string) {
	err := fmt.Errorf("at 0x%08x the firmware %s; a change of security state is not modelled, "+
		"so run the Secure or the Non-secure image alone, built not to call the other", c.regs[pc], how)
	c.End(Stop{Reason: Failed, Err: err, Detail: "stopped at a change of TrustZone security state"})
}

// followSecurity reports whether an exception return stays in one security
// state. Whether a chip has TrustZone on is set outside the image, so a value
// whose two bits agree is taken as the firmware's word for which state that is.
func (c *CPU) followSecurity(excReturn uint32) bool {
	state := excReturn & excSecure
	if state != 0 && state != excSecure && excReturn&excOnes == excOnes && excReturn&excReserved == 0 {
		c.stopCrossing(fmt.Sprintf("returns from an exception to the other security state (EXC_RETURN 0x%08x)", excReturn))
		return false
	}
	if c.returnKind(excReturn) != 0 {
		c.nvic.Secure = state != 0
	}
	return true
}
