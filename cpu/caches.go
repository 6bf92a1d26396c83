package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// This file joins the timing model to the tags of the chip's caches.

// shapeFlashCaches sets up the caches of the one memory that may have an accelerator.
func (c *CPU) shapeFlashCaches() {
	for _, region := range c.mem.Regions() {
		if flash := region.Memory; flash != nil && flash.Accelerator != (bus.Accelerator{}) {
			c.engine.SetCache(timing.FlashCode, flash.Accelerator.Code)
			c.engine.SetCache(timing.FlashData, flash.Accelerator.Data)
			c.engine.SetCache(timing.FlashBuffer, bus.Cache{Lines: 1, Ways: 1, Line: max(min(int(flash.Line), flash.Accelerator.Code.Line), 4)})
			c.engine.SetCache(timing.FlashLine, bus.Cache{Lines: 1, Ways: 1, Line: max(int(flash.Line), 4)})
		}
	}
}

// SetPaths tells the core which flash caches are on, and how fast the peripheral buses run.
func (c *CPU) SetPaths(paths bus.Paths) {
	if old := c.mem.Paths; old.CodeCache != paths.CodeCache || old.DataCache != paths.DataCache {
		c.code.Invalidate()
	}
	c.mem.Paths = paths
}

// EmptyFlashCaches invalidates the flash's instruction cache, its data cache, or both.
func (c *CPU) EmptyFlashCaches(code, data bool) {
	if code {
		c.engine.EmptyCache(timing.FlashCode)
	}
	if data {
		c.engine.EmptyCache(timing.FlashData)
	}
}

func (c *CPU) emptyCaches() {
	for id := range timing.Caches {
		c.engine.EmptyCache(id)
	}
}

// stepTags makes the look-ups of a stepped instruction or of an exception.
type stepTags struct {
	engine *unicorn.Engine
	addr   uint32 // of the data access, or of the vector
	trial  bool
	log    *[]cacheUse // if not nil, gets each look-up
}

// cacheUse is a look-up that has been made.
type cacheUse struct {
	cache           timing.Cache
	addr            uint32
	fill, drop, hit bool
}

func (u cacheUse) make(engine *unicorn.Engine) (hit bool) {
	if u.drop {
		return engine.DropLine(u.cache, u.addr)
	}
	return engine.UseCache(u.cache, u.addr, u.fill)
}

func (t *stepTags) Hit(query timing.Query) bool {
	addr := query.Addr
	if query.Relative {
		addr += t.addr
	}
	if t.trial {
		return t.engine.CacheHolds(query.Cache, addr)
	}
	use := cacheUse{cache: query.Cache, addr: addr, fill: !query.NoFill && !query.Drop, drop: query.Drop}
	use.hit = use.make(t.engine)
	if t.log != nil {
		*t.log = append(*t.log, use)
	}
	return use.hit
}

// tags returns the caches as an access at addr uses them.
func (c *CPU) tags(addr uint32) codecache.Tags {
	c.stepTags = stepTags{engine: c.engine, addr: addr, log: c.loops.log}
	return &c.stepTags
}

// trialTags is tags for a cost that is only foreseen: it leaves the caches as they are.
func (c *CPU) trialTags(addr uint32) codecache.Tags {
	c.stepTags = stepTags{engine: c.engine, addr: addr, trial: true}
	return &c.stepTags
}
