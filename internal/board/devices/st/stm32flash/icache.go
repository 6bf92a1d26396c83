package stm32flash

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the ICACHE, in words (RM0456, chapter 8), and their bits.
const (
	cacheCR, cacheSR, cacheFCR = 0, 1, 3

	cacheOn, invalidate, twoWays = 1 << 0, 1 << 1, 1 << 2
	invalidated                  = 1 << 1
)

type icache struct {
	env  *devices.Env
	regs [12]uint32
}

// NewICache returns the cache that stands before the flash of the STM32H5 and U5. Invalidation ends at once.
func NewICache(env *devices.Env) bus.Device { return devices.Adapt(&icache{env: env}) }

func (c *icache) Peek(off uint32) uint32 {
	if int(off/4) >= len(c.regs) {
		return 0
	}
	return c.regs[off/4]
}

func (c *icache) Store(off, value, mask uint32) error {
	switch i := int(off / 4); {
	case i == cacheCR:
		value = devices.Merge(c.regs[cacheCR], value, mask)
		on := value&cacheOn != 0
		if value&invalidate != 0 || !on && c.regs[cacheCR]&cacheOn != 0 {
			c.regs[cacheSR] |= invalidated
			c.env.EmptyFlashCaches(true, true)
		}
		c.regs[cacheCR] = value &^ invalidate
		c.env.SetFlashCaches(on, on)
	case i == cacheFCR:
		c.regs[cacheSR] &^= value
	case i != cacheSR && i < len(c.regs):
		c.regs[i] = devices.Merge(c.regs[i], value, mask)
	}
	return nil
}

func (c *icache) Reset() { c.regs = [len(c.regs)]uint32{cacheCR: twoWays} }

func (c *icache) Save() func() { return devices.Snapshot(&c.regs) }
