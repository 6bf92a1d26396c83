package analysis_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// program wraps the body of main, which may use r4 to r6, and other functions.
// The macros begin and end write the records of rtosemu.h.
func program(t *testing.T, body, functions string) string {
	t.Helper()
	return testkit.Asm(t, "cortex-m3", strings.ReplaceAll(`
.macro edge name, end, size
9: .pushsection .rtosemu.regions,"",%progbits; .4byte 9b, 1 + 256 * \end, \size; .asciz "\name", ""; .balign 4, 0; .popsection
.endm
.macro begin name, size=-1; edge \name, 0, \size; .endm
.macro finish name; edge \name, 1, -1; .endm
func main; push {r4-r6, lr}; `+body+`; movs r0, 0; pop {r4-r6, pc}; endfunc main
`+functions+"\n", ";", "\n"))
}

// costs lists each operation as "name cycles xcount", with one entry for each value.
func costs(r *report.Report) []string {
	var all []string
	for _, op := range r.Operations {
		for _, b := range op.Cycles.Histogram {
			all = append(all, fmt.Sprintf("%s %d x%d", op.Name, b.Value, b.Count))
		}
	}
	return all
}

const (
	// bl 2, adds 1, adds 1, bx lr 2.
	leaf = "func f; adds r0, 1; adds r0, 1; bx lr; endfunc f;"
	// settle keeps what comes before from affecting what follows.
	settle = "isb; .balign 4; adds r1, 0; adds r1, 0;"
)

