package budget

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
	"github.com/rtosemu/rtosemu/internal/features/diff"
	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

const baselineHeading = "# The baseline of `rtosemu check`. Commit it; `rtosemu check --update` rewrites it."

// baseline is the figures of an accepted run.
type baseline struct {
	setup   diff.Setup
	ended   string // the reason that the run stopped; schema 1 has none
	cycles  uint64
	entries map[string]entry
}

type entry struct {
	Name  string       `toml:"name"`
	Value *float64     `toml:"value"`
	Count uint64       `toml:"count"` // how often its subject was seen
	Lines []blame.Line `toml:"lines"`
}

// readBaseline returns nil if there is no such file.
func readBaseline(path string) (*baseline, error) {
	data, err := textfile.ReadBytes(path, textfile.MaxTOMLSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	b, err := parseBaseline(path, data)
	if err != nil {
		return nil, fmt.Errorf("%w; restore the baseline, or write it afresh with `rtosemu check --update`", err)
	}
	return b, nil
}

func parseBaseline(path string, data []byte) (*baseline, error) {
	var keys struct {
		Schema      int     `toml:"schema"`
		Compiler    string  `toml:"compiler"`
		CPU         string  `toml:"cpu"`
		TimingModel string  `toml:"timing_model"`
		Board       string  `toml:"board"`
		ClockHz     uint64  `toml:"clock_hz"`
		Ended       string  `toml:"ended"`
		Cycles      uint64  `toml:"cycles"`
		Entries     []entry `toml:"measurement"`
	}
	doc, err := textfile.ParseTOML(path, data, &keys)
	if err != nil {
		return nil, err
	}
	if keys.Schema < 1 || keys.Schema > Schema {
		return nil, doc.At("schema").Errorf("this rtosemu reads baselines of schema 1 to %d", Schema)
	}
	base := &baseline{
		setup: diff.Setup{Compiler: keys.Compiler, CPU: keys.CPU, TimingModel: keys.TimingModel, Board: keys.Board, ClockHz: keys.ClockHz},
		ended: keys.Ended, cycles: keys.Cycles, entries: map[string]entry{},
	}
	for i, e := range keys.Entries {
		_, twice := base.entries[e.Name]
		switch {
		case e.Name == "" || twice:
			return nil, doc.At("measurement", i, "name").Errorf("each measurement needs a name of its own")
		case e.Value == nil || !(*e.Value >= 0) || math.IsInf(*e.Value, 0):
			return nil, doc.At("measurement", i, "value").Errorf("it must be a number, 0 or more")
		case len(e.Lines) > blame.MaxLines+1:
			return nil, doc.At("measurement", i, "lines").Errorf("there are more than the limit of %d", blame.MaxLines+1)
		}
		base.entries[e.Name] = e
	}
	return base, nil
}

// write replaces the baseline at path, and keeps the comments that it had. It
// returns the measurements whose source lines there was no room for.
func (b *baseline) write(path string) (unlisted []string, err error) {
	old, err := textfile.Read(path, textfile.MaxTOMLSize)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if _, err := parseBaseline(path, old); err != nil && len(bytes.TrimSpace(old)) > 0 && !bytes.Contains(old, []byte(baselineHeading)) {
		return nil, fmt.Errorf("%s is not a baseline, so it was left as it is; remove it, or name another file with the key baseline", path)
	}
	notes := comments(string(old))
	data := b.format(notes)
	// What is written must be read again: the longest listings give way.
	for len(data) > textfile.MaxTOMLSize {
		longest := slices.MaxFunc(b.sorted(), func(x, y entry) int { return len(x.Lines) - len(y.Lines) })
		if longest.Lines == nil {
			return nil, fmt.Errorf("%s would be larger than the limit of %s; split the budget file", path, textfile.Size(textfile.MaxTOMLSize))
		}
		longest.Lines, unlisted = nil, append(unlisted, longest.Name)
		b.entries[longest.Name] = longest
		data = b.format(notes)
	}
	return unlisted, atomicfile.WriteFile(path, data)
}

func (b *baseline) sorted() []entry {
	return slices.SortedFunc(maps.Values(b.entries), func(x, y entry) int { return cmp.Compare(x.Name, y.Name) })
}

// format writes each figure on a line of its own, so that a change of one is a
// change of one line.
func (b *baseline) format(comments map[string]string) []byte {
	var body bytes.Buffer
	comments = maps.Clone(comments)
	for _, e := range b.sorted() {
		name := "name = " + quote(e.Name)
		fmt.Fprintf(&body, "\n%s[[measurement]]\n%s\nvalue = %s\ncount = %d\n", comments[name], name, Number(*e.Value), e.Count)
		delete(comments, name)
		if len(e.Lines) == 0 {
			continue
		}
		body.WriteString("lines = [\n")
		for _, l := range e.Lines {
			fmt.Fprintf(&body, "  { function = %s, source = %s, cycles = %d, code = %s },\n", quote(l.Function), quote(l.Source), l.Cycles, quote(l.Code))
		}
		body.WriteString("]\n")
	}
	head := baselineHeading + "\n"
	for _, name := range slices.Sorted(maps.Keys(comments)) { // the file's own, and those of measurements that are gone
		head += comments[name]
	}
	s := b.setup
	return fmt.Appendf(nil, "%sschema = %d\ncompiler = %s\ncpu = %s\ntiming_model = %s\nboard = %s\nclock_hz = %d\nended = %s\ncycles = %d\n%s",
		head, Schema, quote(s.Compiler), quote(s.CPU), quote(s.TimingModel), quote(s.Board), s.ClockHz, quote(b.ended), b.cycles, &body)
}

// comments gathers those of a baseline by the name line of the measurement
// that each is in or just above; "" has those of the head.
func comments(text string) map[string]string {
	found := map[string]string{}
	var owner, pending string
	for line := range strings.Lines(text) {
		code, comment := splitComment(strings.TrimSpace(line))
		if comment != "" && comment != baselineHeading {
			pending += comment + "\n"
		}
		if strings.HasPrefix(code, "name =") {
			owner = code
		}
		if code != "" && code != "[[measurement]]" {
			found[owner], pending = found[owner]+pending, ""
		}
	}
	found[owner] += pending
	return found
}

func splitComment(line string) (code, comment string) {
	quoted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && quoted:
			i++
		case c == '"':
			quoted = !quoted
		case c == '#' && !quoted:
			return strings.TrimSpace(line[:i]), line[i:]
		}
	}
	return line, ""
}

// quote writes a TOML string in ASCII.
func quote(s string) string {
	b := []byte{'"'}
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case r > 0xffff:
			b = fmt.Appendf(b, `\U%08x`, r)
		case r < ' ' || r > '~':
			b = fmt.Appendf(b, `\u%04x`, r)
		default:
			b = append(b, byte(r))
		}
	}
	return string(append(b, '"'))
}
