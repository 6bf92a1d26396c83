package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// The registers that TIMER and RTC share.
const (
	counterStart   = 0x000
	counterStop    = 0x004
	counterCapture = 0x040
	counterCompare = 0x140
	counterCC      = 0x540
)

// counter counts up, once for every divider ticks of a ticker.
type counter struct {
	ticker *devices.Ticker
	counterState
}

type counterState struct {
	value, mask uint32
	since       uint64 // the tick at which it took that value
	divider     uint64 // 0 while it is stopped
	due         uint64 // the tick that the ticker is set for
}

func (c *counter) at(tick uint64) (value uint32, since uint64) {
	if c.divider == 0 {
		return c.value, tick
	}
	steps := (tick - c.since) / c.divider
	return (c.value + uint32(steps)) & c.mask, c.since + steps*c.divider
}

func (c *counter) now() uint32 {
	value, _ := c.at(c.ticker.Count())
	return value
}

// load gives the counter a value, and starts its prescaler again.
func (c *counter) load(value uint32) { c.value, c.since = value&c.mask, c.ticker.Count() }

// run starts the counter, or with a divider of 0 stops it.
func (c *counter) run(divider uint64) {
	if divider != c.divider {
		c.load(c.now())
		c.divider = divider
	}
}

// wakeAt sets the ticker for the next time that the counter steps to one of targets.
func (c *counter) wakeAt(targets []uint32) {
	c.value, c.since = c.at(c.ticker.Count())
	c.due = clock.Never
	if c.divider != 0 {
		for _, target := range targets {
			c.due = min(c.due, c.since+(uint64((target-c.value-1)&c.mask)+1)*c.divider)
		}
	}
	c.ticker.At(c.due)
}

// reached returns the value for which the ticker has just fired.
func (c *counter) reached() uint32 {
	value, _ := c.at(c.due)
	return value
}

// The registers of a TIMER.
const (
	timerCount     = 0x008
	timerClear     = 0x00C
	timerShutdown  = 0x010
	timerMode      = 0x504
	timerBitMode   = 0x508
	timerPrescaler = 0x510
	timerOneShot   = 0x580 // nRF53
	timerChannels  = 6
)

type timer struct {
	*peripheral
	counter
	wiring []shortcut
	timerState
}

type timerState struct {
	started bool
	spent   [timerChannels]bool // a one-shot channel has fired since its CC was written
}

// NewTimer52 returns a TIMER of the nRF52.
func NewTimer52(env *devices.Env) bus.Device { return newTimer(env, 8) }

// NewTimer53 returns a TIMER of the nRF53, which has its shortcuts to STOP further up.
func NewTimer53(env *devices.Env) bus.Device { return newTimer(env, 16) }

func newTimer(env *devices.Env, firstStopBit int) bus.Device {
	t := &timer{peripheral: newPeripheral(env)}
	for i := range timerChannels {
		event := counterCompare + 4*uint32(i)
		t.wiring = append(t.wiring, shortcut{i, event, timerClear}, shortcut{firstStopBit + i, event, counterStop})
	}
	t.ticker = env.NewTicker(peripheralHz, func() {
		t.compare(t.reached())
		t.arm()
	})
	return t.as(t)
}

func (t *timer) shortcuts() []shortcut { return t.wiring }

func (t *timer) task(off uint32) {
	switch {
	case off == counterStart, off == counterStop:
		t.started = off == counterStart
	case off == timerShutdown:
		t.started = false
		t.load(0)
	case off == timerClear:
		t.load(0)
	case off == timerCount && t.started && t.get(timerMode) != 0:
		t.load(t.value + 1)
		t.compare(t.value)
	case off-counterCapture < 4*timerChannels:
		t.set(counterCC+off-counterCapture, t.now())
	}
	t.arm()
}

func (t *timer) compare(value uint32) {
	for i := range uint32(timerChannels) {
		if t.get(counterCC+4*i)&t.mask == value && !t.spent[i] {
			t.spent[i] = t.get(timerOneShot+4*i)&1 != 0
			t.signal(counterCompare + 4*i)
		}
	}
}

func (t *timer) wrote(off, _ uint32) {
	if channel := (off - counterCC) / 4; channel < timerChannels {
		t.spent[channel] = false
	}
	t.arm()
}

