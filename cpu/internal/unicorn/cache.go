package unicorn

// #include "engine.h"
import "C"

import (
	"math/bits"
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// SetCache gives a cache its shape. It must be called before the first look-up.
func (e *Engine) SetCache(id timing.Cache, shape bus.Cache) {
	if shape.Lines == 0 {
		return
	}
	cache := &e.shared.caches[id]
	cache.lines, cache.ways, cache.random = C.uint32_t(shape.Lines), C.uint32_t(shape.Ways), C.bool(shape.Random)
	cache.set_mask, cache.line_shift = C.uint32_t(shape.Lines/shape.Ways-1), C.uint32_t(bits.TrailingZeros(uint(shape.Line)))
}

// UseCache reports whether a cache holds addr, and makes that line the most
// recently used. After a miss it does so only if told to fill.
func (e *Engine) UseCache(id timing.Cache, addr uint32, fill bool) bool {
	way := e.wayOf(id, addr)
	if way != nil {
		e.shared.uses++
		way.used = e.shared.uses
	} else if fill {
		C.engine_cache_fill(e.shared, C.uint32_t(id), C.uint32_t(addr))
	}
	return way != nil
}

// wayOf is cache.c's find, here because a call of C costs more than the search.
func (e *Engine) wayOf(id timing.Cache, addr uint32) *C.struct_way {
	cache := &e.shared.caches[id]
	line := C.uint32_t(addr) >> cache.line_shift
	set := cache.way[(line&cache.set_mask)*cache.ways:][:cache.ways]
	for i := range set {
		if set[i].tag == C.uint64_t(line<<cache.line_shift|C.TAG_VALID) {
			return &set[i]
		}
	}
	return nil
}

// CacheHolds reports whether a cache holds addr, and changes nothing.
func (e *Engine) CacheHolds(id timing.Cache, addr uint32) bool { return e.wayOf(id, addr) != nil }

// DropLine takes the line that holds addr out of a cache, and reports whether there was one.
func (e *Engine) DropLine(id timing.Cache, addr uint32) bool {
	return bool(C.engine_cache_drop(e.shared, C.uint32_t(id), C.uint32_t(addr)))
}

// DropWay takes a line out of a cache by its place: its set times the ways, plus its way.
func (e *Engine) DropWay(id timing.Cache, place int) { e.ways(id)[place] = C.struct_way{} }

// EmptyCache takes every line out of a cache.
func (e *Engine) EmptyCache(id timing.Cache) { clear(e.ways(id)) }

func (e *Engine) ways(id timing.Cache) []C.struct_way {
	cache := &e.shared.caches[id]
	return cache.way[:cache.lines]
}

// SaveCaches returns a function that puts every cache back as it is now.
func (e *Engine) SaveCaches() (restore func()) {
	var ways [timing.Caches][]C.struct_way
	var seeds [timing.Caches]C.uint32_t
	for id := range timing.Caches {
		ways[id], seeds[id] = slices.Clone(e.ways(id)), e.shared.caches[id].seed
	}
	return func() {
		for id := range timing.Caches {
			copy(e.ways(id), ways[id])
			e.shared.caches[id].seed = seeds[id]
			e.shared.caches[id].fills.tag++
		}
	}
}

// Lookup is a question that the code behind an edge put to a cache, and the
// answer that leads to that edge.
type Lookup struct {
	Cache timing.Cache
	// The address is Offset, plus what was captured in Slot unless that is NoSlot.
	Offset          uint32
	Slot            uint8
	Fill, Drop, Hit bool
}

// NoSlot is the Slot of a Lookup whose address is a constant.
const NoSlot = C.NO_SLOT

// Capture keeps R[Base] + R[Index]<<Shift + Offset, the address of an access in
// the code ahead of an edge, for that code's look-ups.
type Capture struct {
	Offset                   uint32
	Slot, Base, Index, Shift uint8
}

// Captured returns what the edge into the current node kept in a slot.
func (e *Engine) Captured(slot uint8) uint32 { return uint32(e.shared.captured[slot]) }

// Answered returns, within Host.Link, the answers that the caches have already
// given for the code behind. Those look-ups must not be made again.
func (e *Engine) Answered() (hits []bool) {
	hit := bool(e.shared.fork_hit)
	for at := e.shared.fork; at != nil; at = at.parent {
		hits = append(hits, hit)
		hit = at.parent != nil && at.parent.next[1] == at
	}
	slices.Reverse(hits)
	return hits
}

// addLookups makes a series of answers lead from the root of a tree to an edge.
func (e *Engine) addLookups(root, edge *C.struct_edge, lookups []Lookup) {
	var parent *C.struct_lookup
	link := &root.lookups
	for i, lookup := range lookups {
		if *link == nil {
			*link = e.newLookup(lookup, parent)
		}
		parent = *link
		if link = &parent.next[flag(lookup.Hit)]; i == len(lookups)-1 {
			parent.edge[flag(lookup.Hit)] = edge
		}
	}
}

func (e *Engine) newLookup(lookup Lookup, parent *C.struct_lookup) *C.struct_lookup {
	made, cache := (*C.struct_lookup)(e.arena.alloc(C.sizeof_struct_lookup)), &e.shared.caches[lookup.Cache]
	made.parent, made.cache, made.hint = parent, C.uint8_t(lookup.Cache), &cache.way[0]
	made.offset, made.mask = C.uint32_t(lookup.Offset), ^C.uint32_t(0)<<cache.line_shift
	made.slot, made.fill = C.uint8_t(lookup.Slot), C.bool(lookup.Fill)
	if lookup.Slot == NoSlot && !lookup.Fill {
		first := (made.offset >> cache.line_shift & cache.set_mask) * cache.ways
		made.set, made.set_end = &cache.way[first], &cache.way[first+cache.ways]
	}
	if made.drop = C.bool(lookup.Drop); made.drop {
		made.hint = &e.shared.no_way
	}
	return made
}
