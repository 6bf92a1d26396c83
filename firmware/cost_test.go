package firmware_test

import (
	"debug/elf"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/trace"
)

// The tests here hold the kernel to its promised costs on the Cortex-M3. With
// -v they print the figures of docs/rtos.md.

func TestSpeed(t *testing.T) {
	r := testkit.Run(t, session.Options{Firmware: testkit.RTOSFile(t, "cortex-m3", "tests/programs/speed.c")})
	if r.Stop.Code != 0 {
		t.Fatalf("stopped: %+v", r.Stop)
	}
	for _, promise := range []struct {
		name  string
		limit float64 // at 16 bytes, if it has items
		sizes int
	}{
		{"rtos_queue_send", 64, 65}, {"rtos_queue_receive", 64, 65}, {"RTOS_SEND", 34, 6}, {"RTOS_RECEIVE", 34, 6},
		{"rtos_semaphore_give", 22, 1}, {"rtos_semaphore_take", 22, 1}, {"rtos_mutex_lock", 33, 1}, {"rtos_mutex_unlock", 33, 1},
	} {
		worst := map[int]float64{}
		for _, op := range r.Operations {
			if op.Name != promise.name || op.Path != report.PathFast {
				continue
			}
			worst[op.Size()] = float64(op.Cycles.Max)
			if limit := promise.limit + math.Ceil(0.7*float64(max(0, op.Size()-16))); worst[op.Size()] > limit {
				t.Errorf("%s of %d bytes takes %d cycles, over %.1f", op.Name, op.Size(), op.Cycles.Max, limit)
			}
		}
		if len(worst) != promise.sizes {
			t.Fatalf("%s was measured at %d sizes, want %d", promise.name, len(worst), promise.sizes)
		}
		if promise.sizes == 1 {
			t.Logf("%s: %v", promise.name, worst[-1])
			continue
		}
		perByte := (worst[256] - worst[16]) / 240
		t.Logf("%s: %v at 16 bytes, %v at 256, %.3f a byte", promise.name, worst[16], worst[256], perByte)
		if perByte > 0.7 {
			t.Errorf("%s takes %.3f cycles for each further byte, over 0.7", promise.name, perByte)
		}
	}
}

// The limits are FreeRTOS's figures of docs/claims.md, for the same program.
func TestEveryPathBeatsFreeRTOS(t *testing.T) {
	theirs := map[string]int{
		"send": 144, "receive": 114, "give": 98, "take": 73, "lock": 91, "unlock": 135,
		"send from a handler": 131, "receive from a handler": 98, "give from a handler": 51, "nested lock and unlock": 74,
		"send 1": 135, "receive 1": 105, "send 13": 165, "receive 13": 134,
		"send 127": 319, "receive 127": 288, "send 255": 487, "receive 255": 456,
		"send that wakes": 249, "give that wakes": 203, "contended lock": 1317,
		"send, until the waiter runs": 465, "handler's send, until the waiter runs": 465,
	}
	ours := map[string]int{}
	for line := range strings.Lines(emulate(t, testkit.RTOSFile(t, "cortex-m3", "tests/programs/paths.c"))) {
		name, figure, _ := strings.Cut(strings.TrimSpace(line), "\t")
		cycles, _ := strconv.Atoi(figure)
		ours[name] = max(ours[name], cycles)
	}
	for name, limit := range theirs {
		if t.Logf("%s: %d", name, ours[name]); ours[name] == 0 || ours[name] >= limit {
			t.Errorf("%s takes %d cycles, and FreeRTOS %d", name, ours[name], limit)
		}
	}
}

// raw is a sink that takes events one at a time.
type raw func(*trace.Event)

func (f raw) Events(batch []trace.Event) {
	for i := range batch {
		f(&batch[i])
	}
}

// A yield is timed from one task's call to the return of the other task's.
func TestYieldSpeed(t *testing.T) {
	s := testkit.Open(t, session.Options{Firmware: testkit.RTOSFile(t, "cortex-m3", "tests/programs/speed.c")})
	var called uint64
	var took []uint64
	s.Listen(analysis.Func(func(e *analysis.Event) {
		switch {
		case e.Call == nil || e.Call.Name != "rtos_yield":
		case e.Kind == analysis.Begin:
			called = e.Cycle
		case e.Kind == analysis.End && called != 0:
			took, called = append(took, e.Cycle-called), 0
		}
	}))
	if _, err := s.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	t.Logf("yields: %v", took)
	if len(took) < 6 || slices.Max(took) > 90 {
		t.Errorf("yields take %v cycles, want at least 6 of at most 90", took)
	}
}

