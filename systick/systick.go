// Package systick models the system timer (ARMv7-M B3.3). The counter is
// computed when it is read; only an interrupt needs a deadline.
//
// It is not an API, and may change in any release; programs use package machine.
package systick

import (
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Base and Size place the registers.
const (
	Base = 0xE000E010
	Size = 16
)

// Register offsets and the bits of CSR.
const (
	csr   = 0
	rvr   = 4
	cvr   = 8
	calib = 12

	enable    = 1 << 0
	tickInt   = 1 << 1
	clkSource = 1 << 2
	countFlag = 1 << 16

	counterMask = 1<<24 - 1
)

// Reference is the external clock: Edges edges in every Cycles core cycles.
// With no Edges the timer has only the core clock.
type Reference struct {
	Edges, Cycles uint64
	TenMS         uint32 // CALIB.TENMS, or 0 if it is not known
}

// Timer is the SysTick timer.
type Timer struct {
	clock     *clock.Clock
	expiry    *clock.Timer
	reference Reference
	state
}

type state struct {
	control, reload uint32
	value           uint32 // the counter after edge number at
	at              uint64
}

// New returns a timer that calls tick each time it requests its exception.
func New(c *clock.Clock, reference Reference, tick func()) *Timer {
	t := &Timer{clock: c, reference: reference}
	t.expiry = c.NewTimer(func() {
		t.catchUp()
		t.arm()
		tick()
	})
	t.Reset()
	return t
}

// edge returns how many edges the chosen clock has had.
func (t *Timer) edge() uint64 {
	if t.control&clkSource != 0 {
		return t.clock.Now()
	}
	return clock.Scale(t.clock.Now(), t.reference.Edges, t.reference.Cycles)
}

// untilZero returns the edges before the counter next goes from 1 to 0, or 0
// for never. A counter at 0 spends one edge reloading.
func (t *Timer) untilZero() uint64 {
	switch {
	case t.control&enable == 0:
		return 0
	case t.value != 0:
		return uint64(t.value)
	case t.reload != 0:
		return uint64(t.reload) + 1
	}
	return 0
}

func (t *Timer) catchUp() {
	now := t.edge()
	passed, left := now-t.at, t.untilZero()
	t.at = now
	switch {
	case left == 0 || passed == 0:
	case passed < left:
		t.value = uint32(left - passed)
	default:
		t.control |= countFlag
		period := uint64(t.reload) + 1
		t.value = uint32((period - (passed-left)%period) % period)
	}
}

func (t *Timer) arm() {
	left := t.untilZero()
	if left == 0 || t.control&tickInt == 0 {
		t.expiry.Stop()
	} else {
		t.expiry.Set(t.cycleOf(t.at + left))
	}
}

// Armed reports whether the timer will request its exception.
func (t *Timer) Armed() bool { return t.expiry.At() != clock.Never }

// Peek reads a register without clearing COUNTFLAG.
func (t *Timer) Peek(off uint32, size int) (uint32, error) {
	t.catchUp()
	reg, shift, mask := bus.Lanes(off, size)
	var v uint32
	switch reg {
	case csr:
		v = t.control
	case rvr:
		v = t.reload
	case cvr:
		v = t.value
	case calib:
		v = t.reference.TenMS & counterMask
		if t.reference.Edges == 0 {
			v = 3 << 30 // NOREF, SKEW
		}
	}
	t.promise(reg)
	return v & mask >> shift, nil
}

// promise says how a register goes on from here, so that a loop that polls it can be skipped.
func (t *Timer) promise(reg uint32) {
	left := t.untilZero()
	switch {
	case left == 0 || reg == rvr || reg == calib:
		t.clock.HoldsUntil(clock.Never)
	case reg == csr && t.control&countFlag == 0:
		t.clock.HoldsUntil(t.cycleOf(t.at + left))
	case reg == cvr && t.control&clkSource != 0:
		t.clock.CountsUntil(t.at+uint64(t.value)+1, -1)
	case reg == cvr:
		t.clock.HoldsUntil(t.cycleOf(t.at + 1))
	}
}

// cycleOf returns the cycle in which an edge of the chosen clock comes.
func (t *Timer) cycleOf(edge uint64) uint64 {
	if t.control&clkSource != 0 {
		return edge
	}
	return clock.ScaleUp(edge, t.reference.Cycles, t.reference.Edges)
}

// Read reads a register.
func (t *Timer) Read(off uint32, size int) (uint32, error) {
	v, err := t.Peek(off, size)
	if off < rvr {
		t.control &^= countFlag
	}
	return v, err
}

// Write writes a register.
func (t *Timer) Write(off uint32, size int, v uint32) error {
	t.catchUp()
	reg, shift, mask := bus.Lanes(off, size)
	v <<= shift
	switch reg {
	case csr:
		mask &= enable | tickInt | clkSource
		t.control = t.control&^mask | v&mask
		if t.reference.Edges == 0 {
			t.control |= clkSource
		}
		t.at = t.edge()
	case rvr:
		t.reload = (t.reload&^mask | v&mask) & counterMask
	case cvr:
		// Any write clears the counter and the flag, and requests nothing.
		t.value = 0
		t.control &^= countFlag
	}
	t.arm()
	return nil
}

// Reset stops the timer.
func (t *Timer) Reset() {
	t.state = state{}
	if t.reference.Edges == 0 {
		t.control = clkSource
	}
	t.expiry.Stop()
}

// Save returns a function that puts the timer back as it is now.
func (t *Timer) Save() func() {
	saved := t.state
	return func() { t.state = saved }
}
