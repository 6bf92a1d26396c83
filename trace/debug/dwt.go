package debug

import "github.com/rtosemu/rtosemu/internal/bus/clock"

// Comparators is how many comparators the DWT has.
const Comparators = 4

// DWT registers (ARMv7-M C1.8).
const (
	regCTRL    = 0x00
	regCYCCNT  = 0x04
	regCPICNT  = 0x08 // then EXCCNT, SLEEPCNT, LSUCNT
	regFOLDCNT = 0x18
	regPCSR    = 0x1c
	regCOMP0   = 0x20 // then MASK0 and FUNCTION0; 16 bytes a comparator

	ctrlCYCCNTENA  = 1 << 0
	ctrlCYCTAP     = 1 << 9
	ctrlPCSAMPLENA = 1 << 12
	ctrlEXCTRCENA  = 1 << 16
	ctrlCPIEVTENA  = 1 << 17 // the other four follow, in register order
	ctrlCYCEVTENA  = 1 << 22
	ctrlEvents     = 0x1f * ctrlCPIEVTENA
	ctrlPOSTINIT   = 0xf << 5
	ctrlWritable   = 0x007f1fff

	functionEMITRANGE = 1 << 5
	functionCYCMATCH  = 1 << 7 // comparator 0 only
	functionMATCHED   = 1 << 24

	maxMask = 15 // as on the Cortex-M3 and M4: a range of at most 32 KB
)

// The 8-bit counters, in the order of their registers and of their bits in a
// Wrap packet.
const (
	cpiCounter = iota
	excCounter
	sleepCounter
	lsuCounter
	foldCounter
	profileCounters
)

// counter is a register that follows a count which never stops or wraps.
type counter struct {
	value   uint32 // the offset from that count, or the value itself when stopped
	enabled bool   // by its bit in DWT_CTRL
	running bool   // and by TRCENA
}

func (c *counter) get(count uint64) uint32 {
	if c.running {
		return c.value + uint32(count)
	}
	return c.value
}

func (c *counter) set(count uint64, v uint32) {
	if c.running {
		v -= uint32(count)
	}
	c.value = v
}

func (c *counter) gate(count uint64, trcena bool) {
	v := c.get(count)
	c.running = c.enabled && trcena
	c.set(count, v)
}

type comparator struct{ comp, mask, function uint32 }

// dwt is the block whose FUNCTION registers lose MATCHED when they are read.
type dwt struct{ block }

func (d dwt) Read(off uint32, size int) (uint32, error) {
	c, reg := d.unit.comparatorAt(off &^ 3)
	if c == nil || reg != 8 {
		return d.Peek(off, size)
	}
	d.unit.catchUp()
	v, err := d.Peek(off, size)
	c.function &^= functionMATCHED
	return v, err
}

func (u *Unit) comparatorAt(off uint32) (c *comparator, reg uint32) {
	if off < regCOMP0 || off >= regCOMP0+16*Comparators {
		return nil, 0
	}
	return &u.comparators[(off-regCOMP0)/16], off % 16
}

func (u *Unit) counts() [profileCounters]uint64 {
	if u.host.Counters == nil {
		return [profileCounters]uint64{}
	}
	c := u.host.Counters()
	return [...]uint64{c.CPI, c.Exc, c.Sleep, c.LSU, c.Fold}
}

func (u *Unit) peekDWT(off uint32) uint32 {
	switch {
	case off == regCTRL:
		return Comparators<<28 | u.ctrl
	case off == regCYCCNT:
		return u.readCycles()
	case off <= regFOLDCNT:
		u.host.Clock.HoldsUntil(0) // these follow the instructions
		i := (off - regCPICNT) / 4
		return u.profile[i].get(u.counts()[i]) & 0xff
	case off == regPCSR && u.host.PC != nil:
		return u.host.PC()
	}
	if c, reg := u.comparatorAt(off); c != nil {
		return [...]uint32{c.comp, c.mask, c.function, 0}[reg/4]
	}
	return 0
}

func (u *Unit) readCycles() uint32 {
	if !u.cycles.running {
		return u.cycles.value
	}
	count := u.cycles.get(u.host.Clock.Now())
	u.host.Clock.CountsUntil(clock.Never, 1)
	return count
}

func (u *Unit) writeDWT(off, value uint32) {
	switch {
	case off == regCTRL:
		u.writeCTRL(value & ctrlWritable)
	case off == regCYCCNT:
		u.cycles.set(u.host.Clock.Now(), value)
	case off <= regFOLDCNT:
		i := (off - regCPICNT) / 4
		u.profile[i].set(u.counts()[i], value)
	}
	switch c, reg := u.comparatorAt(off); {
	case c == nil:
	case reg == 0:
		c.comp = value
	case reg == 4:
		c.mask = min(value&0x1f, maxMask)
	case reg == 8:
		// DATAVMATCH reads 0, which is how the architecture says that a
		// comparator cannot match on a value.
		writable := uint32(0xf | functionEMITRANGE)
		if c == &u.comparators[0] {
			writable |= functionCYCMATCH
		}
		c.function = c.function&functionMATCHED | value&writable
	}
}

func (u *Unit) writeCTRL(v uint32) {
	changed := u.ctrl ^ v
	if u.ctrl&(ctrlPCSAMPLENA|ctrlCYCEVTENA) == 0 {
		u.gen.postcnt = v & ctrlPOSTINIT >> 5
	}
	u.ctrl = v
	u.cycles.enabled = v&ctrlCYCCNTENA != 0
	if changed&ctrlEvents != 0 {
		// Setting a counter's enable clears it. One whose enable was never
		// touched counts from power-on, for firmware that forgets to.
		for i, count := range u.counts() {
			if bit := uint32(ctrlCPIEVTENA) << i; changed&bit != 0 {
				c := &u.profile[i]
				if c.enabled = v&bit != 0; c.enabled {
					c.set(count, 0)
				}
			}
		}
	}
	u.gateCounters()
}

func (u *Unit) gateCounters() {
	u.cycles.gate(u.host.Clock.Now(), u.enabled())
	for i, count := range u.counts() {
		u.profile[i].gate(count, u.enabled())
	}
}
