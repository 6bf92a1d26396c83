package devices

import "github.com/rtosemu/rtosemu/internal/bus/clock"

// Countdown is a counter that runs down to zero and on the next tick starts
// again from Reload. Call Advance before reading or changing a field.
type Countdown struct {
	Value, Reload uint32
	Divider       uint64 // core cycles for each tick; 0 while stopped
	OneShot       bool   // stay at zero
	last          uint64 // the cycle of the last tick
}

// Advance brings Value up to now, and reports whether it has counted to zero.
func (c *Countdown) Advance(now uint64) (expired bool) {
	if c.Divider == 0 || c.OneShot && c.Value == 0 {
		c.last = now
		return false
	}
	ticks := (now - c.last) / c.Divider
	expired = ticks >= c.ticksToZero()
	c.last += ticks * c.Divider
	switch value := uint64(c.Value); {
	case ticks <= value:
		c.Value -= uint32(ticks)
	case c.OneShot:
		c.Value = 0
	default:
		c.Value = c.Reload - uint32((ticks-value-1)%(uint64(c.Reload)+1))
	}
	return expired
}

func (c *Countdown) ticksToZero() uint64 {
	switch {
	case c.Value != 0:
		return uint64(c.Value)
	case c.Reload == 0 || c.OneShot:
		return clock.Never
	}
	return uint64(c.Reload) + 1
}

// Expiry returns the cycle at which it next counts to zero, or clock.Never.
func (c *Countdown) Expiry() uint64 {
	if c.Divider == 0 || c.ticksToZero() == clock.Never {
		return clock.Never
	}
	return c.last + c.ticksToZero()*c.Divider
}

// Promise tells the clock how Value, which is being read, goes on. The register is Value times sign.
func (c *Countdown) Promise(to *clock.Clock, sign int32) {
	if c.Divider == 1 && c.Value != 0 {
		to.CountsUntil(c.Expiry()+1, -sign)
	} else {
		to.HoldsUntil(c.NextTick())
	}
}

// NextTick returns the cycle at which Value next changes, or clock.Never.
func (c *Countdown) NextTick() uint64 {
	if c.Expiry() == clock.Never {
		return clock.Never
	}
	return c.last + c.Divider
}
