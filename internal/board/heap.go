package board

import (
	"github.com/rtosemu/rtosemu/internal/board/semihost"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Heap returns the answer to SYS_HEAPINFO, from which newlib's own start-up
// code takes its stack: the heap starts after the program's data, and the stack
// stays where the vector table put it unless that leaves the heap no room.
func (b *Board) Heap(img *image.Image) semihost.Heap {
	heap := semihost.Heap{StackBase: img.InitialSP()}
	if end, ok := img.Lookup("end"); ok && end.Size == 0 {
		heap.Base = end.Addr
	} else {
		for _, u := range footprint(img) {
			if end := u.base + u.size; u.ram && end != heap.StackBase {
				heap.Base = max(heap.Base, end)
			}
		}
	}
	heapMemory, room := b.memoryAt(heap.Base)
	stackMemory, above := b.memoryAt(heap.StackBase - 1)
	if heap.Base == 0 && stackMemory != nil { // no data, or none declared
		heap.Base, heapMemory = heap.StackBase-1+above-stackMemory.Size, stackMemory
	}
	heap.Limit = heap.Base + room
	if heapMemory == stackMemory {
		if heap.StackBase <= heap.Base {
			heap.StackBase = heap.Limit
		}
		heap.Limit, heap.StackLimit = heap.StackBase, heap.Base
	}
	return heap
}
