package sweep

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// TestKernelLosesNothing sweeps each blocking call of our kernel against the
// call that a handler makes to end its wait.
func TestKernelLosesNothing(t *testing.T) {
	source, err := os.ReadFile("testdata/races.c")
	if err != nil {
		t.Fatal(err)
	}
	// Two releases of these merge into one, so they cannot begin with one.
	flags := strings.Fields("mailbox events futex auto-event")
	counted := strings.Fields(`receive receive-front receive-typed peek send send-front send-typed semaphore
		stream-receive stream-send message-receive message-send pool light-semaphore fifo1 fifo2`)
	for _, cpu := range []string{"cortex-m3", "cortex-m0"} { // one masks with BASEPRI, the other with PRIMASK
		t.Run(cpu, func(t *testing.T) {
			t.Parallel()
			img, err := session.Options{Firmware: testkit.RTOS(t, cpu, string(source))}.Load()
			if err != nil {
				t.Fatal(err)
			}
			sweep := func(args ...string) *Result {
				return mustRun(t, Options{Session: session.Options{Image: img, Args: args, MaxCycles: 60_000}, IRQ: "0", During: "attempt", Jobs: 1})
			}
			for _, pair := range slices.Concat(counted, flags) {
				for _, when := range []string{"forever", "timeout", "ready"} {
					if when == "ready" && slices.Contains(flags, pair) {
						continue
					}
					r := sweep(pair, when)
					// Only a call that waits has a window of hundreds of cycles.
					if !r.Passed() || r.Taken != r.Timings || r.Subject.Call.Returned == (when == "forever") || when != "ready" && r.Timings < 200 {
						t.Errorf("%s, %s:\n%s", pair, when, text(r))
					}
				}
			}
			if r := sweep("flag", "forever"); r.Passed() || r.Failed == r.Timings {
				t.Errorf("testing a flag and then waiting must lose some wake-ups:\n%s", text(r))
			}
		})
	}
}

// TestTasksRaceSafely sweeps the calls that only tasks make, against a more
// urgent task that the interrupt sets off.
func TestTasksRaceSafely(t *testing.T) {
	t.Parallel()
	source, err := os.ReadFile("testdata/rivals.c")
	if err != nil {
		t.Fatal(err)
	}
	img, err := session.Options{Firmware: testkit.RTOS(t, "cortex-m3", string(source))}.Load()
	if err != nil {
		t.Fatal(err)
	}
	var runs [][]string
	for contest := range strings.FieldsSeq(`send send-typed receive overwrite fifo1 fifo3-put fifo3-get stream events pool
		condvar-wait condvar-broadcast gate-wait gate-open event donate scheduler sleep priority life`) {
		runs = append(runs, []string{contest})
	}
	for lock := range strings.FieldsSeq(`mutex recursive semaphore light futex adaptive unfair benaphore nested
		writer reader-writer writer-reader seat seat-reduced`) {
		runs = append(runs, []string{lock, "contends"}, []string{lock, "releases"}, []string{lock, "late"})
	}
	for _, args := range runs {
		r := mustRun(t, Options{Session: session.Options{Image: img, Args: args, MaxCycles: 60_000}, IRQ: "0", During: "attempt", Jobs: 1})
		if !r.Passed() || r.Taken != r.Timings || r.Timings < 30 {
			t.Errorf("%s:\n%s", args, text(r))
		}
	}
}

func TestEveryKernelCallIsSwept(t *testing.T) {
	t.Parallel()
	read := func(patterns ...string) (all string) {
		for _, pattern := range patterns {
			paths, _ := filepath.Glob(pattern)
			for _, path := range paths {
				data, err := os.ReadFile(path)
				if err != nil {
					t.Fatal(err)
				}
				all += string(data)
			}
		}
		return all
	}
	programs := read("testdata/races.c", "testdata/rivals.c")
	headers := read(filepath.Join(testkit.FirmwareDir(), "include/rtos/*.h"), filepath.Join(testkit.FirmwareDir(), "sync/rtos/*.h"))
	calls := regexp.MustCompile(`(?m)^(?:RTOS_CHECKED )?(?:rtos_status|int) (rtos_\w*[a-z]\()`).FindAllStringSubmatch(headers, -1)
	if len(calls) < 70 {
		t.Fatalf("found only %d calls in the headers", len(calls))
	}
	for _, call := range calls {
		typedFallback := call[1] == "rtos_queue_put(" || call[1] == "rtos_queue_get("
		if !strings.Contains(programs, call[1]) && !strings.HasSuffix(call[1], "_init(") && !typedFallback {
			t.Errorf("no sweep calls %s)", call[1])
		}
	}
}
