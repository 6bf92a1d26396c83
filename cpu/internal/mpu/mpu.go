// Package mpu models the memory protection unit (ARMv7-M B3.5, PMSAv7).
package mpu

import (
	"math"

	"github.com/rtosemu/rtosemu/internal/bus"
)

// Base and Size place the registers.
const (
	Base = 0xE000ED90
	Size = 0x2C
)

// MaxRegions is the most regions that a unit can have.
const MaxRegions = 16

// Register offsets and bits.
const (
	regType = 0
	regCtrl = 4
	regRNR  = 8
	regRBAR = 12 // and its aliases, every 8 bytes; RASR follows each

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
	changed func()
	state
}

type state struct {
	config Config
	number uint32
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
	for _, r := range config.regions[:u.count] {
		hit, lo, hi := r.covers(addr)
		first, last = max(first, lo), min(last, hi)
		if hit {
			rights = r.rights(privileged)
		}
	}
	if addr >= 0xE0000000 {
		rights &^= Execute
	}
	return rights, first, last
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
		u.config.control = value & (ctrlEnable | ctrlHFNMIEna | ctrlPrivDefEna)
	case reg == regRNR:
		if value < u.count {
			u.number = value
		}
	case reg%8 == regRBAR%8:
		if value&rbarValid != 0 {
			if value&15 >= u.count {
				return nil
			}
			u.number = value & 15
		}
		u.config.regions[u.number].base = value &^ 31
	default:
		u.config.regions[u.number].attributes = value & rasrMask
	}
	u.changed()
	return nil
}

// Reset turns the unit off and clears its regions.
func (u *Unit) Reset() {
	u.state = state{}
	u.changed()
}

// Save returns a function that puts the unit back as it is now.
func (u *Unit) Save() func() {
	saved := u.state
	return func() {
		u.state = saved
		u.changed()
	}
}
