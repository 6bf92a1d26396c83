package cpu

import (
	"context"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// Reason says why a run ended.
type Reason uint8

// Nothing undoes Exited, Lockup and Failed; after any other reason the core can run on.
const (
	Exited     Reason = iota + 1
	Limit             // the cycle asked for was reached
	Breakpoint        // the instruction at PC has not run
	Stepped
	Halted    // an observer asked
	Cancelled // the context ended
	Lockup    // a fault that no handler can take
	Asleep    // and nothing can wake it
	Spinning  // in a loop that changes nothing and that no interrupt can end
	Polling   // a device register that cannot change
	Trapped   // at a BKPT that is no semihosting call
	Failed    // the host's error is in Err
)

// Stop describes the end of a run.
type Stop struct {
	Reason Reason
	Code   int // what the firmware passed to exit
	PC     uint32
	Detail string
	// Fault is the fault behind a lockup, or behind the handler that is stuck.
	Fault *Fault
	// Wait is the register behind Polling.
	Wait *Wait
	// Idle says that a loop which is Spinning lets interrupts in, as an idle loop does.
	Idle bool
	Err  error
}

// End stops the run at the next instruction, unless it is stopping already.
func (c *CPU) End(s Stop) {
	if s.Reason == Exited || s.Reason == Lockup || s.Reason == Failed {
		if c.ended == nil || s.Reason == Failed {
			c.ended, c.stop = &s, &s
		}
	} else if c.stop == nil {
		c.stop = &s
	}
}

// Run executes to the first instruction boundary at or after cycle until.
// Where it stops changes no count.
func (c *CPU) Run(ctx context.Context, until uint64) Stop {
	const turnsBetweenChecks = 64
	done := ctx.Done()
	c.begin()
	for turn := 0; c.stop == nil; turn++ {
		c.catchUp()
		switch {
		case c.stop != nil:
		case c.now >= until:
			c.End(Stop{Reason: Limit})
		case done != nil && turn%turnsBetweenChecks == 0 && ctx.Err() != nil:
			c.End(Stop{Reason: Cancelled})
		default:
			c.advance(until)
		}
	}
	return c.finish()
}

// Step runs one instruction or enters one exception. A core that is asleep
// only sleeps on to the next thing that could wake it, since none may.
func (c *CPU) Step() Stop {
	c.begin()
	if c.stop == nil {
		c.catchUp()
		c.steps, c.atBreak = 1, true
		c.advance(clock.Never)
		c.End(Stop{Reason: Stepped})
	}
	return c.finish()
}

// Sleeping reports whether the core is waiting for an interrupt or an event.
func (c *CPU) Sleeping() bool { return c.sleep != awake }

func (c *CPU) begin() {
	if c.engine == nil {
		c.End(Stop{Reason: Failed, Err: errClosed})
	}
	c.stop, c.loops.due = c.ended, nil
	if !c.started && c.stop == nil {
		c.announceReset()
	}
}

func (c *CPU) announceReset() {
	c.started = true
	c.events.Emit(trace.Event{Kind: trace.Reset, Cycle: c.now, PC: c.regs[pc], SP: c.regs[sp]})
	c.events.Deliver()
}

func (c *CPU) finish() Stop {
	c.catchUp()
	c.events.Deliver()
	s := *c.stop
	s.PC = c.regs[pc]
	return s
}

// catchUp brings the devices to the core's time.
func (c *CPU) catchUp() {
	c.clock.AdvanceTo(c.now)
	c.events.Release(c.now)
	if c.syncDue {
		c.syncDue = false
		c.events.Deliver()
	}
}

// advance makes some progress, and none past the boundary at or after until.
func (c *CPU) advance(until uint64) {
	c.refreshCaches()
	if c.nvic.ResetRequested {
		c.config.ResetDevices()
		c.reset()
		c.announceReset()
		return
	}
	if c.sleep != awake {
		c.sleepUntil(until)
		return
	}
	deadline := min(until, c.clock.Next())
	if c.nvic.AnyPending() {
		n, readyAt := c.nvic.Next(c.now, c.nvic.Masks)
		if n != 0 && c.now >= c.holdUntil {
			c.exceptionEntry(n)
			return
		}
		deadline = min(deadline, max(readyAt, c.holdUntil))
	}
	if c.probes.BreaksAt(c.regs[pc]) && !c.atBreak {
		c.atBreak = true
		c.End(Stop{Reason: Breakpoint})
		return
	}
	if c.now >= c.hang.checkpoint || c.hang.left > 0 {
		if c.checkHang(); c.stop != nil {
			return
		}
	}
	deadline = min(deadline, c.hang.checkpoint)
	switch {
	case c.loops.due != nil && c.hang.left == 0:
		c.runLoop(deadline)
	case c.mustStep(deadline):
		c.steps = max(c.steps-1, 0)
		c.step()
	default:
		c.replayOrCue(deadline)
	}
}

// awaitsUnmask reports whether an exception is pending that would be taken with
// no masks. One that the running handler holds off, such as its own, would not.
func (c *CPU) awaitsUnmask() bool {
	if !c.nvic.AnyPending() {
		return false
	}
	_, readyAt := c.nvic.Next(c.now, nvic.Masks{})
	return readyAt != clock.Never
}

// readyBefore returns the cycle before end, if there is one, at which an
// exception could be taken. It may fire timers ahead of the core's time.
func (c *CPU) readyBefore(end uint64) (uint64, bool) {
	for c.holdUntil < end {
		if c.nvic.AnyPending() {
			if n, at := c.nvic.Next(end-1, c.nvic.Masks); n != 0 {
				return max(at, c.now, c.holdUntil), true
			}
		}
		if c.clock.Next() >= end {
			break
		}
		c.clock.AdvanceTo(c.clock.Next())
	}
	return 0, false
}
