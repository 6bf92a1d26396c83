package claims

import (
	"cmp"
	"context"
	"fmt"

	"github.com/rtosemu/rtosemu/internal/features/sweep"
	"github.com/rtosemu/rtosemu/internal/session"
)

// sweptClaim needs sweeps, where the others need one run.
const sweptClaim = "no-lost-wakeup"

var (
	byFlag    = trial{"flag", 0}
	byCounter = trial{"counter", 0}
)

// sweepWakeUps adds the readings of both ways to wait for an interrupt.
func sweepWakeUps(ctx context.Context, bench session.Options, r *readings) error {
	for _, way := range []trial{byCounter, byFlag} {
		bench.Args = []string{"wake-" + way.name}
		swept, err := sweep.Run(ctx, sweep.Options{Session: bench, IRQ: "0", During: "await_" + way.name})
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		r.values[key{way, note, "arrivals"}] = float64(swept.Timings)
		r.values[key{way, note, "lost"}] = float64(swept.Failed)
	}
	return nil
}

func judgeWakeUp(r *readings) Finding {
	t := newTable("An interrupt at each cycle of the wait", "way to wait", "arrivals", "wake-ups lost")
	swept := func(label string, way trial) (timings, lost float64) {
		timings, lost = r.get(way, note, "arrivals"), r.get(way, note, "lost")
		t.add(label, timings, lost)
		return timings, lost
	}
	counted, countedLost := swept("take a semaphore", byCounter)
	flagged, flaggedLost := swept("test a flag, then wait", byFlag)
	return Finding{
		Verdict:  holdsIf(counted > 0 && countedLost == 0 && flaggedLost > 0),
		Measured: fmt.Sprintf("%.0f lost; flag: %.0f lost", countedLost, flaggedLost),
		Why: fmt.Sprintf("The semaphore loses %.0f wake-ups in %.0f arrivals; the flag loses %.0f in %.0f, those that come after its test and before the task is on the wait list.",
			countedLost, counted, flaggedLost, flagged),
		Method: "As `rtosemu sweep` does, the machine is saved at the start of the wait and rerun with the interrupt arriving at each cycle in turn. " +
			"A wake-up is lost if the task never returns.",
		Figures: map[string]float64{"counter_arrivals": counted, "counter_lost": countedLost, "flag_arrivals": flagged, "flag_lost": flaggedLost},
		Tables:  []Table{t},
	}
}
