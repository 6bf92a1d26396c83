package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The registers of CLOCK, POWER and RESET, which share their addresses.
const (
	clockLFStart      = 0x008
	clockCalibrate    = 0x010
	clockTimerStart   = 0x014 // nRF52
	clockTimerStop    = 0x018
	clockDone52       = 0x10C
	clockTimeout      = 0x110
	clockDone53       = 0x11C
	clockTimerStarted = 0x128
	clockTimerStopped = 0x12C
	resetReasons      = 0x400
	clockLFSourceCopy = 0x41C
	powerSystemOff    = 0x500
	clockLFSource     = 0x518
	powerRetained     = 0x51C
	clockInterval     = 0x538
	clockDivider      = 0x558 // nRF53

	clockRunning = 1 << 16
)

// oscillator is a clock that firmware starts, and stops with the next task.
// Its STAT register follows its RUN register.
type oscillator struct {
	start, started, run uint32
	microseconds        uint64
}

// Start-up times are typical ones. A 32 kHz crystal takes a quarter of a second,
// which would only delay every run, so it is given the time of the RC oscillator.
var oscillators = []oscillator{
	{0x000, 0x100, 0x408, 360}, {clockLFStart, 0x104, 0x414, 600},
	{0x018, 0x120, 0x450, 360}, {0x020, 0x124, 0x458, 360}, // nRF53: audio and 192 MHz
}

type clockControl struct {
	*peripheral
	nrf53              bool
	oscillators        []oscillator
	starting           []*devices.Ticker
	calibration, timer *devices.Ticker
}

// NewClock52 returns the nRF52's CLOCK and POWER.
func NewClock52(env *devices.Env) bus.Device {
	return newClock(env, false, oscillators[:2], clockDone52)
}

// NewClock53 returns the nRF5340's CLOCK, POWER and RESET.
func NewClock53(env *devices.Env) bus.Device { return newClock(env, true, oscillators, clockDone53) }

func newClock(env *devices.Env, nrf53 bool, all []oscillator, calibrated uint32) bus.Device {
	c := &clockControl{peripheral: newPeripheral(env), nrf53: nrf53, oscillators: all}
	for _, o := range all {
		c.starting = append(c.starting, env.NewTicker(1e6, func() { c.stable(o) }))
	}
	c.calibration = env.NewTicker(1e6, func() { c.signal(calibrated) })
	c.timer = env.NewTicker(4, func() { c.signal(clockTimeout) })
	c.chip.clock = c
	return c.as(c)
}

func (c *clockControl) task(off uint32) {
	const calibrationMicroseconds = 17_000
	for i, o := range c.oscillators {
		switch off {
		case o.start:
			c.set(o.run, 1)
			c.starting[i].After(c.after(o.microseconds))
		case o.start + 4:
			c.fill(o.run, 2, 0)
			c.starting[i].Stop()
			c.tellRTCs()
		}
	}
	switch {
	case off == clockLFStart:
		c.set(clockLFSourceCopy, c.get(clockLFSource)&3)
	case off == clockCalibrate:
		c.calibration.After(c.after(calibrationMicroseconds))
	case off == clockTimerStart && !c.nrf53:
		c.timer.After(uint64(max(c.get(clockInterval)&0x7F, 1)))
		c.signal(clockTimerStarted)
	case off == clockTimerStop && !c.nrf53:
		c.timer.Stop()
		c.signal(clockTimerStopped)
	}
}

func (c *clockControl) stable(o oscillator) {
	source := uint32(1) // the crystal
	if o.start == clockLFStart {
		source = c.get(clockLFSourceCopy)
	}
	c.set(o.run+4, clockRunning|source)
	c.tellRTCs()
	c.signal(o.started)
}

// lowFrequencyHz is what the RTCs count.
func (c *clockControl) lowFrequencyHz() uint64 {
	if c != nil && c.get(oscillators[1].run+4)&clockRunning == 0 {
		return 0
	}
	return 32768
}

func (c *clockControl) tellRTCs() {
	for _, r := range c.chip.rtcs {
		r.ticker.SetHz(c.lowFrequencyHz())
	}
}

func (c *clockControl) wrote(off, old uint32) {
	switch {
	case off == resetReasons:
		c.set(off, old&^c.get(off))
	case off == clockDivider && c.nrf53:
		c.env.SetHz(128_000_000 >> (c.get(off) & 1))
	case off == powerSystemOff && !c.nrf53:
		c.env.Note("System OFF is not modelled: the core runs on, as it does under a debugger")
	}
}

func (c *clockControl) restart(before *registers) {
	for _, t := range append([]*devices.Ticker{c.calibration, c.timer}, c.starting...) {
		t.Stop()
	}
	c.tellRTCs()
	softwareReset := uint32(1 << 2)
	if c.nrf53 {
		softwareReset = 1 << 3
		for _, off := range []uint32{clockLFSourceCopy, 0x514, clockLFSource, clockDivider, 0x580, 0x614} {
			c.set(off, 1)
		}
		c.set(0x55C, 0x9BAE) // HFCLKAUDIO.FREQUENCY
		c.set(0x5B8, 2)      // HFCLK192MCTRL
	} else {
		c.set(0x528, 0x10) // HFXODEBOUNCE
		for block := range uint32(9) {
			c.fill(0x900+16*block, 3, 0xFFFF) // RAM is powered
		}
	}
	switch c.env.Cause {
	case devices.Software:
		c.set(resetReasons, before[resetReasons/4]|softwareReset)
		copy(c.regs[powerRetained/4:][:2], before[powerRetained/4:])
	case devices.Watchdog:
		c.set(resetReasons, before[resetReasons/4]|1<<1)
	}
}
