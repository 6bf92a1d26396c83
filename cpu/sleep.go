package cpu

import (
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// sleep is what the core is waiting for (B1.5.18, B1.5.19).
type sleep uint8

const (
	awake sleep = iota
	forInterrupt
	forEvent
	onExit // as forInterrupt, with the last handler's frame still on the stack
)

func (c *CPU) fallAsleep(how sleep) {
	c.sleep = how
	if c.wakeTime() <= c.now && how != onExit {
		c.wake(c.now, false)
		return
	}
	c.events.Emit(trace.Event{Kind: trace.Sleep, Cycle: c.now, PC: c.regs[pc]})
	c.events.Deliver()
}

// wakeMasks returns the masks that can keep the core asleep: WFI wakes in spite of PRIMASK.
func (c *CPU) wakeMasks() nvic.Masks {
	m := c.nvic.Masks
	m.PRIMASK = m.PRIMASK && c.sleep == forEvent
	return m
}

// wakeTime returns when what has happened so far wakes the core, or clock.Never.
func (c *CPU) wakeTime() uint64 {
	if c.sleep == forEvent && c.nvic.Event {
		return c.now
	}
	_, at := c.nvic.Next(c.now, c.wakeMasks())
	return at
}

// sleepUntil jumps to the next thing that can happen.
func (c *CPU) sleepUntil(until uint64) {
	at := c.wakeTime()
	if at <= c.now {
		c.wake(c.now+uint64(c.delays.Wake), true)
		return
	}
	anyPendWakes := c.sleep == forEvent && c.nvic.SCR&nvic.SevOnPend != 0 && c.clock.Next() != clock.Never
	forever := at == clock.Never && !anyPendWakes && !c.interruptible(c.wakeMasks())
	if forever && (!c.hang.reported || until == clock.Never) {
		c.endAsleep()
		return
	}
	to := min(at, c.clock.Next(), until)
	c.counters.Sleep += to - c.now
	c.now = to
}

func (c *CPU) wake(at uint64, slept bool) {
	how := c.sleep
	c.counters.Sleep += at - c.now
	c.now, c.sleep, c.hang.reported = at, awake, false
	if how == forEvent {
		c.nvic.Event = false
	}
	if slept {
		c.catchUp()
		c.events.Emit(trace.Event{Kind: trace.Wake, Cycle: c.now, PC: c.regs[pc]})
	}
	if how == onExit {
		c.resume(c.excReturn)
	}
}
