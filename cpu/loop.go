package cpu

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/loop"
	"github.com/rtosemu/rtosemu/cpu/internal/observe"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// This file is all that the core knows of package loop. Nothing here changes a count.

const (
	// A turn is recorded after so many repeated reads or long replays, and
	// twice as many each time that it does not pay.
	fewestCues, mostCues = 2, 1 << 10
	worthwhileTurns      = 4
	longReplay           = 1 << 11 // cycles
	// The DWT's other counters follow counts that are not kept up during a loop.
	dwtCounters, dwtCountersSize = 0xE0001008, 0x18
)

// backoff decides when something is worth another try.
type backoff struct{ cues, needed int }

func (b *backoff) cue() bool {
	b.cues++
	return b.cues >= max(b.needed, fewestCues)
}

func (b *backoff) tried(paid bool) {
	if b.cues, b.needed = 0, min(2*max(b.needed, fewestCues), mostCues); paid {
		b.needed = 0
	}
}

// loops is the core's side of a waiting loop. No snapshot holds it.
type loops struct {
	reads, replays backoff
	due            *backoff // the one that asks for a turn to be recorded
	turn           loop.Loop
	before         []loopPoint // each step, and then the end of the turn
	uses           []cacheUse  // of the turn
	log            *[]cacheUse // is uses while a turn is recorded
	exception      int         // in which the latest repeated read was made
	deviceReads    uint64
	early          bool // replays are cut short
	masksChange    bool
	onlyLongest    bool   // of the masked sections is wanted
	nextDeadline   uint64 // the clock's, as the loop began
	// instructions is the count at the start of the turn that began at cycle turnStart.
	instructions, turnStart uint64
}

// loopPoint is what the core has to take over on leaving a loop.
type loopPoint struct {
	now      uint64
	counters trace.Counters
	pipeline codecache.Pipeline
	masks    nvic.Masks
	pc       uint32
	it       uint8
	uses     int // of caches, since the turn began
}

func (p loopPoint) unmasked() bool { return p.masks == nvic.Masks{} }

// OnlyLongestMask says whether the Mask events serve only to count the masked
// sections and find the longest. If so, those of a loop's repeated turns may be left out.
func (c *CPU) OnlyLongestMask(only bool) { c.loops.onlyLongest = only }

// SkippedSections counts the masked sections whose events have been left out.
func (c *CPU) SkippedSections() uint64 { return c.skippedSections }

// cueLoop asks for the loop that the core may be in to be recorded, if it is time.
func (c *CPU) cueLoop(cause *backoff) {
	if cause.cue() && c.mayRecord() {
		c.loops.due = cause
	}
}

func (c *CPU) mayRecord() bool {
	return !c.config.Stepwise && !c.config.NoSkip && c.probes.InstructionTracers == 0
}

// replayOrCue replays, and looks for a loop where the engine has run for long. If such
// runs go on to their deadlines, the next is cut short to leave time for the look.
func (c *CPU) replayOrCue(deadline uint64) {
	l, began := &c.loops, c.now
	cut := l.early && c.mayRecord() && began+2*longReplay < deadline
	if cut {
		deadline = began + longReplay/4
	}
	c.replay(deadline, c.awaitsUnmask())
	switch ran := c.now - began; {
	case cut && ran >= longReplay/8:
		l.due = &l.replays
	case ran < longReplay || !c.mayRecord() || !l.replays.cue():
	case c.now+longReplay < deadline && c.steps == 0:
		l.due = &l.replays
	default:
		l.early = c.probes.MaskTracers > 0
	}
}

