package nvic

// security is what ARMv8-M's Security Extension adds. The core runs in one
// state, so no register is banked.
type security struct {
	// Secure is the core's state. While it is false the rest reads as zero.
	Secure bool

	nonSecure                       set // NVIC_ITNS
	secureAIRCR, secureSHCSR, nsacr uint32
	sauControl, sauNumber           uint32
	sau                             [sauRegions]struct{ base, limit uint32 }
}

const (
	nsacr      = 0xD8C
	sauControl = 0xDD0
	sauType    = 0xDD4
	sauNumber  = 0xDD8
	sauBase    = 0xDDC
	sauLimit   = 0xDE0

	sauRegions  = 8
	sauEnable   = 1 << 0 // in SAU_CTRL and SAU_RLAR
	sauAllNS    = 1 << 1
	sauCallable = 1 << 1

	secureAIRCRBits   = 0x6008 // PRIS, BFHFNMINS, SYSRESETREQS
	secureFaultEnable = 1 << 19
)

// fieldV8M is field for the registers that ARMv8-M adds or changes.
func (c *Controller) fieldV8M(reg uint32) (*uint32, uint32) {
	switch {
	case !c.config.V8M:
	case reg == actlr:
		return &c.ACTLR, 0x20001605
	case reg == ccr:
		return &c.CCR, UserSetPend | UnalignTrap | DivZeroTrap | IgnoreBusErr | IgnoreStackLimit
	case reg == fpccr && !c.Secure:
		return &c.FPCCR, 0xD000077B
	case !c.Secure:
	case reg == fpccr:
		return &c.FPCCR, 0xFC0007FF
	case reg == scr:
		return &c.SCR, 0x1E
	case reg == nsacr:
		return &c.nsacr, 0xCFF
	case reg == sauControl:
		return &c.sauControl, sauEnable | sauAllNS
	case reg == sauNumber:
		return &c.sauNumber, sauRegions - 1
	case reg == sauBase:
		return &c.sau[c.sauNumber].base, 0xFFFFFFE0
	case reg == sauLimit:
		return &c.sau[c.sauNumber].limit, 0xFFFFFFE3
	}
	return nil, 0
}

func (c *Controller) isITNS(reg uint32) bool { return c.Secure && reg >= itns && reg < itns+0x40 }

func (c *Controller) writeITNS(reg, value, mask uint32) {
	first := IRQ0 + int(reg-itns)*8
	for i := 0; i < 32 && c.Exists(first+i); i++ {
		if mask>>i&1 != 0 {
			c.nonSecure.put(first+i, value>>i&1 != 0)
		}
	}
}

// Crosses reports whether taking exception n would leave the Secure state.
func (c *Controller) Crosses(n int) bool { return c.Secure && c.nonSecure.has(n) }

// Attribution is the SAU's part of SecurityCheck(): whether addr is Secure, and
// the one region that says so, or -1.
func (c *Controller) Attribution(addr uint32) (secure bool, region int) {
	if c.sauControl&sauEnable == 0 {
		return c.sauControl&sauAllNS == 0, -1
	}
	secure, region = true, -1
	for i, r := range c.sau {
		if r.limit&sauEnable == 0 || addr < r.base || addr > r.limit|31 {
			continue
		}
		if region >= 0 {
			return true, -1
		}
		secure, region = r.limit&sauCallable != 0, i
	}
	return secure, region
}
