package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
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
	left, steps          int // still to try, and in all; whatever has an effect clears left
	regs                 loopState
	loopTraits
	reported bool
}

// loopTraits is what a loop has been seen to do at some point of its turn.
type loopTraits struct {
	loaded, changedMasks bool
	unmasked             bool // it ran with no mask
	preemptible          bool
	polled               int // 1 + the index of the latest wait that it has added to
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
		if hang.steps = proofSteps; c.waits.current(c.counters.Instructions) {
			hang.steps = 2 * (maxWaitTurn + 1)
		}
		hang.left, hang.regs, hang.loopTraits = hang.steps, regs, loopTraits{}
	} else if regs == hang.regs && !c.labelled {
		if hang.left = 0; !c.interruptCouldEndLoop() {
			c.endLoop()
		}
		return
	}
	_, readyAt := c.nvic.Next(c.now, c.nvic.Masks)
	hang.preemptible = hang.preemptible || readyAt != clock.Never || c.interruptible(regs.masks)
	hang.unmasked = hang.unmasked || regs.masks == nvic.Masks{}
	hang.changedMasks = hang.changedMasks || regs.masks != hang.regs.masks
	if c.interruptCouldEndLoop() {
		hang.left = 0
	} else if hang.left == hang.steps/2 { // the first try may have begun outside the loop
		hang.regs, hang.loopTraits = regs, loopTraits{}
	}
}

// interruptCouldEndLoop reports whether the loop may be waiting for an interrupt. A
// thread may be; a handler only if it reads something, or opens its masks to one.
func (c *CPU) interruptCouldEndLoop() bool {
	loop := &c.hang.loopTraits
	return loop.preemptible && (!c.inHandler() || loop.loaded || loop.changedMasks || loop.polled != 0)
}

// endLoop ends the run in a loop that has been proven endless.
func (c *CPU) endLoop() {
	loop := c.hang.loopTraits
	if loop.polled != 0 {
		c.End(Stop{Reason: Polling, Wait: new(c.waits.recent[loop.polled-1].Wait), Fault: c.activeFault()})
		return
	}
	c.End(Stop{Reason: Spinning, Idle: loop.unmasked && (!c.inHandler() || loop.changedMasks), Fault: c.activeFault()})
}

// activeFault returns the fault whose handler has not returned, if there is one.
func (c *CPU) activeFault() *Fault {
	if c.fault != nil && c.nvic.Active(c.fault.Exception) {
		return c.fault
	}
	return nil
}

func (c *CPU) endAsleep() {
	c.hang.reported = true
	c.End(Stop{Reason: Asleep, Fault: c.activeFault()})
}
