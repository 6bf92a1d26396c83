package call

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

const program = `
int offset = 40, table[2] = {7, 9};
__attribute__((naked)) void spin(int n) { (void)n; __asm__("1: subs r0, #1\n bne 1b\n bx lr"); }
NOINLINE int six(int a, int b, int c, int d, int e, int f) { return a + 2*b + 3*c + 4*d + 5*e + 6*f + offset; }
NOINLINE int sum(const unsigned char *p, int n) { int s = 0; while (n--) s += *p++; return s; }
NOINLINE int second(const int *p) { return p[1]; }
NOINLINE int count(int n) { (void)n; return ++offset; }
NOINLINE void configure(void) { offset = 1000; }
NOINLINE void forever(void) { for (;;) {} }
NOINLINE void busy(void) { for (volatile int i = 0;; i++) {} }
NOINLINE void leave(void) { testfw_exit(0); }
NOINLINE void reboot(void) { SCB_AIRCR = 0x05FA0004; for (;;) {} }
NOINLINE void unreached(void) { offset = 1; }
__attribute__((section(".ramfunc"), noipa)) int far(int n) { return n + 1; }
int main(void) { configure(); forever(); }
`

func request(t *testing.T, line, after string) Request {
	t.Helper()
	words := strings.Fields(line)
	return Request{Function: words[0], Arguments: words[1:], After: after, Repeat: 1}
}

func firmware(t *testing.T) session.Options {
	t.Helper()
	return session.Options{Firmware: testkit.C(t, "cortex-m3", program)}
}

func TestResults(t *testing.T) {
	file := filepath.Join(t.TempDir(), "bytes")
	if err := os.WriteFile(file, []byte{1, 2, 250}, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct {
		line, after string
		want        []uint32
	}{
		{"six 1 0x10 -1 010 100 1000", "", []uint32{1 + 32 - 3 + 40 + 500 + 6000 + 40}},
		{"six 0 0 0 0 0 0", "configure", []uint32{1000}},
		{"six 0 0 0 0 0 0", "forever", []uint32{1000}}, // which is entered, and never returns
		{"sum @" + file + " 1..3", "", []uint32{1, 3, 253}},
		{"sum BUF:64 64", "", []uint32{0}},
		{"second table", "", []uint32{9}},
		{"count 0..2", "", []uint32{41, 41, 41}}, // each from the same state
		{"far 4", "", []uint32{5}},
	} {
		rep, err := Run(t.Context(), firmware(t), request(t, tt.line, tt.after))
		if err != nil {
			t.Fatalf("%s: %v", tt.line, err)
		}
		if !slices.EqualFunc(rep.Results, tt.want, func(r report.Result, want uint32) bool { return r.R0 == want }) {
			t.Errorf("%s gave %+v, want %d", tt.line, rep.Results, tt.want)
		}
	}
}

// BL 2, then SUBS 1 and a taken BNE 2 for each turn but the last, whose BNE takes 1; BX 2.
func TestCyclesAgreeWithAHandCount(t *testing.T) {
	rep, err := Run(t.Context(), firmware(t), request(t, "spin 1..33:16", ""))
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := WriteText(&text, rep); err != nil || !strings.Contains(text.String(), "fit: 3.0 + 3.00*n cycles, within 0.0 at 3 values") {
		t.Errorf("%v\n%s", err, &text)
	}
	listed, err := Explain(t.Context(), firmware(t), request(t, "spin 5", ""))
	if err != nil {
		t.Fatal(err)
	}
	text.Reset()
	if err := listed.WriteText(&text, 100); err != nil || !strings.Contains(text.String(), "total: 18 cycles in 12 instructions") {
		t.Errorf("%v\n%s", err, &text)
	}
}

func TestStartUpThatNeverReachesMain(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", program+"void Reset_Handler(void) { forever(); }")
	rep, err := Run(t.Context(), session.Options{Firmware: elf}, request(t, "second table", ""))
	if err != nil || rep.Results[0].R0 != 9 || !strings.Contains(strings.Join(rep.Notes, ""), "variables were loaded directly") {
		t.Errorf("%+v, %v", rep, err)
	}
}

func TestCallsThatDoNotReturn(t *testing.T) {
	for _, tt := range []struct {
		line, after, want string
		code              int
	}{
		{"second 0x90000000", "", "second did not return: stuck after a fault", report.ExitStuck},
		{"forever", "", "forever did not return", report.ExitStuck},
		{"busy", "", "--max-cycles", report.ExitLimit},
		{"leave", "", "exited with code 0", report.ExitStuck},
		{"reboot", "", "abandoned", report.ExitStuck},
		{"count", "unreached", "did not reach unreached", report.ExitStuck},
	} {
		options := firmware(t)
		if tt.code == report.ExitLimit {
			options.MaxCycles = 1e6
		}
		_, err := Run(t.Context(), options, request(t, tt.line, tt.after))
		if stuck, ok := errors.AsType[*Stuck](err); !ok || stuck.ExitCode() != tt.code || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want %q and exit code %d", tt.line, err, tt.want, tt.code)
		}
	}
}

