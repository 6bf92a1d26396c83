// Package stm32timer models the timers (RM0090, chapters 17 to 20) and the
// low-power timer: counting, update and compare events, and the interrupts, DMA
// requests and triggers that these give. No pin is wired to them, so nothing is
// captured, and a timer that counts a pin's edges stands still.
package stm32timer

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Registers, in words.
const (
	cr1, cr2, smcr, dier, sr, egr, ccmr1 = 0, 1, 2, 3, 4, 5, 6
	cnt, psc, arr, rcr, ccr1             = 9, 10, 11, 12, 13
)

// Bits of CR1; and of SR, EGR and DIER, whose DMA enables are 8 bits higher.
const (
	cen, udis, urs, opm, down, centred, arpe = 1, 2, 4, 8, 0x10, 0x60, 0x80
	update, compares                         = 1, 0x1E
)

type timer struct {
	env      *devices.Env
	ticker   *devices.Ticker
	request  *st.Request
	triggers *st.Triggers
	width    uint32
	channels int
	state
}

type state struct {
	regs [0x70 / 4]uint32
	// The prescaler, and with ARPE the top, take effect at the next update.
	prescale, top uint32
	repeats       uint32 // wraps still to come before the next update
	last          uint64 // the ticker's count when the counter last moved
	events        uint32 // those that have not yet been passed on
}

// New16 returns a 16-bit timer with four channels.
func New16(env *devices.Env) bus.Device { return newTimer(env, 0xFFFF, 4) }

// New32 returns a 32-bit timer with four channels.
func New32(env *devices.Env) bus.Device { return newTimer(env, 0xFFFFFFFF, 4) }

// NewBasic returns a 16-bit timer with no channels.
func NewBasic(env *devices.Env) bus.Device { return newTimer(env, 0xFFFF, 0) }

func newTimer(env *devices.Env, width uint32, channels int) bus.Device {
	t := &timer{env: env, width: width, channels: channels, triggers: devices.Shared[st.Triggers](env.Chip)}
	t.ticker = st.Follow(env, t.refresh, func(c *st.Clocks) uint64 { return c.Timer(env) })
	t.request = st.NewRequest(env, 0, st.PageSize, true)
	t.request.Pulse, t.request.Wanted = true, t.reschedule
	if t.triggers.Timers == nil {
		t.triggers.Timers = map[string]func(){}
	}
	t.triggers.Timers[env.Name] = t.reschedule
	return st.Resettable(env, t)
}

// reschedule is for when something has begun to wait for events. Earlier ones are past.
func (t *timer) reschedule() {
	t.sync()
	t.events = 0
	t.schedule()
}

// slaveMode returns SMS, with the external clock's mode for ECE.
func (t *timer) slaveMode() uint32 { return t.regs[smcr]&7 | t.regs[smcr]>>14&1*externalClock }

// Slave modes; 1 to 3 count an encoder.
const lastEncoderMode, externalClock = 3, 7

// The counter is blocked while the auto-reload value is 0.
func (t *timer) running() bool {
	mode := t.slaveMode()
	return t.regs[cr1]&cen != 0 && t.top != 0 && (mode == 0 || mode > lastEncoderMode && mode != externalClock)
}

func (t *timer) tick() uint64 { return uint64(t.prescale) + 1 }

// toWrap counts the ticks until the counter overflows, underflows or turns round.
func (t *timer) toWrap() uint64 {
	count, control := uint64(t.regs[cnt]), t.regs[cr1]
	beyond := uint64(devices.Bit(0, control&centred == 0))
	switch {
	case control&down != 0:
		return max(count+beyond, 1)
	case t.regs[cnt] > t.top:
		return uint64(t.width) - count + 1
	}
	return max(uint64(t.top)-count+beyond, 1)
}

func (t *timer) isOutput(channel int) bool { return t.regs[ccmr1+channel/2]>>(channel%2*8)&3 == 0 }

