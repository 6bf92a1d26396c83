// Package stm32rtc models the backup domain: the STM32F1's real-time counter
// (RM0008, chapter 18), the calendar of the other families (RM0090, chapter 26;
// RM0444, chapter 30), and the backup registers. All outlive a reset of the chip.
// Write protection is not enforced, and the interrupts do not pass through the EXTI.
package stm32rtc

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the counter, in words; from PRL on, each is a high and a low half.
const (
	crh, crl, prl, div, cnt, alr = 0, 1, 2, 4, 6, 8

	secf, alrf, owf, alwaysDone, cnf = 1 << 0, 1 << 1, 1 << 2, 0x28, 1 << 4
)

type counter struct {
	env    *devices.Env
	ticker *devices.Ticker
	counterState
}

type counterState struct {
	enables, flags       uint32
	reload, count, alarm uint32
	last                 uint64 // the ticker's count when the counter last moved
}

// rtcTicker follows the clock that the backup domain's register selects.
func rtcTicker(env *devices.Env, fire func()) *devices.Ticker {
	const usualLSE = 32768
	return st.Follow(env, fire, func(c *st.Clocks) uint64 { return c.Or(usualLSE, "rtc") })
}

// NewCounter returns the RTC of the STM32F1.
func NewCounter(env *devices.Env) bus.Device {
	c := &counter{env: env}
	c.ticker = rtcTicker(env, func() { c.sync(); c.schedule() })
	st.OnBackupReset(env, c.clear)
	return devices.Adapt(c)
}

func (c *counter) period() uint64 { return uint64(c.reload) + 1 }

func (c *counter) sync() {
	ticks := (c.ticker.Count() - c.last) / c.period()
	c.flags |= devices.Bit(0, ticks > 0) | devices.Bit(1, ticks > uint64(c.alarm-c.count)) | devices.Bit(2, ticks > uint64(^c.count))
	c.count, c.last = c.count+uint32(ticks), c.last+ticks*c.period()
}

func (c *counter) schedule() {
	c.env.Lines[0](c.flags&c.enables&(secf|alrf|owf) != 0)
	c.env.Lines[1](c.flags&c.enables&alrf != 0)
	switch {
	case c.flags&secf == 0:
		c.ticker.At(c.last + c.period())
	case c.flags&alrf == 0 && c.alarm != 0xFFFFFFFF:
		c.ticker.At(c.last + (uint64(c.alarm-c.count)+1)*c.period())
	default:
		c.ticker.Stop()
	}
}

func (c *counter) Peek(off uint32) uint32 {
	c.sync()
	var pair uint32
	changes := c.last + c.period()
	switch off / 4 &^ 1 {
	case crh:
		pair = c.enables<<16 | c.flags | alwaysDone
	case div:
		pair, changes = c.reload-uint32(c.ticker.Count()-c.last), c.ticker.Count()+1
	case cnt:
		pair = c.count
	}
	if c.ticker.HoldsUntil(changes); off/4%2 == 0 {
		pair >>= 16
	}
	return pair & 0xFFFF
}

func (c *counter) Store(off, value, mask uint32) error {
	c.sync()
	half := func(pair *uint32) {
		shift := 16 - off/4%2*16
		*pair = devices.Merge(*pair, value<<shift, mask&0xFFFF<<shift)
	}
	switch i := off / 4; {
	case i == crh:
		c.enables = value & 7
	case i == crl: // a 0 clears a flag
		c.flags = c.flags&value&7 | value&cnf
	case i&^1 == prl:
		half(&c.reload)
		c.reload, c.last = c.reload&0xFFFFF, c.ticker.Count()
	case i&^1 == cnt:
		half(&c.count)
	case i&^1 == alr:
		half(&c.alarm)
	}
	c.schedule()
	return nil
}

func (c *counter) clear() {
	c.counterState = counterState{reload: 0x8000, alarm: 0xFFFFFFFF, last: c.ticker.Count()}
	c.schedule()
}

func (c *counter) Reset() {
	if c.env.Cause == devices.PowerOn {
		c.clear()
	}
	c.sync()
	c.enables, c.flags = 0, 0
	c.schedule()
}

func (c *counter) Save() func() { return devices.Snapshot(&c.counterState) }

// backup is a page of registers that keep what is written.
type backup struct {
	env  *devices.Env
	regs st.Words
}

// NewBackup returns the backup registers: the STM32F1's BKP, or the TAMP of the newer families.
func NewBackup(env *devices.Env) bus.Device {
	b := &backup{env: env}
	st.OnBackupReset(env, func() { b.regs = st.Words{} })
	return devices.Adapt(b)
}

func (b *backup) Peek(off uint32) uint32 { return b.regs[off/4] }

func (b *backup) Store(off, value, mask uint32) error {
	b.regs.Merge(off, value, mask)
	return nil
}

func (*backup) Reset() {}

func (b *backup) Save() func() { return devices.Snapshot(&b.regs) }
