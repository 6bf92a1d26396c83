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
	g, now := &u.gen, u.host.Clock.Now()
	g.nextPost, g.nextSync, g.nextMatch, g.nextSleepWrap = clock.Never, clock.Never, clock.Never, clock.Never
	if u.cycles.running {
		count := uint64(u.cycles.get(now))
		if tap := u.postTap(); u.probe != nil && u.ctrl&(ctrlPCSAMPLENA|ctrlCYCEVTENA) != 0 {
			g.nextPost = now + tap - count%tap + uint64(g.postcnt)*tap
		}
		if period := u.syncPeriod(); period != 0 {
			g.nextSync = now + period - count%period
		}
		if c := u.comparators[0]; c.function&functionCYCMATCH != 0 && c.function&0xf != 0 {
			g.nextMatch = now + uint64(c.comp-uint32(count)-1) + 1
		}
	}
	g.wraps = 0
	if u.probe != nil {
		if u.probe.Wraps {
			g.wraps = 1<<profileCounters - 1
		} else if u.forwarding() {
			g.wraps = uint8(u.ctrl & ctrlEvents / ctrlCPIEVTENA)
		}
		for i, count := range u.counts() {
			g.shadow[i] = u.profile[i].get(count) & 0xff
		}
	}
	g.findNext()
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
	for g := &u.gen; g.next < cycle; g.findNext() {
		switch at := g.next; at {
		case g.nextSync:
			g.nextSync += u.syncPeriod()
			u.send(Packet{Kind: Sync, Cycle: at})
		case g.nextRequested:
			g.nextRequested += u.probe.SamplePeriod
			u.send(g.sample(at))
		case g.nextPost:
			g.nextPost += uint64(u.ctrl>>1&0xf+1) * u.postTap()
			if u.ctrl&ctrlPCSAMPLENA == 0 {
				u.forward(Packet{Kind: Wrap, Cycle: at, Value: 1 << profileCounters})
			} else if u.probe.SamplePeriod == 0 {
				u.forward(g.sample(at))
			}
		case g.nextMatch:
			g.nextMatch += 1 << 32
			c := &u.comparators[0]
			if c.function |= functionMATCHED; c.function&0xf == 1 {
				u.forward(Packet{Kind: Data, Cycle: at, Parts: PartPC, PC: g.pc})
			}
		case g.nextSleepWrap:
			g.nextSleepWrap += 256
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

func (u *Unit) event(e *trace.Event) {
	g := &u.gen
	if g.next < e.Cycle {
		u.advance(e.Cycle)
	}
	switch e.Kind {
	case trace.Instruction:
		u.instruction(e)
	case trace.Enter:
		u.endReturn(e.Cycle)
		u.wrapped(e.Cycle, g.count(excCounter, e.V[1]))
		u.exception(Enter, e)
		g.pc = e.PC
	case trace.Exit:
		u.exception(Exit, e)
		g.since, g.returning = e.Cycle, true
	case trace.Resume:
		u.endReturn(e.Cycle)
		u.exception(Resume, e)
		g.pc = e.PC
	case trace.Reset:
		g.pc, g.asleep, g.returning = e.PC, false, false
	case trace.Sleep:
		u.endReturn(e.Cycle)
		g.since, g.asleep = e.Cycle, true
		if g.wraps>>sleepCounter&1 != 0 {
			// The cycle that makes the count 256 is the wrap's.
			g.nextSleepWrap = e.Cycle + uint64(255-g.shadow[sleepCounter])
			g.findNext()
		}
	case trace.Wake:
		g.count(sleepCounter, uint32(e.Cycle-g.since)&0xff)
		g.asleep, g.nextSleepWrap = false, clock.Never
		g.findNext()
	case trace.Stimulus:
		u.send(Packet{Kind: Stimulus, Cycle: e.Cycle, Num: uint16(e.Num), Value: e.V[0], Size: uint8(e.V[1])})
	case trace.Access:
		u.access(e)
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
