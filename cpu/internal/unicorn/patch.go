package unicorn

// #include "engine.h"
import "C"

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// PatchSite is an instruction that is translated specially.
type PatchSite struct {
	*thumb.Inst
	// Hook makes it the end of an edge or, in an IT block, a bit of EdgeKey.Passed.
	Hook bool
	// Substitute has Unicorn take it for a NOP. The engine then does a store's
	// work, gives an MRS its node's value, and gives a load Literal. Anything
	// else has no effect.
	Substitute bool
	Literal    uint32
}

func (e *Engine) setPatches(sites []PatchSite) {
	e.shared.patch_count = C.uint32_t(len(sites))
	for i, p := range sites {
		to := &e.shared.patches[i]
		*to = C.struct_patch_site{address: C.uint32_t(p.Addr), size: C.uint8_t(p.Size), hooked: flag(p.Hook)}
		if p.Substitute {
			to.nop_size, to.substitute = to.size, e.newSubstitute(p)
		}
	}
}

func flag(on bool) C.uint8_t {
	if on {
		return 1
	}
	return 0
}

func (e *Engine) newSubstitute(site PatchSite) *C.struct_substitute {
	var regs []thumb.Reg
	switch site.Op {
	case thumb.MRS, thumb.Load:
		regs = []thumb.Reg{site.Rd}
	case thumb.Store, thumb.StoreDual:
		regs = []thumb.Reg{site.Rd, site.Rd2}
	case thumb.StoreMultiple:
		for list := site.List; list != 0; list &= list - 1 {
			regs = append(regs, thumb.Reg(bits.TrailingZeros16(list)))
		}
	default:
		return nil
	}
	sub := (*C.struct_substitute)(e.arena.alloc(C.sizeof_struct_substitute))
	sub.engine, sub.hooked = e.shared, flag(site.Hook)
	sub.from_node, sub.constant = flag(site.Op == thumb.MRS), C.uint32_t(site.Literal)
	for _, r := range regs {
		if r != thumb.NoReg {
			sub.regs[sub.reg_count] = C.uint8_t(r)
			sub.reg_count++
		}
	}
	if site.Stores() {
		sub.offset, sub.width = C.uint32_t(site.Imm), C.uint8_t(site.Width)
		sub.address = sumOf(uint8(site.Rn), uint8(site.Rm), site.Shift)
		if site.Writeback {
			sub.step = C.uint32_t(site.Step)
		}
	}
	return sub
}
