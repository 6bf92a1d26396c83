package call

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// WriteText writes what Run measured.
func WriteText(w io.Writer, rep *report.Report) error {
	var b strings.Builder
	b.WriteString(rep.Setup())
	table := report.NewTable("function", ">n", "path", ">calls", ">cycles", ">min", ">max", ">with interrupts", ">us", ">result")
	unless := func(same bool, value uint64) string {
		if same {
			return ""
		}
		return strconv.FormatUint(value, 10)
	}
	for _, op := range rep.Operations {
		result := rep.Results[0]
		var n, path string
		if result.ItemSize != nil {
			n = strconv.Itoa(op.Size())
			result = rep.Results[slices.IndexFunc(rep.Results, func(r report.Result) bool { return *r.ItemSize == op.Size() })]
		}
		if op.Kind != report.KindFunction {
			path = op.Path
		}
		once := op.Count == 1
		table.Add(op.Name, n, path, unless(once, op.Count), unless(false, op.Cycles.Median), unless(once, op.Cycles.Min), unless(once, op.Cycles.Max),
			unless(op.Latency.Median == op.Cycles.Median, op.Latency.Median),
			fmt.Sprintf("%.2f", float64(op.Cycles.Median)*1e6/float64(rep.ClockHz)), fmt.Sprintf("%d (0x%x)", int32(result.R0), result.R0))
	}
	b.WriteString(table.String())
	for _, fit := range rep.Fits {
		fmt.Fprintf(&b, "\nfit: %s cycles, within %.1f at %d values\n", strings.Replace(fit.Formula(), "itemSize", "n", 1), fit.MaxError, len(fit.Sizes))
	}
	for _, note := range rep.Notes {
		fmt.Fprintf(&b, "note: %s\n", safetext.Line(note))
	}
	_, err := io.WriteString(w, b.String())
	return err
}
