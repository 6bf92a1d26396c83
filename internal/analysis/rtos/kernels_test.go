package rtos_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/breakdown"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func source(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func lookAlike(t *testing.T, name string, flags ...string) string {
	t.Helper()
	return testkit.C(t, "cortex-m3", strings.Replace(source(t, name), `#include "core.h"`, source(t, "core.h"), 1), flags...)
}

func objcopy(t *testing.T, elf string, args ...string) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), "changed.elf")
	if text, err := exec.Command("arm-none-eabi-objcopy", append(args, elf, out)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return out
}

const padded = "-DPAD=uint32_t pad[3];"

// Every kernel runs the scenario of testdata/core.h, and must tell the same story.
func TestScenario(t *testing.T) {
	own := func(cpu string) string { return testkit.RTOS(t, cpu, source(t, "own.c")) }
	for _, k := range []struct{ name, rtos, elf string }{
		{"own", "rtosemu", own("cortex-m3")},
		{"own on an M0", "rtosemu", own("cortex-m0")},
		{"own without DWARF", "rtosemu", objcopy(t, own("cortex-m3"), "--strip-debug")},
		{"FreeRTOS", "FreeRTOS", lookAlike(t, "freertos.c", padded)},
		{"FreeRTOS without DWARF", "FreeRTOS", lookAlike(t, "freertos.c", "-DPAD=", "-g0")},
		{"FreeRTOS with its hook inlined", "FreeRTOS", objcopy(t, lookAlike(t, "freertos.c", padded), "-N", "xTaskRemoveFromEventList")},
		{"ThreadX", "ThreadX", lookAlike(t, "threadx.c", padded)},
		{"ThreadX without DWARF", "ThreadX", lookAlike(t, "threadx.c", "-DPAD=", "-g0")},
		{"Zephyr", "Zephyr", lookAlike(t, "zephyr.c", padded)},
		{"FreeRTOS with more before its lists", "FreeRTOS", variant(t, "freertos.c", []string{
			"list senders, receivers;\n    PAD", "list senders, receivers;", "t->tcb.xEventListItem.pvOwner =", "t->tcb.xStateListItem.pvOwner = t->tcb.xEventListItem.pvOwner =",
		}, padded, "-g0")},
		{"RT-Thread", "RT-Thread", lookAlike(t, "rtthread.c", padded)},
		{"RT-Thread without DWARF", "RT-Thread", lookAlike(t, "rtthread.c", "-DPAD=", "-g0")},
		{"uC/OS-II", "uC/OS-II", lookAlike(t, "ucos2.c", padded)},
		{"uC/OS-II without DWARF", "uC/OS-II", lookAlike(t, "ucos2.c", padded, "-g0")},
		{"uC/OS-III", "uC/OS-III", lookAlike(t, "ucos3.c", padded)},
		{"uC/OS-III without DWARF", "uC/OS-III", lookAlike(t, "ucos3.c", "-DPAD=", "-g0")},
		{"RTX5", "RTX5", lookAlike(t, "rtx.c", padded)},
		{"RTX5 without DWARF", "RTX5", lookAlike(t, "rtx.c", "-DPAD=", "-g0")},
	} {
		t.Run(k.name, func(t *testing.T) {
			o := session.Options{Firmware: k.elf}
			var story []string
			r := testkit.Run(t, o, analysis.Func(func(e *analysis.Event) { story = emitCall(story, e) }))
			if r.RTOS != k.rtos || r.Stop != (report.Stop{Reason: report.StopExit}) {
				t.Fatalf("RTOS %q, stop %+v", r.RTOS, r.Stop)
			}
			equal(t, "story", story, slices.Concat(
				[]string{"run high", "high waits for mail", "run low"},
				slices.Repeat([]string{"low wakes high", "run high", "high waits for mail", "run low"}, 2),
				[]string{"low wakes high", "run high", "high waits for bus", "run low", "low wakes high", "run high"},
				[]string{"high waits for mail", "run low", "low waits for burst", "run idle", "systick wakes high", "run high"}))
			checkTables(t, r)
			checkBreakdowns(t, o, r)
			checkTimeline(t, o)
			if !bytes.Equal(testkit.JSON(t, r), testkit.JSON(t, testkit.Run(t, o))) {
				t.Error("the report is not the same without a listener")
			}
		})
	}
}

// plainName is the same for a task that its kernel names and one that is named after its function.
func plainName(task string) string { return strings.TrimSuffix(strings.ToLower(task), "_main") }

func emitCall(story []string, e *analysis.Event) []string {
	switch who := plainName(e.Context.Name); e.Kind {
	case analysis.Switch:
		return append(story, "run "+who)
	case analysis.Block:
		return append(story, who+" waits for "+e.Object.Name)
	case analysis.Wake:
		return append(story, plainName(e.Other.Name)+" wakes "+who)
	}
	return story
}

func equal(t *testing.T, what string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %q\nwant %q", what, got, want)
	}
}

