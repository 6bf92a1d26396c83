package stm32dma

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The GPDMA's channels, and its size.
const (
	ListChannels = 16
	ListSize     = 0x1000
)

// Registers of the GPDMA, in words, and their bits. The flags in SR are at the
// bits of their enables in CR.
const (
	misr, firstList, listWords                  = 3, 0x50 / 4, 0x80 / 4
	lbar, fcr, sr, cr                           = 0, 3, 4, 5
	tr1, tr2, br1, sar, dar, tr3, br2, listLink = 16, 17, 18, 19, 20, 21, 22, 31

	idlef, tcf, htf, dtef, ulef, usef, suspf = 1 << 0, 1 << 8, 1 << 9, 1 << 10, 1 << 11, 1 << 12, 1 << 13
	listFlags                                = 0x7F00
	resetChannel, suspend                    = 1 << 1, 1 << 2
	sinc, dinc, packing                      = 1 << 3, 1 << 19, 1 << 12
	swreq, dreq                              = 1 << 9, 1 << 10
	atLastItem                               = 3 // a value of TCEM
)

// listItem has the registers that an item of a list can hold, by falling bit of LLR from 31.
var listItem = [...]int{tr1, tr2, br1, sar, dar, tr3, br2}

type listDMA struct {
	env      *devices.Env
	channels []*channel
	regs     [firstList + ListChannels*listWords]uint32
}

// NewLists returns the GPDMA of the STM32H5 and U5, without its two-dimensional addressing.
func NewLists(env *devices.Env) bus.Device {
	d := &listDMA{env: env}
	for n := range ListChannels {
		d.channels = append(d.channels, newChannel(env, func(e event) { d.report(n, e) }))
	}
	return devices.Adapt(d)
}

func (d *listDMA) own(n int) []uint32 { return d.regs[firstList+n*listWords:] }

func (d *listDMA) Peek(off uint32) uint32 {
	word := int(off / 4)
	if word >= len(d.regs) {
		return 0
	}
	if word >= firstList && (word-firstList)%listWords == br1 {
		if c := d.channels[(word-firstList)/listWords]; c.total != 0 {
			return devices.Merge(d.regs[word], c.left*uint32(c.from.size), 0xFFFF)
		}
	}
	return d.regs[word]
}

func (d *listDMA) Store(off, value, mask uint32) error {
	word := int(off / 4)
	if word < firstList || word >= len(d.regs) {
		return nil
	}
	n, register := (word-firstList)/listWords, (word-firstList)%listWords
	own, c := d.own(n), d.channels[n]
	switch register {
	case sr:
	case fcr:
		own[sr] &^= value & listFlags
	case cr:
		d.control(n, devices.Merge(own[cr], value, mask))
	default:
		if register == br1 && !c.running {
			c.total = 0
		}
		own[register] = devices.Merge(own[register], value, mask)
	}
	d.drive(n)
	c.hub.Serve()
	return nil
}

func (d *listDMA) control(n int, value uint32) {
	own, c := d.own(n), d.channels[n]
	was := own[cr]
	own[cr] = value&^resetChannel | was&enable // firmware cannot clear EN
	switch {
	case value&resetChannel != 0:
		c.stop()
		own[cr] &^= enable | suspend
	case value&suspend != 0:
		c.stop()
		own[sr] |= suspf
	case was&enable == 0 && value&enable != 0:
		if own[br1]&0xFFFF != 0 || d.follow(n) {
			d.start(n)
		} else {
			d.end(n, usef)
		}
	case was&(enable|suspend) == enable|suspend && c.left > 0:
		c.start(c.from, c.to, c.left, d.direction(n))
	}
}

func (d *listDMA) direction(n int) direction {
	switch control := d.own(n)[tr2]; {
	case control&swreq != 0:
		return memoryToMemory
	case control&dreq != 0:
		return toPeripheral
	}
	return fromPeripheral
}

func (d *listDMA) start(n int) {
	own := d.own(n)
	fromSize, toSize := 1<<min(st.Field(own[tr1], 0, 2), 2), 1<<min(st.Field(own[tr1], 16, 2), 2)
	// With packing, the bytes are the same whatever the size at the memory's end.
	switch {
	case own[tr1]&packing == 0:
	case d.direction(n) == toPeripheral:
		fromSize = toSize
	default:
		toSize = fromSize
	}
	from, to := newPort(own[sar], fromSize, own[tr1]&sinc != 0), newPort(own[dar], toSize, own[tr1]&dinc != 0)
	d.channels[n].start(from, to, own[br1]&0xFFFF/uint32(fromSize), d.direction(n))
}

// follow loads the next item of the list, and reports whether there was one.
func (d *listDMA) follow(n int) bool {
	own := d.own(n)
	link := own[listLink]
	if link == 0 {
		return false
	}
	addr, ok := own[lbar]&0xFFFF0000|link&0xFFFC, true
	load := func(register int) {
		v, err := d.env.Bus.Load(addr, 4)
		own[register], addr, ok = v, addr+4, ok && err == nil
	}
	for i, register := range listItem {
		if link>>(31-i)&1 != 0 {
			load(register)
		}
	}
	if own[listLink] = 0; link>>16&1 != 0 {
		load(listLink)
	}
	if !ok {
		own[sr] |= ulef
	}
	return ok
}

func (d *listDMA) report(n int, e event) {
	own, c := d.own(n), d.channels[n]
	signals := st.Field(own[tr2], 30, 2) != atLastItem || own[listLink] == 0
	switch e {
	case failed:
		d.end(n, dtef)
	case halfDone:
		own[sr] |= htf * devices.Bit(0, signals)
	case done:
		own[sr] |= tcf * devices.Bit(0, signals)
		if own[sar], own[dar] = c.from.addr, c.to.addr; d.follow(n) {
			d.start(n)
		} else {
			own[br1] &^= 0xFFFF
			d.end(n, 0)
		}
	}
	d.drive(n)
}

func (d *listDMA) end(n int, flags uint32) {
	own := d.own(n)
	own[cr], own[sr] = own[cr]&^enable, own[sr]|flags
}

func (d *listDMA) drive(n int) {
	own := d.own(n)
	own[sr] = devices.Merge(own[sr], devices.Bit(0, own[cr]&(enable|suspend) != enable), idlef)
	raised := own[sr]&own[cr]&listFlags != 0
	d.regs[misr] = devices.Merge(d.regs[misr], devices.Bit(n, raised), 1<<n)
	d.channels[n].noticed = own[cr]&(tcf|htf) != 0 || own[listLink] == 0
	d.env.Lines[n](raised)
}

func (d *listDMA) Reset() {
	clear(d.regs[:])
	for n, c := range d.channels {
		c.reset()
		d.drive(n)
	}
}

func (d *listDMA) Save() func() { return save(d.channels, &d.regs) }
