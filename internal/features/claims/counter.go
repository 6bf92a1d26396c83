package claims

import (
	"fmt"
	"slices"
)

// This file judges the objects that keep an atomic word in front of the kernel.

const (
	futexLock    = "rtos_futex_mutex_lock"
	adaptiveLock = "rtos_futex_mutex_lock_adaptive"
	futexUnlock  = "rtos_futex_mutex_unlock"
	unfairLock   = "rtos_unfair_lock_lock"
	unfairUnlock = "rtos_unfair_lock_unlock"
)

func kernelCalls(r *readings, in trial) float64 {
	return r.count(in, calls, "rtos_futex_wait", "rtos_futex_wait_donate", "rtos_futex_wake")
}

func judgeFutex(data *readings) Finding {
	free, held := freeFutex, trial{"futex-contended", 0}
	lock, unlock := data.get(free, cycles, futexLock), data.get(free, cycles, futexUnlock)
	// The owner's unlock, which wakes, is the more expensive of the two in each round.
	wait, wake := data.get(held, latency, futexLock), data.get(held, worst, futexUnlock)
	entered, made := kernelCalls(data, free), data.get(free, calls, futexLock)+data.get(free, calls, futexUnlock)

	t := newTable("Against an uncontended lock", "call", "cycles", "ratio", "Cortex-A53")
	t.add("lock", lock, times(1), times(1))
	t.add("unlock", unlock, times(unlock/lock), times(20.0/30))
	t.add("contended lock, call to return", wait, times(wait/lock), times(8000.0/30))
	t.add("unlock that wakes", wake, times(wake/lock), times(3000.0/30))
	k := newTable("Kernel calls", "trial", "locks", "kernel calls")
	k.add("uncontended", data.get(free, calls, futexLock), entered)
	k.add("contended", data.get(held, calls, futexLock), kernelCalls(data, held))
	return Finding{
		// Seeing calls under contention shows that they would have been seen without.
		Verdict:  holdsIf(entered == 0 && kernelCalls(data, held) > 0),
		Measured: fmt.Sprintf("%.0f kernel calls", entered),
		Why: fmt.Sprintf("%.0f uncontended locks and unlocks made %.0f kernel calls; contention makes a lock %.0f times as costly, "+
			"where the Cortex-A53's figures make it 267.", made, entered, wait/lock),
		Method: "The kernel's futex calls are counted while one task locks and unlocks, and again while an urgent task contends. " +
			"The verdict is on the count; the times are compared as ratios.",
		Figures: map[string]float64{"kernel_calls": entered, "lock": lock, "unlock": unlock, "contended_lock": wait, "contended_unlock": wake},
		Tables:  []Table{k, t},
	}
}

// spinsWon counts the contended locks that did not have to sleep.
func spinsWon(r *readings, name, function string) (won, tries float64) {
	in := trial{name + "-contended", 0}
	tries = r.get(in, calls, function)
	return tries - r.count(in, blocks, function), tries
}

func judgeSpin(r *readings) Finding {
	t := newTable("A lock held by another task, from call to return", "lock", "cycles", "locks", "won by spinning")
	contend := func(label, name, function string) (wait, tries, won float64) {
		wait = r.get(trial{name + "-contended", 0}, latency, function)
		won, tries = spinsWon(r, name, function)
		t.add(label, wait, tries, won)
		return wait, tries, won
	}
	sleep, _, _ := contend("futex, sleeps at once", "futex", futexLock)
	spin, tries, won := contend("adaptive, 100 tries", "adaptive", adaptiveLock)
	contend("donating, 100 tries", "unfair", unfairLock)

	spinner, sleeper := r.get(trial{"handler-spin", 0}, span, ""), r.get(trial{"handler-sleep", 0}, span, "")
	h := newTable("A semaphore given by a handler, from the give to the task", "the task", "cycles")
	h.add("spins", spinner)
	h.add("sleeps", sleeper)
	finding := Finding{
		Method: "An urgent task locks a mutex that another task holds, with and without spinning first. " +
			"Then a task waits on a lightweight semaphore that a timer's handler gives. " +
			"The claim can be judged only if most spins win the lock.",
		Figures: map[string]float64{"spins_won": won, "adaptive": spin, "sleeping": sleep, "handler_spin": spinner, "handler_sleep": sleeper},
		Tables:  []Table{t, h},
	}
	if won <= tries/2 {
		finding.Verdict, finding.Measured = NotComparable, fmt.Sprintf("%.0f of %.0f spins won", won, tries)
		finding.Why = fmt.Sprintf("On one core the owner cannot unlock while another task spins, so spinning only adds %.0f cycles; "+
			"when a handler signals, a spinning task is running after %.0f cycles and a sleeping one after %.0f (%s).",
			spin-sleep, spinner, sleeper, times(sleeper/spinner))
		return finding
	}
	finding.Verdict, finding.Measured = holdsIf(sleep >= much*spin), times(sleep/spin)+" cheaper"
	finding.Why = fmt.Sprintf("A spin that wins the lock takes %.0f cycles, and sleeping %.0f.", spin, sleep)
	return finding
}

