package session_test

import (
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// It is busy for SECONDS at 25 MHz, which is at least 5 million instructions in each.
const busy = `
static volatile int ticks;
void SysTick_Handler(void) { ticks++; }
int main(void)
{
    SYST_RVR = 2500000 - 1, SYST_CSR = 7;
    while (ticks < 10 * SECONDS) {}
    return 0;
}`

func TestOnlyVeryLongTestsAreTakenForEndless(t *testing.T) {
	for seconds, want := range map[string]string{"30": report.StopExit, "1000": report.StopEndless} {
		s, err := session.Open(session.Options{Firmware: testkit.C(t, "cortex-m3", busy, "-DSECONDS="+seconds)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(s.Close)
		if foreseen := s.WillBeEndless(t.Context()); foreseen != (want == report.StopEndless) {
			t.Errorf("%s s: foreseen as endless: %v", seconds, foreseen)
		}
		if r, err := s.RunUnlessEndless(t.Context()); err != nil || r.Stop.Reason != want {
			t.Errorf("%s s: %+v, %v; want %s", seconds, r.Stop, err, want)
		}
	}
}