// toMatch counts the ticks until a channel matches, if it does by the next wrap.
func (t *timer) toMatch(channel int) uint64 {
	compare, count, control := t.regs[ccr1+channel], t.regs[cnt], t.regs[cr1]
	falling, mode := control&down != 0, st.Field(control, 5, 2)
	switch {
	case !t.isOutput(channel), mode == 1 && !falling, mode == 2 && falling:
		return clock.Never
	case compare > t.top, compare == 0 && (!falling || mode != 0), compare == t.top && (falling || mode != 0):
		return t.toWrap()
	case !falling && compare > count:
		return uint64(compare - count)
	case falling && compare < count:
		return uint64(count - compare)
	}
	return clock.Never
}

// sync brings the counter and the flags up to now.
func (t *timer) sync() {
	now, updated := t.ticker.Count(), t.regs[cr1]&udis != 0
	for wraps := 0; t.running(); wraps++ {
		if now-t.last < t.tick() {
			return
		}
		ticks, toWrap := (now-t.last)/t.tick(), t.toWrap()
		if wraps > 3 && ticks >= 2*toWrap && t.skip(ticks/toWrap/2, updated) {
			continue
		}
		ticks = min(ticks, toWrap)
		for channel := range t.channels {
			t.raise(devices.Bit(1+channel, t.toMatch(channel) <= ticks))
		}
		t.last += ticks * t.tick()
		switch {
		case ticks == toWrap:
			if t.wrap() && !updated {
				wraps, updated = 0, true
			}
			continue
		case t.regs[cr1]&down != 0:
			t.regs[cnt] -= uint32(ticks)
		default:
			t.regs[cnt] += uint32(ticks)
		}
		return
	}
	t.last = now
}

// skip passes over pairs of periods that are like those before, but not over the first update.
func (t *timer) skip(pairs uint64, updated bool) bool {
	if !updated {
		pairs = min(pairs, uint64(t.repeats/2))
	}
	t.last += 2 * pairs * t.toWrap() * t.tick()
	if wraps := 2 * pairs; wraps <= uint64(t.repeats) {
		t.repeats -= uint32(wraps)
	} else {
		t.repeats = t.regs[rcr] - uint32((wraps-uint64(t.repeats)-1)%(uint64(t.regs[rcr])+1))
	}
	return pairs > 0
}

func (t *timer) raise(flags uint32) { t.regs[sr], t.events = t.regs[sr]|flags, t.events|flags }

// wrap starts the next period, and reports whether that was an update.
func (t *timer) wrap() (updated bool) {
	if updated = t.repeats == 0 && t.regs[cr1]&udis == 0; updated {
		t.load()
		t.raise(update)
		t.regs[cr1] &^= devices.Bit(0, t.regs[cr1]&opm != 0)
	} else if t.repeats > 0 {
		t.repeats--
	}
	if t.regs[cr1]&centred != 0 {
		t.regs[cr1] ^= down
	}
	t.rewind()
	return updated
}

func (t *timer) load() { t.prescale, t.top, t.repeats = t.regs[psc], t.regs[arr], t.regs[rcr] }

func (t *timer) rewind() {
	if t.regs[cnt] = 0; t.regs[cr1]&down != 0 {
		t.regs[cnt] = t.top
	}
}

// eventOf returns the flag of the event that gives a trigger, if it is this timer's.
func (t *timer) eventOf(trigger st.Trigger) uint32 {
	const firstCompareMode = 4
	switch mode := st.Field(t.regs[cr2], 4, 3); {
	case trigger.Timer != t.env.Name:
		return 0
	case trigger.Channel != 0:
		return 1 << trigger.Channel
	case mode >= firstCompareMode:
		return 2 << (mode - firstCompareMode)
	}
	return update
}

// refresh passes events on to whatever waits for them.
func (t *timer) refresh() {
	t.sync()
	events := t.events
	t.events = 0
	t.schedule()
	for _, listener := range t.triggers.Listeners {
		if events&t.eventOf(listener.Trigger()) != 0 {
			listener.Triggered()
		}
	}
	if events&(t.regs[dier]>>8) != 0 {
		t.request.Set(true)
	}
}