// The counts are by hand, from the Cortex-M3's table: a taken branch is 2, one
// not taken is 1, BX of another register than LR is 3, and ALU instructions are 1.
func TestHandCounted(t *testing.T) {
	for _, tt := range []struct {
		name, body, functions string
		measure, want         []string
	}{
		{"from the calling branch through the returning one", "bl f", leaf, []string{"f"}, []string{"f 6 x1"}},
		{"a call through a register", "ldr r3, =f;" + settle + "blx r3", leaf, []string{"f"}, []string{"f 7 x1"}},
		{"named twice", "bl f", leaf, []string{"f", "f"}, []string{"f 6 x1"}},
		{"two names of one function", "bl f", leaf + ".thumb_set g, f", []string{"f", "g"}, []string{"f 6 x1", "g 6 x1"}},
		{
			"a tail call ends both", "bl g", leaf + "func g; adds r0, 1; b f; endfunc g",
			[]string{"f", "g"}, []string{"f 6 x1", "g 9 x1"},
		},
		{
			"a loop to the first instruction is no call", "movs r0, 3; bl f", "func f; subs r0, 1; bne f; bx lr; endfunc f",
			[]string{"f"}, []string{"f 12 x1"}, // 2 + 3*1 + 2*2 + 1 + 2
		},
		{
			"a function without a size", "movs r0, 3; bl f", "func f; 1: subs r0, 1; bne 1b; bx lr",
			[]string{"f"}, []string{"f 12 x1"},
		},
		{"a region", settle + "begin r; adds r0, 1; adds r0, 1; adds r0, 1; finish r", "", nil, []string{"r 3 x1"}},
		{"an empty region", "begin r; finish r", "", nil, []string{"r 0 x1"}},
		{
			"regions that touch", settle + "begin a; adds r0, 1; finish a; begin b; adds r0, 1; adds r0, 1; finish b; begin b; adds r0, 1; finish b", "",
			nil, []string{"a 1 x1", "b 1 x1", "b 2 x1"},
		},
		{"a region that begins with a loop", "movs r0, 3;" + settle + "begin r; 1: subs r0, 1; bne 1b; finish r", "", nil, []string{"r 8 x1"}},
		{"a region around a call", settle + "begin r; bl f; finish r", leaf, []string{"f"}, []string{"f 6 x1", "r 6 x1"}},
		{
			"a region left by an early return", "movs r0, 0; bl f; movs r0, 1; bl f",
			"func f; adds r1, 0; begin r; cmp r0, 0; beq 1f; adds r0, 1; finish r; adds r0, 1; 1: bx lr; endfunc f", nil, []string{"r 3 x1"},
		},
		{"an end that is reached without its begin", "b 1f; begin r; adds r0, 1; finish r; 1:", "", nil, nil},
	} {
		t.Run(tt.name, func(t *testing.T) {
			r := testkit.Run(t, session.Options{Firmware: program(t, tt.body, tt.functions), Measure: tt.measure})
			if got := costs(r); !slices.Equal(got, tt.want) {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestMeasureMatchesCYCCNT(t *testing.T) {
	// The firmware exits with the difference that the call makes between two readings.
	elf := program(t, "ldr r4, =0xE0001004;"+
		settle+"ldr r5, [r4]; adds r1, 0; adds r1, 0; adds r1, 0; ldr r6, [r4]; subs r6, r5;"+
		settle+"ldr r5, [r4]; adds r1, 0; bl f; adds r1, 0; adds r1, 0; ldr r0, [r4]; subs r0, r5; subs r0, r6; pop {r4-r6, pc}", leaf)
	r := testkit.Run(t, session.Options{Firmware: elf, Measure: []string{"f"}})
	if got := costs(r); r.Stop.Code != 6 || !slices.Equal(got, []string{"f 6 x1"}) {
		t.Errorf("CYCCNT gives %d and --measure %q; want 6", r.Stop.Code, got)
	}
}

const recursive = "func f; push {r4, lr}; subs r0, 1; beq 1f; bl f; 1: pop {r4, pc}; endfunc f"

func TestRecursion(t *testing.T) {
	r := testkit.Run(t, session.Options{Firmware: program(t, "movs r0, 5; bl f", recursive), Measure: []string{"f"}})
	bins := r.Operations[0].Cycles.Histogram
	if len(bins) != 5 {
		t.Fatalf("want five calls, each with the ones inside it: %q", costs(r))
	}
	for i := 2; i < 4; i++ {
		if bins[i].Value-bins[i-1].Value != bins[1].Value-bins[0].Value || bins[i].At >= bins[i-1].At {
			t.Errorf("each level must add the same cost and begin earlier: %v", bins)
		}
	}
}

func TestDepthLimit(t *testing.T) {
	r := testkit.Run(t, session.Options{Firmware: program(t, "movw r0, 1500; bl f", recursive), Measure: []string{"f"}})
	if r.Operations[0].Count != analysis.MaxDepth || len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "deeper than 1024") {
		t.Errorf("%d calls, notes %q", r.Operations[0].Count, r.Notes)
	}
}

func TestLongjmpLeavesNothingOpen(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `#include <setjmp.h>
		static jmp_buf back;
		NOINLINE int f(int n) { if (n % 2) longjmp(back, 1); return n; }
		int main(void) { for (volatile int i = 0; i < 6000; i++) if (!setjmp(back)) f(i); return 0; }`)
	r := testkit.Run(t, session.Options{Firmware: elf, Measure: []string{"f"}})
	if op := r.Operations[0]; op.Count != 3000 || op.Cycles.Min != op.Cycles.Max || r.Notes != nil {
		t.Errorf("%q, notes %q", costs(r), r.Notes)
	}
}

// An interrupt adds to a call's latency and not to its cycles, wherever it lands.
func TestInterruptedCall(t *testing.T) {
	elf := program(t, "ldr r0, =0xE000E100; movs r1, 1; str r1, [r0];"+settle+"bl g; .rept 40; adds r0, 1; .endr",
		leaf+"func g; .rept 20; adds r0, 1; .endr; bx lr; endfunc g; func IRQ0_Handler; adds r0, 1; b f; endfunc IRQ0_Handler")
	o := session.Options{Firmware: elf, Measure: []string{"g", "f", "IRQ0_Handler"}}
	start := testkit.Run(t, o).Operations[0].Cycles.WorstAt
	for at := start + 4; at < start+18; at++ {
		o.IRQs = []string{fmt.Sprint("0@", at)}
		r := testkit.Run(t, o)
		if got, want := costs(r), []string{"IRQ0_Handler 6 x1", "f 5 x1", "g 24 x1"}; !slices.Equal(got, want) {
			t.Fatalf("at %d: got %q, want %q", at, got, want)
		}
		// The handler: adds 1, b 2, adds 1, adds 1, bx lr 1. Entry is 9, three cycles
		// after the request, and return is 9.
		irq := r.Interrupts[0]
		if latency := r.Operations[2].Latency.Max; latency != 24+9+6+9 || irq.Duration.Max != 6 || irq.Latency.Max != 12 {
			t.Fatalf("at %d: latency %d; the interrupt's duration %d and latency %d", at, latency, irq.Duration.Max, irq.Latency.Max)
		}
	}
}

func TestSupervisorCallBelongsToItsCaller(t *testing.T) {
	elf := program(t, "bl g", "func g; svc 0; bx lr; endfunc g; func SVC_Handler; .rept 50; adds r0, 1; .endr; bx lr; endfunc SVC_Handler")
	op := testkit.Run(t, session.Options{Firmware: elf, Measure: []string{"g"}}).Operations[0]
	if op.Cycles.Max != op.Latency.Max || op.Cycles.Max < 70 {
		t.Errorf("cycles %d, latency %d", op.Cycles.Max, op.Latency.Max)
	}
}

func TestSleepIsLatency(t *testing.T) {
	elf := program(t, "ldr r0, =0xE000E100; movs r1, 1; str r1, [r0]; bl g", "func g; wfi; bx lr; endfunc g; func IRQ0_Handler; bx lr; endfunc IRQ0_Handler")
	r := testkit.Run(t, session.Options{Firmware: elf, Measure: []string{"g"}, IRQs: []string{"0@100000"}})
	if op := r.Operations[0]; op.Cycles.Max > 10 || op.Latency.Max < 90_000 || r.SleepCycles < 90_000 {
		t.Errorf("cycles %d, latency %d, asleep %d", op.Cycles.Max, op.Latency.Max, r.SleepCycles)
	}
}

func TestLongestMaskedSection(t *testing.T) {
	// From the end of the masking instruction through the unmasking one, which takes 1.
	elf := program(t, "cpsid i; adds r0, 1; cpsie i; bl g", "func g; cpsid i; .rept 30; adds r0, 1; .endr; cpsie i; bx lr; endfunc g")
	m := testkit.Run(t, session.Options{Firmware: elf}).Masked
	if m == nil || m.Cycles != 31 || m.Mask != "PRIMASK" || m.Task != "main" || m.Begin.Function != "g" {
		t.Errorf("%+v", m)
	}
}

func TestFitOfRegions(t *testing.T) {
	// 3 + size/4 cycles, by construction.
	elf := program(t, settle+`.irp size, 4, 16, 64; begin copy, \size; .rept 3 + \size / 4; adds r0, 1; .endr; finish copy; adds r0, 1; .endr`, "")
	r := testkit.Run(t, session.Options{Firmware: elf})
	if len(r.Fits) != 1 || r.Fits[0].Formula() != "3.0 + 0.25*itemSize" || r.Fits[0].MaxError != 0 {
		t.Errorf("%+v", r.Fits)
	}
}
