package session_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func firmware(t *testing.T, body string) string {
	t.Helper()
	return testkit.C(t, "cortex-m3", `NOINLINE void inner(uint32_t a) { REG(a) = 1; REG(0x20100000) = 2; }
NOINLINE void outer(uint32_t a) { inner(a); REG(0x20100000) = 3; }
void SysTick_Handler(void) { REG(0x20100004)++; }
#define TICK SYST_RVR = 24999, SYST_CSR = 7;
int main(void) { `+body+` return 0; }`)
}

func TestStops(t *testing.T) {
	const busy = "for (;;) REG(0x20100000)++;"
	for _, tt := range []struct {
		name, body string
		options    session.Options
		reason     string
		code       int
		text       string // in the summary
	}{
		{"exit", "return 7;", session.Options{}, report.StopExit, 7, "exited with code 7"},
		{"for", busy, session.Options{For: "2ms"}, report.StopFor, 0, "(2.000 ms)"},
		{"for at another clock", busy, session.Options{For: "2ms", Clock: "1MHz"}, report.StopFor, 0, "after 2,00"},
		{"for before max-cycles", busy, session.Options{For: "900cycles", MaxCycles: 901}, report.StopFor, 0, ""},
		{"max-cycles", busy, session.Options{For: "1s", MaxCycles: 5000}, report.StopMaxCycles, 124, "reached --max-cycles in main"},
		{"until", "outer(0x20100000);" + busy, session.Options{Until: "inner"}, report.StopUntil, 0, "reached inner"},
		{"until not reached", "if (REG(0x20100000)) outer(0);", session.Options{Until: "inner"}, report.StopExit, 0, "before it reached inner"},
		{"an idle loop runs to --for", "for (;;) {}", session.Options{For: "1s"}, report.StopFor, 0, "after 25,000,00"},
		{"an idle loop runs to --max-cycles", "for (;;) {}", session.Options{MaxCycles: 1e6}, report.StopMaxCycles, 124, ""},
		{"a failed assertion does not", `TICK __asm__("cpsid i"); for (;;) {}`, session.Options{For: "1s"}, report.StopSpinning, 126, "no interrupt can end"},
		{"asleep", `for (;;) __asm__("wfi");`, session.Options{}, report.StopAsleep, 126, "nothing can wake it"},
		{"no handler", "NVIC_ISER = 8; NVIC_ISPR = 8;" + busy, session.Options{}, report.StopSpinning, 126, "none of its own for IRQ3"},
		{"breakpoint", `__asm__("bkpt 1");`, session.Options{}, report.StopBreakpoint, 126, "no debugger"},
		{"lockup", `__asm__("cpsid f"); outer(0x70000000);`, session.Options{}, report.StopLockup, 126, "0x70000000, in inner"},
		{"polling", "while (!(REG(0x40030000) & 2)) {}", session.Options{}, report.StopPolling, 126, "waiting on register 0x40030000 in function main"},
		{"polling with a tick", "TICK while (!(REG(0x40030000) & 2)) {}", session.Options{For: "10ms"}, report.StopFor, 0, "[[register]]"},
		{"unknown registers", "REG(0x40030000) = 1; REG(0x40030000) = 2;", session.Options{}, report.StopExit, 0, "storage: 0x40030000\n"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			tt.options.Firmware = firmware(t, tt.body)
			r := testkit.Run(t, tt.options)
			var text strings.Builder
			if err := r.WriteText(&text); err != nil || r.Stop.Reason != tt.reason || r.Stop.Code != tt.code || !strings.Contains(text.String(), tt.text) {
				t.Errorf("%+v\n%s", r.Stop, &text)
			}
		})
	}
}

func TestEndlessLoopWithoutALimit(t *testing.T) {
	s, err := session.Open(session.Options{Firmware: firmware(t, "for (;;) {}")})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if stop, _ := s.RunTo(t.Context(), 1e8); stop.Reason != report.StopSpinning {
		t.Errorf("%+v", stop)
	}
}

func TestFaultHasItsCallStack(t *testing.T) {
	r := testkit.Run(t, session.Options{Firmware: firmware(t, "outer(0x70000004);")})
	if r.Stop.Reason != report.StopFault || len(r.Findings) != 1 {
		t.Fatalf("%+v, %+v", r.Stop, r.Findings)
	}
	f := r.Findings[0]
	if *f.Address != 0x70000004 || f.Task != "main" || f.Cycle == 0 || len(f.Stack) < 3 {
		t.Fatalf("%+v", f)
	}
	for i, want := range []report.Place{{Function: "inner", Line: 1}, {Function: "outer", Line: 2}, {Function: "main", Line: 5}} {
		if got := f.Stack[i]; got.Function != want.Function || got.Line != want.Line {
			t.Errorf("frame %d is %v, want %s at line %d", i, got, want.Function, want.Line)
		}
	}
}

func TestCancelledRunReportsAndGoesOn(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := testkit.Open(t, session.Options{
		Firmware: firmware(t, "for (int i = 0; i < 500000; i++) outer(0x20100000);"), Measure: []string{"inner"},
		Progress: func(uint64, uint64) { cancel() },
	})
	r, err := s.Run(ctx)
	if err != nil || r.Stop.Code != report.ExitInterrupted || r.Operations[0].Count == 0 {
		t.Fatalf("%v, %+v", err, r.Stop)
	}
	if r, _ = s.Run(t.Context()); r.Stop.Reason != report.StopExit || r.Operations[0].Count != 500000 {
		t.Errorf("%+v after %d calls", r.Stop, r.Operations[0].Count)
	}
}

type fullDisk struct{}

var errFull = errors.New("no space left")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestOutputThatFails(t *testing.T) {
	s := testkit.Open(t, session.Options{Firmware: firmware(t, `for (;;) print("x");`), Stdout: fullDisk{}})
	if r, err := s.Run(t.Context()); !errors.Is(err, errFull) || r.Stop.Reason != report.StopError {
		t.Errorf("%v, %+v", err, r.Stop)
	}
}

// BenchmarkAwareness times the firmware that RTOSEMU_ELF names, with RTOS
// awareness and without.
func BenchmarkAwareness(b *testing.B) {
	elf := os.Getenv("RTOSEMU_ELF")
	if elf == "" {
		b.Skip("set RTOSEMU_ELF to a firmware that exits")
	}
	for _, mode := range []string{"none", "auto"} {
		b.Run(mode, func(b *testing.B) {
			for b.Loop() {
				testkit.Run(b, session.Options{Firmware: elf, RTOS: mode, MaxCycles: 1e12})
			}
		})
	}
}
