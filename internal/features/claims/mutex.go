package claims

import "fmt"

const (
	mutexLock     = "rtos_mutex_lock"
	mutexUnlock   = "rtos_mutex_unlock"
	boostFunction = "rtos_update_priority"
)

var (
	freeMutex = trial{"mutex", 0}
	freeFutex = trial{"futex", 0}
)

func judgeUncontended(r *readings) Finding {
	const least, most = 15.0, 30.0
	lock, unlock := r.get(freeFutex, cycles, futexLock), r.get(freeFutex, cycles, futexUnlock)
	ownLock, ownUnlock := r.get(freeMutex, cycles, mutexLock), r.get(freeMutex, cycles, mutexUnlock)
	swap, call := r.get(freeMutex, cycles, "compare-and-swap"), r.get(freeMutex, cycles, "empty_call")
	t := newTable("Cycles", "what", "claimed", "measured")
	t.add("futex mutex, lock", "15 to 30", lock)
	t.add("futex mutex, unlock", "-", unlock)
	t.add("a compare-and-swap alone", "5 to 20", swap)
	t.add("an empty call alone", 10, call)
	t.add("mutex with inheritance, lock", "-", ownLock)
	t.add("mutex with inheritance, unlock", "-", ownUnlock)
	return Finding{
		Verdict:  holdsIf(lock >= least*(1-tolerance) && lock <= most*(1+tolerance)),
		Measured: fmt.Sprintf("%.0f cycles", lock),
		Why: fmt.Sprintf("A lock that compares and swaps takes %.0f cycles; on their own, the compare-and-swap takes %.0f and a call %.0f. "+
			"The kernel's mutex, which also records its owner for inheritance, takes %.0f.", lock, swap, call, ownLock),
		Method: "One task locks and unlocks, call included. The verdict is on the futex mutex, which is the article's design. " +
			"The article's parts add up to 15 to 30 cycles, and the lock must be within 25% of that range.",
		Figures: map[string]float64{
			"futex_lock": lock, "futex_unlock": unlock, "lock": ownLock, "unlock": ownUnlock, "compare_and_swap": swap, "call": call,
		},
		Tables: []Table{t},
	}
}

func judgeContended(r *readings) Finding {
	const claimed = 100.0
	t := newTable("A lock, from call to return", "mutex", "free, cycles", "contended, cycles", "ratio", "us at "+r.megahertz())
	contend := func(label string, free trial, function string) (wait, ratio float64) {
		alone := r.get(free, cycles, function)
		wait = r.get(trial{free.name + "-contended", 0}, latency, function)
		t.add(label, alone, wait, times(wait/alone), r.microseconds(wait))
		return wait, wait / alone
	}
	wait, ratio := contend("futex", freeFutex, futexLock)
	ownWait, ownRatio := contend("with inheritance", freeMutex, mutexLock)
	return Finding{
		Verdict:  holdsIf(ratio >= claimed),
		Measured: fmt.Sprintf("%.0fx (%.0f cycles)", ratio, wait),
		Why: fmt.Sprintf("Blocking, two switches and the owner's unlock take %.0f cycles, %.0f times an uncontended lock, "+
			"with no system call to pay for; with inheritance they take %.0f, or %.0f times.", wait, ratio, ownWait, ownRatio),
		Method: "An urgent task locks a mutex whose owner unlocks it as soon as it runs, so the wait is all overhead. " +
			"The verdict is on the ratio, for the futex mutex, which is the article's design.",
		Figures: map[string]float64{
			"futex_cycles": wait, "futex_ratio": ratio, "cycles": ownWait, "microseconds": r.microseconds(ownWait), "ratio": ownRatio,
		},
		Tables: []Table{t},
	}
}

func judgeDepth(r *readings) Finding {
	const claimed = 4.0
	// Starting the urgent task also checks a priority, and finds it right: the boost is the longer call.
	boost := func(depth int) float64 { return r.get(trial{"boost", depth}, worst, boostFunction) }
	own := func(depth int) float64 { return r.get(trial{"chain", depth}, cycles, mutexLock) }
	t := newTable("The urgent task's lock, in cycles", "depth", "the boost", "ratio", "the whole call", "until it has the mutex")
	for depth := 1; depth <= 3; depth++ {
		t.add(depth, boost(depth), times(boost(depth)/boost(1)), own(depth), r.get(trial{"chain", depth}, latency, mutexLock))
	}
	ratio := boost(3) / boost(1)
	return Finding{
		Verdict:  holdsIf(about(ratio, claimed)),
		Measured: "depth 3 costs " + times(ratio),
		Why: fmt.Sprintf("Boosting one owner costs %.0f cycles and each further one %.0f, which makes %s at depth 3; "+
			"the whole lock call, with its blocking, grows %s.", boost(1), (boost(3)-boost(1))/2, times(ratio), times(own(3)/own(1))),
		Method: "An urgent task locks a mutex at the head of a chain of one to three owners, each waiting for the next. " +
			"The verdict is on the kernel's function that raises their priorities, alone.",
		Figures: map[string]float64{
			"boost_1": boost(1), "boost_3": boost(3), "boost_ratio": ratio,
			"depth_1": own(1), "depth_2": own(2), "depth_3": own(3), "ratio": own(3) / own(1),
		},
		Tables: []Table{t},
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
		Measured: fmt.Sprintf("%s shorter wait", times(without[last]/with[last])),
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
		Verdict:  holdsIf(nested > plain && nested < much*plain),
		Measured: fmt.Sprintf("%.0f cycles, not %.0f", nested, plain),
		Why: fmt.Sprintf("A lock and unlock cost %.0f cycles on a plain mutex, and %.0f when they are nested in a recursive one; its outermost pair costs %s.",
			plain, nested, pick(first == plain, "the same as a plain one's", number(first))),
		Method: "One task locks and unlocks each kind. The verdict is on the nested pair, as in the article's example. " +
			"Slightly more means more, but less than twice as much.",
		Figures: map[string]float64{"plain": plain, "recursive": first, "nested": nested},
		Tables:  []Table{t},
	}
}
