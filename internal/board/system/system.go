// Package system is a board with a core on it: load, run, snapshot. It emits
// events and knows nothing of what is made of them.
package system

import (
	"context"
	"io"
	"math"
	"slices"
	"time"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/rtt"
	"github.com/rtosemu/rtosemu/internal/board/semihost"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/systick"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// Stop describes the end of a run.
type Stop = cpu.Stop

// Reason says why a run ended.
type Reason = cpu.Reason

// The reasons; package cpu describes them.
const (
	Exited     = cpu.Exited
	Limit      = cpu.Limit
	Breakpoint = cpu.Breakpoint
	Stepped    = cpu.Stepped
	Halted     = cpu.Halted
	Cancelled  = cpu.Cancelled
	Lockup     = cpu.Lockup
	Asleep     = cpu.Asleep
	Spinning   = cpu.Spinning
	Polling    = cpu.Polling
	Trapped    = cpu.Trapped
	Failed     = cpu.Failed
)

// Config is what to run, on what, and what it may reach.
type Config struct {
	Image          *image.Image
	Board          *board.Board
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Args           []string // after the program's name
	Dir            string   // the folder of files for semihosting; "" allows none
	// Open lists where else than among the peripherals a word that nothing describes is storage.
	Open []board.Span

	// Stepwise, NoSkip and Plain each forgo a means of speed, for tests to
	// compare with: the replay of cached code, jumping over idle loops, and
	// the tricks that suit only one version of Unicorn.
	Stepwise, NoSkip, Plain bool
}

// System is one machine. It is not safe for concurrent use, but any number
// can run side by side.
type System struct {
	*cpu.CPU
	config   Config
	core     cpu.Core
	clock    clock.Clock
	mem      *bus.Map
	memories []*bus.Memory
	devices  []bus.Device
	nvic     *nvic.Controller
	systick  *systick.Timer
	attached *board.Attached
	debug    *debug.Unit
	semihost *semihost.Host
	probe    *rtt.Probe // nil if the firmware has no RTT
	nmis     []*clock.Timer
	rate     clockRate
	outside  outside
	// slowFlash is the latest setup that had wait states.
	slowFlash FlashSetup
	// hiddenAtZero is what was at address 0, while RAM is mapped there.
	hiddenAtZero *bus.Region
}

// clockRate is the core's frequency, and the time at which it was set.
type clockRate struct {
	hz, cycle uint64
	time      time.Duration
}

// Close frees the machine.
func (s *System) Close() {
	if s.CPU != nil {
		s.CPU.Close()
	}
	if s.semihost != nil {
		s.semihost.Close()
	}
	for _, r := range s.mem.Regions() {
		r.Memory = nil
	}
	for _, m := range s.memories {
		m.Close()
	}
}

// Run executes to the first instruction boundary at or after cycle until,
// which may be clock.Never. It may be called again; stopping changes no count.
func (s *System) Run(ctx context.Context, until uint64) Stop {
	s.semihost.Cancel = ctx.Done()
	if s.probe != nil {
		return s.runWithProbe(ctx, until)
	}
	return s.CPU.Run(ctx, until)
}

// Halt ends the run before the next instruction. It is for a sink to call.
func (s *System) Halt(detail string) { s.End(Stop{Reason: Halted, Detail: detail}) }

// Inject requests an exception at a cycle, and then every period cycles unless
// that is 0. One that the chip lacks is ignored.
func (s *System) Inject(exception int, at, period uint64) {
	if !s.nvic.Exists(exception) {
		return
	}
	var timer *clock.Timer
	timer = s.clock.NewTimer(func() {
		s.nvic.Request(exception)
		if now := s.clock.Now(); period != 0 && period < clock.Never-now {
			timer.Set(now + period)
		}
	})
	timer.Set(at)
	if exception == nvic.NMI {
		s.nmis = append(s.nmis, timer)
	}
}

// nmiComing reports whether something that no mask holds off is still to happen.
func (s *System) nmiComing() bool {
	if s.outside.unmaskable != nil && s.outside.unmaskable() || s.probe != nil && s.probe.Busy() {
		return true
	}
	return s.attached.UnmaskableComing() || slices.ContainsFunc(s.nmis, func(t *clock.Timer) bool { return t.At() != clock.Never })
}

// Quiet reports whether nothing but SysTick is going to raise an interrupt.
func (s *System) Quiet() bool {
	others := s.clock.Armed()
	if s.systick.Armed() {
		others--
	}
	return !s.nmiComing() && !s.nvic.InterruptsPending() && (others == 0 || !s.nvic.InterruptsEnabled())
}

// Snapshot returns a function, callable many times, that puts the machine back
// as it is now. Observers are no part of it.
func (s *System) Snapshot() (restore func()) {
	rate, nmis, slowFlash := s.rate, len(s.nmis), s.slowFlash
	parts := []func(){s.Save(), s.clock.Save()}
	for _, m := range s.memories {
		parts = append(parts, m.Save())
	}
	for _, d := range s.devices {
		parts = append(parts, d.Save())
	}
	if parts = append(parts, s.semihost.Save()); s.probe != nil {
		parts = append(parts, s.probe.Save())
	}
	return func() {
		for _, restore := range parts {
			restore()
		}
		s.slowFlash = slowFlash
		s.rate, s.nmis = rate, s.nmis[:min(nmis, len(s.nmis))]
	}
}

// ReadMemory fills p from addr, with no effect on any device.
func (s *System) ReadMemory(addr uint32, p []byte) error { return s.mem.Peek(addr, p) }

// WriteMemory writes p at addr as a debugger would: flash takes it too.
func (s *System) WriteMemory(addr uint32, p []byte) error {
	s.nvic.StoreEnd = s.Now()
	return s.mem.Poke(addr, p)
}

// Word returns the word of memory at addr. Devices do not count.
func (s *System) Word(addr uint32) (uint32, bool) { return s.mem.Word(addr) }

// ClockHz returns the core's present frequency.
func (s *System) ClockHz() uint64 { return s.rate.hz }

func (p clockRate) at(cycle uint64) time.Duration {
	passed := clock.Scale(cycle-min(cycle, p.cycle), uint64(time.Second), p.hz)
	return p.time + time.Duration(min(passed, uint64(math.MaxInt64-p.time)))
}

// ClockRate returns the core's present frequency, and the cycle and time at which it was set.
func (s *System) ClockRate() (hz, sinceCycle uint64, sinceTime time.Duration) {
	return s.rate.hz, s.rate.cycle, s.rate.time
}

// Elapsed returns the emulated time since power-on.
func (s *System) Elapsed() time.Duration { return s.rate.at(s.Now()) }

// CycleAt returns the cycle at which emulated time t comes, if the frequency stays as it is.
func (s *System) CycleAt(t time.Duration) uint64 {
	ahead := clock.Scale(uint64(max(t-s.rate.time, 0)), s.rate.hz, uint64(time.Second))
	return s.rate.cycle + min(ahead, clock.Never-s.rate.cycle)
}

// Image returns the firmware.
func (s *System) Image() *image.Image { return s.config.Image }

// Board returns the board's description.
func (s *System) Board() *board.Board { return s.config.Board }

// Core returns the kind of core.
func (s *System) Core() cpu.Core { return s.core }

// Attached returns the board's devices.
func (s *System) Attached() *board.Attached { return s.attached }

// Debug returns the DWT and the ITM.
func (s *System) Debug() *debug.Unit { return s.debug }

// Notes lists what the firmware asked for that is not modelled or was refused.
func (s *System) Notes() []string {
	notes := slices.Concat(s.attached.Notes(), s.semihost.Notes())
	if s.probe != nil {
		notes = append(notes, s.probe.Notes()...)
	}
	return notes
}

// Disassemble returns the text of one instruction.
func Disassemble(addr, bits uint32, size uint8) string { return cpu.Disassemble(addr, bits, size) }
