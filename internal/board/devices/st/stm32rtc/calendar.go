package stm32rtc

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers that both calendars have in one place, in words, and their bits.
const (
	tr, dr, isr, prer, wutr = 0, 1, 3, 4, 5

	rsf, initf, initMode         = 1 << 5, 1 << 6, 1 << 7
	twelveHour, alarmEnable, wut = 1 << 6, 1 << 8, 1 << 10 // CR; each interrupt enable is 4 bits higher
	wakeupFlag                   = 1 << 2                  // above the two alarms' flags
)

// Registers of the calendar with a status register of its own.
const sr, misr, scr, binaryAlarm = 0x50 / 4, 0x54 / 4, 0x5C / 4, 0x70 / 4

// layout has the other registers.
type layout struct {
	cr, ssr, wpr     int
	alarm, subsecond [2]int
	ownStatus        bool
}

type calendar struct {
	layout
	env *devices.Env
	// The first has a deadline for the alarms.
	ticker, wakeup *devices.Ticker
	calendarState
}

type calendarState struct {
	regs  [0xD0 / 4]uint32
	flags uint32
	// last is the ticker's count at the latest step of the subseconds, which count down.
	last       uint64
	subseconds uint32
}

// NewCalendarF4 returns the calendar with flags in ISR, and backup registers of its own.
func NewCalendarF4(env *devices.Env) bus.Device {
	return newCalendar(env, layout{cr: 2, ssr: 10, wpr: 9, alarm: [2]int{7, 8}, subsecond: [2]int{17, 18}})
}

// NewCalendarG0 returns the calendar with ICSR and SR, which can also count in binary.
func NewCalendarG0(env *devices.Env) bus.Device {
	return newCalendar(env, layout{cr: 6, ssr: 2, wpr: 9, alarm: [2]int{16, 18}, subsecond: [2]int{17, 19}, ownStatus: true})
}

func newCalendar(env *devices.Env, l layout) bus.Device {
	c := &calendar{layout: l, env: env}
	c.ticker = rtcTicker(env, func() { c.sync(); c.schedule() })
	c.wakeup = rtcTicker(env, func() {
		c.flags |= wakeupFlag
		c.startWakeup()
		c.sync()
		c.schedule()
	})
	st.OnBackupReset(env, c.clear)
	return devices.Adapt(c)
}

func (c *calendar) binary() bool { return c.ownStatus && st.Field(c.regs[isr], 8, 2) != 0 }

// step returns the ticks of one subsecond, and perSecond how many of them a second has.
func (c *calendar) step() uint64 { return uint64(st.Field(c.regs[prer], 16, 7)) + 1 }

func (c *calendar) perSecond() uint64 {
	if c.binary() {
		return 256 << st.Field(c.regs[isr], 10, 3)
	}
	return uint64(st.Field(c.regs[prer], 0, 15)) + 1
}

// toSecond counts the steps until the time next changes.
func (c *calendar) toSecond() uint64 { return uint64(c.subseconds)%c.perSecond() + 1 }

func (c *calendar) sync() {
	if c.regs[isr]&initMode != 0 {
		c.last = c.ticker.Count()
		return
	}
	steps := (c.ticker.Count() - c.last) / c.step()
	if steps == 0 {
		return
	}
	due := [2]bool{c.toAlarm(0) == steps, c.toAlarm(1) == steps} // an enabled alarm has a deadline there
	c.last += steps * c.step()
	left := c.toSecond()
	if steps >= left {
		c.regs[tr], c.regs[dr] = addSeconds(c.regs[tr], c.regs[dr], 1+(steps-left)/c.perSecond(), c.regs[c.cr]&twelveHour != 0)
	}
	if steps < left || c.binary() {
		c.subseconds -= uint32(steps)
	} else {
		c.subseconds = uint32(c.perSecond() - 1 - (steps-left)%c.perSecond())
	}
	for n := range due {
		onlyBinary := c.ownStatus && st.Field(c.regs[isr], 8, 2) == 1
		if due[n] && c.regs[c.cr]&(alarmEnable<<n) != 0 && (onlyBinary || matches(c.regs[c.alarm[n]], c.regs[tr], c.regs[dr])) {
			c.flags |= 1 << n
		}
	}
}

