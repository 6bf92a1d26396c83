package bus

import (
	"fmt"
	"math"
	"slices"
)

// Region is a run of addresses with one thing behind it: a memory, a device,
// or, if both are nil, nothing.
type Region struct {
	First, Last uint32
	Base        uint32 // the address of offset zero
	Memory      *Memory
	Device      Device
}

// Map divides the whole address space into regions.
type Map struct {
	regions []*Region
	// byMegabyte indexes the first region that reaches into each megabyte.
	byMegabyte [4096]uint16
}

// NewMap lays regions over an empty space; a later one hides an earlier one.
func NewMap(regions []Region) *Map {
	mem := &Map{regions: []*Region{{Last: math.MaxUint32}}}
	for _, r := range regions {
		kept := []*Region{&r}
		for _, old := range mem.regions {
			if old.First < r.First {
				below := *old
				below.Last = min(old.Last, r.First-1)
				kept = append(kept, &below)
			}
			if old.Last > r.Last {
				above := *old
				above.First = max(old.First, r.Last+1)
				kept = append(kept, &above)
			}
		}
		mem.regions = kept
	}
	slices.SortFunc(mem.regions, func(a, b *Region) int { return int(a.First) - int(b.First) })
	i := 0
	for mb := range mem.byMegabyte {
		for mem.regions[i].Last < uint32(mb)<<20 {
			i++
		}
		mem.byMegabyte[mb] = uint16(i)
	}
	return mem
}

// Regions lists every region in order of address.
func (m *Map) Regions() []*Region { return m.regions }

// Find returns the region that holds addr.
func (m *Map) Find(addr uint32) *Region {
	i := m.byMegabyte[addr>>20]
	for m.regions[i].Last < addr {
		i++
	}
	return m.regions[i]
}

// Word returns the word of memory at addr. Devices do not count.
func (m *Map) Word(addr uint32) (uint32, bool) {
	r := m.Find(addr)
	if r.Memory == nil || r.Last-addr < 3 {
		if mirror, ok := r.Device.(Mirror); ok {
			v, err := mirror.Read(addr&^3-r.Base, 4)
			return v, err == nil
		}
		return 0, false
	}
	return r.Memory.Load(addr-r.Base, 4), true
}

// privateBase is where the addresses start that only the core can reach.
const privateBase = 0xE0000000

// Load reads size bytes, aligned, as a DMA controller does.
func (m *Map) Load(addr uint32, size int) (uint32, error) {
	addr &^= uint32(size - 1)
	switch r := m.Find(addr); {
	case r.Memory != nil:
		return r.Memory.Load(addr-r.Base, size), nil
	case r.Device != nil && addr < privateBase:
		return r.Device.Read(addr-r.Base, size)
	}
	return 0, ErrNoAnswer
}

// Store writes size bytes, aligned, as a DMA controller does.
func (m *Map) Store(addr uint32, size int, v uint32) error {
	addr, v = addr&^uint32(size-1), v&(1<<(8*size)-1)
	switch r := m.Find(addr); {
	case r.Device != nil && addr < privateBase:
		return r.Device.Write(addr-r.Base, size, v)
	case r.Memory != nil && r.Memory.Writable:
		r.Memory.Store(addr-r.Base, size, v)
		return nil
	case r.Memory != nil && r.Memory.Program != nil && r.Memory.Program(addr-r.Base, size, v):
		return nil
	}
	return ErrNoAnswer
}

// Peek fills p from addr, with no effect on any device.
func (m *Map) Peek(addr uint32, p []byte) error {
	return m.each(addr, p, func(r *Region, off uint32, part []byte) error {
		if r.Memory != nil {
			copy(part, r.Memory.Data[off:])
			return nil
		}
		v, err := peek(r.Device, off, len(part))
		for i := range part {
			part[i] = byte(v >> (8 * i))
		}
		return err
	})
}

// Poke writes p at addr as a debugger would: flash takes it too.
func (m *Map) Poke(addr uint32, p []byte) error {
	return m.each(addr, p, func(r *Region, off uint32, part []byte) error {
		if r.Memory != nil {
			r.Memory.Copy(off, part)
			return nil
		}
		var v uint32
		for i, b := range part {
			v |= uint32(b) << (8 * i)
		}
		return r.Device.Write(off, len(part), v)
	})
}

// each cuts buf into runs of memory and single aligned device accesses.
func (m *Map) each(addr uint32, buf []byte, visit func(r *Region, off uint32, part []byte) error) error {
	for len(buf) > 0 {
		r := m.Find(addr)
		n := min(len(buf), int(r.Last-addr)+1)
		err := ErrNoAnswer
		if r.Device != nil {
			size := 4
			for size > n || addr%uint32(size) != 0 {
				size /= 2
			}
			n = size
		}
		if r.Memory != nil || r.Device != nil {
			err = visit(r, addr-r.Base, buf[:n])
		}
		if err != nil {
			return fmt.Errorf("0x%08x: %w", addr, err)
		}
		addr, buf = addr+uint32(n), buf[n:]
	}
	return nil
}

func peek(d Device, off uint32, size int) (uint32, error) {
	if p, ok := d.(Peeker); ok {
		return p.Peek(off, size)
	}
	return d.Read(off, size)
}
