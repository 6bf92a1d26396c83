package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// Grouped writes a count with commas between the thousands.
func Grouped[T int | uint32 | uint64](n T) string {
	s := strconv.FormatUint(uint64(n), 10)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Counted writes a count with its noun: "1 cycle", "2,000 cycles".
func Counted(n uint64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Grouped(n) + " " + noun
}

// String returns the place as "f (main.c:12)", with as much as is known.
func (p Place) String() string {
	s := p.Function
	if s == "" {
		s = p.Address.String()
	}
	if p.File != "" {
		s += " (" + Source(p.File, p.Line) + ")"
	}
	return s
}

// Source writes a source line as "main.c:12", without the file's folder.
func Source(file string, line int) string {
	if file == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d", file[strings.LastIndexAny(file, `/\`)+1:], line)
}

// Table lays text out in columns for a terminal.
type Table struct {
	right []bool
	rows  [][]string
}

// NewTable begins a table. A heading that starts with ">" is of a column of
// figures, which is aligned to the right.
func NewTable(headings ...string) *Table {
	t := &Table{rows: make([][]string, 1)}
	for _, h := range headings {
		h, right := strings.CutPrefix(h, ">")
		t.right, t.rows[0] = append(t.right, right), append(t.rows[0], h)
	}
	return t
}

// Add adds a row. Its cells may be text from firmware.
func (t *Table) Add(cells ...string) {
	const widest = 56
	row := make([]string, len(t.right))
	for i, cell := range cells {
		if row[i] = safetext.Clip(cell, widest); i == len(row)-1 {
			row[i] = safetext.Line(cell)
		}
	}
	t.rows = append(t.rows, row)
}

// String returns the table after a blank line, or "" if it has no rows. A
// column with nothing in it is left out.
func (t *Table) String() string {
	if len(t.rows) == 1 {
		return ""
	}
	widths := make([]int, len(t.right))
	for _, row := range t.rows[1:] {
		for i, cell := range row {
			if cell != "" {
				widths[i] = max(widths[i], utf8.RuneCountInString(cell), len(t.rows[0][i]))
			}
		}
	}
	var b strings.Builder
	b.WriteString("\n")
	for _, row := range t.rows {
		line := ""
		for i, cell := range row {
			switch {
			case widths[i] == 0:
			case t.right[i]:
				line += fmt.Sprintf("%*s  ", widths[i], cell)
			default:
				line += fmt.Sprintf("%-*s  ", widths[i], cell)
			}
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String()
}
