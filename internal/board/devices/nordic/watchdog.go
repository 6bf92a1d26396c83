package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The registers of a WDT.
const (
	wdtStart     = 0x000
	wdtStop      = 0x004 // nRF53
	wdtTimeout   = 0x100
	wdtStopped   = 0x104
	wdtRunning   = 0x400
	wdtRequests  = 0x404
	wdtReload    = 0x504
	wdtEnabled   = 0x508
	wdtConfig    = 0x50C
	wdtAllowStop = 0x520
	wdtFeed      = 0x600

	wdtKey = 0x6E524635
)

type watchdog struct {
	*peripheral
	timeout, reset *devices.Ticker
}

// NewWatchdog returns a WDT.
func NewWatchdog(env *devices.Env) bus.Device {
	w := &watchdog{peripheral: newPeripheral(env)}
	w.reset = env.NewTicker(32768, func() { env.RequestReset(devices.Watchdog) })
	w.timeout = env.NewTicker(32768, func() {
		w.signal(wdtTimeout)
		if w.get(inten)&1 != 0 {
			w.reset.After(2) // the handler's time
		} else {
			env.RequestReset(devices.Watchdog)
		}
	})
	w.timeout.Unmaskable, w.reset.Unmaskable = true, true
	return w.as(w)
}

func (w *watchdog) task(off uint32) {
	const runsInSleep, mayStop = 1, 1 << 6
	switch {
	case off == wdtStart && w.get(wdtRunning) == 0:
		if w.get(wdtConfig)&runsInSleep == 0 {
			w.env.Note(w.env.Name + " is to pause while the core sleeps, which is not modelled: it never times out")
		}
		w.set(wdtRunning, 1)
		w.reload()
	case off == wdtStop && w.get(wdtConfig)&mayStop != 0 && w.get(wdtAllowStop) == wdtKey:
		w.set(wdtRunning, 0)
		w.timeout.Stop()
		w.signal(wdtStopped)
	}
}

func (w *watchdog) reload() {
	if w.set(wdtRequests, w.get(wdtEnabled)&0xFF); w.get(wdtConfig)&1 != 0 {
		w.timeout.After(uint64(max(w.get(wdtReload), 15)) + 1)
	}
}

func (w *watchdog) wrote(off, old uint32) {
	running := w.get(wdtRunning) != 0
	switch channel := (off - wdtFeed) / 4; {
	case off == wdtRunning, off == wdtRequests, running && off >= wdtReload && off <= wdtConfig:
		w.set(off, old)
	case channel < 8:
		if running && w.get(off) == wdtKey {
			w.set(wdtRequests, w.get(wdtRequests)&^(1<<channel))
			if w.get(wdtRequests) == 0 {
				w.reload()
			}
		}
		w.set(off, 0)
	}
}

func (w *watchdog) restart(before *registers) {
	// The nRF52's outlives a software reset.
	if nrf53 := w.chip.clock != nil && w.chip.clock.nrf53; w.env.Cause == devices.Software && !nrf53 {
		w.regs = *before
		return
	}
	w.timeout.Stop()
	w.reset.Stop()
	w.set(wdtRequests, 1)
	w.set(wdtReload, 0xFFFFFFFF)
	w.fill(wdtEnabled, 2, 1)
}
