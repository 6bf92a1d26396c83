package guess

import (
	"context"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board/system"
)

const (
	longestTurn  = 600  // instructions in which a value must make a difference
	trialSteps   = 3000 // for which a trial's code is counted
	trialCycles  = 1 << 18
	mostPaths    = 8 // tried for each kind of value
	mostRefusals = 2 // after which a loop is left alone
)

// search looks for the value that the instruction at which the scout stands should read.
type search struct {
	*guesser
	pc, word, have uint32
	lanes          uint32 // the bits that the instruction reads
	changing       uint32 // those that a sequence changes
	restore        func()
	seen           sightings

	began uint64
	turn  uint64 // the cycles from one read to the next, at most
	reach uint64 // the cycles for which a trial is watched
	// fails says that the firmware goes on to fail rather than to wait; mustLeave, that no answer will do with which it stays in the loop.
	fails, mustLeave bool
	// isInput says that the firmware waits for data from outside, which is not to be made up.
	isInput bool
	inputAt int // the step of the fork that shows it

	path      []uint32 // that the firmware takes with have
	calls     []call   // the same, with SP
	constants []uint32 // that its registers hold on the way
	reads     []site   // that it makes on the way
}

func (g *guesser) newSearch(read cpu.Wait, word uint32) *search {
	s := &search{guesser: g, pc: read.PC, word: word, lanes: 0xFFFFFFFF, restore: g.Snapshot(), seen: g.sightings, began: g.Now(), turn: 2 * longestTurn, reach: trialCycles, inputAt: longestTurn}
	if read.Addr&^3 == word {
		s.lanes = (1<<(8*read.Size) - 1) << (read.Addr % 4 * 8)
	}
	var value [4]byte
	_ = g.ReadMemory(word, value[:]) // the firmware has just read it
	register := answer(word, g.needs[word])
	s.have, s.changing = binary.LittleEndian.Uint32(value[:]), register.SequenceMask()
	return s
}

// rewind puts the scout back where the search began.
func (s *search) rewind() {
	s.restore()
	s.stubs().Release()
	s.sightings, s.effort = s.seen, s.effort+rewindEffort
}

// try rewinds, and makes the register read as v.
func (s *search) try(v uint32) {
	s.rewind()
	s.waits = nil
	s.stubs().Force(s.word, v^s.have|s.changing, v)
}

// goesOnForEver reports whether the firmware is still in the loop after a long time.
func (s *search) goesOnForEver() bool {
	s.rewind()
	s.runTo(s.Now() + 8*s.reach)
	return s.stillReads()
}

func (s *search) stillReads() bool {
	return slices.ContainsFunc(s.Waits(), func(w cpu.Wait) bool { return w.PC == s.pc && s.Now()-w.Last < 2*s.turn })
}

func (s *search) stepOn() bool {
	reason := s.step().Reason
	return reason == system.Stepped || reason == system.Halted
}

// recordPath notes what the firmware does as things are: two turns of a loop, or the start of its way to failure.
func (s *search) recordPath() {
	const mostConstants = 32
	s.try(s.have)
	writes := s.DeviceWrites()
	for turns := 0; turns < 2 && len(s.path) < longestTurn && (!s.fails || len(s.path) < longestTurn/3) && s.stepOn(); {
		if s.path = append(s.path, s.Reg(cpu.PC)); s.Reg(cpu.PC) == s.pc && !s.fails {
			turns++
		}
		s.calls = append(s.calls, s.call(s.Reg(cpu.PC)))
		for r := range cpu.Reg(8) {
			if v := s.Reg(r) << bits.TrailingZeros32(s.lanes); len(s.constants) < mostConstants && !slices.Contains(s.constants, v) {
				s.constants = append(s.constants, v)
			}
		}
	}
	s.mustLeave = s.mustLeave || !s.fails && s.DeviceWrites() != writes
	if s.fails {
		s.runTo(s.began + s.reach - trialCycles)
	}
	for _, w := range s.Waits() {
		if w.Last >= s.began {
			s.reads = append(s.reads, site{w.PC, w.Addr})
		}
	}
}

// fork is where a value takes the firmware off its path.
type fork struct {
	step int
	to   uint32
}

func (s *search) forkOf(v uint32) (fork, bool) {
	s.try(v)
	for step, pc := range s.path {
		if !s.stepOn() || s.Reg(cpu.PC) != pc {
			return fork{step, s.Reg(cpu.PC)}, true
		}
	}
	return fork{}, false
}

