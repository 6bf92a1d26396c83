package budget

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/formula"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace"
)

// Schema is the latest version of the formats of budget files and of baselines.
const Schema = 2

// DefaultFile is the budget file that is used when none is named.
const DefaultFile = "rtosemu.toml"

// File is a budget file that has been read.
type File struct {
	path                  string
	doc                   *textfile.Document
	options               session.Options
	rules                 []*rule
	baseline              string
	strict                bool // it has schema 2
	expect, reject, allow []string
	// needsBaseline is the reason that the file cannot do without one, or "".
	needsBaseline string
}

// scalar is a string, or a number as text.
type scalar string

// UnmarshalText implements encoding.TextUnmarshaler. It refuses an empty
// value, which would quietly turn its key off.
func (s *scalar) UnmarshalText(text []byte) error {
	if *s = scalar(strings.TrimSpace(string(text))); *s == "" {
		return errors.New("it is empty; give it a value, or remove the key")
	}
	return nil
}

type fileKeys struct {
	Schema    *int            `toml:"schema"`
	Firmware  scalar          `toml:"firmware"`
	Load      scalar          `toml:"load_address"`
	With      []scalar        `toml:"with"`
	Board     scalar          `toml:"board"`
	CPU       scalar          `toml:"cpu"`
	Clock     scalar          `toml:"clock"`
	Crystal   scalar          `toml:"crystal"`
	SVD       scalar          `toml:"svd"`
	Skip      []string        `toml:"skip"`
	RTOS      scalar          `toml:"rtos"`
	For       scalar          `toml:"for"`
	Until     scalar          `toml:"until"`
	MaxCycles uint64          `toml:"max_cycles"`
	IRQ       []string        `toml:"irq"`
	Measure   []string        `toml:"measure"`
	Args      []string        `toml:"args"`
	Dir       scalar          `toml:"dir"`
	Baseline  scalar          `toml:"baseline"`
	Tolerance scalar          `toml:"tolerance"`
	Expect    []string        `toml:"expect"`
	Reject    []string        `toml:"reject"`
	Allow     []string        `toml:"allow"`
	Input     []session.Input `toml:"input"`
	Budget    []budgetKeys    `toml:"budget"`
}

type budgetKeys struct {
	Operation    scalar   `toml:"operation"`
	Path         scalar   `toml:"path"`
	ItemSize     *int     `toml:"item_size"`
	Task         scalar   `toml:"task"`
	Interrupt    scalar   `toml:"interrupt"`
	From         scalar   `toml:"from"`
	To           scalar   `toml:"to"`
	Queue        scalar   `toml:"queue"`
	Lock         scalar   `toml:"lock"`
	MinCount     uint64   `toml:"min_count"`
	AllowInlined bool     `toml:"allow_inlined"`
	Metric       scalar   `toml:"metric"`
	Percentile   *float64 `toml:"percentile"`
	Max          scalar   `toml:"max"`
	Tolerance    scalar   `toml:"tolerance"`
	Sweep        scalar   `toml:"sweep"`
	After        scalar   `toml:"after"`
}

// Load reads a budget file. Its errors name the line and the key.
func Load(path string) (*File, error) {
	data, err := textfile.ReadBytes(path, textfile.MaxTOMLSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no budget file %s; make one with `rtosemu check --init FIRMWARE`", path)
	}
	if err != nil && !strings.EqualFold(filepath.Ext(path), ".elf") {
		return nil, err
	}
	if err != nil || strings.HasPrefix(string(data), "\x7fELF") {
		return nil, fmt.Errorf("%s is firmware, not a budget file; make one with `rtosemu check --init %[1]s`", path)
	}
	return parse(path, data)
}

func parse(path string, data []byte) (*File, error) {
	var keys fileKeys
	doc, err := textfile.ParseTOML(path, data, &keys)
	if err != nil {
		return nil, err
	}
	switch {
	case keys.Schema != nil && (*keys.Schema < 1 || *keys.Schema > Schema):
		return nil, doc.At("schema").Errorf("this rtosemu reads schema 1 to %d, not %d", Schema, *keys.Schema)
	case keys.Firmware == "":
		return nil, doc.At("firmware").Errorf(`it is missing; add a line such as firmware = "build/app.elf" at the top`)
	case len(keys.Budget)+len(keys.Expect)+len(keys.Reject) == 0:
		return nil, doc.At("budget").Errorf("the file has no [[budget]], so it would check nothing; add one")
	}
	file := &File{path: path, doc: doc, strict: keys.Schema != nil && *keys.Schema >= 2}
	if err := file.readConditions(&keys); err != nil {
		return nil, err
	}
	file.options = session.Options{
		Firmware: file.resolve(keys.Firmware), LoadAddress: string(keys.Load),
		Board: string(keys.Board), CPU: string(keys.CPU), Clock: string(keys.Clock), RTOS: string(keys.RTOS),
		Crystal: string(keys.Crystal), SVD: file.resolve(keys.SVD), Skip: keys.Skip,
		For: string(keys.For), Until: string(keys.Until), MaxCycles: keys.MaxCycles, IRQs: keys.IRQ, Measure: keys.Measure, Args: keys.Args, Dir: file.resolve(keys.Dir),
	}
	for _, name := range keys.With {
		file.options.With = append(file.options.With, file.resolve(name))
	}
	if len(keys.Input) > 0 {
		file.options.Scenario = path // so that a command to replay a failure can name them
	}
	if board := file.resolve(keys.Board); isBoardFile(string(keys.Board), board) {
		file.options.Board = board
	}
	file.baseline = cmp.Or(file.resolve(keys.Baseline), defaultBaseline(path))
	if keys.Baseline != "" {
		file.needsBaseline = "the file names one"
	}
	var tolerance *formula.Formula
	if keys.Tolerance != "" {
		file.needsBaseline = "the file sets a tolerance"
		if tolerance, err = (&rule{Rule: Rule{Metric: "this tolerance"}}).amount(string(keys.Tolerance), true); err != nil {
			return nil, doc.At("tolerance").Errorf("%v", err)
		}
	}
	for i, b := range keys.Budget {
		r, key, err := b.rule(tolerance)
		if err != nil {
			return nil, doc.At("budget", i, key).Errorf("%v", err)
		}
		r.line = doc.At("budget", i).Line
		if r.max == nil && r.MinCount == 0 || b.Tolerance != "" {
			file.needsBaseline = cmp.Or(file.needsBaseline, fmt.Sprintf("the budget on line %d relies on it", r.line))
		}
		file.rules = append(file.rules, r)
	}
	shareOutNamesakes(file.rules)
	return file, nil
}

