// Package stm32gpio models a GPIO port of the STM32F1 and of the STM32F4, with
// nothing wired to it: an output reads back, and an input reads its pull-up or
// pull-down, or else 0. Every register is 0 after reset, except the F1's CRL and
// CRH; the pins of the debug port are like any other.
package stm32gpio

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

type registers [10]uint32

// family is what differs between the chips. Offsets are in words.
type family struct {
	idr, odr, bsrr, brr uint32
	reset               registers
	level               func(r *registers, pin uint32) bool
}

var f1 = family{
	idr: 2, odr: 3, bsrr: 4, brr: 5, reset: registers{0x44444444, 0x44444444},
	level: func(r *registers, pin uint32) bool {
		// ODR also chooses between pull-up and pull-down.
		config := r[pin/8] >> (pin % 8 * 4) & 0xF
		return (config&3 != 0 || config == 8) && r[3]>>pin&1 != 0
	},
}

var f4 = family{
	idr: 4, odr: 5, bsrr: 6, brr: 10,
	level: func(r *registers, pin uint32) bool {
		const moder, pupdr, output, analog, pullUp = 0, 3, 1, 3, 1
		mode := r[moder] >> (2 * pin) & 3
		if mode == output {
			return r[5]>>pin&1 != 0
		}
		return mode != analog && r[pupdr]>>(2*pin)&3 == pullUp
	},
}

type port struct {
	*family
	regs registers
}

// NewF1 returns a port of an STM32F1.
func NewF1(*devices.Env) bus.Device { return devices.Adapt(&port{family: &f1}) }

// NewF4 returns a port of an STM32F4, or of most later STM32 chips.
func NewF4(*devices.Env) bus.Device { return devices.Adapt(&port{family: &f4}) }

func (p *port) Peek(off uint32) (v uint32) {
	switch i := off / 4; {
	case i == p.idr:
		for pin := range 16 {
			v |= devices.Bit(pin, p.level(&p.regs, uint32(pin)))
		}
	case int(i) < len(p.regs):
		v = p.regs[i]
	}
	return v
}

func (p *port) Store(off, value, mask uint32) error {
	switch i, odr := off/4, &p.regs[p.odr]; {
	case i == p.bsrr: // setting wins over resetting
		*odr = *odr&^(value>>16) | value&0xFFFF
	case i == p.brr:
		*odr &^= value
	case i == p.odr:
		*odr = devices.Merge(*odr, value, mask&0xFFFF)
	case int(i) < len(p.regs):
		p.regs[i] = devices.Merge(p.regs[i], value, mask)
	}
	return nil
}

func (p *port) Reset() { p.regs = p.reset }

func (p *port) Save() func() { return devices.Snapshot(&p.regs) }
