package claims

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

// edit changes some readings.
type edit func(*readings)

func set(name string, number int, m metric, of string, value float64) edit {
	return func(r *readings) { r.values[key{trial{name, number}, m, of}] = value }
}

func all(edits ...edit) edit {
	return func(r *readings) {
		for _, e := range edits {
			e(r)
		}
	}
}

func clock(hz float64) edit { return func(r *readings) { r.clockHz = hz } }

func queueAsEstimated(r *readings) {
	for _, size := range r.numbers("queue") {
		for _, q := range []queueCall{send, receive} {
			set("queue", size, cycles, q.function, 30+float64(size/4))(r)
			for region, cost := range map[string]float64{"enter": 5, "state": 10, "copy": 4, "waiters": 10, "leave": 5} {
				set("phases", 16, cycles, q.label+"."+region, cost)(r)
			}
		}
	}
}

func pathfinder(r *readings) {
	for _, turns := range r.numbers("inversion") {
		work := 10 * float64(turns)
		all(set("inversion", turns, cycles, "middle_work", work), set("inversion", turns, latency, mutexLock, work+5300),
			set("inheritance", turns, cycles, "critical_section", 5000), set("inheritance", turns, latency, mutexLock, 5300))(r)
	}
}

func workload(name string, light, plain float64) edit {
	return all(set(name, onLight, span, "", light), set(name, onPlain, span, "", plain))
}

func events(light, heavy float64) edit {
	return all(set("semaphore-event", 3, span, "", light), set("condvar-event", 3, span, "", heavy))
}

// gains are a bystander's jobs beside a mutex, for 100 beside a spinlock, by hold time.
func gains(jobs ...float64) edit {
	return func(r *readings) {
		for i, turns := range r.numbers("spinlock") {
			all(set("spinlock", turns, note, "jobs", 100), set("blocking", turns, note, "jobs", jobs[i]))(r)
		}
	}
}

func balanced(r *readings) {
	for i, put := range []string{"rtos_fifo1_put_isr", "rtos_fifo2_put_isr", "rtos_fifo3_put"} {
		get := put[:len("rtos_fifo1")] + "_get"
		all(set("fifo", i+1, successes, put, 1008), set("fifo", i+1, successes, get, 1000), set("fifo", i+1, skew, "", 8))(r)
	}
}

