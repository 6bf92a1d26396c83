package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// switchCache turns the flash's cache on, or off, which also invalidates it.
func switchCache(env *devices.Env, on bool) {
	env.SetFlashCaches(on, on)
	env.EmptyFlashCaches(!on, !on)
}

// cache is the nRF5340's. Its profiling counters stay at zero.
type cache struct{ *peripheral }

// NewCache returns the controller of the instruction and data cache.
func NewCache(env *devices.Env) bus.Device {
	c := cache{newPeripheral(env)}
	return c.as(c)
}

func (c cache) wrote(off, _ uint32) {
	const invalidate, erase = 0x504, 0x508
	switch off {
	case enable:
		switchCache(c.env, c.get(off)&1 != 0)
	case invalidate, erase:
		c.env.EmptyFlashCaches(c.get(off)&1 != 0, false)
		c.set(off, 0)
	}
}