func (t *timer) arm() {
	t.mask = [...]uint32{0xFFFF, 0xFF, 0xFFFFFF, 0xFFFFFFFF}[t.get(timerBitMode)&3]
	if t.started && t.get(timerMode) == 0 {
		t.run(1 << min(t.get(timerPrescaler)&15, 9))
	} else {
		t.run(0)
	}
	t.wakeAt(t.regs[counterCC/4:][:timerChannels])
}

func (t *timer) restart(*registers) {
	t.counterState, t.timerState = counterState{}, timerState{}
	t.set(timerPrescaler, 4)
	t.arm()
}

func (t *timer) save() func() {
	count, state := t.counterState, t.timerState
	return func() { t.counterState, t.timerState = count, state }
}

// The registers of an RTC.
const (
	rtcClear        = 0x008
	rtcNearOverflow = 0x00C
	rtcTick         = 0x100
	rtcOverflow     = 0x104
	rtcEventEnable  = 0x340
	rtcCounter      = 0x504
	rtcPrescaler    = 0x508
	rtcChannels     = 4
)

// rtc counts the 32,768 Hz clock. Its tasks act at once, where a chip takes up to 46 µs.
type rtc struct {
	*peripheral
	counter
}

// NewRTC returns a real-time counter.
func NewRTC(env *devices.Env) bus.Device {
	r := &rtc{peripheral: newPeripheral(env)}
	r.ticker = env.NewTicker(0, r.stepped)
	r.chip.rtcs = append(r.chip.rtcs, r)
	return r.as(r)
}

var rtcShortcuts = []shortcut{{0, 0x140, rtcClear}, {1, 0x144, rtcClear}, {2, 0x148, rtcClear}, {3, 0x14C, rtcClear}} // nRF53

func (r *rtc) shortcuts() []shortcut { return rtcShortcuts }

func (r *rtc) task(off uint32) {
	switch {
	case off == counterStart:
		r.run(uint64(r.get(rtcPrescaler)&0xFFF) + 1)
	case off == counterStop:
		r.run(0)
	case off == rtcClear:
		r.load(0)
	case off == rtcNearOverflow:
		r.load(0xFFFFF0)
	case off-counterCapture < 4*rtcChannels: // nRF53
		r.set(counterCC+off-counterCapture, r.now())
	}
	r.arm()
}

func (r *rtc) read(off uint32) (uint32, bool) {
	if off != rtcCounter {
		return 0, false
	}
	value, since := r.at(r.ticker.Count())
	if r.divider == 0 {
		r.env.Clock.HoldsUntil(clock.Never)
	} else {
		r.env.Clock.HoldsUntil(r.ticker.CycleOf(since + r.divider))
	}
	return value, true
}

func (r *rtc) wrote(off, old uint32) {
	if off == rtcPrescaler && r.divider != 0 {
		r.set(off, old) // it is read-only while the counter runs
	}
	r.setOrClear(rtcEventEnable, off)
	r.arm()
}

// enabled reports whether an event happens at all: to save power, only those that are asked for do.
func (r *rtc) enabled(event uint32) bool {
	return (r.get(inten)|r.get(rtcEventEnable))&eventBit(event) != 0
}

// each visits the enabled events with the value at which each happens, given the next one.
func (r *rtc) each(next uint32, visit func(event, at uint32)) {
	events := [2 + rtcChannels][2]uint32{{rtcTick, next}, {rtcOverflow, 0}}
	for i := range uint32(rtcChannels) {
		events[2+i] = [2]uint32{counterCompare + 4*i, r.get(counterCC + 4*i)}
	}
	for _, e := range events {
		if r.enabled(e[0]) {
			visit(e[0], e[1]&r.mask)
		}
	}
}

func (r *rtc) arm() {
	targets := make([]uint32, 0, 2+rtcChannels)
	r.each(r.now()+1, func(_, at uint32) { targets = append(targets, at) })
	r.wakeAt(targets)
}

func (r *rtc) stepped() {
	value := r.reached()
	r.each(value, func(event, at uint32) {
		if at == value {
			r.signal(event)
		}
	})
	r.arm()
}

func (r *rtc) restart(*registers) {
	r.counterState = counterState{mask: 0xFFFFFF}
	r.ticker.Stop()
	r.ticker.SetHz(r.chip.clock.lowFrequencyHz())
}

func (r *rtc) save() func() { return devices.Snapshot(&r.counterState) }
