package blame

import (
	"reflect"
	"testing"
)

func TestCompare(t *testing.T) {
	before := []Line{
		{"f", "a.c:10", 3, "ldr*2"}, {"f", "a.c:11", 1, "adds"}, {"f", "a.c:12", 1, "adds"}, {"f", "a.c:13", 2, "bx"},
		{"g", "a.c:20", 9, "ldr*4 subs"},
	}
	for name, c := range map[string]struct {
		after []Line
		want  []Change
	}{
		"moved lines are no change": {[]Line{
			{"f", "a.c:11", 3, "ldr*2"}, {"f", "a.c:12", 1, "adds"}, {"f", "a.c:13", 1, "adds"}, {"f", "a.c:14", 2, "bx"},
			{"g", "a.c:21", 9, "ldr*4 subs"},
		}, nil},
		"an inserted line is the only one named": {[]Line{
			{"f", "a.c:10", 3, "ldr*2"}, {"f", "a.c:11", 1, "nop"}, {"f", "a.c:12", 1, "adds"}, {"f", "a.c:13", 1, "adds"},
			{"f", "a.c:14", 2, "bx"}, {"g", "a.c:21", 9, "ldr*4 subs"},
		}, []Change{{"f", "", 7, 8, "", []Change{{"f", "a.c:11", 0, 1, "+1 nop", nil}}}}},
		"a longer loop comes before a removed line": {[]Line{
			{"f", "a.c:10", 3, "ldr*2"}, {"f", "a.c:11", 1, "adds"}, {"f", "a.c:12", 1, "adds"},
			{"g", "a.c:25", 17, "ldr*8 subs"},
		}, []Change{
			{"g", "", 9, 17, "", []Change{{"g", "a.c:25", 9, 17, "+4 ldr", nil}}},
			{"f", "", 7, 5, "", []Change{{"f", "a.c:13", 2, 0, "-1 bx", nil}}},
		}},
	} {
		if got := Compare(before, c.after); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s:\n got %v\nwant %v", name, got, c.want)
		}
	}
}

func TestLongSumKeepsItsTotal(t *testing.T) {
	s := sum{}
	for n := 1; n <= 1000; n++ {
		s.add(place{"f", `C:\src\a.c`, n}, "ldr.w r0, [r1]", int64(n))
	}
	lines := s.lines()
	if want := (Line{Function: "(other lines)", Cycles: 600 * 601 / 2}); len(lines) != MaxLines+1 || lines[0] != want {
		t.Errorf("%d lines, the first %v", len(lines), lines[0])
	}
	if got, want := MostExpensive(lines, 2)[1], (Line{"f", "a.c:1000", 1000, "ldr"}); got != want {
		t.Errorf("dearest line %v, want %v", got, want)
	}
}
