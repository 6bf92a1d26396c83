package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/replay"
	"github.com/rtosemu/rtosemu/nvic"
)

// This file is all that the core knows of being replayed.

// worthReplaying is the fewest cycles for which starting the engine pays.
const worthReplaying = 8

// mustStep reports whether the next instruction has to be stepped.
func (c *CPU) mustStep(deadline uint64) bool {
	if c.steps > 0 || c.now < c.stepUntil || deadline < c.now+worthReplaying || c.it != 0 || !c.thumb ||
		c.labelled || c.hang.left > 0 || c.config.Stepwise {
		return true
	}
	in := c.code.Decode(c.regs[pc])
	return in == nil || !c.replayer.CanStart(in) || in.Count > 0 && c.mem.Find(c.address(&in.Inst)).Memory == nil
}

// replay has the effect of many steps, none of which passes the deadline.
func (c *CPU) replay(deadline uint64, pending bool) {
	var run replay.Run
	c.readContext(&run.State.Context)
	run.State.Pipeline, run.Now, run.StackLow = c.pipeline, c.now, c.stackLow
	run.Deadline, run.MaskedPending = deadline, pending
	c.replayer.Run(&run)
	if run.Err != nil {
		c.End(Stop{Reason: Failed, Err: run.Err})
	}
	c.now, c.stackLow, c.atBreak = run.Now, run.StackLow, false
	c.pipeline, c.nvic.Masks, c.monitor = run.State.Pipeline, run.State.Masks, run.State.Monitor
	c.thumb, c.it, c.steps = run.Thumb, run.IT, run.Steps
	c.counters.Instructions += run.Counts.Instructions
	c.counters.CPI += run.Counts.CPI
	c.counters.LSU += run.Counts.LSU
	c.counters.Fold += run.Counts.Fold
	c.counters.Flash += run.Counts.Flash
	if run.NearDeadline {
		c.stepUntil = deadline
	}
	c.replayer.EmitEvents()
	if run.Unmasked {
		c.holdAfterUnmask()
	}
	if run.ExcReturn != 0 {
		c.exceptionReturn(run.ReturnFrom, run.ExcReturn)
	}
}

// refreshCaches drops the caches if what they were built on has changed.
func (c *CPU) refreshCaches() {
	if unbuffered := c.nvic.ACTLR&nvic.NoWriteBuffer != 0; unbuffered != c.mem.Unbuffered {
		c.mem.Unbuffered = unbuffered
		c.code.Invalidate()
	}
	if c.mem.AXI {
		c.switchL1()
	}
	if !c.code.Stale() && !c.replayer.Full() {
		return
	}
	c.code.Clear()
	c.monitor = c.monitor.Unshared()
	if err := c.replayer.Clear(); err != nil {
		c.End(Stop{Reason: Failed, Err: err})
	}
}
