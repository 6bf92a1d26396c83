package stm32dma

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the controller with streams, in words, and the bits of SxCR.
const (
	lifcr, firstStream, streamWords      = 2, 4, 6
	sxcr, ndtr, par, m0ar, m1ar, fifoCtl = 0, 1, 2, 3, 4, 5

	streamEnables                     = 0x1C // each is one bit below its flag
	streamHTIE, streamTCIE            = 1 << 3, 1 << 4
	streamCirc, streamPinc, streamInc = 1 << 8, 1 << 9, 1 << 10
	doubleBuffer, currentTarget       = 1 << 18, 1 << 19

	teif, htif, tcif = 1 << 3, 1 << 4, 1 << 5
	fifoEmpty        = 0x20
)

type streamDMA struct {
	env      *devices.Env
	channels []*channel
	regs     [firstStream + Channels*streamWords]uint32
}

// NewStreams returns the controller of the STM32F4.
func NewStreams(env *devices.Env) bus.Device {
	d := &streamDMA{env: env}
	for n := range Channels {
		d.channels = append(d.channels, newChannel(env, func(e event) { d.report(n, e) }))
	}
	return devices.Adapt(d)
}

func (d *streamDMA) own(n int) []uint32 { return d.regs[firstStream+n*streamWords:] }

// flagShift places a stream's flags in LISR or HISR.
func flagShift(n int) int { return [4]int{0, 6, 16, 22}[n%4] }

func (d *streamDMA) Peek(off uint32) uint32 {
	word := int(off / 4)
	if word >= len(d.regs) {
		return 0
	}
	if n := (word - firstStream) / streamWords; word >= firstStream && (word-firstStream)%streamWords == ndtr && d.own(n)[sxcr]&enable != 0 {
		return d.channels[n].left
	}
	return d.regs[word]
}

func (d *streamDMA) Store(off, value, mask uint32) error {
	word := int(off / 4)
	if word < lifcr || word >= len(d.regs) {
		return nil
	}
	if word < firstStream {
		d.regs[word-lifcr] &^= value
		for n := range Channels {
			d.drive(n)
		}
		return nil
	}
	n, register := (word-firstStream)/streamWords, (word-firstStream)%streamWords
	own := d.own(n)
	wasOn := own[sxcr]&enable != 0
	switch {
	case register == ndtr && wasOn:
		mask = 0
	case register == ndtr:
		mask &= 0xFFFF
	case register == fifoCtl:
		mask &= 0x87
	}
	own[register] = devices.Merge(own[register], value, mask)
	switch on := own[sxcr]&enable != 0; {
	case on && !wasOn:
		d.start(n)
	case wasOn && !on: // RM0090 10.3.14: a stream that is stopped reports completion
		d.channels[n].stop()
		own[ndtr] = d.channels[n].left
		d.regs[n/4] |= tcif << flagShift(n)
	}
	d.drive(n)
	d.channels[n].hub.Serve()
	return nil
}

// start moves items of the peripheral's size; packing in the FIFO gives the same bytes.
func (d *streamDMA) start(n int) {
	own := d.own(n)
	control, memory := own[sxcr], own[m0ar]
	if control&doubleBuffer != 0 && control&currentTarget != 0 {
		memory = own[m1ar]
	}
	size := 1 << min(st.Field(control, 11, 2), 2)
	from, to := newPort(own[par], size, control&streamPinc != 0), newPort(memory, size, control&streamInc != 0)
	way := min(direction(st.Field(control, 6, 2)), memoryToMemory)
	if way == toPeripheral {
		from, to = to, from
	}
	d.channels[n].start(from, to, own[ndtr], way)
}

func (d *streamDMA) report(n int, e event) {
	d.regs[n/4] |= [...]uint32{halfDone: htif, done: tcif, failed: teif}[e] << flagShift(n)
	switch own := d.own(n); {
	case e == halfDone:
	case e == done && own[sxcr]&(streamCirc|doubleBuffer) != 0 && d.channels[n].request != nil:
		if own[sxcr]&doubleBuffer != 0 {
			own[sxcr] ^= currentTarget
		}
		d.start(n)
	default:
		own[sxcr], own[ndtr] = own[sxcr]&^enable, d.channels[n].left
	}
	d.drive(n)
}

func (d *streamDMA) drive(n int) {
	control := d.own(n)[sxcr]
	d.channels[n].noticed = control&(streamHTIE|streamTCIE) != 0 || control&(streamCirc|doubleBuffer) == 0
	d.env.Lines[n](d.regs[n/4]>>flagShift(n)>>1&control&streamEnables != 0)
}

func (d *streamDMA) Reset() {
	clear(d.regs[:])
	for n, c := range d.channels {
		d.own(n)[fifoCtl] = fifoEmpty | 1
		c.reset()
		d.drive(n)
	}
}

func (d *streamDMA) Save() func() { return save(d.channels, &d.regs) }
