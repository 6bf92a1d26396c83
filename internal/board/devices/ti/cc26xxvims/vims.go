// Package cc26xxvims models the versatile instruction memory system of TI's
// CC13xx and CC26xx (SWCU117, chapter 7), as far as it switches the flash cache.
// A change of mode takes no time.
package cc26xxvims

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regSTAT = 0x00
	regCTL  = 0x04

	mode, modeCache = 3, 1
	lineBuffersOff  = 3 << 4
)

type vims struct {
	env *devices.Env
	ctl uint32
}

// New returns a VIMS, whose RAM is general-purpose at reset.
func New(env *devices.Env) bus.Device { return devices.Adapt(&vims{env: env}) }

func (v *vims) Peek(off uint32) uint32 {
	switch off {
	case regSTAT:
		return v.ctl & (mode | lineBuffersOff)
	case regCTL:
		return v.ctl
	}
	return 0
}

func (v *vims) Store(off, value, mask uint32) error {
	if off == regCTL {
		v.ctl = devices.Merge(v.ctl, value, mask)
		on := v.ctl&mode == modeCache
		v.env.SetFlashCaches(on, on)
		v.env.EmptyFlashCaches(!on, !on)
	}
	return nil
}

func (v *vims) Reset() { v.ctl = 0 }

func (v *vims) Save() func() { return devices.Snapshot(&v.ctl) }
