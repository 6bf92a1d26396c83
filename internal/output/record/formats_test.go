package record_test

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/output/jsonl"
	"github.com/rtosemu/rtosemu/internal/output/perfetto"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/internal/output/text"
	"github.com/rtosemu/rtosemu/internal/output/vcd"
)

func TestText(t *testing.T) {
	want := `
         420  low               depth        q holds 1
         450  high              wake         by low
         450  high              inversion    waited for q, held by low, since cycle 190; unrelated tasks ran for 7 cycles
         470  low               end          put (queue.send) on q size=4 path=woke cycles=70 latency=70
         480  low               priority     now 5
         490  PendSV            enter        PendSV at f2+0
         520  PendSV            exit         PendSV
         530  high              resume       thread at f3+0
         530  high              switch       low -> high
         560  high              end          get (queue.receive) on q size=4 path=blocked cycles=80 latency=410
         600  high              instruction  f3+8                          strh r0, [r1]                     2
         601  high              watch        f9+0 write 26 (0x001a) at f3+8
         610  high              port         3: 0x1b '\x1b'
         640  high              sample       f3+12
         650  high              wrap         CPICNT LSUCNT
         700  high              sleep        at f3+16
         700  -                 stop         exit, code 3
`
	if got := written(t, text.New, record.Log, record.Filter{From: 420, To: 700, Instructions: true}); got != want[1:] {
		t.Errorf("got\n%s", got)
	}
}

func TestFilters(t *testing.T) {
	for _, c := range []struct{ kinds, task, want string }{
		{"Block, wake", "", "190 450"},
		{"queue.send", "", "400 470"},
		{"operations", "LOW", "300 400 470"},
		{"switch,wake", "low", "240 450 530"},
		{"exception", "PendSV", "60 90 200 230 490 520"},
		{"instruction", "", "600"},
	} {
		var f record.Filter
		if c.task != "" {
			f.Tasks = []string{c.task}
		}
		if err := f.Choose(strings.Split(c.kinds, ",")); err != nil {
			t.Fatal(err)
		}
		var cycles []string
		for line := range strings.Lines(written(t, text.New, record.Log, f)) {
			cycles = append(cycles, strings.Fields(line)[0])
		}
		if got := strings.Join(cycles, " "); got != c.want+" 1000" {
			t.Errorf("%s of %q: cycles %s, want %s and the stop", c.kinds, c.task, got, c.want)
		}
	}
	if err := new(record.Filter).Choose([]string{"swich"}); err == nil || !strings.Contains(err.Error(), "switch") {
		t.Errorf("a misspelt kind gave %v", err)
	}
}

