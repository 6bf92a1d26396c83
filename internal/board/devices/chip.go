package devices

import (
	"reflect"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Chip is what all devices of a board share.
type Chip struct {
	Clock *clock.Clock
	// CrystalHz is the frequency of the external oscillator.
	CrystalHz uint64
	// Part is the part number, as far as it is known, and FlashKB the size of its flash.
	Part    string
	FlashKB uint32
	// Instant makes transfers, conversions and flash operations take no time.
	Instant bool
	// Hz returns the core's frequency, and SetHz changes it.
	Hz    func() uint64
	SetHz func(hz uint64)
	// SetFlashWait sets the timing of the memory called "flash".
	SetFlashWait func(wait uint8, prefetch bool)
	// SetFlashCaches switches that memory's caches, and EmptyFlashCaches invalidates them.
	SetFlashCaches, EmptyFlashCaches func(code, data bool)
	// SetBusClocks sets the speed of each peripheral bridge from the frequency at its base address.
	SetBusClocks func(coreHz uint64, hzAt func(base uint32) uint64)
	// Note tells the user, once, that the firmware uses something not modelled.
	Note func(text string)
	// MapRAM puts the start of RAM at address 0, or puts back what was there.
	MapRAM func(atZero bool)

	// Bus is the address space, for DMA. It is empty while devices are made.
	Bus *bus.Map
	// Memory returns the board's memory of that name, or nil. A flash controller
	// sets its Program function, and changes it with Store and Copy.
	Memory func(name string) *bus.Memory

	// RequestReset resets the chip before the next instruction.
	RequestReset func(ResetCause)
	// Cause is why the chip was last reset. A device whose state outlives some
	// resets looks at it in Reset.
	Cause ResetCause
	// ExpectReset is set by a device that has been given settings which only a reset
	// applies. The software reset that follows is then no sign of trouble.
	ExpectReset bool

	// Pins, UARTs and ADCs are the inputs that devices offer, by name in upper case.
	Pins  map[string]func(high bool)
	UARTs []*Receiver
	ADCs  map[string]func(samples []uint32)

	rate    uint64
	tickers []*Ticker
	shared  map[reflect.Type]any
}

// ResetCause says what reset the chip.
type ResetCause string

// The causes of a reset.
const (
	PowerOn        ResetCause = "power-on"
	Software       ResetCause = "software"
	Watchdog       ResetCause = "watchdog"
	WindowWatchdog ResetCause = "window watchdog"
)

// Shared returns the chip's one T, through which devices that are wired to each
// other meet, whichever is made first. It holds wiring, and is not saved.
func Shared[T any](c *Chip) *T {
	key := reflect.TypeFor[T]()
	if c.shared == nil {
		c.shared = map[reflect.Type]any{}
	}
	if c.shared[key] == nil {
		c.shared[key] = new(T)
	}
	return c.shared[key].(*T)
}

// Save returns a function that puts back the tickers and the cause of reset.
func (c *Chip) Save() (restore func()) {
	rate, cause, expect, states := c.rate, c.Cause, c.ExpectReset, make([]tickerState, len(c.tickers))
	for i, t := range c.tickers {
		states[i] = t.tickerState
	}
	return func() {
		c.rate, c.Cause, c.ExpectReset = rate, cause, expect
		for i, state := range states {
			c.tickers[i].tickerState = state
		}
	}
}
