package rtos_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// verdicts lists a report's calls, queues and findings, and the start of each note.
func verdicts(r *report.Report) []string {
	var rows []string
	for _, op := range r.Operations {
		if op.Kind != report.KindSwitch {
			rows = append(rows, fmt.Sprint(op.Kind, " ", op.Path, " x", op.Count))
		}
	}
	for _, q := range r.Queues {
		rows = append(rows, fmt.Sprintf("%s: %d in, %d out, peak %d", q.Name, q.Sends, q.Receives, q.PeakDepth))
	}
	for _, f := range r.Findings {
		rows = append(rows, f.Kind+" "+f.Object)
	}
	for _, note := range r.Notes {
		rows = append(rows, strings.Join(strings.Fields(note)[:5], " "))
	}
	return rows
}

func TestQueues(t *testing.T) {
	const fills = `QUEUE(q, 2);
		int main(void) { for (int i = 0; i < 3; i++) send(&q, i, BACK); for (int i = 0; i < 3; i++) receive(&q); return 0; }`
	filled := []string{
		"queue.receive fast x2", "queue.receive failed x1", "queue.send fast x2", "queue.send failed x1",
		"q: 2 in, 2 out, peak 2", "dropped-send q",
	}
	for _, c := range []struct {
		name, flag, main string
		want             []string
	}{
		{"one function receives before V10", "", fills, filled},
		{"the queue tells a dropped result", "-DCOPY", fills, filled},
		{
			"and peeks", "", `QUEUE(q, 2); int main(void) { int v; send(&q, 1, BACK); return !xQueueGenericReceive(&q, &v, 0, 1); }`,
			[]string{"queue.peek fast x1", "queue.send fast x1", "q: 1 in, 0 out, peak 1"},
		},
		{
			"a copy's first argument is no queue", "-DCOPY", `queue junk = {.capacity = 2, .item_size = 9}; int main(void) { return send(&junk, 1, BACK); }`,
			[]string{"function fast x1", "the object or the result"},
		},
		{
			"a copy may have overwritten", "-DCOPY", `QUEUE(q, 1); int main(void) { send(&q, 1, OVERWRITE); return send(&q, 2, OVERWRITE); }`,
			[]string{"function fast x1", "queue.send fast x1", "q: 1 in, 0 out, peak 1", "the object or the result"},
		},
		{
			"pointers that have left the queue are freed", "", `QUEUE(box, 1); QUEUE(urgent, 4); QUEUE(flushed, 4);
			int main(void) {
				send(&box, 16, OVERWRITE), send(&box, 32, OVERWRITE), vPortFree(16);
				send(&urgent, 48, BACK), send(&urgent, 64, FRONT), receive(&urgent), vPortFree(64);
				send(&flushed, 80, BACK), xQueueGenericReset(&flushed), vPortFree(80);
				return 0;
			}`,
			[]string{"queue.receive fast x1", "queue.send fast x5", "box: 2 in, 0 out, peak 1", "urgent: 2 in, 1 out, peak 2", "flushed: 1 in, 0 out, peak 1"},
		},
		{
			"one that follows a send to the front is still there", "", `QUEUE(q, 4);
			int main(void) { send(&q, 16, FRONT), send(&q, 32, BACK), receive(&q), vPortFree(32); return 0; }`,
			[]string{"queue.receive fast x1", "queue.send fast x2", "q: 2 in, 1 out, peak 2", report.FoundUseAfterFree + " q"},
		},
		{
			"a handler sends in the middle of a send", "", `QUEUE(q, 4);
			void SysTick_Handler(void) { xQueueGenericSendFromISR(&q); }
			int main(void) { interrupt_next = 1, send(&q, 1, BACK), q.count = 0; return 0; }`,
			[]string{"queue.send fast x1", "queue.send fast x1", "q: 2 in, 0 out, peak 2"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			elf := testkit.C(t, "cortex-m3", source(t, "queues.c")+c.main, strings.Fields(c.flag)...)
			equal(t, "verdicts", verdicts(testkit.Run(t, session.Options{Firmware: elf})), c.want)
		})
	}
}

