// Package stm32watchdog models the independent and the window watchdog (RM0090,
// chapters 21 and 22). Each resets the chip when it runs out.
package stm32watchdog

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regKR, regPR, regRLR, regWINR = 0x00, 0x04, 0x08, 0x10
	refresh, unlock, start        = 0xAAAA, 0x5555, 0xCCCC
	fullCount                     = 0xFFF
	usualLSI                      = 32_000
)

type independent struct {
	env    *devices.Env
	ticker *devices.Ticker
	independentState
}

type independentState struct {
	prescaler, reload, window uint32
	count                     uint32 // the counter, when the ticker stood at since
	since                     uint64
	unlocked, started         bool
}

// NewIndependent returns an IWDG. What is written to it takes effect at once.
func NewIndependent(env *devices.Env) bus.Device {
	w := &independent{env: env}
	w.ticker = st.Follow(env, w.bite, func(c *st.Clocks) uint64 { return c.Or(usualLSI, "lsi") })
	w.ticker.Unmaskable = true
	return devices.Adapt(w)
}

func (w *independent) bite() { w.env.RequestReset(devices.Watchdog) }

func (w *independent) tick() uint64 {
	const slowest = 8 // divides by 1024; only the newer ones have the fourth bit
	if w.prescaler == 7 {
		return 256
	}
	return 4 << min(w.prescaler, slowest)
}

func (w *independent) Peek(off uint32) uint32 {
	switch off {
	case regPR:
		return w.prescaler
	case regRLR:
		return w.reload
	case regWINR:
		return w.window
	}
	return 0
}

func (w *independent) Store(off, value, _ uint32) error {
	if w.started {
		ticks := (w.ticker.Count() - w.since) / w.tick()
		w.count, w.since = w.count-uint32(min(ticks, uint64(w.count))), w.since+ticks*w.tick()
	}
	switch {
	case off == regKR:
		w.key(value & 0xFFFF)
	case !w.unlocked:
	case off == regPR:
		w.prescaler, w.since = value&0xF, w.ticker.Count()
	case off == regRLR:
		w.reload = value & fullCount
	case off == regWINR:
		w.window, w.count = value&fullCount, w.reload
	}
	if w.started {
		w.ticker.At(w.since + (uint64(w.count)+1)*w.tick())
	}
	return nil
}

func (w *independent) key(key uint32) {
	switch w.unlocked = key == unlock; {
	case key == start && !w.started:
		w.started, w.since = true, w.ticker.Count()
	case key == refresh && w.started && w.count > w.window:
		w.bite()
	case key == refresh:
		w.count, w.since = w.reload, w.ticker.Count()
	}
}

func (w *independent) Reset() {
	w.independentState = independentState{reload: fullCount, window: fullCount, count: fullCount}
	w.ticker.Stop()
}

func (w *independent) Save() func() { return devices.Snapshot(&w.independentState) }
