// Package lm3stimer models a Stellaris general-purpose timer in its one-shot
// and periodic modes, as one 32-bit counter or two prescaled 16-bit ones.
package lm3stimer

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Timer B's registers follow timer A's, and its bits are 8 higher.
const (
	regCFG   = 0x00
	regTAMR  = 0x04
	regCTL   = 0x0C
	regIMR   = 0x18
	regRIS   = 0x1C
	regMIS   = 0x20
	regICR   = 0x24
	regTAILR = 0x28
	regTAPR  = 0x38
	regTAR   = 0x48

	cfgSplit                  = 4
	modeOneShot, modePeriodic = 1, 2
)

type timer struct {
	env      *devices.Env
	deadline *clock.Timer
	state
}

type state struct {
	regs   [regTAR / 4]uint32
	counts [2]devices.Countdown
}

// New returns a timer that counts core cycles. Its lines are A and then B.
func New(env *devices.Env) bus.Device {
	t := &timer{env: env}
	t.deadline = env.Clock.NewTimer(func() { t.sync(); t.schedule() })
	return devices.Adapt(t)
}

func (t *timer) sync() {
	for i := range t.counts {
		if c := &t.counts[i]; c.Advance(t.env.Clock.Now()) {
			t.regs[regRIS/4] |= 1 << (8 * i)
			if c.OneShot {
				t.regs[regCTL/4] &^= 1 << (8 * i)
				c.Value, c.Divider = c.Reload, 0
			}
		}
	}
}

func (t *timer) schedule() {
	next := uint64(clock.Never)
	for i := range t.counts {
		raised := t.regs[regRIS/4] >> (8 * i) & 1
		if raised == 0 || t.counts[i].OneShot {
			next = min(next, t.counts[i].Expiry())
		}
		t.env.Lines[i](raised&(t.regs[regIMR/4]>>(8*i)) != 0)
	}
	t.deadline.Set(next)
}

func (t *timer) Peek(off uint32) uint32 {
	t.sync()
	t.env.Clock.HoldsUntil(clock.Never) // the flags are raised at deadlines
	switch {
	case off == regMIS:
		return t.regs[regRIS/4] & t.regs[regIMR/4]
	case off < regTAR:
		return t.regs[off/4]
	case off < regTAR+8:
		count := &t.counts[(off-regTAR)/4]
		count.Promise(t.env.Clock, 1)
		return count.Value
	}
	return 0
}

func (t *timer) Store(off, value, mask uint32) error {
	t.sync()
	switch {
	case off == regICR:
		t.regs[regRIS/4] &^= value
	case off < regTAR && off != regRIS:
		t.regs[off/4] = devices.Merge(t.regs[off/4], value, mask)
	}
	for i := range uint32(2) {
		t.configure(i, off == regTAILR+4*i || off == regCFG)
	}
	t.schedule()
	return nil
}

func (t *timer) configure(i uint32, load bool) {
	c, cfg, mode := &t.counts[i], t.regs[regCFG/4], t.regs[regTAMR/4+i]&0xF
	divider := uint64(1)
	c.Reload, c.OneShot, c.Divider = t.regs[regTAILR/4+i], mode == modeOneShot, 0
	if cfg >= cfgSplit {
		c.Reload, divider = c.Reload&0xFFFF, uint64(t.regs[regTAPR/4+i]&0xFF)+1
	}
	if load {
		c.Value = c.Reload
	}
	switch {
	case t.regs[regCTL/4]>>(8*i)&1 == 0, i == 1 && cfg < cfgSplit:
	case cfg == 1 || mode != modeOneShot && mode != modePeriodic:
		t.env.Note(t.env.Name + ": the real-time clock, capture and PWM modes are not modelled")
	default:
		c.Divider = divider
	}
}

func (t *timer) Reset() {
	t.state = state{}
	t.regs[regTAILR/4], t.regs[regTAILR/4+1] = 0xFFFFFFFF, 0xFFFF
	t.configure(0, true)
	t.configure(1, true)
	t.schedule()
}

func (t *timer) Save() func() { return devices.Snapshot(&t.state) }
