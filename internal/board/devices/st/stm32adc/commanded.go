package stm32adc

import (
	"math/bits"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Registers of the versions with ISR, in words, and their bits. The flags in
// ISR are at the bits of their enables in IER.
const (
	isr, ier, cr, cfgr, cfgr2, smpr, thresholds, chselr, sqr1, data, jdr1 = 0, 1, 2, 3, 4, 5, 8, 10, 12, 16, 32

	adrdy, eosmp, endOfConversion, eos, injectedEnds = 1 << 0, 1 << 1, 1 << 2, 1 << 3, 3 << 5
	eocal, ldoReady, ccrdy                           = 1 << 11, 1 << 12, 1 << 13
	aden, addis, adstart, jadstart, adstp, jadstp    = 1 << 0, 1 << 1, 1 << 2, 1 << 3, 1 << 4, 1 << 5
	regulator, deepPowerDown, adcal                  = 1 << 28, 1 << 29, 1 << 31
	dmaEnable, continuous, discontinuous, sequenced  = 1 << 0, 1 << 13, 1 << 16, 1 << 21

	regCCR = 8 // among the common registers
)

// commandVersion is what differs between the converters with ISR.
type commandVersion struct {
	// small ones choose channels in CHSELR, share a sampling time, and have no injected conversions.
	small      bool
	fast       bool // two bits for each tick
	sampling   sampleTimes
	resolution [8]int // by CFGR[4:2]
	alignBit   uint32
	selectLow  int // of EXTSEL, which ends at bit 9
	triggers   []string
	flags      uint32 // which of eocal, ldoReady and ccrdy it has
	ratioLow   int    // of a linear oversampling ratio in CFGR2, or 0 for a power of two
	resetCR    uint32
}

var (
	twelveBits    = [8]int{12, 12, 10, 10, 8, 8, 6, 6}
	usualTriggers = strings.Fields("1.1 1.2 1.3 2.2 3 4.4 pin 8 8 1 1 2 4 6 15 3.4")

	commandVersions = map[string]commandVersion{
		"f0": {small: true, sampling: f1.sampling, resolution: twelveBits, alignBit: 1 << 5, selectLow: 6, triggers: strings.Fields("1 1.4 2 3 15")},
		"l0": {
			small: true, sampling: sampleTimes{3, 7, 15, 25, 39, 79, 159, 321}, resolution: twelveBits, alignBit: 1 << 5, selectLow: 6,
			triggers: strings.Fields("6 21.2 2 2.4 22 2.3 3"), flags: eocal,
		},
		"g0": {
			small: true, sampling: sampleTimes{3, 7, 15, 25, 39, 79, 159, 321}, resolution: twelveBits, alignBit: 1 << 5, selectLow: 6,
			triggers: strings.Fields("1 1.4 2 3 15 6 4"), flags: eocal | ldoReady | ccrdy,
		},
		"f3": {
			sampling: sampleTimes{3, 5, 9, 15, 39, 123, 363, 1203}, resolution: twelveBits, alignBit: 1 << 5, selectLow: 6,
			triggers: usualTriggers, resetCR: deepPowerDown,
		},
		"l4": {
			sampling: sampleTimes{5, 13, 25, 49, 95, 185, 495, 1281}, resolution: twelveBits, alignBit: 1 << 5, selectLow: 6,
			triggers: usualTriggers, resetCR: deepPowerDown,
		},
		"g4": {
			sampling: sampleTimes{5, 13, 25, 49, 95, 185, 495, 1281}, resolution: twelveBits, alignBit: 1 << 15, selectLow: 5,
			triggers: usualTriggers, resetCR: deepPowerDown,
		},
		"h7": {
			fast: true, sampling: sampleTimes{3, 5, 17, 33, 65, 129, 775, 1621}, resolution: [8]int{16, 14, 12, 10, 8, 14, 12, 8}, selectLow: 5,
			triggers: usualTriggers, flags: ldoReady, ratioLow: 16, resetCR: deepPowerDown,
		},
		"u5": {
			sampling: sampleTimes{10, 12, 24, 40, 72, 136, 782, 1628}, resolution: [8]int{14, 12, 10, 8, 14, 12, 10, 8}, selectLow: 5,
			triggers: usualTriggers, flags: ldoReady, ratioLow: 16, resetCR: deepPowerDown,
		},
	}
)

type commandADC struct {
	converter
	commandVersion
}

// Like returns the constructor of the converter with ISR that a family, such as "l4", has.
func Like(family string) func(*devices.Env) bus.Device {
	return func(env *devices.Env) bus.Device {
		a := &commandADC{commandVersion: commandVersions[family]}
		a.wire(env, a, 4*data)
		return devices.Adapt(a)
	}
}

func (a *commandADC) bits() int { return a.resolution[st.Field(a.regs[cfgr], 2, 3)] }

func (a *commandADC) length() int {
	const endOfSequence = 0xF
	switch {
	case !a.small:
		return int(a.regs[sqr1]&0xF) + 1
	case a.regs[cfgr]&sequenced == 0:
		return max(bits.OnesCount32(a.regs[chselr]), 1)
	}
	n := 1
	for n < 8 && st.Field(a.regs[chselr], 4*n, 4) != endOfSequence {
		n++
	}
	return n
}

func (a *commandADC) triggered() bool { return st.Field(a.regs[cfgr], 10, 2) != 0 }

func (a *commandADC) setup() setup {
	config := a.regs[cfgr]
	s := setup{
		length: a.length(), bits: a.bits(), continuous: config&continuous != 0, single: config&discontinuous != 0,
		dma: config&dmaEnable != 0, interrupts: a.regs[ier]&(eosmp|endOfConversion|eos) != 0,
	}
	if a.triggered() && a.regs[cr]&adstart != 0 {
		s.trigger = triggerAt(a.commandVersion.triggers, st.Field(config, a.selectLow, 10-a.selectLow))
	}
	return s
}

func (a *commandADC) hz() uint64 {
	clocks, shared := st.ClocksOf(a.env), a.common(regCCR)
	prescaler := [12]uint64{1, 2, 4, 6, 8, 10, 12, 16, 32, 64, 128, 256}[min(st.Field(shared, 18, 4), 11)]
	hz := clocks.Kernel(a.env) / prescaler
	if mode := st.Field(a.regs[cfgr2], 30, 2); a.small && mode != 0 {
		hz = clocks.Bus(a.env.Base) >> (mode % 3)
	} else if mode := st.Field(shared, 16, 2); !a.small && mode != 0 {
		hz = clocks.Hz("hclk") >> (mode - 1)
	}
	if a.fast { // from revision V on
		hz /= 2
	}
	return hz
}

// oversampling returns how many samples are added, and how far the sum is shifted.
func (a *commandADC) oversampling() (ratio, shift uint32) {
	switch config := a.regs[cfgr2]; {
	case config&1 == 0:
		return 1, 0
	case a.ratioLow != 0:
		return st.Field(config, a.ratioLow, 10) + 1, st.Field(config, 5, 4)
	default:
		return 2 << st.Field(config, 2, 3), st.Field(config, 5, 4)
	}
}

func (a *commandADC) halfTicks(rank int) uint64 {
	choice := a.regs[smpr] & 7
	if !a.small {
		place := rank + 1 // the length comes first
		channel := int(st.Field(a.regs[sqr1+place/5], place%5*6, 5))
		choice = st.Field(a.regs[smpr+min(channel/10, 1)], channel%10*3, 3)
	}
	converting := 2*a.bits() + 1
	if a.fast {
		converting = a.bits() + 1
	}
	ratio, _ := a.oversampling()
	return (a.sampling[choice] + uint64(converting)) * uint64(ratio)
}

func (a *commandADC) converted(sample uint32, endsSequence bool) (unread bool) {
	ratio, shift := a.oversampling()
	if ratio == 1 && a.regs[cfgr]&a.alignBit != 0 {
		sample <<= 16 - a.bits()
	}
	unread = a.regs[isr]&endOfConversion != 0
	a.regs[data] = sample * ratio >> shift
	a.regs[isr] |= eosmp | endOfConversion | devices.Bit(3, endsSequence)
	if !a.running && !a.triggered() {
		a.regs[cr] &^= adstart
	}
	return unread
}

func (a *commandADC) drive() {
	a.env.Lines[0](a.regs[isr]&a.regs[ier] != 0)
	a.request.Set(a.regs[isr]&endOfConversion != 0 && a.regs[cfgr]&dmaEnable != 0)
}

func (a *commandADC) Peek(off uint32) uint32 { return a.regs[off/4] }

func (a *commandADC) Touch(off uint32) {
	if off/4 == data {
		a.regs[isr] &^= endOfConversion
		a.resume()
		a.drive()
	}
}

func (a *commandADC) Store(off, value, mask uint32) error {
	switch i := off / 4; i {
	case isr:
		a.regs[isr] &^= value
		a.resume()
	case cr:
		a.command(devices.Merge(a.regs[cr]&^(adstart|jadstart), value, mask))
	case data:
	default:
		a.regs[i] = devices.Merge(a.regs[i], value, mask)
		if i == chselr && a.small {
			a.regs[isr] |= a.flags & ccrdy
		}
	}
	a.drive()
	return nil
}

// command acts on a write of CR, in which a 0 does nothing to the bits that start and stop.
func (a *commandADC) command(value uint32) {
	state := a.regs[cr] & (aden | adstart | jadstart)
	if value&aden != 0 && state&aden == 0 {
		state, a.regs[isr] = aden, a.regs[isr]|adrdy
	}
	a.regs[isr] |= a.flags & (devices.Bit(11, value&adcal != 0) | devices.Bit(12, value&regulator != 0))
	starts := value&adstart != 0 && state&(aden|adstart) == aden
	switch {
	case value&addis != 0:
		state, starts = 0, false
	case value&(adstp|jadstp) != 0:
		state, starts = state&^(value&(adstp|jadstp)>>2), false
	case starts:
		state |= adstart
	case value&jadstart != 0 && state&aden != 0:
		for n := range 4 {
			a.regs[jdr1+n] = 1 << (a.bits() - 1)
		}
		a.regs[isr] |= injectedEnds
	}
	a.regs[cr] = value&^(adcal|0x3F) | state
	if state&adstart == 0 {
		a.stop()
	}
	if a.listen(); starts && !a.triggered() {
		a.start()
	}
}

func (a *commandADC) Reset() {
	a.reset()
	if a.regs[cr] = a.resetCR; a.ratioLow == 0 {
		a.regs[thresholds] = 0x0FFF0000
	}
	a.drive()
}
