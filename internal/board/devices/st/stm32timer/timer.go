// Package stm32timer models the time base of an STM32 timer (RM0090, chapters
// 18 and 20): an up-counter with a prescaler, auto-reload, one-pulse mode and
// four compare flags. Pins, capture, triggers and DMA are not modelled.
package stm32timer

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Registers, in words.
const (
	cr1, smcr, dier, sr, egr = 0, 2, 3, 4, 5
	ccmr1                    = 6
	cnt, psc, arr, rcr, ccr1 = 9, 10, 11, 12, 13
)

// Bits of CR1, and of SR, DIER and EGR.
const (
	cen, udis, urs, opm, notUp, arpe = 1, 2, 4, 8, 0x70, 0x80
	update, allFlags                 = 1, 0x1F
)

type timer struct {
	env      *devices.Env
	deadline *clock.Timer
	width    uint32
	channels int
	state
}

type state struct {
	regs [0x54 / 4]uint32
	// The prescaler, and with ARPE the top, take effect at the next update.
	prescale, top uint32
	busDivider    uint32
	last          uint64 // the cycle of the last tick
}

// New16 returns a 16-bit timer with four channels.
func New16(env *devices.Env) bus.Device { return newTimer(env, 0xFFFF, 4) }

// New32 returns a 32-bit timer with four channels.
func New32(env *devices.Env) bus.Device { return newTimer(env, 0xFFFFFFFF, 4) }

// NewBasic returns a 16-bit timer with no channels.
func NewBasic(env *devices.Env) bus.Device { return newTimer(env, 0xFFFF, 0) }

func newTimer(env *devices.Env, width uint32, channels int) bus.Device {
	t := &timer{env: env, width: width, channels: channels}
	t.deadline = env.Clock.NewTimer(func() { t.sync(); t.schedule() })
	apb := env.Base >> 16 & 1 // APB2 starts at 0x40010000
	env.OnBusClock = append(env.OnBusClock, func(dividers [2]uint32) {
		if dividers[apb] != t.busDivider {
			t.sync()
			t.busDivider, t.last = dividers[apb], env.Clock.Now()
			t.schedule()
		}
	})
	return devices.Adapt(t)
}

// The counter is blocked while the auto-reload value is 0.
func (t *timer) running() bool { return t.regs[cr1]&cen != 0 && t.top != 0 }

func (t *timer) tick() uint64 { return uint64(t.busDivider) * uint64(t.prescale+1) }

// toWrap counts the ticks until the counter is next 0.
func (t *timer) toWrap() uint64 {
	if t.regs[cnt] > t.top {
		return uint64(t.width-t.regs[cnt]) + 1
	}
	return uint64(t.top-t.regs[cnt]) + 1
}

// toMatch counts the ticks until a channel matches, if it does by the next wrap.
func (t *timer) toMatch(channel int) uint64 {
	switch compare := t.regs[ccr1+channel]; {
	case t.regs[ccmr1+channel/2]>>(channel%2*8)&3 != 0: // an input
		return clock.Never
	case compare == 0 || compare > t.top:
		return t.toWrap()
	case compare > t.regs[cnt]:
		return uint64(compare - t.regs[cnt])
	}
	return clock.Never
}

func (t *timer) sync() {
	now := t.env.Clock.Now()
	for wraps := 0; t.running(); wraps++ {
		ticks, toWrap := (now-t.last)/t.tick(), t.toWrap()
		if wraps > 2 && ticks >= toWrap {
			// One whole period has raised every flag, and the rest are the same.
			t.last += ticks / toWrap * toWrap * t.tick()
			continue
		}
		ticks = min(ticks, toWrap)
		for channel := range t.channels {
			t.regs[sr] |= devices.Bit(1+channel, t.toMatch(channel) <= ticks)
		}
		t.last += ticks * t.tick()
		if ticks < toWrap {
			t.regs[cnt] += uint32(ticks)
			return
		}
		t.regs[cr1] &^= devices.Bit(0, t.regs[cr1]&(opm|udis) == opm)
		t.restart(true)
	}
	t.last = now
}

// restart clears the counter and, unless they are disabled, makes an update event.
func (t *timer) restart(flag bool) {
	t.regs[cnt] = 0
	if t.regs[cr1]&udis == 0 {
		t.prescale, t.top = t.regs[psc], t.regs[arr]
		t.regs[sr] |= devices.Bit(0, flag)
	}
}

func (t *timer) schedule() {
	flags := t.regs[sr]
	t.env.Lines[0](flags&t.regs[dier]&allFlags != 0)
	all := uint32(1)<<(t.channels+1) - 1
	if !t.running() || flags&all == all && t.regs[cr1]&opm == 0 {
		t.deadline.Stop()
		return
	}
	ticks := t.toWrap()
	for channel := range t.channels {
		if flags>>(1+channel)&1 == 0 {
			ticks = min(ticks, t.toMatch(channel))
		}
	}
	t.deadline.Set(t.last + ticks*t.tick())
}

func (t *timer) Peek(off uint32) uint32 {
	if t.sync(); int(off/4) >= len(t.regs) {
		return 0
	}
	return t.regs[off/4]
}

func (t *timer) Touch(off uint32) {
	if off/4 == cnt && t.running() {
		t.deadline.Set(t.last + t.tick())
	}
}

func (t *timer) Store(off, value, mask uint32) error {
	merged := devices.Merge(t.Peek(off), value, mask)
	switch i := int(off / 4); {
	case i == sr: // a 0 clears
		t.regs[sr] &= merged
	case i == egr:
		t.regs[sr] |= value & (1<<(t.channels+1) - 2)
		if value&update != 0 {
			t.restart(t.regs[cr1]&urs == 0)
			t.last = t.env.Clock.Now()
		}
	case i == cnt, i == arr, i >= ccr1 && i < ccr1+4:
		t.regs[i] = merged & t.width
		if i == arr && t.regs[cr1]&arpe == 0 {
			t.top = t.regs[arr]
		}
	case i < len(t.regs):
		t.regs[i] = merged & 0xFFFF
	}
	if t.running() && (t.regs[cr1]&notUp != 0 || t.regs[smcr]&0x4007 != 0 || t.regs[rcr] != 0) {
		t.env.Note(t.env.Name + " counts up from its internal clock: its other modes and the repetition counter are not modelled")
	}
	t.schedule()
	return nil
}

func (t *timer) Reset() {
	t.state = state{top: t.width, busDivider: 1}
	t.regs[arr] = t.width
	t.schedule()
}

func (t *timer) Save() func() { return devices.Snapshot(&t.state) }
