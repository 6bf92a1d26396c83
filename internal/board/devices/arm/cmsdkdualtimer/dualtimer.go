// Package cmsdkdualtimer models the APB dual timer of Arm's Cortex-M System
// Design Kit (DDI 0479, 4.4), which has the registers of the SP804.
package cmsdkdualtimer

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

const (
	regLOAD    = 0x00
	regVALUE   = 0x04
	regCONTROL = 0x08
	regINTCLR  = 0x0C
	regRIS     = 0x10
	regMIS     = 0x14
	regBGLOAD  = 0x18
	stride     = 0x20

	oneShot, wide, intEnable, periodic, enable = 0x01, 0x02, 0x20, 0x40, 0x80
)

type dualTimer struct {
	env      *devices.Env
	deadline *clock.Timer
	units    [2]unit
}

type unit struct {
	count               devices.Countdown
	load, control, high uint32 // high is the half that a 16-bit counter leaves alone
	flag                bool
}

// New returns a dual timer that counts core cycles, with one line for both.
func New(env *devices.Env) bus.Device {
	d := &dualTimer{env: env}
	d.deadline = env.Clock.NewTimer(d.update)
	return devices.Adapt(d)
}

func (u *unit) sync(now uint64) { u.flag = u.count.Advance(now) || u.flag }

func (u *unit) interrupting() bool { return u.flag && u.control&intEnable != 0 }

func (d *dualTimer) update() {
	next := uint64(clock.Never)
	for i := range d.units {
		u := &d.units[i]
		if u.sync(d.env.Clock.Now()); !u.flag {
			next = min(next, u.count.Expiry())
		}
	}
	d.deadline.Set(next)
	d.env.Lines[0](d.units[0].interrupting() || d.units[1].interrupting())
}

func (d *dualTimer) Peek(off uint32) uint32 {
	if off >= 2*stride {
		return 0
	}
	u := &d.units[off/stride]
	u.sync(d.env.Clock.Now())
	d.env.Clock.HoldsUntil(clock.Never) // the flag is raised at a deadline
	switch off % stride {
	case regLOAD, regBGLOAD:
		return u.load
	case regVALUE:
		u.count.Promise(d.env.Clock, 1)
		return u.high | u.count.Value
	case regCONTROL:
		return u.control
	case regRIS:
		return devices.Bit(0, u.flag)
	case regMIS:
		return devices.Bit(0, u.interrupting())
	}
	return 0
}

func (d *dualTimer) Store(off, v, mask uint32) error {
	if off >= 2*stride {
		return nil
	}
	v = devices.Merge(d.Peek(off), v, mask)
	u := &d.units[off/stride]
	value := u.high | u.count.Value
	switch off % stride {
	case regLOAD:
		u.load, value = v, v
		u.flag = u.flag || v == 0 && u.control&enable != 0 // a load of 0 interrupts at once
	case regBGLOAD:
		u.load = v
	case regCONTROL:
		u.control = v & 0xEF
	case regINTCLR:
		u.flag = false
	}
	u.configure(value)
	d.update()
	return nil
}

func (u *unit) configure(value uint32) {
	width := uint32(0xFFFF)
	if u.control&wide != 0 {
		width = 0xFFFFFFFF
	}
	c := &u.count
	u.high, c.Value, c.Reload, c.OneShot, c.Divider = value&^width, value&width, width, u.control&oneShot != 0, 0
	if u.control&periodic != 0 {
		c.Reload = u.load & width
	}
	if u.control&enable != 0 {
		c.Divider = 1 << (4 * min(u.control>>2&3, 2))
	}
}

func (d *dualTimer) Reset() {
	for i := range d.units {
		d.units[i] = unit{control: intEnable}
		d.units[i].configure(0xFFFFFFFF)
	}
	d.update()
}

func (d *dualTimer) Save() func() { return devices.Snapshot(&d.units) }
