// Package debug models the trace hardware of ARMv7-M (manual, chapter C1): the
// DWT, the ITM, the TPIU's registers, and DHCSR and DEMCR.
//
// Everything starts as a debugger would leave it, because much firmware relies
// on that. Counters are computed when they are read and packets only for a
// Probe, so the unit costs nothing in a run that does not use it.
package debug

import (
	"io"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/trace"
)

// Host is what the unit needs from the machine. New calls none of it. Clock is
// required; without one of the others, the feature that needs it is inert.
type Host struct {
	Clock    *clock.Clock
	Counters func() trace.Counters
	PC       func() uint32
	Console  io.Writer // receives what firmware writes to the stimulus ports
	// Privileged reports whether the access under way is privileged.
	Privileged func() bool

	Emit    func(trace.Event)
	Observe func(trace.Sink)
	// Flush delivers the events so far, so that they meet the registers as
	// they were when they happened.
	Flush   func()
	Watch   func(trace.Watch) int32
	Unwatch func(int32)
	// TraceInstructions is called with true and false in turn.
	TraceInstructions func(bool)
}

// Unit is the trace hardware of one core.
type Unit struct {
	host Host
	state

	probe     *Probe
	gen       generator
	taps      []tap
	observing bool
	stepping  bool // Instruction events are on, at our request
	scratch   [4]byte
}

// state is everything that firmware can see.
type state struct {
	demcr, dcrdr  uint32
	ctrl          uint32
	cycles        counter
	profile       [profileCounters]counter
	comparators   [Comparators]comparator
	ter, tpr, tcr uint32
	tpiu          [len(tpiuRegisters)]uint32
}

// New returns a unit in its reset state.
func New(h Host) *Unit {
	u := &Unit{host: h}
	u.demcr = demcrTRCENA
	u.ctrl = ctrlCYCCNTENA | ctrlEXCTRCENA
	u.cycles = counter{enabled: true, running: true}
	for i := range u.profile {
		u.profile[i] = u.cycles
	}
	u.gen = generator{next: clock.Never, nextPost: clock.Never, nextSync: clock.Never, nextMatch: clock.Never, nextSleepWrap: clock.Never}
	u.ter = 0xffffffff
	u.tcr = tcrITMENA | tcrTSENA | tcrSYNCENA | tcrTXENA | 1<<16
	for i, r := range tpiuRegisters {
		u.tpiu[i] = r.reset
	}
	return u
}

// ITM returns the 4 KB of registers at 0xE0000000.
func (u *Unit) ITM() bus.Device { return itm{block{u, u.peekITM, u.writeITM}} }

// DWT returns the 4 KB of registers at 0xE0001000.
func (u *Unit) DWT() bus.Device { return dwt{block{u, u.peekDWT, u.writeDWT}} }

// Control returns the 16 bytes at 0xE000EDF0: DHCSR, DCRSR, DCRDR and DEMCR.
func (u *Unit) Control() bus.Device { return block{u, u.peekControl, u.writeControl} }

// TPIU returns the 4 KB of registers at 0xE0040000.
func (u *Unit) TPIU() bus.Device { return block{u, u.peekTPIU, u.writeTPIU} }

// block is a device of word registers, which narrower accesses see parts of.
type block struct {
	unit  *Unit
	peek  func(off uint32) uint32
	write func(off, v uint32)
}

func lanes(size int) uint32 { return uint32(uint64(1)<<(8*size) - 1) }

func (b block) Peek(off uint32, size int) (uint32, error) {
	return b.peek(off&^3) >> (8 * (off & 3)) & lanes(size), nil
}

func (b block) Read(off uint32, size int) (uint32, error) { return b.Peek(off, size) }

func (b block) Write(off uint32, size int, v uint32) error {
	if size < 4 {
		shift := 8 * (off & 3)
		v = b.peek(off&^3)&^(lanes(size)<<shift) | v&lanes(size)<<shift
	}
	b.unit.catchUp()
	b.write(off&^3, v)
	b.unit.configure()
	return nil
}

// Reset changes nothing: only a power-on reset reaches the debug components
// (ARMv7-M B1.5.16), and that is New.
func (b block) Reset() {}

// Save saves the whole unit, whichever of its blocks is asked.
func (b block) Save() (restore func()) {
	u := b.unit
	saved, gen := u.state, u.gen
	return func() {
		u.state, u.gen = saved, gen
		u.subscribe()
	}
}

const (
	regDHCSR = 0x0
	regDCRDR = 0x8
	regDEMCR = 0xc

	// S_REGRDY and S_RETIRE_ST. C_DEBUGEN reads 0, so that firmware which
	// breaks into a debugger when it finds one runs as it does in the field.
	dhcsrValue = 1<<16 | 1<<24

	demcrTRCENA   = 1 << 24
	demcrWritable = 0x010f07f1
)

func (u *Unit) peekControl(off uint32) uint32 {
	switch off {
	case regDHCSR:
		return dhcsrValue
	case regDCRDR:
		return u.dcrdr
	case regDEMCR:
		return u.demcr
	}
	return 0
}

func (u *Unit) writeControl(off, v uint32) {
	switch off {
	case regDCRDR:
		u.dcrdr = v
	case regDEMCR:
		u.demcr = v & demcrWritable
		u.gateCounters()
	}
}

func (u *Unit) enabled() bool { return u.demcr&demcrTRCENA != 0 }

// tpiuRegisters only keep what firmware writes: the port has no speed limit.
var tpiuRegisters = [...]struct{ off, reset, writable uint32 }{
	{0x000, 0xb, 0},       // SSPSR
	{0x004, 1, 0xb},       // CSPSR
	{0x010, 0, 0xffff},    // ACPR
	{0x0f0, 2, 3},         // SPPR: NRZ
	{0x300, 8, 0},         // FFSR
	{0x304, 0x100, 0x102}, // FFCR: no formatter
	{0xfc8, 0xca0, 0},     // TYPE
}

func (u *Unit) peekTPIU(off uint32) uint32 {
	for i, r := range tpiuRegisters {
		if r.off == off {
			return u.tpiu[i]
		}
	}
	return 0
}

func (u *Unit) writeTPIU(off, v uint32) {
	for i, r := range tpiuRegisters {
		if r.off == off {
			u.tpiu[i] = u.tpiu[i]&^r.writable | v&r.writable
		}
	}
}
