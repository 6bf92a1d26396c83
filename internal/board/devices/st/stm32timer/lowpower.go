package stm32timer

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// The low-power timer's registers, in words (RM0351, chapter 34), and their bits.
const (
	lpISR, lpICR, lpIER, lpCFGR, lpCR, lpCMP, lpARR, lpCNT, lpRCR = 0, 1, 2, 3, 4, 5, 6, 7, 10

	cmpm, arrm, cmpok, arrok, ue, repok, dierok      = 1 << 0, 1 << 1, 1 << 3, 1 << 4, 1 << 7, 1 << 8, 1 << 24
	lpEnable, singleStart, continuousStart, countRst = 1 << 0, 1 << 1, 1 << 2, 1 << 3
	countsAPin                                       = 1<<0 | 1<<23 | 1<<24 // CKSEL, COUNTMODE, ENC
)

type lowPower struct {
	env    *devices.Env
	ticker *devices.Ticker
	has    uint32 // the flags of this version
	lowPowerState
}

type lowPowerState struct {
	regs            [16]uint32
	running, single bool
	last            uint64 // the ticker's count when the counter last moved
}

// NewLowPower returns the LPTIM of the STM32L4.
func NewLowPower(env *devices.Env) bus.Device { return newLowPower(env, cmpm|arrm|cmpok|arrok) }

// NewLowPowerU5 returns an LPTIM that has an update event, and acknowledges more writes.
func NewLowPowerU5(env *devices.Env) bus.Device { return newLowPower(env, ^uint32(0)) }

func newLowPower(env *devices.Env, has uint32) bus.Device {
	t := &lowPower{env: env, has: has}
	t.ticker = st.KernelTicker(env, func() { t.sync(); t.schedule() })
	return st.Resettable(env, t)
}

func (t *lowPower) tick() uint64 { return 1 << st.Field(t.regs[lpCFGR], 9, 3) }

// until counts the ticks before the counter next becomes value.
func (t *lowPower) until(value uint32) uint64 {
	count, top := t.regs[lpCNT], t.regs[lpARR]
	end := top
	if count > top {
		end = 0xFFFF
	}
	switch {
	case value > count && value <= end:
		return uint64(value - count)
	case value > top:
		return clock.Never
	}
	return uint64(end - count + 1 + value)
}

// matches has the count at which each flag is set.
func (t *lowPower) matches() [3][2]uint32 {
	return [3][2]uint32{{cmpm, t.regs[lpCMP]}, {arrm, t.regs[lpARR]}, {ue & t.has, 0}}
}

func (t *lowPower) sync() {
	if !t.running {
		t.last = t.ticker.Count()
		return
	}
	ticks, toZero := (t.ticker.Count()-t.last)/t.tick(), t.until(0)
	t.last += ticks * t.tick()
	if t.single && ticks >= toZero {
		ticks, t.running = toZero, false
	}
	for _, match := range t.matches() {
		if t.until(match[1]) <= ticks {
			t.regs[lpISR] |= match[0]
		}
	}
	if ticks < toZero {
		t.regs[lpCNT] += uint32(ticks)
	} else {
		t.regs[lpCNT] = uint32((ticks - toZero) % (uint64(t.regs[lpARR]) + 1))
	}
}

func (t *lowPower) schedule() {
	t.env.Lines[0](t.regs[lpISR]&t.regs[lpIER]&^dierok != 0)
	ticks := uint64(clock.Never)
	for _, match := range t.matches() {
		if t.running && match[0]&^t.regs[lpISR] != 0 {
			ticks = min(ticks, t.until(match[1]))
		}
	}
	if ticks == clock.Never {
		t.ticker.Stop()
	} else {
		t.ticker.At(t.last + ticks*t.tick())
	}
}

func (t *lowPower) Peek(off uint32) uint32 {
	if t.sync(); int(off/4) >= len(t.regs) {
		return 0
	}
	if off/4 == lpCNT && t.running {
		t.ticker.HoldsUntil(t.last + t.tick())
	} else {
		t.ticker.HoldsUntil(clock.Never)
	}
	return t.regs[off/4]
}

func (t *lowPower) Store(off, value, mask uint32) error {
	merged := devices.Merge(t.Peek(off), value, mask)
	switch i := int(off / 4); {
	case i == lpISR, i == lpCNT, i >= len(t.regs):
	case i == lpICR:
		t.regs[lpISR] &^= value
	case i == lpCR:
		t.control(merged)
	case i == lpCMP, i == lpARR:
		merged &= 0xFFFF
		fallthrough
	default:
		t.regs[i] = merged
		t.regs[lpISR] |= [len(t.regs)]uint32{lpIER: dierok, lpCMP: cmpok, lpARR: arrok, lpRCR: repok}[i] & t.has
	}
	t.schedule()
	return nil
}

func (t *lowPower) control(value uint32) {
	t.regs[lpCR] = value &^ (singleStart | continuousStart | countRst)
	if value&lpEnable == 0 || value&countRst != 0 {
		t.regs[lpCNT] = 0
	}
	switch {
	case value&lpEnable == 0:
		t.running = false
	case value&(singleStart|continuousStart) != 0:
		t.running, t.single = t.regs[lpCFGR]&countsAPin == 0, value&singleStart != 0
	}
}

func (t *lowPower) Reset() {
	t.lowPowerState = lowPowerState{}
	t.regs[lpARR] = 1
	t.schedule()
}

func (t *lowPower) Save() func() { return devices.Snapshot(&t.lowPowerState) }