// readConditions reads what the run must meet besides its budgets.
func (f *File) readConditions(keys *fileKeys) (err error) {
	for i, texts := range [][]string{keys.Expect, keys.Reject} {
		if n := slices.IndexFunc(texts, func(text string) bool { return strings.Trim(text, "\r") == "" }); n >= 0 {
			return f.doc.At([]string{"expect", "reject"}[i], n).Errorf("an empty text is in any output; remove it")
		}
	}
	f.expect, f.reject = keys.Expect, keys.Reject
	for i, text := range keys.Allow {
		kind, err := FindingKind(text)
		if err != nil {
			return f.doc.At("allow", i).Errorf("%v", err)
		}
		f.allow = append(f.allow, kind)
	}
	return nil
}

// FindingKind reads a kind of finding as people write it.
func FindingKind(text string) (string, error) {
	kind := keyword(strings.TrimSpace(text))
	if kinds := report.FindingKinds(); !slices.Contains(kinds, kind) {
		return "", fmt.Errorf("%.40q is not a kind of finding; %s", text, textfile.Suggest(kind, kinds))
	}
	return kind, nil
}

// Reads lists budget files with the firmware, boards and baselines that go with them.
func Reads(paths []string) (all []string) {
	for _, path := range paths {
		all = append(all, path, defaultBaseline(path))
		if f, err := Load(path); err == nil { // checking it reports the error
			all = append(all, f.options.Firmware, f.options.Board, f.options.SVD, f.baseline)
			all = append(all, f.options.WithFiles()...)
		}
	}
	return all
}

// IsGateFile reports whether a file is a budget file, a scenario or a baseline,
// even one with a mistake in it.
func IsGateFile(path string) bool {
	text, err := textfile.Read(path, textfile.MaxTOMLSize)
	return err == nil && regexp.MustCompile(`(?im)^[ \t]*(\[\[ *(budget|input|measurement) *\]\]|firmware *=)`).Match(text)
}

func defaultBaseline(path string) string {
	return strings.TrimSuffix(path, filepath.Ext(path)) + ".baseline"
}

// rule checks a budget. shared is the file's tolerance, or nil.
func (b budgetKeys) rule(shared *formula.Formula) (compiled *rule, key string, err error) {
	compiled = &rule{sweep: string(b.Sweep), after: string(b.After), Rule: Rule{
		Operation: string(b.Operation), Path: string(b.Path), ItemSize: b.ItemSize, Task: string(b.Task),
		Interrupt: string(b.Interrupt), Metric: string(b.Metric), Max: string(b.Max),
		From: string(b.From), To: string(b.To), Queue: string(b.Queue), Lock: string(b.Lock), MinCount: b.MinCount, AllowInlined: b.AllowInlined,
	}}
	if b.Percentile != nil {
		if compiled.Percentile = *b.Percentile; compiled.Percentile == 0 {
			return nil, "percentile", errPercentile
		}
	}
	if key, err := compiled.compile(); err != nil {
		return nil, key, err
	}
	if _, err := session.ParseException(compiled.sweep); compiled.sweep != "" && err != nil {
		return nil, "sweep", err
	}
	if _, err := session.ParseTime(compiled.after, anyClock); compiled.after != "" && err != nil {
		return nil, "after", err
	}
	if b.Tolerance != "" {
		compiled.tolerance, err = compiled.amount(string(b.Tolerance), true)
	} else if shared != nil && (shared.Dimension == formula.Percent || compiled.unit() == formula.Cycles) {
		compiled.tolerance = shared
	}
	return compiled, "tolerance", err
}

// resolve makes a path in the file relative to the file. The same file may be
// used on Windows and elsewhere, so either slash parts folders.
func (f *File) resolve(name scalar) string {
	path := filepath.FromSlash(strings.ReplaceAll(string(name), `\`, "/"))
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(f.path), path)
}

// isBoardFile tells a board file, which would be at path, from a built-in board.
func isBoardFile(name, path string) bool {
	info, err := os.Stat(path)
	return strings.ContainsAny(name, `/\.`) || err == nil && !info.IsDir()
}

// exceptionName gives one name to the spellings of an interrupt.
func exceptionName(text string) string {
	if n, err := session.ParseException(text); err == nil {
		return trace.ExceptionName(n)
	}
	return text
}
