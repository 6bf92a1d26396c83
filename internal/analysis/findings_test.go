package analysis_test

import (
	"bytes"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// tasks builds a program on our kernel whose tasks low, middle and high run
// the given statements, after setup has run in main.
func tasks(t testing.TB, setup, low, middle, high string) string {
	t.Helper()
	return testkit.RTOS(t, "cortex-m3", `#include "board.h"
#include "rtos.h"
#define FOREVER RTOS_FOREVER
#define LOCK(m) rtos_mutex_lock(&m, FOREVER)
#define WORK(n) for (volatile int i = 0; i < n; i++) {}
rtos_mutex a, b;
rtos_semaphore s, room;
rtos_queue q;
rtos_pool pool;
RTOS_TYPED_QUEUE(uint32_t, 2) typed;
RTOS_QUEUE_STORAGE(items, 16, 4);
RTOS_POOL_STORAGE(blocks, 16, 2);
uint32_t word;
void *block;
rtos_task tasks[3];
struct { uint64_t spare[64]; RTOS_STACK(bytes, 512); } stacks[3];
void IRQ0_Handler(void) { rtos_semaphore_take(&s, 5); }
void IRQ1_Handler(void) { rtos_semaphore_give_isr(&s, NULL); }
__attribute__((noipa)) int deep(int n) { volatile char pad[100] = {0}; return n ? deep(n - 1) + pad[0] : 0; }
static void low(void *arg) { (void)arg; `+low+` }
static void middle(void *arg) { (void)arg; `+middle+` }
static void high(void *arg) { (void)arg; `+high+` }
int main(void) {
	rtos_semaphore_init_binary(&s); rtos_semaphore_init_binary(&room);
	`+setup+`
	rtos_task_create(&tasks[0], "low", low, NULL, 1, stacks[0].bytes, 512);
	rtos_task_create(&tasks[1], "middle", middle, NULL, 2, stacks[1].bytes, 512);
	rtos_task_create(&tasks[2], "high", high, NULL, 3, stacks[2].bytes, 512);
	return rtos_start(25000);
}`)
}

const (
	noInherit = "rtos_mutex_init(&a, RTOS_MUTEX_NO_INHERIT); rtos_mutex_init(&b, RTOS_MUTEX_NO_INHERIT);"
	aThenB    = "LOCK(a); rtos_sleep(2); LOCK(b);"
	bThenA    = "rtos_sleep(1); LOCK(b); LOCK(a);"
	cycle     = "low waits for mutex b, held by high; high waits for mutex a, held by low"
	exit      = "board_exit(0);"

	pathfinderLow    = "LOCK(a); WORK(10000) rtos_mutex_unlock(&a);"
	pathfinderMiddle = "rtos_sleep(2); WORK(20000)"
	pathfinderHigh   = "rtos_sleep(1); LOCK(a);" + exit
)

func TestFindings(t *testing.T) {
	for _, tt := range []struct {
		name, setup, low, middle, high string
		options                        session.Options
		stop, kind, text               string // kind is of the only finding, or "" for none
	}{
		{name: "deadlock while the tick runs", setup: noInherit, low: aThenB, high: bThenA, stop: report.StopDeadlock, kind: report.FoundDeadlock, text: cycle},
		{
			name: "deadlock while another task runs", setup: noInherit, low: aThenB, middle: "for (;;) rtos_sleep(10);", high: bThenA,
			stop: report.StopDeadlock, kind: report.FoundDeadlock, text: cycle,
		},
		{
			name: "deadlock that a supervisor ends", setup: noInherit, low: aThenB, high: bThenA,
			middle: "rtos_sleep(9); rtos_task_kill(&tasks[0]); rtos_sleep(2000);" + exit, stop: report.StopExit, kind: report.FoundDeadlock, text: cycle,
		},
		{name: "deadlock that the kernel refuses", low: aThenB + exit, high: bThenA, stop: report.StopExit, kind: report.FoundDeadlock, text: "refused by rtos_mutex_lock: " + cycle},
		{name: "a timeout is no deadlock", setup: noInherit, low: aThenB + exit, high: "rtos_sleep(1); LOCK(b); rtos_mutex_lock(&a, 5); rtos_mutex_unlock(&b);", stop: report.StopExit},
		{
			name: "holding the mutex while waiting for room", low: "LOCK(a); rtos_semaphore_take(&room, FOREVER);", high: "rtos_sleep(1); LOCK(a);",
			stop: report.StopDeadlock, kind: report.FoundDeadlock, text: "low waits for semaphore room; high waits for mutex a, held by low",
		},
		{name: "a semaphore starts empty", low: "rtos_semaphore_take(&s, FOREVER);", stop: report.StopAsleep, kind: report.FoundWaitsForever, text: "starts empty"},
		{
			name: "waiting for ever until --for", low: "rtos_semaphore_take(&s, FOREVER);", options: session.Options{For: "11s"},
			stop: report.StopFor, kind: report.FoundWaitsForever, text: "low waits for semaphore s",
		},
		{
			name: "waiting for a late interrupt", setup: "board_irq_enable(1, 0x80);", low: "rtos_semaphore_take(&s, FOREVER);" + exit,
			options: session.Options{IRQs: []string{"1@12s"}}, stop: report.StopExit,
		},
		{name: "a take that makes sure of an empty semaphore", low: "rtos_semaphore_take(&s, 0);" + exit, stop: report.StopExit},
		{name: "polls that can only fail", low: "rtos_semaphore_take(&s, 0); rtos_semaphore_take(&s, 0);" + exit, stop: report.StopExit, kind: report.FoundNeverGiven, text: "failed (2)"},
		{name: "a take that can only time out", low: "rtos_semaphore_take(&s, 2);" + exit, stop: report.StopExit, kind: report.FoundNeverGiven, text: "semaphore s was never given"},
		{
			name: "inversion", setup: noInherit, low: pathfinderLow, middle: pathfinderMiddle, high: pathfinderHigh,
			stop: report.StopExit, kind: report.FoundInversion, text: "for mutex a, held by the less urgent low, while middle ran",
		},
		{name: "inheritance prevents it", low: pathfinderLow, middle: pathfinderMiddle, high: pathfinderHigh, stop: report.StopExit},
		{
			name: "inversion on a semaphore", setup: "rtos_semaphore_give(&s);", low: "rtos_semaphore_take(&s, 0); WORK(10000) rtos_semaphore_give(&s);",
			middle: pathfinderMiddle, high: "rtos_sleep(1); rtos_semaphore_take(&s, FOREVER);" + exit, stop: report.StopExit, kind: report.FoundInversion, text: "semaphore s",
		},
		{name: "stack overflow", high: "deep(5); rtos_sleep(1);", low: exit, stop: report.StopExit, kind: report.FoundStackOverflow, text: "of a stack of 512"},
		{name: "stack overflow just before the end", low: "deep(5);" + exit, stop: report.StopExit, kind: report.FoundStackOverflow, text: "low used"},
		{name: "a stack that is just enough", high: "deep(3); rtos_sleep(1);", low: exit, stop: report.StopExit},
		{
			name: "blocking in a handler", low: "rtos_semaphore_give(&s); rtos_semaphore_take(&s, 0); board_irq_enable(0, 0x80); board_irq_pend(0);" + exit,
			stop: report.StopExit, kind: report.FoundBlockingInISR, text: "IRQ0 called rtos_semaphore_take",
		},
		{name: "give past the limit", low: "rtos_semaphore_give(&s); rtos_semaphore_give(&s);" + exit, stop: report.StopExit, kind: report.FoundGivePastLimit, text: "semaphore s"},
		{name: "unlock by another", high: "LOCK(a); rtos_sleep(9);", low: "rtos_mutex_unlock(&a);" + exit, stop: report.StopExit, kind: report.FoundNotOwner, text: "low unlocked mutex a"},
		{
			name: "a typed queue drops a burst", setup: "RTOS_TYPED_INIT(&typed);", low: "for (int i = 0; i < 3; i++) RTOS_SEND(&typed, &word, 0);" + exit,
			stop: report.StopExit, kind: report.FoundDroppedSend, text: "queue typed full at 2 items",
		},
		{
			name: "item size mismatch", setup: "rtos_queue_init(&q, items, 16, 4);", low: "rtos_queue_send(&q, &word, 0);" + exit,
			stop: report.StopExit, kind: report.FoundSizeMismatch, text: "items of 16 bytes, but low passed rtos_queue_send only 4 at word",
		},
		{
			name: "sent and then freed", setup: "rtos_queue_init(&q, items, 4, 4); rtos_pool_init(&pool, blocks, 16, 2);",
			low:  "rtos_pool_alloc(&pool, &block, 0); rtos_queue_send(&q, &block, 0); rtos_pool_free(&pool, block);" + exit,
			stop: report.StopExit, kind: report.FoundUseAfterFree, text: "queue q still held it",
		},
		{
			name: "freed once received", setup: "rtos_queue_init(&q, items, 4, 4); rtos_pool_init(&pool, blocks, 16, 2);",
			low: "rtos_pool_alloc(&pool, &block, 0); rtos_queue_send(&q, &block, 0); rtos_queue_receive(&q, &block, 0); rtos_pool_free(&pool, block);" + exit, stop: report.StopExit,
		},
		{
			name: "not first come, first served", middle: "rtos_semaphore_take(&s, 50);", high: "rtos_sleep(1); rtos_semaphore_take(&s, 50);" + exit,
			low: "rtos_sleep(3); rtos_semaphore_give(&s);", stop: report.StopExit, kind: report.FoundOvertaken, text: "high came later than middle",
		},
		{name: "a fault in a task", middle: "*(volatile int *)0x70000000 = 1;", stop: report.StopFault, kind: report.FoundFault, text: "0x70000000, in middle"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			tt.options.Firmware = tasks(t, tt.setup, tt.low, tt.middle, tt.high)
			r := testkit.Run(t, tt.options)
			var kinds []string
			text := ""
			for _, f := range r.Findings {
				kinds, text = append(kinds, f.Kind), text+f.Message+" "+f.Hint
			}
			if r.Stop.Reason != tt.stop || strings.Join(kinds, " ") != tt.kind || !strings.Contains(text, tt.text) {
				t.Errorf("stop %+v, findings %q: %s", r.Stop, kinds, text)
			}
		})
	}
}

