package system

import "github.com/rtosemu/rtosemu/internal/bus"

// FlashSetup is how firmware has set up a flash that has wait states.
type FlashSetup struct {
	Wait, Line       uint8
	Prefetch, Cached bool
	Accelerator      bus.Accelerator
}

// SlowFlash returns the latest setup of the flash that had wait states, and
// false if no instruction has waited for it.
func (s *System) SlowFlash() (FlashSetup, bool) {
	return s.slowFlash, s.Counters().Flash > 0 || s.slowFlash.Cached
}

// recordFlash follows each change of the flash's timing.
func (s *System) recordFlash() {
	for _, m := range s.memories {
		if m.Wait > 0 && !m.Writable {
			cached := s.attached.Paths().CodeCache && m.Accelerator.Code.Lines > 0
			s.slowFlash = FlashSetup{Wait: m.Wait, Line: m.Line, Prefetch: m.Prefetch, Cached: cached, Accelerator: m.Accelerator}
			return
		}
	}
}