// verdictCases has, for each claim, readings as the articles would have them,
// and single changes to those that must each refute it.
var verdictCases = map[string]struct {
	holds   edit
	refutes []edit
}{
	"queue-cost": {queueAsEstimated, []edit{
		set("queue", 256, cycles, send.function, 118), // 94 + 25% is 117.5
		set("queue", 0, cycles, receive.function, 22),
		set("queue", 12, cycles, receive.function, 42),
	}},
	"queue-phases": {queueAsEstimated, []edit{
		set("phases", 16, cycles, "send.copy", 6), set("phases", 16, cycles, "receive.waiters", 7),
	}},
	"queue-16-bytes": {
		all(set("queue", 16, cycles, send.function, 42), set("queue", 16, cycles, receive.function, 26)),
		[]edit{set("queue", 16, cycles, send.function, 43), set("queue", 16, cycles, receive.function, 25)},
	},
	"semaphore-is-queue": {all(), []edit{
		set("queue-semaphore", 10, note, "bytes", 81),
		set("queue-semaphore-limits", 1, successes, send.function, 2), set("queue-semaphore-limits", 10, successes, receive.function, 9),
	}},
	"mutex-uncontended": {set("futex", 0, cycles, futexLock, 37), []edit{
		set("futex", 0, cycles, futexLock, 38), set("futex", 0, cycles, futexLock, 11),
	}},
	"mutex-contended": {
		all(set("futex", 0, cycles, futexLock, 30), set("futex-contended", 0, latency, futexLock, 3000)),
		[]edit{set("futex", 0, cycles, futexLock, 31)},
	},
	"context-switch": {
		all(clock(25e6), set("yield", 0, span, "", 25), set("preempt", 0, span, "", 125), set("block", 0, span, "", 125)),
		[]edit{set("preempt", 0, span, "", 126), set("block", 0, span, "", 126), clock(26e6)},
	},
	"inheritance-depth": {
		all(set("boost", 1, worst, boostFunction, 100), set("boost", 3, worst, boostFunction, 300)),
		[]edit{set("boost", 3, worst, boostFunction, 299), set("boost", 3, worst, boostFunction, 501)},
	},
	"mutex-vs-spinlock": {gains(100, 110, 130, 150), []edit{gains(100, 140, 130, 150), gains(150, 150, 150, 150), gains(50, 60, 70, 80)}},
	"inheritance-bounds": {pathfinder, []edit{
		set("inversion", 16000, latency, mutexLock, 15300), set("inheritance", 4000, latency, mutexLock, 6300),
	}},
	"recursive-dearer": {
		all(set("mutex", 0, cycles, mutexLock, 30), set("mutex", 0, cycles, mutexUnlock, 30),
			set("recursive", 2, cycles, mutexLock, 33), set("recursive", 2, cycles, mutexUnlock, 30)),
		[]edit{set("recursive", 2, cycles, mutexLock, 30), set("recursive", 2, cycles, mutexLock, 90)},
	},
	"futex-fast-path": {all(), []edit{
		set("futex", 0, calls, "rtos_futex_wake", 1),
		all(set("futex-contended", 0, calls, "rtos_futex_wait", 0), set("futex-contended", 0, calls, "rtos_futex_wake", 0)),
	}},
	"adaptive-spin": {
		all(set("adaptive-contended", 0, blocks, adaptiveLock, 0), set("adaptive-contended", 0, latency, adaptiveLock, 200),
			set("futex-contended", 0, latency, futexLock, 400)),
		[]edit{set("futex-contended", 0, latency, futexLock, 399)},
	},
	"lightweight-semaphore": {
		all(workload("benaphore", 375, 5503), workload("recursive benaphore", 393, 404), workload("auto-reset event", 593, 4665),
			workload("read-write lock", 598, 7126), workload("philosophers", 309, 580),
			set("adaptive-contended", 0, blocks, adaptiveLock, 0)),
		[]edit{workload("benaphore", 375, 3750), workload("philosophers", 309, 309)},
	},
	"event-condvar": {events(20, 200), []edit{events(20, 149), events(20, 251)}},
	"fifo-balance": {balanced, []edit{
		set("fifo", 2, successes, "rtos_fifo2_get", 999), set("fifo", 3, skew, "", 9),
		all(set("fifo", 0, successes, "careless_put", 1008), set("fifo", 0, successes, "rtos_fifo1_get", 1000)),
	}},
	"no-lost-wakeup": {
		all(set("counter", 0, note, "lost", 0), set("flag", 0, note, "lost", 1)),
		[]edit{set("counter", 0, note, "lost", 1), set("flag", 0, note, "lost", 0), set("counter", 0, note, "arrivals", 0)},
	},
}

func edited(t *testing.T, e edit) *readings {
	t.Helper()
	r := *onCore(t, "cortex-m3").readings
	r.values = maps.Clone(r.values)
	e(&r)
	return &r
}

func TestEachVerdictFollowsTheReadings(t *testing.T) {
	for _, c := range claims {
		t.Run(c.id, func(t *testing.T) {
			test := verdictCases[c.id]
			if len(test.refutes) == 0 {
				t.Fatal("no case shows that it can be refuted")
			}
			if f, err := c.test(edited(t, test.holds)); err != nil || f.Verdict != Holds {
				t.Errorf("as the articles have it: %s (%s), %v", f.Verdict, f.Why, err)
			}
			for i, change := range test.refutes {
				if f, err := c.test(edited(t, all(test.holds, change))); err != nil || f.Verdict != Refuted {
					t.Errorf("change %d: %s (%s), %v", i, f.Verdict, f.Why, err)
				}
			}
		})
	}
}

func TestNoVerdictWithoutReadings(t *testing.T) {
	for _, c := range claims {
		if f, err := c.test(&readings{clockHz: 25e6}); err == nil || !strings.Contains(err.Error(), "the bench gave no") {
			t.Errorf("%s: got %q, %v", c.id, f.Verdict, err)
		}
	}
}

func TestTheFitRecoversALine(t *testing.T) {
	r := edited(t, func(r *readings) {
		for _, size := range r.numbers("queue") {
			set("queue", size, cycles, send.function, float64(pick(size%4 == 0, 40+size/4*3, 1000)))(r)
		}
	})
	f, err := claims[slices.Index(IDs(), "queue-cost")].test(r)
	if err != nil || f.Measured != "40 + 0.75*itemSize cycles" {
		t.Errorf("got %q, %v", f.Measured, err)
	}
}
