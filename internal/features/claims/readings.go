package claims

import (
	"fmt"
	"slices"
)

// trial is one setting of an experiment, as the firmware announces it.
type trial struct {
	name   string
	number int
}

// metric is a kind of reading.
type metric string

// Those of calls are named for the function or region, and are medians but for
// the counts and worst.
const (
	cycles    metric = "cycles"
	worst     metric = "most cycles"
	latency   metric = "latency"
	calls     metric = "count"
	successes metric = "count of successes"
	blocks    metric = "count of blocked calls"

	span   metric = "span"           // the median, from bench_start to bench_stop
	masked metric = "masked section" // the longest
	note   metric = "note"           // from bench_note, or from a sweep
	// skew is, of all semaphores, the greatest difference between takes and gives.
	skew metric = "semaphore skew"
)

type key struct {
	trial
	metric metric
	name   string
}

func (k *key) String() string {
	return fmt.Sprintf("%s %q in trial %s %d", k.metric, k.name, k.trial.name, k.number)
}

// readings are all that a judge may look at.
type readings struct {
	clockHz float64
	// busLimit is in cycles a byte: each word is read and then written, over one data path.
	busLimit float64
	values   map[key]float64
	missing  *key // the first that was asked for in vain
}

// get returns a reading that must exist.
func (r *readings) get(t trial, m metric, name string) float64 {
	k := key{t, m, name}
	x, ok := r.values[k]
	if !ok && r.missing == nil {
		r.missing = &k
	}
	return x
}

// count returns a count of calls, of which there may have been none.
func (r *readings) count(t trial, m metric, names ...string) float64 {
	var n float64
	for _, name := range names {
		n += r.values[key{t, m, name}]
	}
	return n
}

// numbers lists the trials of one name, in order. There must be three.
func (r *readings) numbers(name string) []int {
	var all []int
	for k := range r.values {
		if k.trial.name == name && !slices.Contains(all, k.number) {
			all = append(all, k.number)
		}
	}
	if len(all) < 3 {
		r.get(trial{name, -1}, "third setting", "")
		return []int{1, 2, 3}
	}
	slices.Sort(all)
	return all
}

func (r *readings) microseconds(cycles float64) float64 { return cycles * 1e6 / r.clockHz }

func (r *readings) megahertz() string { return fmt.Sprintf("%g MHz", r.clockHz/1e6) }
