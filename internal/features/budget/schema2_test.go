package budget

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func TestStoredResultsKeepTheirFields(t *testing.T) {
	var stored struct {
		Schema int
		Passed bool
		Files  []Result
	}
	testkit.StoredJSON(t, "../../../testdata/compat/check-1.json", &stored)
	if len(stored.Files) != 1 || stored.Files[0].Failures() != 1 || stored.Files[0].Checks[0].Name != "IRQ6 to actuate latency" {
		t.Errorf("%+v", stored)
	}
}

func TestStoredSchema2FilesStillOpen(t *testing.T) {
	f, err := Load("../../../testdata/compat/budgets-2.toml")
	if err != nil {
		t.Fatal(err)
	}
	if r := f.rules[0]; !f.strict || len(f.rules) != 12 || r.To != "actuate" || r.MinCount != 9 || f.options.Skip[0] != "sensor_init=0" || f.allow[0] != "dropped-send" {
		t.Errorf("%+v", f)
	}
	inputs, err := session.ReadScenario(f.options.Scenario)
	if err != nil || len(inputs) != 6 || inputs[0].UART != "status\n" || inputs[2].IRQ != "8" || inputs[5].Value != 1.5 {
		t.Errorf("%v, %+v", err, inputs)
	}
	b, err := readBaseline(f.baseline)
	if err != nil || b.ended != "for" || b.cycles != 8400000 || b.entries["queue samples depth"].Count != 100 {
		t.Fatalf("%v, %+v", err, b)
	}
}

func TestEveryKindOfFindingCanBeAllowed(t *testing.T) {
	paths, _ := filepath.Glob("../../analysis/report/*.go")
	var declared []string
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		ast.Inspect(file, func(n ast.Node) bool {
			if spec, ok := n.(*ast.ValueSpec); ok && strings.HasPrefix(spec.Names[0].Name, "Found") {
				declared = append(declared, strings.Trim(spec.Values[0].(*ast.BasicLit).Value, `"`))
			}
			return true
		})
	}
	if listed := slices.Sorted(slices.Values(report.FindingKinds())); !slices.Equal(listed, slices.Sorted(slices.Values(declared))) {
		t.Errorf("report.FindingKinds has %q, and the kinds are %q", listed, declared)
	}
}

func application() *report.Report {
	run := sample()
	run.Cycles, run.Stop.Reason = 1e6, report.StopFor
	run.Tasks = append(run.Tasks, report.Task{Name: "sensor#2", Cycles: 1, Runs: 7, StackUsed: 300, Gap: 5000}, report.Task{Name: "sensor#x", Cycles: 1, StackUsed: 999})
	run.Queues = []report.Queue{{Name: "samples", Capacity: 8, PeakDepth: 6, Sends: 40}}
	run.Locks = []report.Lock{{Name: "bus", BlockedLongest: 500, BlockedTotal: 900}}
	run.Timing = report.Timing{
		CPULoad: 37.5, HandlerStack: 96,
		Periodic: []report.Jobs{{Task: "sensor#2", Nominal: 1000, Period: stats(990, 1, 1020, 1), Jitter: stats(10, 1, 20, 1), Response: stats(200, 9, 1100, 1), Missed: 1}},
		Chains:   []report.Chain{{From: "isr", To: "act", Count: 10, Latency: stats(250, 9, 400, 1)}},
	}
	return run
}

func TestEachSubjectHoldsAtItsLimitAndFailsBelow(t *testing.T) {
	for _, c := range []struct {
		rule      Rule
		at, below string
	}{
		{Rule{From: "isr", To: "act", MinCount: 10}, "16us", "399"},
		{Rule{From: "isr", To: "act", Percentile: 90}, "250", "249"},
		{Rule{Task: "sensor", Metric: "stack"}, "300", "299"},
		{Rule{Task: "sensor", Metric: "gap"}, "5000", "4999"},
		{Rule{Task: "sensor#2", Metric: "response"}, "1100", "1099"},
		{Rule{Task: "sensor#2", Metric: "period"}, "1020", "1019"},
		{Rule{Task: "sensor#2", Metric: "jitter"}, "20", "19"},
		{Rule{Task: "sensor#2", Metric: "missed"}, "1", "0"},
		{Rule{Queue: "samples", MinCount: 40}, "6", "5"},
		{Rule{Queue: "samples"}, "75%", "74%"},
		{Rule{Lock: "bus"}, "20us", "499"},
		{Rule{Lock: "bus", Metric: "blocked_total"}, "900", "899"},
		{Rule{Metric: "cpu"}, "37.5%", "37.4%"},
		{Rule{Metric: "handler-stack"}, "96", "95 bytes"},
		{Rule{Metric: "cycles"}, "40ms", "999999"},
		{Rule{Operation: "queue.send", MinCount: 101}, "150", "149"}, // on all its paths together
	} {
		c.rule.Max = c.at
		if err := Assert(application(), nil, Conditions{}, c.rule); err != nil {
			t.Errorf("%+v: %v", c.rule, err)
		}
		counted := c.rule
		counted.MinCount = max(c.rule.MinCount+1, 102*(1-min(c.rule.MinCount, 1)))
		if err := Assert(application(), nil, Conditions{}, counted); err == nil || !strings.Contains(err.Error(), "min_count") {
			t.Errorf("%+v: %v", counted, err)
		}
		c.rule.Max = c.below
		if err := Assert(application(), nil, Conditions{}, c.rule); err == nil || !strings.Contains(err.Error(), "over the limit") {
			t.Errorf("%+v: %v", c.rule, err)
		}
	}
	// A namesake with a budget of its own is held to that one alone.
	if err := Assert(application(), nil, Conditions{}, Rule{Task: "sensor", Metric: "stack", Max: "200"}, Rule{Task: "sensor#2", Metric: "stack", Max: "300"}); err != nil {
		t.Error(err)
	}
}

