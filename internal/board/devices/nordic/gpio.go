package nordic

import (
	"fmt"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The registers of port 0. Those of port 1 lie portStride above.
const (
	gpioOut        = 0x504
	gpioIn         = 0x510
	gpioDir        = 0x514
	gpioLatch      = 0x520
	gpioDetectMode = 0x524
	gpioConfig     = 0x700
	portStride     = 0x300
	pinCount       = 32 + 16
)

// gpio is both ports. A pin that nothing drives reads its pull-up or pull-down.
type gpio struct {
	*peripheral
	gpioState
}

// gpioState has a bit for each pin.
type gpioState struct {
	driven, outside uint64 // by an input of the user's
	levels          uint64
	detect          bool
}

// NewGPIO returns the ports P0 and P1.
func NewGPIO(env *devices.Env) bus.Device {
	g := &gpio{peripheral: newPeripheral(env)}
	g.chip.gpio = g
	for pin := range uint32(pinCount) {
		drive := func(high bool) {
			g.driven |= 1 << pin
			g.outside = g.outside&^(1<<pin) | uint64(devices.Bit(0, high))<<pin
			g.settle()
		}
		env.Pins[fmt.Sprintf("P%d.%d", pin/32, pin%32)], env.Pins[fmt.Sprintf("P%d.%02d", pin/32, pin%32)] = drive, drive
	}
	return g.as(g)
}

func configOf(pin uint32) uint32 { return gpioConfig + pin/32*portStride + pin%32*4 }

func (g *gpio) wrote(off, old uint32) {
	port := devices.Bit(0, off >= gpioOut+portStride)
	base := port * portStride
	g.setOrClear(base+gpioOut, off)
	switch own := off - base; {
	case own == gpioLatch:
		g.set(off, old&^g.get(off))
		if g.get(base+gpioDetectMode)&1 != 0 {
			g.detect = false // a latch that is still set gives a new edge
		}
	case own-gpioDir < 12:
		g.setOrClear(base+gpioDir, off)
		for bit := range uint32(32) {
			config := configOf(32*port + bit)
			g.set(config, devices.Merge(g.get(config), g.get(base+gpioDir)>>bit, 1))
		}
	case own-gpioConfig < 32*4:
		bit := (own - gpioConfig) / 4
		g.fill(base+gpioDir, 3, devices.Merge(g.get(base+gpioDir), g.get(off)<<bit, 1<<bit))
	}
	g.settle()
}

// level returns what is on a pin.
func (g *gpio) level(pin, config uint32) bool {
	const output, pullUp, firstOpenDrain = 1, 3, 6
	for _, te := range g.chip.gpiotes {
		if level, ok := te.drives(pin); ok {
			return level
		}
	}
	out := g.get(gpioOut+pin/32*portStride)>>(pin%32)&1 != 0
	switch released := out && config>>8&7 >= firstOpenDrain; {
	case config&output != 0 && !released:
		return out
	case g.driven>>pin&1 != 0:
		return g.outside>>pin&1 != 0
	}
	return config>>2&3 == pullUp
}

// settle works out the pins, and tells the GPIOTE what has changed.
func (g *gpio) settle() {
	const disconnected, senseLow = 2, 3 // one less senses a high level
	var levels, in, sensed uint64
	for pin := range uint32(pinCount) {
		config := g.get(configOf(pin))
		level := uint64(devices.Bit(0, g.level(pin, config)))
		if levels |= level << pin; config&disconnected == 0 {
			in |= level << pin
			sensed |= uint64(devices.Bit(0, config>>16&3 == senseLow-uint32(level))) << pin
		}
	}
	detect := false
	for port := range uint32(2) {
		base, active := port*portStride, uint32(sensed>>(32*port))
		g.set(base+gpioIn, uint32(in>>(32*port)))
		if g.set(base+gpioLatch, g.get(base+gpioLatch)|active); g.get(base+gpioDetectMode)&1 != 0 {
			active = g.get(base + gpioLatch)
		}
		detect = detect || active != 0
	}
	changed, rose := levels^g.levels, detect && !g.detect
	g.levels, g.detect = levels, detect
	for _, te := range g.chip.gpiotes {
		te.see(changed, levels, rose)
	}
}

func (g *gpio) restart(*registers) {
	for port := range uint32(2) {
		g.fill(configOf(32*port), 32, 2)
	}
	g.levels, g.detect = g.driven&g.outside, false
}

func (g *gpio) save() func() { return devices.Snapshot(&g.gpioState) }

// The registers of a GPIOTE, and the modes of a channel.
const (
	gpioteSet      = 0x030
	gpioteClear    = 0x060
	gpiotePort     = 0x17C
	gpioteConfig   = 0x510
	gpioteChannels = 8

	gpioteEvent, gpioteTask = 1, 3
	rising, falling         = 1, 2
)

type gpiote struct {
	*peripheral
	outputs [gpioteChannels]bool
}

// NewGPIOTE returns the tasks and events of the pins.
func NewGPIOTE(env *devices.Env) bus.Device {
	te := &gpiote{peripheral: newPeripheral(env)}
	te.chip.gpiotes = append(te.chip.gpiotes, te)
	return te.as(te)
}

func (te *gpiote) channel(n uint32) (mode, pin, polarity uint32) {
	config := te.get(gpioteConfig + 4*n)
	return config & 3, config >> 8 & 63, config >> 16 & 3
}

func (te *gpiote) drives(pin uint32) (level, ok bool) {
	for n := range uint32(gpioteChannels) {
		if mode, own, _ := te.channel(n); mode == gpioteTask && own == pin {
			return te.outputs[n], true
		}
	}
	return false, false
}

func (te *gpiote) see(changed, levels uint64, detected bool) {
	for n := range uint32(gpioteChannels) {
		mode, pin, polarity := te.channel(n)
		if edge := falling - uint32(levels>>pin&1); mode == gpioteEvent && changed>>pin&1 != 0 && polarity&edge != 0 {
			te.signal(firstEvent + 4*n)
		}
	}
	if detected {
		te.signal(gpiotePort)
	}
}

func (te *gpiote) task(off uint32) {
	n := off % gpioteSet / 4
	if n >= gpioteChannels {
		return
	}
	switch _, _, polarity := te.channel(n); {
	case off >= gpioteSet:
		te.outputs[n] = off < gpioteClear
	case polarity == rising|falling:
		te.outputs[n] = !te.outputs[n]
	case polarity != 0:
		te.outputs[n] = polarity == rising
	}
	te.settle()
}

func (te *gpiote) wrote(off, _ uint32) {
	if n := (off - gpioteConfig) / 4; n < gpioteChannels {
		te.outputs[n] = te.get(off)>>20&1 != 0
		te.settle()
	}
}

func (te *gpiote) settle() {
	if te.chip.gpio != nil {
		te.chip.gpio.settle()
	}
}

func (te *gpiote) save() func() { return devices.Snapshot(&te.outputs) }
