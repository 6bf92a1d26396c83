package board

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
)

// generic names the board for a chip that is not known.
const generic = "generic"

// genericBoard has no memories yet, and is what a board file starts from.
func genericBoard() *Board {
	return &Board{
		Name: generic, ClockHz: 25_000_000, CrystalHz: 8_000_000,
		PriorityBits: 8, IRQs: maxIRQs, MPURegions: 8, BitBand: true,
	}
}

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
		if s.VirtAddr != s.Addr || int(s.MemSize) > len(s.Data) || s.Writable {
			uses = append(uses, use{s.VirtAddr, s.MemSize, true})
		}
	}
	// Anywhere else, a stack pointer is more likely a mistake than a chip's RAM.
	if sp := img.InitialSP(); sp > 0x10000000 && sp <= 0x31000000 {
		uses = append(uses, use{sp - 4, 4, true})
	}
	return uses
}

// deriveMemories gives the board memory around everything that the image uses,
// rounded out far enough to cover a heap, a stack, and data that a bare binary
// does not declare.
func (b *Board) deriveMemories(img *image.Image) error {
	const block = 1 << 20
	type extent struct {
		start, end uint64
		ram        bool
	}
	var extents []extent
	for _, u := range footprint(img) {
		start, end := uint64(u.base), uint64(u.base)+uint64(u.size)
		if end > systemBase || start < peripheralEnd && end > peripheralBase {
			if u.ram && img.Bytes(u.base) == nil {
				continue // variables placed on registers
			}
			if end > systemBase {
				return fmt.Errorf("loads at 0x%08x, where a Cortex-M has no memory; check the linker script", u.base)
			}
			extents = append(extents, extent{start &^ (granule - 1), (end + granule - 1) &^ (granule - 1), true})
			continue
		}
		extents = append(extents, extent{start &^ (block - 1), (end + block - 1) &^ (block - 1), u.ram})
	}
	// Nearly every chip has RAM here.
	extents = append(extents, extent{0x20000000, 0x20000000 + block, true})
	slices.SortStableFunc(extents, func(a, b extent) int { return cmp.Compare(a.start, b.start) })
	total := uint64(0)
	for i := 0; i < len(extents); {
		e := extents[i]
		for i++; i < len(extents) && extents[i].start < e.end; i++ {
			e.end, e.ram = max(e.end, extents[i].end), e.ram || extents[i].ram
		}
		m := Memory{Name: fmt.Sprintf("ram at 0x%08x", e.start), Base: uint32(e.start), Size: uint32(e.end - e.start), Writable: e.ram, Line: 4}
		if !e.ram {
			m.Name, m.Fill = fmt.Sprintf("flash at 0x%08x", e.start), 0xFF
		}
		if total += e.end - e.start; total > maxMemory || len(b.Memories) == maxMemories {
			return fmt.Errorf("needs more than the limit of %d memories or %s; check the linker script", maxMemories, textfile.Size(maxMemory))
		}
		if b.describesAny(m) {
			return fmt.Errorf("needs memory at 0x%08x, where the board %s has registers; describe its memories with [[memory]] tables", m.Base, b.Name)
		}
		b.Memories = append(b.Memories, m)
	}
	// Start-up code reads its chip's calibration and identity from one of these.
	for _, base := range []uint32{0x10000000, 0x1FFF0000} {
		info := Memory{Name: fmt.Sprintf("info at 0x%08x", base), Base: base, Size: 64 << 10, Fill: 0xFF, Line: 4}
		if m, _ := b.memoryAt(base); m == nil && !b.describesAny(info) {
			b.Memories = append(b.Memories, info)
		}
	}
	return nil
}

// describesAny reports whether a device or a stub register lies in m.
func (b *Board) describesAny(m Memory) bool {
	return slices.ContainsFunc(b.devices, func(d device) bool { return d.base-m.Base < m.Size }) ||
		slices.ContainsFunc(b.registers, func(r stub.Register) bool { return r.Addr-m.Base < m.Size })
}
