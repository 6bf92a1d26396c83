package record

import "math/bits"

// maxRates bounds what is remembered of firmware that keeps changing its clock.
const maxRates = 4096

// Timebase turns cycles into time, across changes of the core's clock.
type Timebase struct {
	// ClockRate, if set, returns the clock's present frequency and the cycle at
	// which it was set.
	ClockRate func() (hz, since uint64)

	rates []clockRate
}

// clockRate is a stretch at one frequency, from a cycle and a time in picoseconds.
// Those have 64 bits for 213 days.
type clockRate struct{ hz, cycle, time uint64 }

// NewTimebase returns a timebase that starts at the given frequency.
func NewTimebase(hz uint64) *Timebase { return &Timebase{rates: []clockRate{{hz: hz}}} }

func (p clockRate) at(cycle uint64) uint64 {
	hi, lo := bits.Mul64(cycle-min(cycle, p.cycle), 1e12)
	t, _ := bits.Div64(hi%p.hz, lo, p.hz)
	return p.time + t
}

// Picoseconds returns the time of a cycle, rounded down.
func (t *Timebase) Picoseconds(cycle uint64) uint64 {
	if last := t.rates[len(t.rates)-1]; t.ClockRate != nil {
		if hz, since := t.ClockRate(); hz != last.hz {
			if len(t.rates) == maxRates {
				t.rates = append(t.rates[:1], t.rates[maxRates/2:]...)
			}
			t.rates = append(t.rates, clockRate{hz, since, last.at(since)})
		}
	}
	i := len(t.rates) - 1
	for t.rates[i].cycle > cycle {
		i--
	}
	return t.rates[i].at(cycle)
}
