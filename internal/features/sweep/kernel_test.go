package sweep

import (
	"os"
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
