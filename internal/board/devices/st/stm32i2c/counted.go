package stm32i2c

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the version with ISR, in words, and their bits. The flags from
// TXIS to TC are at the bits of their enables in CR1.
const (
	timingr, isr, icr, rxdr, txdr = 4, 6, 7, 9, 10

	txDMA, rxDMA                                        = 1 << 14, 1 << 15
	reads, tenBits, startBit, stopBit, reload, autoEnd  = 1 << 10, 1 << 11, 1 << 13, 1 << 14, 1 << 24, 1 << 25
	empty, txis, full, nackf, stopf, tc, tcr, busIsBusy = 1 << 0, 1 << 1, 1 << 2, 1 << 4, 1 << 5, 1 << 6, 1 << 7, 1 << 15
)

// countingMaster makes a whole transfer from an address and a count.
type countingMaster struct {
	wire
	countingState
}

type countingState struct {
	regs               [txdr + 1]uint32
	on                 phase
	addressDue, linked bool
	stopDue            bool
	left               uint32 // bytes of NBYTES that have not begun
}

// NewF0 returns a port of the other families.
func NewF0(env *devices.Env) bus.Device {
	m := &countingMaster{}
	m.connect(env, m, &m.on, 4*txdr, 4*rxdr)
	return st.Resettable(env, m)
}

func (m *countingMaster) bitTicks() uint64 {
	timing := m.regs[timingr]
	return uint64((st.Field(timing, 28, 4) + 1) * (st.Field(timing, 8, 8) + st.Field(timing, 0, 8) + 2))
}

func (m *countingMaster) next() phase {
	control, flags := m.regs[cr2], m.regs[isr]
	switch {
	case m.regs[cr1]&pe == 0:
	case m.addressDue:
		m.addressDue = false
		return addressing
	case m.stopDue || control&stopBit != 0:
		return stopping
	case control&startBit != 0:
		m.regs[isr], m.linked = flags|busIsBusy, false
		return starting
	case !m.linked || m.left == 0:
	case control&reads == 0 && flags&empty == 0:
		m.regs[isr] |= empty
		m.left--
		return sending
	case control&reads != 0 && flags&full == 0:
		m.left--
		return receiving
	}
	return quiet
}

func (m *countingMaster) ended(p phase) {
	control := m.regs[cr2]
	switch p {
	case starting:
		m.addressDue = true
	case addressing:
		address := st.Field(control, 1, 7)
		if control&tenBits != 0 {
			address = st.Field(control, 0, 10)
		}
		m.regs[cr2] &^= startBit
		if m.linked, m.left = m.answers(address), st.Field(control, 16, 8); !m.linked {
			m.regs[isr], m.stopDue = m.regs[isr]|nackf, true
		}
	case receiving:
		m.regs[isr] |= full
	case stopping:
		m.regs[cr2] &^= stopBit
		m.regs[isr] = m.regs[isr]&^(busIsBusy|tc|tcr) | devices.Bit(5, m.regs[isr]&busIsBusy != 0)
		m.linked, m.stopDue = false, false
	}
	switch {
	case !m.linked || m.left > 0:
	case control&reload != 0:
		m.regs[isr] |= tcr
	case control&autoEnd != 0:
		m.stopDue = true
	default:
		m.regs[isr] |= tc
	}
}

func (m *countingMaster) status() uint32 {
	flags := m.regs[isr]
	return flags | devices.Bit(1, m.linked && m.left > 0 && m.regs[cr2]&reads == 0 && flags&empty != 0)
}

func (m *countingMaster) drive() {
	flags, enables := m.status(), m.regs[cr1]
	m.env.Lines[0]((flags|flags&tcr>>1)&enables&(txis|full|nackf|stopf|tc) != 0)
	m.request(enables&txDMA != 0 && flags&txis != 0, enables&rxDMA != 0 && flags&full != 0)
}

func (m *countingMaster) Peek(off uint32) uint32 {
	switch i := int(off / 4); {
	case i == isr:
		return m.status()
	case i == rxdr:
		return uint32(m.env.Reply)
	case i < len(m.regs):
		return m.regs[i]
	}
	return 0
}

func (m *countingMaster) Touch(off uint32) {
	if off/4 == rxdr {
		m.regs[isr] &^= full
		m.move(&m.on)
	}
}

func (m *countingMaster) Store(off, value, mask uint32) error {
	switch i := int(off / 4); {
	case i == isr:
		m.regs[isr] |= value & empty
	case i == icr:
		m.regs[isr] &^= value & (nackf | stopf)
	case i == txdr:
		m.regs[txdr], m.regs[isr] = value&0xFF, m.regs[isr]&^empty
	case i == cr2: // writing 0 to START or STOP does nothing
		m.regs[cr2] = devices.Merge(m.regs[cr2], value, mask) | m.regs[cr2]&(startBit|stopBit)
		if count := st.Field(m.regs[cr2], 16, 8); m.regs[isr]&tcr != 0 && count != 0 {
			m.regs[isr], m.left = m.regs[isr]&^tcr, count
		}
		if value&(startBit|stopBit) != 0 {
			m.regs[isr] &^= tc
		}
	case i != rxdr && i < len(m.regs):
		m.regs[i] = devices.Merge(m.regs[i], value, mask)
	}
	if m.regs[cr1]&pe == 0 {
		m.disable()
	}
	m.move(&m.on)
	return nil
}

func (m *countingMaster) disable() {
	m.ticker.Stop()
	m.countingState = countingState{regs: m.regs}
	m.regs[cr2], m.regs[isr] = m.regs[cr2]&^(startBit|stopBit), empty
}

func (m *countingMaster) Reset() {
	clear(m.regs[:])
	m.disable()
	m.drive()
}

func (m *countingMaster) Save() func() {
	return st.Both(devices.Snapshot(&m.countingState), devices.Snapshot(&m.refused))
}
