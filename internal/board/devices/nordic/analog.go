package nordic

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The registers of the RNG and of TEMP.
const (
	sourceStart  = 0x000
	sourceStop   = 0x004
	sourceReady  = 0x100
	rngCorrected = 0x504
	sourceValue  = 0x508
)

// rng gives the same bytes on every run.
type rng struct {
	*peripheral
	next  *devices.Ticker
	state uint32
}

// NewRNG returns the random number generator.
func NewRNG(env *devices.Env) bus.Device {
	r := &rng{peripheral: newPeripheral(env), state: 1}
	r.next = env.NewTicker(1e6, func() {
		r.state ^= r.state << 13 // Marsaglia's xorshift
		r.state ^= r.state >> 17
		r.state ^= r.state << 5
		r.set(sourceValue, r.state>>8&0xFF)
		r.task(sourceStart)
		r.signal(sourceReady)
	})
	return r.as(r)
}

var rngShortcuts = []shortcut{{0, sourceReady, sourceStop}}

func (r *rng) shortcuts() []shortcut { return rngShortcuts }

func (r *rng) task(off uint32) {
	const raw, corrected = 30, 120 // microseconds for a byte
	switch {
	case off == sourceStop:
		r.next.Stop()
	case off == sourceStart && !r.next.Pending():
		r.next.After([...]uint64{raw, corrected}[r.get(rngCorrected)&1])
	}
}

func (r *rng) restart(*registers) { r.next.Stop() }
func (r *rng) save() func()       { return devices.Snapshot(&r.state) }

type thermometer struct {
	*peripheral
	measuring *devices.Ticker
}

// NewTemp returns the die's thermometer, which reads 25 °C.
func NewTemp(env *devices.Env) bus.Device {
	t := &thermometer{peripheral: newPeripheral(env)}
	t.measuring = env.NewTicker(1e6, func() {
		t.set(sourceValue, 25*4)
		t.signal(sourceReady)
	})
	return t.as(t)
}

func (t *thermometer) task(off uint32) {
	switch off {
	case sourceStart:
		t.measuring.After(t.after(36))
	case sourceStop:
		t.measuring.Stop()
	}
}

func (t *thermometer) restart(*registers) { t.measuring.Stop() }

// The registers of the SAADC.
const (
	adcStart      = 0x000
	adcSample     = 0x004
	adcStop       = 0x008
	adcCalibrate  = 0x00C
	adcStarted    = 0x100
	adcEnd        = 0x104
	adcDone       = 0x108
	adcResultDone = 0x10C
	adcCalibrated = 0x110
	adcStopped    = 0x114
	adcStatus     = 0x400
	adcInput      = 0x510 // of channel 0; each has four registers
	adcConfig     = 0x518
	adcLimit      = 0x51C
	adcResolution = 0x5F0
	adcOversample = 0x5F4
	adcRate       = 0x5F8
	adcPointer    = 0x62C
	adcLength     = 0x630
	adcAmount     = 0x634
	adcChannels   = 8

	adcBurst, adcOwnTimer = 1 << 24, 1 << 12
)

// adc converts 0, or what the user's inputs give it.
type adc struct {
	*peripheral
	converting, calibrating *devices.Ticker
	adcState
}

type adcState struct {
	buffer      transfer
	samples     []uint32
	accumulated uint32 // conversions towards an oversampled result
}

// NewSAADC returns the analog-to-digital converter.
func NewSAADC(env *devices.Env) bus.Device {
	a := &adc{peripheral: newPeripheral(env)}
	a.converting = env.NewTicker(peripheralHz, a.converted)
	a.calibrating = env.NewTicker(1e6, func() { a.signal(adcCalibrated) })
	env.ADCs[strings.ToUpper(env.Name)] = func(samples []uint32) { a.samples = slices.Clone(samples) }
	return a.as(a)
}

// channels returns the CONFIG of each channel that has an input.
func (a *adc) channels() (configs []uint32) {
	for n := range uint32(adcChannels) {
		if a.get(adcInput+16*n) != 0 {
			configs = append(configs, a.get(adcConfig+16*n))
		}
	}
	return configs
}

func (a *adc) task(off uint32) {
	switch {
	case a.get(enable) == 0:
	case off == adcStart:
		a.buffer = transfer{active: true, addr: a.get(adcPointer), length: a.get(adcLength) & 0x7FFF}
		a.set(adcAmount, 0)
		a.signal(adcStarted)
	case off == adcSample && !a.converting.Pending():
		const conversion = 2 // microseconds
		ticks := uint64(0)
		for _, config := range a.channels() {
			microseconds := [...]uint64{3, 5, 10, 15, 20, 40, 40, 40}[config>>16&7] + conversion
			if config&adcBurst != 0 {
				microseconds <<= a.get(adcOversample) & 15
			}
			ticks += microseconds * peripheralHz / 1e6
		}
		a.converting.After(a.after(ticks))
	case off == adcStop:
		a.converting.Stop()
		a.finish()
		a.signal(adcStopped)
	case off == adcCalibrate:
		a.calibrating.After(a.after(100)) // an estimate
	}
}

func (a *adc) converted() {
	if rate := a.get(adcRate); rate&adcOwnTimer != 0 {
		a.converting.After(uint64(max(rate&0x7FF, 80)))
	}
	a.accumulated++
	for _, config := range a.channels() {
		if a.signal(adcDone); config&adcBurst == 0 && a.accumulated < 1<<(a.get(adcOversample)&15) {
			return
		}
		value := uint32(0)
		if len(a.samples) > 0 {
			value, a.samples = a.samples[0], a.samples[min(1, len(a.samples)-1):]
		}
		if a.buffer.active && a.buffer.done < a.buffer.length {
			a.put(a.buffer.addr+2*a.buffer.done, 2, value)
			a.buffer.done++
			a.set(adcAmount, a.buffer.done)
		}
		if a.signal(adcResultDone); a.buffer.done == a.buffer.length {
			a.finish()
		}
	}
	a.accumulated = 0
}

func (a *adc) finish() {
	if a.buffer.active {
		a.buffer.active = false
		a.signal(adcEnd)
	}
}

func (a *adc) read(off uint32) (uint32, bool) {
	return devices.Bit(0, a.converting.Pending() || a.calibrating.Pending()), off == adcStatus
}

func (a *adc) wrote(off, _ uint32) {
	if off == enable && a.get(off) == 0 {
		a.converting.Stop()
	}
}

func (a *adc) restart(*registers) {
	a.converting.Stop()
	a.calibrating.Stop()
	a.adcState = adcState{samples: a.samples}
	for n := range uint32(adcChannels) {
		a.set(adcConfig+16*n, 0x20000)
		a.set(adcLimit+16*n, 0x7FFF8000)
	}
	a.set(adcResolution, 1)
}

func (a *adc) save() func() { return devices.Snapshot(&a.adcState) }
