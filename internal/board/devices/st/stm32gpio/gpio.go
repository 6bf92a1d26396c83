// Package stm32gpio models the GPIO ports, the external interrupt controller,
// and the system configuration that joins them. An output reads back. An input
// reads what drives it from outside, or its pull-up or pull-down, or else 0.
package stm32gpio

import (
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

const pins = 16

type registers [12]uint32

// version is what differs between the chips. Offsets are in words.
type version struct {
	idr, odr, bsrr, brr uint32
	// reset has the registers of port A and port B, which have the debug pins, and of any other.
	reset [3]registers
	// drive returns the pins that the port drives both ways, those that it holds
	// low or does not listen to, and those that are high if nothing outside drives them.
	drive func(r *registers) (driven, low, high uint32)
}

var f1 = version{
	idr: 2, odr: 3, bsrr: 4, brr: 5,
	reset: [3]registers{{0x44444444, 0x44444444}, {0x44444444, 0x44444444}, {0x44444444, 0x44444444}},
	drive: func(r *registers) (driven, low, high uint32) {
		const openDrain, alternate, pulled = 4, 8, 8
		for pin := range pins {
			config, set := st.Field(r[pin/8], pin%8*4, 4), r[3]>>pin&1 != 0
			output := config&3 != 0
			driven |= devices.Bit(pin, output && config&openDrain == 0)
			low |= devices.Bit(pin, config == 0 || output && config&alternate == 0 && !set)
			// ODR also chooses between pull-up and pull-down.
			high |= devices.Bit(pin, set && (output || config == pulled) || output && config>>2 == 3)
		}
		return driven, low, high
	},
}

var f4 = version{
	idr: 4, odr: 5, bsrr: 6, brr: 10, drive: driveByMode,
	reset: [3]registers{{0xA8000000, 0, 0x0C000000, 0x64000000}, {0x280, 0, 0xC0, 0x100}},
}

var l4 = version{
	idr: 4, odr: 5, bsrr: 6, brr: 10, drive: driveByMode,
	reset: [3]registers{{0xABFFFFFF, 0, 0x0C000000, 0x64000000}, {0xFFFFFEBF, 0, 0, 0x100}, {0xFFFFFFFF}},
}

// withoutJTAG returns a version whose only debug pins are PA13 and PA14, as on a Cortex-M0.
func withoutJTAG(v version) *version {
	const moder, pupdr, pa15 = 0, 3, 3 << 30
	v.reset[1] = v.reset[2]
	v.reset[0][moder] = devices.Merge(v.reset[0][moder], v.reset[2][moder], pa15)
	v.reset[0][pupdr] &^= pa15
	return &v
}

// driveByMode takes an open-drain line to have a pull-up resistor, as a bus has.
func driveByMode(r *registers) (driven, low, high uint32) {
	const moder, otyper, pupdr, odr = 0, 1, 3, 5
	const output, alternate, analog, pullUp = 1, 2, 3, 1
	for pin := range pins {
		mode, openDrain := st.Field(r[moder], 2*pin, 2), r[otyper]>>pin&1 != 0
		driven |= devices.Bit(pin, mode == output && !openDrain)
		low |= devices.Bit(pin, mode == analog || mode == output && r[odr]>>pin&1 == 0)
		high |= devices.Bit(pin, mode == output || mode == alternate && openDrain || st.Field(r[pupdr], 2*pin, 2) == pullUp)
	}
	return driven, low, high
}

type port struct {
	*version
	number uint32 // 0 for port A
	wiring *wiring
	portState
}

type portState struct {
	regs registers
	// Of the pins that have been driven from outside, which a reset does not end, these are high.
	outside, outsideHigh uint32
}

// NewF1 returns a port of an STM32F1.
func NewF1(env *devices.Env) bus.Device { return newPort(env, &f1) }

// NewF4 returns a port whose pins are inputs after reset.
func NewF4(env *devices.Env) bus.Device { return newPort(env, &f4) }

// NewL4 returns a port whose pins are analog after reset.
func NewL4(env *devices.Env) bus.Device { return newPort(env, &l4) }

// NewF0 is NewF4 for a chip with no JTAG.
func NewF0(env *devices.Env) bus.Device { return newPort(env, withoutJTAG(f4)) }

// NewG0 is NewL4 for a chip with no JTAG.
func NewG0(env *devices.Env) bus.Device { return newPort(env, withoutJTAG(l4)) }

// newPort takes the port's letter from the end of its name.
func newPort(env *devices.Env, v *version) bus.Device {
	letter := strings.ToUpper(env.Name)
	letter = letter[len(letter)-1:]
	p := &port{version: v, number: uint32(letter[0] - 'A'), wiring: devices.Shared[wiring](env.Chip)}
	for pin := range pins {
		env.Pins["P"+letter+strconv.Itoa(pin)] = func(high bool) {
			p.outside |= 1 << pin
			p.outsideHigh = devices.Merge(p.outsideHigh, devices.Bit(pin, high), 1<<pin)
			p.settle()
		}
	}
	return devices.Adapt(p)
}

func (p *port) levels() uint32 {
	driven, low, high := p.drive(&p.regs)
	return devices.Merge(high, p.outsideHigh, p.outside&^driven) &^ low
}

// settle updates the input register, and tells the interrupt controller of edges.
func (p *port) settle() {
	was, now := p.regs[p.idr], p.levels()
	if p.regs[p.idr] = now; was != now && p.wiring.edges != nil {
		p.wiring.edges(p.number, now&^was, was&^now)
	}
}

func (p *port) Peek(off uint32) uint32 {
	if int(off/4) >= len(p.regs) {
		return 0
	}
	return p.regs[off/4]
}

func (p *port) Store(off, value, mask uint32) error {
	switch i, odr := off/4, &p.regs[p.odr]; {
	case i == p.idr:
	case i == p.bsrr: // setting wins over resetting
		*odr = *odr&^(value>>16) | value&0xFFFF
	case i == p.brr:
		*odr &^= value
	case i == p.odr:
		*odr = devices.Merge(*odr, value, mask&0xFFFF)
	case int(i) < len(p.regs):
		p.regs[i] = devices.Merge(p.regs[i], value, mask)
	}
	p.settle()
	return nil
}

func (p *port) Reset() {
	p.regs = p.reset[min(p.number, 2)]
	p.regs[p.idr] = p.levels()
}

func (p *port) Save() func() { return devices.Snapshot(&p.portState) }
