// Package lm3ssysctl models the system control block of the Stellaris LM3S6965:
// its identity, the clock tree, and a PLL that locks at once. Clock gates are
// kept but stop nothing.
package lm3ssysctl

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regDC4  = 0x1C
	regRIS  = 0x50
	regIMC  = 0x54
	regMISC = 0x58
	regRCC  = 0x60
	regRCC2 = 0x70

	pllLocked = 1 << 6
	bypass    = 1 << 11 // in RCC and RCC2, as is powerDown
	powerDown = 1 << 13
	useSysDiv = 1 << 22
	useRCC2   = 1 << 31

	pllHz, internalHz = 200_000_000, 12_000_000
)

var resetValues = [0x200 / 4]uint32{
	0: 0x10010002, 1: 0x1073402E, 2: 0x00FF007F, // DID0, DID1, DC0
	4: 0x001133FF, 5: 0x030F5317, 6: 0x0F0F87FF, 7: 0x5000007F, // DC1 to DC4
	0x30 / 4: 0x7FFD, regRCC / 4: 0x078E3AD1, regRCC2 / 4: 0x07802810,
	0x100 / 4: 0x40, 0x110 / 4: 0x40, 0x120 / 4: 0x40,
}

type sysctl struct {
	env  *devices.Env
	regs [len(resetValues)]uint32
}

// New returns the block.
func New(env *devices.Env) bus.Device { return devices.Adapt(&sysctl{env: env}) }

func (s *sysctl) Peek(off uint32) uint32 {
	switch {
	case off == regMISC:
		return s.regs[regRIS/4] & s.regs[regIMC/4]
	case int(off/4) < len(s.regs):
		return s.regs[off/4]
	}
	return 0
}

func (s *sysctl) Store(off, value, mask uint32) error {
	switch {
	case off <= regDC4, off == regRIS, int(off/4) >= len(s.regs):
	case off == regMISC:
		s.regs[regRIS/4] &^= value
	default:
		s.regs[off/4] = devices.Merge(s.regs[off/4], value, mask)
		if off == regRCC || off == regRCC2 {
			s.setClock()
		}
	}
	s.env.Lines[0](s.Peek(regMISC) != 0)
	return nil
}

func (s *sysctl) setClock() {
	rcc := s.regs[regRCC/4]
	control, source, divider := rcc, rcc>>4&3, rcc>>23&0xF+1
	if rcc2 := s.regs[regRCC2/4]; rcc2&useRCC2 != 0 {
		control, source, divider = rcc2, rcc2>>4&7, rcc2>>23&0x3F+1
	}
	if control&powerDown == 0 {
		s.regs[regRIS/4] |= pllLocked
	}
	hz := [8]uint64{s.env.CrystalHz, internalHz, internalHz / 4, 30_000, 7: 32_768}[source]
	switch {
	case control&(bypass|powerDown) == 0:
		hz = pllHz / uint64(divider)
	case rcc&useSysDiv != 0:
		hz /= uint64(divider)
	}
	s.env.SetHz(hz)
}

func (s *sysctl) Reset() {
	s.regs = resetValues
	s.env.Lines[0](false)
}

func (s *sysctl) Save() func() { return devices.Snapshot(&s.regs) }
