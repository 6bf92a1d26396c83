package system

import (
	"time"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// outside is whoever schedules inputs or records the run. Any field may be nil.
type outside struct {
	clockChanged []func()
	printed      func(text []byte)
	unmaskable   func() bool
}

// NewTimer returns a timer for something outside the chip. Snapshots keep its deadline.
func (s *System) NewTimer(fire func(now uint64)) *clock.Timer {
	return s.clock.NewTimer(func() { fire(s.clock.Now()) })
}

// OnClockChange has changed called whenever the core's frequency changes.
func (s *System) OnClockChange(changed func()) {
	s.outside.clockChanged = append(s.outside.clockChanged, changed)
}

// OnConsole has printed called with all that the firmware writes to its console.
func (s *System) OnConsole(printed func(text []byte)) { s.outside.printed = printed }

// OnUnmaskable has coming asked whether an input that no mask holds off is still to come.
func (s *System) OnUnmaskable(coming func() bool) { s.outside.unmaskable = coming }

// TimeAt returns the emulated time at a cycle since the frequency last changed.
func (s *System) TimeAt(cycle uint64) time.Duration { return s.rate.at(cycle) }

// Request raises an exception now, as a pulse on its wire does.
func (s *System) Request(exception int) { s.nvic.Request(exception) }

// Pending reports whether an exception is pending, and whether it is enabled.
func (s *System) Pending(exception int) (pending, enabled bool) { return s.nvic.Pending(exception) }

// InterruptsEnabled reports whether the firmware has enabled any IRQ.
func (s *System) InterruptsEnabled() bool { return s.nvic.InterruptsEnabled() }

// Unread returns how many bytes have been sent to the UARTs or RTT, and not yet received.
func (s *System) Unread() int {
	if s.probe != nil {
		return s.attached.Unread() + s.probe.Unread()
	}
	return s.attached.Unread()
}
