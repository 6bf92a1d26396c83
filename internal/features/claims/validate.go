package claims

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/firmware/elf"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Options say what to validate, and on what.
type Options struct {
	Claims []string // none for all
	Board  string   // an MPS2, or a board file that extends one; "" for the core's
	CPU    string   // "" for the board's, or cortex-m3
	Clock  string   // turns cycles into microseconds; "" for the board's, or 25 MHz
}

// Result is what Validate found.
type Result struct {
	// Report is that of the bench's run, with the findings as its Claims.
	Report   *report.Report
	Findings []Finding

	own     bool     // they are of the user's firmware
	missing []string // what could not be measured of that
	board   bool     // the user chose the bench's board
}

// cycleLimit ends a bench that has gone wrong. A whole run takes about a tenth of it.
const cycleLimit = 100_000_000

// measured are the functions to time besides the kernel's operations.
var measured = []string{
	"marked_send", "marked_receive", "empty_call", "middle_work", "critical_section", "hold_lock", "careless_put", boostFunction,
	futexLock, adaptiveLock, futexUnlock, unfairLock, unfairUnlock,
	"rtos_fifo1_put_isr", "rtos_fifo1_get", "rtos_fifo2_put_isr", "rtos_fifo2_get", "rtos_fifo3_put", "rtos_fifo3_get",
}

// Validate runs the experiments that the claims need, and judges them.
func Validate(ctx context.Context, o Options) (*Result, error) {
	chosen, err := choose(o.Claims)
	if err != nil {
		return nil, err
	}
	bench, err := benchFor(o)
	if err != nil {
		return nil, err
	}
	rep, r, err := measure(ctx, bench, chosen)
	if err != nil {
		return nil, err
	}
	result, err := judge(rep, r, chosen)
	if err == nil {
		result.board = o.Board != ""
	}
	return result, err
}

func judge(rep *report.Report, r *readings, chosen []claim) (*Result, error) {
	result := &Result{Report: rep}
	for _, c := range chosen {
		f, err := c.test(r)
		if err != nil {
			return nil, err
		}
		result.Findings = append(result.Findings, f)
	}
	var err error
	rep.Claims, err = json.Marshal(result.Findings)
	return result, err
}

func choose(ids []string) ([]claim, error) {
	if len(ids) == 0 {
		return claims, nil
	}
	var chosen []claim
	for _, id := range ids {
		named := func(c claim) bool { return strings.EqualFold(c.id, id) }
		i := slices.IndexFunc(claims, named)
		if i < 0 {
			if near := textfile.Nearest(id, IDs()); near != "" {
				return nil, fmt.Errorf("no claim is named %q; did you mean %s?", id, near)
			}
			return nil, fmt.Errorf("no claim is named %q; `rtosemu validate --help` lists them", id)
		}
		if !slices.ContainsFunc(chosen, named) {
			chosen = append(chosen, claims[i])
		}
	}
	return chosen, nil
}

// benchFor returns a session of the embedded build that suits the core.
func benchFor(o Options) (session.Options, error) {
	if o.Board == "" {
		o.Clock = cmp.Or(o.Clock, "25MHz")
	} else if err := o.readBoard(); err != nil {
		return session.Options{}, err
	}
	core, err := cpu.LookupCore(cmp.Or(o.CPU, "cortex-m3"))
	if err != nil {
		return session.Options{}, fmt.Errorf("--cpu: %w", err)
	}
	name, data := "bench-m3.elf", elf.BenchM3 // which also serves an M4 without an FPU
	switch {
	case core.V6M():
		name, data = "bench-m0.elf", elf.BenchM0
	case core.M7():
		name, data = "bench-m7.elf", elf.BenchM7
	case core.V8M():
		name, data = "bench-m33.elf", elf.BenchM33
	case core.FPU():
		name, data = "bench-m4f.elf", elf.BenchM4F
	default:
	}
	img, err := image.Parse(name, data, image.Options{})
	return session.Options{Image: img, Board: o.Board, CPU: core.Name, Clock: o.Clock, MaxCycles: cycleLimit}, err
}

// readBoard takes the core from the board, which must have the timers that the bench uses.
func (o *Options) readBoard() error {
	origin, core, err := board.Origin(o.Board)
	if err != nil {
		return err
	}
	if !strings.HasPrefix(origin, "mps2") {
		return fmt.Errorf("--board: the built-in experiments need an MPS2, or a board file that extends one; to measure on %s, add --firmware with an image for it", o.Board)
	}
	o.CPU = cmp.Or(o.CPU, core)
	return nil
}

// measure takes every reading that the claims need.
func measure(ctx context.Context, bench session.Options, chosen []claim) (*report.Report, *readings, error) {
	o := bench
	for _, c := range chosen {
		for _, name := range c.experiments {
			if !slices.Contains(o.Args, name) {
				o.Args = append(o.Args, name)
			}
		}
	}
	if o.Args == nil { // to the bench, no arguments would mean every experiment
		o.Args = []string{"switch"}
	}
	var console strings.Builder
	o.Measure, o.Stdout = measured, &console
	s, err := session.Open(o)
	if err != nil {
		return nil, nil, err
	}
	defer s.Close()
	rec, err := newRecorder(s.System())
	if err != nil {
		return nil, nil, err
	}
	s.Listen(rec)
	rep, err := s.Run(ctx)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, nil, err
	}
	if stop := rep.Stop; stop.Reason != report.StopExit || stop.Code != 0 {
		return nil, nil, fmt.Errorf("the bench did not finish (%s, code %d): %s",
			stop.Reason, stop.Code, cmp.Or(strings.TrimSpace(console.String()), stop.Detail))
	}
	// Most of the functions belong to experiments that were not asked for.
	rep.Notes = nil
	r := rec.readings()
	r.busLimit = pick(rep.CPU == "cortex-m7", 0.25, 0.5) // the M7's data path has 64 bits
	if slices.ContainsFunc(chosen, func(c claim) bool { return c.id == sweptClaim }) {
		err = sweepWakeUps(ctx, bench, r)
	}
	return rep, r, err
}
