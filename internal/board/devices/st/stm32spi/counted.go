package stm32spi

import (
	"math"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the version with a transfer size, in words, and their bits. The
// flags in SR are at the bits of their enables in IER.
const (
	cfg1, cfg2, ier, countedSR, ifcr, txdr, rxdr, crcpoly, countedI2S = 2, 3, 4, 5, 6, 8, 12, 16, 20

	enabled, cstart, csusp, hddir = 1 << 0, 1 << 9, 1 << 10, 1 << 11
	rxDMAEn, txDMAEn, isMaster    = 1 << 14, 1 << 15, 1 << 22
	rxp, txp, eot, txtf, susp     = 1 << 0, 1 << 1, 1 << 3, 1 << 4, 1 << 11

	countedDepth = 16
)

type counted struct {
	shifter
	progress
}

type progress struct {
	flags            uint32 // those that firmware clears
	written, clocked uint32 // bytes and frames of this transfer
}

// NewH7 returns a port of the STM32H5, H7 and U5.
func NewH7(env *devices.Env) bus.Device {
	c := &counted{}
	c.wire(env, c, 4*txdr, 4*rxdr)
	st.OnReset(env, c.Reset)
	c.Reset()
	return c
}

func (c *counted) size() uint32 { return c.regs[cr2] & 0xFFFF }

func (c *counted) format() format {
	const transmitter, receiver, halfDuplex = 1, 2, 3
	bits, mode := uint64(st.Field(c.regs[cfg1], 0, 5))+1, st.Field(c.regs[cfg2], 17, 2)
	if mode == halfDuplex {
		mode = receiver - devices.Bit(0, c.regs[cr1]&hddir != 0)
	}
	f := format{
		master: c.regs[cr1]&(enabled|cstart) == enabled|cstart && c.regs[cfg2]&isMaster != 0,
		bytes:  [4]int{1, 2, 4, 4}[(bits-1)/8], depth: countedDepth, limit: math.MaxUint32,
		ticks: bits * 2 << st.Field(c.regs[cfg1], 28, 3), sends: mode != receiver, receives: mode != transmitter,
	}
	if c.size() != 0 {
		f.limit = c.size() - min(c.clocked, c.size())
	}
	return f
}

func (c *counted) framed() {
	if c.clocked++; c.clocked == c.size() {
		c.flags, c.regs[cr1], c.unsent = c.flags|eot, c.regs[cr1]&^cstart, 0
	}
}

func (c *counted) status() uint32 {
	f := c.format()
	packet := min(f.bytes*int(st.Field(c.regs[cfg1], 5, 4)+1), f.depth)
	readable, writable := c.unread >= packet, c.unsent+packet <= f.depth
	complete := c.flags&eot != 0 || c.size() == 0 && c.unsent == 0 && !c.shifting
	flags := c.flags | devices.Bit(0, readable) | devices.Bit(1, writable) | devices.Bit(2, readable && writable) |
		devices.Bit(6, c.overrun) | devices.Bit(12, complete) | uint32(c.unread%4/f.bytes)<<13 | devices.Bit(15, c.unread >= 4)
	if c.size() != 0 && c.regs[cr1]&enabled != 0 {
		flags |= f.limit << 16
	}
	return flags
}

func (c *counted) drive() {
	flags, config := c.status(), c.regs[cfg1]
	on := c.regs[cr1]&enabled != 0 && c.regs[countedI2S]&1 == 0
	c.env.Lines[0](on && (flags|flags&susp>>8)&c.regs[ier]&0x3FF != 0) // EOTIE also enables SUSP
	lastBytes := flags&eot != 0 && c.unread > 0
	c.request(on && config&txDMAEn != 0 && flags&(txp|txtf) == txp, on && config&rxDMAEn != 0 && (flags&rxp != 0 || lastBytes))
}

func (c *counted) Peek(off uint32, size int) (uint32, error) {
	word := c.load(off)
	switch off / 4 {
	case countedSR:
		word = c.status()
	case rxdr:
		word = c.data()
	}
	return devices.Extract(word, off, size), nil
}

func (c *counted) Read(off uint32, size int) (uint32, error) {
	v, err := c.Peek(off, size)
	if off/4 == rxdr {
		c.unread = max(c.unread-size, 0)
		c.move(0)
	}
	return v, err
}

func (c *counted) Write(off uint32, size int, v uint32) error {
	switch word, _ := devices.Widen(v, off, size); off / 4 {
	case countedSR, rxdr:
	case ifcr:
		c.flags &^= word
		c.overrun = c.overrun && word&ovr == 0
	case txdr:
		c.unsent, c.written = min(c.unsent+size, countedDepth), c.written+uint32(size)
		if c.size() != 0 && c.written >= c.size()*uint32(c.format().bytes) {
			c.flags |= txtf
			c.regs[ier] &^= txp | 1<<2 // RM0433 50.11.5: TXTF clears TXPIE and DXPIE
		}
	default:
		c.store(off, size, v)
		c.control()
	}
	c.noteI2S(c.regs[countedI2S] & 1)
	c.move(0)
	return nil
}

func (c *counted) control() {
	if c.regs[cr1]&(csusp|cstart) == csusp|cstart {
		c.flags |= susp
		c.regs[cr1] &^= cstart
	}
	if c.regs[cr1] &^= csusp; c.regs[cr1]&enabled == 0 {
		c.halt()
		c.regs[cr1] &^= cstart
		c.unread, c.written, c.clocked = 0, 0, 0
	}
}

func (c *counted) Reset() {
	c.halt()
	c.shifterState, c.progress = shifterState{}, progress{}
	c.regs[cfg1], c.regs[crcpoly] = 0x00070007, 0x107
	c.drive()
}

func (c *counted) Save() func() {
	return st.Both(devices.Snapshot(&c.shifterState), devices.Snapshot(&c.progress))
}
