package timeline

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/output/record"
)

// alternate has two tasks take turns, for 30 cycles and for 70, with a call of
// 10 cycles in each turn of the first but one, which takes 25. A third task is
// blocked throughout.
func alternate(t *testing.T, turns, slow uint64) *Timeline {
	tl := New()
	a, b, c := &analysis.Context{Name: "a"}, &analysis.Context{ID: 1, Name: "b"}, &analysis.Context{ID: 2, Name: "c"}
	write := func(r record.Record) {
		if err := tl.Write(&r); err != nil {
			t.Fatal(err)
		}
	}
	write(record.Record{Kind: record.Activity, Context: c, State: record.Blocked})
	for turn := range turns {
		at := 100 * turn
		call := &analysis.Call{ID: turn, Name: "f", Start: at, Cycles: 10, Path: "fast"}
		if turn == slow {
			call.Cycles = 25
		}
		write(record.Record{Kind: record.Activity, Cycle: at, Context: b, State: record.Ready})
		write(record.Record{Kind: record.Activity, Cycle: at, Context: a, State: record.Running})
		write(record.Record{Kind: record.Begin, Cycle: at, Context: a, Call: call})
		write(record.Record{Kind: record.End, Cycle: at + call.Cycles, Context: a, Call: call})
		write(record.Record{Kind: record.Activity, Cycle: at + 30, Context: a, State: record.Ready})
		write(record.Record{Kind: record.Activity, Cycle: at + 30, Context: b, State: record.Running})
		if len(tl.chunks) > maxChunks+1 {
			t.Fatalf("%d chunks at turn %d", len(tl.chunks), turn)
		}
	}
	if err := tl.Close(100*turns, nil); err != nil {
		t.Fatal(err)
	}
	for id, want := range []uint64{30 * turns, 70 * turns, 0} {
		var busy uint64
		for _, cycles := range tl.Lanes[id].Busy {
			busy += cycles
		}
		if busy != want {
			t.Errorf("lane %d ran for %d cycles, want %d", id, busy, want)
		}
	}
	blocked := slices.DeleteFunc(slices.Clone(tl.Items), func(i Item) bool { return i.Lane != 2 })
	if len(blocked) != 1 || blocked[0].Start != 0 || blocked[0].End != 100*turns {
		t.Errorf("the blocked task has %+v", blocked)
	}
	return tl
}

func TestAShortRunIsKeptWhole(t *testing.T) {
	tl := alternate(t, 19_000, 5)
	if tl.Summarised() || len(tl.Items) != 5*19_000+1 {
		t.Errorf("%d items in %v", len(tl.Items), tl.Windows)
	}
}

func TestALongRunKeepsItsEndsAndItsWorstCall(t *testing.T) {
	const turns, slow = 400_000, 123_456
	tl := alternate(t, turns, slow)
	worst := tl.Worst[Operation{Name: "f", Path: "fast"}].Cycles
	if worst.Start != 100*slow || !slices.Contains(tl.Items, worst) {
		t.Errorf("the worst call is %+v, or was not kept", worst)
	}
	w := tl.Windows
	if len(w) != 3 || w[0][0] != 0 || w[1][0] > worst.Start-1000 || w[1][1] < worst.End+1000 || w[2][1] != 100*turns {
		t.Errorf("detail covers %v", w)
	}
	if !tl.Summarised() || len(tl.Items) > maxChunks*chunkItems {
		t.Errorf("%d items are kept", len(tl.Items))
	}
}

func TestTheLongestInversionsAreKept(t *testing.T) {
	tl := New()
	for i := range uint64(101) {
		length := i * 37 % 101
		if err := tl.Write(&record.Record{Kind: record.Inversion, Context: &analysis.Context{}, Start: 200 * i, Cycle: 200*i + length}); err != nil {
			t.Fatal(err)
		}
	}
	for i, v := range tl.Inversions {
		if v.End-v.Start != uint64(100-i) {
			t.Fatalf("inversion %d is %+v", i, v)
		}
	}
	if len(tl.Inversions) != MaxInversions || tl.SeenInversions != 101 {
		t.Errorf("%d kept of %d", len(tl.Inversions), tl.SeenInversions)
	}
}

func TestTheConsoleKeepsItsEndsAndCutsLongLines(t *testing.T) {
	tl := New()
	const lines = 2*LogEnd + 123
	for i := range uint64(lines) {
		tl.Print(10*i, []byte("line "))
		tl.Print(10*i+5, fmt.Appendf(nil, "%d\r\n\n", i))
	}
	tl.Print(10*lines, bytes.Repeat([]byte("x"), 1<<20))
	if err := tl.Close(10*lines, nil); err != nil {
		t.Fatal(err)
	}
	kept := tl.Console.Entries
	got := []Entry{kept[0], kept[LogEnd-1], kept[LogEnd], kept[2*LogEnd-1]}
	want := []Entry{{0, "line 0"}, {9990, "line 999"}, {11240, "line 1124"}, {10 * lines, strings.Repeat("x", maxLogBytes) + "…"}}
	if !slices.Equal(got, want) || len(kept) != 2*LogEnd || tl.Console.Seen != lines+1 {
		t.Errorf("%d of %d lines are kept, among them %v", len(kept), tl.Console.Seen, got)
	}
}

func TestClockChangesAreBounded(t *testing.T) {
	tl := New()
	for cycle := range uint64(100_000) {
		tl.ClockChanged(Instant{cycle + 1, time.Duration(cycle)})
	}
	if n := len(tl.Clock); n > maxClockChanges || n < maxClockChanges/2 || tl.Clock[0] != (Instant{}) || tl.Clock[n-1].Cycle < 99_900 {
		t.Errorf("%d changes are kept, from %v to %v", n, tl.Clock[0], tl.Clock[n-1])
	}
}
