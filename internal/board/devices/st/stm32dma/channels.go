package stm32dma

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Channels is the most that a controller with channels or streams has.
const Channels = 8

// Registers of the controller with channels, in words, and the bits of CCR.
// The bits of a channel's flags in ISR are those of their enables in CCR.
const (
	isr, ifcr, firstChannel, channelWords = 0, 1, 2, 5
	ccr, cndtr, cpar, cmar                = 0, 1, 2, 3

	enable, tcie, htie, teie           = 1 << 0, 1 << 1, 1 << 2, 1 << 3
	dir, circ, pinc, minc, memToMemBit = 1 << 4, 1 << 5, 1 << 6, 1 << 7, 1 << 14
)

type channelDMA struct {
	env      *devices.Env
	channels []*channel
	regs     st.Words
}

// NewChannels returns the controller of the STM32F1, which is also the H7's BDMA.
func NewChannels(env *devices.Env) bus.Device {
	d := &channelDMA{env: env}
	for n := range Channels {
		d.channels = append(d.channels, newChannel(env, func(e event) { d.report(n, e) }))
	}
	return devices.Adapt(d)
}

func (d *channelDMA) own(n int) []uint32 { return d.regs[firstChannel+n*channelWords:] }

// locate returns the channel and the register at off, or a channel of -1.
func (*channelDMA) locate(off uint32) (n, register int) {
	word := int(off/4) - firstChannel
	if word < 0 || word >= Channels*channelWords {
		return -1, -1
	}
	return word / channelWords, word % channelWords
}

func (d *channelDMA) Peek(off uint32) uint32 {
	if n, register := d.locate(off); register == cndtr && d.own(n)[ccr]&enable != 0 {
		return d.channels[n].left
	}
	return d.regs[off/4]
}

func (d *channelDMA) Store(off, value, mask uint32) error {
	n, register := d.locate(off)
	switch {
	case off/4 == isr:
	case off/4 == ifcr:
		for n := range Channels {
			if flags := value >> (4 * n) & 0xF; flags&1 != 0 { // the global flag stands for all
				d.regs[isr] &^= 0xF << (4 * n)
			} else {
				d.regs[isr] &^= flags << (4 * n)
			}
			d.drive(n)
		}
	case register == ccr:
		was := d.own(n)[ccr] & enable
		switch now := d.regs.Merge(off, value, mask) & enable; {
		case now > was:
			d.start(n)
		case now < was:
			d.channels[n].stop()
			d.own(n)[cndtr] = d.channels[n].left
		}
		d.drive(n)
		d.channels[n].hub.Serve()
	case register == cndtr:
		if d.own(n)[ccr]&enable == 0 {
			d.regs.Merge(off, value, mask&0xFFFF)
		}
	default:
		d.regs.Merge(off, value, mask)
	}
	return nil
}

func (d *channelDMA) start(n int) {
	own := d.own(n)
	control := own[ccr]
	from := newPort(own[cpar], 1<<min(st.Field(control, 8, 2), 2), control&pinc != 0)
	to := newPort(own[cmar], 1<<min(st.Field(control, 10, 2), 2), control&minc != 0)
	way := fromPeripheral
	if control&dir != 0 {
		from, to, way = to, from, toPeripheral
	}
	if control&memToMemBit != 0 {
		way = memoryToMemory
	}
	d.channels[n].start(from, to, own[cndtr], way)
}

func (d *channelDMA) report(n int, e event) {
	d.regs[isr] |= [...]uint32{halfDone: htie, done: tcie, failed: teie}[e] << (4 * n)
	switch own := d.own(n); {
	case e == failed:
		own[ccr], own[cndtr] = own[ccr]&^enable, d.channels[n].left
	case e == done && own[ccr]&(circ|memToMemBit) == circ:
		d.start(n)
	}
	d.drive(n)
}

func (d *channelDMA) drive(n int) {
	flags, control := d.regs[isr]>>(4*n)&0xE, d.own(n)[ccr]
	d.regs[isr] = devices.Merge(d.regs[isr], devices.Bit(4*n, flags != 0), 1<<(4*n))
	d.channels[n].noticed = control&(tcie|htie) != 0 || control&circ == 0
	d.env.Lines[n](flags&control != 0)
}

func (d *channelDMA) Reset() {
	d.regs = st.Words{}
	for n, c := range d.channels {
		c.reset()
		d.drive(n)
	}
}

func (d *channelDMA) Save() func() { return save(d.channels, &d.regs) }
