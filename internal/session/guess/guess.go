// Package guess gets firmware past the hardware that its board does not describe.
//
// A second machine, the scout, runs ahead of the real one with no input or output.
// Where it waits on such a register, or fails soon after reading one, other values
// are tried from a snapshot (search.go), and the best becomes a stub register
// (answer.go). The real run then starts from reset on a board that has the stubs,
// so a board file with the same stubs gives the same run.
package guess

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Bounds, all in emulated quantities so that every host guesses alike.
const (
	maxPasses = 64
	maxNeeds  = 12 // of one register
	// An area of open space in which more words are used is memory.
	areaSize, maxAreaWords = 1 << 16, 96
	maxStorageWords        = 1024
)

// Config says what to guess for.
type Config struct {
	Image *image.Image
	Board *board.Board
	// HasKernel says that start-up code is to end in a task.
	HasKernel bool
	// Prepare does to a new machine what is done to the real one before it runs.
	Prepare func(*system.System) error
	// End returns the cycle at which the real run ends.
	End func(*system.System) uint64
	// Also, if not 0, is a register of a modelled device that may be guessed too.
	// Reach is a cycle that the scout is to get to, however quiet the firmware is.
	Also  uint32
	Reach uint64
}

// Result is a board with guesses, and the list of them.
type Result struct {
	Board   *board.Board
	Guesses []report.Guess
}

// guesser is one search for a board.
type guesser struct {
	Config
	*scout
	base     *board.Board // with the memories that have been guessed
	memories []report.Guess
	needs    map[uint32][]need // by register
	order    []uint32          // of the registers, by their first need
	refused  map[call]int      // how often no answer was found
	effort   uint64
}

// site is an instruction that reads a register.
type site struct{ pc, addr uint32 }

// call is an instruction in one use of its function, which may wait for other things in other uses.
type call struct{ pc, sp uint32 }

func (s *scout) call(pc uint32) call { return call{pc, s.Reg(13)} }

// Run guesses. An error is the host's, or one that the real machine would have too.
func Run(ctx context.Context, config Config) (Result, error) {
	if config.Board.IsVirtual() && config.Reach == 0 && !config.Board.LacksDevicesOf(config.Image) {
		return Result{Board: config.Board}, nil
	}
	g := &guesser{Config: config, base: config.Board, needs: map[uint32][]need{}, refused: map[call]int{}}
	if err := g.newScout(); err != nil {
		return Result{}, err
	}
	defer func() { g.Close() }()
	for pass := 0; pass < maxPasses && !g.exhausted() && ctx.Err() == nil; pass++ {
		g.restart()
		end := g.explore(ctx)
		if addr, crowded := g.crowdedArea(); crowded {
			if err := g.addMemory(addr); err != nil {
				return Result{}, err
			}
			continue
		}
		// Only a pass that began with all of its guesses shows what the real run will do.
		if !end.guessed && (!end.failed || !g.blame()) {
			break
		}
	}
	return g.result(), nil
}

// guessable returns the word of a register that may be guessed.
func (g *guesser) guessable(addr uint32) (word uint32, ok bool) {
	const core, coreSize = 0xE0000000, 0x100000
	register := g.base.Register(addr)
	_, isMemory := g.Word(register.Word) // behind a bit-band alias
	ramAlias := g.base.BitBand && addr>>25 == 0x22000000>>25
	return register.Word, addr-core >= coreSize && !isMemory && !ramAlias && (!register.Modelled || register.Borrowed || register.Word == g.Also)
}

// accept adds a need, and lets the scout's register answer it from now on.
func (g *guesser) accept(word uint32, n need) {
	if g.needs[word] == nil {
		g.order = append(g.order, word)
	}
	g.needs[word] = append(g.needs[word], n)
	g.install(word)
}

func (g *guesser) install(word uint32) {
	register := g.base.Stub(word)
	register.Add(answer(word, g.needs[word]))
	g.stubs().Put(register)
}

// openWords lists the words outside the peripherals that the scout has used, and the board lacks.
func (g *guesser) openWords() (words []uint32) {
	for _, register := range g.Attached().UnknownRegisters() {
		if register.Addr>>29 != 0x40000000>>29 {
			words = append(words, register.Addr)
		}
	}
	return words
}

// crowdedArea returns an address in open space where the firmware uses more words than a device has.
func (g *guesser) crowdedArea() (addr uint32, ok bool) {
	used := map[uint32]int{}
	for _, word := range g.openWords() {
		if used[word/areaSize]++; used[word/areaSize] > maxAreaWords {
			_, _, ok = g.base.WithRAM(word)
			return word, ok
		}
	}
	return 0, false
}

