package unicorn

// #include "engine.h"
import "C"

import (
	"bytes"
	"cmp"
	"runtime/debug"
	"slices"
	"unsafe"
)

// This file finds where Unicorn keeps r0 to r14, so that a hook can reach them
// without a call. It knows no offset, only that the handle has a pointer to
// something that holds them side by side.

// generalRegs is r0 to r14.
type generalRegs [C.REG_PC]uint32

// How far the search goes: in the handle, and behind each of its words.
const (
	handleWords = 256
	searchBytes = 64 << 10
)

// findRegisters returns nil if it cannot find the registers and prove that they are.
func (e *Engine) findRegisters() *generalRegs {
	e.writeDistinct(0) // Unicorn makes its CPU at the first use
	handle := unsafe.Pointer(e.shared.uc)
	var offsets []int // from the handle, of what its words may point to
	for _, word := range (*[handleWords]uintptr)(handle) {
		if word > searchBytes && word%unsafe.Alignof(word) == 0 {
			offsets = append(offsets, int(word-uintptr(handle)))
		}
	}
	// What came from the same heap is near.
	slices.SortFunc(offsets, func(a, b int) int { return cmp.Compare(max(a, -a), max(b, -b)) })
	for _, offset := range offsets {
		if found := e.searchFrom(unsafe.Add(handle, offset)); found != nil {
			return found
		}
	}
	return nil
}

// searchFrom looks for the registers behind a word that need not be a pointer at all.
func (e *Engine) searchFrom(start unsafe.Pointer) (found *generalRegs) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { _ = recover() }() // the search has come to an address that is not mapped
	marked := e.writeDistinct(1)
	memory := unsafe.Slice((*byte)(start), searchBytes)
	at := bytes.Index(memory, unsafe.Slice((*byte)(unsafe.Pointer(&marked)), unsafe.Sizeof(marked)))
	if at < 0 || at%4 != 0 || !e.areRegisters((*generalRegs)(unsafe.Add(start, at))) {
		return nil
	}
	return (*generalRegs)(unsafe.Add(start, at))
}

// areRegisters changes the registers both ways. It writes to the place only once that has followed the API.
func (e *Engine) areRegisters(place *generalRegs) bool {
	if written := e.writeDistinct(2); *place != written {
		return false
	}
	*place = distinct(3)
	var read Registers
	C.engine_read_regs(e.shared, (*C.uint32_t)(&read[0]), 1<<len(place)-1)
	return generalRegs(read[:]) == distinct(3)
}

func (e *Engine) writeDistinct(round uint32) generalRegs {
	values := distinct(round)
	for reg, value := range values {
		C.engine_write_reg(e.shared, C.uint32_t(reg), C.uint32_t(value))
	}
	return values
}

// distinct returns values that are unlikely anywhere else, and would do for SP.
func distinct(round uint32) (values generalRegs) {
	for reg := range values {
		values[reg] = (round<<4 | uint32(reg)) * 0x9E3779B9 &^ 3
	}
	return values
}