// candidates returns the values to try, the likeliest kind first: one bit changed, a field, a constant of the code's.
func (s *search) candidates() [3][]uint32 {
	var kinds [3][]uint32
	add := func(kind int, v uint32) {
		if v = s.have&^s.lanes | v&s.lanes; v != s.have && !slices.Contains(kinds[0], v) && !slices.Contains(kinds[kind], v) {
			kinds[kind] = append(kinds[kind], v)
		}
	}
	for bit := range 32 {
		add(0, s.have^1<<bit)
	}
	for _, v := range append(s.constants, 0xFFFFFFFF, 0) {
		add(1, v)
		add(1, s.have|v)
	}
	for _, pattern := range []uint32{3, 5, 7, 9, 11, 13, 15} {
		for bit := range 32 {
			add(2, s.have^pattern<<bit)
		}
	}
	return kinds
}

// run returns what the firmware needs to read, if any value gets it further.
func (s *search) run() (need, bool) {
	// A loop that also writes may be doing its work.
	if s.recordPath(); s.mustLeave && !s.goesOnForEver() {
		return need{}, false
	}
	var best trial
	var forks []fork
	for _, values := range s.candidates() {
		most := len(forks) + mostPaths
		for _, v := range values {
			if len(forks) == most || s.exhausted() {
				break
			}
			if at, ok := s.forkOf(v); ok && !slices.Contains(forks, at) {
				forks = append(forks, at)
				if !s.fails && s.takesInput(v, at) {
					s.isInput, s.inputAt = true, min(s.inputAt, at.step)
					continue
				}
				if t := s.judge(v, at); t.betterThan(best) {
					best = t
				}
			}
		}
		if best.outcome == goesOn || s.isInput {
			break
		}
	}
	if best.outcome == useless || s.isInput && best.fork.step > s.inputAt {
		return need{}, false
	}
	return s.needOf(best), true
}

// takesInput reports whether a value makes the firmware act on input that is not there.
// That is so if it then reads from a console; or, once tasks run, unless it has
// just asked the peripheral for something or goes on to send it something.
func (s *search) takesInput(v uint32, at fork) bool {
	const soon = 100 // instructions
	var read uint32
	var wrote bool
	s.try(v)
	s.onAccess = func(addr uint32, write bool) {
		switch {
		case block(addr) != block(s.word) || wrote:
		case write:
			wrote = read == 0 || read == addr // which only changes some of its bits
		case read == 0 && !slices.ContainsFunc(s.reads, func(r site) bool { return r.addr == addr }):
			read = addr
		}
	}
	defer func() { s.onAccess = nil }()
	left := false
	for step := 0; step < at.step+soon && s.stepOn(); step++ {
		left = left || step > at.step+soon/2 && !slices.Contains(s.path, s.Reg(cpu.PC))
	}
	console, hasConsole := s.stubs().SentText()
	if wrote || !left {
		return false
	}
	return hasConsole && block(console) == block(s.word) && read != 0 || s.seen.switching && !slices.Contains(s.seen.written[:], block(s.word))
}

// outcome ranks where a value leads.
type outcome uint8

const (
	useless    outcome = iota // to no new code, or straight to an error handler
	failsLater                // to a fault, or to a failure that another register may be to blame for
	goesOn
)

// trial is what has come of a value.
type trial struct {
	value   uint32
	fork    fork
	outcome outcome
	newCode int  // instructions that were not on the path
	waits   bool // for something else, which has cut newCode short
}

// betterThan prefers much more new code, and otherwise the earlier fork: a loop tests what it waits for before it tests for errors.
func (t trial) betterThan(other trial) bool {
	switch {
	case t.outcome != other.outcome || t.outcome == useless:
		return t.outcome > other.outcome
	case t.outcome == failsLater:
		return t.newCode > other.newCode
	case t.dwarfs(other) || other.dwarfs(t):
		return t.dwarfs(other)
	}
	return t.fork.step < other.fork.step
}

// dwarfs allows for the code that handles an error, which is often longer than that for success.
func (t trial) dwarfs(other trial) bool { return t.newCode > 4*other.newCode && !other.waits }

