package nvic

import "github.com/rtosemu/rtosemu/internal/bus/clock"

// SCB is the state of the system control block that the core reads and updates.
type SCB struct {
	Current        int  // the exception running, as IPSR has it
	Event          bool // the event register of WFE
	ResetRequested bool
	VTORWritten    bool

	VTOR, SCR, CCR, CPACR uint32
	CFSR, HFSR, DFSR      uint32
	MMFAR, BFAR           uint32
	FPCCR, FPCAR, FPDSCR  uint32
	ACTLR, prigroup       uint32
}

// Bits of ACTLR, SCR, CCR, HFSR and FPCCR.
const (
	NoWriteBuffer = 1 << 1

	SleepOnExit = 1 << 1
	SevOnPend   = 1 << 4

	NonBaseThread    = 1 << 0
	UserSetPend      = 1 << 1
	UnalignTrap      = 1 << 3
	DivZeroTrap      = 1 << 4
	IgnoreBusErr     = 1 << 8
	StackAlign       = 1 << 9
	IgnoreStackLimit = 1 << 10
	DataCacheOn      = 1 << 16
	CodeCacheOn      = 1 << 17
	predicting       = 1 << 18

	VectTbl  = 1 << 1
	Forced   = 1 << 30
	DebugEvt = 1 << 31

	LSPACT   = 1 << 0
	SecureFP = 1 << 2
	LSPEN    = 1 << 30
	ASPEN    = 1 << 31
)

// Offsets of the block's registers.
const (
	actlr  = 0x008
	cpuid  = 0xD00
	icsr   = 0xD04
	vtor   = 0xD08
	aircr  = 0xD0C
	scr    = 0xD10
	ccr    = 0xD14
	shcsr  = 0xD24
	cfsr   = 0xD28
	hfsr   = 0xD2C
	dfsr   = 0xD30
	mmfar  = 0xD34
	bfar   = 0xD38
	cpacr  = 0xD88
	fpccr  = 0xF34
	fpcar  = 0xF38
	fpdscr = 0xF3C
	mvfr0  = 0xF40
	mvfr1  = 0xF44
	mvfr2  = 0xF48
)

// Where SHCSR shows each system exception.
var (
	shcsrActive    = map[int]int{MemManage: 0, BusFault: 1, UsageFault: 3, SVCall: 7, DebugMonitor: 8, PendSV: 10, SysTick: 11}
	shcsrActiveV8M = map[int]int{HardFault: 2, NMI: 5}
	shcsrPending   = map[int]int{UsageFault: 12, MemManage: 13, BusFault: 14, SVCall: 15}
	shcsrEnabled   = map[int]int{MemManage: 16, BusFault: 17, UsageFault: 18}
)

func resetSCB(config Config) SCB {
	s := SCB{VTOR: config.Vectors, CCR: StackAlign}
	if config.V6M {
		s.CCR |= UnalignTrap
	}
	if config.FPU {
		s.FPCCR = ASPEN | LSPEN
	}
	if config.V8M {
		s.CCR |= NonBaseThread
	}
	if config.Secure {
		s.FPCCR |= SecureFP
	}
	if config.M7 {
		s.CCR |= predicting
	}
	return s
}

// field returns a register that only stores, and the bits that can be written.
func (c *Controller) field(reg uint32) (*uint32, uint32) {
	if p, writable := c.fieldV8M(reg); p != nil {
		return p, writable
	}
	if p, writable := c.fieldM7(reg); p != nil {
		return p, writable
	}
	v7Mask, fpu := ^uint32(0), ^uint32(0)
	if c.config.V6M {
		v7Mask = 0
	}
	if !c.config.FPU {
		fpu = 0
	}
	switch reg {
	case vtor:
		return &c.VTOR, 0xFFFFFF80
	case scr:
		return &c.SCR, 0x16
	case actlr:
		return &c.ACTLR, 0x307 & v7Mask
	case ccr:
		return &c.CCR, 0x31B & v7Mask
	case mmfar:
		return &c.MMFAR, v7Mask
	case bfar:
		return &c.BFAR, v7Mask
	case cpacr:
		return &c.CPACR, 0x00F00000 & fpu
	case fpccr:
		return &c.FPCCR, 0xC000017B & fpu
	case fpcar:
		return &c.FPCAR, 0xFFFFFFF8 & fpu
	case fpdscr:
		return &c.FPDSCR, 0x07C00000 & fpu
	}
	return nil, 0
}

// status returns a register whose bits are cleared by writing 1.
func (c *Controller) status(reg uint32) *uint32 {
	switch {
	case c.config.V6M:
	case reg == cfsr:
		return &c.CFSR
	case reg == hfsr:
		return &c.HFSR
	case reg == dfsr:
		return &c.DFSR
	}
	return nil
}

