package image

import (
	"encoding/binary"
	"errors"
)

var errNoVectors = errors.New("has no Cortex-M vector table (the initial stack pointer, then the reset handler); link it with your chip's start-up file and linker script")

// findVectors sets img.Vectors. Reset uses the vector table and not the ELF
// entry, which only helps to recognise the table.
func (img *Image) findVectors(named []uint32, entry uint32) error {
	var first Segment
	for _, s := range img.Segments {
		if len(s.Data) > 0 {
			first = s
			break
		}
	}
	// A table at the start of the image is what the chip would boot, even when
	// it belongs to a bootloader and a later one has the usual name.
	for _, addr := range append([]uint32{first.Addr}, named...) {
		if addr = img.physical(addr); img.isVectorTable(addr) {
			img.Vectors = addr
			return nil
		}
	}
	if addr, ok := img.scanForVectors(entry); ok {
		img.Vectors = addr
		return nil
	}
	// A table with a bad entry still runs, to the fault that a chip would take.
	if sp, ok := img.Word(first.Addr); ok && (sp>>29 == 1 || first.Addr == 0 && img.Format == "elf" && img.pointsInside(4)) {
		named = append(named, first.Addr)
	}
	for _, addr := range named {
		if len(img.Bytes(addr)) >= 8 {
			img.Vectors = img.physical(addr)
			return nil
		}
	}
	return errNoVectors
}

// scanForVectors looks behind a header or a boot block. VTOR needs 128-byte alignment.
func (img *Image) scanForVectors(entry uint32) (addr uint32, ok bool) {
	const reach = 1 << 20
	budget := reach / 128
	for _, s := range img.Segments {
		for off := int(-s.Addr & 127); off+16 <= len(s.Data) && budget > 0; off += 128 {
			budget--
			at := s.Addr + uint32(off)
			if !img.isVectorTable(at) {
				continue
			}
			if binary.LittleEndian.Uint32(s.Data[off+4:]) == entry|1 {
				return at, true
			}
			if !ok && img.isHandler(at+8) && img.isHandler(at+12) {
				addr, ok = at, true
			}
		}
	}
	return addr, ok
}

func (img *Image) isVectorTable(addr uint32) bool {
	sp, ok := img.Word(addr)
	return ok && isStackPointer(sp) && img.isHandler(addr+4)
}

// isStackPointer accepts the last byte of SRAM too: the core ignores the low bits.
func isStackPointer(sp uint32) bool { return sp>>29 == 1 || sp != 0 && sp%4 == 0 && sp <= 0xA0000000 }

// isHandler reports whether the word at addr is the Thumb address of something in the image.
func (img *Image) isHandler(addr uint32) bool {
	v, _ := img.Word(addr)
	return v&1 != 0 && img.pointsInside(addr)
}

func (img *Image) pointsInside(addr uint32) bool {
	v, ok := img.Word(addr)
	return ok && img.Bytes(v&^1) != nil
}

// physical returns where the byte that runs at addr is loaded.
func (img *Image) physical(addr uint32) uint32 {
	for _, s := range img.Segments {
		if off := addr - s.VirtAddr; uint64(off) < uint64(len(s.Data)) {
			return s.Addr + off
		}
	}
	return addr
}
