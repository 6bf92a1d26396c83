package claims

import "fmt"

const (
	mutexLock   = "rtos_mutex_lock"
	mutexUnlock = "rtos_mutex_unlock"
)

var freeMutex = trial{"mutex", 0}

func judgeUncontended(r *readings) Finding {
	const claimed = 30.0
	lock, unlock := r.get(freeMutex, cycles, mutexLock), r.get(freeMutex, cycles, mutexUnlock)
	swap, call := r.get(freeMutex, cycles, "compare-and-swap"), r.get(freeMutex, cycles, "empty_call")
	t := newTable("Cycles", "what", "claimed", "measured")
	t.add("lock", claimed, lock)
	t.add("unlock", "-", unlock)
	t.add("a compare-and-swap alone", "5 to 20", swap)
	t.add("an empty call alone", 10, call)
	return Finding{
		Verdict:  holdsIf(about(lock, claimed)),
		Measured: fmt.Sprintf("lock %.0f, unlock %.0f", lock, unlock),
		Why: fmt.Sprintf("A lock takes %.0f cycles (%s against the claim); on their own, a compare-and-swap takes %.0f and a call %.0f.",
			lock, deviation(lock, claimed), swap, call),
		Method: "One task locks and unlocks a mutex with priority inheritance, call included. The verdict is on the whole lock. " +
			"The kernel's mutex masks interrupts where the article's would compare and swap, so the two parts are timed apart.",
		Figures: map[string]float64{"lock": lock, "unlock": unlock, "compare_and_swap": swap, "call": call},
		Tables:  []Table{t},
	}
}

func judgeContended(r *readings) Finding {
	const claimedMicroseconds, claimedRatio = 10.0, 100.0
	held := trial{"mutex-contended", 0}
	free, own, wait := r.get(freeMutex, cycles, mutexLock), r.get(held, cycles, mutexLock), r.get(held, latency, mutexLock)
	us, ratio := r.microseconds(wait), wait/free
	t := newTable("A lock", "what", "cycles", "us at "+r.megahertz())
	t.add("uncontended", free, r.microseconds(free))
	t.add("contended, the call's own work", own, r.microseconds(own))
	t.add("contended, from call to return", wait, us)
	return Finding{
		Verdict:  holdsIf(about(us, claimedMicroseconds) && ratio >= claimedRatio),
		Measured: fmt.Sprintf("%s us, %.0fx", number(us), ratio),
		Why: fmt.Sprintf("Blocking, two switches and the owner's unlock take %.0f cycles, %.0f times an uncontended lock; "+
			"that is %s us at %s, and 10 us at %.0f MHz.", wait, ratio, number(us), r.megahertz(), wait/claimedMicroseconds),
		Method: "An urgent task locks a mutex whose owner unlocks it as soon as it runs, so the wait is all overhead. " +
			"Both the time and the ratio must hold.",
		Figures: map[string]float64{"cycles": wait, "microseconds": us, "ratio": ratio},
		Tables:  []Table{t},
	}
}

func judgeSwitch(r *readings) Finding {
	const least, most = 1.0, 5.0
	in := trial{"yield", 0}
	whole := r.get(in, span, "")
	us := r.microseconds(whole)
	t := newTable("A yield", "part", "cycles")
	t.add("rtos_yield, call and return", r.get(in, cycles, "rtos_yield"))
	t.add("PendSV, entry through return", whole-r.get(in, cycles, "rtos_yield"))
	t.add("total", whole)
	return Finding{
		Verdict:  holdsIf(us >= least && us <= most),
		Measured: fmt.Sprintf("%s us, %.0f cycles", number(us), whole),
		Why: fmt.Sprintf("A switch takes %.0f cycles, which is %s us at %s, and 1 to 5 us at any clock from %.0f to %.0f MHz.",
			whole, number(us), r.megahertz(), whole/most, whole/least),
		Method: "Two tasks of one priority yield to each other, and neither uses the FPU. " +
			"The time runs from one's call of rtos_yield to the instruction after the other's.",
		Figures: map[string]float64{"cycles": whole, "microseconds": us},
		Tables:  []Table{t},
	}
}

