// Package st is the wiring between the peripherals of an STM32: clocks, resets,
// DMA requests and triggers. The packages under it model one peripheral each, in
// all of its versions.
package st

import (
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices"
)

// PageSize is the size of most peripherals.
const PageSize = 0x400

// Where the two older peripheral buses start.
const (
	APB1 = 0x40000000
	APB2 = 0x40010000
)

// Clocks is the clock tree, as peripherals see it.
type Clocks struct {
	// Lookup returns a clock by its name in the board file. The clock controller sets it.
	Lookup    func(name string) (hz uint32, ok bool)
	chip      *devices.Chip
	listeners []func()
}

// ClocksOf returns the chip's clock tree.
func ClocksOf(env *devices.Env) *Clocks {
	c := devices.Shared[Clocks](env.Chip)
	c.chip = env.Chip
	return c
}

// Listen adds a function to call whenever a frequency may have changed.
func (c *Clocks) Listen(changed func()) { c.listeners = append(c.listeners, changed) }

// Changed calls the listeners.
func (c *Clocks) Changed() {
	for _, changed := range c.listeners {
		changed()
	}
}

// Or returns the first of the named clocks that the tree has, or else fallback.
func (c *Clocks) Or(fallback uint64, names ...string) uint64 {
	for _, name := range names {
		if c.Lookup == nil {
			break
		}
		if hz, ok := c.Lookup(name); ok {
			return uint64(hz)
		}
	}
	return fallback
}

// Hz returns the first of the named clocks that the tree has, or else the core's.
func (c *Clocks) Hz(names ...string) uint64 { return c.Or(c.chip.Rate(), names...) }

// Bus returns the clock of the peripheral bus at an address.
func (c *Clocks) Bus(addr uint32) uint64 {
	switch addr &^ 0xFFFF {
	case APB1:
		return c.Hz("pclk1")
	case APB2:
		return c.Hz("pclk2", "pclk1")
	}
	return c.Hz("pclk3", "hclk")
}

// Own returns the clock that has a device's name, such as usart1, or the name of
// its kind, such as usart, or else fallback.
func (c *Clocks) Own(env *devices.Env, fallback uint64) uint64 {
	name := strings.ToLower(env.Name)
	return c.Or(fallback, name, strings.TrimRight(name, "0123456789"))
}

// Kernel returns a device's own clock, or else that of its bus.
func (c *Clocks) Kernel(env *devices.Env) uint64 { return c.Own(env, c.Bus(env.Base)) }

// Timer returns a timer's clock: twice that of a bus that is divided, or with TIMPRE four times.
func (c *Clocks) Timer(env *devices.Env) uint64 {
	return c.Own(env, min(c.Hz("hclk"), c.Bus(env.Base)*2<<c.Or(0, "timpre")))
}

// KernelTicker returns a ticker that follows a device's kernel clock.
func KernelTicker(env *devices.Env, fire func()) *devices.Ticker {
	return Follow(env, fire, func(c *Clocks) uint64 { return c.Kernel(env) })
}

// Follow returns a ticker whose frequency follows the clock tree.
func Follow(env *devices.Env, fire func(), hz func(*Clocks) uint64) *devices.Ticker {
	clocks := ClocksOf(env)
	ticker := env.NewTicker(hz(clocks), fire)
	clocks.Listen(func() { ticker.SetHz(hz(clocks)) })
	return ticker
}