// toAlarm counts the steps until an alarm's subseconds next match.
func (c *calendar) toAlarm(n int) uint64 {
	width, value := int(st.Field(c.regs[c.subsecond[n]], 24, 6)), c.regs[c.subsecond[n]]&0x7FFF
	if width == 0 {
		return c.toSecond()
	}
	if c.binary() {
		value = c.regs[binaryAlarm+n]
	}
	steps := uint64(st.Field(c.subseconds-value-1, 0, min(width, 32))) + 1
	if c.binary() || steps < c.toSecond() {
		return steps
	}
	return c.toSecond() + uint64(st.Field(uint32(c.perSecond()-1)-value, 0, min(width, 15)))
}

func (c *calendar) schedule() {
	raised := c.flags & (c.regs[c.cr] >> 12)
	c.env.Lines[0](raised&3 != 0)
	c.env.Lines[1](raised&wakeupFlag != 0)
	var steps uint64
	for n := range c.alarm {
		if c.regs[c.cr]&(alarmEnable<<n) != 0 && (steps == 0 || c.toAlarm(n) < steps) {
			steps = c.toAlarm(n)
		}
	}
	if steps == 0 || c.regs[isr]&initMode != 0 {
		c.ticker.Stop()
	} else {
		c.ticker.At(c.last + steps*c.step())
	}
}

func (c *calendar) startWakeup() {
	const bySeconds, longer = 4, 6 // values of WUCKSEL
	count, choice := uint64(c.regs[wutr]&0xFFFF)+1, c.regs[c.cr]&7
	switch {
	case choice < bySeconds:
		c.wakeup.After(count * 16 >> choice)
	case choice < longer:
		c.wakeup.After(count * c.step() * c.perSecond())
	default:
		c.wakeup.After((count + 1<<16) * c.step() * c.perSecond())
	}
}

// status is ISR or ICSR. An alarm or the wake-up timer may be written while it is off.
func (c *calendar) status() uint32 {
	v := c.regs[isr] | ^c.regs[c.cr]>>8&7 | devices.Bit(4, c.regs[dr]>>16 != 0) | rsf | c.regs[isr]&initMode>>1&initf
	if !c.ownStatus {
		v |= c.flags << 8
	}
	return v
}

func (c *calendar) Peek(off uint32) uint32 {
	switch i := int(off / 4); {
	case i >= len(c.regs):
		return 0
	case i == isr:
		return c.status()
	case i == sr && c.ownStatus:
		return c.flags
	case i == misr && c.ownStatus:
		return c.flags & (c.regs[c.cr] >> 12)
	case i == c.ssr:
		c.sync()
		c.ticker.HoldsUntil(c.last + c.step())
		return c.subseconds
	case i == tr, i == dr:
		c.sync()
		c.ticker.HoldsUntil(c.last + c.toSecond()*c.step())
	}
	return c.regs[off/4]
}

func (c *calendar) Store(off, value, mask uint32) error {
	c.sync()
	switch i := int(off / 4); {
	case i >= len(c.regs), i == c.ssr, i == c.wpr:
	case i == isr:
		c.setStatus(devices.Merge(c.status(), value, mask))
	case i == scr && c.ownStatus:
		c.flags &^= value
	default:
		was := c.regs[c.cr]
		c.regs[i] = devices.Merge(c.regs[i], value, mask)
		if c.regs[c.cr]&wut == 0 {
			c.wakeup.Stop()
		} else if was&wut == 0 {
			c.startWakeup()
		}
	}
	c.schedule()
	return nil
}

func (c *calendar) setStatus(value uint32) {
	const binaryModes = 0x1F00
	leaves := c.regs[isr]&^value&initMode != 0
	if c.regs[isr] = value & initMode; c.ownStatus {
		c.regs[isr] |= value & binaryModes
	} else {
		c.flags &= value >> 8 // a 0 clears
	}
	if leaves {
		if c.subseconds = uint32(c.perSecond() - 1); c.binary() {
			c.subseconds = 0xFFFFFFFF
		}
	}
}

func (c *calendar) clear() {
	c.calendarState = calendarState{last: c.ticker.Count(), subseconds: 0xFF}
	c.regs[dr], c.regs[prer], c.regs[wutr] = 0x2101, 0x007F00FF, 0xFFFF
	c.wakeup.Stop()
	c.schedule()
}

func (c *calendar) Reset() {
	if c.env.Cause == devices.PowerOn {
		c.clear()
	}
}

func (c *calendar) Save() func() { return devices.Snapshot(&c.calendarState) }