func judgeDepth(r *readings) Finding {
	const claimed = 4.0
	own := func(depth int) float64 { return r.get(trial{"chain", depth}, cycles, mutexLock) }
	wait := func(depth int) float64 { return r.get(trial{"chain", depth}, latency, mutexLock) }
	t := newTable("The urgent task's lock", "depth", "own cycles", "ratio", "until it has the mutex", "ratio")
	for depth := 1; depth <= 3; depth++ {
		t.add(depth, own(depth), times(own(depth)/own(1)), wait(depth), times(wait(depth)/wait(1)))
	}
	ratio := own(3) / own(1)
	return Finding{
		Verdict:  holdsIf(about(ratio, claimed)),
		Measured: times(ratio),
		Why: fmt.Sprintf("The lock costs %.0f cycles at depth 1 and each further owner adds %.0f, which makes %s at depth 3; "+
			"with the chain's unwinding counted too it is %s.", own(1), (own(3)-own(1))/2, times(ratio), times(wait(3)/wait(1))),
		Method: "An urgent task locks a mutex at the head of a chain of one to three owners, each waiting for the next. " +
			"The verdict is on the call's own cycles, which raise every owner's priority.",
		Figures: map[string]float64{"depth_1": own(1), "depth_2": own(2), "depth_3": own(3), "ratio": ratio},
		Tables:  []Table{t},
	}
}

func judgeBounds(r *readings) Finding {
	t := newTable("The urgent task's wait, in cycles", "middle task's work", "critical section", "without inheritance", "with it")
	var work, without, with []float64
	bounded := true
	for _, turns := range r.numbers("inversion") {
		plain, inheriting := trial{"inversion", turns}, trial{"inheritance", turns}
		w, section := r.get(plain, cycles, "middle_work"), r.get(inheriting, cycles, "critical_section")
		a, b := r.get(plain, latency, mutexLock), r.get(inheriting, latency, mutexLock)
		t.add(w, section, a, b)
		work, without, with = append(work, w), append(without, a), append(with, b)
		bounded = bounded && b <= section*(1+tolerance)
	}
	last := len(work) - 1
	more := work[last] - work[0]
	grows := about(without[last]-without[0], more)
	return Finding{
		Verdict:  holdsIf(grows && bounded),
		Measured: fmt.Sprintf("%.0f, not %.0f", with[last], without[last]),
		Why: fmt.Sprintf("Giving the middle task %.0f more cycles of work lengthens the wait by %.0f without inheritance and by %.0f with it, "+
			"when it %s within 25%% of the critical section.",
			more, without[last]-without[0], with[last]-with[0], pick(bounded, "stays", "does not stay")),
		Method: "A low task holds a mutex, an urgent task waits for it, and a middle task becomes ready with work to do. " +
			"The wait must grow by about that work without inheritance, and be about the critical section with it.",
		Figures: map[string]float64{"middle_work": work[last], "wait_without": without[last], "wait_with": with[last]},
		Tables:  []Table{t},
	}
}

func judgeRecursive(r *readings) Finding {
	t := newTable("Cycles", "mutex", "lock", "unlock", "both")
	pair := func(label string, in trial) float64 {
		lock, unlock := r.get(in, cycles, mutexLock), r.get(in, cycles, mutexUnlock)
		t.add(label, lock, unlock, lock+unlock)
		return lock + unlock
	}
	plain := pair("plain", freeMutex)
	first := pair("recursive, first lock", trial{"recursive", 1})
	nested := pair("recursive, locked again", trial{"recursive", 2})
	return Finding{
		Verdict:  holdsIf(first > plain && first < much*plain),
		Measured: fmt.Sprintf("%.0f against %.0f", first, plain),
		Why: fmt.Sprintf("A lock and unlock cost %.0f cycles on a plain mutex and %s on a recursive one; locking it a second time, which a plain one cannot do, costs %.0f.",
			plain, pick(first == plain, "the same", number(first)), nested),
		Method: "One task locks and unlocks each kind. Slightly more means more, but less than twice as much, for the same use: " +
			"a first lock and its unlock.",
		Figures: map[string]float64{"plain": plain, "recursive": first, "nested": nested},
		Tables:  []Table{t},
	}
}