// The length of an inversion is the wait, and the bystander's part is all its work.
func TestInversionLength(t *testing.T) {
	var event analysis.Event
	r := testkit.Run(t, session.Options{Firmware: tasks(t, noInherit, pathfinderLow, pathfinderMiddle, pathfinderHigh)},
		analysis.Func(func(e *analysis.Event) {
			if e.Kind == analysis.Inversion {
				event = *e
			}
		}))
	middle := r.Tasks[slices.IndexFunc(r.Tasks, func(t report.Task) bool { return t.Name == "middle" })]
	if length := r.Findings[0].Cycles; length != r.Locks[0].BlockedLongest || length != event.Cycle-event.Start {
		t.Errorf("length %d, lock %+v, event %+v", length, r.Locks[0], event)
	}
	if before := int64(middle.Cycles) - event.Value; before <= 0 || before > 300 { // its call of rtos_sleep
		t.Errorf("middle ran %d cycles, %d of them in the inversion", middle.Cycles, event.Value)
	}
}

func TestTypedQueue(t *testing.T) {
	r := testkit.Run(t, session.Options{Firmware: tasks(t, "RTOS_TYPED_INIT(&typed);",
		"for (int i = 0; i < 4; i++) RTOS_SEND(&typed, &word, 0);"+exit, "", "RTOS_RECEIVE(&typed, &word, FOREVER);")})
	var got []string
	for _, op := range r.Operations {
		if op.Size() == 4 {
			got = append(got, op.Kind+" "+op.Path+" "+report.Grouped(op.Count))
		}
	}
	want := []string{"queue.receive blocked 1", "queue.send fast 2", "queue.send woke 1", "queue.send failed 1"}
	if !slices.Equal(got, want) || r.Queues[0].PeakDepth != 2 {
		t.Errorf("got %q, want %q; %+v", got, want, r.Queues)
	}
}

