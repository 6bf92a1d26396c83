// Package stm32rcc models reset and clock control on the STM32F1 (RM0008) and
// STM32F4 (RM0090). Each ready bit follows its enable bit at once, and the clock
// tree sets the core's frequency. Clock gates and peripheral resets are kept,
// but stop and reset nothing.
package stm32rcc

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regCR = 0

	removeFlags = 1 << 24 // RMVF in CSR, which clears itself and the bits above
)

// family is what differs between the chips. Offsets are in words.
type family struct {
	cfgr, bdcr, csr int
	ready           uint32 // the bits of CR that follow the bit below them
	apb1, apb2      int    // where the prescalers are in CFGR
	internalHz      uint64
	reset           registers
	pll             func(r *rcc) uint64
}

type registers [0x100 / 4]uint32

var f1 = family{
	cfgr: 1, bdcr: 8, csr: 9, ready: 0x2A020002, apb1: 8, apb2: 11, internalHz: 8_000_000,
	reset: registers{0: 0x83, 5: 0x14, 9: 0x0C000000},
	pll: func(r *rcc) uint64 {
		const cfgr2 = 11 // its PREDIV1 has PLLXTPRE as the lowest bit
		cfgr, in := r.regs[r.cfgr], r.internalHz/2
		if cfgr>>16&1 != 0 {
			in = r.env.CrystalHz / uint64(r.regs[cfgr2]&0xF|cfgr>>17&1+1)
		}
		return in * uint64(min(cfgr>>18&0xF+2, 16))
	},
}

var f4 = family{
	cfgr: 2, bdcr: 0x70 / 4, csr: 0x74 / 4, ready: 0x2A020002, apb1: 10, apb2: 13, internalHz: 16_000_000,
	reset: registers{0: 0x83, 1: 0x24003010, 0x30 / 4: 0x00100000, 0x74 / 4: 0x0E000000, 0x84 / 4: 0x20003000},
	pll: func(r *rcc) uint64 {
		config, in := r.regs[1], r.internalHz
		if config>>22&1 != 0 {
			in = r.env.CrystalHz
		}
		out := config>>16&3*2 + 2
		if r.regs[r.cfgr]&3 == 3 { // PLLR, on the F446
			out = config >> 28 & 7
		}
		return in * uint64(config>>6&0x1FF) / uint64(max(config&0x3F*out, 1))
	},
}

type rcc struct {
	*family
	env  *devices.Env
	regs registers
}

// NewF1 returns the RCC of an STM32F1.
func NewF1(env *devices.Env) bus.Device { return devices.Adapt(&rcc{family: &f1, env: env}) }

// NewF4 returns the RCC of an STM32F2 or STM32F4.
func NewF4(env *devices.Env) bus.Device { return devices.Adapt(&rcc{family: &f4, env: env}) }

func (r *rcc) Peek(off uint32) uint32 {
	if int(off/4) >= len(r.regs) {
		return 0
	}
	return r.regs[off/4]
}

func (r *rcc) Store(off, value, mask uint32) error {
	i := int(off / 4)
	if i >= len(r.regs) {
		return nil
	}
	old := r.regs[i]
	value = devices.Merge(old, value, mask)
	switch i {
	case regCR:
		value |= old & r.inUse() // the system clock's source cannot be stopped
		value = devices.Merge(value, value<<1, r.ready)
	case r.cfgr:
		value = devices.Merge(value, old, 0xC)
	case r.bdcr:
		value = devices.Merge(value, value<<1, 2)
	case r.csr:
		if value&removeFlags != 0 {
			old = 0
		}
		value = devices.Merge(value&1*3, old, 0xFE000000)
	}
	r.regs[i] = value
	r.setClocks()
	return nil
}

// sourceEnable gives the enable bit in CR for each value of SW.
var sourceEnable = [4]uint32{1, 1 << 16, 1 << 24, 1 << 24}

func (r *rcc) inUse() uint32 { return sourceEnable[r.regs[r.cfgr]>>2&3] }

func (r *rcc) setClocks() {
	cfgr := &r.regs[r.cfgr]
	// The switch happens once the chosen source is ready.
	if r.regs[regCR]&sourceEnable[*cfgr&3] != 0 {
		*cfgr = devices.Merge(*cfgr, *cfgr<<2, 0xC)
	}
	hz := [4]uint64{r.internalHz, r.env.CrystalHz, r.pll(r), r.pll(r)}[*cfgr>>2&3]
	r.env.SetHz(hz >> [16]int{8: 1, 2, 3, 4, 6, 7, 8, 9}[*cfgr>>4&0xF])
	// Timers run at twice the frequency of a bus that is divided.
	timers := [8]uint32{1, 1, 1, 1, 1, 2, 4, 8}
	for _, f := range r.env.OnBusClock {
		f([2]uint32{timers[*cfgr>>r.apb1&7], timers[*cfgr>>r.apb2&7]})
	}
}

func (r *rcc) Reset() { r.regs = r.reset }

func (r *rcc) Save() func() { return devices.Snapshot(&r.regs) }
