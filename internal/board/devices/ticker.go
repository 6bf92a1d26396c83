package devices

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Ticker counts the ticks of a clock that has its own frequency, and calls a
// function at a chosen count. It keeps time when the core's frequency changes.
// The chip saves and restores it; its device must stop it at a reset.
type Ticker struct {
	// Unmaskable marks an event that acts whatever the core's interrupt masks
	// are, such as a watchdog's. A loop that waits for one is no hang.
	Unmaskable bool

	chip  *Chip
	timer *clock.Timer
	tickerState
}

type tickerState struct {
	hz, due uint64
	// At the cycle since, the count was count and phase/rate of a tick.
	since, count, phase uint64
}

// NewTicker returns a ticker at hz, which may be 0, with no deadline.
func (c *Chip) NewTicker(hz uint64, fire func()) *Ticker {
	t := &Ticker{chip: c, tickerState: tickerState{hz: hz, due: clock.Never, since: c.Clock.Now()}}
	t.timer = c.Clock.NewTimer(func() {
		t.due = clock.Never
		fire()
	})
	c.tickers = append(c.tickers, t)
	return t
}

// Count returns the ticks since power-on.
func (t *Ticker) Count() uint64 {
	count, _ := t.position()
	return count
}

func (t *Ticker) position() (count, phase uint64) {
	hi, lo := bits.Mul64(t.chip.Clock.Now()-t.since, t.hz)
	lo, carry := bits.Add64(lo, t.phase, 0)
	ticks, phase := bits.Div64((hi+carry)%t.chip.rate, lo, t.chip.rate)
	return t.count + ticks, phase
}

// Hz returns the frequency.
func (t *Ticker) Hz() uint64 { return t.hz }

// SetHz changes the frequency from now on. At 0 the count stands still.
func (t *Ticker) SetHz(hz uint64) {
	if hz != t.hz {
		t.count, t.phase, t.since, t.hz = t.Count(), 0, t.chip.Clock.Now(), hz
		t.At(t.due)
	}
}

// CycleOf returns the cycle at which Count reaches count, or clock.Never.
func (t *Ticker) CycleOf(count uint64) uint64 {
	switch {
	case count == clock.Never || t.hz == 0:
		return clock.Never
	case count <= t.count:
		return t.since
	}
	hi, lo := bits.Mul64(count-t.count, t.chip.rate)
	lo, borrow := bits.Sub64(lo, t.phase+1, 0)
	if hi -= borrow; hi >= t.hz/2+t.hz%2 { // centuries away
		return clock.Never
	}
	cycles, _ := bits.Div64(hi, lo, t.hz)
	return t.since + cycles + 1
}

// At replaces the deadline with the moment at which Count reaches count.
func (t *Ticker) At(count uint64) {
	t.due = count
	if cycle := t.CycleOf(count); cycle == clock.Never {
		t.timer.Stop()
	} else {
		t.timer.Set(max(cycle, t.chip.Clock.Now()))
	}
}

// HoldsUntil promises that the register being read stays as it is until Count
// reaches count, which may be clock.Never, or a deadline passes.
func (t *Ticker) HoldsUntil(count uint64) { t.chip.Clock.HoldsUntil(t.CycleOf(count)) }

// CountsUntil promises that the register being read changes by step at every tick until Count reaches count.
func (t *Ticker) CountsUntil(count uint64, step int32) {
	if t.hz == t.chip.rate {
		t.chip.Clock.CountsUntil(t.CycleOf(count), step)
	} else {
		t.HoldsUntil(t.Count() + 1)
	}
}

// After replaces the deadline with one that is so many ticks from now.
func (t *Ticker) After(ticks uint64) { t.At(t.Count() + ticks) }

// Stop clears the deadline. The count goes on.
func (t *Ticker) Stop() { t.At(clock.Never) }

// Pending reports whether a deadline is set.
func (t *Ticker) Pending() bool { return t.due != clock.Never }

// SetRate says how many core cycles make a second for every ticker. It is the
// frequency that the firmware has set up, even if the user has fixed another.
func (c *Chip) SetRate(hz uint64) {
	if hz == c.rate || hz == 0 {
		return
	}
	for _, t := range c.tickers {
		t.count, t.phase = t.position()
		t.phase, t.since = clock.Scale(t.phase, hz, c.rate), c.Clock.Now()
	}
	c.rate = hz
	for _, t := range c.tickers {
		t.At(t.due)
	}
}

// Rate returns what SetRate was last given.
func (c *Chip) Rate() uint64 { return c.rate }

// UnmaskableComing reports whether an Unmaskable ticker has a deadline.
func (c *Chip) UnmaskableComing() bool {
	for _, t := range c.tickers {
		if t.Unmaskable && t.timer.At() != clock.Never {
			return true
		}
	}
	return false
}
