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
	stepEffort   = 150
	writeEffort  = 150
	entryEffort  = 20 // for each cycle of exception entry and return
	rewindEffort = 10_000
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
	sightings
}

// sightings is what the scout's observers have seen since they were cleared.
type sightings struct {
	waits     []cpu.Wait
	resets    int
	faults    int
	switching bool // a kernel has asked for a task switch
}

func (g *guesser) newScout() error {
	brd := g.base
	if g.Also != 0 {
		brd = brd.WithRegisters(stub.Register{Addr: g.Also})
	}
	sys, err := system.New(system.Config{Image: g.Config.Image, Board: brd, Open: brd.OpenSpace()})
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
	for _, symbol := range g.Config.Image.Symbols() {
		if symbol.Func && IsErrorHandler(symbol.Name) {
			g.errorHandlers[symbol.Addr] = true
			sys.Break(symbol.Addr)
		}
	}
	for _, word := range g.order {
		g.install(word)
	}
	sys.Observe(g.scout)
	sys.WatchWaits(func(wait *cpu.Wait) {
		if _, ok := g.guessable(wait.Addr); ok && g.refused[site{wait.PC, wait.Addr}] < mostRefusals {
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

// stepTo steps to an instruction of the loop that the scout is in.
func (g *guesser) stepTo(pc uint32) bool {
	for range longestTurn {
		if g.Reg(cpu.PC) == pc {
			return true
		}
		if reason := g.step().Reason; reason != system.Stepped && reason != system.Halted {
			break
		}
	}
	return false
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
	before, writes := g.Counters(), g.DeviceWrites()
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
	g.effort += work + (g.DeviceWrites()-writes)*writeEffort + (after.Exc-before.Exc)*entryEffort
	return stop
}

// runTo runs to a cycle that the scout has reached before, past whatever stops it.
func (g *guesser) runTo(cycle uint64) {
	for g.Now() < cycle {
		if g.waits = nil; !canGoOn(g.runSlice(context.Background(), cycle)) {
			break
		}
	}
	g.sightings = sightings{switching: g.switching}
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
	turn := g.idleTurn()
	return turn > 0 && turn <= 2 && (masked || g.HasKernel && !g.switching)
}

// ending is how a pass has ended.
type ending struct{ guessed, failed bool }

// explore runs from reset, answering waits as they come, until nothing new happens.
func (g *guesser) explore(ctx context.Context) (end ending) {
	var known int
	var newAt time.Duration
	var reading []cpu.Wait
	for slice, effort := uint64(firstSlice), g.effort; !g.exhausted(); slice = min(2*slice, longestSlice) {
		stop := g.runSlice(ctx, min(g.Now()+slice, g.End(g.System)))
		if end.failed = g.failed(stop) || stop.Reason == system.Limit && g.halts(); end.failed || !canGoOn(stop) {
			return end
		}
		if stop.Reason == system.Limit {
			reading = g.noteSequenceWaits(reading)
		}
		answered := false
		for len(g.waits) > 0 && !answered {
			wait := g.waits[0]
			g.waits = g.waits[1:]
			answered = g.answerWait(wait)
		}
		if answered {
			g.waits, end.guessed, slice = nil, true, firstSlice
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

// noteSequenceWaits finds the waits that the core cannot, because a sequence
// changes the register: those that are reading it at the end of two slices in a row.
func (g *guesser) noteSequenceWaits(before []cpu.Wait) (reading []cpu.Wait) {
	for _, wait := range g.Waits() {
		word, _ := g.guessable(wait.Addr)
		if g.Now()-wait.Last > 4*longestTurn || answer(word, g.needs[word]).Sequence == nil {
			continue
		}
		reading, wait.Attempt = append(reading, wait), 0
		if slices.ContainsFunc(before, func(w cpu.Wait) bool { return w.PC == wait.PC && w.Addr == wait.Addr }) {
			g.waits = append(g.waits, wait)
		}
	}
	return reading
}
