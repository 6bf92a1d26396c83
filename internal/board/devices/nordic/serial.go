package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The registers that the serial peripherals share. Several lie at one address,
// and ENABLE says which of them it is.
const (
	serialStartRx   = 0x000
	serialStartTx   = 0x008
	serialRxReady   = 0x108
	serialEndRx     = 0x110
	serialTxReady   = 0x11C
	serialEndTx     = 0x120
	serialRxStarted = 0x14C
	serialTxStarted = 0x150
	serialPins      = 0x508
	serialRXD       = 0x518
	serialTXD       = 0x51C
	serialRate      = 0x524
	serialRxPointer = 0x534
	serialRxLength  = 0x538
	serialRxAmount  = 0x53C
	serialTxPointer = 0x544
	serialTxLength  = 0x548
	serialTxAmount  = 0x54C
)

// The values of ENABLE. Those with an M or an E have EasyDMA.
const (
	modeSPI, modeUART, modeTWI, modeTWIM, modeSPIM, modeUARTE = 1, 4, 5, 6, 7, 8
)

type serial struct {
	*peripheral
	busy     *devices.Ticker   // until the byte or the transfer under way is done
	receiver *devices.Receiver // nil without a UART
	serialState
}

type serialState struct {
	tx, rx         transfer
	shifting, held int // bytes of an SPI that are still to go, and to be read
}

// transfer is one direction. EasyDMA takes its pointer and length at the start.
type transfer struct {
	active             bool
	addr, length, done uint32
}

// NewSerial returns a UART or UARTE, which on the nRF53 is also an SPIM and a TWIM.
func NewSerial(env *devices.Env) bus.Device {
	s := newSerial(env)
	s.receiver = devices.NewReceiver(env, s.received)
	s.receiver.CharacterCycles = func() uint64 { return s.characterTicks() * env.Rate() / peripheralHz }
	return s.as(s)
}

// NewSPITWI returns an SPI and I2C master with nothing attached.
func NewSPITWI(env *devices.Env) bus.Device {
	s := newSerial(env)
	return s.as(s)
}

func newSerial(env *devices.Env) *serial {
	s := &serial{peripheral: newPeripheral(env)}
	s.busy = env.NewTicker(peripheralHz, func() {
		switch mode := s.get(enable); {
		case s.isUART():
			s.sent()
		case mode == modeSPI, mode == modeSPIM:
			s.shifted()
		case mode == modeTWI, mode == modeTWIM:
			s.notAcknowledged()
		}
	})
	return s
}

func (s *serial) isUART() bool {
	return s.receiver != nil && (s.get(enable) == modeUART || s.get(enable) == modeUARTE)
}

// bitTicks returns the time of so many bits. The rate is a fraction of 16 MHz.
func (s *serial) bitTicks(bits uint64) uint64 {
	const slowest = 0x4F000 // 1200 baud
	return bits << 32 / uint64(max(s.get(serialRate), slowest))
}

func (s *serial) begin(pointer uint32) transfer {
	return transfer{active: true, addr: s.get(pointer), length: s.get(pointer+4) & 0xFFFF}
}

func (s *serial) task(off uint32) {
	switch mode := s.get(enable); {
	case s.isUART():
		s.uartTask(off)
	case mode == modeSPIM:
		s.spiTask(off)
	case mode == modeTWI, mode == modeTWIM:
		s.twiTask(off)
	}
}

func (s *serial) shortcuts() []shortcut {
	switch s.get(enable) {
	case modeUARTE:
		return uartShortcuts
	case modeSPIM:
		return spiShortcuts
	}
	return nil
}

func (s *serial) wrote(off, old uint32) {
	switch {
	case off == enable && s.get(off) != old:
		s.serialState = serialState{}
		s.busy.Stop()
	case off == twiErrors, off == uartErrors:
		s.set(off, old&^s.get(off))
	case off == serialTXD && s.isUART() && s.get(enable) == modeUART && s.tx.active:
		s.send(s.get(off))
	case off == serialTXD && s.get(enable) == modeSPI:
		s.shift()
	}
	s.listen()
}

func (s *serial) touched(off uint32) {
	switch {
	case s.isUART() && (off == serialRxReady || off == serialEndRx):
		s.receiver.Polled()
	case s.isUART() && off == serialRXD:
		s.receiver.Taken()
	case off == serialRXD && s.held > 0:
		if s.held--; s.held > 0 {
			s.signal(serialRxReady)
		}
	}
}

