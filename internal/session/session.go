package session

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Session is one run of one firmware. It is for one goroutine; sessions do not
// affect each other.
type Session struct {
	options  Options
	system   *system.System
	analyzer *analysis.Analyzer
	length   span     // --for
	until    []uint32 // the addresses of --until
	stdin    watchedReader
	canExit  func() bool // it searches the image, once and only if asked
	stimulus
	skips   []skip
	guesses []report.Guess
	outcome
}

// outcome is how the run ended, once it has.
type outcome struct {
	ended     bool
	stop      report.Stop
	diagnosis *report.Finding // what stopped it
	wait      *cpu.Wait       // the register that it may be stuck on
	explained bool            // addDiagnosis has done its work
	err       error           // the host's
}

// Open loads the firmware and makes its machine, ready to run from reset.
// Errors are one line with the cause and the fix.
func Open(opts Options) (*Session, error) {
	sess := &Session{options: opts}
	choice, err := sess.readOptions()
	if err != nil {
		return nil, err
	}
	img, err := opts.Load()
	if err != nil {
		return nil, err
	}
	brd, err := board.Select(img, choice)
	if err != nil {
		return nil, err
	}
	if brd, err = sess.complete(img, brd); err != nil {
		return nil, err
	}
	if err := sess.start(img, brd); err != nil {
		return nil, err
	}
	return sess, nil
}

// start makes the machine.
func (s *Session) start(img *image.Image, brd *board.Board) (err error) {
	opts := &s.options
	s.canExit = sync.OnceValue(func() bool { return hasSemihosting(img) })
	s.system, err = system.New(system.Config{
		Image: img, Board: brd, Stdin: s.stdin.watch(opts.Stdin), Stdout: cmp.Or(opts.Stdout, io.Discard), Stderr: cmp.Or(opts.Stderr, io.Discard),
		Args: opts.Args, Dir: opts.Dir, NoSkip: opts.NoSkip, Stepwise: opts.Stepwise,
	})
	if err != nil {
		return err
	}
	if err := s.attach(); err != nil {
		s.Close()
		return err
	}
	return nil
}

// Load returns the firmware's image, to be shared by several sessions.
func (o Options) Load() (*image.Image, error) {
	if o.Image != nil {
		return o.Image, nil
	}
	how := image.Options{With: o.With}
	if o.LoadAddress != "" {
		addr, ok := parseAddress(o.LoadAddress)
		if !ok {
			return nil, fmt.Errorf("--load-address: %.40q is not an address; write it like 0x08000000", o.LoadAddress)
		}
		how.Base = &addr
	}
	return image.Load(o.Firmware, how)
}

// WithFiles returns the paths in With, without their addresses.
func (o Options) WithFiles() (paths []string) {
	for _, name := range o.With {
		path, _ := image.SplitAddress(name)
		paths = append(paths, path)
	}
	return paths
}

// readOptions checks what can be checked without the firmware.
func (s *Session) readOptions() (choice board.Choice, err error) {
	opts := &s.options
	choice = board.Choice{Board: opts.Board, CPU: opts.CPU}
	if opts.Clock != "" {
		if choice.ClockHz, err = board.ParseFrequency(opts.Clock); err != nil {
			return choice, fmt.Errorf("--clock: %w", err)
		}
	}
	if opts.Crystal != "" {
		if choice.CrystalHz, err = board.ParseFrequency(opts.Crystal); err != nil {
			return choice, fmt.Errorf("--crystal: %w", err)
		}
	}
	if opts.For != "" {
		if s.length, err = parseSpan(opts.For, false); err != nil {
			return choice, fmt.Errorf("--for: %w", err)
		}
		if s.length == (span{}) {
			return choice, fmt.Errorf("--for: %q is no time at all; give a longer one, or leave --for out", opts.For)
		}
	}
	if opts.RTOS = strings.ToLower(opts.RTOS); !slices.Contains([]string{"", "auto", "none"}, opts.RTOS) {
		return choice, fmt.Errorf("--rtos: %.40q is not a mode; give auto, which recognises the kernel by its symbols, or none", opts.RTOS)
	}
	if opts.Dir != "" {
		if info, err := os.Stat(opts.Dir); err != nil || !info.IsDir() {
			return choice, fmt.Errorf("--dir: %q is not a folder; name one that exists", opts.Dir)
		}
	}
	return choice, nil
}

