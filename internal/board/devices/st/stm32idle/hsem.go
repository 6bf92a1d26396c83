package stm32idle

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	semaphores = 32
	readLocks  = 4 * semaphores // where the registers start that lock when they are read
	locked     = 1 << 31
)

// hsem is the hardware semaphores (RM0433, chapter 11), with no other core to hold one.
type hsem struct {
	owner uint32 // a semaphore that this core has locked with a read
	regs  st.Words
}

// Semaphores returns the constructor of the semaphores of a chip whose core has that COREID.
func Semaphores(coreID uint32) func(*devices.Env) bus.Device {
	return func(*devices.Env) bus.Device { return devices.Adapt(&hsem{owner: locked | coreID<<8}) }
}

func (h *hsem) Peek(off uint32) uint32 {
	if off < readLocks || off >= 2*readLocks {
		return h.regs[off/4]
	}
	if held := h.regs[off/4-semaphores]; held != 0 {
		return held
	}
	return h.owner
}

func (h *hsem) Touch(off uint32) {
	if off >= readLocks && off < 2*readLocks {
		h.regs[off/4-semaphores] = h.Peek(off)
	}
}

func (h *hsem) Store(off, value, mask uint32) error {
	switch held := &h.regs[off/4]; {
	case off >= readLocks:
		h.regs.Merge(off, value, mask)
	case *held == 0 && value&locked != 0:
		*held = value
	case *held == value|locked && value&locked == 0:
		*held = 0
	}
	return nil
}

func (h *hsem) Reset() { h.regs = st.Words{} }

func (h *hsem) Save() func() { return devices.Snapshot(&h.regs) }
