package diff

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func operation(name string, size int, cycles, latency uint64) report.Operation {
	flat := func(v uint64) report.Stats { return report.Stats{Min: v, Median: v, P99: v, Max: v} }
	return report.Operation{Name: name, Kind: "queue.send", Path: "fast", ItemSize: &size, Count: 1, Cycles: flat(cycles), Latency: flat(latency)}
}

func TestStoredDiffKeepsItsFields(t *testing.T) {
	var d Diff
	testkit.StoredJSON(t, "../../../testdata/compat/diff-1.json", &d)
	if len(d.Operations) != 5 || len(d.Handlers) != 2 || len(d.Tasks) != 6 || d.New.Cycles != 806208 {
		t.Errorf("%+v", d)
	}
}

func TestLargestChangeComesFirst(t *testing.T) {
	d := Compare(
		&report.Report{Compiler: "GCC 12", Operations: []report.Operation{
			operation("same", 4, 9, 9), operation("a", 4, 50, 50), operation("a", 16, 80, 80),
			operation("gone", 4, 500, 500), operation("late", 4, 9, 9), operation("z\x1b[2J", 4, 40, 40),
		}},
		&report.Report{Compiler: "GCC 13", Stop: report.Stop{Reason: report.StopExit, Code: 3}, Operations: []report.Operation{
			operation("z\x1b[2J", 4, 45, 45), operation("a", 16, 60, 60), operation("a", 4, 51, 51),
			operation("new", 4, 700, 700), operation("late", 4, 9, 900), operation("same", 4, 9, 9),
		}})
	var got []string
	for _, o := range d.Operations {
		got = append(got, fmt.Sprintf("%.1s %d %s %+d", o.Name, *o.ItemSize, o.State, o.Change))
	}
	want := []string{"a 16 changed -20", "z 4 changed +5", "a 4 changed +1", "l 4 changed +0", "n 4 added +0", "g 4 removed +0", "s 4 same +0"}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	var b strings.Builder
	if err := d.WriteText(&b, false); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"80 -> 60 (-25.0%)", `z\x1b[2J`, "9 -> 900", "4 changed, 1 added, 1 removed, 1 the same", "from GCC 12 to GCC 13", "new run did not end well"} {
		if !strings.Contains(b.String(), want) {
			t.Errorf("no %q in\n%s", want, &b)
		}
	}
}