// awaited returns the events that would change something.
func (t *timer) awaited() uint32 {
	events := ^t.regs[sr] | devices.Bit(0, t.regs[cr1]&opm != 0)
	if room, _ := t.request.Room(); room > 0 {
		events |= t.regs[dier] >> 8
	}
	for _, listener := range t.triggers.Listeners {
		events |= t.eventOf(listener.Trigger())
	}
	possible := devices.Bit(0, t.regs[cr1]&udis == 0)
	for channel := range t.channels {
		possible |= devices.Bit(1+channel, t.isOutput(channel))
	}
	return events & possible
}

func (t *timer) schedule() {
	raised := t.regs[sr] & t.regs[dier]
	t.env.Lines[0](raised&update != 0)
	t.env.Lines[1](raised&compares != 0)
	var events uint32
	if t.running() {
		events = t.awaited()
	}
	if events == 0 {
		t.ticker.Stop()
		return
	}
	ticks := t.toWrap()
	for channel := range t.channels {
		if events>>(1+channel)&1 != 0 {
			ticks = min(ticks, t.toMatch(channel))
		}
	}
	t.ticker.At(t.last + ticks*t.tick())
}

func (t *timer) Peek(off uint32) uint32 {
	if t.sync(); int(off/4) >= len(t.regs) {
		return 0
	}
	switch {
	case t.running() && off/4 == cnt && t.tick() == 1:
		t.ticker.CountsUntil(t.last+t.toWrap(), 1-2*int32(st.Field(t.regs[cr1], 4, 1)))
	case t.running() && off/4 == cnt:
		t.ticker.HoldsUntil(t.last + t.tick())
	case t.running() && off/4 == cr1 && t.regs[cr1]&centred != 0:
		t.ticker.HoldsUntil(t.last + t.toWrap()*t.tick())
	default:
		t.ticker.HoldsUntil(clock.Never)
	}
	return t.regs[off/4]
}

func (t *timer) Store(off, value, mask uint32) error {
	merged := devices.Merge(t.Peek(off), value, mask)
	t.events = 0 // any that was awaited has had its deadline
	switch i := int(off / 4); {
	case i == sr: // a 0 clears
		t.regs[sr] &= merged
	case i == egr:
		t.generate(value)
	case i == cnt, i == arr, i >= ccr1 && i < ccr1+4:
		t.regs[i] = merged & t.width
		if i == arr && t.regs[cr1]&arpe == 0 {
			t.top = t.regs[arr]
		}
	case i == cr1 && merged&centred != 0: // the counter itself sets the direction
		t.regs[cr1] = devices.Merge(merged&0xFFFF, t.regs[cr1], down)
	case i == cr1, i == psc, i == rcr:
		t.regs[i] = merged & 0xFFFF
	case i < len(t.regs):
		t.regs[i] = merged
	}
	if t.regs[dier]>>8&(update|compares) == 0 {
		t.request.Active = false
	}
	if t.slaveMode() > lastEncoderMode {
		t.env.Note(t.env.Name + " is a slave of a pin or of another timer, whose triggers never come")
	}
	t.schedule()
	return nil
}

func (t *timer) generate(events uint32) {
	t.regs[sr] |= events & (1<<(t.channels+1) - 2)
	if events&update == 0 {
		return
	}
	if t.regs[cr1]&udis == 0 {
		t.load()
		t.regs[sr] |= devices.Bit(0, t.regs[cr1]&urs == 0)
	}
	if t.regs[cr1]&centred != 0 {
		t.regs[cr1] &^= down
	}
	t.rewind()
	t.last = t.ticker.Count()
}

func (t *timer) Reset() {
	t.state = state{top: t.width}
	t.regs[arr], t.request.Active = t.width, false
	t.schedule()
}

func (t *timer) Save() func() { return devices.Snapshot(&t.state) }
