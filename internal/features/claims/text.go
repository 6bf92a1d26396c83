package claims

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// width is where prose wraps.
const width = 80

// WriteSummary writes one screen: a line for each claim.
func (r *Result) WriteSummary(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n", r.setting())
	writeTable(&b, "", r.summary())
	fmt.Fprintf(&b, "\n%s. For the reasons: rtosemu validate CLAIM\n", r.verdictCounts())
	_, err := io.WriteString(w, b.String())
	return err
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
	return fmt.Sprintf("%s at %g MHz, no wait states (evidence: %s)", rep.CPU, float64(rep.ClockHz)/1e6, rep.Evidence)
}

func (r *Result) summary() Table {
	t := newTable("", "claim", "claimed", "measured", "verdict")
	for _, f := range r.Findings {
		t.add(f.ID, f.Claimed, f.Measured, f.Verdict)
	}
	return t
}

func (r *Result) verdictCounts() string {
	n := map[Verdict]int{}
	for _, f := range r.Findings {
		n[f.Verdict]++
	}
	return fmt.Sprintf("%d hold, %d refuted, %d not comparable", n[Holds], n[Refuted], n[NotComparable])
}

func writeParagraph(b *strings.Builder, label, text string) {
	line := fmt.Sprintf("  %-9s", label)
	margin := len(line)
	for word := range strings.FieldsSeq(text) {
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