func TestWhatIsStillOpenCounts(t *testing.T) {
	send := func(path string, cycles uint64) report.Open {
		return report.Open{What: report.OpenCall, Name: "send", Kind: "queue.send", Path: path, ItemSize: new(4), Task: "a", Cycles: cycles, Latency: 5000}
	}
	for _, c := range []struct {
		open   report.Open
		rule   Rule
		passes bool
	}{
		{send("fast", 151), Rule{Operation: "send", Path: "fast", Max: "110"}, false},
		{send("fast", 150), Rule{Operation: "send", Path: "fast", Max: "110"}, true}, // it may be about to wake a task
		{send("fast", 151), Rule{Operation: "send", Percentile: 50, Max: "110"}, false},
		{send("fast", 10), Rule{Operation: "send", Metric: "latency", Max: "4999"}, false},
		{send("fast", 10), Rule{Operation: "send", Metric: "latency", Max: "5000"}, true},
		{send("fast", 999), Rule{Operation: "send", Task: "b", Max: "45"}, true},
		{send("blocked", 10), Rule{Operation: "send", Path: "fast", Metric: "latency", Max: "300"}, true},
		{send("blocked", 10), Rule{Operation: "send", Metric: "latency", Max: "900"}, false},
		{report.Open{What: report.OpenWake, Name: "sensor", Latency: 100}, Rule{Task: "sensor", Metric: "wake-latency", Max: "99"}, false},
		{report.Open{What: report.OpenPending, Name: "IRQ3", Latency: 71}, Rule{Interrupt: "3", Max: "70"}, false},
		{report.Open{What: report.OpenPending, Name: "IRQ4", Latency: 71}, Rule{Interrupt: "3", Max: "70"}, true},
		{report.Open{What: report.OpenHandler, Name: "IRQ3", Cycles: 31}, Rule{Interrupt: "3", Metric: "duration", Max: "30"}, false},
		{report.Open{What: report.OpenChain, Name: "isr..act", Latency: 401}, Rule{From: "isr", To: "act", Max: "400"}, false},
		{report.Open{What: report.OpenJob, Name: "sensor#2", Latency: 1101}, Rule{Task: "sensor#2", Metric: "response", Max: "1100"}, false},
		{report.Open{What: report.OpenPeriod, Name: "sensor#2", Latency: 1021}, Rule{Task: "sensor#2", Metric: "jitter", Max: "20"}, false},
	} {
		run := application()
		run.Tasks[2].WakeLatency, run.Open = stats(1, 1), []report.Open{c.open}
		if err := Assert(run, nil, Conditions{}, c.rule); (err == nil) != c.passes || err != nil && !strings.Contains(err.Error(), "over the limit") {
			t.Errorf("%+v under %+v: %v", c.open, c.rule, err)
		}
	}
}

// However the output is cut into writes, the console agrees with a search of the whole.
func TestConsoleFindsTextAcrossWrites(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(n int) string {
		b := make([]byte, n)
		for i := range b {
			b[i] = "abc\n"[random.IntN(4)]
		}
		return string(b)
	}
	verdicts := map[int]int{}
	for range 300 {
		output, expect, reject := word(6000), []string{word(5), word(6), word(5)}, word(6)
		want, rest := 0, output
		for _, text := range expect {
			var found bool
			if _, rest, found = strings.Cut(rest, text); !found {
				want = 1
			}
		}
		if strings.Contains(output, reject) {
			want++
		}
		console := NewConsole(expect, []string{reject})
		for chunk := range slices.Chunk(bytes.ReplaceAll([]byte(output), []byte("\n"), []byte("\r\n")), 1+random.IntN(9)*random.IntN(400)) {
			_, _ = console.Write(chunk)
		}
		if got := console.Problems(true); len(got) != want {
			t.Fatalf("%q and %q: %q, want %d problems", expect, reject, got, want)
		}
		verdicts[want]++
	}
	if len(verdicts) != 3 {
		t.Errorf("the cases gave only %v", verdicts)
	}
}

func TestUpdateSaysWhatTheBaselineLoses(t *testing.T) {
	path, run := filepath.Join(t.TempDir(), "b"), sample()
	lines := slices.Repeat([]blame.Line{{Function: strings.Repeat("f", 1500), Cycles: 1}}, blame.MaxLines)
	first := Result{Checks: []Check{{Name: "long", Count: 1, lines: lines}, {Name: "short", Count: 1, lines: lines[:350]}}}
	second := Result{Checks: first.Checks[:1]}
	for i, r := range []*Result{&first, &second} {
		want := []string{"no source lines for long;", "no longer measured: short"}[i]
		if err := r.update(path, run); err != nil || !strings.Contains(fmt.Sprint(r.Notes), want) {
			t.Errorf("%v, %q, want %q", err, r.Notes, want)
		}
	}
	if text, _ := os.ReadFile(path); bytes.Count(text, []byte("function =")) != blame.MaxLines {
		t.Error("the lines were not kept once there was room")
	}
}
