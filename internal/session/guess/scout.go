package guess

import (
	"context"
	"slices"
	"time"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// Effort stands for the host's time. Its unit is an instruction run at full speed.
const (
	maxEffort    = 1_000_000_000
	stepEffort   = 300
	rewindEffort = 20_000
	scoutEffort  = 10_000_000
	idleDiscount = 64 // an idle loop is skipped
)

// The scout stops when it has found no new register for so long.
const (
	quietEffort    = 50_000_000
	quietAtStartUp = 3 * time.Second
	quietLater     = 500 * time.Millisecond // once tasks run
)

const firstSlice, longestSlice = 1 << 12, 1 << 20 // cycles

// scout is the machine that runs ahead.
type scout struct {
	*system.System
	atReset       func()
	errorHandlers map[uint32]bool
	onAccess      func(addr uint32, write bool) // during a trial
	sightings
}

// sightings is what the scout's observers have seen since they were cleared.
type sightings struct {
	waits     []cpu.Wait
	resets    int
	faults    int
	switching bool      // a kernel has asked for a task switch
	written   [4]uint32 // the blocks of the latest writes to undescribed registers
}

func (g *guesser) newScout() error {
	brd := g.base
	for _, addr := range brd.BorrowedDevices() { // one stub lets any of a device's registers be forced
		brd = brd.WithRegisters(stub.Register{Addr: addr})
	}
	if g.Also != 0 {
		brd = brd.WithRegisters(stub.Register{Addr: g.Also})
	}
	sys, err := system.New(system.Config{Image: g.Image, Board: brd, Open: brd.OpenSpace()})
	if err != nil {
		return err
	}
	if g.scout != nil {
		g.Close()
	}
	g.scout, g.effort = &scout{System: sys, errorHandlers: map[uint32]bool{}}, g.effort+scoutEffort
	if err := g.Prepare(sys); err != nil {
		sys.Close()
		return err
	}
	for _, symbol := range g.Image.Symbols() {
		if symbol.Func && IsErrorHandler(symbol.Name) {
			g.errorHandlers[symbol.Addr] = true
			sys.Break(symbol.Addr)
		}
	}
	for _, word := range g.order {
		g.install(word)
	}
	sys.Observe(g.scout)
	g.stubs().Accessed = g.accessed
	sys.WatchWaits(func(wait *cpu.Wait) {
		if _, ok := g.guessable(wait.Addr); ok && g.refused[g.call(wait.PC)] < mostRefusals {
			g.waits = append(g.waits, *wait)
			sys.Halt("")
		}
	})
	g.atReset = sys.Snapshot()
	return nil
}

// Events implements trace.Sink.
func (s *scout) Events(batch []trace.Event) {
	for i := range batch {
		switch e := &batch[i]; {
		case e.Kind == trace.Reset && e.Cycle != 0:
			s.resets++
			s.Halt("")
		case e.Kind == trace.Fault && s.LastFault().Status != "FORCED": // some kernels are called by an SVC that escalates
			s.faults++
			s.Halt("")
		case e.Kind == trace.Resume && e.LR&4 != 0 && e.Num == 0, e.Kind == trace.Enter && e.Num == nvic.PendSV:
			s.switching = true
		}
	}
}

// block returns what the registers of one peripheral have in common.
func block(addr uint32) uint32 { return addr >> 10 }

func (s *scout) accessed(addr uint32, write bool) {
	if write && s.written[0] != block(addr) {
		copy(s.written[1:], s.written[:])
		s.written[0] = block(addr)
	}
	if s.onAccess != nil {
		s.onAccess(addr, write)
	}
}

func (s *scout) stubs() *stub.Bank { return s.Attached().Stubs() }

func (g *guesser) exhausted() bool { return g.effort >= maxEffort }

func (g *guesser) restart() {
	g.atReset()
	g.sightings = sightings{}
}

func (g *guesser) step() system.Stop {
	g.effort += stepEffort
	return g.Step()
}

// idleTurn steps a little, and returns the length of the loop if the registers come back unchanged, or else 0.
func (g *guesser) idleTurn() int {
	const longest = 64
	registers := func() (all [16]uint32) {
		for r := range all {
			all[r] = g.Reg(cpu.Reg(r))
		}
		return all
	}
	first := registers()
	for steps := 1; steps <= longest && !g.Sleeping() && len(g.waits) == 0 && !g.errorHandlers[g.Reg(cpu.PC)]; steps++ {
		if g.step().Reason != system.Stepped {
			break
		} else if registers() == first {
			return steps
		}
	}
	return 0
}

// runSlice runs towards a cycle, and charges the effort.
func (g *guesser) runSlice(ctx context.Context, until uint64) system.Stop {
	before, overhead := g.Counters(), g.Overhead()
	stop := g.Run(ctx, min(until, g.Now()+longestSlice))
	after := g.Counters()
	work := after.Instructions - before.Instructions
	if stop.Reason == system.Limit && work > longestSlice/16 {
		restore, seen := g.Snapshot(), g.sightings
		if g.idleTurn() != 0 {
			work /= idleDiscount
		}
		restore()
		g.sightings, g.effort = seen, g.effort+rewindEffort
	}
	g.effort += work + g.Overhead() - overhead
	return stop
}

// runTo runs to a cycle that the scout has reached before, past whatever stops it.
func (g *guesser) runTo(cycle uint64) {
	for g.Now() < cycle && g.effort < maxEffort+maxEffort/2 { // a search that has begun may run over
		if g.waits = nil; !canGoOn(g.runSlice(context.Background(), cycle)) {
			break
		}
	}
	g.waits, g.resets, g.faults = nil, 0, 0
}

func canGoOn(stop system.Stop) bool {
	return slices.Contains([]system.Reason{system.Limit, system.Halted, system.Stepped, system.Breakpoint, system.Polling}, stop.Reason)
}

// failed reports whether a stop shows that the firmware has given up.
func (g *guesser) failed(stop system.Stop) bool {
	switch stop.Reason {
	case system.Breakpoint, system.Trapped, system.Lockup:
		return true
	case system.Exited:
		return stop.Code != 0
	case system.Spinning:
		return !stop.Idle
	}
	return g.faults+g.resets != 0 || g.errorHandlers[g.Reg(cpu.PC)]
}

// halts reports whether the scout is in a loop of one or two instructions, before any task has run or with interrupts masked.
func (g *guesser) halts() bool {
	masked := g.Reg(cpu.PRIMASK)|g.Reg(cpu.BASEPRI) != 0
	const spsel = 2
	turn := g.idleTurn()
	return turn > 0 && turn <= 2 && (masked || g.HasKernel && !g.switching && g.Reg(cpu.CONTROL)&spsel == 0)
}

// ending is how a pass has ended.
type ending struct{ guessed, failed bool }

// explore runs from reset, answering waits as they come, until nothing new happens.
func (g *guesser) explore(ctx context.Context) (end ending) {
	var known int
	var newAt time.Duration
	reading := map[site]slowWait{}
	for slice, effort := uint64(firstSlice), g.effort; !g.exhausted(); slice = min(2*slice, longestSlice) {
		stop := g.runSlice(ctx, min(g.Now()+slice, g.End(g.System)))
		if end.failed = g.failed(stop) || stop.Reason == system.Limit && g.halts(); end.failed || !canGoOn(stop) {
			return end
		}
		if stop.Reason == system.Limit {
			g.noteSlowWaits(reading)
		}
		answered := false
		for len(g.waits) > 0 && !answered {
			wait := g.waits[0]
			g.waits = g.waits[1:]
			answered = g.answerWait(wait)
		}
		if answered {
			g.waits, end.guessed, slice = nil, true, firstSlice
			clear(reading)
		}
		if touched := g.Attached().UnknownCount(); answered || touched > known {
			known, newAt, effort = touched, g.Elapsed(), g.effort
			if _, crowded := g.crowdedArea(); crowded {
				return end
			}
		}
		quiet := g.Elapsed()-newAt > quietAtStartUp || g.switching && g.Elapsed()-newAt > quietLater || g.effort-effort > quietEffort ||
			known == 0 && g.base.IsVirtual() && g.Now() > longestSlice
		if quiet && g.Now() >= g.Reach || g.Now() >= g.End(g.System) || stop.Reason == system.Polling && !answered {
			return end
		}
	}
	return end
}

// noteSlowWaits finds the waits that the core does not: those whose register a sequence
// changes, and those with long turns that keep a kernel from starting. It counts
// the slices at whose end each site has been read again.
func (g *guesser) noteSlowWaits(reading map[site]slowWait) {
	const enough, shortest = 3, trialCycles / 4
	for _, wait := range g.Waits() {
		word, ok := g.guessable(wait.Addr)
		at, sequence := site{wait.PC, wait.Addr}, answer(word, g.needs[word]).Sequence != nil
		seen := reading[at]
		switch {
		case !ok || wait.Last == seen.last:
			continue
		case sequence && g.Now()-wait.Last < 4*longestTurn, !sequence && !wait.Looped && g.HasKernel && !g.switching && wait.Last-wait.Since > shortest:
			seen.slices++
		default:
			seen.slices = 0
		}
		if seen.last = wait.Last; seen.slices == enough {
			wait.Attempt = 0
			g.waits = append(g.waits, wait)
		}
		reading[at] = seen
	}
}

type slowWait struct {
	last   uint64
	slices int
}

// goTo runs to the next time that a loop's instruction reads.
func (g *guesser) goTo(wait cpu.Wait) bool {
	const longestWay = 1 << 24 // cycles
	for range longestTurn {
		if g.Reg(cpu.PC) == wait.PC {
			return true
		}
		if reason := g.step().Reason; reason != system.Stepped && reason != system.Halted {
			return false
		}
	}
	if wait.Looped {
		return false
	}
	g.Break(wait.PC)
	defer g.Unbreak(wait.PC)
	g.effort += scoutEffort / 4 // the code is translated again
	stop := system.Stop{Reason: system.Limit}
	for end := g.Now() + longestWay; stop.Reason == system.Limit && g.Now() < end; {
		stop = g.runSlice(context.Background(), end)
	}
	return g.Reg(cpu.PC) == wait.PC
}
