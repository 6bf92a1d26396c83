package session_test

import (
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

const ticking = `
volatile uint32_t ticks, ready;
void SysTick_Handler(void) { ready = ++ticks % 5 == 0; }
__attribute__((noipa)) uint32_t now(void) { return ticks; }
__attribute__((noipa)) void delay(uint32_t n) { for (uint32_t start = now(); now() - start < n;) {} }
__attribute__((noipa)) int await(uint32_t address, uint32_t timeout) {
    for (uint32_t start = now(); !(REG(address) & 2);)
        if (now() - start >= timeout) return 1;
    return 0;
}
__attribute__((noipa)) void Error_Handler(void) { for (;;) {} }
void start(void) { REG(0xE000ED20) = 0x40FF0000, REG(0xE000E014) = 24999, REG(0xE000E018) = 0, REG(0xE000E010) = 7; }
`

// A handler that idles as ThreadX's does.
func TestLoopThatUnmasksIsNoHang(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", ticking+`
void PendSV_Handler(void) {
    __asm volatile("1: cpsid i; ldr r1, [%0]; cbnz r1, 2f; cpsie i; b 1b; 2: cpsie i" :: "l"(&ready) : "r1", "memory");
    ready = 0;
}
int main(void) {
    start();
    for (int i = 0; i < 40; i++) { REG(0xE000ED04) = 1 << 28; __asm volatile("dsb; isb"); }
    return ticks != 200;
}`)
	var first []byte
	for _, options := range []session.Options{{NoSkip: true}, {}} {
		options.Firmware = elf
		r := testkit.Run(t, options)
		if r.Stop.Reason != report.StopExit || r.Stop.Code != 0 || len(r.Findings) != 0 {
			t.Errorf("%+v %+v", r.Stop, r.Findings)
		}
		if text := testkit.JSON(t, r); first == nil {
			first = text
		} else if string(text) != string(first) {
			t.Errorf("skipping the loop gives\n%s\nand running it\n%s", text, first)
		}
	}
}

func TestStuckFirmwareIsToldFromHealthy(t *testing.T) {
	for _, tt := range []struct {
		name, body, length string
		reason, kind, text string
	}{
		{"wait that reads the tick", "await(0x50000008, -1);", "600ms", report.StopFor, report.FoundStuck, "waiting on register 0x50000008 in function await"},
		{"the same with no end", "await(0x50000008, -1);", "", report.StopPolling, report.FoundPolling, "register 0x50000008 in function await"},
		{"calibration retried", "do REG(0x50000000) = 1; while (await(0x50000008, 2));", "600ms", report.StopFor, report.FoundStuck, "retrying a wait on register 0x50000008 in function await"},
		{"timer never started", "await(0x4000000C, -1);", "600ms", report.StopFor, report.FoundStuck, "0x4000000c (TIMER0)"},
		{"error handler", "if (await(0x50000008, 2)) Error_Handler();", "600ms", report.StopFor, report.FoundStuck, "the time goes to Error_Handler"},
		{"one long time-out", "await(0x50000008, 20); for (;;) delay(1);", "600ms", report.StopFor, report.FoundTimeouts, "register 0x50000008"},

		{"delay", "delay(5000);", "600ms", report.StopFor, "", ""},
		{"slow timer", "REG(0x40000008) = 5000000, REG(0x40000000) = 9; while (!REG(0x4000000C)) {}", "600ms", report.StopFor, "", ""},
		{"counter", "REG(0x40000008) = -1, REG(0x40000000) = 1; while (REG(0x40000004) > 5) {}", "600ms", report.StopFor, "", ""},
		{"console with no input", "REG(0x40004008) = 3; await(0x40004004, -1);", "600ms", report.StopFor, "", ""},
		{"sampled register", "for (;;) { ready = REG(0x50000008); delay(1); }", "600ms", report.StopFor, "", ""},
		{"short time-out", "await(0x50000008, 2); for (;;) delay(1);", "600ms", report.StopFor, "", ""},
		{"answered waits that also read a constant", "REG(0x40000008) = 9000, REG(0x40000000) = 9; for (;; REG(0x4000000C) = 1) while (!REG(0x4000000C) && !REG(0x50000008)) {}", "600ms", report.StopFor, "", ""},
	} {
		t.Run(tt.name, func(t *testing.T) {
			r := testkit.Run(t, session.Options{Firmware: testkit.C(t, "cortex-m3", ticking+"int main(void) { start(); "+tt.body+" }"), Clock: "2MHz", For: tt.length})
			var last report.Finding
			if len(r.Findings) > 0 {
				last = r.Findings[0]
			}
			if r.Stop.Reason != tt.reason || len(r.Findings) > 1 || last.Kind != tt.kind || !strings.Contains(last.Message, tt.text) {
				t.Errorf("%+v %+v", r.Stop, r.Findings)
			}
		})
	}
}

func TestStuckKernelIsToldFromHealthy(t *testing.T) {
	const source = `
#include "board.h"
#include "rtos.h"
#define STATUS (*(volatile uint32_t *)0x50000008)
static rtos_task tasks[2];
static uint64_t stacks[2][64];
__attribute__((noipa)) void pause(uint32_t turns) { while (turns--) __asm volatile(""); }
__attribute__((noipa)) int await(void) { for (int left = 9000; left; left--) if (STATUS) return 1; return 0; }
static void sensor(void *unused) { for ((void)unused;; rtos_sleep(5)) { TASK; } }
static void other(void *unused) { for ((void)unused;; rtos_sleep(1)) {} }
int main(void) {
    START;
    rtos_task_create(&tasks[0], "sensor", sensor, NULL, 2, stacks[0], sizeof stacks[0]);
    rtos_task_create(&tasks[1], "other", other, NULL, 3, stacks[1], sizeof stacks[1]);
    return rtos_start(BOARD_CLOCK_HZ / 1000);
}`
	for _, tt := range []struct{ name, start, task, kind, text string }{
		{"calibration", "while (STATUS < 9) pause(100000)", "", report.FoundStuck, "the time goes to pause (main.c:7), and register 0x50000008 always reads"},
		{"absent device", "", "await()", report.FoundTimeouts, "sensor spends"},
		{"task that waits", "", "while (!STATUS) {}", report.FoundStuck, "register 0x50000008 in function sensor"},
		{"masked", "", `__asm("cpsid i"); for (;;) pause(1000000000)`, report.FoundStuck, "PRIMASK, which stops the kernel, is still set"},

		{"slow start", "pause(2000000)", "", "", ""},
		{"long masked section", "", `__asm("cpsid i"); pause(1000000); __asm("cpsie i")`, "", ""},
		{"busy task", "", "pause(1000000)", "", ""},
	} {
		t.Run(tt.name, func(t *testing.T) {
			elf := testkit.RTOS(t, "cortex-m3", strings.NewReplacer("START", tt.start, "TASK;", tt.task+";").Replace(source))
			r := testkit.Run(t, session.Options{Firmware: elf, Clock: "2MHz", For: "600ms"})
			var first report.Finding
			if len(r.Findings) > 0 {
				first = r.Findings[0]
			}
			if r.Stop.Reason != report.StopFor || len(r.Findings) > 1 || first.Kind != tt.kind || !strings.Contains(first.Message, tt.text) {
				t.Errorf("%+v %+v", r.Stop, r.Findings)
			}
		})
	}
}
