// Package mps2fpga models the FPGA I/O block of Arm's MPS2 boards (application
// note 385): LEDs, buttons that nobody presses, and three counters.
package mps2fpga

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regLED      = 0x00
	regCLK1HZ   = 0x10
	regCLK100HZ = 0x14
	regCOUNTER  = 0x18
	regPRESCALE = 0x1C
	regPSCNTR   = 0x20
	regMISC     = 0x4C
)

type fpga struct {
	env *devices.Env
	state
}

type state struct {
	led, misc uint32
	// The counters run up, so each is the complement of a Countdown.
	counters [3]devices.Countdown
}

// New returns the block.
func New(env *devices.Env) bus.Device {
	return devices.Adapt(&fpga{env: env})
}

func (f *fpga) counter(off uint32) *devices.Countdown {
	c := &f.counters[(off-regCLK1HZ)/4]
	c.Advance(f.env.Clock.Now())
	return c
}

func (f *fpga) Peek(off uint32) uint32 {
	switch off {
	case regLED:
		return f.led
	case regCLK1HZ, regCLK100HZ, regCOUNTER:
		count := f.counter(off)
		count.Promise(f.env.Clock, -1)
		return ^count.Value
	case regPRESCALE:
		return uint32(f.counter(regCOUNTER).Divider - 1)
	case regPSCNTR:
		return uint32(f.counter(regCOUNTER).NextTick() - f.env.Clock.Now() - 1)
	case regMISC:
		return f.misc
	}
	return 0
}

func (f *fpga) Store(off, value, mask uint32) error {
	value = devices.Merge(f.Peek(off), value, mask)
	switch off {
	case regLED:
		f.led = value & 3
	case regCLK1HZ, regCLK100HZ, regCOUNTER:
		f.counter(off).Value = ^value
	case regPRESCALE:
		c := f.counter(regCOUNTER)
		f.start(c, c.Value, uint64(value)+1)
	case regMISC:
		f.misc = value
	}
	return nil
}

func (f *fpga) start(c *devices.Countdown, value uint32, divider uint64) {
	*c = devices.Countdown{Value: value, Reload: 0xFFFFFFFF}
	c.Advance(f.env.Clock.Now())
	c.Divider = max(1, divider)
}

func (f *fpga) Reset() {
	f.state = state{}
	for i, divider := range []uint64{f.env.Hz(), f.env.Hz() / 100, 1} {
		f.start(&f.counters[i], 0xFFFFFFFF, divider)
	}
}

func (f *fpga) Save() func() { return devices.Snapshot(&f.state) }
