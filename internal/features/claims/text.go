package claims

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// width is where prose wraps.
const width = 80

// WriteSummary writes one screen: the estimate beside the measurement, and a
// line for each other claim.
func (r *Result) WriteSummary(w io.Writer) error {
	var b strings.Builder
	if r.own {
		return r.writeOwn(w)
	}
	fmt.Fprintf(&b, "%s\n\n", r.setting())
	var others []Finding
	for _, f := range r.Findings {
		if f.ID == queueClaim {
			writeEstimate(&b, f)
		} else if f.PartOf == "" {
			others = append(others, f)
		}
	}
	writeTable(&b, "", summary(others))
	fmt.Fprintf(&b, "%s. For the reasons: rtosemu validate CLAIM\n", r.verdictCounts())
	_, err := io.WriteString(w, b.String())
	return err
}

// writeOwn writes what was measured of the user's firmware.
func (r *Result) writeOwn(w io.Writer) error {
	var b strings.Builder
	b.WriteString(r.Report.Setup())
	f := r.Findings[0]
	for _, t := range f.Tables {
		b.WriteString("\n")
		writeTable(&b, "", t)
	}
	b.WriteString("\n")
	for _, why := range r.missing {
		fmt.Fprintf(&b, "not measured: %s\n", safetext.Line(why))
	}
	fmt.Fprintf(&b, "%s: %s. %s\n", f.ID, f.Verdict, safetext.Line(f.Why))
	_, err := io.WriteString(w, b.String())
	return err
}

func writeEstimate(b *strings.Builder, f Finding) {
	fmt.Fprintf(b, "%s: %s. A send costs %s.\n", f.ID, f.Verdict, f.Measured)
	t := Table{Columns: []string{"item size, bytes"}, Rows: [][]string{{"claimed: " + f.Claimed}, {"measured, cycles"}}}
	sends := f.curves[0]
	for _, size := range []int{4, 16, 64, 256} {
		t.Columns = append(t.Columns, strconv.Itoa(size))
		t.Rows[0] = append(t.Rows[0], number(estimate(size)))
		t.Rows[1] = append(t.Rows[1], number(sends.cycles[slices.Index(sends.sizes, float64(size))]))
	}
	writeTable(b, "  ", t)
	b.WriteString("\n")
}

// WriteDetail writes all that was found of each claim.
func (r *Result) WriteDetail(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n", r.setting())
	for _, f := range r.Findings {
		fmt.Fprintf(&b, "\n%s: %s\n", f.ID, f.Verdict)
		writeParagraph(&b, "claim", f.Claim)
		writeParagraph(&b, "measured", f.Measured)
		writeParagraph(&b, "why", f.Why)
		writeParagraph(&b, "method", f.Method)
		for _, t := range f.Tables {
			fmt.Fprintf(&b, "\n  %s\n", t.Title)
			writeTable(&b, "    ", t)
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func (r *Result) setting() string {
	rep := r.Report
	memory := pick(r.own || r.board, "board "+rep.Board, "no wait states")
	return safetext.Line(fmt.Sprintf("%s at %g MHz, %s (evidence: %s)", rep.CPU, float64(rep.ClockHz)/1e6, memory, rep.Evidence))
}

func summary(findings []Finding) Table {
	t := newTable("", "claim", "claimed", "measured", "verdict")
	for _, f := range findings {
		t.add(f.ID+pick(f.PartOf == "", "", ", part of "+f.PartOf), f.Claimed, f.Measured, f.Verdict)
	}
	return t
}

func (r *Result) verdictCounts() string {
	n := map[Verdict]int{}
	for _, f := range r.Findings {
		if !slices.ContainsFunc(r.Findings, func(whole Finding) bool { return whole.ID == f.PartOf }) {
			n[f.Verdict]++
		}
	}
	return fmt.Sprintf("%d hold, %d refuted, %d not comparable", n[Holds], n[Refuted], n[NotComparable])
}

func writeParagraph(b *strings.Builder, label, text string) {
	line := fmt.Sprintf("  %-9s", label)
	margin := len(line)
	for word := range strings.FieldsSeq(safetext.Line(text)) {
		if len(line) > margin && len(line)+1+len(word) > width {
			b.WriteString(line + "\n")
			line = strings.Repeat(" ", margin)
		}
		line += " " + word
	}
	b.WriteString(line + "\n")
}

var figure = regexp.MustCompile(`^[-+]?[0-9.]*[x%]?$|^[0-9]+ to [0-9]+$`)

// writeTable aligns columns of figures to the right, and others to the left.
func writeTable(b *strings.Builder, indent string, t Table) {
	headings := slices.Clone(t.Columns)
	for column := range headings {
		if !slices.ContainsFunc(t.Rows, func(row []string) bool { return !figure.MatchString(row[column]) }) {
			headings[column] = ">" + headings[column]
		}
	}
	laid := report.NewTable(headings...)
	for _, row := range t.Rows {
		laid.Add(row...)
	}
	for line := range strings.Lines(strings.TrimPrefix(laid.String(), "\n")) {
		b.WriteString(indent + line)
	}
}