func (s *serial) restart(*registers) {
	s.serialState = serialState{}
	s.busy.Stop()
	if s.receiver != nil {
		s.receiver.Reset()
	}
	s.fill(serialPins, 4, 0xFFFFFFFF)
	s.set(serialRate, 0x04000000)
	if s.receiver == nil {
		s.fill(0x560, 2, 2)      // IFTIMING
		s.set(0x56C, 0xFFFFFFFF) // PSELDCX
	}
}

func (s *serial) save() func() {
	if s.receiver != nil {
		return s.receiver.Save(devices.Snapshot(&s.serialState))
	}
	return devices.Snapshot(&s.serialState)
}

// The registers of an SPI or an I2C master.
const (
	spiStart      = 0x010
	masterStop    = 0x014
	masterSuspend = 0x01C
	masterStopped = 0x104
	spiEnd        = 0x118
	twiError      = 0x124
	twiSuspended  = 0x148
	twiErrors     = 0x4C4
)

var spiShortcuts = []shortcut{{17, spiEnd, spiStart}}

func (s *serial) spiTask(off uint32) {
	switch off {
	case spiStart:
		s.tx, s.rx = s.begin(serialTxPointer), s.begin(serialRxPointer)
		bits := 8 * uint64(max(s.tx.length, s.rx.length, 1))
		ticks := s.bitTicks(bits)
		// Two values break the rule, for 16 and 32 MHz.
		if rate := s.get(serialRate); rate == 0x0A000000 || rate == 0x14000000 {
			ticks = bits * 0x0A000000 / uint64(rate)
		}
		s.busy.After(s.after(ticks))
		s.signal(serialRxStarted)
	case masterStop:
		s.busy.Stop()
		s.signal(masterStopped)
	}
}

// shift queues a byte of an SPI without EasyDMA, which holds two in each direction.
func (s *serial) shift() {
	if s.shifting = min(s.shifting+1, 2); !s.busy.Pending() {
		s.busy.After(s.after(s.bitTicks(8)))
	}
}

// shifted ends an SPI's byte or transfer. MISO stays high.
func (s *serial) shifted() {
	if s.get(enable) == modeSPI {
		if s.shifting--; s.shifting > 0 {
			s.busy.After(s.after(s.bitTicks(8)))
		}
		s.set(serialRXD, 0xFF)
		if s.held = min(s.held+1, 2); s.held == 1 {
			s.signal(serialRxReady)
		}
		return
	}
	for i := range s.rx.length {
		s.put(s.rx.addr+i, 1, 0xFF)
	}
	s.set(serialRxAmount, s.rx.length)
	s.set(serialTxAmount, s.tx.length)
	s.signal(serialEndTx, serialEndRx, spiEnd)
}

func (s *serial) twiTask(off uint32) {
	switch off {
	case serialStartRx, serialStartTx:
		s.busy.After(s.after(s.bitTicks(10))) // the start, the address, and no acknowledgement
		if s.get(enable) == modeTWIM {
			s.signal(serialRxStarted + off/2)
		}
	case masterStop:
		s.busy.Stop()
		s.signal(masterStopped)
	case masterSuspend:
		s.signal(twiSuspended)
	}
}

func (s *serial) notAcknowledged() {
	const addressNACK = 1 << 1
	s.set(twiErrors, s.get(twiErrors)|addressNACK)
	s.set(serialRxAmount, 0)
	s.set(serialTxAmount, 0)
	s.signal(twiError)
}

// inRAM reports whether EasyDMA can reach addr, and tells the user if not.
func (p *peripheral) inRAM(addr uint32) bool {
	if m := p.env.Bus.Find(addr).Memory; m != nil && m.Writable {
		return true
	}
	p.env.Note(p.env.Name + " was given a buffer outside RAM, which EasyDMA cannot reach")
	return false
}

// put is a write by EasyDMA.
func (p *peripheral) put(addr uint32, size int, v uint32) {
	if p.inRAM(addr) {
		_ = p.env.Bus.Store(addr, size, v) // RAM takes every store
	}
}

// fetch is a read by EasyDMA.
func (p *peripheral) fetch(addr uint32) (v uint32) {
	if p.inRAM(addr) {
		v, _ = p.env.Bus.Load(addr, 1)
	}
	return v
}
