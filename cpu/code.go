package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// maxCached bounds each cache, so that memory does not grow with a run.
const maxCached = 1 << 17

// code holds the instructions decoded so far.
type code struct {
	all    map[uint32]*instruction
	recent [1024]*instruction
	marked []*byte // the entries of Memory.Code that we set
	// rewrites counts how often firmware has changed what we had looked at.
	rewrites int
	// handlerExits counts the exception returns that each instruction has made in the engine.
	handlerExits map[uint32]int
}

// instruction is a decoded instruction and the costs that it has had lately.
type instruction struct {
	thumb.Inst
	marks  marksAt
	entry  *node // the one last used here
	costs  []*cost
	oldest uint8
}

// cost is one answer of the timing model.
type cost struct {
	pipe, next uint32
	outcome    timing.Outcome
	access     int32
	step       trace.Step
}

// host gives the engine and the timing model their view of the core.
type host CPU

// Inst implements timing.Env.
func (h *host) Inst(addr uint32) *thumb.Inst {
	if in := (*CPU)(h).decode(addr); in != nil {
		return &in.Inst
	}
	return nil
}

// Memory implements timing.Env.
func (h *host) Memory(addr uint32) timing.Memory { return (*CPU)(h).timingAt(addr) }

// constant reads memory that a cache will depend on.
func (c *CPU) constant(addr, size uint32) (uint32, bool) {
	r := c.mem.Find(addr)
	if r.Memory == nil || addr%size != 0 {
		return 0, false
	}
	off := addr - r.Base
	if mark := &r.Memory.Code[off/4]; *mark == 0 {
		*mark = bus.IsCode
		c.code.marked = append(c.code.marked, mark)
	}
	return r.Memory.Load(off, int(size)), true
}

// decode returns the instruction at addr, or nil if it is not in memory.
func (c *CPU) decode(addr uint32) *instruction {
	slot := &c.code.recent[addr/2%uint32(len(c.code.recent))]
	if in := *slot; in != nil && in.Addr == addr {
		return in
	}
	in := c.code.all[addr]
	if in == nil {
		first, ok := c.constant(addr, 2)
		var second uint32
		if ok && thumb.Wide(uint16(first)) {
			second, ok = c.constant(addr+2, 2)
		}
		if !ok {
			return nil
		}
		in = &instruction{Inst: thumb.Decode(c.config.Core.Set, addr, uint16(first), uint16(second)), marks: c.marksAt[addr]}
		c.code.all[addr] = in
	}
	*slot = in
	return in
}

func (c *CPU) executable(addr uint32, size uint8, privileged bool) bool {
	if addr < 0x3FFFFFFC && c.protectionID() == 0 {
		return true
	}
	return c.allowed(addr, mpu.Execute, privileged) && c.allowed(addr+uint32(size)-2, mpu.Execute, privileged)
}

// cost asks the timing model, unless it has lately answered the same question.
func (c *CPU) cost(in *instruction, pipe uint32, o timing.Outcome) *cost {
	const remembered = 8
	for _, k := range in.costs {
		if k.pipe == pipe && k.outcome == o {
			return k
		}
	}
	k := &cost{pipe: pipe, outcome: o}
	var why *[]trace.Reason
	if c.instructionTracers > 0 {
		why = &k.step.Why
	}
	next, t := c.model.Step(c.pipes.values[pipe], &in.Inst, o, why)
	k.next, k.access = c.pipes.id(next), t.Access
	k.step = trace.Step{
		Addr: in.Addr, Bits: in.Bits, Size: in.Size, Flow: flowOf(&in.Inst, o.Taken), Skipped: o.Skipped,
		Cycles: t.Cycles, CPI: t.CPI, LSU: t.LSU, Fold: t.Fold, Why: k.step.Why,
	}
	if len(in.costs) < remembered {
		in.costs = append(in.costs, k)
	} else {
		in.costs[in.oldest%remembered] = k
		in.oldest++
	}
	return k
}

func flowOf(in *thumb.Inst, taken bool) trace.Flow {
	switch {
	case !taken:
		return trace.Straight
	case in.Op == thumb.BranchLink || in.Op == thumb.BranchLinkReg:
		return trace.Called
	case in.Op == thumb.BranchReg || in.Op == thumb.MovePC, in.Count > 0 && in.Rn == sp:
		return trace.Returned
	}
	return trace.Jumped
}

// refresh drops the caches if what they were built on has changed.
func (c *CPU) refresh() {
	for _, m := range c.memories {
		if m.CodeChanged {
			m.CodeChanged, c.stale = false, true
			c.code.rewrites++
		}
	}
	if unbuffered := c.nvic.ACTLR&nvic.NoWriteBuffer != 0; unbuffered != c.unbuffered {
		c.unbuffered, c.stale = unbuffered, true
	}
	if !c.stale && len(c.code.all) < 2*maxCached && len(c.graph.protections.values) < maxCached/8 && !c.engine.Worn() {
		return
	}
	c.clearCaches()
	if err := c.engine.Forget(); err != nil {
		c.End(Stop{Reason: Failed, Err: err})
	}
}

func (c *CPU) clearCaches() {
	for _, mark := range c.code.marked {
		*mark = 0
	}
	c.code = code{all: map[uint32]*instruction{}, marked: c.code.marked[:0], rewrites: c.code.rewrites, handlerExits: c.code.handlerExits}
	clear(c.crossings[:])
	c.clearGraph()
	c.monitor, c.stale = c.monitor.unshared(), false
}
