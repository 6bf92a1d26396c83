package claims

import "fmt"

func judgeSemaphore(r *readings) Finding {
	const counting = 10
	type design struct{ give, take, bytes float64 }
	t := newTable("Both designs", "design", "give, cycles", "take, cycles", "bytes")
	read := func(label string, in trial, give, take string) design {
		d := design{r.get(in, cycles, give), r.get(in, cycles, take), r.get(in, note, "bytes")}
		t.add(label, d.give, d.take, d.bytes)
		return d
	}
	binary := read("queue, binary", trial{"queue-semaphore", 1}, send.function, receive.function)
	many := read("queue, counting to 10", trial{"queue-semaphore", counting}, send.function, receive.function)
	own := read("dedicated, binary", trial{"semaphore", 1}, "rtos_semaphore_give", "rtos_semaphore_take")
	read("dedicated, counting to 10", trial{"semaphore", counting}, "rtos_semaphore_give", "rtos_semaphore_take")

	works, same := true, many.bytes <= binary.bytes
	for _, limit := range []int{1, counting} {
		in := trial{"queue-semaphore-limits", limit}
		works = works && r.get(in, successes, send.function) == float64(limit) && r.get(in, successes, receive.function) == float64(limit)
	}
	parts := newTable("The claim's parts", "part", "true")
	parts.add("it counts up to its limit and down to 0, and no further", yesNo(works))
	parts.add("a counting one is no larger", yesNo(same))
	return Finding{
		Verdict:  holdsIf(works && same),
		Measured: pick(same, fmt.Sprintf("%.0f bytes either way", binary.bytes), fmt.Sprintf("%.0f and %.0f bytes", binary.bytes, many.bytes)),
		Why: fmt.Sprintf("It %s as a semaphore and a counting one is %s. It gives in %.0f cycles, takes in %.0f and fills %.0f bytes, "+
			"where a dedicated semaphore needs %.0f, %.0f and %.0f.", pick(works, "works", "does not work"),
			pick(same, "no larger", "larger"), binary.give, binary.take, binary.bytes, own.give, own.take, own.bytes),
		Method: "One task gives each semaphore up to its limit and takes it back to 0, and then tries one more each way. " +
			"Bytes are the structure and its storage. The article gives no cycle count, and its 80 bytes are FreeRTOS's structure.",
		Figures: map[string]float64{
			"queue_give": binary.give, "queue_take": binary.take, "queue_bytes": binary.bytes,
			"dedicated_give": own.give, "dedicated_take": own.take, "dedicated_bytes": own.bytes,
		},
		Tables: []Table{t, parts},
	}
}