// judge follows the firmware with a value.
func (s *search) judge(v uint32, at fork) trial {
	const turnsOfAWait = 4
	s.try(v)
	result, code := trial{value: v, fork: at}, map[uint32]bool{}
	for _, pc := range s.path {
		code[pc] = false
	}
	stack, writes, end := s.Reg(13), s.DeviceWrites(), s.Now()+s.reach
	var turns, oldTurns int // all, and the latest that kept to the path
	var returned, over bool
	for steps := 0; steps < trialSteps && !over; steps++ {
		stop := s.step()
		if s.failed(stop) {
			return s.judgeFailure(result)
		}
		pc := s.Reg(cpu.PC)
		isNew, known := code[pc]
		if !known {
			code[pc], result.newCode = true, result.newCode+1
		}
		if isNew || !known {
			oldTurns = 0
		}
		if pc == s.pc {
			turns, oldTurns = turns+1, oldTurns+1
		}
		returned = returned || s.Reg(13) > stack
		// One function may wait for one flag after another.
		result.waits = slices.ContainsFunc(s.waits, func(w cpu.Wait) bool { return code[w.PC] && s.isNextWait(w) }) ||
			oldTurns > turnsOfAWait && (returned || s.DeviceWrites() != writes) && !s.mustLeave && !s.fails
		over = result.waits || !canGoOn(stop)
	}
	// A receiver that always has a byte is no answer.
	floods := s.DeviceWrites() == writes && s.loopsOnWord() && (!result.waits || oldTurns <= turnsOfAWait && !s.waitsForMore(code))
	if result.newCode == 0 || floods || s.mustLeave && turns > turnsOfAWait {
		return result
	}
	for s.waits = nil; !over && s.Now() < end && !s.exhausted(); s.waits = nil {
		stop := s.runSlice(context.Background(), end)
		if s.failed(stop) {
			return s.judgeFailure(result)
		}
		over = !canGoOn(stop) || slices.ContainsFunc(s.waits, s.isNextWait)
	}
	// To wait for ever where it used to get through is no way round a failure.
	if s.fails && !over && slices.ContainsFunc(s.Waits(), func(w cpu.Wait) bool { return w.Attempt > trialCycles/2 }) {
		return result
	}
	if s.mustLeave && !over && s.stillReads() {
		return result
	}
	if !over && s.halts() {
		return s.judgeFailure(result)
	}
	result.outcome = goesOn
	return result
}

// loopsOnWord reports whether the firmware is in a loop that reads the register, by any instruction.
func (s *search) loopsOnWord() bool {
	return slices.ContainsFunc(s.Waits(), func(w cpu.Wait) bool {
		word, _ := s.guessable(w.Addr)
		return word == s.word && w.Attempt != 0 && s.Now()-w.Last < s.turn && w.Last-w.Since > 8*(s.Now()-w.Last)
	})
}

// waitsForMore reports whether such a loop has a second condition. It has
// none if it reads other registers in its new code, and goes on whatever they hold.
func (s *search) waitsForMore(isNew map[uint32]bool) bool {
	others := false
	for _, w := range s.Waits() {
		if word, _ := s.guessable(w.Addr); isNew[w.PC] && w.Attempt != 0 && word != s.word {
			s.stubs().Force(word, 0xFFFFFFFF, ^(w.Value << (w.Addr % 4 * 8)))
			others = true
		}
	}
	s.runTo(s.Now() + 4*s.turn)
	return !others || !s.loopsOnWord()
}

// isNextWait reports whether a trial has got to a loop that only waits, and that the firmware does not get to anyway.
func (s *search) isNextWait(w cpu.Wait) bool {
	anyway := s.fails && (w.PC == s.pc || slices.Contains(s.reads, site{w.PC, w.Addr}))
	return w.Attempt != 0 && !anyway
}

// judgeFailure says whether a trial that has just failed has first got somewhere.
func (s *search) judgeFailure(failed trial) trial {
	readsMore := slices.ContainsFunc(s.Waits(), func(w cpu.Wait) bool {
		_, ok := s.guessable(w.Addr)
		return ok && w.Last > s.began && !slices.Contains(s.reads, site{w.PC, w.Addr})
	})
	if failed.newCode > 0 && !s.mustLeave && (readsMore || s.faults != 0 && !s.fails) {
		failed.outcome = failsLater
	}
	return failed
}

// needOf narrows a value to the bits that matter.
func (s *search) needOf(best trial) need {
	const widestField = 4
	want := best.value
	takesFork := func(v uint32) bool {
		at, ok := s.forkOf(v)
		return ok && at == best.fork
	}
	for bit := range 32 {
		if less := want ^ 1<<bit; (want^s.have)>>bit&1 != 0 && less != s.have && takesFork(less) {
			want = less
		}
	}
	mask := want ^ s.have
	for range widestField - 1 { // bits beside them may have to stay as they are
		for beside := (mask<<1 | mask>>1) & s.lanes &^ mask; beside != 0; beside &= beside - 1 {
			if _, forks := s.forkOf(want ^ beside&-beside); !forks {
				mask |= beside & -beside
			}
		}
	}
	s.rewind()
	n := need{pc: s.pc, mask: mask, value: want & mask}
	for i := range n.around {
		n.around[i] = s.stubs().Held(neighbour(s.word, i))
	}
	return n
}
