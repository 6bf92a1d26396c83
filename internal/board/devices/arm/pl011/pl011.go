// Package pl011 models Arm's PrimeCell UART (DDI 0183), as on Stellaris chips.
// Transmission takes no time, and the receive FIFO holds one byte. As on QEMU,
// whose tutorials rely on it, the UART works without being enabled.
package pl011

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regDR   = 0x00
	regFR   = 0x18
	regILPR = 0x20
	regLCRH = 0x2C
	regCR   = 0x30
	regIFLS = 0x34
	regIMSC = 0x38
	regRIS  = 0x3C
	regMIS  = 0x40
	regICR  = 0x44
	regDMA  = 0x48
	regID   = 0xFE0

	intRX, intTX, intTimeout = 0x10, 0x20, 0x40
	fifoEnable               = 0x10 // in LCRH
)

var id = [8]uint32{0x11, 0x00, 0x18, 0x01, 0x0D, 0xF0, 0x05, 0xB1}

type uart struct {
	env  *devices.Env
	rx   *devices.Receiver
	regs [regDMA/4 + 1]uint32
}

// New returns a UART.
func New(env *devices.Env) bus.Device {
	u := &uart{env: env}
	u.rx = devices.NewReceiver(env, func() {
		u.regs[regRIS/4] |= intRX
		if u.regs[regIMSC/4]&intTimeout != 0 {
			u.regs[regRIS/4] |= intTimeout // no second byte comes until this one is read
		}
		u.drive()
	})
	return devices.Adapt(u)
}

func (u *uart) Peek(off uint32) uint32 {
	switch {
	case off == regDR:
		return uint32(u.rx.Data)
	case off == regFR: // TXFE, RXFF, RXFE
		return 0x80 | devices.Bit(6, u.rx.Full && u.regs[regLCRH/4]&fifoEnable == 0) | devices.Bit(4, !u.rx.Full)
	case off == regMIS:
		return u.regs[regRIS/4] & u.regs[regIMSC/4]
	case off <= regDMA:
		return u.regs[off/4]
	case off >= regID:
		return id[(off-regID)/4%8]
	}
	return 0
}

func (u *uart) Touch(off uint32) {
	switch off {
	case regDR:
		u.rx.Taken()
		u.regs[regRIS/4] &^= intRX | intTimeout
		u.drive()
	case regFR, regRIS:
		u.rx.Polled()
	}
}

func (u *uart) Store(off, value, mask uint32) (err error) {
	switch {
	case off == regDR:
		u.rx.Sent()
		u.regs[regRIS/4] |= intTX
		err = u.env.Send(value)
	case off == regICR:
		u.regs[regRIS/4] &^= value
	case off >= regILPR && off <= regIMSC, off == regDMA:
		u.regs[off/4] = devices.Merge(u.regs[off/4], value, mask&0xFFFF)
	}
	u.drive()
	return err
}

func (u *uart) drive() {
	u.rx.Configure(true, u.regs[regIMSC/4]&(intRX|intTimeout) != 0)
	u.env.Lines[0](u.Peek(regMIS) != 0)
}

func (u *uart) Reset() {
	clear(u.regs[:])
	u.regs[regCR/4], u.regs[regIFLS/4] = 0x300, 0x12
	u.rx.Reset()
	u.drive()
}

func (u *uart) Save() func() { return u.rx.Save(devices.Snapshot(&u.regs)) }
