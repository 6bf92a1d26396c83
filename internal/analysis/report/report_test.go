package report

import (
	"bytes"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// The reference is a sorted list of every sample.
func TestStatsAreExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var all []uint64
		var whole Histogram
		var halves [2]Histogram
		values := 1 + random.Uint64N(40)
		for at := range 1 + random.Uint64N(1000) {
			v := random.Uint64N(values)
			all = append(all, v)
			whole.Add(v, at)
			halves[random.IntN(2)].Add(v, at)
		}
		s := whole.Stats()
		if merged := Merge(halves[0].Stats(), halves[1].Stats()); !reflect.DeepEqual(merged, s) {
			t.Fatalf("merged %v, whole %v", merged, s)
		}
		if s.WorstAt != uint64(slices.Index(all, slices.Max(all))) || s.Count() != uint64(len(all)) {
			t.Fatalf("%v of %v", s, all)
		}
		slices.Sort(all)
		for _, permille := range []int{0, 1, 500, 900, 990, 999, 1000} {
			rank := max((permille*len(all)+999)/1000, 1)
			if got := s.Percentile(float64(permille) / 10); got != all[rank-1] {
				t.Fatalf("%d per mille of %d samples is %d, want %d", permille, len(all), got, all[rank-1])
			}
		}
	}
}

func TestFitLine(t *testing.T) {
	// By hand: the means are 2 and 12, the slope is 6/8, and the middle point is 1 above.
	f, ok := FitLine([]Point{{0, 10}, {2, 13}, {4, 13}})
	if !ok || f.Formula() != "10.5 + 0.75*itemSize" || f.MaxError != 1 {
		t.Errorf("%+v", f)
	}
	if f, ok := FitLine([]Point{{0, 10}, {2, 13}}); ok {
		t.Errorf("two points give %+v", f)
	}
}

func sample(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("../../../testdata/compat/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestStoredReportsStillRead(t *testing.T) {
	for _, name := range []string{"report-1.json", "report-1-scenario.json", "call-1.json", "validate-1-firmware.json"} {
		stored := sample(t, name)
		r, err := Parse(name, stored)
		if err != nil {
			t.Fatal(err)
		}
		var again bytes.Buffer
		if err := r.WriteJSON(&again); err != nil {
			t.Fatal(err)
		}
		// Fields may be added, but none may be renamed or lost.
		for line := range strings.Lines(string(stored)) {
			if line = strings.TrimRight(line, "}],\n"); !strings.Contains(again.String(), line) {
				t.Errorf("%s: not written back: %s", name, line)
			}
		}
	}
}

func TestParseRefuses(t *testing.T) {
	const head = `{"schema": 1, "cpu": "cortex-m3", "stop": {"reason": "exit"}, `
	for text, want := range map[string]string{
		"":                      "not JSON",
		"{\n\"schema\": 1,\n}":  "line 3",
		"[]":                    "JSON array",
		"{}":                    `no "schema"`,
		`{"schema": 2}`:         "schema 2",
		head + `"cycles": 1}`:   `no "operations"`,
		head + `"cycles": "1"}`: `"cycles" cannot be string`,
		head + `"operations": [{"name": "f", "cycles": {"min": 2}}]}`:                           "out of order",
		head + `"operations": [{"name": "f", "count": 2, "cycles": {"histogram": [[0,1,0]]}}]}`: "contradicts",
		head + `"operations": [{"name": "f", "path": "FAST"}]}`:                                 "not fast",
		strings.Repeat("[", 100_000):                                                            "not JSON",
	} {
		if _, err := Parse("r.json", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", text, err, want)
		}
	}
	if _, err := Parse("r.json", []byte("\ufeff"+head+`"operations": [], "added_later": 1}`)); err != nil {
		t.Error(err)
	}
}

func TestFirmwareTextStaysText(t *testing.T) {
	const name = "\x1b[2J\"},\n\\"
	r := &Report{
		Firmware: name, CPU: name, Stop: Stop{Reason: name}, Operations: []Operation{{Name: name}}, Notes: []string{name},
		Tasks: []Task{{Name: name}, {}}, Findings: []Finding{{Message: name, Hint: name, Stack: []Place{{Function: name}}}},
	}
	var text, data bytes.Buffer
	if err := r.WriteText(&text); err != nil || strings.Contains(text.String(), "\x1b") {
		t.Errorf("%v: %q", err, &text)
	}
	if err := r.WriteJSON(&data); err != nil {
		t.Fatal(err)
	}
	if back, err := Parse("r", data.Bytes()); err != nil || back.Tasks[0].Name != name {
		t.Errorf("%v: %s", err, &data)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample(f, "report-1.json"))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := Parse("r", data)
		if err != nil {
			return
		}
		var out bytes.Buffer
		if err := r.WriteJSON(&out); err != nil {
			t.Fatal(err)
		}
		if _, err := Parse("again", out.Bytes()); err != nil {
			t.Fatal(err)
		}
		if err := r.WriteText(&out); err != nil {
			t.Fatal(err)
		}
	})
}
