package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// The Cortex-M7 reaches its TCMs with no delay of its own, and all other memory
// over AXI, through the L1 caches if they are on (TRM, "Memory System").

const (
	l1Line = 32
	// axiCycles is the way to a memory and back. It is an estimate, and the same for every chip.
	axiCycles = 6
)

// lineRead is the rule "wanted word first": a miss costs one read, and the rest
// of the line arrives while execution goes on.
func lineRead(mem Memory) uint8 { return axiCycles + waits(mem) }

// fetchAXI charges for a line of code. With the cache off each one is a miss.
func (p *simplePipe) fetchAXI(mem Memory, addr uint32) {
	cached := mem.CodeCache == L1Code
	if cached && p.model.env.Hit(Query{Cache: L1Code, Addr: addr &^ (l1Line - 1), Penalty: lineRead(mem) + 1}) {
		return
	}
	why := uncachedFetch
	if cached {
		why = l1CodeMiss
	}
	if mem.Flash {
		why.counter = fetchStall
	}
	p.chargeTimes(int(lineRead(mem)), why)
}

// accessAXI charges for each line that a load misses. Rule "store buffer": a
// store does not wait, and brings its line into the cache.
func (p *simplePipe) accessAXI(in *thumb.Inst, mem Memory) {
	cached := mem.DataCache == L1Data && !mem.Uncacheable
	why := uncachedData
	if cached {
		why = l1DataMiss
	}
	if mem.Flash {
		why.counter = dataStall
	}
	last := 4 * uint32(in.Count-1)
	for offset := uint32(0); ; offset = min(offset+l1Line, last) {
		hit := offset%l1Line != 0 // with no cache, a burst is as long as a line
		if cached {
			hit = p.model.env.Hit(Query{Cache: L1Data, Addr: offset, Relative: true, Penalty: lineRead(mem) + 1})
		}
		if !hit && !in.Stores() {
			p.chargeTimes(int(lineRead(mem)), why)
		}
		if offset == last {
			return
		}
	}
}

// vectorWaitsAXI is vectorWaits for a table behind AXI.
func (m *Model) vectorWaitsAXI(mem Memory) uint32 {
	if mem.CodeCache == L1Code && m.env.Hit(Query{Cache: L1Code, Relative: true}) {
		return 0
	}
	return uint32(lineRead(mem))
}
