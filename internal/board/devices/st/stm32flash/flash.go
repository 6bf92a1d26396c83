// Package stm32flash models the flash interface of the STM32F1 and STM32F4, as
// far as it sets wait states and prefetch. The F4's ART caches, and erasing and
// programming, are not modelled.
package stm32flash

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regACR  = 0x00
	regKEYR = 0x04
	regCR   = 0x10

	key1, key2 = 0x45670123, 0xCDEF89AB
)

// family is what differs between the chips.
type family struct {
	latency, prefetch, prefetchStatus, caches uint32 // bits of ACR
	lock                                      uint32 // in CR
	reset                                     [10]uint32
}

var (
	f1 = family{latency: 7, prefetch: 1 << 4, prefetchStatus: 1 << 5, lock: 1 << 7, reset: [10]uint32{0: 0x30, 4: 1 << 7, 7: 0x03FFFFFC, 8: 0xFFFFFFFF}}
	f4 = family{latency: 0xF, prefetch: 1 << 8, caches: 3 << 9, lock: 1 << 31, reset: [10]uint32{4: 1 << 31, 5: 0x0FFFAAED}}
)

type flash struct {
	*family
	env  *devices.Env
	regs [10]uint32
}

// NewF1 returns the flash interface of an STM32F1.
func NewF1(env *devices.Env) bus.Device { return devices.Adapt(&flash{family: &f1, env: env}) }

// NewF4 returns the flash interface of an STM32F2 or STM32F4.
func NewF4(env *devices.Env) bus.Device { return devices.Adapt(&flash{family: &f4, env: env}) }

func (f *flash) Peek(off uint32) uint32 {
	if int(off/4) >= len(f.regs) || off == regKEYR {
		return 0
	}
	return f.regs[off/4]
}

func (f *flash) Store(off, value, mask uint32) error {
	value = devices.Merge(f.Peek(off), value, mask)
	switch off {
	case regACR:
		f.regs[0] = devices.Merge(value, value<<1, f.prefetchStatus)
		f.env.SetFlashWait(uint8(value&f.latency), value&f.prefetch != 0)
		if value&f.caches != 0 && value&f.latency != 0 {
			f.env.Note("the flash caches (ART accelerator) are on but not modelled: code and constants in flash pay wait states that the chip often hides")
		}
	case regKEYR:
		if f.regs[regKEYR/4] == key1 && value == key2 {
			f.regs[regCR/4] &^= f.lock
			f.env.Note("the firmware unlocked the flash, but erasing and programming it are not modelled")
		}
		f.regs[regKEYR/4] = value
	case regCR:
		if f.regs[regCR/4]&f.lock == 0 {
			f.regs[regCR/4] = value
		}
	}
	return nil
}

func (f *flash) Reset() { f.regs = f.reset }

func (f *flash) Save() func() { return devices.Snapshot(&f.regs) }
