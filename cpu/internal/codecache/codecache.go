// Package codecache remembers decoded instructions and the timing model's
// answers about them. Stepping and replay both take every cost from here.
package codecache

import (
	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/observe"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// maxInsts bounds the cache, so that memory does not grow with a run.
const maxInsts = 1 << 18

const recentInsts = 1 << 13

// Cache holds what has been derived from the code in one address space.
type Cache struct {
	// Model is for the questions that are too rare to cache.
	Model *timing.Model

	set    thumb.Set
	mem    *arch.AddressSpace
	probes *observe.Probes

	insts  map[uint32]*Inst
	recent [recentInsts]*Inst
	marked []*byte // the entries of Memory.Code that we set

	pipelineIDs map[timing.State]Pipeline
	pipelines   []timing.State
	transitions [256]transitionCost
	inquiry     inquiry

	stale    bool
	rewrites int
}

// Inst is a decoded instruction, its marks, and the costs that it has had lately.
type Inst struct {
	thumb.Inst
	Marks  observe.MarksAt
	costs  []*Cost
	oldest uint8
}

// New returns an empty cache.
func New(core timing.Core, options timing.Options, mem *arch.AddressSpace, probes *observe.Probes) *Cache {
	cache := &Cache{set: core.Set, mem: mem, probes: probes, insts: map[uint32]*Inst{}, pipelineIDs: map[timing.State]Pipeline{}}
	for _, r := range mem.Regions() {
		if r.Memory != nil {
			r.Memory.CodeChanged = cache.Rewritten
		}
	}
	cache.Model = timing.New(core, modelEnv{cache}, options)
	cache.intern(timing.State{})
	return cache
}

// modelEnv implements timing.Env.
type modelEnv struct{ cache *Cache }

func (e modelEnv) Inst(addr uint32) *thumb.Inst {
	if in := e.cache.Decode(addr); in != nil {
		return &in.Inst
	}
	return nil
}

func (e modelEnv) Memory(addr uint32) timing.Memory { return e.cache.mem.Timing(addr) }

func (e modelEnv) Hit(query timing.Query) bool { return e.cache.inquiry.answer(query) }
func (e modelEnv) Retry()                      { e.cache.inquiry.retry() }

// ReadConstant reads memory such that a later change to it makes the cache Stale.
func (c *Cache) ReadConstant(addr, size uint32) (uint32, bool) {
	region := c.mem.Find(addr)
	if region.Memory == nil || addr%size != 0 {
		return 0, false
	}
	off := addr - region.Base
	if mark := &region.Memory.Code[off/4]; *mark == 0 {
		*mark = bus.IsCode
		c.marked = append(c.marked, mark)
	}
	return region.Memory.Load(off, int(size)), true
}

// Decode returns the instruction at addr, or nil if it is not in memory.
func (c *Cache) Decode(addr uint32) *Inst {
	if in := c.recent[addr/2%recentInsts]; in != nil && in.Addr == addr {
		return in
	}
	return c.decode(addr)
}

func (c *Cache) decode(addr uint32) *Inst {
	in := c.insts[addr]
	if in == nil {
		first, ok := c.ReadConstant(addr, 2)
		var second uint32
		if ok && thumb.Wide(uint16(first)) {
			second, ok = c.ReadConstant(addr+2, 2)
		}
		if !ok {
			return nil
		}
		in = &Inst{Inst: thumb.Decode(c.set, addr, uint16(first), uint16(second)), Marks: c.probes.MarksAt(addr)}
		c.insts[addr] = in
		c.stale = c.stale || len(c.insts) >= maxInsts
	}
	c.recent[addr/2%recentInsts] = in
	return in
}

// Invalidate says that something has changed that the cache was built on, such
// as a wait state or a probe. It goes on answering until it is cleared.
func (c *Cache) Invalidate() { c.stale = true }

// Rewritten is Invalidate for a change to the code itself.
func (c *Cache) Rewritten() {
	if !c.stale {
		c.rewrites++
	}
	c.stale = true
}

// Rewrites counts how often firmware has changed what the cache had read.
func (c *Cache) Rewrites() int { return c.rewrites }

// Stale reports whether the cache, and all that was built on it, must be cleared.
func (c *Cache) Stale() bool { return c.stale }

// Clear drops every instruction and cost. A Pipeline stays valid.
func (c *Cache) Clear() {
	for _, mark := range c.marked {
		*mark = 0
	}
	c.insts, c.marked, c.stale = map[uint32]*Inst{}, c.marked[:0], false
	clear(c.recent[:])
	clear(c.transitions[:])
}