// runLoop steps one turn of a loop, and repeats it. It may make no progress at all.
func (c *CPU) runLoop(deadline uint64) {
	l, cause := &c.loops, c.loops.due
	l.nextDeadline = c.clock.Next()
	recorded := c.recordTurn(deadline)
	if recorded && l.masksChange && c.nvic.Masks != (nvic.Masks{}) && c.stepToUnmasked(deadline) {
		recorded = c.recordTurn(deadline)
	}
	recorded = recorded && c.cachesSettle(deadline)
	if c.steps, c.stepUntil = 0, 0; !recorded {
		l.due = nil
		l.early = false
		cause.tried(false)
		return
	}
	began, first := c.now, l.before[0]
	l.instructions, l.turnStart = c.counters.Instructions, began
	// A section that begins in one turn and ends in the next would seem to span the jump.
	spans := first.masks != nvic.Masks{} && slices.ContainsFunc(l.before, loopPoint.unmasked)
	everyTurn := l.masksChange && c.probes.MaskTracers > 0 && (!l.onlyLongest || spans)
	at := l.turn.Run(loopCore{c}, c.regs, began, deadline, !everyTurn)

	part, whole := l.before[at.Index], l.before[len(l.before)-1]
	total := func(first, part, whole uint64) uint64 { return whole + at.Turns*(whole-first) + part - first }
	c.now = total(first.now, part.now, whole.now)
	c.counters.Instructions = total(first.counters.Instructions, part.counters.Instructions, whole.counters.Instructions)
	c.counters.CPI = total(first.counters.CPI, part.counters.CPI, whole.counters.CPI)
	c.counters.LSU = total(first.counters.LSU, part.counters.LSU, whole.counters.LSU)
	c.counters.Fold = total(first.counters.Fold, part.counters.Fold, whole.counters.Fold)
	c.counters.Flash = total(first.counters.Flash, part.counters.Flash, whole.counters.Flash)
	for _, use := range l.uses[:part.uses] { // whole turns leave the caches as they find them
		use.make(c.engine)
	}
	c.regs[pc], c.it, c.pipeline, c.nvic.Masks = part.pc, part.it, part.pipeline, part.masks
	l.due = nil
	// The engine skips an idle loop by itself, unless the loop gives events or counts.
	paid := at.Turns >= worthwhileTurns && (cause == &l.reads || c.now-began >= longReplay && (l.masksChange || !l.early))
	l.early = l.early && paid
	cause.tried(paid)
}

// cachesSettle reports whether every further turn gets the answers from the caches that
// the recorded one did. If that replaced a line, it takes another turn to tell.
func (c *CPU) cachesSettle(deadline uint64) bool {
	fills := func(use cacheUse) bool { return use.fill && !use.hit || use.drop && use.hit }
	if !slices.ContainsFunc(c.loops.uses, fills) {
		return true
	}
	sameLine := func(a, b cacheUse) bool { return a.cache == b.cache && a.addr == b.addr && a.fill == b.fill }
	before := slices.Clone(c.loops.uses)
	// The flash's buffer has one line, which is whatever was read last.
	return c.recordTurn(deadline) && slices.EqualFunc(before, c.loops.uses, sameLine) &&
		!slices.ContainsFunc(c.loops.uses, func(use cacheUse) bool {
			return fills(use) && use.cache != timing.FlashBuffer && use.cache != timing.FlashLine
		})
}

// stepToUnmasked steps to where the recorded turn had no mask, and reports whether it has stepped.
func (c *CPU) stepToUnmasked(deadline uint64) bool {
	steps := slices.IndexFunc(c.loops.before, loopPoint.unmasked)
	for i := 0; i < steps && c.mayStep(deadline); i++ {
		c.step()
		c.catchUp()
	}
	return steps > 0
}

// mayStep reports whether the core has nothing to see to before its next instruction.
func (c *CPU) mayStep(deadline uint64) bool {
	return c.now < deadline && c.sleep == awake && c.calm() && !c.code.Stale() && !c.probes.BreaksAt(c.regs[pc])
}

func (c *CPU) loopPoint() loopPoint {
	return loopPoint{c.now, c.counters, c.pipeline, c.nvic.Masks, c.regs[pc], c.it, len(c.loops.uses)}
}

// calm reports whether nothing has come up since the loop began.
func (c *CPU) calm() bool {
	if c.stop != nil || c.clock.Next() != c.loops.nextDeadline || c.nvic.ResetRequested || c.syncDue {
		return false
	}
	if !c.nvic.AnyPending() {
		return true
	}
	_, readyAt := c.nvic.Next(c.now, c.nvic.Masks)
	return readyAt == clock.Never && (!c.loops.masksChange || !c.awaitsUnmask())
}

// recordTurn steps until the core is back where it was, and reports whether that turn can be repeated.
func (c *CPU) recordTurn(deadline uint64) bool {
	l := &c.loops
	l.turn.Clear()
	l.uses, l.log = l.uses[:0], &l.uses
	defer func() { l.log = nil }()
	first, stack := c.loopPoint(), c.regs[sp]
	l.before, l.masksChange = append(l.before[:0], first), false
	for len(l.before) <= maxWaitTurn && c.mayStep(deadline) {
		step, ok := c.planStep()
		if !ok {
			return false
		}
		was, exception := l.before[len(l.before)-1], c.nvic.Current
		c.step()
		c.catchUp()
		is := c.loopPoint()
		step.End, step.ReadAt = is.now-first.now, c.waits.readAt-first.now
		step.Next, step.Masks = is.pc, is.masks != was.masks
		if step.Rd != thumb.NoReg {
			step.Result = c.regs[step.Rd]
		}
		l.before, l.masksChange = append(l.before, is), l.masksChange || step.Masks
		if is.counters.Instructions != was.counters.Instructions+1 || is.counters.Exc != was.counters.Exc || c.nvic.Current != exception || !c.thumb ||
			!c.calm() || c.callsMark(step.Inst, is.pc) || step.MayReturn() && c.probes.IsReturnSite(is.pc) || !l.turn.Add(step) {
			return false
		}
		if is.pc == first.pc && is.it == first.it && is.pipeline == first.pipeline && is.masks == first.masks && c.regs[sp] == stack {
			return is.now > first.now && !c.code.Stale()
		}
	}
	return false
}

