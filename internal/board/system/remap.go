package system

import "github.com/rtosemu/rtosemu/internal/bus"

// mapRAM puts the start of RAM at address 0, or puts back what was there.
func (s *System) mapRAM(atZero bool) {
	const ramBase = 0x20000000
	ram, zero := s.mem.Find(ramBase).Memory, s.mem.Find(0)
	if ram == nil || s.CPU == nil || atZero == (s.hiddenAtZero != nil) {
		return
	}
	// On a chip VTOR is 0 until it is written; here it starts at the image's own table.
	if atZero {
		s.hiddenAtZero = s.mem.Swap(&bus.Region{Last: zero.Last, Device: bus.Mirror{Memory: ram}})
		if !s.nvic.VTORWritten {
			s.nvic.VTOR = 0
		}
	} else {
		s.mem.Swap(s.hiddenAtZero)
		s.hiddenAtZero = nil
	}
	s.TimingChanged()
}
