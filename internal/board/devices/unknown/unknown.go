// Package unknown answers for the peripheral registers that a board does not
// describe. Each acts as storage, and is remembered for the summary.
package unknown

import (
	"maps"
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices"
)

// MaxRegisters bounds memory. Further registers read as 0 and ignore writes.
const MaxRegisters = 1 << 16

// Storage is a bus.Device whose offsets are addresses. The zero value is ready.
type Storage struct {
	words map[uint32]word
}

type word struct {
	value         uint32
	read, written bool
}

// Register is a word that the firmware touched.
type Register struct {
	Addr          uint32
	Read, Written bool
}

// Touched lists the registers that were read or written, by address.
func (s *Storage) Touched() []Register {
	var list []Register
	for _, addr := range slices.Sorted(maps.Keys(s.words)) {
		list = append(list, Register{addr, s.words[addr].read, s.words[addr].written})
	}
	return list
}

// Len counts them.
func (s *Storage) Len() int { return len(s.words) }

func (s *Storage) put(addr uint32, w word) {
	if s.words == nil {
		s.words = map[uint32]word{}
	}
	if _, known := s.words[addr]; known || len(s.words) < MaxRegisters {
		s.words[addr] = w
	}
}

// Peek returns a register without listing it.
func (s *Storage) Peek(addr uint32, size int) (uint32, error) {
	return devices.Extract(s.words[addr&^3].value, addr, size), nil
}

// Read returns what was last written, or 0.
func (s *Storage) Read(addr uint32, size int) (uint32, error) {
	w := s.words[addr&^3]
	if !w.read {
		w.read = true
		s.put(addr&^3, w)
	}
	return devices.Extract(w.value, addr, size), nil
}

// Write stores a value.
func (s *Storage) Write(addr uint32, size int, v uint32) error {
	w := s.words[addr&^3]
	v, mask := devices.Widen(v, addr, size)
	s.put(addr&^3, word{devices.Merge(w.value, v, mask), w.read, true})
	return nil
}

// Reset clears the values and keeps the list.
func (s *Storage) Reset() {
	for addr, w := range s.words {
		s.words[addr] = word{0, w.read, w.written}
	}
}

// Save returns a function that puts back the values and the list.
func (s *Storage) Save() (restore func()) {
	saved := maps.Clone(s.words)
	return func() { s.words = maps.Clone(saved) }
}
