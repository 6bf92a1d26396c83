package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/nvic"
)

// shapeM7Caches sets up the Cortex-M7's L1 caches, which choose their victims
// at random (TRM, "L1 caches"), and its branch predictor. They hold only tags:
// memory is always up to date.
func (c *CPU) shapeM7Caches() {
	const lines = nvic.L1CacheSize / nvic.L1Line
	c.engine.SetCache(timing.L1Code, bus.Cache{Lines: lines, Ways: nvic.L1CodeWays, Line: nvic.L1Line, Random: true})
	c.engine.SetCache(timing.L1Data, bus.Cache{Lines: lines, Ways: nvic.L1DataWays, Line: nvic.L1Line, Random: true})
	c.engine.SetCache(timing.Branches, bus.Cache{Lines: timing.KnownBranches, Ways: 4, Line: 2})
	c.engine.SetCache(timing.LastTaken, bus.Cache{Lines: timing.BranchHistories, Ways: 1, Line: 2})
	c.engine.SetCache(timing.BranchTargets, bus.Cache{Lines: timing.IndirectBranches, Ways: 1, Line: 2})
	c.nvic.Maintain = c.maintainL1
	c.mem.AXI = true
}

// maintainL1 obeys a cache maintenance register (ARMv7-M B2.2.7). Cleaning changes no tag.
func (c *CPU) maintainL1(operation, operand uint32) {
	switch operation {
	case nvic.ICIALLU:
		c.engine.EmptyCache(timing.L1Code)
	case nvic.ICIMVAU:
		c.engine.DropLine(timing.L1Code, operand)
	case nvic.DCIMVAC, nvic.DCCIMVAC:
		c.engine.DropLine(timing.L1Data, operand)
	case nvic.DCISW, nvic.DCCISW:
		const sets = nvic.L1CacheSize / nvic.L1Line / nvic.L1DataWays
		set, way := operand/nvic.L1Line%sets, operand>>30
		c.engine.DropWay(timing.L1Data, int(set*nvic.L1DataWays+way))
	}
}

// switchL1 follows CCR's cache enables.
func (c *CPU) switchL1() {
	code, data := c.nvic.CCR&nvic.CodeCacheOn != 0, c.nvic.CCR&nvic.DataCacheOn != 0
	if code != c.mem.L1Code || data != c.mem.L1Data {
		c.mem.L1Code, c.mem.L1Data = code, data
		c.code.Invalidate()
	}
}
