package debug

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/trace"
)

// Probe listens to the trace port. What it asks for is added to what the
// firmware programs, and the firmware cannot see it in the registers: tracing
// must not change a run.
type Probe struct {
	Packet       func(Packet)
	Watches      []trace.Watch // reported as comparators 0, 1 and so on
	SamplePeriod uint64        // cycles between PC samples; 0 leaves it to the firmware
	Wraps        bool          // report each wrap of the five 8-bit counters
}

// Attach connects a probe, and returns the sink that drives it. The caller
// must pass that sink every event; it can thus merge packets, in order, with
// whatever else it makes of the events. Attach is for before the first run.
func (u *Unit) Attach(p Probe) *Port {
	u.probe = &p
	u.gen.now = u.host.Clock.Now()
	if p.SamplePeriod != 0 {
		u.gen.nextRequested = u.gen.now + p.SamplePeriod
	}
	p.Packet(Packet{Kind: Sync, Cycle: u.gen.now})
	u.configure()
	return &Port{u}
}

// Port turns a machine's events into a probe's packets.
type Port struct{ unit *Unit }

// Event reports the packets due up to and including e.
func (p *Port) Event(e *trace.Event) { p.unit.event(e) }

// Events implements trace.Sink.
func (p *Port) Events(batch []trace.Event) {
	for i := range batch {
		p.unit.event(&batch[i])
	}
}

// Advance reports the packets due before cycle, such as the samples of a last sleep.
func (p *Port) Advance(cycle uint64) { p.unit.advance(cycle) }

// matcher keeps the MATCHED bits when no probe drives the unit.
type matcher struct{ unit *Unit }

func (m matcher) Events(batch []trace.Event) {
	if m.unit.probe == nil && m.unit.comparing() {
		(&Port{m.unit}).Events(batch)
	}
}

func (u *Unit) comparing() bool {
	return u.enabled() && slices.ContainsFunc(u.comparators[:], func(c comparator) bool { return c.function&0xf != 0 })
}

// catchUp brings the packets up to the present, before a register changes.
func (u *Unit) catchUp() {
	if u.probe == nil && !u.comparing() {
		return
	}
	if u.host.Flush != nil {
		u.host.Flush()
	}
	now := u.host.Clock.Now()
	u.advance(now + 1)
	if g := &u.gen; g.nextPost != clock.Never && g.nextPost > now {
		g.postcnt = uint32((g.nextPost - now - 1) / u.postTap())
	}
}

// configure acts on the registers' new values.
func (u *Unit) configure() {
	if u.probe != nil || u.observing || u.comparing() {
		u.schedule()
		u.subscribe()
	}
}

// tap is a range of addresses that the machine watches for a comparator.
type tap struct {
	trace.Watch
	id         int32
	comparator uint16
	parts      Parts
	requested  bool
}

// decode returns the accesses that c matches, and what it reports of them
// (ARMv7-M table C1-14). Functions 5 to 11 only set MATCHED here: there is no
// ETM, and watchpoint debug events are not modelled.
func (c comparator) decode() (w trace.Watch, parts Parts) {
	function := c.function & 0xf
	if c.function&functionCYCMATCH != 0 {
		return w, 0
	}
	const reads, writes = 0b0101_1010_1010_1110, 0b1010_1100_1100_1110 // a bit for each function
	size := uint32(1) << c.mask
	w = trace.Watch{Addr: c.comp &^ (size - 1), Size: size, Read: reads>>function&1 != 0, Write: writes>>function&1 != 0}
	var plain, ranged Parts
	switch function {
	case 1:
		plain, ranged = PartPC, PartAddr
	case 2:
		plain, ranged = PartValue, PartAddr|PartValue
	case 3, 14, 15:
		plain, ranged = PartPC|PartValue, PartAddr|PartValue
	case 12, 13:
		plain, ranged = PartValue, PartAddr
	}
	if c.function&functionEMITRANGE != 0 {
		return w, ranged
	}
	return w, plain
}

// matchesPC reports whether c compares instruction addresses.
func (c comparator) matchesPC() bool {
	function := c.function & (0xf | functionCYCMATCH)
	return function == 4 || function == 8
}

func (u *Unit) wantedTaps() []tap {
	var taps []tap
	if u.probe != nil {
		for i, w := range u.probe.Watches {
			taps = append(taps, tap{Watch: w, comparator: uint16(i), parts: PartPC | PartAddr | PartValue, requested: true})
		}
	}
	for i, c := range u.comparators {
		if w, parts := c.decode(); u.enabled() && (w.Read || w.Write) {
			taps = append(taps, tap{Watch: w, comparator: uint16(i), parts: parts})
		}
	}
	return taps
}

// subscribe asks the machine for the events that the set-up needs, and no more.
func (u *Unit) subscribe() {
	host := &u.host
	if !u.observing && u.comparing() && host.Observe != nil {
		u.observing = true
		host.Observe(matcher{u})
	}
	taps := u.wantedTaps()
	same := slices.EqualFunc(taps, u.taps, func(a, b tap) bool { a.id = b.id; return a == b })
	if !same && host.Watch != nil {
		for _, t := range u.taps {
			host.Unwatch(t.id)
		}
		for i := range taps {
			taps[i].id = host.Watch(taps[i].Watch)
		}
		u.taps = taps
	}
	if step := u.needsInstructions(); step != u.stepping && host.TraceInstructions != nil {
		u.stepping = step
		host.TraceInstructions(step)
	}
}

func (u *Unit) needsInstructions() bool {
	if u.enabled() && slices.ContainsFunc(u.comparators[:], comparator.matchesPC) {
		return true
	}
	if u.probe == nil {
		return false
	}
	g := &u.gen
	return g.wraps != 0 || u.probe.SamplePeriod != 0 || g.nextMatch != clock.Never ||
		g.nextPost != clock.Never && u.ctrl&ctrlPCSAMPLENA != 0
}
