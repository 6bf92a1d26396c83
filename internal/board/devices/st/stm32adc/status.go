package stm32adc

import (
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the versions with SR, in words, and their bits.
const (
	sr, cr1, cr2, smpr1 = 0, 1, 2, 3

	eoc, jeoc, jstrt, strt      = 1 << 1, 1 << 2, 1 << 3, 1 << 4
	eocie, jeocie, scan, discen = 1 << 5, 1 << 7, 1 << 8, 1 << 11
	adon, cont, dma, eocs, left = 1 << 0, 1 << 1, 1 << 8, 1 << 10, 1 << 11
	f1Calibrate, f1ExtTrig      = 3 << 2, 1 << 20
	f1Software                  = 7 // a value of EXTSEL
)

// statusVersion is what differs between the converters with SR. Offsets are in words.
type statusVersion struct {
	f1                bool
	swstart, jswstart uint32
	lastSMPR, htr     int
	sqr1, lastSQR, dr int
	sampling          sampleTimes
	triggers          []string
	ready             uint32 // the flag of SR that follows ADON
	shiftsClock       bool
}

var (
	f1 = statusVersion{
		f1: true, swstart: 1 << 22, jswstart: 1 << 21, lastSMPR: 4, htr: 9, sqr1: 11, lastSQR: 13, dr: 19,
		sampling: sampleTimes{3, 15, 27, 57, 83, 111, 143, 479}, triggers: strings.Fields("1.1 1.2 1.3 2.2 3 4.4"),
	}
	f4 = statusVersion{
		swstart: 1 << 30, jswstart: 1 << 22, lastSMPR: 4, htr: 9, sqr1: 11, lastSQR: 13, dr: 19,
		sampling: sampleTimes{6, 30, 56, 112, 168, 224, 288, 960},
		triggers: strings.Fields("1.1 1.2 1.3 2.2 2.3 2.4 2 3.1 3 4.4 5.1 5.2 5.3 8.1 8"),
	}
	l1 = statusVersion{
		swstart: 1 << 30, jswstart: 1 << 22, lastSMPR: 5, htr: 10, sqr1: 12, lastSQR: 16, dr: 22, ready: 1 << 6, shiftsClock: true,
		sampling: sampleTimes{8, 18, 32, 48, 96, 192, 384, 768}, triggers: strings.Fields("9.2 9 2.3 2.2 3 4.4 2 3.1 3.3 4 6"),
	}
)

type statusADC struct {
	converter
	statusVersion
}

// NewF1 returns a converter of the STM32F1 and F37x.
func NewF1(env *devices.Env) bus.Device { return newStatusADC(env, f1) }

// NewF4 returns a converter of the STM32F2 and F4.
func NewF4(env *devices.Env) bus.Device { return newStatusADC(env, f4) }

// NewF7 returns a converter of the STM32F7, which has other triggers.
func NewF7(env *devices.Env) bus.Device {
	v := f4
	v.triggers = strings.Fields("1.1 1.2 1.3 2.2 5 4.4 3.4 8 8 1 1 2 4 6")
	return newStatusADC(env, v)
}

// NewL1 returns a converter of the STM32L1.
func NewL1(env *devices.Env) bus.Device { return newStatusADC(env, l1) }

func newStatusADC(env *devices.Env, v statusVersion) bus.Device {
	a := &statusADC{statusVersion: v}
	a.wire(env, a, uint32(4*v.dr))
	return devices.Adapt(a)
}

func (a *statusADC) setup() setup {
	control := a.regs[cr2]
	s := setup{
		length: 1, bits: 12 - 2*int(st.Field(a.regs[cr1], 24, 2)), continuous: control&cont != 0, dma: control&dma != 0,
		single: a.regs[cr1]&discen != 0, interrupts: a.regs[cr1]&eocie != 0,
	}
	if a.regs[cr1]&scan != 0 {
		s.length += int(st.Field(a.regs[a.sqr1], 20, 4))
	}
	switch selected := st.Field(control, 17, 3); {
	case control&adon == 0:
	case a.f1 && control&f1ExtTrig != 0 && selected != f1Software:
		s.trigger = triggerAt(a.statusVersion.triggers, selected)
	case !a.f1 && st.Field(control, 28, 2) != 0:
		s.trigger = triggerAt(a.statusVersion.triggers, st.Field(control, 24, 4))
	}
	return s
}

func (a *statusADC) hz() uint64 {
	const regCCR = 4
	hz, prescaler := st.ClocksOf(a.env).Kernel(a.env), st.Field(a.common(regCCR), 16, 2)
	switch {
	case a.f1:
		return hz
	case a.shiftsClock:
		return hz >> prescaler
	}
	return hz / uint64(2*prescaler+2)
}

func (a *statusADC) halfTicks(rank int) uint64 {
	channel := int(st.Field(a.regs[a.lastSQR-rank/6], rank%6*5, 5))
	sampling := a.sampling[st.Field(a.regs[max(a.lastSMPR-channel/10, smpr1)], channel%10*3, 3)]
	if a.f1 {
		return sampling + 25
	}
	return sampling + 2*uint64(12-2*st.Field(a.regs[cr1], 24, 2))
}

func (a *statusADC) converted(sample uint32, endsSequence bool) (unread bool) {
	if unread = a.regs[sr]&eoc != 0; a.regs[cr2]&left != 0 {
		sample <<= 4 + 2*st.Field(a.regs[cr1], 24, 2)
	}
	a.regs[a.dr], a.request.Active = sample, a.regs[cr2]&dma != 0
	if endsSequence || a.regs[cr2]&eocs != 0 || a.regs[cr1]&discen != 0 {
		a.regs[sr] |= eoc
	}
	return unread
}

func (a *statusADC) drive() {
	flags, enables := a.regs[sr], a.regs[cr1]
	a.env.Lines[0](flags&eoc != 0 && enables&eocie != 0 || flags&jeoc != 0 && enables&jeocie != 0)
	a.request.Set(a.request.Active && a.regs[cr2]&dma != 0)
}

func (a *statusADC) Peek(off uint32) uint32 {
	if off/4 == sr && a.regs[cr2]&adon != 0 {
		return a.regs[sr] | a.ready
	}
	return a.regs[off/4]
}

func (a *statusADC) Touch(off uint32) {
	if int(off/4) == a.dr {
		a.regs[sr], a.request.Active = a.regs[sr]&^eoc, false
		a.resume()
		a.drive()
	}
}

func (a *statusADC) Store(off, value, mask uint32) error {
	switch i := int(off / 4); i {
	case sr: // a 0 clears
		a.regs[sr] &^= mask &^ value
		a.resume()
	case cr2:
		a.control(devices.Merge(a.regs[cr2], value, mask))
	case a.dr:
	default:
		a.regs[i] = devices.Merge(a.regs[i], value, mask)
	}
	a.drive()
	return nil
}

func (a *statusADC) control(value uint32) {
	// On the F1, writing ADON again and changing nothing else starts a conversion.
	again := a.f1 && value == a.regs[cr2]
	if a.regs[cr2] = value &^ (a.swstart | a.jswstart); a.f1 {
		a.regs[cr2] &^= f1Calibrate
	}
	if a.listen(); value&adon == 0 {
		a.stop()
		return
	}
	if value&a.jswstart != 0 {
		for n := range 4 {
			a.regs[a.dr-4+n] = 1 << (a.setup().bits - 1)
		}
		a.regs[sr] |= jstrt | jeoc
	}
	if value&a.swstart != 0 || again {
		a.regs[sr] |= strt
		a.start()
	}
}

func (a *statusADC) Reset() {
	a.reset()
	a.regs[a.htr] = 0xFFF
	a.drive()
}
