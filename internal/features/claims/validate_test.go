package claims

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// run is the whole bench on one core, shared by the tests.
type run struct {
	*Result
	readings *readings
}

var runs = map[string]run{}

func onCore(t *testing.T, core string) run {
	t.Helper()
	if _, ok := runs[core]; !ok {
		bench, err := benchFor(Options{CPU: core})
		if err != nil {
			t.Fatal(err)
		}
		rep, r, err := measure(t.Context(), bench, claims)
		if err != nil {
			t.Fatal(err)
		}
		result, err := judge(rep, r, claims)
		if err != nil {
			t.Fatal(err)
		}
		runs[core] = run{result, r}
	}
	return runs[core]
}

func (r run) finding(id string) Finding { return r.Findings[slices.Index(IDs(), id)] }

// These verdicts follow from the architecture or from logic, whatever the tuning.
func TestEveryCore(t *testing.T) {
	for _, core := range cpu.CoreNames() {
		t.Run(core, func(t *testing.T) {
			r := onCore(t, core)
			if r.Report.CPU != core {
				t.Errorf("ran on %s", r.Report.CPU)
			}
			for id, want := range map[string]Verdict{
				"queue-phases":       Refuted, // the copy includes finding the slot
				"inheritance-bounds": Holds, "futex-fast-path": Holds, "fifo-balance": Holds, "no-lost-wakeup": Holds,
				"semaphore-is-queue": Holds, "mutex-vs-spinlock": Holds, "adaptive-spin": NotComparable, "lightweight-semaphore": NotComparable,
			} {
				if f := r.finding(id); f.Verdict != want {
					t.Errorf("%s: %s, want %s: %s", id, f.Verdict, want, f.Why)
				}
			}
			// On a 32-bit path 256 bytes need 128 bus cycles, and 94 + 25% is 117.5.
			if f := r.finding("queue-cost"); core != "cortex-m7" && f.Verdict != Refuted {
				t.Errorf("queue-cost: %s: %s", f.Verdict, f.Why)
			}
			for _, q := range queueCalls {
				for _, size := range r.readings.numbers(q.trial) {
					if cost := q.cost(r.readings, size); cost <= r.readings.busLimit*float64(size) {
						t.Errorf("%s of %d bytes takes %v cycles, which beats the bus", q.label, size, cost)
					}
				}
			}

			var screen strings.Builder
			if err := r.WriteSummary(&screen); err != nil {
				t.Fatal(err)
			}
			lines := strings.Split(screen.String(), "\n")
			if len(lines) > 24 || slices.ContainsFunc(lines, func(line string) bool { return len(line) > width }) {
				t.Errorf("the summary does not fit 80 by 24:\n%s", &screen)
			}
		})
	}
}

func TestTheRecorderAgreesWithAHandCount(t *testing.T) {
	r := onCore(t, "cortex-m3")
	if got := r.finding("mutex-uncontended").Figures["call"]; got != 4 { // BL 2, BX LR 2
		t.Errorf("an empty call takes %v cycles", got)
	}
	// The bench makes eight rounds, and the owner's lock falls between trials.
	if got := r.readings.get(trial{"futex-contended", 0}, blocks, futexLock); got != 8 {
		t.Errorf("%v contended locks blocked, want 8", got)
	}
	// The timer offers a word in each of 1000 periods.
	if got := r.readings.get(trial{"fifo", 2}, calls, "rtos_fifo2_put_isr"); got != 1000 {
		t.Errorf("%v puts, want 1000", got)
	}
}

// Marks may lengthen the branches of a call's checks, and do no more.
func TestTheMarkedCopyStandsForTheRealOne(t *testing.T) {
	r := onCore(t, "cortex-m3").readings
	for _, q := range []queueCall{send, receive} {
		if extra := q.markedCost(r) - q.cost(r, phaseSize); extra < -2 || extra > 6 {
			t.Errorf("marking a %s adds %v cycles", q.label, extra)
		}
	}
}

