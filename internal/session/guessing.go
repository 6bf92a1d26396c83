package session

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/svd"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session/guess"
)

// complete adds to a board what the SVD file says, and what has to be guessed.
func (s *Session) complete(img *image.Image, brd *board.Board) (_ *board.Board, err error) {
	if s.skips, err = parseSkips(img, s.options.Skip); err != nil {
		return nil, err
	}
	if pinned := s.options.guessed; pinned != nil {
		s.guesses = pinned.Guesses
		return pinned.Board, nil
	}
	if path := s.options.SVD; path != "" {
		chip, err := svd.Load(path)
		if err != nil {
			return nil, fmt.Errorf("--svd: %w", err)
		}
		brd = brd.WithSVD(chip)
	}
	if !s.options.Guess || brd.File != "" {
		return brd, nil
	}
	result, err := guess.Run(context.Background(), s.guessConfig(img, brd))
	s.guesses = result.Guesses
	return result.Board, err
}

func (s *Session) guessConfig(img *image.Image, brd *board.Board) guess.Config {
	return guess.Config{Image: img, Board: brd, HasKernel: rtos.Detect(img) != nil, Prepare: s.prepare, End: s.limitOn}
}

// prepare acts on the options that change what a machine does.
func (s *Session) prepare(sys *system.System) error {
	for _, skipped := range s.skips {
		if err := skipped.apply(sys); err != nil {
			return err
		}
	}
	for _, text := range s.options.IRQs {
		in, err := parseInjection(numberInterrupt(text, sys.Board().Interrupts()), sys.Board().IRQs, sys.ClockHz())
		if err != nil {
			return fmt.Errorf("--irq %.40q: %w", text, err)
		}
		sys.Inject(in.exception, in.at, in.period)
	}
	return nil
}

// numberInterrupt replaces the name in NAME@CYCLE with its number.
func numberInterrupt(text string, names map[int]string) string {
	name, when, _ := strings.Cut(text, "@")
	for irq := range 1 << 9 {
		if known, ok := names[irq]; ok && strings.EqualFold(known, strings.TrimSpace(name)) {
			return fmt.Sprintf("%d@%s", irq, when)
		}
	}
	return text
}

// Guessed reports whether the board has guesses that a board file could hold.
func (s *Session) Guessed() bool { return len(s.guesses) != 0 }

// Pin makes the sessions that options open use this one's board and guesses, however long they run.
func (s *Session) Pin(options *Options) {
	options.guessed = &guess.Result{Board: s.system.Board(), Guesses: s.guesses}
}

// BoardFile returns a board file that gives the run so far with no guessing and no
// SVD file. It is for a session whose board is built in.
func (s *Session) BoardFile() []byte {
	return []byte(s.system.Board().Text(s.system.Attached().Stubs().WasRead))
}

// summariseGuesses adds the guesses to a report, and what an SVD file has named.
func (s *Session) summariseGuesses(rep *report.Report) {
	rep.Guesses = slices.Clone(s.guesses)
	for _, skipped := range s.skips {
		rep.Guesses = append(rep.Guesses, skipped.guess())
	}
	for i := range rep.Interrupts {
		rep.Interrupts[i].Source = s.system.Board().Interrupts()[rep.Interrupts[i].Exception-firstIRQ]
	}
	if addr, ok := s.system.Attached().Stubs().SentText(); ok {
		keys := fmt.Sprintf("address = 0x%08X, console = true", addr&^3)
		if addr%4 != 0 {
			keys += fmt.Sprintf(", console_byte = %d", addr%4)
		}
		rep.Notes = append(rep.Notes, fmt.Sprintf("register %s was sent text; to print it, give a board file a [[register]] with %s", s.registerName(addr&^3), keys))
	}
}

// advise gives a finding a hint on how to answer a wait.
func (s *Session) advise(finding *report.Finding, wait cpu.Wait) {
	if finding.Hint = s.advice(wait); finding.Address == nil {
		finding.Hint = fmt.Sprintf("it may have given up waiting on register %s in %s; if so, %s", s.registerName(wait.Addr), s.where(wait.PC), finding.Hint)
	}
}

// advice returns the lines of a board file that get the firmware past a wait, and past those that follow it.
func (s *Session) advice(wait cpu.Wait) string {
	const margin = 1 << 16 // cycles for the wait to show
	brd := s.system.Board()
	register, config := brd.Register(wait.Addr), s.guessConfig(s.Image(), brd)
	config.Reach = wait.Since + margin
	var comment string
	switch {
	case register.UART:
		return fmt.Sprintf("this is %q. It receives from standard input, which has ended or is empty; and it works only while enabled", register.Name)
	case register.Modelled && strings.HasPrefix(register.Name, "I2C"):
		return fmt.Sprintf("nothing on %s acknowledges; in a board file, give that device acknowledge = [ADDRESS], or step over the driver with --skip FUNCTION", register.Name)
	case register.Modelled:
		config.Also, comment = register.Word, fmt.Sprintf("# This is %q, which is modelled: check first that the firmware has started it.\n", register.Name)
	}
	result, err := guess.Run(context.Background(), config)
	if err != nil || !slices.ContainsFunc(result.Guesses, func(g report.Guess) bool { return g.Kind == report.GuessRegister }) {
		return "no value of the register was found that gets the firmware further; step over its driver with --skip FUNCTION, or describe the device in a board file"
	}
	lines := strings.TrimSuffix(comment+strings.Join(result.Board.Tables(brd), ""), "\n")
	switch {
	case brd.File != "":
		return "add these lines to " + filepath.Base(brd.File) + ":\n" + lines
	case s.Guessed() || s.options.SVD != "":
		return "write the board with --save-board board.toml, add these lines, and run with --board board.toml:\n" + lines
	}
	return "save these lines as board.toml, and run with --board board.toml:\n" + brd.Header() + lines
}
