package timeline

import "time"

// maxClockChanges bounds what is kept of firmware that keeps changing its clock.
const maxClockChanges = 4096

// Instant ties a cycle to its emulated time.
type Instant struct {
	Cycle uint64
	Time  time.Duration
}

// ClockChanged notes that the core's frequency changed. Past the limit every
// other change is forgotten, so times between those that remain are averages.
func (t *Timeline) ClockChanged(at Instant) {
	if len(t.Clock) == maxClockChanges {
		for i := range maxClockChanges / 2 {
			t.Clock[i] = t.Clock[2*i]
		}
		t.Clock, t.clockStride = t.Clock[:maxClockChanges/2], 2*t.clockStride
	}
	if t.clockChanges++; t.clockChanges%t.clockStride == 0 && at.Cycle > t.Clock[len(t.Clock)-1].Cycle {
		t.Clock = append(t.Clock, at)
	}
}
