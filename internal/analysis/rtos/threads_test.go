package rtos_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// outline lists a report's tasks, operations, queues and findings.
func outline(r *report.Report) []string {
	rows := []string{r.RTOS}
	for _, task := range r.Tasks {
		row := task.Name
		if task.Priority != nil {
			row += fmt.Sprintf(" at %d with %d bytes", *task.Priority, task.StackSize)
		}
		rows = append(rows, row)
	}
	for _, op := range r.Operations {
		if op.Kind != report.KindSwitch {
			rows = append(rows, fmt.Sprint(op.Name, " ", op.Kind, " ", op.Path, " x", op.Count))
		}
	}
	for _, q := range r.Queues {
		rows = append(rows, fmt.Sprintf("%s: %d of %d bytes, peak %d", q.Name, q.Capacity, q.ItemSize, q.PeakDepth))
	}
	for _, f := range r.Findings {
		rows = append(rows, f.Message)
	}
	return rows
}

func operation(t *testing.T, r *report.Report, name string) report.Operation {
	t.Helper()
	i := slices.IndexFunc(r.Operations, func(op report.Operation) bool { return op.Name == name })
	if i < 0 {
		t.Fatalf("no operation %s in %q", name, outline(r))
	}
	return r.Operations[i]
}

// threadsAt returns where each switched-out task stands once the run is over, as a debugger shows it.
func threadsAt(t *testing.T, o session.Options, reg int) (places []string, values []uint32) {
	t.Helper()
	s := testkit.Open(t, o)
	if _, err := s.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, thread := range s.Threads() {
		if !thread.Running {
			at, _ := s.Image().At(thread.Regs[15])
			places, values = append(places, thread.Name+" "+thread.State+" in "+at.Name), append(values, thread.Regs[reg])
		}
	}
	return places, values
}

func TestChibiOS(t *testing.T) {
	build := func(cpu string, flags ...string) string { return testkit.C(t, cpu, source(t, "chibios.c"), flags...) }
	m3 := build("cortex-m3")
	for _, k := range []struct {
		name, elf string
		steady    uint64 // the call, 300 moves and the return
	}{
		{"M3", m3, 2 + 300 + 2},
		{"M0", build("cortex-m0"), 4 + 300 + 3},
		{"without DWARF", objcopy(t, m3, "--strip-debug"), 304},
		{"with LTO", objcopy(t, m3, "-N", "chSysInit", "-N", "chSchReadyI"), 304},
	} {
		t.Run(k.name, func(t *testing.T) {
			o := session.Options{Firmware: k.elf, Measure: []string{"steady"}}
			r := testkit.Run(t, o)
			equal(t, "outline", outline(r), []string{
				"ChibiOS", "main at 128 with 512 bytes", "once at 131 with 320 bytes", "ticked at 130 with 320 bytes", "reader at 129 with 320 bytes",
				"steady function fast x200", "chMBFetchTimeout queue.receive blocked x200", "chMBPostTimeout queue.send woke x200",
				"chSemSignalI semaphore.give woke x40", "chSemWait semaphore.take blocked x40", "box: 2 of 4 bytes, peak 1",
			})
			// Each thread that is created, posted to or signalled runs once, and gives way again.
			if want := uint64(2 * (5 + 200 + 40)); r.Switches != want || operation(t, r, "_port_switch").Count != want-5 {
				t.Errorf("%d switches, %d of them measured; want %d, and all but the 5 to new threads", r.Switches, operation(t, r, "_port_switch").Count, want)
			}
			if op := operation(t, r, "steady"); op.Cycles.Min != k.steady || op.Cycles.Max != k.steady || op.Latency.Max < k.steady+100 {
				t.Errorf("steady takes %d to %d cycles and at most %d with interrupts; want %d", op.Cycles.Min, op.Cycles.Max, op.Latency.Max, k.steady)
			}
			if noted := slices.ContainsFunc(r.Notes, func(n string) bool { return strings.Contains(n, "link-time") }); noted != (k.name == "with LTO") {
				t.Errorf("notes: %q", r.Notes)
			}
		})
	}

	o := session.Options{Firmware: m3, Measure: []string{"steady"}}
	r := testkit.Run(t, o)
	checkBreakdowns(t, o, r)
	places, _ := threadsAt(t, o, 0)
	equal(t, "threads", places, []string{"ticked waits for semaphore tick in chSemWait", "reader waits for queue box in chMBFetchTimeout"})
	if o.Stepwise = true; !bytes.Equal(testkit.JSON(t, r), testkit.JSON(t, testkit.Run(t, o))) {
		t.Error("the report is not the same when stepped")
	}
}

func TestUnknownKernelInThreadMode(t *testing.T) {
	for _, cpu := range []string{"cortex-m3", "cortex-m0"} {
		r := testkit.Run(t, session.Options{Firmware: testkit.C(t, cpu, source(t, "chibios.c")), RTOS: "none", Measure: []string{"steady"}})
		equal(t, cpu, outline(r), []string{"unknown", "main", "once", "ticked", "read_all", "steady function fast x200"})
		if op := operation(t, r, "steady"); r.Switches != 490 || op.Cycles.Min != op.Cycles.Max {
			t.Errorf("%s: %d switches; steady takes %d to %d cycles", cpu, r.Switches, op.Cycles.Min, op.Cycles.Max)
		}
	}
}

func TestZephyrThreads(t *testing.T) {
	o := session.Options{Firmware: testkit.C(t, "cortex-m3", source(t, "zephyr_threads.c")), Measure: []string{"k_yield", "k_fifo_put"}}
	r := testkit.Run(t, o)
	equal(t, "notes", r.Notes, nil) // that its wrapper is inlined hides no call
	equal(t, "outline", outline(r), []string{
		"Zephyr", "main at 0 with 384 bytes", "sensor at -2 with 384 bytes", "user at 5 with 384 bytes", "led at 6 with 384 bytes",
		"worker at 0 with 384 bytes", // it never runs
		"k_queue_get queue.receive fast x3", "k_queue_get queue.receive failed x1", "k_queue_append queue.send fast x3",
		"k_yield task.yield fast x9", "fifo: 0 of 4 bytes, peak 3",
	})
	if user := r.Tasks[2]; r.Switches != 12 || user.StackUsed > 64 {
		t.Errorf("%d switches, and %+v", r.Switches, user)
	}
	if irq := r.Interrupts[len(r.Interrupts)-1]; irq.Name != "IRQ1" || irq.Handler != "button_isr" {
		t.Errorf("%s is served by %s", irq.Name, irq.Handler)
	}
	// From user mode the call costs an exception's entry and return more, at least.
	if yield := operation(t, r, "k_yield"); yield.Tasks[2].Task != "user" || yield.Tasks[2].Cycles.Min < yield.Tasks[0].Cycles.Max+12+10 {
		t.Errorf("k_yield: %+v", yield.Tasks)
	}
	checkBreakdowns(t, o, r)
	places, r9 := threadsAt(t, o, 9)
	equal(t, "threads", places, []string{"sensor ready in z_impl_k_yield", "user ready in z_impl_k_yield", "led ready in z_impl_k_yield"})
	if r9[0] != 99 || r9[1] != 0 {
		t.Errorf("r9 is %d", r9)
	}
}
