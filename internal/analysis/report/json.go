package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// MaxFileSize is the size of the largest report that is read, in bytes.
const MaxFileSize = 64 << 20

// WriteJSON writes the report. The same report always gives the same bytes.
func (r *Report) WriteJSON(w io.Writer) error {
	c := *r
	c.Schema = Schema
	if c.Operations == nil {
		c.Operations = []Operation{}
	}
	out := bufio.NewWriter(w)
	if err := json.NewEncoder(&indenter{out: out}).Encode(&c); err != nil {
		return err
	}
	return out.Flush()
}

// indenter lays compact JSON out with a line for each field of each table row;
// anything deeper, such as a histogram, stays on its line.
type indenter struct {
	out             *bufio.Writer // keeps any error for Flush
	depth           int
	previous        byte
	quoted, escaped bool
}

func (in *indenter) Write(data []byte) (int, error) {
	for _, c := range data {
		if in.quoted {
			in.quoted, in.escaped = in.escaped || c != '"', !in.escaped && c == '\\'
		} else {
			in.space(c)
			in.quoted, in.previous = c == '"', c
		}
		_ = in.out.WriteByte(c)
	}
	return len(data), nil
}

// space writes what goes before c, which is not inside a string.
func (in *indenter) space(c byte) {
	const deepest = 3
	opened, closes := in.previous == '{' || in.previous == '[', c == '}' || c == ']'
	if opened {
		in.depth++
	}
	breaks := in.depth <= deepest && (opened != closes || in.previous == ',')
	if closes {
		in.depth--
	}
	switch {
	case breaks:
		_, _ = in.out.WriteString("\n" + strings.Repeat("  ", in.depth))
	case in.previous == ',' || in.previous == ':':
		_ = in.out.WriteByte(' ')
	}
}

// Parse reads a report from UTF-8 text; name is for errors. It refuses another
// schema, a missing field and figures that contradict each other. It skips
// fields that it does not know, as a later release may add some.
func Parse(name string, data []byte) (*Report, error) {
	r, err := parse(bytes.TrimPrefix(data, []byte("\ufeff")))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; make a report with `rtosemu run FIRMWARE --json FILE`", name, err)
	}
	return r, nil
}

func parse(data []byte) (*Report, error) {
	if len(data) > MaxFileSize {
		return nil, fmt.Errorf("it is larger than the limit of %d MB", MaxFileSize>>20)
	}
	var head struct {
		Schema *int `json:"schema"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, locate(data, err)
	}
	if head.Schema == nil {
		return nil, errors.New(`it has no "schema", so it is not a report`)
	}
	if *head.Schema != Schema {
		return nil, fmt.Errorf("it has schema %d and this rtosemu reads schema %d", *head.Schema, Schema)
	}
	rep := new(Report)
	if err := json.Unmarshal(data, rep); err != nil {
		return nil, locate(data, err)
	}
	switch {
	case rep.CPU == "":
		return nil, errors.New(`it has no "cpu"`)
	case rep.Stop.Reason == "":
		return nil, errors.New(`it has no "stop"`)
	case rep.Operations == nil:
		return nil, errors.New(`it has no "operations"`)
	}
	for i := range rep.Operations {
		if err := rep.Operations[i].check(); err != nil {
			return nil, fmt.Errorf("operation %d: %w", i+1, err)
		}
	}
	return rep, nil
}

func (o *Operation) check() error {
	if o.Name == "" {
		return errors.New(`it has no "name"`)
	}
	switch o.Path {
	case "", PathFast, PathWoke, PathBlocked, PathFailed:
	default:
		return fmt.Errorf("its path %.20q is not fast, woke, blocked or failed", o.Path)
	}
	if o.ItemSize != nil && *o.ItemSize < 0 {
		return errors.New(`"item_size" is negative`)
	}
	for _, s := range []Stats{o.Cycles, o.Latency} {
		if s.Min > s.Median || s.Median > s.P99 || s.P99 > s.Max {
			return errors.New("min, median, p99 and max are out of order")
		}
		if s.Histogram == nil {
			continue
		}
		m := Merge(s)
		if m.Count() != o.Count || m.Min != s.Min || m.Median != s.Median || m.Max != s.Max {
			return errors.New("its histogram contradicts its other figures")
		}
	}
	return nil
}

// locate puts a line number on an error of encoding/json.
func locate(data []byte, err error) error {
	line := func(offset int64) int { return 1 + bytes.Count(data[:min(int(offset), len(data))], []byte("\n")) }
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: not JSON: %w", line(e.Offset), e)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if e.Field == "" {
			return fmt.Errorf("it holds a JSON %s, not a report", e.Value)
		}
		return fmt.Errorf("line %d: %q cannot be %.40s", line(e.Offset), e.Field, e.Value)
	}
	return err
}
