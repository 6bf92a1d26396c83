// Package stub models the registers that a board file describes: just enough
// of a peripheral to get start-up code past it.
package stub

import (
	"io"
	"maps"
	"slices"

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
	// ConsoleByte, if not 0, is the only byte of the word whose writes are printed.
	ConsoleByte uint32
	Follow      []Follow
	// Sequence gives its values to one read after another, in the bits in which they differ.
	Sequence []uint32
}

// Follow makes a field read as a copy of another.
type Follow struct {
	Bit, From, Width int    // the lowest bit of the copy and of the original
	Addr             uint32 // the register that holds the original
	Invert           bool
}

// AddFollow makes a field follow, whatever was said of its bits before.
func (r *Register) AddFollow(f Follow) {
	r.Follow, r.Set, r.Clear = append(slices.Clip(r.Follow), f), r.Set&^f.Mask(), r.Clear&^f.Mask()
}

// SetSequence gives the register a sequence, whatever was said of its bits before.
func (r *Register) SetSequence(values []uint32) {
	r.Sequence = values
	r.Set, r.Clear = r.Set&^r.SequenceMask(), r.Clear&^r.SequenceMask()
}

// SequenceMask has the bits that change from read to read.
func (r *Register) SequenceMask() (mask uint32) {
	for _, v := range r.Sequence {
		mask |= v ^ r.Sequence[0]
	}
	return mask
}

// Add lays the answers of a later description over the register.
func (r *Register) Add(later Register) {
	r.Set, r.Clear = r.Set&^later.Clear|later.Set, r.Clear&^later.Set|later.Clear
	for _, f := range later.Follow {
		r.AddFollow(f)
	}
	if later.Sequence != nil {
		r.SetSequence(later.Sequence)
	}
	if later.Console {
		r.Console, r.ConsoleByte = true, later.ConsoleByte
	}
}

// Mask has the bits of the copy.
func (f Follow) Mask() uint32 { return (1<<f.Width - 1) << f.Bit }

// Apply returns word with the field taken from original.
func (f Follow) Apply(word, original uint32) uint32 {
	if f.Invert {
		original = ^original
	}
	return devices.Merge(word, original>>f.From<<f.Bit, f.Mask())
}

// Bank is the stub registers of one machine.
type Bank struct {
	// Accessed, if set, is told of each access that no modelled device gets.
	Accessed func(addr uint32, write bool)

	console   io.Writer
	elsewhere func(addr uint32) uint32
	registers map[uint32]*Register
	forced    []forcing
	written   map[uint32]uint32
	reads     map[uint32]int // of each register; a reset keeps the keys
	texts     map[uint32]text
}

// NewBank returns a bank in its reset state. elsewhere peeks at a word of a
// modelled device or of unknown storage, for a Follow whose original is there.
func NewBank(registers []Register, console io.Writer, elsewhere func(addr uint32) uint32) *Bank {
	b := &Bank{
		console: console, elsewhere: elsewhere, registers: map[uint32]*Register{},
		written: map[uint32]uint32{}, reads: map[uint32]int{}, texts: map[uint32]text{},
	}
	for _, r := range registers {
		b.Put(r)
	}
	return b
}

// Put adds a register, or replaces one. No snapshot undoes it.
func (b *Bank) Put(r Register) { b.registers[r.Addr] = &r }

// Force makes some bits of one word read as they are in value, until Release.
func (b *Bank) Force(addr, mask, value uint32) {
	b.forced = append(b.forced, forcing{addr, mask, value})
}

// Release undoes every Force.
func (b *Bank) Release() { b.forced = b.forced[:0] }

type forcing struct{ addr, mask, value uint32 }

// WasRead reports whether the firmware has read a register of the bank.
func (b *Bank) WasRead(addr uint32) bool {
	_, ok := b.reads[addr]
	return ok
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

// Held returns a word as it was written, before any stub changes its bits.
func (b *Bank) Held(addr uint32) uint32 {
	if v, ok := b.written[addr]; ok {
		return v
	}
	if r := b.registers[addr]; r != nil {
		return r.Value | b.elsewhere(addr)
	}
	return b.elsewhere(addr)
}

func (b *Bank) word(r *Register) uint32 {
	v := r.Value
	if !r.Constant {
		v = b.Held(r.Addr)
	}
	for _, f := range r.Follow {
		v = f.Apply(v, b.Held(f.Addr))
	}
	if r.Sequence != nil {
		v = devices.Merge(v, r.Sequence[b.reads[r.Addr]%len(r.Sequence)], r.SequenceMask())
	}
	return v&^r.Clear | r.Set
}

// force changes what an access at off has read.
func (o *overlay) force(v, off uint32, size int) uint32 {
	for _, f := range o.forced {
		if f.addr == (o.base+off)&^3 {
			v = devices.Merge(v, devices.Extract(f.value, off, size), devices.Extract(f.mask, off, size))
		}
	}
	return v
}

func (o *overlay) Peek(off uint32, size int) (uint32, error) {
	if r := o.registers[(o.base+off)&^3]; r != nil {
		return o.force(devices.Extract(o.word(r), off, size), off, size), nil
	}
	v, err := o.under.(bus.Peeker).Peek(off, size)
	return o.force(v, off, size), err
}

// access returns the stub that an access goes to, or nil.
func (o *overlay) access(off uint32, write bool) *Register {
	if o.Accessed != nil && !o.through {
		o.Accessed(o.base+off, write)
	}
	return o.registers[(o.base+off)&^3]
}

func (o *overlay) Read(off uint32, size int) (uint32, error) {
	r := o.access(off, false)
	if r == nil {
		v, err := o.under.Read(off, size)
		return o.force(v, off, size), err
	}
	v, err := o.Peek(off, size)
	o.reads[r.Addr] = (o.reads[r.Addr] + 1) % max(len(r.Sequence), 1)
	if o.through {
		_, err = o.under.Read(off, size)
	}
	return v, err
}

func (o *overlay) Write(off uint32, size int, v uint32) error {
	r := o.access(off, true)
	switch {
	case r != nil && r.Console && (r.ConsoleByte == 0 || r.ConsoleByte == off%4):
		if _, err := o.console.Write([]byte{byte(v)}); err != nil {
			return err
		}
	case !o.through:
		o.countText(o.base+off, v)
	}
	switch {
	case r == nil || o.through && !r.Constant:
		return o.under.Write(off, size, v)
	case !r.Constant:
		word, mask := devices.Widen(v, off, size)
		o.written[r.Addr] = devices.Merge(o.Held(r.Addr), word, mask)
	}
	return nil
}

func (o *overlay) Reset() {
	clear(o.written)
	for addr := range o.reads {
		o.reads[addr] = 0
	}
	o.under.Reset()
}

// Save saves the whole bank with the overlay at 0, of which a machine has one.
func (o *overlay) Save() (restore func()) {
	under := o.under.Save()
	if o.base != 0 {
		return under
	}
	written, reads, texts := maps.Clone(o.written), maps.Clone(o.reads), maps.Clone(o.texts)
	return func() {
		o.written, o.reads, o.texts = maps.Clone(written), maps.Clone(reads), maps.Clone(texts)
		under()
	}
}
