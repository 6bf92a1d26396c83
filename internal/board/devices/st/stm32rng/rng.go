// Package stm32rng models the random number generator (RM0090, chapter 24). Its
// numbers come from a fixed seed, so every run has the same ones.
package stm32rng

import (
	"math/rand/v2"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regCR, regSR, regDR = 0, 4, 8
	rngen, ie           = 1 << 2, 1 << 3

	// A number takes 40 periods of the 48 MHz clock.
	clockHz, numberTicks = 48_000_000, 40
)

type rng struct {
	env    *devices.Env
	ticker *devices.Ticker
	state
}

type state struct {
	regs   [8]uint32
	source rand.PCG
}

// New returns a generator.
func New(env *devices.Env) bus.Device {
	r := &rng{env: env}
	r.source.Seed(1, 2)
	r.ticker = env.NewTicker(clockHz, func() { r.generate(); r.drive() })
	return devices.Adapt(r)
}

func (r *rng) generate() { r.regs[regDR/4], r.regs[regSR/4] = uint32(r.source.Uint64()), 1 }

func (r *rng) drive() {
	switch {
	case r.regs[regCR]&rngen == 0:
		r.ticker.Stop()
	case r.regs[regSR/4] != 0 || r.ticker.Pending():
	case r.env.Instant:
		r.generate()
	default:
		r.ticker.After(numberTicks)
	}
	r.env.Lines[0](r.regs[regCR]&ie != 0 && r.regs[regSR/4] != 0)
}

func (r *rng) Peek(off uint32) uint32 {
	if int(off/4) >= len(r.regs) {
		return 0
	}
	return r.regs[off/4]
}

func (r *rng) Touch(off uint32) {
	if off == regDR {
		r.regs[regDR/4], r.regs[regSR/4] = 0, 0
		r.drive()
	}
}

func (r *rng) Store(off, value, mask uint32) error {
	if off != regSR && off != regDR && int(off/4) < len(r.regs) {
		r.regs[off/4] = devices.Merge(r.regs[off/4], value, mask)
		r.drive()
	}
	return nil
}

func (r *rng) Reset() {
	clear(r.regs[:])
	r.drive()
}

func (r *rng) Save() func() { return devices.Snapshot(&r.state) }
