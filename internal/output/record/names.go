package record

import (
	"fmt"

	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// Names turns a record's numbers into text. The zero value knows no symbols.
// What it returns may come from the firmware, and is not escaped.
type Names struct {
	// Symbol returns "name" or "name+0x1c" for an address, or "".
	Symbol      func(addr uint32) string
	Disassemble func(addr, bits uint32, size uint8) string

	places   map[uint32]string
	listings map[[2]uint32]string
}

// maxCached keeps the caches from growing with a run through wild addresses.
const maxCached = 1 << 16

func cached[K comparable](cache *map[K]string, key K, find func() string) string {
	text, ok := (*cache)[key]
	if !ok {
		if *cache == nil || len(*cache) == maxCached {
			*cache = map[K]string{}
		}
		text = find()
		(*cache)[key] = text
	}
	return text
}

// Place returns the symbol at an address, or the address if there is none.
func (n *Names) Place(addr uint32) string {
	return cached(&n.places, addr, func() string {
		if n.Symbol != nil {
			if name := n.Symbol(addr); name != "" {
				return name
			}
		}
		return fmt.Sprintf("0x%08x", addr)
	})
}

// Listing returns an instruction in assembly language.
func (n *Names) Listing(s *trace.Step) string {
	return cached(&n.listings, [2]uint32{s.Addr, s.Bits}, func() string { return n.Disassemble(s.Addr, s.Bits, s.Size) })
}

// Variable names what a Watch record is about: the variable if the whole
// address is known, or else the comparator.
func (n *Names) Variable(p *debug.Packet) string {
	if p.Requested {
		return n.Place(p.Addr)
	}
	return fmt.Sprintf("comparator%d", p.Num)
}

// Wrapped lists the counters of a Wrap record.
func Wrapped(p *debug.Packet) []string {
	var names []string
	for i, name := range debug.CounterNames {
		if p.Value>>i&1 != 0 {
			names = append(names, name)
		}
	}
	return names
}
