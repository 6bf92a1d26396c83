package claims

import (
	"fmt"
	"slices"
)

func judgeSwitch(r *readings) Finding {
	const least, most = 1.0, 5.0
	t := newTable("From the call until the other task runs", "switch", "cycles", "us at "+r.megahertz())
	figures := map[string]float64{}
	var all []float64
	for _, way := range []struct{ trial, label string }{
		{"yield", "a yield to an equal"}, {"preempt", "a give that wakes a more urgent task"}, {"block", "a take that must wait"},
	} {
		took := r.get(trial{way.trial, 0}, span, "")
		t.add(way.label, took, r.microseconds(took))
		figures[way.trial], all = took, append(all, took)
	}
	figures["cycles"], figures["microseconds"] = all[0], r.microseconds(all[0])
	quickest, slowest := slices.Min(all), slices.Max(all)
	clocks := "at no clock"
	if slowest/most <= quickest/least {
		clocks = fmt.Sprintf("from %.0f to %.0f MHz", slowest/most, quickest/least)
	}
	return Finding{
		Verdict:  holdsIf(r.microseconds(quickest) >= least && r.microseconds(slowest) <= most),
		Measured: fmt.Sprintf("%s to %s us", number(r.microseconds(quickest)), number(r.microseconds(slowest))),
		Why: fmt.Sprintf("A yield takes %.0f cycles, a preemption %.0f and a block %.0f. All three are within 1 to 5 us %s.",
			all[0], all[1], all[2], clocks),
		Method: "Each is timed from one task's call to the other's next statement, and neither task uses the FPU. " +
			"The verdict is at the chosen clock, which --clock sets.",
		Figures: figures,
		Tables:  []Table{t},
	}
}

func judgeSpinlock(r *readings) Finding {
	const noise = 0.05 // of a count over 150 time slices
	t := newTable("Work done in 150 time slices", "hold, us", "bystander, spin", "bystander, mutex", "gain", "holds, spin", "holds, mutex")
	var held, gains []float64
	grows := true
	for i, turns := range r.numbers("spinlock") {
		spinning, blocking := trial{"spinlock", turns}, trial{"blocking", turns}
		before, after := r.get(spinning, note, "jobs"), r.get(blocking, note, "jobs")
		held, gains = append(held, r.microseconds(r.get(spinning, cycles, "hold_lock"))), append(gains, after/before)
		t.add(held[i], before, after, times(gains[i]), r.get(spinning, note, "holds"), r.get(blocking, note, "holds"))
		grows = grows && (i == 0 || gains[i] >= gains[i-1]-noise)
	}
	last := len(gains) - 1
	return Finding{
		Verdict:  holdsIf(grows && gains[last] > gains[0]+noise && gains[last] > 1+noise),
		Measured: fmt.Sprintf("%s to %s work done", times(gains[0]), times(gains[last])),
		Why: fmt.Sprintf("With a mutex in place of a spinlock, a bystander gets %s the work done when the lock is held for %s us, and %s at %s us: "+
			"a task that spins wastes the rest of its time slice.", times(gains[0]), number(held[0]), times(gains[last]), number(held[last])),
		Method: "Two tasks take turns at a lock and a third only works, all of one priority, in slices of 2,003 cycles. " +
			"The third's gain must grow with the hold time, and never fall by more than 5%.",
		Figures: map[string]float64{"shortest_hold_gain": gains[0], "longest_hold_gain": gains[last]},
		Tables:  []Table{t},
	}
}
