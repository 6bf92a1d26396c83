package mpu

import "math"

// In PMSAv8 a region's base is its RBAR, and its attributes are its RLAR.
const (
	regMAIR = 0x30

	rbarXN           = 1 << 0
	rbarUnprivileged = 1 << 1
	rbarReadOnly     = 1 << 2
	rlarEnable       = 1 << 0
	rlarMask         = 0xFFFFFFEF
	granule          = 32
)

// NewV8 is New for an ARMv8-M core.
func NewV8(count int, changed func()) *Unit {
	unit := New(count, changed)
	unit.v8 = true
	return unit
}

// fieldV8 returns a register after RNR, and the bits that can be written.
// Alias n of RBAR and RLAR is for region n of the four that RNR is among.
func (u *Unit) fieldV8(reg uint32) (*uint32, uint32) {
	if reg >= regMAIR {
		return &u.mair[reg/4%2], math.MaxUint32
	}
	number := u.number
	if alias := (reg - regRBAR) / 8; alias != 0 {
		number = number&^3 | alias
	}
	switch {
	case reg >= regEnd || number >= u.count:
		return new(uint32), 0
	case reg%8 == regRBAR%8:
		return &u.config.regions[number].base, math.MaxUint32
	}
	return &u.config.regions[number].attributes, rlarMask
}

func (r region) coversV8(addr uint32) (hit bool, first, last uint32) {
	first, last = r.base&^(granule-1), r.attributes|(granule-1)
	switch {
	case r.attributes&rlarEnable == 0 || last < first:
		return false, 0, math.MaxUint32
	case addr < first:
		return false, 0, first - 1
	case addr > last:
		return false, last + 1, math.MaxUint32
	}
	return true, first, last
}

func (r region) rightsV8(privileged bool) Rights {
	if !privileged && r.base&rbarUnprivileged == 0 {
		return 0
	}
	rights := Read
	if r.base&rbarReadOnly == 0 {
		rights |= Write
	}
	if r.base&rbarXN == 0 {
		rights |= Execute
	}
	return rights
}

// Region returns the number of the one region that decides the rights at addr, for TT.
func (u *Unit) Region(addr uint32, urgent bool) (number int, ok bool) {
	if !u.Enabled() || urgent && u.config.control&ctrlHFNMIEna == 0 || addr>>20 == 0xE00 {
		return 0, false
	}
	number, _, _ = u.match(addr)
	return max(number, 0), number >= 0
}
