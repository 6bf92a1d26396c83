package sweep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// flagThenWait sleeps for ever if the interrupt comes between its test and its WFI.
const flagThenWait = `#line 1 "wait.c"
volatile int ready;
void IRQ3_Handler(void) { ready = 1; }
NOINLINE void wait_ready(void) {
#ifdef FIXED
    __asm__ volatile("cpsid i");
#endif
    if (!ready)
        __asm__ volatile("wfi");
#ifdef FIXED
    __asm__ volatile("cpsie i; isb");
#endif
}
int main(void) { NVIC_ISER = 1 << 3; wait_ready(); return 0; }
`

// lostUpdate undoes the handler's increment if that comes between its load and its store.
const lostUpdate = `#line 1 "count.c"
volatile int count, handled;
void IRQ3_Handler(void) { count++; handled = 1; }
void SysTick_Handler(void) { IRQ3_Handler(); }
NOINLINE void increment(void) {
#ifdef FIXED
    __atomic_fetch_add(&count, 1, __ATOMIC_RELAXED);
#else
    int old = count;
    count = old + 1;
#endif
}
int main(void) {
    NVIC_ISER = 1 << 3;
    increment();
    for (volatile int i = 0; i < 10; i++) {}
    print("count "); print_dec(count); print("\n");
#ifdef QUIET
    return 0;
#endif
    return count == 1 + handled ? 0 : 7;
}
`

func options(t testing.TB, source, during string, flags ...string) Options {
	return Options{Session: session.Options{Firmware: testkit.C(t, "cortex-m3", source, flags...)}, IRQ: "3", During: during}
}

