package stm32i2c

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the version with SR1 and SR2, in words, and their bits.
const (
	cr1, cr2, dr, sr1, sr2, ccr, trise = 0, 1, 4, 5, 6, 7, 8

	pe, start, stop, ack, pos, swrst       = 1 << 0, 1 << 8, 1 << 9, 1 << 10, 1 << 11, 1 << 15
	iterren, itevten, itbufen, dmaen, last = 1 << 8, 1 << 9, 1 << 10, 1 << 11, 1 << 12
	sb, addr, btf, rxne, txe, af           = 1 << 0, 1 << 1, 1 << 2, 1 << 6, 1 << 7, 1 << 10
	msl, busy, tra                         = 1 << 0, 1 << 1, 1 << 2
	duty, fast                             = 1 << 14, 1 << 15
)

// eventMaster leaves each step of a transfer to the firmware.
type eventMaster struct {
	wire
	eventState
}

type eventState struct {
	regs   [10]uint32
	on     phase
	loaded bool // DR holds a byte to send
	// linked says that the slave has answered, and neither side has ended the transfer.
	linked, addressDue bool
	unread             int  // bytes in DR and the shift register
	acknowledge        bool // for the byte on the wire, with POS
	owed               bool // the byte that follows an address comes even if a stop is asked for
}

// NewF1 returns a port of the STM32F1, F2, F4 and L1.
func NewF1(env *devices.Env) bus.Device {
	m := &eventMaster{}
	m.connect(env, m, &m.on, 4*dr, 4*dr)
	return st.Resettable(env, m)
}

func (m *eventMaster) bitTicks() uint64 {
	periods := uint64(2)
	switch m.regs[ccr] & (fast | duty) {
	case fast:
		periods = 3
	case fast | duty:
		periods = 25
	}
	return periods * uint64(m.regs[ccr]&0xFFF)
}

func (m *eventMaster) next() phase {
	control, transmits := m.regs[cr1], m.regs[sr2]&tra != 0
	switch {
	case control&pe == 0, m.regs[sr1]&addr != 0:
		return quiet
	case m.addressDue:
		m.addressDue = false
		return addressing
	case m.linked && transmits && m.loaded:
		m.loaded = false
		return sending
	case m.linked && !transmits && m.unread < 2 && (m.owed || control&(start|stop) == 0 && !m.dmaEnded()):
		m.owed = false
		return receiving
	case control&stop != 0:
		return stopping
	case control&start != 0:
		return starting
	}
	return quiet
}

func (m *eventMaster) ended(p phase) {
	switch p {
	case starting:
		m.regs[cr1] &^= start
		m.regs[sr1], m.regs[sr2], m.linked, m.loaded = m.regs[sr1]&af|sb, msl|busy, false, false
	case addressing:
		if m.linked = m.answers(m.regs[dr] >> 1); !m.linked {
			m.regs[sr1] |= af
			return
		}
		m.regs[sr1] |= addr
		m.regs[sr2] |= devices.Bit(2, m.regs[dr]&1 == 0)
		m.unread, m.owed, m.acknowledge = 0, true, true
	case sending:
		m.regs[sr1] |= devices.Bit(2, !m.loaded)
	case receiving:
		m.receive()
	case stopping:
		m.regs[cr1] &^= stop
		m.regs[sr1], m.regs[sr2], m.linked, m.loaded = m.regs[sr1]&af, 0, false, false
	}
}

// receive takes a byte. One that the master does not acknowledge is the last.
func (m *eventMaster) receive() {
	m.unread++
	acknowledged := m.regs[cr1]&ack != 0
	if m.regs[cr1]&pos != 0 {
		acknowledged, m.acknowledge = m.acknowledge, acknowledged
	}
	m.linked = acknowledged
}

// dmaEnded reports whether DMA has taken the byte that LAST leaves unacknowledged.
func (m *eventMaster) dmaEnded() bool {
	room, _ := m.rxRequest.Room()
	return m.regs[cr2]&(dmaen|last) == dmaen|last && room == 0
}

func (m *eventMaster) status() uint32 {
	empty := m.linked && m.regs[sr2]&tra != 0 && !m.loaded
	return m.regs[sr1] | devices.Bit(7, empty) | devices.Bit(6, m.unread > 0) | devices.Bit(2, m.unread > 1)
}

func (m *eventMaster) drive() {
	flags, enables := m.status(), m.regs[cr2]
	m.env.Lines[0](enables&itevten != 0 && (flags&(sb|addr|btf) != 0 || enables&itbufen != 0 && flags&(txe|rxne) != 0))
	m.env.Lines[1](enables&iterren != 0 && flags&af != 0)
	m.request(enables&dmaen != 0 && flags&(txe|addr) == txe, enables&dmaen != 0 && flags&rxne != 0)
}

func (m *eventMaster) Peek(off uint32) uint32 {
	switch i := int(off / 4); {
	case i == sr1:
		return m.status()
	case i == dr:
		return uint32(m.env.Reply)
	case i < len(m.regs):
		return m.regs[i]
	}
	return 0
}

func (m *eventMaster) Touch(off uint32) {
	switch {
	case off/4 == sr2 && m.regs[sr1]&addr != 0:
		m.regs[sr1] &^= addr
	case off/4 == dr:
		m.unread = max(m.unread-1, 0)
		m.regs[sr1] &^= btf
	default:
		return
	}
	m.move(&m.on)
}

func (m *eventMaster) Store(off, value, mask uint32) error {
	switch i := int(off / 4); {
	case i == sr1: // a 0 clears
		m.regs[sr1] &^= mask &^ value & af
	case i == dr:
		m.addressDue = m.addressDue || m.regs[sr1]&sb != 0
		m.regs[dr], m.loaded = value&0xFF, m.regs[sr1]&sb == 0
		m.regs[sr1] &^= sb | btf
	case i == cr1 && value&swrst != 0:
		m.Reset()
		m.regs[cr1] = swrst
	case i != sr2 && i < len(m.regs):
		m.regs[i] = devices.Merge(m.regs[i], value, mask&0xFFFF)
	}
	if m.regs[cr1]&(start|stop) != 0 {
		m.regs[sr1] &^= btf
	}
	if m.regs[cr1]&pe == 0 {
		m.ticker.Stop()
		m.eventState = eventState{regs: m.regs}
		m.regs[cr1], m.regs[sr1], m.regs[sr2] = m.regs[cr1]&^(start|stop|ack), 0, 0
	}
	m.move(&m.on)
	return nil
}

func (m *eventMaster) Reset() {
	m.ticker.Stop()
	m.eventState = eventState{}
	m.regs[trise] = 2
	m.drive()
}

func (m *eventMaster) Save() func() {
	return st.Both(devices.Snapshot(&m.eventState), devices.Snapshot(&m.refused))
}
