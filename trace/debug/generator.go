package debug

import (
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/trace"
)

// generator is the state behind the packets. It follows the event stream and
// sets no timer, so tracing cannot keep a machine awake or move a deadline.
type generator struct {
	now    uint64 // the last packet's cycle
	pc     uint32
	asleep bool

	// The cycles at which a packet is due, whatever the core does.
	next          uint64 // the first of those below
	nextRequested uint64 // the probe's PC sample; 0 for none
	nextPost      uint64 // POSTCNT underflows
	nextSync      uint64
	nextMatch     uint64 // CYCCNT equals comparator 0
	nextSleepWrap uint64
	postcnt       uint32

	wraps     uint8 // a bit for each counter whose wraps are reported
	shadow    [profileCounters]uint32
	since     uint64 // when the sleep or the exception return under way began
	returning bool
}

func (u *Unit) postTap() uint64 {
	if u.ctrl&ctrlCYCTAP != 0 {
		return 1024
	}
	return 64
}

// syncPeriod returns the cycles between Sync packets, or 0 for none.
func (u *Unit) syncPeriod() uint64 {
	if tap := u.ctrl >> 10 & 3; tap != 0 && u.tcr&tcrSYNCENA != 0 {
		return 1 << (22 + 2*tap)
	}
	return 0
}

// schedule works out from the registers when packets are due.
func (u *Unit) schedule() {
	gen, now := &u.gen, u.host.Clock.Now()
	gen.nextPost, gen.nextSync, gen.nextMatch, gen.nextSleepWrap = clock.Never, clock.Never, clock.Never, clock.Never
	if u.cycles.running {
		count := uint64(u.cycles.get(now))
		if tap := u.postTap(); u.probe != nil && u.ctrl&(ctrlPCSAMPLENA|ctrlCYCEVTENA) != 0 {
			gen.nextPost = now + tap - count%tap + uint64(gen.postcnt)*tap
		}
		if period := u.syncPeriod(); period != 0 {
			gen.nextSync = now + period - count%period
		}
		if c := u.comparators[0]; c.function&functionCYCMATCH != 0 && c.function&0xf != 0 {
			gen.nextMatch = now + uint64(c.comp-uint32(count)-1) + 1
		}
	}
	gen.wraps = 0
	if u.probe != nil {
		if u.probe.Wraps {
			gen.wraps = 1<<profileCounters - 1
		} else if u.forwarding() {
			gen.wraps = uint8(u.ctrl & ctrlEvents / ctrlCPIEVTENA)
		}
		for i, count := range u.counts() {
			gen.shadow[i] = u.profile[i].get(count) & 0xff
		}
	}
	gen.findNext()
}

func (g *generator) findNext() {
	g.next = min(g.nextPost, g.nextSync, g.nextMatch, g.nextSleepWrap)
	if g.nextRequested != 0 {
		g.next = min(g.next, g.nextRequested)
	}
}

// forwarding reports whether the ITM passes the DWT's packets on.
func (u *Unit) forwarding() bool { return u.itmEnabled() && u.tcr&tcrTXENA != 0 }

func (u *Unit) send(p Packet) {
	if u.probe != nil {
		u.gen.now = max(u.gen.now, p.Cycle)
		p.Cycle, p.Divider = u.gen.now, u.divider()
		u.probe.Packet(p)
	}
}

func (u *Unit) forward(p Packet) {
	if u.forwarding() {
		u.send(p)
	}
}

func (g *generator) sample(cycle uint64) Packet {
	if g.asleep {
		return Packet{Kind: Asleep, Cycle: cycle}
	}
	return Packet{Kind: Sample, Cycle: cycle, PC: g.pc}
}

// advance sends the packets that are due before cycle.
func (u *Unit) advance(cycle uint64) {
	for gen := &u.gen; gen.next < cycle; gen.findNext() {
		switch at := gen.next; at {
		case gen.nextSync:
			gen.nextSync += u.syncPeriod()
			u.send(Packet{Kind: Sync, Cycle: at})
		case gen.nextRequested:
			gen.nextRequested += u.probe.SamplePeriod
			u.send(gen.sample(at))
		case gen.nextPost:
			gen.nextPost += uint64(u.ctrl>>1&0xf+1) * u.postTap()
			if u.ctrl&ctrlPCSAMPLENA == 0 {
				u.forward(Packet{Kind: Wrap, Cycle: at, Value: 1 << profileCounters})
			} else if u.probe.SamplePeriod == 0 {
				u.forward(gen.sample(at))
			}
		case gen.nextMatch:
			gen.nextMatch += 1 << 32
			c := &u.comparators[0]
			if c.function |= functionMATCHED; c.function&0xf == 1 {
				u.forward(Packet{Kind: Data, Cycle: at, Parts: PartPC, PC: gen.pc})
			}
		case gen.nextSleepWrap:
			gen.nextSleepWrap += 256
			u.send(Packet{Kind: Wrap, Cycle: at, Value: 1 << sleepCounter})
		}
	}
}

