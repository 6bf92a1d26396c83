package image

import (
	"encoding/binary"
	"strings"
)

// IndirectCall is a BLX.
type IndirectCall struct {
	Addr uint32
	Reg  uint8
}

// StartsFunction reports whether addr is the first instruction of a function.
// In code that has no symbols, any address may be that no call returns to.
func (img *Image) StartsFunction(addr uint32) bool {
	if s, ok := img.At(addr); ok {
		return s.Addr == addr
	}
	_, called := img.callBefore(addr | 1)
	return !called && img.Bytes(addr) != nil
}

// Trampoline reports where the function at addr calls the function that it
// exists to start, as a kernel's common entry of all tasks does. Such a function
// makes one indirect call, and after it neither loops nor does much else.
// A second stage that extends its name, as f_startup does f_start, counts too.
func (img *Image) Trampoline(addr uint32) (calls []IndirectCall) {
	const longest, mostCallsAfter = 256, 3
	function, ok := img.At(addr)
	if !ok || function.Addr != addr || function.Size > longest {
		return nil
	}
	code := img.Bytes(addr)
	size := function.Size
	if size == 0 { // assembly, which reaches to the next symbol
		for size = 2; size < longest; size += 2 {
			if s, _ := img.At(addr + size); s.Addr != addr {
				break
			}
		}
	}
	code = code[:min(int(size), len(code))]
	var later []IndirectCall
	callsAfter := 0
	for at := 0; at+2 <= len(code); at += 2 {
		here, first := addr+uint32(at), binary.LittleEndian.Uint16(code[at:])
		switch {
		case first&0xFF87 == 0x4780:
			calls = append(calls, IndirectCall{here, uint8(first >> 3 & 15)})
		case first&0xF800 == 0x4800: // a literal, so the code ends before it
			code = code[:min(len(code), int((here+4)&^3-addr)+4*int(first&0xFF))]
		case calls != nil && branchesBack(code[at:]):
			return nil
		}
		if first < 0xE800 {
			continue
		}
		at += 2
		if target, ok := img.branchTarget(here); ok {
			callsAfter += len(calls)
			if callee, _ := img.At(target); callee.Name != function.Name && strings.HasPrefix(callee.Name, function.Name) {
				later = append(later, img.Trampoline(target)...)
			}
		}
	}
	if len(calls) > 1 || callsAfter > mostCallsAfter {
		return nil
	}
	return append(calls, later...)
}

// branchesBack reports whether code begins with a short branch to an earlier instruction.
func branchesBack(code []byte) bool {
	const toItself = 0xE7FE
	first := binary.LittleEndian.Uint16(code)
	return first&0xFC00 == 0xE400 && first < toItself || first&0xF080 == 0xD080 && first < 0xDE00
}
