package stm32watchdog

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regCR, regCFR, regSR = 0, 4, 8
	counterBits, active  = 0x7F, 0x80
	earlyWakeup          = 1 << 9
	lastCount            = 0x40 // the early wake-up comes here, and the reset one tick later
)

type window struct {
	env    *devices.Env
	ticker *devices.Ticker
	windowState
}

type windowState struct {
	control, config, status uint32
	since                   uint64 // the ticker's count when the counter last moved
}

// NewWindow returns a WWDG.
func NewWindow(env *devices.Env) bus.Device {
	w := &window{env: env}
	w.ticker = st.KernelTicker(env, func() { w.sync(); w.schedule() })
	w.ticker.Unmaskable = true
	return st.Resettable(env, w)
}

// tick takes WDGTB from where either version has it; the other place is reserved.
func (w *window) tick() uint64 {
	return 4096 << (st.Field(w.config, 7, 2) | st.Field(w.config, 11, 3))
}

func (w *window) sync() {
	if w.control&active == 0 {
		w.since = w.ticker.Count()
		return
	}
	ticks := (w.ticker.Count() - w.since) / w.tick()
	w.since += ticks * w.tick()
	w.control -= uint32(min(ticks, uint64(w.control&counterBits)))
	if ticks > 0 && w.control&counterBits == lastCount {
		w.status = 1
	}
}

func (w *window) schedule() {
	w.env.Lines[0](w.status != 0 && w.config&earlyWakeup != 0)
	switch count := w.control & counterBits; {
	case w.control&active == 0:
		w.ticker.Stop()
	case count < lastCount:
		w.env.RequestReset(devices.WindowWatchdog)
	default:
		w.ticker.At(w.since + uint64(max(count-lastCount, 1))*w.tick())
	}
}

func (w *window) Peek(off uint32) uint32 {
	w.sync()
	if w.control&active != 0 {
		w.ticker.HoldsUntil(w.since + w.tick())
	}
	switch off {
	case regCR:
		return w.control
	case regCFR:
		return w.config
	case regSR:
		return w.status
	}
	return 0
}

func (w *window) Store(off, value, mask uint32) error {
	switch value = devices.Merge(w.Peek(off), value, mask); off {
	case regCR:
		if w.control&active != 0 && w.control&counterBits > w.config&counterBits {
			w.env.RequestReset(devices.WindowWatchdog) // refreshed too early
		}
		w.control = value&(active|counterBits) | w.control&active
	case regCFR:
		w.config, w.since = value&0x3FFF|w.config&earlyWakeup, w.ticker.Count()
	case regSR:
		w.status &= value
	}
	w.schedule()
	return nil
}

func (w *window) Reset() {
	w.windowState = windowState{control: counterBits, config: counterBits}
	w.schedule()
}

func (w *window) Save() func() { return devices.Snapshot(&w.windowState) }
