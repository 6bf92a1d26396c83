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

// loopState is where a loop stands.
type loopState struct {
	regs  unicorn.Registers
	masks nvic.Masks
	it    uint8
}

// hangCheck looks for an endless loop: at a checkpoint it steps, and waits
// for the same registers to come back with nothing changed in between.
type hangCheck struct {
	checkpoint, interval uint64
	left                 int // steps still to try; whatever has an effect clears it
	regs                 loopState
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
	hang := &c.hang
	regs := loopState{*c.regs, c.nvic.Masks, c.it}
	if c.now >= hang.checkpoint {
		hang.restart(c.now, min(2*hang.interval, longestInterval))
		hang.left, hang.regs, hang.loaded = proofSteps, regs, false
	} else if regs == hang.regs && !c.labelled {
		hang.left = 0
		c.endStuck(Spinning)
		return
	}
	_, readyAt := c.nvic.Next(c.now, c.nvic.Masks)
	// A thread may be waiting for an interrupt; a handler only if it reads something.
	if (readyAt != clock.Never || c.interruptible(c.nvic.Masks)) && (!c.inHandler() || hang.loaded) {
		hang.left = 0
	} else if hang.left == proofSteps/2 { // the first try may have begun outside the loop
		hang.regs = regs
	}
}

func (c *CPU) endStuck(reason Reason) {
	stop := Stop{Reason: reason}
	if reason == Polling {
		stop.Poll = c.LastPoll()
	}
	if c.fault != nil && c.nvic.Active(c.fault.Exception) {
		stop.Fault = c.fault
	}
	c.hang.reported = reason == Asleep
	c.End(stop)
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

func (c *CPU) trackDeviceWrite() {
	if c.nvic.Current == c.poll.exception {
		c.poll.turns = 0
	}
}

func (c *CPU) trackDeviceRead(device bus.Device, addr, value uint32) {
	poll := &c.poll
	if poll.PC != c.regs[pc] && poll.reads > 0 && poll.others < maxOtherReads {
		poll.others++
		return
	}
	if poll.PC != c.regs[pc] || poll.Addr != addr || poll.Value != value || poll.reads == 0 {
		*poll = pollCheck{Poll: Poll{Addr: addr, Value: value, PC: c.regs[pc], Since: c.now}, exception: c.nvic.Current}
	}
	if *c.regs != poll.regs {
		poll.regs, poll.turns = *c.regs, 0
	} else if c.counters.Instructions-poll.instructions <= maxPollLength {
		poll.turns++
	}
	poll.reads++
	poll.Last, poll.instructions, poll.others = c.now, c.counters.Instructions, 0
	if poll.turns == 0 || poll.turns%hopelessTurns != 0 {
		return
	}
	limit := uint64(hopelessTurns)
	switch {
	case device == c.config.Inert:
		if c.interruptible(c.nvic.Masks) {
			limit = unlikelyTurns
		}
	case c.clock.Next() != clock.Never || addr-systick.Base < systick.Size:
		limit = patientTurns
	}
	if poll.turns >= limit {
		poll.turns = 0
		c.endStuck(Polling)
	}
}
