package call

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/board"
)

// scratch finds size bytes of RAM that the firmware has not used, aligned to 8.
// It prefers the memory that holds most of the firmware's variables, whose
// timing they share, and takes the middle of the longest untouched stretch,
// since a heap and a stack may grow into it from either end.
func (t *target) scratch(size uint32) (uint32, error) {
	memories := slices.DeleteFunc(slices.Clone(t.system.Board().Memories), func(m board.Memory) bool { return !m.Writable })
	slices.SortStableFunc(memories, func(a, b board.Memory) int { return cmp.Compare(t.variablesIn(b), t.variablesIn(a)) })
	var most uint32
	for _, memory := range memories {
		start, length := t.longestUntouched(memory)
		if length >= 8 && length-8 >= size {
			return (start + (length-8-size)/2 + 7) &^ 7, nil
		}
		most = max(most, length)
	}
	return 0, fmt.Errorf("%d bytes of scratch RAM are needed, and the firmware leaves only %d unused in one piece; use smaller buffers, or a board file with more RAM", size, most)
}

func (t *target) variablesIn(memory board.Memory) (bytes uint32) {
	for _, segment := range t.Image().Segments {
		isCode := t.Image().Vectors-segment.VirtAddr < segment.MemSize // Zephyr marks its flash as writable
		if segment.Writable && !isCode && segment.VirtAddr-memory.Base < memory.Size {
			bytes += segment.MemSize
		}
	}
	if t.Image().InitialSP()-1-memory.Base < memory.Size {
		bytes++ // for firmware that has no variables
	}
	return bytes
}

// longestUntouched finds the longest stretch of a memory that belongs to no part
// of the image and still holds what it did at power-on.
func (t *target) longestUntouched(memory board.Memory) (start, length uint32) {
	content := make([]byte, memory.Size)
	if t.system.ReadMemory(memory.Base, content) != nil {
		return 0, 0
	}
	claim := func(addr, size uint32) {
		for at := addr - memory.Base; at < memory.Size && size > 0; at, size = at+1, size-1 {
			content[at] = ^memory.Fill
		}
	}
	for _, segment := range t.Image().Segments {
		claim(segment.VirtAddr, segment.MemSize)
	}
	claim(t.system.Reg(regSP)-1, 1)
	var run uint32
	for at, value := range content {
		if run++; value != memory.Fill {
			run = 0
		} else if run > length {
			start, length = memory.Base+uint32(at)+1-run, run
		}
	}
	return start, length
}