func checkTables(t *testing.T, r *report.Report) {
	t.Helper()
	var rows []string
	for _, op := range r.Operations {
		if op.Kind != report.KindSwitch {
			rows = append(rows, fmt.Sprint(op.Kind, " ", op.Path, " ", op.Size(), " x", op.Count))
		}
	}
	for _, q := range r.Queues {
		rows = append(rows, fmt.Sprintf("%s: %d of %d bytes, peak %d, %d failed", q.Name, q.Capacity, q.ItemSize, q.PeakDepth, q.FailedSends))
	}
	for _, l := range r.Locks {
		rows = append(rows, fmt.Sprintf("%s: %s acquired %d, blocked %d", l.Name, l.Kind, l.Acquired, l.Blocked))
		if l.BlockedTotal == 0 || l.BlockedLongest != l.BlockedTotal {
			t.Errorf("one wait, but %+v", l)
		}
	}
	for _, f := range r.Findings {
		rows = append(rows, f.Kind+" "+plainName(f.Task)+" "+f.Object)
	}
	share := report.Percent(r.SleepCycles, r.Cycles)
	for _, task := range r.Tasks {
		share += task.CPUShare
		if task.Name = plainName(task.Name); task.Name == "high" || task.Name == "low" {
			rows = append(rows, fmt.Sprintf("%s: %d runs, %d wakes, stack of %d", task.Name, task.Runs, task.WakeLatency.Count(), task.StackSize))
			if task.StackUsed < 64 || task.StackUsed > 256 { // at least the sixteen saved registers
				t.Errorf("%s used %d bytes of stack", task.Name, task.StackUsed)
			}
		}
	}
	for _, i := range r.Interrupts {
		share += i.CPUShare
	}
	if share < 99.99 || share > 100.01 {
		t.Errorf("the shares add up to %v%%", share)
	}
	peak := map[bool]int{true: 1}[r.RTOS == "FreeRTOS" || r.RTOS == "RT-Thread"] // the others hand the item over
	want := []string{
		"mutex.lock fast -1 x1", "mutex.lock blocked -1 x1", "mutex.unlock fast -1 x1", "mutex.unlock woke -1 x1",
		"queue.receive fast 8 x2", "queue.receive blocked 16 x4",
		"queue.send fast 8 x2", "queue.send woke 16 x3", "queue.send failed 8 x1",
		"burst: 2 of 8 bytes, peak 2, 1 failed", fmt.Sprintf("mail: 4 of 16 bytes, peak %d, 0 failed", peak),
		"bus: mutex acquired 2, blocked 1", "dropped-send low burst",
		"high: 6 runs, 5 wakes, stack of 512", "low: 5 runs, 0 wakes, stack of 512",
	}
	if strings.HasPrefix(r.RTOS, "uC/OS") { // its queues hold pointers
		for i := range want {
			want[i] = strings.NewReplacer(" 8 ", " 4 ", " 16 ", " 4 ").Replace(want[i])
		}
	}
	slices.Sort(rows)
	slices.Sort(want)
	equal(t, "tables", rows, want)
}

// checkBreakdowns checks that the instructions of each worst call account for all of its cost.
func checkBreakdowns(t *testing.T, o session.Options, r *report.Report) {
	t.Helper()
	var picks []breakdown.Pick
	for _, op := range r.Operations {
		picks = append(picks, breakdown.Pick{Name: op.Name, Start: op.Cycles.WorstAt})
	}
	calls, err := session.Breakdown(t.Context(), o, picks...)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range calls {
		var sum uint64
		for _, row := range c.Rows {
			if !strings.HasPrefix(row.Text, "(between") {
				sum += row.Cycles
			}
		}
		if op := r.Operations[i]; sum != op.Cycles.Max {
			t.Errorf("%s (%s): the rows add up to %d, not %d", op.Name, op.Path, sum, op.Cycles.Max)
		}
	}
}

func TestUnknownKernel(t *testing.T) {
	elf := objcopy(t, lookAlike(t, "freertos.c", padded), "-N", "pxCurrentTCB")
	r := testkit.Run(t, session.Options{Firmware: elf, Measure: []string{"xQueueReceive"}})
	var rows []string
	for _, task := range r.Tasks {
		rows = append(rows, fmt.Sprint(task.Name, " ", task.Runs))
	}
	for _, op := range r.Operations {
		rows = append(rows, fmt.Sprint(op.Name, " ", op.Kind, " ", op.Count))
	}
	equal(t, "rows", append(rows, r.RTOS), []string{
		"main 1", "high_main 6", "low_main 5", "idle_main 1", "xQueueReceive function 6", "PendSV_Handler switch 12", "unknown",
	})
	// The last receive waits two ticks, and spends almost none of that itself.
	if op := r.Operations[0]; op.Latency.Max < 50_000 || op.Cycles.Max > 300 {
		t.Errorf("cycles %d, latency %d", op.Cycles.Max, op.Latency.Max)
	}
}

func TestInlinedOperationIsSaidToBe(t *testing.T) {
	text := strings.Replace(source(t, "freertos.c"), "NOINLINE int xQueueSemaphoreTake", "static inline int xQueueSemaphoreTake", 1)
	elf := testkit.C(t, "cortex-m3", strings.Replace(text, `#include "core.h"`, source(t, "core.h"), 1), padded)
	r := testkit.Run(t, session.Options{Firmware: elf})
	equal(t, "notes", r.Notes, []string{"inlined into some or all callers, and not measured there: xQueueSemaphoreTake"})
}