func TestWrongArguments(t *testing.T) {
	for line, want := range map[string]string{
		"secnod":                         "second",
		"second tabel":                   "no such symbol",
		"second 1.5":                     "must be whole",
		"second 0x100000000":             "fit 32 bits",
		"second buf:-1":                  "like buf:256",
		"second buf:16777216":            "scratch RAM",
		"second @/no/file":               "no such file",
		"sum 4..1":                       "going up",
		"sum 0..9:0":                     "going up",
		"sum 0..100000":                  "at most 4096",
		"sum 0..4 0..4":                  "only one",
		"sum" + strings.Repeat(" 1", 17): "the limit is 16",
	} {
		_, err := Run(t.Context(), firmware(t), request(t, line, ""))
		if _, stuck := errors.AsType[*Stuck](err); err == nil || stuck || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

const onRTOS = `#include "board.h"
#include "rtos.h"
static void work(void *arg)
{
    static rtos_queue queue;
    static rtos_semaphore semaphore;
    static uint32_t slots[8], item[4];
    volatile rtos_status status = rtos_queue_init(&queue, slots, sizeof item, 2) | rtos_semaphore_init_binary(&semaphore);
    for (int i = 0; i < 8; i++) {
        status = rtos_queue_send(&queue, item, 0);
        status = rtos_queue_receive(&queue, item, 0);
        status = rtos_semaphore_give(&semaphore);
    }
    board_exit(arg ? status : 0);
}
int main(void)
{
    static rtos_task task;
    static RTOS_STACK(stack, 512);
    while (*board_argument(1)) __asm__ volatile("wfi");
    rtos_task_create(&task, "work", work, NULL, 1, stack, sizeof stack);
    return rtos_start(5000);
}`

func TestTheKernelCostsWhatItsOwnCallersSee(t *testing.T) {
	options := session.Options{Firmware: testkit.RTOS(t, "cortex-m3", onRTOS)}
	rep, missing, err := MeasureKernel(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"semaphore: rtos_semaphore_take is not linked", "mutex: rtos_mutex_init is not linked"}; !slices.Equal(missing, want) {
		t.Errorf("missing %q, want %q", missing, want)
	}
	compared := 0
	for _, own := range testkit.Run(t, options).Operations {
		for _, op := range rep.Operations {
			if op.Name == own.Name && op.Path == own.Path && op.Size() == own.Size() {
				if compared++; own.Cycles.Median != op.Cycles.Median {
					t.Errorf("%s takes %d cycles, and %d when the firmware calls it", op.Name, op.Cycles.Median, own.Cycles.Median)
				}
			}
		}
	}
	// 16 more bytes are an LDM and an STM of five cycles each.
	if compared != 3 || len(rep.Fits) != 2 || rep.Fits[0].PerByte < 0.62 || rep.Fits[0].PerByte > 0.63 {
		t.Errorf("compared %d calls; fits %+v", compared, rep.Fits)
	}

	options.Args = []string{"never start"}
	if _, _, err := MeasureKernel(t.Context(), options); err == nil || !strings.Contains(err.Error(), "the scheduler did not start") {
		t.Errorf("got %v", err)
	}
	if _, _, err := MeasureKernel(t.Context(), firmware(t)); err == nil || !strings.Contains(err.Error(), "no kernel") {
		t.Errorf("got %v", err)
	}
}

// As in Zephyr, the start-up code becomes the main thread, which here waits for ever.
const onlyMain = `
struct k_thread { uint32_t base[12], saved[8], *psp; } z_main_thread, z_idle_threads;
struct { uint32_t nested, irq_stack; struct k_thread *volatile current; } _kernel;
static uint64_t stacks[2][64];
__attribute__((naked, used)) void z_impl_k_sem_init(void) { __asm__("movs r0, #0\n bx lr"); }
__attribute__((naked, used)) void z_impl_k_sem_give(void) { __asm__("movs r1, #1\n movs r2, #2\n bx lr"); }
__attribute__((naked, used)) void z_impl_k_sem_take(void) { __asm__("movs r0, #0\n bx lr"); }
void (*const volatile linked[])(void) = {z_impl_k_sem_init, z_impl_k_sem_give, z_impl_k_sem_take};
NOINLINE void z_thread_entry(void) { for (;;) __asm__ volatile("wfi"); }
void PendSV_Handler(void)
{
    uint32_t *frame = (uint32_t *)(stacks[1] + 60);
    frame[6] = (uint32_t)z_thread_entry & ~1u, frame[7] = 1u << 24;
    _kernel.current = &z_idle_threads;
    __asm__ volatile("msr psp, %0" : : "r"(frame));
}
int main(void)
{
    _kernel.current = linked[0] ? &z_main_thread : 0;
    __asm__ volatile("msr psp, %0\n msr control, %1\n isb" : : "r"(stacks[1]), "r"(2));
    SCB_ICSR = 1u << 28;
    for (;;) {}
}`

func TestAKernelWhoseOnlyTaskIsItsStartUpCode(t *testing.T) {
	rep, _, err := MeasureKernel(t.Context(), session.Options{Firmware: testkit.C(t, "cortex-m3", onlyMain)})
	if err != nil {
		t.Fatal(err)
	}
	cycles := map[string]uint64{}
	for _, op := range rep.Operations {
		cycles[op.Kind] = op.Cycles.Median
	}
	// The give has one more MOVS than the take.
	if cycles["semaphore.take"] == 0 || cycles["semaphore.give"] != cycles["semaphore.take"]+1 {
		t.Errorf("got %v", cycles)
	}
}
