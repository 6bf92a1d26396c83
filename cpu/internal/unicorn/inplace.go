package unicorn

// #include "engine.h"
import "C"

import (
	"bytes"
	"cmp"
	"slices"
	"syscall"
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
	var pipe [2]int
	if syscall.Pipe(pipe[:]) != nil {
		return nil
	}
	defer func() { _, _ = syscall.Close(pipe[0]), syscall.Close(pipe[1]) }()
	buffer := make([]byte, searchBytes)
	for _, offset := range offsets {
		marked := e.writeDistinct(1)
		at := bytes.Index(peek(pipe, uintptr(handle)+uintptr(offset), buffer), unsafe.Slice((*byte)(unsafe.Pointer(&marked)), unsafe.Sizeof(marked)))
		if at >= 0 && at%4 == 0 {
			if place := (*generalRegs)(unsafe.Add(handle, offset+at)); e.areRegisters(place) {
				return place
			}
		}
	}
	return nil
}

// peek copies what is mapped from start on, which need not be a pointer at all.
// It goes through a pipe, so that a bad address gives an error and no fault.
func peek(pipe [2]int, start uintptr, into []byte) []byte {
	const page = 4096 // the smallest
	done := 0
	for done < len(into) {
		at := start + uintptr(done)
		size := min(int(page-at%page), len(into)-done)
		if written, _, errno := syscall.Syscall(syscall.SYS_WRITE, uintptr(pipe[1]), at, uintptr(size)); errno != 0 || int(written) != size {
			break
		}
		if read, _ := syscall.Read(pipe[0], into[done:done+size]); read != size {
			break
		}
		done += size
	}
	return into[:done]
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