func TestLinkedItemIsReceivedBeforeItsSendReturns(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `uint32_t _kernel[8], fifo[4];
		NOINLINE void z_thread_entry(void) {}
		NOINLINE void k_queue_append(void *q, void *item) { (void)q, (void)item, SCB_ICSR = 1u << 26; __asm__ volatile("dsb\n isb"); }
		NOINLINE void *z_impl_k_queue_get(void *q, int timeout) { return (void)timeout, q; }
		void SysTick_Handler(void) { z_impl_k_queue_get(fifo, 0); }
		int main(void) { z_thread_entry(), k_queue_append(fifo, _kernel), k_queue_append(fifo, _kernel); return 0; }`)
	r := testkit.Run(t, session.Options{Firmware: elf})
	equal(t, "verdicts", verdicts(r), []string{"queue.receive fast x2", "queue.send fast x2", "fifo: 2 in, 2 out, peak 0"})
}

func TestSystemCallIsPartOfTheCost(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", source(t, "queues.c")+`QUEUE(q, 2);
		__attribute__((naked)) void SVC_Handler(void) { __asm__("bx lr"); }
		__attribute__((naked, noipa)) int MPU_xQueueGenericSend(void) { __asm__("ldr r0, =q\n movs r3, #0\n svc 0\n b xQueueGenericSend"); }
		int main(void) { return !MPU_xQueueGenericSend(); }`)
	r := testkit.Run(t, session.Options{Firmware: elf, Measure: []string{"MPU_xQueueGenericSend"}})
	equal(t, "verdicts", verdicts(r), []string{"function fast x1", "queue.send fast x1", "q: 1 in, 0 out, peak 1"})
	if whole, send := r.Operations[0], r.Operations[1]; send.Name != "xQueueGenericSend" || send.Cycles.Max != whole.Cycles.Max {
		t.Errorf("%s costs %d, and the call of its gate %d", send.Name, send.Cycles.Max, whole.Cycles.Max)
	}
}

// variant builds a look-alike with some of its text replaced.
func variant(t *testing.T, name string, pairs []string, flags ...string) string {
	t.Helper()
	text := strings.Replace(source(t, name), `#include "core.h"`, source(t, "core.h"), 1)
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			t.Fatalf("%s lacks %q", name, pairs[i])
		}
		text = strings.Replace(text, pairs[i], pairs[i+1], 1)
	}
	return testkit.C(t, "cortex-m3", text, flags...)
}

// Each change to a kernel must leave the calls and findings of the scenario as they are.
func TestKernelsAtWork(t *testing.T) {
	for _, c := range []struct {
		name, file string
		pairs      []string
	}{
		{"an SMP build", "freertos.c", []string{"tcb_t *volatile pxCurrentTCB;", "tcb_t *volatile pxCurrentTCBs[2];\n#define pxCurrentTCB pxCurrentTCBs[0]"}},
		{"an interrupt finds a task between two lists", "freertos.c", []string{
			"        make_ready(&high, 0); /*", `        high.tcb.xStateListItem.pxContainer = NULL, SCB_ICSR = 1u << 31, ({ __asm__ volatile("dsb\n isb" ::: "memory"); }), make_ready(&high, 0); /*`,
			"void SysTick_Handler(void)", "void NMI_Handler(void) {}\nvoid SysTick_Handler(void)",
		}},
		{"an unlock puts its own task back on the ready list", "threadx.c", []string{
			"running->priority = running->base;", "running->priority = running->base, announce_wake(running);",
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			checkTables(t, testkit.Run(t, session.Options{Firmware: variant(t, c.file, c.pairs, padded)}))
		})
	}
}

