// Package stm32usart models the USART of the STM32F1, F2 and F4 (RM0090,
// chapter 30) in asynchronous mode. Transmission takes no time.
package stm32usart

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const (
	regSR   = 0x00
	regDR   = 0x04
	regCR1  = 0x0C
	regCR3  = 0x14
	regGTPR = 0x18

	rxne, tc, txe = 1 << 5, 1 << 6, 1 << 7 // in SR; their interrupt enables are the same bits of CR1
	re, te, ue    = 1 << 2, 1 << 3, 1 << 13
	dma           = 3 << 6 // in CR3
)

type usart struct {
	env  *devices.Env
	rx   *devices.Receiver
	regs [regGTPR/4 + 1]uint32
}

// New returns a USART.
func New(env *devices.Env) bus.Device {
	u := &usart{env: env}
	u.rx = devices.NewReceiver(env, u.drive)
	return devices.Adapt(u)
}

func (u *usart) Peek(off uint32) uint32 {
	switch {
	case off == regSR:
		return u.regs[regSR] | txe | devices.Bit(5, u.rx.Full)
	case off == regDR:
		return uint32(u.rx.Data)
	case off <= regGTPR:
		return u.regs[off/4]
	}
	return 0
}

func (u *usart) Touch(off uint32) {
	switch off {
	case regSR:
		u.rx.Polled()
	case regDR:
		u.rx.Taken()
		u.drive()
	}
}

func (u *usart) on(half uint32) bool { return u.regs[regCR1/4]&(ue|half) == ue|half }

func (u *usart) Store(off, value, mask uint32) (err error) {
	switch {
	case off == regSR: // a 0 clears
		if u.regs[regSR] &^= mask &^ value; mask&^value&rxne != 0 {
			u.rx.Taken()
		}
	case off == regDR && u.on(te):
		u.regs[regSR] |= tc
		u.rx.Sent()
		err = u.env.Send(value)
	case off == regDR:
		u.rx.Sent()
		u.env.Note(u.env.Name + " lost output, because its transmitter is off (UE and TE in CR1)")
	case off <= regGTPR:
		u.regs[off/4] = devices.Merge(u.regs[off/4], value, mask&0xFFFF)
		if off == regCR3 && value&dma != 0 {
			u.env.Note(u.env.Name + " is set to use DMA, which is not modelled")
		}
	}
	u.drive()
	return err
}

func (u *usart) drive() {
	enabled := u.regs[regCR1/4]
	u.rx.Configure(u.on(re), enabled&rxne != 0)
	u.env.Lines[0](u.Peek(regSR)&enabled&(rxne|tc|txe) != 0)
}

func (u *usart) Reset() {
	clear(u.regs[:])
	u.regs[regSR] = tc
	u.rx.Reset()
	u.drive()
}

func (u *usart) Save() func() { return u.rx.Save(devices.Snapshot(&u.regs)) }
