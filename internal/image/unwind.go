package image

import (
	"encoding/binary"
	"slices"
)

const (
	regSP, regLR, regPC = 13, 14, 15

	maxCallDepth = 64
	scanWords    = 256 // how far up the stack a frame without .debug_frame is searched
)

// Unwind returns the call stack: the PC, and then the address of each calling
// instruction, at most 64 in all. It passes through exception frames on the
// main stack, and ends at one on the process stack. Where .debug_frame says
// nothing, it searches the stack for return addresses whose call fits.
func (img *Image) Unwind(regs [16]uint32, read func(addr uint32) (uint32, bool)) []uint32 {
	pc := regs[regPC] &^ 1
	stack := []uint32{pc}
	for live := true; len(stack) < maxCallDepth; { // live: LR has not been overwritten by a call
		sp := regs[regSP]
		if !img.frames.step(pc, &regs, read) && !img.guessCaller(pc, live, &regs, read) {
			break
		}
		var ok bool
		if back := regs[regLR]; isMainStackReturn(back) {
			pc, ok = popException(&regs, read)
			live = true
		} else {
			pc, ok = img.callBefore(back)
			ok = ok && (regs[regSP] > sp || live && regs[regSP] == sp)
			live = false
		}
		if !ok {
			break
		}
		stack = append(stack, pc)
	}
	return stack
}

// secureBits are those of EXC_RETURN that are clear in ARMv8-M's Non-secure state.
const secureBits = 0x41

func isMainStackReturn(lr uint32) bool { return lr|secureBits|0x18 == 0xFFFFFFF9 }

// popException undoes the stacking of ARMv7-M B1.5.6, and returns the stacked PC.
func popException(regs *[16]uint32, read func(uint32) (uint32, bool)) (uint32, bool) {
	sp, size := regs[regSP], uint32(0x20)
	if regs[regLR]&0x10 == 0 {
		size = 0x68
	}
	for i, r := range []int{0, 1, 2, 3, 12, regLR, regPC} {
		regs[r], _ = read(sp + 4*uint32(i))
	}
	xpsr, ok := read(sp + 28)
	regs[regSP] = sp + size + xpsr>>9&1*4
	return regs[regPC] &^ 1, ok
}

// callBefore returns the BL or BLX that left the return address back.
func (img *Image) callBefore(back uint32) (uint32, bool) {
	if back&1 == 0 {
		return 0, false
	}
	if _, ok := img.branchTarget(back - 5); ok {
		return back - 5, true
	}
	b := img.Bytes(back - 3)
	return back - 3, len(b) >= 2 && binary.LittleEndian.Uint16(b)&0xFF87 == 0x4780
}

// branchTarget decodes a BL at addr.
func (img *Image) branchTarget(addr uint32) (uint32, bool) {
	w, ok := img.Word(addr)
	if !ok || w&0xD000F800 != 0xD000F000 {
		return 0, false
	}
	s := w >> 10 & 1
	i1, i2 := ^(w>>29^s)&1, ^(w>>27^s)&1
	offset := s<<24 | i1<<23 | i2<<22 | w&0x3FF<<12 | w>>16&0x7FF<<1
	return addr + 4 + uint32(int32(offset<<7)>>7), true
}

// guessCaller sets LR and SP to those of the likeliest caller of the code at pc.
func (img *Image) guessCaller(pc uint32, live bool, regs *[16]uint32, read func(uint32) (uint32, bool)) bool {
	callee, named := img.At(pc)
	fits := func(back uint32) bool {
		call, ok := img.callBefore(back)
		if !ok {
			return false
		}
		target, direct := img.branchTarget(call)
		if !named {
			return !direct || target <= pc || img.Bytes(pc) == nil
		}
		// A stale return address belongs to a call of some other function.
		caller, _ := img.At(call)
		return direct && target == callee.Addr || !direct && caller != callee
	}
	if lr := regs[regLR]; live && (fits(lr) || slices.Contains([]uint32{0xFFFFFFF1, 0xFFFFFFF9, 0xFFFFFFFD, 0xFFFFFFE1, 0xFFFFFFE9, 0xFFFFFFED}, lr|secureBits)) {
		// If the function has already saved LR, its frame ends after that copy.
		for n := range uint32(16) {
			if v, _ := read(regs[regSP] + 4*n); v == lr && named {
				regs[regSP] += 4*n + 4
				break
			}
		}
		return true
	}
	for sp, n := regs[regSP], 0; n < scanWords; sp, n = sp+4, n+1 {
		v, ok := read(sp)
		if !ok {
			break
		}
		if fits(v) {
			regs[regLR], regs[regSP] = v, sp+4
			return true
		}
	}
	return false
}
