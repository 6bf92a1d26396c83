// Package stub models the registers that a board file describes: just enough
// of a peripheral to get start-up code past it.
package stub

import (
	"io"
	"maps"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Register describes one 32-bit word. With only an address it is plain storage.
type Register struct {
	Name       string
	Addr       uint32
	Value      uint32 // after reset
	Constant   bool   // writes are ignored
	Set, Clear uint32 // bits that always read as 1, and as 0
	Console    bool   // the low byte of a write is printed
	Follow     []Follow
}

// Follow makes a field read as a copy of another.
type Follow struct {
	Bit, From, Width int    // the lowest bit of the copy and of the original
	Addr             uint32 // the register that holds the original
	Invert           bool
}

// AddFollow makes a field follow, whatever was said of its bits before.
func (r *Register) AddFollow(f Follow) {
	r.Follow, r.Set, r.Clear = append(r.Follow, f), r.Set&^f.mask(), r.Clear&^f.mask()
}

func (f Follow) mask() uint32 { return (1<<f.Width - 1) << f.Bit }

// Bank is the stub registers of one machine.
type Bank struct {
	console   io.Writer
	elsewhere func(addr uint32) uint32
	registers map[uint32]Register
	written   map[uint32]uint32
}

// NewBank returns a bank in its reset state. elsewhere peeks at a word of a
// modelled device or of unknown storage, for a Follow whose original is there.
func NewBank(registers []Register, console io.Writer, elsewhere func(addr uint32) uint32) *Bank {
	b := &Bank{console, elsewhere, map[uint32]Register{}, map[uint32]uint32{}}
	for _, r := range registers {
		b.registers[r.Addr] = r
	}
	return b
}

// Force makes the register at addr, which must be in the bank, read as v.
func (b *Bank) Force(addr, v uint32) {
	r := b.registers[addr]
	r.Set, r.Clear = v, ^v
	b.registers[addr] = r
}

// Over returns a device at base that puts the bank's registers in front of
// under. With through, accesses still reach under and the stubs only change the
// bits that are read; without, the stubs have storage of their own.
func (b *Bank) Over(base uint32, under bus.Device, through bool) bus.Device {
	return &overlay{b, base, under, through}
}

type overlay struct {
	*Bank
	base    uint32
	under   bus.Device
	through bool
}

// held returns a word as it was written, before any stub changes its bits.
func (b *Bank) held(addr uint32) uint32 {
	if v, ok := b.written[addr]; ok {
		return v
	}
	return b.registers[addr].Value | b.elsewhere(addr)
}

func (o *overlay) Peek(off uint32, size int) (uint32, error) {
	r, ok := o.registers[(o.base+off)&^3]
	if !ok {
		return o.under.(bus.Peeker).Peek(off, size)
	}
	v := r.Value
	if !r.Constant {
		v = o.held(r.Addr)
	}
	for _, f := range r.Follow {
		original := o.held(f.Addr) >> f.From
		if f.Invert {
			original = ^original
		}
		v = devices.Merge(v, original<<f.Bit, f.mask())
	}
	return devices.Extract(v&^r.Clear|r.Set, off, size), nil
}

func (o *overlay) Read(off uint32, size int) (uint32, error) {
	if _, ok := o.registers[(o.base+off)&^3]; !ok {
		return o.under.Read(off, size)
	}
	v, err := o.Peek(off, size)
	if o.through {
		_, err = o.under.Read(off, size)
	}
	return v, err
}

func (o *overlay) Write(off uint32, size int, v uint32) error {
	r, ok := o.registers[(o.base+off)&^3]
	if r.Console {
		if _, err := o.console.Write([]byte{byte(v)}); err != nil {
			return err
		}
	}
	switch {
	case r.Constant:
	case !ok || o.through:
		return o.under.Write(off, size, v)
	default:
		word, mask := devices.Widen(v, off, size)
		o.written[r.Addr] = devices.Merge(o.held(r.Addr), word, mask)
	}
	return nil
}

func (o *overlay) Reset() {
	clear(o.written)
	o.under.Reset()
}

func (o *overlay) Save() (restore func()) {
	written, under := maps.Clone(o.written), o.under.Save()
	return func() {
		o.written = maps.Clone(written)
		under()
	}
}
