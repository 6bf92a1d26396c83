// Package mpu models the memory protection unit (ARMv7-M B3.5, PMSAv7, and
// in v8.go ARMv8-M's PMSAv8).
package mpu

import (
	"math"

	"github.com/rtosemu/rtosemu/internal/bus"
)

// Base and Size place the registers.
const (
	Base = 0xE000ED90
	Size = 0x38
)

// MaxRegions is the most regions that a unit can have.
const MaxRegions = 16

// Register offsets and bits.
const (
	regType = 0
	regCtrl = 4
	regRNR  = 8
	regRBAR = 12   // and its aliases, every 8 bytes; RASR follows each
	regEnd  = 0x2C // of the aliases

	ctrlEnable     = 1 << 0
	ctrlHFNMIEna   = 1 << 1
	ctrlPrivDefEna = 1 << 2

	rbarValid  = 1 << 4
	rasrEnable = 1 << 0
	rasrXN     = 1 << 28
	rasrMask   = 0x173FFF3F
)

// Rights is a set of the ways in which an address may be used.
type Rights uint8

// The rights.
const (
	Read Rights = 1 << iota
	Write
	Execute
)

// Config is everything that decides rights. It is comparable, and zero for
// every unit that is off.
type Config struct {
	control uint32
	regions [MaxRegions]region
}

type region struct{ base, attributes uint32 }

// Unit is the MPU.
type Unit struct {
	count   uint32
	v8      bool
	changed func()
	state
	// matches has the latest answers of match, for the code's area and for the rest.
	matches [2]match
}

// match is a range in which one region applies. The zero value is no range at all.
type match struct {
	number      int
	first, last uint32
}

type state struct {
	config Config
	number uint32
	mair   [2]uint32
}

// New returns a unit with count regions, which may be none. It calls changed
// when its Config may have.
func New(count int, changed func()) *Unit {
	return &Unit{count: uint32(min(count, MaxRegions)), changed: changed}
}

// Enabled reports whether the unit is on.
func (u *Unit) Enabled() bool { return u.config.control&ctrlEnable != 0 }

// Config returns the settings in force.
func (u *Unit) Config() Config {
	if !u.Enabled() {
		return Config{}
	}
	return u.config
}

// Rights returns the rights at addr, and a range around it that has the same.
// urgent says that the execution priority is below 0. (B3.5.3, ValidateAddress.)
func (u *Unit) Rights(addr uint32, privileged, urgent bool) (rights Rights, first, last uint32) {
	// The default map forbids execution in its peripheral, device and system areas.
	first, last = addr&0xE0000000, addr|0x1FFFFFFF
	rights = Read | Write
	if addr < 0x40000000 || addr >= 0x60000000 && addr < 0xA0000000 {
		rights |= Execute
	}
	config := &u.config
	switch {
	case config.control&ctrlEnable == 0 || urgent && config.control&ctrlHFNMIEna == 0:
		return rights, first, last
	case addr>>20 == 0xE00: // the private peripheral bus is exempt
		return rights, first, 0xE00FFFFF
	case addr >= 0xE0000000:
		first = 0xE0100000
	}
	if !privileged || config.control&ctrlPrivDefEna == 0 {
		rights = 0
	}
	number, lo, hi := u.match(addr)
	first, last = max(first, lo), min(last, hi)
	switch {
	case number == noRegion:
	case number == overlap:
		rights = 0
	case u.v8:
		rights = config.regions[number].rightsV8(privileged)
	default:
		rights = config.regions[number].rights(privileged)
	}
	if addr >= 0xE0000000 {
		rights &^= Execute
	}
	return rights, first, last
}

// Cacheable reports whether a Cortex-M7 caches data at addr, and over what
// range that holds. It caches no shareable memory (TRM, "L1 caches").
func (u *Unit) Cacheable(addr uint32) (cacheable bool, first, last uint32) {
	const bufferable, cached, shareable, policyInCB = 1 << 16, 1 << 17, 1 << 18, 1 << 21
	cacheable, first, last = addr < 0xA0000000 && addr>>29 != 2, addr&0xE0000000, addr|0x1FFFFFFF
	if !u.Enabled() {
		return cacheable, first, last
	}
	number, from, to := u.match(addr)
	if number >= 0 {
		bits := u.config.regions[number].attributes
		cacheable = bits&shareable == 0 && (bits&cached != 0 || bits&policyInCB != 0 && bits&bufferable != 0)
	}
	return cacheable, max(first, from), min(last, to)
}

