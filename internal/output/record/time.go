package record

import "math/bits"

// maxPaces bounds what is remembered of firmware that keeps changing its clock.
const maxPaces = 4096

// Timebase turns cycles into time, across changes of the core's clock.
type Timebase struct {
	// Pace, if set, returns the clock's present frequency and the cycle at
	// which it was set.
	Pace func() (hz, since uint64)

	paces []pace
}

// pace is a stretch at one frequency, from a cycle and a time in picoseconds.
// Those have 64 bits for 213 days.
type pace struct{ hz, cycle, time uint64 }

// NewTimebase returns a timebase that starts at the given frequency.
func NewTimebase(hz uint64) *Timebase { return &Timebase{paces: []pace{{hz: hz}}} }

func (p pace) at(cycle uint64) uint64 {
	hi, lo := bits.Mul64(cycle-min(cycle, p.cycle), 1e12)
	t, _ := bits.Div64(hi%p.hz, lo, p.hz)
	return p.time + t
}

// Picoseconds returns the time of a cycle, rounded down.
func (t *Timebase) Picoseconds(cycle uint64) uint64 {
	if last := t.paces[len(t.paces)-1]; t.Pace != nil {
		if hz, since := t.Pace(); hz != last.hz {
			if len(t.paces) == maxPaces {
				t.paces = append(t.paces[:1], t.paces[maxPaces/2:]...)
			}
			t.paces = append(t.paces, pace{hz, since, last.at(since)})
		}
	}
	i := len(t.paces) - 1
	for t.paces[i].cycle > cycle {
		i--
	}
	return t.paces[i].at(cycle)
}
