package replay

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

// A segment's cost also depends on which of its look-ups hit in the chip's
// caches. The engine makes them when the segment has run, and each series of
// answers leads to an edge of its own.

// segmentTags makes and records the look-ups of a segment that has run.
type segmentTags struct {
	engine   *unicorn.Engine
	answered []bool // the first look-ups have been made, with these results
	made     []unicorn.Lookup

	// The instruction that is asking, and its index in the segment.
	planned *plannedInst
	index   int
}

func (t *segmentTags) Hit(query timing.Query) bool {
	lookup := unicorn.Lookup{Cache: query.Cache, Offset: query.Addr, Slot: unicorn.NoSlot, Fill: !query.NoFill && !query.Drop, Drop: query.Drop}
	if query.Relative {
		if t.planned.constantAddress() {
			lookup.Offset += t.planned.offset()
		} else {
			lookup.Slot = uint8(t.index)
		}
	}
	if len(t.made) < len(t.answered) {
		lookup.Hit = t.answered[len(t.made)]
	} else {
		lookup.Hit = t.use(lookup)
	}
	t.made = append(t.made, lookup)
	return lookup.Hit
}

func (t *segmentTags) use(lookup unicorn.Lookup) bool {
	if lookup.Drop {
		return t.engine.DropLine(lookup.Cache, t.engine.Captured(lookup.Slot)+lookup.Offset)
	}
	return t.engine.UseCache(lookup.Cache, t.engine.Captured(lookup.Slot)+lookup.Offset, lookup.Fill)
}

// agrees reports whether the caches answer as they did for an earlier way through the segment.
func (t *segmentTags) agrees(earlier []unicorn.Lookup) bool {
	for i, then := range earlier {
		if i == len(t.answered) {
			t.answered = append(t.answered, t.use(then))
		}
		if t.answered[i] != then.Hit {
			return false
		}
	}
	return true
}

// allMisses bounds a segment's time before it has run. Misses need not be the
// slowest case, since they keep a prefetcher going, so it adds up their penalties too.
type allMisses struct{ penalties uint32 }

func (t *allMisses) Hit(query timing.Query) bool {
	t.penalties += uint32(query.Penalty)
	return false
}

func (p *plannedInst) constantAddress() bool {
	return p.rn.reg == thumb.NoReg && p.rm.reg == thumb.NoReg
}

// offset is the part of an access's address that does not depend on the registers at the segment's start.
func (p *plannedInst) offset() uint32 { return p.rn.off + p.rm.off<<p.Shift + p.Imm }

// captures lists the addresses that a segment's look-ups will need.
func captures(segment *node) (all []unicorn.Capture) {
	for i := range segment.insts {
		if p := &segment.insts[i]; segment.assumptions[i].data.DataCache != timing.NoCache && !p.constantAddress() {
			all = append(all, unicorn.Capture{Slot: uint8(i), Base: uint8(p.rn.reg), Index: uint8(p.rm.reg), Shift: p.Shift, Offset: p.offset()})
		}
	}
	return all
}
