package board

import (
	"github.com/rtosemu/rtosemu/internal/board/semihost"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Heap returns the answer to SYS_HEAPINFO, from which newlib's own start-up
// code takes its stack: the heap starts after the program's data, and the stack
// stays where the vector table put it unless that leaves the heap no room.
func (b *Board) Heap(img *image.Image) semihost.Heap {
	h := semihost.Heap{StackBase: img.InitialSP()}
	if end, ok := img.Lookup("end"); ok && end.Size == 0 {
		h.Base = end.Addr
	} else {
		for _, u := range footprint(img) {
			if end := u.base + u.size; u.ram && end != h.StackBase {
				h.Base = max(h.Base, end)
			}
		}
	}
	heapMemory, room := b.memoryAt(h.Base)
	stackMemory, above := b.memoryAt(h.StackBase - 1)
	if h.Base == 0 && stackMemory != nil { // no data, or none declared
		h.Base, heapMemory = h.StackBase-1+above-stackMemory.Size, stackMemory
	}
	h.Limit = h.Base + room
	if heapMemory == stackMemory {
		if h.StackBase <= h.Base {
			h.StackBase = h.Limit
		}
		h.Limit, h.StackLimit = h.StackBase, h.Base
	}
	return h
}
