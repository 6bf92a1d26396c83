// Package stm32crc models the CRC unit, with a fixed polynomial (RM0090, chapter
// 4) or a programmable one (RM0351, chapter 15). A result is ready at once.
package stm32crc

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers, in words, and the bits of CR.
const (
	dr, idr, cr, initial, pol = 0, 1, 2, 4, 5
	restart, reverseOutput    = 1 << 0, 1 << 7
)

type crc struct {
	programmable bool
	regs         [6]uint32
}

// NewFixed returns the unit of the STM32F1, F2, F4 and L1.
func NewFixed(*devices.Env) bus.Device { return devices.Adapt(&crc{}) }

// NewProgrammable returns the unit of the other families.
func NewProgrammable(*devices.Env) bus.Device { return devices.Adapt(&crc{programmable: true}) }

func (c *crc) width() int { return [4]int{32, 16, 8, 7}[st.Field(c.regs[cr], 3, 2)] }

func (c *crc) Peek(off uint32) uint32 {
	switch i := int(off / 4); {
	case i == dr && c.regs[cr]&reverseOutput != 0:
		return bits.Reverse32(c.regs[dr]) >> (32 - c.width())
	case i == dr:
		return st.Field(c.regs[dr], 0, c.width())
	case i > cr && !c.programmable, i >= len(c.regs):
		return 0
	}
	return c.regs[off/4]
}

func (c *crc) Store(off, value, mask uint32) error {
	switch i := off / 4; {
	case i == dr && c.programmable:
		c.feed(value>>bits.TrailingZeros32(mask), bits.OnesCount32(mask))
	case i == dr:
		c.feed(value, 32)
	case i == idr, c.programmable && (i == cr || i == initial || i == pol):
		c.regs[i] = devices.Merge(c.regs[i], value, mask)
	}
	if off/4 == cr && value&restart != 0 || off/4 == initial && c.programmable {
		c.regs[dr], c.regs[cr] = c.regs[initial], c.regs[cr]&^restart
	}
	return nil
}

// feed takes the bits of data from the top down, after reversing each byte, halfword or word if asked.
func (c *crc) feed(data uint32, size int) {
	flip := min([4]int{1, 8, 16, 32}[st.Field(c.regs[cr], 5, 2)], size) - 1
	sum, top := c.regs[dr], c.width()-1
	for bit := size - 1; bit >= 0; bit-- {
		carry := (sum>>top ^ data>>(bit^flip)) & 1
		sum = sum<<1 ^ carry*c.regs[pol]
	}
	c.regs[dr] = sum
}

func (c *crc) Reset() { c.regs = [...]uint32{dr: 0xFFFFFFFF, initial: 0xFFFFFFFF, pol: 0x04C11DB7} }

func (c *crc) Save() func() { return devices.Snapshot(&c.regs) }