// A program that read the first version's lines must find all their fields today.
func TestJSONLinesKeepTheFieldsOfSchema1(t *testing.T) {
	sample, err := os.ReadFile("../../../testdata/compat/trace-1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	then := slices.Collect(strings.Lines(string(sample)))
	now := slices.Collect(strings.Lines(written(t, jsonl.New, record.Log, record.Filter{Instructions: true})))
	if len(now) != len(then) {
		t.Fatalf("%d lines, and %d in the sample", len(now), len(then))
	}
	for i := range then {
		var want, got map[string]any
		if json.Unmarshal([]byte(then[i]), &want) != nil || json.Unmarshal([]byte(now[i]), &got) != nil {
			t.Fatalf("not JSON: %s%s", then[i], now[i])
		}
		for key := range want {
			if !reflect.DeepEqual(got[key], want[key]) {
				t.Errorf("%q changed from\n%sto\n%s", key, then[i], now[i])
			}
		}
	}
}

func FuzzJSONText(f *testing.F) {
	f.Add("</script>\x1b[2J\u202e\xff\"\\ é\U0001F600\U000E0001\u009b")
	f.Fuzz(func(t *testing.T, s string) {
		var o jsonl.Object
		var got struct{ Name string }
		if err := json.Unmarshal(*o.Reset().Text("name", s).Raw("}"), &got); err != nil || got.Name != string([]rune(s)) {
			t.Errorf("%s reads as %q, %v", o, got.Name, err)
		}
		if strings.ContainsAny(string(o), "<\x1b\u009b\u202e\n") {
			t.Errorf("%q is not inert", o)
		}
	})
}

// tracks lists what a viewer would show on each track of a Perfetto trace.
func tracks(t *testing.T, f record.Filter) map[string]string {
	var file struct {
		TraceEvents []struct {
			Ph, Name string
			Pid, Tid int
			Ts, Dur  float64
			Args     map[string]any
		}
	}
	if err := json.Unmarshal([]byte(written(t, perfetto.New, record.Tracks, f)), &file); err != nil {
		t.Fatal(err)
	}
	names, shown := map[[2]int]string{}, map[string]string{}
	for _, e := range file.TraceEvents {
		id := [2]int{e.Pid, e.Tid}
		switch e.Ph {
		case "M":
			names[id] = e.Args["name"].(string)
		case "X":
			shown[names[id]] += fmt.Sprintf("%s %g-%g; ", e.Name, e.Ts, e.Ts+e.Dur)
		case "C":
			shown[e.Name] += fmt.Sprintf("%v at %g; ", e.Args["value"], e.Ts)
		case "s", "f":
			shown["arrow"] += fmt.Sprintf("%s %g; ", names[id], e.Ts)
		case "b", "e":
			shown[e.Name] += fmt.Sprintf("%g; ", e.Ts)
		}
	}
	return shown
}

func TestPerfetto(t *testing.T) {
	want := map[string]string{
		"main":                     "running 0-60; interrupted 60-100; ",
		"PendSV":                   "running 60-100; running 200-240; running 490-530; ",
		"high":                     "running 100-200; blocked on q 200-450; ready 450-530; running 530-700; asleep 700-900; running 900-1000; ",
		"low":                      "running 240-490; interrupted 490-530; ready 530-1000; ",
		"high calls":               "get 150-560; ",
		"low calls":                "put 400-470; work 300-1000; ",
		"arrow":                    "low 449.999; high 530.001; ",
		"q depth":                  "1 at 420; ",
		"high priority":            "2 at 100; ",
		"low priority":             "1 at 240; 5 at 480; ",
		"f9+0":                     "26 at 601; ",
		"high: priority inversion": "190; 450; ",
	}
	if got := tracks(t, record.Filter{}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v", got)
	}
}

func TestARangeBeginsWithWhatIsUnderWay(t *testing.T) {
	got := tracks(t, record.Filter{From: 430, To: 440})
	for track, want := range map[string]string{
		"high": "blocked on q 430-440; ", "low": "running 430-440; ", "PendSV": "",
		"low calls": "work 430-440; put 430-440; ", "q depth": "1 at 430; ",
	} {
		if got[track] != want {
			t.Errorf("%s shows %q, want %q", track, got[track], want)
		}
	}
}

func TestVCD(t *testing.T) {
	head, body, _ := strings.Cut(written(t, vcd.New, record.Tracks, record.Filter{}), "$enddefinitions $end\n")
	names, got := map[string]string{}, map[string]string{}
	for _, m := range regexp.MustCompile(`\$var wire \d+ (\S+) (\S+) \$end`).FindAllStringSubmatch(head, -1) {
		names[m[1]] = m[2]
	}
	var time string
	for line := range strings.Lines(body) {
		value, code, vector := strings.Cut(strings.TrimSpace(line), " ")
		switch {
		case line[0] == '#':
			time = strings.TrimSuffix(value[1:], "000")
		case line[0] != '$' && !vector:
			value, code = value[:1], value[1:]
			fallthrough
		case vector:
			got[names[code]] += value + "@" + time + " "
		}
	}
	for name, want := range map[string]string{
		"high":         "0@0 1@100 0@200 1@530 ",
		"high_blocked": "0@0 1@200 0@450 ",
		"PendSV":       "0@0 1@60 0@100 1@200 0@240 1@490 0@530 ",
		"asleep":       "0@0 1@700 0@900 ",
		"put":          "0@0 1@400 0@470 ",
		"basepri":      "b0@0 b100000@160 ",
		"q_depth":      "b0@0 b1@420 ",
		"low_priority": "bx@0 b1@240 b101@480 ",
		"port3":        "bx@0 b11011@610 ",
	} {
		if got[name] != want {
			t.Errorf("%s is %q, want %q", name, got[name], want)
		}
	}
	if !strings.Contains(head, "$timescale 1 ns $end") || time != "1000" {
		t.Errorf("it ends at %s µs, after\n%s", time, head)
	}
}

func TestTimeFollowsAChangeOfClock(t *testing.T) {
	base := record.NewTimebase(8e6)
	base.ClockRate = func() (hz, since uint64) { return 100e6, 800 }
	for cycle, ns := range map[uint64]uint64{8: 1000, 800: 100_000, 900: 101_000} {
		if got := base.Picoseconds(cycle); got != 1000*ns {
			t.Errorf("cycle %d is at %d ps, want %d ns", cycle, got, ns)
		}
	}
}
