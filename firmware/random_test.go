package firmware_test

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

var seeds = flag.Int("seeds", 1, "random runs of each mix of calls on each core")

// record is one line of the log of tests/programs/random.c.
type record struct {
	event string
	who   int
	call
	result     int
	value      uint32
	woken      int
	priorities int // a decimal digit for each task
}

func parseLog(log string) ([]record, error) {
	var records []record
	for line := range strings.Lines(log) {
		var r record
		if _, err := fmt.Sscan(line, &r.event, &r.who, &r.name, &r.object, &r.arg, &r.size, &r.timeout,
			&r.result, &r.value, &r.woken, &r.priorities); err != nil {
			return nil, fmt.Errorf("%q: %w", line, err)
		}
		records = append(records, r)
	}
	return records, nil
}

// explains applies a record, and says whether the model agrees with it.
func (m *model) explains(r record) bool {
	t, agrees := &m.task[r.who], true
	switch r.event {
	case "t":
		m.tick(r.who)
	case "c":
		agrees = m.running == r.who && t.call == call{}
		t.call = r.call
	case "i":
		for t.call = r.call; !t.done; {
			m.advance(handler)
		}
		agrees = m.schedule() == (r.woken == 1)
		fallthrough
	case "r":
		agrees = agrees && (r.who == handler || r.who == m.running) && t.done && t.handed == waitList{} && t.result == r.result && t.value == r.value
		t.call, t.step, t.done, t.result, t.value = call{}, 0, false, 0, 0
	}
	priorities := 0
	for _, t := range m.task[:tasks] {
		priorities = priorities*10 + t.priority
	}
	return agrees && priorities == r.priorities
}

// check finds whether the model could have written the log. A call takes effect
// at some moment between its two records, so this follows every possibility.
func check(records []record) error {
	possible := []model{newModel()}
	for i, r := range records {
		var next []model
		for _, m := range possible {
			for {
				if after := m; after.explains(r) && !slices.Contains(next, after) {
					next = append(next, after)
				}
				if m.running == nobody || m.task[m.running].call == (call{}) ||
					m.task[m.running].done && m.task[m.running].handed == (waitList{}) {
					break
				}
				m.advance(m.running)
				m.schedule()
			}
		}
		if len(next) == 0 {
			var text strings.Builder
			for _, r := range records[max(0, i-12) : i+1] {
				fmt.Fprintf(&text, "%+v\n", r)
			}
			return fmt.Errorf("the model cannot explain record %d, the last of:\n%sIt had %q", i, &text, fmt.Sprintf("%+v", possible[0]))
		}
		possible = next
	}
	if len(records) == 0 {
		return errors.New("the log is empty")
	}
	return nil
}

const scheduling = " yield sleep priority lock unlock unlock unlock"

// mixes are the calls of each random run, and outcomes that it must reach for
// the run to mean much: a call's result, or "woken" for a handler that switched.
var mixes = []struct{ name, calls, outcomes string }{
	{"queue", "queue queue" + scheduling, "queue_send=woken queue_receive=woken queue_send=-1 queue_front=0 queue_peek=0 queue_typed_send=-1 queue_typed_receive=-1"},
	{"semaphore", strings.Repeat("semaphore semaphore_take ", 4) + scheduling, "semaphore_give=woken semaphore_give=-2 semaphore_take=-1 semaphore_take=-5"},
	{"mutex", strings.Repeat("mutex mutex_lock ", 6) + scheduling, "mutex_lock=-1 mutex_lock=-7 mutex_lock=-8 mutex_unlock=-6"},
	{"robust", "robust robust_lock robust_lock life life_create sleep priority", "robust_lock=1 robust_lock=-9 robust_consistent=0 life_kill=0"},
	{"events", strings.Repeat("events events_wait ", 3) + scheduling, "events_set=woken events_wait=0 events_wait=-1"},
	{"pool", strings.Repeat("pool pool_alloc ", 4) + scheduling, "pool_free=woken pool_free=-3 pool_alloc=-1"},
	{"futex", "futex futex futex_donate mutex mutex" + scheduling, "futex_wake=woken futex_wake=2 futex_donate=-7 futex_donate=-8 futex_wait=-1"},
	{"stream", strings.Repeat("stream ", 30) + "sleep sleep priority", "stream_send=woken stream_receive=woken stream_send=-1 stream_receive=-1"},
	{"messages", strings.Repeat("messages ", 30) + "sleep sleep priority", "messages_send=woken messages_receive=woken messages_send=-1 messages_receive=-12"},
	{"all", "queue semaphore robust events pool futex life life_create" + scheduling, "life_kill=0 life_create=0"},
}

func randomRun(t *testing.T, elf string, seed int, calls string) []record {
	t.Helper()
	records, err := parseLog(emulate(t, elf, strings.Fields(strconv.Itoa(seed)+" "+calls)...))
	if err != nil {
		t.Fatal(err)
	}
	return records
}

func TestRandomCallsFollowTheModel(t *testing.T) {
	for _, mix := range mixes {
		t.Run(mix.name, func(t *testing.T) {
			t.Parallel()
			// Which rare outcomes a seed reaches moves with every cycle count, so
			// seeds are added until all have been.
			const spareSeeds = 10
			seen := map[string]bool{}
			missing := func(outcome string) bool { return !seen[outcome] }
			for seed := 0; seed < *seeds || seed < spareSeeds && slices.ContainsFunc(strings.Fields(mix.outcomes), missing); seed++ {
				for i, cpu := range testkit.CPUs() {
					records := randomRun(t, testkit.RTOSFile(t, cpu, "tests/programs/random.c"), 3*seed+i, mix.calls)
					if err := check(records); err != nil {
						t.Fatalf("%s, seed %d: %v", cpu, 3*seed+i, err)
					}
					for _, r := range records {
						if r.woken == 1 {
							seen[r.name+"=woken"] = true
						} else if r.event == "r" {
							seen[r.name+"="+strconv.Itoa(r.result)] = true
						}
					}
				}
			}
			for outcome := range strings.FieldsSeq(mix.outcomes) {
				if missing(outcome) {
					t.Errorf("no run reached %s", outcome)
				}
			}
		})
	}
}

func TestRandomCallsOnQEMU(t *testing.T) {
	t.Parallel()
	for _, cpu := range testkit.CPUs() {
		elf := testkit.RTOSFile(t, cpu, "tests/programs/random.c")
		log, _ := testkit.QEMU(t, elf, "-append", "7 "+mixes[len(mixes)-1].calls)
		records, err := parseLog(log)
		if err == nil {
			err = check(records)
		}
		if err != nil {
			t.Errorf("%s: %v", cpu, err)
		}
	}
}

func TestModelRejectsAWrongLog(t *testing.T) {
	t.Parallel()
	records := randomRun(t, testkit.RTOSFile(t, "cortex-m3", "tests/programs/random.c"), 1, mixes[0].calls)
	for name, spoil := range map[string]func(*record){
		"result":   func(r *record) { r.result = errTimeout },
		"item":     func(r *record) { r.value += 5 },
		"task":     func(r *record) { r.who = (r.who + 1) % tasks },
		"priority": func(r *record) { r.priorities++ },
	} {
		wrong := slices.Clone(records)
		spoil(&wrong[slices.IndexFunc(wrong, func(r record) bool { return r.event == "r" && r.value != 0 })])
		if check(wrong) == nil {
			t.Errorf("a wrong %s passed", name)
		}
	}
}