func TestNotificationOfAnotherIndexWakesNobody(t *testing.T) {
	elf := variant(t, "freertos.c", []string{
		"static void high_main(void)\n{", `
			static void do_wait(void *on, uint32_t ticks) { block(on, ticks); }
			static void do_notify(void *task, uint32_t index) { if (index == 1) make_ready(task, 1); }
			NOINLINE int ulTaskGenericNotifyTake(uint32_t index) { return (void)index, service(do_wait, &high, FOREVER); }
			NOINLINE int xTaskGenericNotify(struct task *t, uint32_t index) { return service(do_notify, t, index), 1; }
			static void high_main(void) { ulTaskGenericNotifyTake(1), testfw_exit(0);`,
		"static void low_main(void)\n{", "static void low_main(void) { xTaskGenericNotify(&high, 0), xTaskGenericNotify(&high, 2), xTaskGenericNotify(&high, 1);",
	}, padded)
	equal(t, "verdicts", verdicts(testkit.Run(t, session.Options{Firmware: elf})), []string{"notify.send fast x2", "notify.wait blocked x1"})
}

func TestSemaphoreThatSignalsHasNoHolder(t *testing.T) {
	elf := variant(t, "threadx.c", []string{
		"static void high_main(void)\n{", `
			NOINLINE int _tx_semaphore_get(queue_t *s, uint32_t ticks) { return service(do_receive, s, ticks) ? 0 : 0x0D; }
			NOINLINE int _tx_semaphore_put(queue_t *s) { return !service(do_send, s, 0); }
			static void high_main(void) { _tx_semaphore_put(&mail), _tx_semaphore_get(&mail, 0), receive(&burst, item, FOREVER);`,
		"static void low_main(void)\n{", "static void low_main(void) { _tx_semaphore_get(&mail, FOREVER);",
	}, padded)
	r := testkit.Run(t, session.Options{Firmware: elf, For: "10ms"})
	if len(r.Findings) != 1 || r.Findings[0].Message != "every task waits for ever: high waits for queue burst; low waits for semaphore mail" {
		t.Errorf("findings %+v", r.Findings)
	}
}

func TestAssumedLayoutThatDoesNotFit(t *testing.T) {
	r := testkit.Run(t, session.Options{Firmware: lookAlike(t, "threadx.c", padded, "-g0")})
	equal(t, "verdicts", slices.DeleteFunc(verdicts(r), func(row string) bool { return strings.HasPrefix(row, "function ") }),
		[]string{"without debug data ThreadX's default"})
	for _, task := range r.Tasks {
		if task.Priority != nil || task.StackSize != 0 || !slices.Contains([]string{"main", "high_main", "low_main", "idle"}, task.Name) {
			t.Errorf("task %+v", task)
		}
	}
}

func TestUsersNames(t *testing.T) {
	freeRTOS, threadX := lookAlike(t, "freertos.c", padded), lookAlike(t, "threadx.c", padded)
	for _, c := range []struct{ elf, name, want string }{
		{freeRTOS, "xQueueSend", "xQueueGenericSend queue.send"},
		{freeRTOS, "xSemaphoreGive", "xQueueGenericSend mutex.unlock"},
		{freeRTOS, "xSemaphoreTake", "xQueueSemaphoreTake mutex.lock"},
		{freeRTOS, "xQueueR*", "xQueueReceive queue.receive"},
		{freeRTOS, "p?ck", "pick function"},
		{freeRTOS, "SysTick", "SysTick_Handler function"},
		{freeRTOS, "xTaskNotifyGive", "stands for xTaskGenericNotify, which is not linked in"},
		{freeRTOS, "xQueueSnd", `did you mean "xQueueSend"?`},
		{freeRTOS, "zz*", "no function of the firmware matches"},
		{threadX, "tx_queue_send", "_txe_queue_send queue.send"},
		{threadX, "tx_mutex_g*", "_tx_mutex_get mutex.lock"},
	} {
		img, err := image.Load(c.elf, image.Options{})
		if err != nil {
			t.Fatal(err)
		}
		meant, err := analysis.Resolve(img, c.name)
		if err != nil {
			if !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: %v", c.name, err)
			}
			continue
		}
		var rows []string
		for _, op := range testkit.Run(t, session.Options{Firmware: c.elf, Measure: []string{c.name}}).Operations {
			if meant.Has(op.Name, op.Kind) {
				rows = append(rows, op.Name+" "+op.Kind)
			}
		}
		equal(t, c.name, slices.Compact(rows), []string{c.want})
	}
}