// flash adds up what some object files put in flash.
func flash(t *testing.T, dir string, names ...string) (total uint64) {
	t.Helper()
	for _, name := range names {
		f, err := elf.Open(filepath.Join(dir, name+".o"))
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range f.Sections {
			if s.Flags&elf.SHF_ALLOC != 0 && s.Type != elf.SHT_NOBITS {
				total += s.Size
			}
		}
		_ = f.Close()
	}
	return total
}

func TestSize(t *testing.T) {
	dir := testkit.RTOSLibrary(t, "cortex-m3")
	core := flash(t, filepath.Join(dir, "kernel"), "sched.c", "task.c", "fast.c", "queue.c", "semaphore.c", "mutex.c", "inherit.c", "hooks.c") +
		flash(t, filepath.Join(dir, "port"), "port.c", "switch.S", "copy.S")
	t.Logf("scheduler, queue, semaphore, mutex and port: %d", core)
	if core > 5*1024 {
		t.Errorf("the scheduler, queue, semaphore, mutex and port take %d bytes, over 5 KB", core)
	}
	for _, names := range [][]string{{"kernel/events.c"}, {"kernel/futex.c"}, {"kernel/pool.c"}, {"kernel/stream.c"}} {
		t.Logf("%s: %d", names, flash(t, dir, names...))
	}
}

func TestMaskedSections(t *testing.T) {
	s := testkit.Open(t, session.Options{Firmware: testkit.RTOSFile(t, "cortex-m3", "tests/programs/masked.c"), RTOS: "none"})
	machine := s.System()
	symbol, _ := s.Image().Lookup("mark")
	mark := machine.Mark(trace.Mark{Addr: symbol.Addr, Reads: []trace.Read{{Reg: 0}, {Reg: 1}}})
	machine.TraceMasks(true)

	longest := map[string][]float64{}
	var name string
	var since uint64
	machine.Observe(raw(func(e *trace.Event) {
		switch {
		case e.Kind == trace.Label && e.Num == mark && e.V[0] == 0:
			name = ""
		case e.Kind == trace.Label && e.Num == mark:
			text := make([]byte, 40)
			_ = machine.ReadMemory(e.V[0], text)
			name, _, _ = strings.Cut(string(text), "\x00")
			longest[name] = append(longest[name], 0)
		case e.Kind == trace.Mask && e.V[1] != 0:
			since = e.Cycle
		case e.Kind == trace.Mask && name != "":
			latest := &longest[name][len(longest[name])-1]
			*latest = max(*latest, float64(e.Cycle-since))
		}
	}))
	if r, err := s.Run(t.Context()); err != nil || r.Stop.Code != 0 {
		t.Fatalf("%v, %+v", err, r)
	}

	sizes, waiters := []float64{16, 64, 256}, []float64{1, 4, 12}
	for _, growth := range []struct {
		name string
		at   []float64
		most float64 // for each further byte or waiter
	}{
		{"send", sizes, 0.625}, // 16 bytes in an LDM and an STM of 5 cycles each
		{"send to a waiting receiver", sizes, 0.625},
		{"receive with a sender waiting", sizes, 1.25},
		{"give", waiters, 0},
		{"block with a timeout", waiters, 35},
		{"unlock, handing over", waiters, 20},
		{"lock through a chain of three", waiters, 80},
		{"set events, waking all", waiters, 140},
	} {
		got := longest[growth.name]
		if len(got) != 3 || slices.Min(got) == 0 {
			t.Fatalf("%s: measured %v", growth.name, got)
		}
		each := (got[2] - got[1]) / (growth.at[2] - growth.at[1])
		t.Logf("%s: %v at %v, %.3f for each more", growth.name, got, growth.at, each)
		if each > growth.most {
			t.Errorf("%s masks for %.3f cycles more each time, over %v", growth.name, each, growth.most)
		}
	}
}