func (c *Controller) readSCB(reg uint32) uint32 {
	if p, _ := c.field(reg); p != nil {
		return *p
	}
	if p := c.status(reg); p != nil {
		return *p
	}
	switch {
	case reg == cpuid:
		return c.config.CPUID
	case reg == icsr:
		return c.readICSR()
	case reg == aircr:
		return 0xFA05<<16 | c.prigroup<<8 | c.secureAIRCR
	case c.config.V6M:
	case reg == ictr:
		return uint32(max(c.config.IRQs-1, 0) / 32)
	case reg == shcsr:
		return c.readSHCSR()
	case reg >= mvfr0 && reg <= mvfr2:
		return c.floatFeatures()[(reg-mvfr0)/4]
	case c.config.M7:
		return c.describeCaches(reg)
	case reg == sauType && c.Secure:
		return sauRegions
	}
	return 0
}

// floatFeatures returns MVFR0 to MVFR2, as the TRMs have them.
func (c *Controller) floatFeatures() [3]uint32 {
	switch {
	case c.config.M7:
		return [3]uint32{0x10110221, 0x12000011, 0x40}
	case c.config.V8M:
		return [3]uint32{0x10110021, 0x11000011, 0x40}
	case c.config.FPU:
		return [3]uint32{0x10110021, 0x11000011}
	}
	return [3]uint32{}
}

func (c *Controller) readSHCSR() uint32 {
	value := gather(&c.active, shcsrActive) | gather(&c.pending, shcsrPending) | gather(&c.enabled, shcsrEnabled)
	if c.config.V8M {
		value |= gather(&c.active, shcsrActiveV8M) | c.secureSHCSR
	}
	return value
}

func gather(s *set, places map[int]int) (v uint32) {
	for n, bit := range places {
		if s.has(n) {
			v |= 1 << bit
		}
	}
	return v
}

func scatter(s *set, places map[int]int, v, mask uint32) {
	for n, bit := range places {
		if mask>>bit&1 != 0 {
			s.put(n, v>>bit&1 != 0)
		}
	}
}

func (c *Controller) readICSR() uint32 {
	// Cortex-M3 user guide: VECTPENDING heeds BASEPRI and FAULTMASK but not
	// PRIMASK. What is active hides nothing.
	above := Masks{FAULTMASK: c.FAULTMASK}.Boost()
	if c.BASEPRI != 0 {
		above = min(above, c.group(int(c.BASEPRI)))
	}
	next, _ := c.best(clock.Never, above)
	value := uint32(c.Current) | uint32(next)<<12
	flag := func(bit int, on bool) {
		if on {
			value |= 1 << bit
		}
	}
	others := c.Depth()
	if c.Active(c.Current) {
		others--
	}
	p := &c.pending
	flag(11, others == 0 && !c.config.V6M) // RETTOBASE
	flag(22, p.anyIRQ())
	flag(26, p.has(SysTick))
	flag(28, p.has(PendSV))
	flag(31, p.has(NMI))
	return value
}

func (c *Controller) writeSCB(reg, value, mask uint32) {
	c.VTORWritten = c.VTORWritten || reg == vtor
	switch {
	case reg == icsr:
		c.setOrClear(NMI, value>>31&1<<1)
		c.setOrClear(PendSV, value>>27&3)
		c.setOrClear(SysTick, value>>25&3)
	case reg == aircr && value>>16 == 0x05FA:
		c.ResetRequested = value&4 != 0 || value&1 != 0 && !c.config.V6M && !c.config.V8M
		if c.Secure {
			c.secureAIRCR = value & secureAIRCRBits
		}
		if !c.config.V6M {
			c.prigroup = value >> 8 & 7
		}
	case reg == shcsr && !c.config.V6M:
		scatter(&c.active, shcsrActive, value, mask)
		scatter(&c.pending, shcsrPending, value, mask)
		scatter(&c.enabled, shcsrEnabled, value, mask)
		if c.Secure {
			c.secureSHCSR = c.secureSHCSR&^mask | value&secureFaultEnable
		}
	case reg >= ICIALLU && reg <= DCCISW && c.Maintain != nil:
		c.Maintain(reg, value)
	case reg == STIR-Base && !c.config.V6M:
		if n := IRQ0 + int(value&0x1FF); c.Exists(n) {
			c.PendAt(n, c.afterStore())
		}
	default:
		if p, writable := c.field(reg); p != nil {
			*p = *p&^(mask&writable) | value&writable
		} else if p := c.status(reg); p != nil {
			*p &^= value
		}
	}
}

// setOrClear obeys a pair of ICSR bits: the upper one pends, the lower one unpends.
func (c *Controller) setOrClear(n int, pair uint32) {
	if pair&2 != 0 {
		c.PendAt(n, c.afterStore())
	} else if pair != 0 {
		c.pending.put(n, false)
	}
}