// planStep describes the next instruction, and reports false if anyone is
// watching it or it could do more than a waiting loop does.
func (c *CPU) planStep() (step loop.Step, ok bool) {
	in := c.code.Decode(c.regs[pc])
	outcome := arch.ITOutcome(c.it)
	if in == nil || !c.thumb || c.it != 0 && !outcome.InIT || len(in.Marks.Labels) != 0 {
		return step, false
	}
	step = loop.Step{Inst: &in.Inst, IT: c.it, Skipped: outcome.InIT && !thumb.Passes(c.it>>4, c.regs[unicorn.APSR])}
	switch {
	case in.Op == thumb.MSR:
		step.Operand = c.regs[in.Rn]
	case in.Count > 0 && !step.Skipped:
		step.Addr = c.address(&in.Inst)
		step.Region = c.mem.Find(step.Addr)
		size := uint32(in.Count) * uint32(in.Width)
		watched := func(w observe.Watch) bool { return step.Addr-w.Addr < w.Size || w.Addr-step.Addr < size }
		plainRead := !in.Stores() && step.Region.Device != nil && c.mem.Timing(step.Addr).Device && step.Addr-dwtCounters >= dwtCountersSize
		return step, (step.Region.Memory != nil && (step.Region.Memory.Writable || !in.Stores()) || plainRead) && !slices.ContainsFunc(c.probes.Watches, watched)
	}
	return step, true
}

// callsMark reports whether going from an instruction to next gives a Call
// event. A loop back to the start of its own function does not.
func (c *CPU) callsMark(in *thumb.Inst, next uint32) bool {
	step := trace.Step{Addr: in.Addr, Flow: trace.Jumped}
	if in.Op == thumb.BranchLink || in.Op == thumb.BranchLinkReg {
		step.Flow = trace.Called
	}
	return len(c.probes.Called(&step, next)) != 0
}

// loopCore implements loop.Core.
type loopCore struct{ *CPU }

// standAt brings the core's time and instruction count to a step of a turn.
func (c loopCore) standAt(index int, turn uint64) {
	l := &c.loops
	first, whole := &l.before[0], &l.before[len(l.before)-1]
	if period := whole.now - first.now; turn == l.turnStart+period {
		l.instructions, l.turnStart = l.instructions+uint64(len(l.before)-1), turn
	}
	c.now, c.counters.Instructions = turn+l.before[index].now-first.now, l.instructions+uint64(index)
}

func (c loopCore) ReadDevice(step *loop.Step, index int, turn uint64) (value uint32, outlook clock.Outlook, calm bool) {
	c.standAt(index, turn)
	c.regs[pc], c.nvic.Masks = step.Inst.Addr, c.loops.before[index].masks
	c.clock.AdvanceTo(turn + step.ReadAt)
	value, outlook, _ = c.readDevice(step.Region, step.Addr, int(step.Width)) // it has answered before, and nothing was written since
	if site := &c.waits.recent[c.waits.latest]; site.reads < minWaitReads && !site.Timed {
		outlook = clock.Outlook{} // the read that makes it a wait must not be jumped over
	}
	return value, outlook, c.calm()
}

func (c loopCore) MasksChanged(index int, turn uint64) {
	if before := c.loops.before; c.probes.MaskTracers > 0 {
		c.events.Emit(observe.MaskEvent(before[index+1].masks, before[index].pc, turn+before[index+1].now-before[0].now))
	}
}

func (c loopCore) Jumped(turn, turns uint64) {
	l := &c.loops
	cycles, instructions := turns*(l.before[len(l.before)-1].now-l.before[0].now), turns*uint64(len(l.before)-1)
	c.waits.repeat(turn, cycles, instructions)
	for i := 1; i < len(l.before) && l.masksChange; i++ {
		if l.before[i-1].unmasked() && !l.before[i].unmasked() {
			c.skippedSections += turns
		}
	}
	l.turnStart, l.instructions = l.turnStart+cycles, l.instructions+instructions
}