func mustRun(t testing.TB, o Options) *Result {
	t.Helper()
	r, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func text(r *Result) string {
	var b strings.Builder
	_ = WriteText(&b, r)
	return b.String()
}

func lines(o Outcome) (lines []string) {
	for _, s := range o.Sites {
		lines = append(lines, fmt.Sprintf("%s:%d", s.File, s.Line))
	}
	return lines
}

func TestFindsTheLostWakeUp(t *testing.T) {
	r := mustRun(t, options(t, flagThenWait, "wait_ready"))
	o := r.Outcomes[0]
	if r.Passed() || len(r.Outcomes) != 2 || o.Reason != report.StopAsleep || o.Returned || r.Outcomes[1].Failed {
		t.Fatal(text(r))
	}
	if got := lines(o); !slices.Contains(got, "wait.c:8") || slices.ContainsFunc(got, func(l string) bool { return l != "wait.c:7" && l != "wait.c:8" }) {
		t.Errorf("failing lines %v, want only the test and the WFI", got)
	}
	if r := mustRun(t, options(t, flagThenWait, "wait_ready", "-DFIXED")); !r.Passed() || len(r.Outcomes) != 1 || r.Taken != r.Timings {
		t.Errorf("the fixed version:\n%s", text(r))
	}
}

func TestFindsTheLostUpdate(t *testing.T) {
	for _, irq := range []string{"3", "tick"} {
		o := options(t, lostUpdate, "increment")
		o.IRQ = irq
		r := mustRun(t, o)
		bad := r.Outcomes[0]
		if r.Passed() || bad.Code != 7 || bad.Output != "count 1\n" || !slices.Equal(lines(bad), []string{"count.c:9"}) || r.Timings != r.Subject.Call.Latency {
			t.Error(text(r))
		}
		o.Session.Firmware = testkit.C(t, "cortex-m3", lostUpdate, "-DFIXED")
		if r := mustRun(t, o); !r.Passed() || len(r.Outcomes) != 1 || r.Outcomes[0].Output != "count 2\n" {
			t.Errorf("the fixed version:\n%s", text(r))
		}
	}
}

func TestOutputFailsOnlyAgainstExpect(t *testing.T) {
	o := options(t, lostUpdate, "increment", "-DQUIET")
	if r := mustRun(t, o); !r.Passed() || len(r.Outcomes) != 2 {
		t.Error(text(r))
	}
	o.Expect = "count 2"
	if r := mustRun(t, o); r.Passed() || r.Outcomes[0].Output != "count 1\n" || r.Outcomes[1].Failed {
		t.Error(text(r))
	}
}

// Firmware that runs for ever shows a lost wake-up only as a call that never returns.
func TestCallStillWaitingWhenTimeIsUp(t *testing.T) {
	source := `volatile int ready, woken;
void IRQ3_Handler(void) { ready = woken = 1; }
void SysTick_Handler(void) {}
NOINLINE void wait_ready(void) {
    if (!ready) { woken = 0; while (!woken) __asm__ volatile("wfi"); }
}
int main(void) {
    NVIC_ISER = 1 << 3; SYST_RVR = 4999; SYST_CSR = 7;
    wait_ready();
    for (;;) __asm__ volatile("wfi");
}`
	o := options(t, source, "wait_ready")
	o.Session.For = "12000cycles"
	if r := mustRun(t, o); r.Passed() || !strings.Contains(text(r), "the call has not returned") || r.Timings > 500 || r.Failed > 20 {
		t.Error(text(r))
	}
	o.Whole, o.Session.For = true, "2000cycles"
	if r := mustRun(t, o); r.Timings != 2000-r.Subject.Call.Start {
		t.Errorf("the whole call:\n%s", text(r))
	}
}

func TestFaultsAreOneOutcome(t *testing.T) {
	r := mustRun(t, options(t, `int cell, *volatile target = &cell;
void IRQ3_Handler(void) { *target = 1; }
NOINLINE void swap(void) { target = (int *)0x90000000; __asm__ volatile("nop; nop; nop; nop"); target = &cell; }
int main(void) { NVIC_ISER = 1 << 3; swap(); return 0; }`, "swap"))
	if o := r.Outcomes[0]; len(r.Outcomes) != 2 || o.Finding != report.FoundFault || o.Count < 4 || !strings.Contains(o.Detail, "0x90000000") {
		t.Error(text(r))
	}
}

func TestWorstLatencyIsTheMaskedSection(t *testing.T) {
	sweep := func(adds int) *Result {
		return mustRun(t, options(t, fmt.Sprintf(`void IRQ3_Handler(void) {}
NOINLINE void masked(void) { __asm__ volatile("cpsid i; .rept %d; adds r0, #1; .endr; cpsie i; isb" ::: "r0", "cc"); }
int main(void) { NVIC_ISER = 1 << 3; masked(); for (volatile int i = 0; i < 9; i++) {} return 0; }`, adds), "masked"))
	}
	short, long := sweep(20), sweep(60)
	if got := long.InterruptLatency.Max - short.InterruptLatency.Max; got != 40 || long.Timings-short.Timings != 40 {
		t.Errorf("40 more cycles masked add %d to the latency:\n%s%s", got, text(short), text(long))
	}
	if c := long.Subject.Call; long.Latency.Max != c.Latency+9+1+9 || long.InterruptLatency.Min != 3+9 {
		t.Errorf("the request takes 3 cycles, the entry 9, the empty handler 1 and the return 9:\n%s", text(long))
	}
}

func TestInterruptNeverTakenDoesNotPass(t *testing.T) {
	o := options(t, lostUpdate, "increment")
	o.IRQ = "4"
	if r := mustRun(t, o); r.Passed() || !strings.Contains(r.Verdict(), "IRQ4 was never taken") {
		t.Error(text(r))
	}
}

// busy has state in the timer, in a device, in memory and in the analysis.
const busy = `volatile uint32_t mix;
void IRQ3_Handler(void) { mix = mix * 33 + DWT_CYCCNT; }
void SysTick_Handler(void) { mix = mix * 31 + SYST_CVR + REG(0x40000004); }
NOINLINE void work(int n) { uint32_t a[8]; for (int i = 0; i < 8; i++) a[i] = mix / (i + n); mix += a[n & 7]; }
int main(void) {
    DWT_CTRL |= 1; NVIC_ISER = 1 << 3; SYST_RVR = 340; SYST_CSR = 7; REG(0x40000008) = 9999; REG(0x40000000) = 1;
    for (int i = 1; i < 9; i++) { work(i); print("."); }
    __asm__ volatile("wfi");
    print_hex(mix);
    return 0;
}`

func TestRestoredSnapshotRunsLikeAFreshRun(t *testing.T) {
	o := options(t, busy, "work")
	o.Call = 6
	p, err := newPlan(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	w, err := newWorker(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	defer w.close()
	for n := int(p.timings.total()) - 1; n >= 0; n -= 7 {
		arrival := p.timings.nth(uint64(n))
		one, err := w.try(t.Context(), arrival)
		if err != nil {
			t.Fatal(err)
		}
		var output bytes.Buffer
		fresh := p.options
		fresh.IRQs, fresh.Stdout = []string{fmt.Sprintf("3@%d", arrival)}, &output
		s, err := session.Open(fresh)
		if err != nil {
			t.Fatal(err)
		}
		s.RunTo(t.Context(), clock.Never)
		if got, want := w.session.Report(), s.Report(); !reflect.DeepEqual(got, want) || one.Outcomes[0].Output != output.String() {
			t.Errorf("arrival %d: restored %q %+v\nfresh %q %+v", arrival, one.Outcomes[0].Output, got, &output, want)
		}
		if in := s.Report().Interrupts; in[len(in)-1].Latency.Max != one.InterruptLatency.Max {
			t.Errorf("arrival %d: latency %d, but the report has %+v", arrival, one.InterruptLatency.Max, in)
		}
		s.Close()
	}
}

func save(t *testing.T, r *Result) string {
	t.Helper()
	var b bytes.Buffer
	path := filepath.Join(t.TempDir(), "shard.json")
	if err := errors.Join(r.WriteJSON(&b), os.WriteFile(path, b.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestShardsAndJobsChangeNothing(t *testing.T) {
	// The second prints more than MaxOutputs different things, though a shard may not.
	for _, o := range []Options{options(t, flagThenWait, "wait_ready"), options(t, busy, "work")} {
		o.Jobs = 1
		whole := mustRun(t, o)
		if len(whole.Outcomes) > 2 {
			t.Errorf("%d outcomes", len(whole.Outcomes))
		}
		o.Jobs = 3
		if r := mustRun(t, o); !reflect.DeepEqual(r, whole) {
			t.Errorf("three jobs:\n%s\none:\n%s", text(r), text(whole))
		}
		var paths []string
		for _, i := range []int{3, 1, 5, 2, 4} {
			o.Shard = Shard{i, 5}
			paths = append(paths, save(t, mustRun(t, o)))
		}
		if r, err := Merge(paths...); err != nil || !reflect.DeepEqual(r, whole) {
			t.Errorf("merged: %v\n%+v\nwhole:\n%+v", err, r, whole)
		}
	}
}

func TestMergeWantsEveryShardOfOneSweep(t *testing.T) {
	shard := func(index, count int, flags ...string) string {
		o := options(t, lostUpdate, "increment", flags...)
		o.Shard = Shard{index, count}
		return save(t, mustRun(t, o))
	}
	o := options(t, lostUpdate, "increment")
	ctx, cancel := context.WithCancel(t.Context())
	o.Shard, o.Progress = Shard{2, 2}, func(uint64, uint64) { cancel() }
	cut, err := Run(ctx, o)
	if !errors.Is(err, context.Canceled) || cut.Timings != 1 || cut.Passed() {
		t.Fatalf("interrupted: %+v, %v", cut, err)
	}
	first := shard(1, 2)
	for want, paths := range map[string][]string{
		"shard 2/2 is missing": {first},
		"both shard 1/2":       {first, first},
		"different sweeps":     {first, shard(2, 2, "-DFIXED")},
		"the same count":       {first, shard(2, 3)},
		"cut short":            {first, save(t, cut)},
		"do not add up":        {save(t, &Result{Schema: Schema})},
		"schema 2":             {save(t, &Result{Schema: 2})},
	} {
		if _, err := Merge(paths...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q in it", err, want)
		}
	}
}

func TestMistakes(t *testing.T) {
	for want, change := range map[string]func(*Options){
		`did you mean "increment"?`: func(o *Options) { o.During = "incremnt" },
		"only 1 call":               func(o *Options) { o.Call = 2 },
		"was not called":            func(o *Options) { o.During = "SysTick_Handler" },
		"IRQ 200":                   func(o *Options) { o.IRQ = "200" },
		"soon":                      func(o *Options) { o.After = "soon" },
	} {
		o := options(t, lostUpdate, "increment")
		change(&o)
		if _, err := Run(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q in it", err, want)
		}
	}
}

func TestStoredShardsStillMerge(t *testing.T) {
	r, err := Merge("../../../testdata/compat/sweep-1-shard-1.json", "../../../testdata/compat/sweep-1-shard-2.json")
	if err != nil || r.Passed() || r.Outcomes[0].Code != 7 || !slices.Equal(lines(r.Outcomes[0]), []string{"count.c:9"}) {
		t.Fatalf("%+v, %v", r, err)
	}
}

func FuzzParse(f *testing.F) {
	sample, err := os.ReadFile("../../../testdata/compat/sweep-1-shard-1.json")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(sample)
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := parse(data)
		if err != nil {
			return
		}
		var all accumulator
		all.add(r)
		if out := text(all.result(r.Subject, r.Shard)); strings.ContainsRune(out, '\x1b') {
			t.Errorf("an escape code reaches the terminal: %q", out)
		}
	})
}

// long takes a little over 10,000 cycles from its call to its exit.
const long = `volatile uint32_t count, table[64];
void IRQ3_Handler(void) { count++; }
NOINLINE void work(void) { for (uint32_t i = 0; i < 1200; i++) table[i & 63] += i; }
int main(void) { NVIC_ISER = 1 << 3; work(); return 0; }`

// cases returns a function that runs n more cases of long into one accumulator.
func cases(t testing.TB) (run func(n int)) {
	p, err := newPlan(t.Context(), options(t, long, "work"))
	if err != nil || p.timings.total() < 10_000 {
		t.Fatalf("%+v, %v", p, err)
	}
	w, err := newWorker(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(w.close)
	var all accumulator
	return func(n int) {
		for range n {
			one, err := w.try(t.Context(), p.timings.nth(all.timings*37%p.timings.total()))
			if err != nil || one.Outcomes[0].Reason != report.StopExit {
				t.Fatalf("%+v, %v", one, err)
			}
			all.add(one)
		}
	}
}

func TestMemoryIsFlat(t *testing.T) {
	run := cases(t)
	heapAfter := func(n int) int64 {
		run(n)
		runtime.GC()
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	before := heapAfter(300)
	if growth := heapAfter(2000) - before; growth > 64<<10 {
		t.Errorf("2000 more cases hold %d more bytes", growth)
	}
	runtime.KeepAlive(run)
}

// BenchmarkArrivals runs cases of 10,000 cycles on one core.
func BenchmarkArrivals(b *testing.B) {
	run := cases(b)
	for b.Loop() {
		run(1)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "arrivals/s")
}