// attach connects the analysis, and acts on the options that need the machine.
func (s *Session) attach() (err error) {
	opts, sys := &s.options, s.system
	measure, err := s.readChains()
	if err != nil {
		return err
	}
	s.analyzer, err = analysis.New(sys, analysis.Config{Image: s.Image(), Measure: measure, NoRTOS: opts.RTOS == "none", Patient: opts.For != ""})
	if err != nil {
		return err
	}
	sys.Observe(sink{s})
	if err := s.attachStimulus(); err != nil {
		return err
	}
	sys.WatchWaits(s.noteCaller)
	sys.OnlyLongestMask(true)
	if err := s.prepare(sys); err != nil {
		return err
	}
	if opts.Until == "" {
		return nil
	}
	if addr, ok := parseAddress(opts.Until); ok {
		s.until = []uint32{addr &^ 1}
	} else {
		symbols, err := analysis.Functions(s.Image(), opts.Until)
		if err != nil {
			return fmt.Errorf("--until: %w", err)
		}
		for _, symbol := range symbols {
			s.until = append(s.until, symbol.Addr)
		}
	}
	for _, addr := range s.until {
		sys.Break(addr)
	}
	return nil
}

// Close releases the machine.
func (s *Session) Close() { s.system.Close() }

// System returns the machine. Whoever runs it directly passes each of its stops to Conclude.
func (s *Session) System() *system.System { return s.system }

// Image returns the firmware.
func (s *Session) Image() *image.Image { return s.system.Image() }

// Listen adds a listener to the analysis.
func (s *Session) Listen(l analysis.Listener) {
	if _, ignoresRaw := l.(analysis.Func); !ignoresRaw {
		s.system.OnlyLongestMask(false)
	}
	s.analyzer.Listen(l)
}

// Current returns the task or handler that is running.
func (s *Session) Current() *analysis.Context { return s.analyzer.Current() }

// LowIsUrgent reports whether the kernel's most urgent priority is its lowest number.
func (s *Session) LowIsUrgent() bool { return s.analyzer.LowIsUrgent() }

// Threads lists the tasks, for a debugger.
func (s *Session) Threads() []analysis.Thread { return s.analyzer.Threads() }

// Snapshot returns a function that puts the machine and the analysis back as
// they are now. It may be called many times. Listeners save themselves.
func (s *Session) Snapshot() (restore func()) {
	machine, analyzer, outcome := s.system.Snapshot(), s.analyzer.Save(), s.outcome
	stimulus := s.save()
	return func() {
		machine()
		stimulus()
		analyzer()
		s.outcome = outcome
	}
}

// Findings returns what has gone wrong so far. What stopped the run comes last.
func (s *Session) Findings() []report.Finding { return s.withDiagnosis(s.analyzer.Findings()) }

func (s *Session) withDiagnosis(all []report.Finding) []report.Finding {
	if s.diagnosis == nil {
		return all
	}
	d := *s.diagnosis
	all = slices.DeleteFunc(all, func(f report.Finding) bool {
		same := f.Kind == d.Kind && f.Message == d.Message
		if same {
			d.Count = f.Count
		}
		return same
	})
	return append(all, d)
}

// Report returns the report of the run so far.
func (s *Session) Report() *report.Report {
	rep := s.summary()
	s.addDiagnosis(rep)
	return rep
}

// summary returns the report without the diagnosis.
func (s *Session) summary() *report.Report {
	sys, img := s.system, s.Image()
	core, brd := sys.Core(), sys.Board()
	rep := &report.Report{
		Schema: report.Schema, Firmware: filepath.Base(img.Name), CPU: core.Name, Evidence: core.Evidence,
		TimingModel: cpu.TimingModel, Compiler: img.Compiler, Board: brd.Name, BoardWhy: brd.Why, ClockHz: sys.ClockHz(),
		Stop: s.stop, Cycles: sys.Now(), Instructions: sys.Counters().Instructions, Seconds: sys.Elapsed().Seconds(),
	}
	if rep.Chip = brd.Part; brd.HasCrystal {
		rep.CrystalHz, rep.CrystalAssumed = brd.CrystalHz, brd.CrystalAssumed
	}
	if rep.Stop.Reason == "" {
		rep.Stop = report.Stop{Reason: report.StopHalted, Detail: "paused"}
	}
	s.analyzer.Summarise(rep)
	if rep.Masked != nil {
		rep.Masked.Count += sys.SkippedSections()
	}
	s.summariseAccuracy(rep)
	s.summariseStimulus(rep)
	for _, register := range sys.Attached().UnknownRegisters() {
		rep.UnknownRegisters = append(rep.UnknownRegisters, report.Address(register.Addr))
	}
	rep.Notes = append(rep.Notes, sys.Notes()...)
	s.summariseGuesses(rep)
	if s.ended && s.until != nil && s.stop.Reason != report.StopUntil {
		rep.Notes = append(rep.Notes, "the run ended before it reached "+s.options.Until)
	}
	return rep
}