// count adds to an 8-bit counter, and returns its bit if it wrapped.
func (g *generator) count(i int, n uint32) uint32 {
	sum := g.shadow[i] + n
	g.shadow[i] = sum & 0xff
	if sum > 0xff {
		return uint32(g.wraps) & (1 << i)
	}
	return 0
}

func (u *Unit) wrapped(cycle uint64, bits uint32) {
	if bits != 0 {
		u.send(Packet{Kind: Wrap, Cycle: cycle, Value: bits})
	}
}

func (u *Unit) exception(kind Kind, e *trace.Event) {
	if u.ctrl&ctrlEXCTRCENA != 0 {
		u.forward(Packet{Kind: kind, Cycle: e.Cycle, Num: uint16(e.Num)})
	}
}

// endReturn counts the cycles since a handler's exit as exception overhead.
func (u *Unit) endReturn(cycle uint64) {
	if g := &u.gen; g.returning {
		g.returning = false
		u.wrapped(cycle, g.count(excCounter, uint32(cycle-g.since)))
	}
}

func (u *Unit) event(event *trace.Event) {
	gen := &u.gen
	if gen.next < event.Cycle {
		u.advance(event.Cycle)
	}
	switch event.Kind {
	case trace.Instruction:
		u.instruction(event)
	case trace.Enter:
		u.endReturn(event.Cycle)
		u.wrapped(event.Cycle, gen.count(excCounter, event.V[1]))
		u.exception(Enter, event)
		gen.pc = event.PC
	case trace.Exit:
		u.exception(Exit, event)
		gen.since, gen.returning = event.Cycle, true
	case trace.Resume:
		u.endReturn(event.Cycle)
		u.exception(Resume, event)
		gen.pc = event.PC
	case trace.Reset:
		gen.pc, gen.asleep, gen.returning = event.PC, false, false
	case trace.Sleep:
		u.endReturn(event.Cycle)
		gen.since, gen.asleep = event.Cycle, true
		if gen.wraps>>sleepCounter&1 != 0 {
			// The cycle that makes the count 256 is the wrap's.
			gen.nextSleepWrap = event.Cycle + uint64(255-gen.shadow[sleepCounter])
			gen.findNext()
		}
	case trace.Wake:
		gen.count(sleepCounter, uint32(event.Cycle-gen.since)&0xff)
		gen.asleep, gen.nextSleepWrap = false, clock.Never
		gen.findNext()
	case trace.Stimulus:
		u.send(Packet{Kind: Stimulus, Cycle: event.Cycle, Num: uint16(event.Num), Value: event.V[0], Size: uint8(event.V[1])})
	case trace.Access:
		u.access(event)
	}
}

func (u *Unit) instruction(e *trace.Event) {
	g, s := &u.gen, e.Step
	g.pc = s.Addr
	if g.wraps != 0 {
		u.wrapped(e.Cycle, g.count(cpiCounter, s.CPI)|g.count(lsuCounter, s.LSU)|g.count(foldCounter, s.Fold))
	}
	for i := range u.comparators {
		if c := &u.comparators[i]; c.matchesPC() && (c.comp^s.Addr)>>c.mask == 0 && u.enabled() {
			c.function |= functionMATCHED
		}
	}
}

func (u *Unit) access(e *trace.Event) {
	for _, t := range u.taps {
		if t.id != e.Num {
			continue
		}
		p := Packet{
			Kind: Data, Cycle: e.Cycle, Num: t.comparator, Parts: t.parts, Requested: t.requested,
			PC: e.PC, Addr: e.V[0], Value: e.V[1], Size: uint8(e.V[2]), Write: e.V[3] != 0,
		}
		if t.requested {
			u.send(p)
			continue
		}
		u.comparators[t.comparator].function |= functionMATCHED
		if t.parts != 0 {
			u.forward(p)
		}
	}
}
