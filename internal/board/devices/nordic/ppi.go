package nordic

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// interconnect is how a chip's peripherals reach each other.
type interconnect struct {
	peripherals []*peripheral
	ppi         *ppi
	gpio        *gpio
	gpiotes     []*gpiote
	rtcs        []*rtc
	clock       *clockControl

	depth, triggered int // of the chain of events and tasks under way
}

// longestChain ends a ring of events and tasks, which here takes no time.
const longestChain = 256

func (c *interconnect) route(from *peripheral, event uint32) {
	if c.depth == 0 {
		c.triggered = 0
	}
	c.depth++
	for _, s := range from.model.shortcuts() {
		if s.event == event && from.get(shorts)>>s.bit&1 != 0 {
			c.trigger(from, s.task)
		}
	}
	if c.ppi != nil {
		c.ppi.route(from, event)
	}
	c.depth--
}

func (c *interconnect) trigger(p *peripheral, task uint32) {
	if c.triggered++; c.triggered > longestChain {
		p.env.Note(p.env.Name + " is in a ring of events and tasks, which was cut")
		return
	}
	p.model.task(task)
}

// The registers of the PPI and of the DPPI.
const (
	ppiCHEN = 0x500
	ppiEEP  = 0x510
	ppiTEP  = 0x514
	ppiCHG  = 0x800
	ppiFork = 0x910

	dppiEnabled = 1 << 31
	ppiGroups   = 6
)

// fixedChannels are the PPI's channels 20 to 31: an event and a task of TIMER0, RADIO, RTC0, CCM or AAR.
var fixedChannels = [...][2]uint32{
	{0x40008140, 0x40001000}, {0x40008140, 0x40001004}, {0x40008144, 0x40001010}, {0x40001128, 0x4000F000},
	{0x40001100, 0x4000F000}, {0x40001104, 0x4000F004}, {0x40001104, 0x40008044}, {0x4000110C, 0x40008048},
	{0x4000B140, 0x40001000}, {0x4000B140, 0x40001004}, {0x4000B140, 0x4000800C}, {0x4000B140, 0x40008000},
}

// ppi connects events to tasks. On a chip that takes one 16 MHz cycle; here none.
type ppi struct {
	*peripheral
	distributed bool
}

// NewPPI returns the nRF52's interconnect, whose channels hold the addresses of their ends.
func NewPPI(env *devices.Env) bus.Device { return newPPI(env, false) }

// NewDPPI returns the nRF53's, whose channels the peripherals publish and subscribe to.
func NewDPPI(env *devices.Env) bus.Device { return newPPI(env, true) }

func newPPI(env *devices.Env, distributed bool) bus.Device {
	p := &ppi{newPeripheral(env), distributed}
	p.chip.ppi = p
	return p.as(p)
}

func (p *ppi) task(off uint32) {
	if group := off / 8; group < ppiGroups {
		p.set(ppiCHEN, devices.Merge(p.get(ppiCHEN), off/4%2-1, p.get(ppiCHG+4*group)))
		p.setOrClear(ppiCHEN, ppiCHEN)
	}
}

func (p *ppi) wrote(off, _ uint32) { p.setOrClear(ppiCHEN, off) }

func (p *ppi) route(from *peripheral, event uint32) {
	if p.distributed {
		if publish := from.get(event + dppiOffset); publish&dppiEnabled != 0 && p.get(ppiCHEN)>>(publish&0xFF)&1 != 0 {
			p.publish(publish & (dppiEnabled | 0xFF))
		}
		return
	}
	for enabled := p.get(ppiCHEN); enabled != 0; enabled &= enabled - 1 {
		channel := uint32(bits.TrailingZeros32(enabled))
		ends := [2]uint32{p.get(ppiEEP + 8*channel), p.get(ppiTEP + 8*channel)}
		if channel >= 32-uint32(len(fixedChannels)) {
			ends = fixedChannels[channel-(32-uint32(len(fixedChannels)))]
		}
		if ends[0] == from.env.Base+event {
			p.triggerAt(ends[1])
			p.triggerAt(p.get(ppiFork + 4*channel))
		}
	}
}

func (p *ppi) triggerAt(addr uint32) {
	for _, to := range p.chip.peripherals {
		if off := addr - to.env.Base; off < dppiOffset && off%4 == 0 {
			p.chip.trigger(to, off)
		}
	}
}

func (p *ppi) publish(subscription uint32) {
	for _, to := range p.chip.peripherals {
		for task := uint32(0); task < dppiOffset; task += 4 {
			if to.get(task+dppiOffset) == subscription {
				p.chip.trigger(to, task)
			}
		}
	}
}

// egu turns each of its tasks into an event.
type egu struct{ *peripheral }

// NewEGU returns an event generator.
func NewEGU(env *devices.Env) bus.Device {
	e := egu{newPeripheral(env)}
	return e.as(e)
}

func (e egu) task(off uint32) {
	if off < 16*4 {
		e.signal(firstEvent + off)
	}
}
