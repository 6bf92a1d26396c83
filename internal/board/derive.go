package board

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
)

// generic names the board for a chip that is not known.
const generic = "generic"

// genericBoard has no memories yet, and is what a board file starts from.
func genericBoard() *Board {
	return &Board{
		Name: generic, root: generic, ClockHz: 25_000_000, CrystalHz: 8_000_000,
		PriorityBits: 8, IRQs: maxIRQs, MPURegions: 8, BitBand: true,
	}
}

// isExternal reports whether addr is where chips map flash and RAM that are wired to them.
func isExternal(addr uint32) bool { return addr >= peripheralEnd && addr < systemBase }

// use is a range of memory that an image needs.
type use struct {
	base, size uint32
	ram        bool
}

// footprint lists what is loaded, what start-up code fills, and the top of the stack.
func footprint(img *image.Image) []use {
	var uses []use
	for _, s := range img.Segments {
		if len(s.Data) > 0 {
			uses = append(uses, use{s.Addr, uint32(len(s.Data)), s.Addr>>29 == 1})
		}
		// Keil's linker counts the variables in with the code that they are unpacked from.
		packed := s.VirtAddr == s.Addr && len(s.Data) > 0 && len(img.Sections) > 0 && s.Addr>>29 != 1 &&
			!slices.ContainsFunc(img.Sections, func(section image.Section) bool {
				return section.Addr+section.Size == s.VirtAddr+s.MemSize
			})
		if s.VirtAddr != s.Addr || !packed && (int(s.MemSize) > len(s.Data) || s.Writable) {
			uses = append(uses, use{s.VirtAddr, s.MemSize, true})
		}
	}
	for _, s := range img.Sections {
		if !slices.ContainsFunc(uses, func(u use) bool { return s.Addr-u.base < u.size }) {
			uses = append(uses, use{s.Addr, s.Size, true})
		}
	}
	// Anywhere else, a stack pointer is more likely a mistake than a chip's RAM.
	if sp := img.InitialSP(); sp > 0x10000000 && sp <= 0x31000000 {
		uses = append(uses, use{sp - 4, 4, true})
	}
	return uses
}

// deriveMemories gives the board memory for uses, and what nearly every chip has.
func (b *Board) deriveMemories(img *image.Image, uses []use) error {
	if err := b.addMemories(img, append(uses, use{0x20000000, 4, true})); err != nil {
		return err
	}
	// Start-up code reads its chip's calibration and identity from one of these.
	for _, base := range []uint32{0x10000000, 0x1FFF0000} {
		info := Memory{Name: fmt.Sprintf("info at 0x%08x", base), Base: base, Size: 64 << 10, Fill: 0xFF, Line: 4}
		if free := b.freeParts(extent{start: uint64(base), end: uint64(base + info.Size)}); len(free) == 1 && free[0].end-free[0].start == uint64(info.Size) {
			b.Memories = append(b.Memories, info)
		}
	}
	return nil
}

// extent is a range of addresses that is to be a memory.
type extent struct {
	start, end uint64
	ram        bool
}

// addMemories puts memory around uses where the board has nothing, rounded out far
// enough to cover a heap, a stack, and data that a bare binary does not declare.
func (b *Board) addMemories(img *image.Image, uses []use) error {
	var extents []extent
	for _, u := range uses {
		start, end, block := uint64(u.base), uint64(u.base)+uint64(u.size), uint64(1<<20)
		switch onRegisters := end > systemBase || start < peripheralEnd && end > peripheralBase; {
		case onRegisters && u.ram && img.Bytes(u.base) == nil:
			continue // variables placed on registers
		case end > systemBase:
			return fmt.Errorf("loads at 0x%08x, where a Cortex-M has no memory; check the linker script", u.base)
		case onRegisters:
			block, u.ram = granule, true
		case isExternal(u.base) && u.ram:
			block = 32 << 20 // frame buffers and heaps take the rest of an SDRAM undeclared
		}
		extents = append(extents, extent{start &^ (block - 1), (end + block - 1) &^ (block - 1), u.ram})
	}
	slices.SortStableFunc(extents, func(a, b extent) int { return cmp.Compare(a.start, b.start) })
	total := uint64(0)
	for i := 0; i < len(extents); {
		merged := extents[i]
		for i++; i < len(extents) && extents[i].start < merged.end; i++ {
			merged.end, merged.ram = max(merged.end, extents[i].end), merged.ram || extents[i].ram
		}
		for _, e := range b.freeParts(merged) {
			if !slices.ContainsFunc(uses, func(u use) bool { return uint64(u.base) < e.end && uint64(u.base)+uint64(u.size) > e.start }) {
				continue
			}
			m := Memory{Name: fmt.Sprintf("ram at 0x%08x", e.start), Base: uint32(e.start), Size: uint32(e.end - e.start), Writable: e.ram, Line: 4}
			if !e.ram {
				m.Name, m.Fill = fmt.Sprintf("flash at 0x%08x", e.start), 0xFF
			}
			if total += e.end - e.start; total > maxMemory || len(b.Memories) == maxMemories {
				return fmt.Errorf("needs more than the limit of %d memories or %s; check the linker script", maxMemories, textfile.Size(maxMemory))
			}
			b.Memories = append(b.Memories, m)
		}
	}
	return nil
}

// freeParts returns what is left of whole without the board's memories, devices and stub registers.
func (b *Board) freeParts(whole extent) []extent {
	free := []extent{whole}
	take := func(base, size uint32) {
		start, end := uint64(base)&^(granule-1), (uint64(base)+uint64(size)+granule-1)&^(granule-1)
		var left []extent
		for _, e := range free {
			for _, part := range []extent{{e.start, min(e.end, start), e.ram}, {max(e.start, end), e.end, e.ram}} {
				if part.start < part.end {
					left = append(left, part)
				}
			}
		}
		free = left
	}
	for _, m := range b.Memories {
		for _, start := range m.starts() {
			take(start, m.Size)
		}
	}
	for _, d := range b.devices {
		take(d.base, kinds[d.kind].size)
	}
	for _, r := range b.registers {
		take(r.Addr, 4)
	}
	return free
}
