// Package cmsdkuart models the APB UART of Arm's Cortex-M System Design Kit
// (DDI 0479, 4.3). Transmission takes no time.
package cmsdkuart

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regDATA      = 0x00
	regSTATE     = 0x04
	regCTRL      = 0x08
	regINTSTATUS = 0x0C
	regBAUDDIV   = 0x10

	tx, rx       = 1, 2 // in STATE (buffer full), CTRL (enable) and INTSTATUS
	txInt, rxInt = 4, 8 // in CTRL
	txOverrun    = 4    // in STATE
)

type uart struct {
	env *devices.Env
	rx  *devices.Receiver
	state
}

type state struct{ ctrl, status, interrupts, baud, held uint32 }

// New returns a UART. Its lines are receive and then transmit.
func New(env *devices.Env) bus.Device {
	u := &uart{env: env}
	u.rx = devices.NewReceiver(env, func() {
		u.interrupts |= devices.Bit(1, u.ctrl&rxInt != 0)
		u.drive()
	})
	return devices.Adapt(u)
}

func (u *uart) Peek(off uint32) uint32 {
	switch off {
	case regDATA:
		return uint32(u.rx.Data)
	case regSTATE:
		return u.status | devices.Bit(1, u.rx.Full)
	case regCTRL:
		return u.ctrl
	case regINTSTATUS:
		return u.interrupts
	case regBAUDDIV:
		return u.baud
	}
	return 0
}

func (u *uart) Touch(off uint32) {
	switch off {
	case regDATA:
		u.rx.Taken()
	case regSTATE:
		u.rx.Polled()
	}
}

func (u *uart) Store(off, value, mask uint32) (err error) {
	switch off {
	case regDATA:
		if u.status&tx != 0 {
			u.status |= txOverrun
		}
		u.held, u.status = value, u.status|tx
		u.rx.Sent()
	case regSTATE:
		u.status &^= value & txOverrun
	case regCTRL:
		u.ctrl = devices.Merge(u.ctrl, value, mask&0x7F)
		u.rx.Configure(u.ctrl&rx != 0, u.ctrl&rxInt != 0)
	case regINTSTATUS:
		u.interrupts &^= value
	case regBAUDDIV:
		u.baud = devices.Merge(u.baud, value, mask&0xFFFFF)
	}
	switch {
	case u.status&u.ctrl&tx != 0:
		u.status &^= tx
		u.interrupts |= devices.Bit(0, u.ctrl&txInt != 0)
		err = u.env.Send(u.held)
	case u.status&txOverrun != 0 && off == regDATA:
		u.env.Note(u.env.Name + " lost output, because its transmitter is off (bit 0 of CTRL)")
	}
	u.drive()
	return err
}

func (u *uart) drive() {
	u.env.Lines[0](u.interrupts&rx != 0)
	u.env.Lines[1](u.interrupts&tx != 0)
}

func (u *uart) Reset() {
	u.state = state{}
	u.rx.Reset()
	u.drive()
}

func (u *uart) Save() func() { return u.rx.Save(devices.Snapshot(&u.state)) }