func (g *guesser) addMemory(addr uint32) error {
	with, ram, _ := g.base.WithRAM(addr)
	g.base, g.memories = with, append(g.memories, report.Guess{
		Kind: report.GuessStorage, Address: new(report.Address(ram.Base)),
		Message: fmt.Sprintf("%d KB of RAM with no wait states at 0x%08x, where the board has nothing", ram.Size>>10, ram.Base),
	})
	g.order = slices.DeleteFunc(g.order, func(word uint32) bool { return word-ram.Base < ram.Size })
	maps.DeleteFunc(g.needs, func(word uint32, _ []need) bool { return word-ram.Base < ram.Size })
	return g.newScout()
}

func (g *guesser) result() Result {
	guesses := slices.Clone(g.memories)
	var registers []stub.Register
	add := func(r stub.Register, guess report.Guess) {
		guess.Address = new(report.Address(r.Addr))
		registers, guesses = append(registers, r), append(guesses, guess)
	}
	for _, word := range g.order {
		r, first := answer(word, g.needs[word]), g.needs[word][0]
		function := g.Image.Describe(first.pc)
		if symbol, ok := g.Image.At(first.pc); ok {
			function = symbol.Name
		}
		r.Name = "guessed for " + strings.Map(printable, function)
		add(r, report.Guess{
			Kind: report.GuessRegister, Function: function,
			Message: fmt.Sprintf("register %s has %s, for %s", g.name(word), strings.Join(board.Keys(r), ", "), function),
		})
	}
	if addr, ok := g.stubs().SentText(); ok {
		add(stub.Register{Name: "guessed: it is sent text", Addr: addr &^ 3, Console: true, ConsoleByte: addr % 4},
			report.Guess{Kind: report.GuessConsole, Message: fmt.Sprintf("register %s is sent text, so it is a console", g.name(addr&^3))})
	}
	words := g.openWords()
	words = words[:min(len(words), maxStorageWords)]
	for i, word := range words {
		registers = append(registers, stub.Register{Addr: word})
		if i == 0 || word/areaSize != words[i-1]/areaSize {
			count, _ := slices.BinarySearch(words[i:], word|(areaSize-1))
			guesses = append(guesses, report.Guess{
				Kind: report.GuessStorage, Address: new(report.Address(word)),
				Message: fmt.Sprintf("storage for %s from 0x%08x, where the board has nothing", report.Counted(uint64(count), "word"), word),
			})
		}
	}
	return Result{g.base.WithRegisters(registers...), guesses}
}

func printable(c rune) rune {
	if c < ' ' || c > '~' {
		return '?'
	}
	return c
}

func (g *guesser) name(word uint32) string {
	if name := g.base.Register(word).Name; name != "" {
		return fmt.Sprintf("0x%08x (%s)", word, name)
	}
	return fmt.Sprintf("0x%08x", word)
}

// answerWait looks for an answer to a loop that the scout is in. The scout
// goes on from about where it stood, with the answer if there is one.
func (g *guesser) answerWait(wait cpu.Wait) bool {
	word, ok := g.guessable(wait.Addr)
	if !ok || len(g.needs[word]) >= maxNeeds || g.exhausted() || !g.goTo(wait) || g.refused[g.call(wait.PC)] >= mostRefusals {
		return false
	}
	s := g.newSearch(wait, word)
	s.mustLeave, s.turn = wait.Attempt == 0, max(s.turn, g.Now()-wait.Last)
	s.reach = max(s.reach, 8*s.turn)
	n, found := s.run()
	if s.rewind(); found {
		g.accept(word, n)
		return true
	}
	g.refused[g.call(wait.PC)]++
	if s.isInput { // the loop's other reads are its tests for errors
		g.waits = nil
		for _, at := range s.calls {
			g.refused[at] = mostRefusals
		}
	}
	return false
}

// blame looks for a register that the scout read shortly before it failed, and a value with which it does not.
func (g *guesser) blame() bool {
	const suspects, farthest = 8, 1 << 24
	failedAt := g.Now()
	reads := slices.DeleteFunc(g.Waits(), func(w cpu.Wait) bool {
		word, ok := g.guessable(w.Addr)
		return !ok || len(g.needs[word]) >= maxNeeds
	})
	reads = reads[:min(len(reads), suspects)]
	searches := make([]*search, len(reads))
	g.restart()
	for i, read := range slices.Backward(reads) {
		if g.runTo(read.Last); g.Reg(cpu.PC) == read.PC {
			word, _ := g.guessable(read.Addr)
			searches[i] = g.newSearch(read, word)
			searches[i].reach += min(failedAt-read.Last, farthest)
			searches[i].fails = true
		}
	}
	defer func() { // the result lists what the scout has used
		g.restart()
		g.runTo(failedAt)
	}()
	for _, s := range searches {
		if s == nil || g.exhausted() {
			continue
		}
		n, found := s.run()
		// A wait has shown what it needs, which a guess at a failure does not overrule.
		overrules := func(old need) bool { return old.pc == n.pc && old.mask&n.mask != 0 }
		if s.rewind(); found && !slices.ContainsFunc(g.needs[s.word], overrules) {
			g.accept(s.word, n)
			return true
		}
	}
	return false
}
