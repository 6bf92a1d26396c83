package timing

// This file has the rules of the caches in front of a flash.

// throughCache returns the wait states of a fetch that would wait for so many
// if there were no cache.
//
// Rule "cache": a hit is free. A line enters when the core has to wait for it,
// so not once it has been prefetched. Evidence: RM0090 3.5.2, and the AES
// routines on the STM32F407. Rule "line fill": the rest of a missed line comes
// at the array's pace (an estimate).
func (f *flash) throughCache(env Env, mem Memory, line uint32, sequential bool, uncached uint8) uint8 {
	size := uint32(mem.CacheLine)
	query := Query{Cache: mem.CodeCache, Addr: line - line%size, NoFill: uncached == 0, Penalty: penalty(mem)}
	if !sequential || line/size != f.line/size {
		f.missed = !env.Hit(query)
	}
	return f.lookUp(env, mem, query, sequential, f.missed && uncached > 0, uncached)
}

// cachedData returns the wait states of a data read through a cache.
//
// Rule "shared buffer": fetches and data take one line buffer from each other.
// Evidence: ldr_literal, ldr_imm and ldm_ldmdb on the CC2650 and CC2652.
func (f *flash) cachedData(env Env, mem Memory, offset uint32) (uint8, rule) {
	query := Query{Cache: FlashBuffer, Addr: offset, Relative: true, Penalty: penalty(mem)}
	if mem.DataCache == FlashLine {
		query.Cache = FlashLine
	}
	var sequential bool
	if mem.SharedBuffer {
		before := Query{Cache: FlashBuffer, Addr: offset - uint32(mem.Line), Relative: true, NoFill: true}
		sequential = f.holdsData && mem.DataCache != FlashLine && offset == 0 && env.Hit(before)
		if env.Hit(query) && f.holdsData {
			return 0, flashData
		}
		sequential, f.line, f.holdsData = sequential || offset > 0 && f.holdsData, 0, true
	}
	if mem.DataCache == FlashLine {
		return f.readArray(waits(mem)), flashData
	}
	if query.Cache = mem.DataCache; env.Hit(query) {
		return f.lookUp(env, mem, query, sequential, false, 0), dataLookup
	}
	return f.readArray(f.lookUp(env, mem, query, sequential, true, waits(mem))), dataMiss
}

// lookUp returns the wait states of a hit, or of a miss for which the array needs so many.
//
// Rule "tag look-ahead": a look-up costs JumpWait, unless it is for the line
// after the last one. Rule "tag write": it also does while a missed line's tag
// is written, two cycles after the line arrives; a look-up just before puts
// that off by a cycle. Evidence: the instruction tests with the CC2650's cache on.
//
// Rule "wide array": a flash that reads more than a cache line at once has the
// rest ready for the next miss. Evidence: CMEmu's model of the CC2652.
func (f *flash) lookUp(env Env, mem Memory, query Query, sequential, missed bool, array uint8) (wait uint8) {
	const tagWrite = 2 // the value of settling in that cycle
	if !sequential || f.settling == tagWrite {
		wait = mem.JumpWait
	}
	if !missed {
		if wait > 0 && f.settling == tagWrite+1 {
			f.settling++
		}
		return wait
	}
	if query.Cache = FlashLine; mem.WideArray && env.Hit(query) {
		array = 0
	}
	wait = min(wait+array+mem.MissWait, maxWait)
	if mem.JumpWait > 0 {
		f.settling = wait + 3 + tagWrite
	}
	return wait
}

// vectorWaits returns the wait states of reading an exception's vector, which
// comes over the instruction bus.
func (m *Model) vectorWaits(frame Frame) uint32 {
	mem := frame.Vectors
	if mem.AXI {
		return m.vectorWaitsAXI(mem)
	}
	if mem.CodeCache == NoCache {
		return uint32(waits(mem))
	}
	if m.env.Hit(Query{Cache: mem.CodeCache, Relative: true}) {
		return uint32(mem.JumpWait)
	}
	return uint32(waits(mem) + mem.MissWait + mem.JumpWait)
}
