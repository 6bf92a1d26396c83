package nvic

import "github.com/rtosemu/rtosemu/internal/bus"

// Base and Size place the system control space. SysTick, the MPU and the
// debug registers are mapped over it.
const (
	Base = 0xE000E000
	Size = 0x1000
)

// Offsets of the NVIC's registers.
const (
	ictr = 0x004
	iser = 0x100
	icer = 0x180
	ispr = 0x200
	icpr = 0x280
	iabr = 0x300
	itns = 0x380
	ipr  = 0x400
	shpr = 0xD18

	// STIR is the address that unprivileged code may write if CCR allows it.
	STIR = Base + 0xF00
)

// Read reads a register. Reserved ones read as zero.
func (c *Controller) Read(off uint32, size int) (uint32, error) {
	reg, shift, mask := bus.Lanes(off, size)
	var v uint32
	if first, ok := c.priorityBytes(reg); ok {
		for i := range 4 {
			v |= uint32(c.priority[first+i]) << (8 * i)
		}
	} else if reg >= iser && reg < itns || c.isITNS(reg) {
		v = c.readBits(reg)
	} else {
		v = c.readSCB(reg)
	}
	return v & mask >> shift, nil
}

// Write writes a register. Reserved ones ignore it.
func (c *Controller) Write(off uint32, size int, v uint32) error {
	reg, shift, mask := bus.Lanes(off, size)
	v = v << shift & mask
	if first, ok := c.priorityBytes(reg); ok {
		for i := range 4 {
			if mask>>(8*i)&1 != 0 && c.configurable(first+i) {
				c.priority[first+i] = uint8(v>>(8*i)) & c.PriorityMask()
			}
		}
	} else if reg >= iser && reg < iabr || c.isITNS(reg) {
		c.writeBits(reg, v, mask)
	} else {
		c.writeSCB(reg, v, mask)
	}
	return nil
}

// priorityBytes returns the first of the four exceptions whose priorities reg holds.
func (c *Controller) priorityBytes(reg uint32) (first int, ok bool) {
	switch {
	case reg >= ipr && reg < ipr+maxExceptions-IRQ0:
		return IRQ0 + int(reg-ipr), true
	case reg >= shpr && reg < shpr+12:
		return MemManage + int(reg-shpr), true
	}
	return 0, false
}

func (c *Controller) configurable(n int) bool {
	switch n {
	case MemManage, BusFault, UsageFault, DebugMonitor:
		return !c.config.V6M
	case SVCall:
		return true
	}
	return n >= PendSV && c.Exists(n)
}

func (c *Controller) readBits(reg uint32) (value uint32) {
	from := &c.pending
	switch {
	case reg < ispr:
		from = &c.enabled
	case reg >= itns:
		from = &c.nonSecure
	case reg >= iabr && c.config.V6M:
		return 0
	case reg >= iabr:
		from = &c.active
	}
	first := IRQ0 + int(reg&0x7F)*8
	for i := 0; i < 32 && c.Exists(first+i); i++ {
		if from.has(first + i) {
			value |= 1 << i
		}
	}
	return value
}

func (c *Controller) writeBits(reg, v, mask uint32) {
	if reg >= itns {
		c.writeITNS(reg, v, mask)
		return
	}
	for exception := IRQ0 + int(reg&0x7F)*8; v != 0 && c.Exists(exception); exception, v = exception+1, v>>1 {
		if v&1 == 0 {
			continue
		}
		switch reg &^ 0x7F {
		case iser:
			if !c.enabled.has(exception) {
				c.readyAt[exception] = c.afterStore()
			}
			c.enabled.put(exception, true)
		case icer:
			c.enabled.put(exception, false)
		case ispr:
			c.PendAt(exception, c.afterStore())
		case icpr:
			// B3.4.1: a level-sensitive interrupt stays pending while its wire is high.
			if !c.level.has(exception) || c.active.has(exception) {
				c.pending.put(exception, false)
			}
		}
	}
}

func (c *Controller) afterStore() uint64 { return c.StoreEnd + c.pendDelay }
