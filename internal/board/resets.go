package board

import (
	"cmp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices"
)

// Resets counts the resets of one cause since power-on.
type Resets struct {
	Cause      devices.ResetCause
	Count      int
	FirstCycle uint64
}

// Resets lists the causes for which the chip has been reset, in order of their first time.
func (a *Attached) Resets() []Resets { return a.chip.resets }

// UnmaskableComing reports whether a device is going to reset the chip, or
// change memory, whatever the core's interrupt masks are.
func (a *Attached) UnmaskableComing() bool { return a.shared.UnmaskableComing() }

func (a *Attached) requestReset(cause devices.ResetCause) {
	if a.chip.requested = cause; a.host.Reset != nil {
		a.host.Reset()
	}
}

// countReset records a reset. One that no device asked for came from the core.
func (a *Attached) countReset() {
	cause := cmp.Or(a.chip.requested, devices.Software)
	expected := a.shared.ExpectReset && cause == devices.Software
	if a.shared.Cause, a.shared.ExpectReset = cause, false; expected {
		return
	}
	resets := slices.Clone(a.chip.resets) // snapshots share the array
	i := slices.IndexFunc(resets, func(r Resets) bool { return r.Cause == cause })
	if i < 0 {
		i, resets = len(resets), append(resets, Resets{Cause: cause, FirstCycle: a.host.Clock.Now()})
	}
	resets[i].Count++
	a.chip.resets = resets
}
