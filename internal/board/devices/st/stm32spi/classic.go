package stm32spi

import (
	"math"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the versions with DR, in words, and their bits.
const (
	cr1, cr2, sr, dr, crcpr, i2scfgr, i2spr = 0, 1, 2, 3, 4, 7, 8

	mstr, spe, rxOnly, dff, bidiOE, bidiMode = 1 << 2, 1 << 6, 1 << 10, 1 << 11, 1 << 14, 1 << 15
	rxDMA, txDMA, errie, rxneie, txeie       = 1 << 0, 1 << 1, 1 << 5, 1 << 6, 1 << 7
	rxne, txe, ovr                           = 1 << 0, 1 << 1, 1 << 6
	i2sMode, eightBits                       = 1 << 11, 0x700
)

type classic struct {
	shifter
	fifo bool
	// clearing says that DR has been read, so that a read of SR ends an overrun.
	clearing bool
}

// NewF1 returns a port with no FIFOs.
func NewF1(env *devices.Env) bus.Device { return newClassic(env, false) }

// NewF0 returns a port with FIFOs of 4 bytes.
func NewF0(env *devices.Env) bus.Device { return newClassic(env, true) }

func newClassic(env *devices.Env, fifo bool) bus.Device {
	c := &classic{fifo: fifo}
	c.wire(env, c, 4*dr, 4*dr)
	st.OnReset(env, c.Reset)
	c.Reset()
	return c
}

func (c *classic) format() format {
	control, bits := c.regs[cr1], uint64(8)
	switch {
	case c.fifo:
		bits = uint64(st.Field(c.regs[cr2], 8, 4)) + 1
	case control&dff != 0:
		bits = 16
	}
	f := format{
		master: control&(mstr|spe) == mstr|spe, bytes: int(bits+7) / 8, depth: 4, limit: math.MaxUint32,
		ticks: bits * 2 << st.Field(control, 3, 3), sends: control&rxOnly == 0, receives: true,
	}
	if control&bidiMode != 0 {
		f.sends, f.receives = control&bidiOE != 0, control&bidiOE == 0
	}
	if !c.fifo {
		f.depth = f.bytes
	}
	return f
}

func (*classic) framed() {}

func (c *classic) status() uint32 {
	flags := devices.Bit(6, c.overrun) | devices.Bit(7, c.shifting)
	if !c.fifo {
		return flags | devices.Bit(0, c.unread > 0) | devices.Bit(1, c.unsent == 0)
	}
	threshold := 2 - int(st.Field(c.regs[cr2], 12, 1))
	flags |= devices.Bit(0, c.unread >= threshold) | devices.Bit(1, c.unsent <= 2)
	return flags | uint32(min(c.unread, 3))<<9 | uint32(min(c.unsent, 3))<<11
}

func (c *classic) drive() {
	flags, enables := c.status(), c.regs[cr2]
	if c.regs[i2scfgr]&i2sMode != 0 {
		enables = 0
	}
	c.env.Lines[0](flags&rxne != 0 && enables&rxneie != 0 || flags&txe != 0 && enables&txeie != 0 || flags&ovr != 0 && enables&errie != 0)
	c.request(flags&txe != 0 && enables&txDMA != 0, flags&rxne != 0 && enables&rxDMA != 0)
}

// moved returns the bytes that an access to DR moves.
func (c *classic) moved(size int) int {
	if c.fifo {
		return min(size, 2)
	}
	return c.format().bytes
}

func (c *classic) Peek(off uint32, size int) (uint32, error) {
	word := c.load(off)
	switch off / 4 {
	case sr:
		word = c.status()
	case dr:
		word = st.Field(c.data(), 0, 8*c.moved(size))
	}
	return devices.Extract(word, off, size), nil
}

func (c *classic) Read(off uint32, size int) (uint32, error) {
	v, err := c.Peek(off, size)
	switch {
	case off/4 == dr:
		c.unread, c.clearing = max(c.unread-c.moved(size), 0), c.overrun
		c.move(0)
	case off/4 == sr && c.clearing:
		c.overrun, c.clearing = false, false
		c.drive()
	}
	return v, err
}

func (c *classic) Write(off uint32, size int, v uint32) error {
	switch {
	case off/4 == sr:
	case off/4 != dr:
		c.store(off, size, v)
	case c.regs[i2scfgr]&i2sMode == 0:
		c.unsent = min(c.unsent+c.moved(size), c.format().depth)
	}
	if c.fifo && st.Field(c.regs[cr2], 8, 4) < 3 { // sizes under 4 bits mean 8
		c.regs[cr2] |= eightBits
	}
	c.noteI2S(c.regs[i2scfgr] & i2sMode)
	c.move(0)
	return nil
}

func (c *classic) Reset() {
	c.halt()
	c.shifterState, c.clearing = shifterState{}, false
	if c.regs[crcpr], c.regs[i2spr] = 7, 2; c.fifo {
		c.regs[cr2] = eightBits
	}
	c.drive()
}

func (c *classic) Save() func() {
	return st.Both(devices.Snapshot(&c.shifterState), devices.Snapshot(&c.clearing))
}