func TestTheReportHasBothFormsOfQueue(t *testing.T) {
	r := onCore(t, "cortex-m3")
	for q, kind := range map[queueCall]string{send: "queue.send", typedSend: "queue.send", receive: "queue.receive", typedReceive: "queue.receive"} {
		var sizes []int
		for _, op := range r.Report.Operations {
			if op.Name == q.function && op.Kind == kind && op.Path == report.PathFast {
				sizes = append(sizes, op.Size())
			}
		}
		if len(sizes) < 10 || !slices.Contains(sizes, 256) || !slices.Contains(sizes, 13) {
			t.Errorf("%s has kind %s at sizes %v", q.function, kind, sizes)
		}
		ours := q.fit(r.readings, 1).Formula()
		if !slices.ContainsFunc(r.Report.Fits, func(f report.Fit) bool { return f.Name == q.function && f.Formula() == ours }) {
			t.Errorf("the report has no fit %s for %s: %+v", ours, q.function, r.Report.Fits)
		}
	}
}

func TestAClaimAloneIsMeasuredAsAmongTheRest(t *testing.T) {
	whole := onCore(t, "cortex-m3")
	for _, id := range IDs() {
		alone, err := Validate(t.Context(), Options{Claims: []string{id, strings.ToUpper(id)}})
		if err != nil {
			t.Fatal(err)
		}
		want := whole.finding(id)
		if len(alone.Findings) != 1 || alone.Findings[0].Measured != want.Measured || alone.Findings[0].Verdict != want.Verdict {
			t.Errorf("%s: alone %+v, but %q among the rest", id, alone.Findings[0].Measured, want.Measured)
		}
	}
}

func TestOutputsRepeatExactly(t *testing.T) {
	again, err := Validate(t.Context(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	var outputs [2]bytes.Buffer
	for i, r := range []*Result{onCore(t, "cortex-m3").Result, again} {
		w := &outputs[i]
		if err := errors.Join(r.Report.WriteJSON(w), r.WriteDetail(w), r.WriteHTML(w)); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(outputs[0].Bytes(), outputs[1].Bytes()) {
		t.Error("two runs differ")
	}
	var parsed struct {
		Claims []struct{ ID, Verdict string }
	}
	if err := json.NewDecoder(&outputs[0]).Decode(&parsed); err != nil || len(parsed.Claims) != 17 || parsed.Claims[0].Verdict != "refuted" {
		t.Errorf("the JSON has claims %+v, %v", parsed.Claims, err)
	}
}

func TestTheStoredSampleStillReads(t *testing.T) {
	data, err := os.ReadFile("../../../testdata/compat/validate-1.json")
	if err != nil {
		t.Fatal(err)
	}
	rep, err := report.Parse("validate-1.json", data)
	if err != nil {
		t.Fatal(err)
	}
	var stored []Finding
	decoder := json.NewDecoder(bytes.NewReader(rep.Claims))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&stored); err != nil || len(stored) != 1 {
		t.Fatalf("got %+v, %v", stored, err)
	}
	now := onCore(t, "cortex-m3").finding(stored[0].ID)
	for name := range stored[0].Figures {
		if _, ok := now.Figures[name]; !ok {
			t.Errorf("%s no longer has the figure %q", now.ID, name)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, o := range map[string]Options{
		"did you mean queue-cost?": {Claims: []string{"queue-cots"}},
		"--help` lists them":       {Claims: []string{"app.elf"}},
		"not modelled":             {CPU: "cortex-m55"},
		"25MHz":                    {Clock: "fast"},
		"add --firmware":           {Board: "stm32f4"},
	} {
		if _, err := Validate(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", o, err, want)
		}
	}
}

func TestCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Validate(ctx, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkValidate times `rtosemu validate` on each core.
func BenchmarkValidate(b *testing.B) {
	for _, core := range cpu.CoreNames() {
		b.Run(core, func(b *testing.B) {
			for b.Loop() {
				if _, err := Validate(b.Context(), Options{CPU: core}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
