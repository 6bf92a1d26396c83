// Package machine runs Cortex-M firmware from Go, so that a test can assert
// what its operations cost in cycles. It is rtosemu's only public package.
//
// Machines share nothing, and any number may run at once. Each is for one
// goroutine at a time.
package machine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Options are the flags of `rtosemu run`, written as on its command line. The
// zero value chooses everything from the firmware and runs it until it stops.
type Options struct {
	Board string // a built-in board's name, or the path of a board file
	CPU   string // "cortex-m3"
	Clock string // "25MHz"

	Crystal string   // "8MHz"
	SVD     string   // a path
	With    []string // other files to load, such as a bootloader
	Skip    []string // "FUNCTION[=RESULT]"
	Guess   bool     // answer registers that the board lacks, as `run` does and `check` does not

	For       string   // a normal end: "2s", "5000000cycles"
	Until     string   // a normal end: a symbol or an address
	MaxCycles uint64   // a failure; 0 for no limit
	IRQs      []string // "N@CYCLE[/PERIOD]"
	Measure   []string // functions to measure, besides the RTOS's operations, and chains: "FROM..TO"

	Scenario string  // a budget file whose [[input]] tables are delivered
	Inputs   []Input // further ones

	// These are for Result.Check, and are the keys of a budget file.
	Expect []string // texts that the firmware must print, in this order
	Reject []string // texts that it must not
	Allow  []string // kinds of finding that do not fail it

	Args           []string // the firmware's, after its name
	Dir            string   // the only folder that it may use; "" for none
	Stdin          io.Reader
	Stdout, Stderr io.Writer // nil discards
}

// Machine is a board with a core on it and firmware loaded.
type Machine struct {
	session    *session.Session // nil once closed
	console    *budget.Console
	conditions budget.Conditions
}

var errClosed = errors.New("the machine is closed")

// Load returns a machine at reset. The firmware is an ELF, .hex or .bin file.
// Close the machine when done with it.
func Load(firmware string, o Options) (*Machine, error) {
	m := &Machine{console: budget.NewConsole(o.Expect, o.Reject), conditions: budget.Conditions{Until: o.Until, Interrupted: len(o.IRQs) > 0}}
	for _, text := range o.Allow {
		kind, err := budget.FindingKind(text)
		if err != nil {
			return nil, err
		}
		m.conditions.Allow = append(m.conditions.Allow, kind)
	}
	watched := func(w io.Writer) io.Writer { return io.MultiWriter(m.console, cmp.Or(w, io.Discard)) }
	var err error
	m.session, err = session.Open(session.Options{
		Firmware: firmware, With: o.With, Board: o.Board, CPU: o.CPU, Clock: o.Clock, Crystal: o.Crystal, SVD: o.SVD, Skip: o.Skip, Guess: o.Guess,
		For: o.For, Until: o.Until, MaxCycles: o.MaxCycles, IRQs: o.IRQs, Measure: o.Measure,
		Scenario: o.Scenario, Inputs: sessionInputs(o.Inputs),
		Args: o.Args, Dir: o.Dir, Stdin: o.Stdin, Stdout: watched(o.Stdout), Stderr: watched(o.Stderr),
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Close frees the machine. Its Results stay usable.
func (m *Machine) Close() error {
	if m.session != nil {
		m.session.Close()
		m.session = nil
	}
	return nil
}

// Run runs until the firmware stops or reaches an end set in Options. The
// error is the host's or the context's; what became of the firmware is in the
// Result.
func (m *Machine) Run(ctx context.Context) (*Result, error) {
	return m.RunTo(ctx, math.MaxUint64)
}

// RunTo is Run, but pauses at the first instruction boundary at or after the
// given cycle. Pausing changes no count. The Result covers the run from reset.
func (m *Machine) RunTo(ctx context.Context, cycle uint64) (*Result, error) {
	if m.session == nil {
		return nil, errClosed
	}
	stop, ended := m.session.RunTo(ctx, cycle)
	if err := hostError(ctx, stop); ended && err != nil {
		return nil, err
	}
	return m.newResult(ended), nil
}

// Interrupt raises an IRQ at a cycle that is still to come.
func (m *Machine) Interrupt(irq int, cycle uint64) error {
	if m.session == nil {
		return errClosed
	}
	system := m.session.System()
	if board := system.Board(); irq < 0 || irq >= board.IRQs {
		return fmt.Errorf("%s has no IRQ %d; it has 0 to %d", board.Name, irq, board.IRQs-1)
	}
	if cycle < system.Now() {
		return fmt.Errorf("cycle %d has passed; the machine is at %d", cycle, system.Now())
	}
	system.Inject(16+irq, cycle, 0)
	m.conditions.Interrupted = true
	return nil
}

// Variable returns a copy of the bytes of a global or static variable.
func (m *Machine) Variable(name string) ([]byte, error) {
	if m.session == nil {
		return nil, errClosed
	}
	const largest = 1 << 28 // whatever a damaged symbol table says
	symbol, ok := m.session.Image().Lookup(name)
	if !ok || symbol.Size == 0 || symbol.Size > largest {
		return nil, fmt.Errorf("the firmware has no variable named %q", name)
	}
	data := make([]byte, symbol.Size)
	if err := m.session.System().ReadMemory(symbol.Addr, data); err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	return data, nil
}

// Snapshot is a machine at one moment, with all that had been measured. It
// does not hold what was written to Stdout or to files.
type Snapshot struct {
	owner   *Machine
	restore func()
}

// Snapshot saves the machine as it is now.
func (m *Machine) Snapshot() (*Snapshot, error) {
	if m.session == nil {
		return nil, errClosed
	}
	run, console := m.session.Snapshot(), m.console.Save()
	return &Snapshot{m, func() { run(); console() }}, nil
}

// Restore goes back to a snapshot of this machine, as often as wanted. From
// there it runs cycle for cycle as it did before.
func (m *Machine) Restore(s *Snapshot) error {
	if m.session == nil {
		return errClosed
	}
	if s == nil || s.owner != m {
		return errors.New("the snapshot is not of this machine")
	}
	s.restore()
	return nil
}
