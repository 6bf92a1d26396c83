package cpu

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

const (
	// worthReplaying is the fewest cycles for which starting the engine pays.
	worthReplaying = 8
	// slice bounds one replay, so that a cancelled run ends soon.
	slice = 1 << 18
	// oftenReturned is after how many exception returns an instruction is left
	// to Go, which is quicker at them but needs the code translated again.
	oftenReturned = 2000
)

// mustStep reports whether the next instruction is for Go to run.
func (c *CPU) mustStep(deadline uint64) bool {
	if c.steps > 0 || c.now < c.stepUntil || deadline < c.now+worthReplaying || c.it != 0 || !c.thumb ||
		c.labelled || c.hang.left > 0 || c.config.Stepwise || c.r[pc] >= unicorn.Ceiling {
		return true
	}
	in := c.decode(c.r[pc])
	return in == nil || c.goOnly(in) || in.Count > 0 && c.mem.Find(c.address(&in.Inst)).Memory == nil
}

// replay lets the engine run until the deadline, or until Go is needed.
func (c *CPU) replay(deadline uint64, pending bool) {
	run := unicorn.Run{
		From: c.entry().Node, Now: c.now, StackLow: c.stackLow,
		Deadline: deadline, Pause: c.now + slice, MaskedPending: pending,
	}
	c.engine.Run(&run)
	n := c.graph.nodes[c.engine.Current()]
	c.now, c.stackLow, c.atBreak = run.Now, run.StackLow, false
	c.r[sp] &^= 3
	c.arrive(n.situation, &run.Counts)
	if run.CodeChanged {
		c.stale = true
		c.code.rewrites++
	}
	switch run.Reason {
	case unicorn.Left:
		c.left(n, &run)
		return
	case unicorn.Deadline:
		c.stepUntil = deadline
	case unicorn.HandedOver:
		c.steps = n.steps
	}
	c.drain(run.Log)
	if run.Unmasked {
		c.holdAfterUnmask()
	}
}

// arrive takes over the state in which replayed code left the core.
func (c *CPU) arrive(s situation, counts *unicorn.Counts) {
	c.pipe, c.nvic.Masks, c.monitor = s.pipe, s.masks, s.monitor
	c.counters.Instructions += counts.Instructions
	c.counters.CPI += counts.CPI
	c.counters.LSU += counts.LSU
	c.counters.Fold += counts.Fold
}

// exit is a way for a node to leave the engine.
type exit struct {
	to     uint32
	passed uint16
}

// left settles a node whose code went where no hook fires: to an EXC_RETURN
// value, or to something that step will turn into a fault.
func (c *CPU) left(n *node, run *unicorn.Run) {
	next := c.r[pc]
	c.jump(next)
	s := n.exits[exit{next, run.Passed}]
	if s == nil {
		insts := n.insts
		// Unicorn may refuse an instruction that we took for valid.
		if i := slices.IndexFunc(insts, func(p planned) bool { return p.Addr|1 == next }); i >= 0 {
			insts, c.it = insts[:i], insts[i].it
		}
		s = c.settle(n, insts, next, run.Passed)
		if c.graph.edges++; next >= excReturnFrom {
			if n.exits == nil {
				n.exits = map[exit]*settled{}
			}
			n.exits[exit{next, run.Passed}] = s
		}
		c.stale = c.stale || c.graph.edges > maxCached
	}
	c.now += uint64(s.cycles)
	c.arrive(s.after, &s.counts)
	c.drain(run.Log)
	if s.script != nil {
		c.playNow(s.script, c.now)
	}
	c.steps = 1
	if s.branched {
		if last := &n.insts[len(n.insts)-1].Inst; c.returnsFromException(last, next) {
			c.code.handlerExits[last.Addr]++
			c.stale = c.stale || c.code.handlerExits[last.Addr] == oftenReturned
			c.leave(last.Addr, next)
		}
	}
}
