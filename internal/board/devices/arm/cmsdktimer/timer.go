// Package cmsdktimer models the APB timer of Arm's Cortex-M System Design Kit
// (DDI 0479, 4.2). Its external input stays low.
package cmsdktimer

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

const (
	regCTRL      = 0x0
	regVALUE     = 0x4
	regRELOAD    = 0x8
	regINTSTATUS = 0xC

	ctrlEnable, ctrlExternal, ctrlInterrupt = 1, 6, 8
)

type timer struct {
	env      *devices.Env
	deadline *clock.Timer
	state
}

type state struct {
	count devices.Countdown
	ctrl  uint32
	flag  bool
}

// New returns a timer that counts core cycles.
func New(env *devices.Env) bus.Device {
	t := &timer{env: env}
	t.deadline = env.Clock.NewTimer(func() { t.sync(); t.schedule() })
	return devices.Adapt(t)
}

func (t *timer) sync() {
	if t.count.Advance(t.env.Clock.Now()) && t.ctrl&ctrlInterrupt != 0 {
		t.flag = true
	}
}

func (t *timer) schedule() {
	t.env.Lines[0](t.flag)
	if t.ctrl&ctrlInterrupt != 0 && !t.flag {
		t.deadline.Set(t.count.Expiry())
	} else {
		t.deadline.Stop()
	}
}

func (t *timer) Peek(off uint32) uint32 {
	t.sync()
	t.env.Clock.HoldsUntil(clock.Never) // the flag is raised at a deadline
	switch off {
	case regCTRL:
		return t.ctrl
	case regVALUE:
		t.count.Promise(t.env.Clock, 1)
		return t.count.Value
	case regRELOAD:
		return t.count.Reload
	case regINTSTATUS:
		return devices.Bit(0, t.flag)
	}
	return 0
}

func (t *timer) Store(off, value, mask uint32) error {
	merged := devices.Merge(t.Peek(off), value, mask)
	switch off {
	case regCTRL:
		t.ctrl = merged & 0xF
		t.count.Divider = uint64(devices.Bit(0, t.ctrl&(ctrlEnable|ctrlExternal) == ctrlEnable))
	case regVALUE:
		t.count.Value = merged
	case regRELOAD:
		t.count.Reload, t.count.Value = merged, merged
	case regINTSTATUS:
		t.flag = t.flag && value&1 == 0
	}
	t.schedule()
	return nil
}

func (t *timer) Reset() {
	t.state = state{}
	t.schedule()
}

func (t *timer) Save() func() { return devices.Snapshot(&t.state) }
