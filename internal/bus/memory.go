package bus

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"syscall"
)

// PageShift gives the unit in which changes to a memory are tracked.
const PageShift = 10

const pageSize = 1 << PageShift

// The bits of a page's entry in Memory.Dirty.
const (
	everWritten  = 1
	sinceSaved   = 2
	writtenFlags = everWritten | sinceSaved
)

// IsCode marks a word in Memory.Code.
const IsCode = 1

// Memory is a flash or a RAM. Its slices lie outside Go's heap, so that the
// engine may keep pointers to them and untouched pages cost nothing.
type Memory struct {
	Name     string
	Writable bool
	Wait     uint8
	Prefetch bool
	Line     uint8
	// Accelerator is for one memory of a map at most.
	Accelerator Accelerator
	// Program, if set, is offered each store to a memory that is not Writable.
	// It returns false to give the store a bus fault.
	Program func(off uint32, size int, v uint32) bool

	Data []byte
	// Dirty has a byte for each page; a writer sets its low two bits.
	Dirty []byte
	// Code has a byte for each word: IsCode if something was derived from it.
	Code []byte
	// CodeChanged is called by a write that changes a word marked in Code. Whoever marks one sets it.
	CodeChanged func()

	mapping []byte
	fill    byte
	current *map[int][]byte // the snapshot that the sinceSaved bits refer to
}

// NewMemory returns size bytes, a multiple of the page size, holding fill.
func NewMemory(size uint32, fill byte) (*Memory, error) {
	n := int(size)
	all, err := syscall.Mmap(-1, 0, n+n/4+n/pageSize, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		return nil, fmt.Errorf("no room for %d bytes of emulated memory (%w); use a board with smaller memories", size, err)
	}
	m := &Memory{mapping: all, fill: fill, Data: all[:n:n], Code: all[n : n+n/4], Dirty: all[n+n/4:]}
	if fill != 0 {
		blank := bytes.Repeat([]byte{fill}, pageSize)
		for off := 0; off < n; off += pageSize {
			copy(m.Data[off:], blank)
		}
	}
	return m, nil
}

// Close frees the memory.
func (m *Memory) Close() {
	if m.mapping != nil {
		_ = syscall.Munmap(m.mapping) // fails only for a range that is not mapped
	}
	m.mapping, m.Data, m.Code, m.Dirty = nil, nil, nil, nil
}

// Load returns the little-endian value of size bytes at off.
func (m *Memory) Load(off uint32, size int) uint32 {
	switch size {
	case 4:
		return binary.LittleEndian.Uint32(m.Data[off:])
	case 2:
		return uint32(binary.LittleEndian.Uint16(m.Data[off:]))
	}
	return uint32(m.Data[off])
}

// Store writes size bytes at off, aligned to size, and reports whether they changed.
func (m *Memory) Store(off uint32, size int, v uint32) bool {
	if m.Load(off, size) == v&(1<<(8*size)-1) {
		return false
	}
	switch size {
	case 4:
		binary.LittleEndian.PutUint32(m.Data[off:], v)
	case 2:
		binary.LittleEndian.PutUint16(m.Data[off:], uint16(v))
	default:
		m.Data[off] = byte(v)
	}
	m.Dirty[off>>PageShift] = writtenFlags
	if m.Code[off/4] != 0 {
		m.CodeChanged()
	}
	return true
}

// Copy writes p at off.
func (m *Memory) Copy(off uint32, p []byte) {
	for len(p) > 0 {
		n := min(len(p), int(pageSize-off%pageSize))
		m.copyInPage(int(off), p[:n])
		m.Dirty[off>>PageShift] = writtenFlags
		off, p = off+uint32(n), p[n:]
	}
}

func (m *Memory) copyInPage(off int, p []byte) {
	if bytes.IndexByte(m.Code[off/4:(off+len(p)+3)/4], IsCode) >= 0 {
		for i, b := range p {
			if m.Code[(off+i)/4] != 0 && m.Data[off+i] != b {
				m.CodeChanged()
			}
		}
	}
	copy(m.Data[off:], p)
}

// Save returns a function that puts the contents back as they are now. It
// takes time in proportion to the pages written since.
func (m *Memory) Save() (restore func()) {
	saved := map[int][]byte{}
	for page, flags := range m.Dirty {
		if flags != 0 {
			saved[page] = bytes.Clone(m.Data[page*pageSize:][:pageSize])
			m.Dirty[page] = everWritten
		}
	}
	m.current = &saved
	blank := bytes.Repeat([]byte{m.fill}, pageSize)
	return func() {
		if m.current != &saved {
			m.current = &saved
			for page, flags := range m.Dirty {
				if flags != 0 {
					m.Dirty[page] = writtenFlags
				}
			}
		}
		for page := 0; ; page++ {
			gap := bytes.IndexByte(m.Dirty[page:], writtenFlags)
			if gap < 0 {
				return
			}
			page += gap
			old, ok := saved[page]
			if !ok {
				old = blank
			}
			m.copyInPage(page*pageSize, old)
			m.Dirty[page] = everWritten
		}
	}
}
