package claims

import (
	"fmt"
	"math"
)

func judgeFIFO(r *readings) Finding {
	t := newTable("When the run was stopped", "semaphores", "size", "puts", "gets", "refused", "waits", "signals", "widest gap")
	var size, puts, widest float64
	balanced := true
	for i, put := range []string{"rtos_fifo1_put_isr", "rtos_fifo2_put_isr", "rtos_fifo3_put"} {
		in := trial{"fifo", i + 1}
		size = r.get(in, note, "capacity")
		p, g := r.get(in, successes, put), r.get(in, successes, fmt.Sprintf("rtos_fifo%d_get", in.number))
		gap := max(math.Abs(p-g), r.get(in, skew, ""))
		t.add(in.number, size, p, g, r.get(in, calls, put)-p, r.get(in, successes, "rtos_semaphore_take"),
			r.count(in, successes, "rtos_semaphore_give", "rtos_semaphore_give_isr"), gap)
		puts, widest, balanced = puts+p, max(widest, gap), balanced && gap <= size
	}
	control := trial{"fifo", 0}
	p, g := r.get(control, successes, "careless_put"), r.get(control, successes, "rtos_fifo1_get")
	t.add("1, room unchecked", size, p, g, 0, r.get(control, successes, "rtos_semaphore_take"), r.count(control, successes, "rtos_semaphore_give_isr"), p-g)
	return Finding{
		// The careless FIFO shows that the load overflows one, and that the count would notice.
		Verdict:  holdsIf(balanced && p-g > size),
		Measured: fmt.Sprintf("%.0f of %.0f words apart", widest, size),
		Why: fmt.Sprintf("After %.0f puts, neither puts and gets nor any semaphore's waits and signals differ by more than %.0f, in FIFOs of %.0f words; "+
			"one that does not check for room ends %.0f apart.", puts, widest, size, p-g),
		Method: "Each FIFO runs for a million cycles with uneven producers and consumers, and a timer stops the count in mid-flight. " +
			"The emulator counts the calls that succeeded, semaphore by semaphore. A careless FIFO under the same load must fail.",
		Figures: map[string]float64{"puts": puts, "widest_gap": widest, "size": size, "careless_gap": p - g},
		Tables:  []Table{t},
	}
}
