package diff

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// WriteJSON writes the whole comparison.
func (d *Diff) WriteJSON(w io.Writer) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(d)
}

// WriteText writes a table of the operations that differ, or of all of them.
func (d *Diff) WriteText(w io.Writer, all bool) error {
	var buf strings.Builder
	table := tabwriter.NewWriter(&buf, 0, 0, 2, ' ', 0)
	states := map[string]int{}
	rows := 0
	for _, o := range d.Operations {
		if states[o.State]++; o.State == Same && !all {
			continue
		}
		if rows++; rows == 1 {
			fmt.Fprintln(table, "CHANGE\tOPERATION\tKIND\tPATH\tSIZE\tMEDIAN\tMAX\tMAX LATENCY\tCALLS")
		}
		change, size := o.State, "-"
		if o.State == Changed {
			change = strings.Replace(fmt.Sprintf("%+d", o.Change), "+0", "0", 1)
		}
		if o.ItemSize != nil {
			size = fmt.Sprint(*o.ItemSize)
		}
		was, is := cmp.Or(o.Old, o.New), cmp.Or(o.New, o.Old)
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", change, safetext.Clip(o.Name, 60), safetext.Line(o.Kind), safetext.Line(o.Path), size,
			move(was.Cycles.Median, is.Cycles.Median), move(was.Cycles.Max, is.Cycles.Max)+percent(was.Cycles.Max, is.Cycles.Max),
			move(was.Latency.Max, is.Latency.Max), move(was.Count, is.Count))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if rows > 0 {
		buf.WriteString("\n")
	}
	for i, rows := range [][]Row{d.Handlers, d.Tasks, d.Chains} {
		if err := writeRows(&buf, []string{"HANDLER", "TASK", "END TO END"}[i], rows, all); err != nil {
			return err
		}
	}
	for _, f := range d.Findings {
		if count := f.Figures[0]; f.State != Same || all {
			fmt.Fprintf(&buf, "Finding %s (count %s): %s\n", f.State, moveFigure(count, f.State), safetext.Line(f.Name))
		}
	}
	if len(d.Operations) == 0 {
		buf.WriteString("Neither run has an operation; name functions with --measure.\n")
	} else {
		fmt.Fprintf(&buf, "Operations: %d changed, %d added, %d removed, %d the same.\n", states[Changed], states[Added], states[Removed], states[Same])
	}
	fmt.Fprintf(&buf, "Cycles of the whole run: %s%s.\n", move(d.Old.Cycles, d.New.Cycles), percent(d.Old.Cycles, d.New.Cycles))
	for _, note := range d.Notes {
		fmt.Fprintf(&buf, "Note: %s\n", safetext.Line(note))
	}
	_, err := io.WriteString(w, buf.String())
	return err
}

// writeRows writes a table of the rows that differ, or of all, and a blank line.
func writeRows(w io.Writer, heading string, rows []Row, all bool) error {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return r.State == Same && !all })
	if len(rows) == 0 {
		return nil
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "CHANGE\t", heading)
	for _, f := range rows[0].Figures {
		fmt.Fprint(table, "\t", strings.ToUpper(f.Name))
	}
	for _, r := range rows {
		fmt.Fprint(table, "\n", r.State, "\t", safetext.Clip(r.Name, 60))
		for _, f := range r.Figures {
			fmt.Fprint(table, "\t", moveFigure(f, r.State))
		}
	}
	fmt.Fprint(table, "\n\n")
	return table.Flush()
}

func moveFigure(f Figure, state string) string {
	was, is := strconv.FormatFloat(f.Old, 'f', -1, 64), strconv.FormatFloat(f.New, 'f', -1, 64)
	switch {
	case state == Removed:
		return was
	case state == Added || was == is:
		return is
	}
	return was + " -> " + is
}

func move(was, is uint64) string {
	if was == is {
		return fmt.Sprint(is)
	}
	return fmt.Sprintf("%d -> %d", was, is)
}

func percent(was, is uint64) string {
	if was == is || was == 0 {
		return ""
	}
	return fmt.Sprintf(" (%+.1f%%)", 100*(float64(is)-float64(was))/float64(was))
}
