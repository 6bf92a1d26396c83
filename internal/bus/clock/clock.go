// Package clock keeps emulated time: one cycle count and a queue of deadlines.
// Nothing ticks; a device schedules its next visible change and computes its
// counters when they are read.
package clock

import (
	"math"
	"slices"
)

// Never is the deadline of a timer that is not set.
const Never = math.MaxUint64

// Clock counts core cycles since power-on. The zero value is ready to use.
type Clock struct {
	now    uint64
	order  uint64 // breaks ties between deadlines in the order they were set
	timers []*Timer
	armed  []*Timer // those that are set, in no order
	first  *Timer   // the timer that is due next, or nil

	outlook outlookState
}

// Timer calls a function when the clock reaches its deadline.
type Timer struct {
	clock     *Clock
	fire      func()
	at, order uint64
}

// Now returns the current cycle. While a timer fires it is that timer's deadline.
func (c *Clock) Now() uint64 {
	c.outlook.asked = true
	return c.now
}

// Next returns the earliest deadline, or Never.
func (c *Clock) Next() uint64 {
	if c.first == nil {
		return Never
	}
	return c.first.at
}

// Armed counts the timers that are set.
func (c *Clock) Armed() int { return len(c.armed) }

// Scheduled counts how often a timer has been set or has fired.
func (c *Clock) Scheduled() uint64 { return c.order }

// NewTimer returns a timer that is not set.
func (c *Clock) NewTimer(fire func()) *Timer {
	t := &Timer{clock: c, fire: fire, at: Never}
	c.timers = append(c.timers, t)
	return t
}

// AdvanceTo moves time forward, firing every timer due at or before cycle.
func (c *Clock) AdvanceTo(cycle uint64) {
	for c.first != nil && c.first.at <= cycle {
		t := c.first
		c.now = max(c.now, t.at)
		t.Stop()
		t.fire()
	}
	c.now = max(c.now, cycle)
}

// Save returns a function that puts time and every deadline back as they are
// now. It forgets timers made since.
func (c *Clock) Save() (restore func()) {
	saved := *c
	saved.timers, saved.armed = slices.Clone(c.timers), slices.Clone(c.armed)
	values := make([]Timer, len(c.timers))
	for i, t := range c.timers {
		values[i] = *t
	}
	return func() {
		timers := append(c.timers[:0], saved.timers...)
		armed := append(c.armed[:0], saved.armed...)
		*c = saved
		c.timers, c.armed = timers, armed
		for i, t := range timers {
			*t = values[i]
		}
	}
}

// Set replaces the timer's deadline.
func (t *Timer) Set(cycle uint64) {
	c := t.clock
	switch {
	case t.at == Never && cycle == Never:
		return
	case t.at == Never:
		c.armed = append(c.armed, t)
	case cycle == Never:
		if i := slices.Index(c.armed, t); i >= 0 {
			c.armed = slices.Delete(c.armed, i, i+1)
		}
	}
	c.order++
	t.at, t.order = cycle, c.order
	// A handful of timers are set at a time, so a scan beats a heap.
	c.first = nil
	for _, u := range c.armed {
		if c.first == nil || u.before(c.first) {
			c.first = u
		}
	}
}

// Stop clears the timer's deadline.
func (t *Timer) Stop() { t.Set(Never) }

// At returns the timer's deadline, or Never.
func (t *Timer) At() uint64 { return t.at }

func (t *Timer) before(u *Timer) bool {
	return t.at < u.at || t.at == u.at && t.order < u.order
}
