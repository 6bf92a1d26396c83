package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/systick"
)

// Checkpoints lie at fixed cycles, ever further apart, so that a hang is
// reported at the same cycle however the run was watched or cut up.
const (
	firstCheckpoint = 1 << 16
	afterFault      = 1 << 8
	longestInterval = 1 << 23
	proofSteps      = 128
)

// position is where a loop stands.
type position struct {
	regs  unicorn.Registers
	masks nvic.Masks
	it    uint8
}

// hangCheck looks for an endless loop: at a checkpoint it steps, and waits
// for the same registers to come back with nothing changed in between.
type hangCheck struct {
	checkpoint, interval uint64
	left                 int // steps still to try; whatever has an effect clears it
	regs                 position
	loaded               bool // the loop reads memory
	reported             bool
}

func (h *hangCheck) restart(now, interval uint64) {
	h.checkpoint, h.interval, h.left = now+interval, interval, 0
}

// interruptible reports whether an interrupt may yet preempt under masks m.
func (c *CPU) interruptible(m nvic.Masks) bool {
	return c.clock.Next() != clock.Never && (c.nvic.Interruptible(m) || c.config.NMIComing())
}

func (c *CPU) checkHang() {
	h := &c.hang
	regs := position{*c.r, c.nvic.Masks, c.it}
	if c.now >= h.checkpoint {
		h.restart(c.now, min(2*h.interval, longestInterval))
		h.left, h.regs, h.loaded = proofSteps, regs, false
	} else if regs == h.regs && !c.labelled {
		h.left = 0
		c.endStuck(Spinning)
		return
	}
	_, readyAt := c.nvic.Next(c.now, c.nvic.Masks)
	// A thread may be waiting for an interrupt; a handler only if it reads something.
	if (readyAt != clock.Never || c.interruptible(c.nvic.Masks)) && (!c.inHandler() || h.loaded) {
		h.left = 0
	} else if h.left == proofSteps/2 { // the first try may have begun outside the loop
		h.regs = regs
	}
}

func (c *CPU) endStuck(reason Reason) {
	s := Stop{Reason: reason}
	if reason == Polling {
		s.Poll = c.LastPoll()
	}
	if c.fault != nil && c.nvic.Active(c.fault.Exception) {
		s.Fault = c.fault
	}
	c.hang.reported = reason == Asleep
	c.End(s)
}

// Poll is a loop that keeps reading one value from a device register.
type Poll struct {
	Addr, Value, PC uint32
	Since, Last     uint64 // the cycles of its first and latest read
}

type pollCheck struct {
	Poll
	regs         unicorn.Registers
	instructions uint64
	exception    int
	reads        uint64
	turns        uint64 // short turns with the same registers
	others       int    // other reads since the latest
}

// What makes a loop a poll, and how long it may last.
const (
	minPollReads  = 16
	maxPollLength = 1024 // instructions
	maxOtherReads = 8
	hopelessTurns = 1 << 12 // nothing is due to happen
	unlikelyTurns = 1 << 20 // only a handler could change the register
	patientTurns  = 1 << 25 // the device may change it in time
)

// LastPoll returns the latest polling loop, if no other use of a device has followed it.
func (c *CPU) LastPoll() *Poll {
	if c.poll.reads < minPollReads {
		return nil
	}
	p := c.poll.Poll
	return &p
}

func (c *CPU) noteDeviceWrite() {
	if c.nvic.Current == c.poll.exception {
		c.poll.turns = 0
	}
}

func (c *CPU) noteDeviceRead(d bus.Device, addr, value uint32) {
	p := &c.poll
	if p.PC != c.r[pc] && p.reads > 0 && p.others < maxOtherReads {
		p.others++
		return
	}
	if p.PC != c.r[pc] || p.Addr != addr || p.Value != value || p.reads == 0 {
		*p = pollCheck{Poll: Poll{Addr: addr, Value: value, PC: c.r[pc], Since: c.now}, exception: c.nvic.Current}
	}
	if *c.r != p.regs {
		p.regs, p.turns = *c.r, 0
	} else if c.counters.Instructions-p.instructions <= maxPollLength {
		p.turns++
	}
	p.reads++
	p.Last, p.instructions, p.others = c.now, c.counters.Instructions, 0
	if p.turns == 0 || p.turns%hopelessTurns != 0 {
		return
	}
	limit := uint64(hopelessTurns)
	switch {
	case d == c.config.Inert:
		if c.interruptible(c.nvic.Masks) {
			limit = unlikelyTurns
		}
	case c.clock.Next() != clock.Never || addr-systick.Base < systick.Size:
		limit = patientTurns
	}
	if p.turns >= limit {
		p.turns = 0
		c.endStuck(Polling)
	}
}