func TestStarvedTaskIsListed(t *testing.T) {
	r := testkit.Run(t, session.Options{Firmware: tasks(t, "", "", "", exit)})
	if !slices.ContainsFunc(r.Tasks, func(t report.Task) bool { return t.Name == "low" && t.Runs == 0 && t.StackSize == 512 }) {
		t.Errorf("%+v", r.Tasks)
	}
}

// pingPong passes an item from low to high, which takes two switches, 2000 times.
func pingPong(t testing.TB) string {
	return tasks(t, "rtos_queue_init(&q, items, 4, 4);", "for (int i = 0; i < 2000; i++) rtos_queue_send(&q, &word, 0);"+exit,
		"for (;;) { rtos_sleep(1); LOCK(a); rtos_mutex_unlock(&a); }", "for (;;) rtos_queue_receive(&q, &word, FOREVER);")
}

func TestReportDoesNotDependOnHowTheRunIsWatched(t *testing.T) {
	o := session.Options{Firmware: pingPong(t), For: "200000cycles"}
	want := testkit.JSON(t, testkit.Run(t, o))
	for _, other := range []session.Options{{Stepwise: true}, {NoSkip: true}} {
		other.Firmware, other.For = o.Firmware, o.For
		if !bytes.Equal(testkit.JSON(t, testkit.Run(t, other)), want) {
			t.Errorf("%+v: the report differs", other)
		}
	}
	for name, disturb := range map[string]func(s *session.Session){
		"again": func(*session.Session) {},
		"traced": func(s *session.Session) {
			s.Listen(analysis.Func(func(*analysis.Event) {}))
			s.System().TraceInstructions(true)
		},
		"paused and reported": func(s *session.Session) {
			for at := uint64(0); at < 100_000; at += 997 {
				s.RunTo(t.Context(), at)
				s.Report()
			}
		},
		"restored": func(s *session.Session) {
			s.RunTo(t.Context(), 1500)
			restore := s.Snapshot()
			for range 2 {
				s.System().Inject(15, 3000, 7001)
				s.RunTo(t.Context(), 1e6)
				restore()
			}
		},
	} {
		s := testkit.Open(t, o)
		disturb(s)
		if r, _ := s.Run(t.Context()); !bytes.Equal(testkit.JSON(t, r), want) {
			t.Errorf("%s: the report differs", name)
		}
	}
}

func TestMemoryDoesNotGrow(t *testing.T) {
	s := testkit.Open(t, session.Options{Firmware: tasks(t, "", "for (;;) rtos_semaphore_give(&s);", "", "for (;;) rtos_semaphore_take(&s, FOREVER);")})
	live := func(cycle uint64) int64 {
		s.RunTo(t.Context(), cycle)
		runtime.GC()
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	// Keeping one word for each of 40,000 switches would show.
	before := live(2e6)
	if grown := live(17e6) - before; grown > 250_000 || s.Report().Switches < 40_000 {
		t.Errorf("%d more bytes after %d switches", grown, s.Report().Switches)
	}
}
