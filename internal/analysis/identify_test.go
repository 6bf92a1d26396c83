package analysis_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func turns(r *report.Report) (rows []string) {
	for _, task := range r.Tasks {
		rows = append(rows, fmt.Sprint(task.Name, " ", task.Runs))
	}
	for _, f := range r.Findings {
		rows = append(rows, f.Kind)
	}
	return append(rows, r.Stop.Reason)
}

const movesStack = `
#include <setjmp.h>
static jmp_buf back;
static uint64_t other[64];
NOINLINE static void fill(volatile char *p, int n) { p[n - 1] = 1; }
NOINLINE static void sized(int n, void (*f)(volatile char *, int)) { volatile char a[n]; f(a, n); }
NOINLINE static void escape(void) { sized(40, fill); longjmp(back, 1); }
__attribute__((used)) static void program(void) { sized(1000, fill); testfw_exit(0); }
__attribute__((naked)) NOINLINE static void call_on(void) {
	__asm__("push {r4, lr}\n mov r4, sp\n ldr r0, =other + 512\n mov sp, r0\n bl leaf\n mov sp, r4\n pop {r4, pc}\n leaf: bx lr");
}
void SysTick_Handler(void) {}
int main(void) {
	SYST_RVR = 60, SYST_CVR = 0, SYST_CSR = 7;
	sized(300, fill);
	if (!setjmp(back)) escape();
	call_on();
	/* As a boot loader enters a program. */
	__asm__ volatile("msr psp, %0\n msr msp, %1\n bx %2" : : "r"(other), "r"(0x20100000), "r"(program));
}`

// coroutines are switched by setjmp and longjmp, with a forged buffer at first.
const coroutines = `
#include <setjmp.h>
static jmp_buf saved[3];
static uint64_t stacks[2][32];
static int now;
NOINLINE static void yield(void) { if (!setjmp(saved[now])) longjmp(saved[now = (now + 1) % 3], 1); }
static void ping(void) { for (;;) yield(); }
static void pong(void) { for (;;) yield(); }
int main(void) {
	for (int i = 0; i < 2; i++) { /* newlib's buffer has r4 to r11, SP and LR */
		uint32_t *words = (uint32_t *)saved[1 + i];
		words[8] = (uint32_t)(stacks[i] + 32), words[9] = (uint32_t)(i ? pong : ping);
	}
	yield(), yield(), yield();
	return 0;
}`

// maskedCalls is a kernel with every task on the main stack, which is called by
// an SVC under PRIMASK, and starts each task from a table.
const maskedCalls = `
static uint32_t stacks[2][64], *saved[3];
static int now;
__attribute__((used)) static uint32_t *pick(uint32_t *sp) { saved[now] = sp; return saved[now = (now + 1) % 3]; }
__attribute__((naked)) void HardFault_Handler(void) {
#ifdef BROKEN
	__asm__("b .");
#endif
	__asm__("push {r4-r11}\n mov r0, sp\n bl pick\n mov sp, r0\n pop {r4-r11}\n mvn lr, #6\n bx lr");
}
static void yield(void) { __asm__ volatile("cpsid i\n svc 0" ::: "memory"); }
static void shell(void) { for (;;) yield(); }
static void logger(void) { for (;;) yield(); }
static void (*volatile entries[])(void) = {0, shell, logger};
static void task_start(void) { entries[now](); testfw_exit(1); }
int main(void) {
	for (int i = 0; i < 2; i++) {
		uint32_t *frame = saved[1 + i] = stacks[i] + 48;
		frame[14] = (uint32_t)task_start & ~1u, frame[15] = 1u << 24;
	}
	yield(), yield();
	return 0;
}`

func TestTasksOfUnknownKernels(t *testing.T) {
	for _, test := range []struct {
		name, cpu, source, flag string
		want                    []string
	}{
		{"moves of SP that are no switch", "cortex-m3", movesStack, "-O0", []string{"main 1", "exit"}},
		{"the same on an M0", "cortex-m0", movesStack, "-O2", []string{"main 1", "exit"}},
		{"coroutines", "cortex-m3", coroutines, "-O2", []string{"main 4", "ping 3", "pong 3", "exit"}},
		{"a masked SVC", "cortex-m3", maskedCalls, "-O2", []string{"main 3", "shell 2", "logger 2", "exit"}},
		{"one that no kernel answers", "cortex-m3", maskedCalls, "-DBROKEN", []string{"main 1", "fault", "fault"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := testkit.Run(t, session.Options{Firmware: testkit.C(t, test.cpu, test.source, test.flag, "-fno-ipa-icf")})
			if got := turns(r); !slices.Equal(got, test.want) {
				t.Errorf("got %q, want %q", got, test.want)
			}
			if used := r.Tasks[0].StackUsed; test.source == movesStack && (used < 1000 || used > 1200) {
				t.Errorf("main used %d bytes of stack, and its largest array has 1000", used)
			}
		})
	}
}
