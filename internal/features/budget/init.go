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

	"github.com/pelletier/go-toml/v2"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/session"
)

// initialRun is how long firmware that does not exit runs in its first budget file.
const initialRun = "1s"

// Init runs firmware, and writes a budget file for what the run shows. It
// refuses to replace a file. The notes say what else the user should know.
func Init(ctx context.Context, path string, opts session.Options) (notes []string, err error) {
	if _, err := os.Lstat(path); err == nil {
		return nil, fmt.Errorf("%s exists already; name another file, or use --update to renew its baseline", path)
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
		return nil, err
	}
	defer s.Close()
	run, err := s.Run(ctx)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, err
	}
	conditions := Conditions{Until: opts.Until, Interrupted: len(opts.IRQs) > 0}
	findings := conditions.findings(run)
	if problem := cmp.Or(conditions.broken(run), stuck(run, findings)); problem != "" {
		return nil, fmt.Errorf("%s; no budget file was written: see what `rtosemu run` says", problem)
	}
	if unbounded && run.Stop.Reason == report.StopFor {
		opts.For = initialRun
	}
	budgets := initialBudgets(run, s.Image())
	if budgets == "" {
		return nil, errors.New("the run has no operation, task or interrupt to limit; name functions with --measure")
	}
	inputs, err := initialInputs(opts.Scenario)
	if err != nil {
		return nil, err
	}
	if s.Guessed() { // check guesses nothing, so the guesses are kept where they can be reviewed
		opts.Board, opts.SVD = strings.TrimSuffix(path, filepath.Ext(path))+".board.toml", ""
		if _, err := os.Lstat(opts.Board); err == nil {
			return nil, fmt.Errorf("%s exists already; pass it with --board, or remove it", opts.Board)
		}
		if err := atomicfile.WriteFile(opts.Board, s.BoardFile()); err != nil {
			return nil, err
		}
		notes = append(notes, "Wrote "+opts.Board+", with the registers that were guessed")
	}
	if len(findings) > 0 {
		notes = append(notes, fmt.Sprintf("The run has %s, which the file allows; `rtosemu run` says more", report.Counted(uint64(len(findings)), "finding")))
	}
	return notes, atomicfile.WriteFile(path, []byte(initialHeader(filepath.Dir(path), opts)+initialAllow(findings)+inputs+budgets))
}

func initialHeader(dir string, opts session.Options) string {
	var buf strings.Builder
	fmt.Fprintf(&buf, `# Cycle budgets for rtosemu check. Each max is a hard limit, first set a quarter
# above what was measured, and each min_count a quarter below: replace them with
# what your product needs. Growth past the baseline by more than the tolerance
# fails too; accept it with --update.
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
		{"crystal", opts.Crystal}, {"svd", relative(opts.SVD)},
		{"rtos", strings.TrimPrefix(opts.RTOS, "auto")}, {"for", opts.For}, {"until", opts.Until}, {"dir", relative(opts.Dir)},
	} {
		if kv[1] != "" {
			fmt.Fprintf(&buf, "%s = %s\n", kv[0], quote(kv[1]))
		}
	}
	if opts.MaxCycles != 0 {
		fmt.Fprintf(&buf, "max_cycles = %d\n", opts.MaxCycles)
	}
	var with []string
	for _, name := range opts.With {
		with = append(with, relative(name))
	}
	for i, values := range [][]string{opts.IRQs, opts.Args, opts.Skip, with} {
		var quoted []string
		for _, v := range values {
			quoted = append(quoted, quote(v))
		}
		if quoted != nil {
			fmt.Fprintf(&buf, "%s = [%s]\n", []string{"irq", "args", "skip", "with"}[i], strings.Join(quoted, ", "))
		}
	}
	return buf.String() + "tolerance = 0 # cycles, or a share such as \"2%\"\n"
}

// initialAllow returns the line that accepts the findings of a first run, or "".
func initialAllow(findings []report.Finding) string {
	var kinds []string
	for _, f := range findings {
		if !slices.Contains(kinds, quote(f.Kind)) {
			kinds = append(kinds, quote(f.Kind))
		}
	}
	if kinds == nil {
		return ""
	}
	return "allow = [" + strings.Join(kinds, ", ") + "] # found in the first run; `rtosemu run` shows them\n"
}

// initialInputs returns the [[input]] tables of a scenario.
func initialInputs(scenario string) (string, error) {
	if scenario == "" {
		return "", nil
	}
	inputs, err := session.ReadScenario(scenario)
	if err != nil {
		return "", err
	}
	tables, err := toml.Marshal(struct {
		Input []session.Input `toml:"input"`
	}{inputs})
	return "\n" + string(tables), err
}
