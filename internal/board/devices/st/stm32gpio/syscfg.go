package stm32gpio

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regMEMRMP, regEXTICR, regCMPCR = 0x00, 0x08, 0x20

	ramAtZero         = 3      // a value of MEM_MODE
	compensationReady = 1 << 8 // follows bit 0 of CMPCR
)

type syscfg struct {
	env                 *devices.Env
	remaps, compensates bool
	regs                st.Words
}

// NewAFIO returns the STM32F1's block that chooses the port of each interrupt line.
func NewAFIO(env *devices.Env) bus.Device { return newSYSCFG(&syscfg{env: env}) }

// NewSYSCFG returns a block that also chooses the memory at address 0.
func NewSYSCFG(env *devices.Env) bus.Device { return newSYSCFG(&syscfg{env: env, remaps: true}) }

// NewSYSCFGF4 returns one that also has an I/O compensation cell.
func NewSYSCFGF4(env *devices.Env) bus.Device {
	return newSYSCFG(&syscfg{env: env, remaps: true, compensates: true})
}

func newSYSCFG(s *syscfg) bus.Device {
	if w := devices.Shared[wiring](s.env.Chip); w.portOf == nil {
		w.portOf = func(line int) uint32 { return st.Field(s.regs[regEXTICR/4+line/4], line%4*4, 4) }
	}
	return devices.Adapt(s)
}

func (s *syscfg) Peek(off uint32) uint32 { return s.regs[off/4] }

func (s *syscfg) Store(off, value, mask uint32) error {
	switch value = s.regs.Merge(off, value, mask); {
	case off == regMEMRMP && s.remaps:
		s.env.MapRAM(value&3 == ramAtZero)
	case off == regCMPCR && s.compensates:
		s.regs.Merge(off, value<<8, compensationReady)
	}
	return nil
}

func (s *syscfg) Reset() { s.regs = st.Words{} }

func (s *syscfg) Save() func() { return devices.Snapshot(&s.regs) }
