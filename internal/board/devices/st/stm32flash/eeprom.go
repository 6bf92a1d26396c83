package stm32flash

import (
	"time"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the interface that also serves an EEPROM, in words (RM0377, chapter 3), and their bits.
const (
	pecr, pekeyr, prgkeyr, nvmSR, optr = 1, 3, 4, 6, 7

	pelock, prglock, optlock, eraseMode, eopie = 1 << 0, 1 << 1, 1 << 2, 1 << 9, 1 << 16
	bsy, eop, ready                            = 1 << 0, 1 << 1, 3 << 2

	nvmTime = 3200 * time.Microsecond
)

var (
	eepromKeys  = keyLock{0x89ABCDEF, 0x02030405}
	programKeys = keyLock{0x8C9DAEBF, 0x13141516}
)

// nvm erases to zeros, and a store chooses the page to erase.
type nvm struct {
	array
	regs [0x24 / 4]uint32
}

// NewL0 returns the interface of the STM32L0 and L1. It also programs the memory called "eeprom".
func NewL0(env *devices.Env, program *rules.Program) bus.Device {
	n := &nvm{}
	n.array = newArray(env, program, 128, noBank, n.finish)
	if n.memory != nil {
		n.memory.Program = n.program
	}
	if eeprom := env.Memory("eeprom"); eeprom != nil {
		eeprom.Program = func(off uint32, size int, value uint32) bool {
			if n.regs[pecr]&pelock != 0 {
				return false
			}
			eeprom.Store(off, size, value)
			n.begin()
			return true
		}
	}
	return devices.Adapt(n)
}

func (n *nvm) program(off uint32, size int, value uint32) bool {
	switch control := n.regs[pecr]; {
	case control&(pelock|prglock) != 0:
		return false
	case control&eraseMode != 0:
		n.fill(uint64(off/n.page*n.page), uint64(n.page), 0)
	default:
		n.memory.Store(off, size, n.memory.Load(off, size)|value)
	}
	n.begin()
	return true
}

func (n *nvm) begin() {
	if n.regs[nvmSR] = n.regs[nvmSR]&^ready | bsy; !n.take(nvmTime) {
		n.finish()
	}
}

func (n *nvm) finish() {
	n.regs[nvmSR] = n.regs[nvmSR]&^bsy | ready | eop
	n.drive()
}

func (n *nvm) drive() { n.env.Lines[0](n.regs[nvmSR]&eop != 0 && n.regs[pecr]&eopie != 0) }

func (n *nvm) Peek(off uint32) uint32 {
	if i := int(off / 4); i < len(n.regs) && i != pekeyr && i != prgkeyr {
		return n.regs[i]
	}
	return 0
}

func (n *nvm) Store(off, value, mask uint32) error {
	switch control := &n.regs[pecr]; off / 4 {
	case 0:
		n.regs[0] = access{latency: 1, prefetch: 2}.write(n.env, devices.Merge(n.regs[0], value, mask))
	case pecr:
		if *control&pelock == 0 {
			*control = devices.Merge(*control, value, mask) | *control&(prglock|optlock)
		}
		if *control&pelock != 0 {
			*control = *control&eopie | pelock | prglock | optlock
		}
	case pekeyr:
		*control &^= devices.Bit(0, eepromKeys.opens(&n.regs[pekeyr], value))
	case prgkeyr:
		*control &^= devices.Bit(1, programKeys.opens(&n.regs[prgkeyr], value) && *control&pelock == 0)
	case nvmSR:
		n.regs[nvmSR] &^= value & eop
	}
	n.drive()
	return nil
}

func (n *nvm) Reset() {
	n.regs = [len(n.regs)]uint32{pecr: pelock | prglock | optlock, nvmSR: ready, optr: 0x807000AA}
	n.busy.Stop()
	n.drive()
}

func (n *nvm) Save() func() { return devices.Snapshot(&n.regs) }
