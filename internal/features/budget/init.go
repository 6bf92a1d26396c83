package budget

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/session"
)

// initialRun is how long firmware that does not exit runs in its first budget file.
const initialRun = "1s"

// Init runs firmware, and writes a budget file for what the run shows. It
// refuses to replace a file.
func Init(ctx context.Context, path string, opts session.Options) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists already; name another file, or use --update to renew its baseline", path)
	}
	opts.Stdin, opts.Stdout, opts.Stderr = nil, nil, nil // as under check
	unbounded := opts.For == "" && opts.Until == "" && opts.MaxCycles == 0
	trial := opts
	if unbounded {
		trial.For = initialRun
	} else if opts.For == "" {
		trial.MaxCycles = cmp.Or(opts.MaxCycles, MaxCycles)
	}
	s, err := session.Open(trial)
	if err != nil {
		return err
	}
	defer s.Close()
	run, err := s.Run(ctx)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return err
	}
	if problem := runProblem(run); problem != "" {
		return fmt.Errorf("%s; no budget file was written: see what `rtosemu run` says", problem)
	}
	if unbounded && run.Stop.Reason == report.StopFor {
		opts.For = initialRun
	}
	budgets := initialBudgets(run)
	if budgets == "" {
		return errors.New("the run has no operation, task or interrupt to limit; name functions with --measure")
	}
	return atomicfile.WriteFile(path, []byte(initialHeader(filepath.Dir(path), opts)+budgets))
}

func initialHeader(dir string, opts session.Options) string {
	var buf strings.Builder
	fmt.Fprintf(&buf, `# Cycle budgets for rtosemu check. Each max is a hard limit, first set a quarter
# above what was measured: replace it with what your product needs. Growth past
# the baseline by more than the tolerance fails too; accept it with --update.
schema = %d
`, Schema)
	relative := func(path string) string {
		from, _ := filepath.Abs(dir)
		to, _ := filepath.Abs(path)
		if rel, err := filepath.Rel(from, to); err == nil && path != "" {
			return filepath.ToSlash(rel)
		}
		return path
	}
	if isBoardFile(opts.Board, opts.Board) {
		opts.Board = relative(opts.Board)
	}
	for _, kv := range [][2]string{
		{"firmware", relative(opts.Firmware)}, {"load_address", opts.LoadAddress}, {"board", opts.Board}, {"cpu", opts.CPU}, {"clock", opts.Clock},
		{"rtos", strings.TrimPrefix(opts.RTOS, "auto")}, {"for", opts.For}, {"until", opts.Until}, {"dir", relative(opts.Dir)},
	} {
		if kv[1] != "" {
			fmt.Fprintf(&buf, "%s = %s\n", kv[0], quote(kv[1]))
		}
	}
	if opts.MaxCycles != 0 {
		fmt.Fprintf(&buf, "max_cycles = %d\n", opts.MaxCycles)
	}
	for i, values := range [][]string{opts.IRQs, opts.Args} {
		var quoted []string
		for _, v := range values {
			quoted = append(quoted, quote(v))
		}
		if quoted != nil {
			fmt.Fprintf(&buf, "%s = [%s]\n", []string{"irq", "args"}[i], strings.Join(quoted, ", "))
		}
	}
	return buf.String() + "tolerance = 0 # cycles, or a share such as \"2%\"\n"
}

func initialBudgets(run *report.Report) string {
	var tables []string
	add := func(measured uint64, keys string) {
		if measured > 0 {
			tables = append(tables, fmt.Sprintf("\n[[budget]]\n%smax = %d\n", keys, measured+(measured+3)/4))
		}
	}
	// One budget covers a kind's functions, so that it outlives a change of API.
	var order []string
	worst := map[string]uint64{}
	for _, o := range run.Operations {
		name := o.Kind
		if o.Kind == report.KindFunction || o.Kind == report.KindRegion {
			name = o.Name
		}
		keys := fmt.Sprintf("operation = %s\npath = %s\n", quote(name), quote(o.Path))
		if o.ItemSize != nil {
			keys += fmt.Sprintf("item_size = %d\n", o.Size())
		}
		if !slices.Contains(order, keys) {
			order = append(order, keys)
		}
		// A budget without an item size matches the calls that have one too.
		for _, other := range run.Operations {
			if (other.Kind == name || other.Name == name) && other.Path == o.Path && (o.ItemSize == nil || other.Size() == o.Size()) {
				worst[keys] = max(worst[keys], other.Cycles.Max)
			}
		}
	}
	for _, keys := range order {
		add(worst[keys], keys)
	}
	for _, in := range run.Interrupts {
		if in.Exception >= 15 { // SysTick and the IRQs; the rest are raised by software
			add(in.Latency.Max, "interrupt = "+quote(in.Name)+"\n")
		}
	}
	if run.Masked != nil {
		add(run.Masked.Cycles, "metric = \"masked\"\n")
	}
	for _, t := range run.Tasks {
		if t.Cycles > 0 {
			add(uint64(t.StackUsed), "task = "+quote(t.Name)+"\nmetric = \"stack\"\n")
		}
	}
	return strings.Join(tables, "")
}
