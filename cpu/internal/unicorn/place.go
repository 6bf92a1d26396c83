package unicorn

// #include "engine.h"
import "C"

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// Place is an instruction that is translated specially.
type Place struct {
	*thumb.Inst
	// Hook makes it an Arrival or, in an IT block, a bit of Arrival.Passed.
	Hook bool
	// StandIn has Unicorn take it for a NOP. The engine then does a store's
	// work, gives an MRS its node's value, and gives a load Literal. Anything
	// else has no effect.
	StandIn bool
	Literal uint32
}

func (e *Engine) setPlaces(places []Place) {
	e.c.place_count = C.uint32_t(len(places))
	for i, p := range places {
		to := &e.c.places[i]
		*to = C.struct_place{address: C.uint32_t(p.Addr), size: C.uint8_t(p.Size), point: flag(p.Hook)}
		if p.StandIn {
			to.nop_size, to.errand = to.size, e.newErrand(p)
		}
	}
}

func flag(on bool) C.uint8_t {
	if on {
		return 1
	}
	return 0
}

func (e *Engine) newErrand(p Place) *C.struct_errand {
	var regs []thumb.Reg
	switch p.Op {
	case thumb.MRS, thumb.Load:
		regs = []thumb.Reg{p.Rd}
	case thumb.Store, thumb.StoreDual:
		regs = []thumb.Reg{p.Rn, p.Rm, p.Rd, p.Rd2}
	case thumb.StoreMultiple:
		regs = []thumb.Reg{p.Rn}
		for list := p.List; list != 0; list &= list - 1 {
			regs = append(regs, thumb.Reg(bits.TrailingZeros16(list)))
		}
	default:
		return nil
	}
	x := (*C.struct_errand)(e.arena.alloc(C.sizeof_struct_errand))
	x.engine, x.point = e.c, flag(p.Hook)
	x.from_node, x.constant = flag(p.Op == thumb.MRS), C.uint32_t(p.Literal)
	for _, r := range regs {
		if r != thumb.NoReg {
			x.regs[x.reg_count] = C.int(regID(uint8(r)))
			x.reg_count++
		}
	}
	if p.Stores() {
		x.offset, x.width = C.uint32_t(p.Imm), C.uint8_t(p.Width)
		x.indexed, x.shift = flag(p.Rm != thumb.NoReg), C.uint8_t(p.Shift)
		if p.Writeback {
			x.step = C.uint32_t(p.Step)
		}
	}
	return x
}
