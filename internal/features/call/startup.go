package call

import (
	"cmp"
	"context"
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// startupCycles is how long start-up, or the function of --after, may take.
const startupCycles = 1 << 28

// start runs the firmware as far as main or, if after is set, until that
// function has returned. The note says where it had to settle for less.
func (t *target) start(ctx context.Context, after string) (note string, err error) {
	goal := cmp.Or(after, "main")
	symbols, err := analysis.Functions(t.Image(), goal)
	if err != nil && after != "" {
		return "", fmt.Errorf("--after: %w", err)
	}
	atReset := t.Snapshot()
	why := "the firmware has no main"
	if err == nil {
		stop, arrived := t.runTo(ctx, symbols[0].Addr, startupCycles)
		switch {
		case arrived && goal == "main":
			return "", nil
		case arrived:
			return t.finish(ctx, goal), ctx.Err()
		case after != "" || ctx.Err() != nil:
			return "", &Stuck{"the firmware did not reach " + goal, stop}
		}
		why = fmt.Sprintf("start-up did not reach main (%s)", stop)
	}
	atReset()
	return why + ", so the variables were loaded directly, and no constructor has run", t.loadVariables()
}

// finish lets the function that has just been entered return, if it does.
func (t *target) finish(ctx context.Context, function string) (note string) {
	atEntry := t.Snapshot()
	if _, returned := t.runTo(ctx, t.system.Reg(regLR)&^1, startupCycles); returned {
		return ""
	}
	atEntry()
	return function + " does not return, so the call was made at its start"
}

// loadVariables does start-up's work for it.
func (t *target) loadVariables() error {
	const cpacr, fullAccess = 0xE000ED88, 0xF0
	t.system.Step() // out of reset
	for _, segment := range t.Image().Segments {
		if segment.VirtAddr == segment.Addr && len(segment.Data) > 0 {
			continue
		}
		content := make([]byte, segment.MemSize)
		copy(content, segment.Data)
		if err := t.system.WriteMemory(segment.VirtAddr, content); err != nil {
			return fmt.Errorf("loading the variables at 0x%08x: %w", segment.VirtAddr, err)
		}
	}
	t.system.SetReg(regSP, t.Image().InitialSP())
	return t.system.WriteMemory(cpacr, []byte{0, 0, fullAccess, 0})
}

// Stuck is the error of firmware that did not get as far as it had to.
type Stuck struct {
	What string
	Stop report.Stop
}

func (s *Stuck) Error() string { return s.What + ": " + cmp.Or(s.Stop.Detail, s.Stop.String()) }

// ExitCode is that of the stop, unless the firmware ended in a way that would look like success.
func (s *Stuck) ExitCode() int {
	if s.Stop.Reason == report.StopExit || s.Stop.Code == 0 {
		return report.ExitStuck
	}
	return s.Stop.Code
}