// What match returns in place of a region's number.
const (
	noRegion = -1
	overlap  = -2 // of several regions, which PMSAv8 forbids
)

// match returns the region that applies at addr, and over what range that holds.
func (u *Unit) match(addr uint32) (number int, first, last uint32) {
	known := &u.matches[min(addr>>29, 1)]
	if addr < known.first || addr >= known.last {
		known.number, known.first, known.last = u.search(addr)
	}
	return known.number, known.first, known.last
}

func (u *Unit) search(addr uint32) (number int, first, last uint32) {
	covers := region.covers
	if u.v8 {
		covers = region.coversV8
	}
	number, last = noRegion, math.MaxUint32
	for i, r := range u.config.regions[:u.count] {
		if r.attributes&rasrEnable == 0 { // the same bit in RLAR
			continue
		}
		hit, lo, hi := covers(r, addr)
		first, last = max(first, lo), min(last, hi)
		if hit && u.v8 && number != noRegion {
			number = overlap
		} else if hit {
			number = i
		}
	}
	return number, first, last
}

// covers reports whether the region applies at addr, and over what range that holds.
func (r region) covers(addr uint32) (hit bool, first, last uint32) {
	log2 := r.attributes>>1&31 + 1
	if r.attributes&rasrEnable == 0 || log2 < 5 {
		return false, 0, math.MaxUint32
	}
	within := uint32(uint64(1)<<log2 - 1)
	first, last = r.base&^within, r.base|within
	disabled := r.attributes >> 8 & 0xFF
	switch {
	case addr < first:
		return false, 0, first - 1
	case addr > last:
		return false, last + 1, math.MaxUint32
	case log2 < 8 || disabled == 0:
		return true, first, last
	}
	subregion := addr & within >> (log2 - 3)
	return disabled>>subregion&1 == 0, addr &^ (within >> 3), addr | within>>3
}

func (r region) rights(privileged bool) Rights {
	const rw = Read | Write
	table := [8]Rights{2: Read, 3: rw, 6: Read, 7: Read}
	if privileged {
		table = [8]Rights{1: rw, 2: rw, 3: rw, 5: Read, 6: Read, 7: Read}
	}
	rights := table[r.attributes>>24&7]
	if rights != 0 && r.attributes&rasrXN == 0 {
		rights |= Execute
	}
	return rights
}

func (u *Unit) register(reg uint32) uint32 {
	switch {
	case reg == regType:
		return u.count << 8
	case reg == regCtrl:
		return u.config.control
	case reg == regRNR:
		return u.number
	case u.v8:
		field, _ := u.fieldV8(reg)
		return *field
	case reg >= regEnd:
		return 0
	case reg%8 == regRBAR%8:
		return u.config.regions[u.number].base | u.number
	}
	return u.config.regions[u.number].attributes
}

// Read reads a register.
func (u *Unit) Read(off uint32, size int) (uint32, error) {
	reg, shift, mask := bus.Lanes(off, size)
	return u.register(reg) & mask >> shift, nil
}

// Write writes a register.
func (u *Unit) Write(off uint32, size int, value uint32) error {
	reg, shift, mask := bus.Lanes(off, size)
	value = u.register(reg)&^mask | value<<shift&mask
	switch {
	case u.count == 0 || reg == regType:
	case reg == regCtrl:
		u.set(&u.config.control, value&(ctrlEnable|ctrlHFNMIEna|ctrlPrivDefEna))
	case reg == regRNR:
		if value < u.count {
			u.number = value
		}
	case u.v8:
		field, writable := u.fieldV8(reg)
		u.set(field, value&writable)
	case reg >= regEnd:
	case reg%8 == regRBAR%8:
		if value&rbarValid != 0 {
			if value&15 >= u.count {
				return nil
			}
			u.number = value & 15
		}
		u.set(&u.config.regions[u.number].base, value&^31)
	default:
		u.set(&u.config.regions[u.number].attributes, value&rasrMask)
	}
	return nil
}

// set tells nobody of a write that changes nothing, as most in a task switch do.
func (u *Unit) set(field *uint32, value uint32) {
	if *field != value {
		*field = value
		u.announce()
	}
}

func (u *Unit) announce() {
	clear(u.matches[:])
	u.changed()
}

// Reset turns the unit off and clears its regions.
func (u *Unit) Reset() {
	u.state = state{}
	u.announce()
}

// Save returns a function that puts the unit back as it is now.
func (u *Unit) Save() func() {
	saved := u.state
	return func() {
		u.state = saved
		u.announce()
	}
}