// desktop has the article's milliseconds on each kind of semaphore.
var desktop = []struct {
	workload     string
	light, plain float64
}{
	{"benaphore", 375, 5503},
	{"recursive benaphore", 393, 404},
	{"auto-reset event", 593, 4665},
	{"read-write lock", 598, 7126},
	{"philosophers", 309, 580},
}

// The numbers of a workload's trials.
const (
	onPlain = iota
	onLight
	onLightWithoutSpinning
)

func judgeLightweight(r *readings) Finding {
	t := newTable("Cycles for the whole workload, and the speed-up", "workload", "plain", "light", "here", "desktop", "no spin")
	row := func(workload, claimed string) (speedUp, unspun float64) {
		on := func(kind int) float64 { return r.get(trial{workload, kind}, span, "") }
		speedUp, unspun = on(onPlain)/on(onLight), on(onPlain)/on(onLightWithoutSpinning)
		t.add(workload, on(onPlain), on(onLight), times(speedUp), claimed, times(unspun))
		return speedUp, unspun
	}
	var speedUps, unspun []float64
	within := 0
	for _, d := range desktop {
		s, u := row(d.workload, times(d.plain/d.light))
		speedUps, unspun = append(speedUps, s), append(unspun, u)
		if about(s, d.plain/d.light) {
			within++
		}
	}
	row("philosophers, lock-reduced", "-")
	least, most := slices.Min(speedUps), slices.Max(speedUps)
	verdict := holdsIf(within == len(desktop))
	why := fmt.Sprintf("The speed-up is within 25%% of the desktop's for %d of the %d workloads.", within, len(desktop))
	if won, tries := spinsWon(r, "adaptive", adaptiveLock); won <= tries/2 {
		verdict = NotComparable
		why = fmt.Sprintf("The desktop's gain needs several cores: on one, no task can give while another spins, and the workloads run at %s to %s "+
			"the plain semaphore's speed; with no spin, at %s to %s. Spinning pays when a handler gives: see adaptive-spin.",
			times(least), times(most), times(slices.Min(unspun)), times(slices.Max(unspun)))
	}
	return Finding{
		Verdict:  verdict,
		Measured: times(least) + " to " + times(most) + " speed",
		Why:      why,
		Method: "Four tasks of one priority (five philosophers) use each object 50 times, and yield while they hold it in one turn of four. " +
			"The lightweight semaphore spins 100 times. If most spins win, each speed-up must be about the desktop's.",
		Figures: map[string]float64{"least_speed_up": least, "most_speed_up": most},
		Tables:  []Table{t},
	}
}

func judgeCondvar(r *readings) Finding {
	const claimed = 10.0
	t := newTable("Cycles", "use", "semaphore", "condition variable", "ratio")
	var ratios []float64
	for n, use := range []string{"signal, then wait", "signal it again", "wake a waiting task", "the whole test"} {
		light, heavy := r.get(trial{"semaphore-event", n}, span, ""), r.get(trial{"condvar-event", n}, span, "")
		t.add(use, light, heavy, times(heavy/light))
		ratios = append(ratios, heavy/light)
	}
	whole, most := ratios[3], slices.Max(ratios[:3])
	return Finding{
		Verdict:  holdsIf(about(whole, claimed)),
		Measured: times(whole) + " slower",
		Why: fmt.Sprintf("The condition variable's event locks a mutex in every call, so the test takes %s the cycles, and a single use up to %s; "+
			"a free mutex needs no system call here.", times(whole), times(most)),
		Method:  "In the test, four tasks each signal one to eight times, wait, and do a little work, 50 times over. The verdict is on its ratio.",
		Figures: map[string]float64{"test_ratio": whole, "ratio": most},
		Tables:  []Table{t},
	}
}
