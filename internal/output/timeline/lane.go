package timeline

import (
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/output/record"
)

const buckets = 4096

// Lane is one task or handler.
type Lane struct {
	Context *analysis.Context
	// Busy has the cycles for which it ran in each bucket of the whole run.
	Busy [buckets]uint64
	// LongestTurn is the longest time from a task's waking until it next waited.
	LongestTurn Item

	state Item   // the span under way
	woke  uint64 // the cycle at which its present turn began, or 0
}

// Cycles returns how long it ran in all.
func (l *Lane) Cycles() (total uint64) {
	for _, cycles := range l.Busy {
		total += cycles
	}
	return total
}

func (t *Timeline) lane(c *analysis.Context) *Lane {
	if c.ID >= MaxLanes {
		t.Crowded = true
		return nil
	}
	for c.ID >= len(t.Lanes) {
		t.Lanes = append(t.Lanes, nil)
	}
	if t.Lanes[c.ID] == nil {
		t.Lanes[c.ID] = &Lane{Context: c}
	}
	return t.Lanes[c.ID]
}

func (t *Timeline) endState(l *Lane, cycle uint64) {
	if l.state.End = cycle; l.state.Kind != uint8(record.Off) && cycle > l.state.Start {
		t.addBusy(l, cycle)
		t.add(l.state)
	}
}

// addBusy counts the span under way, which ends at the given cycle.
func (t *Timeline) addBusy(l *Lane, end uint64) {
	t.bucket(end - min(end, 1))
	if l.state.Kind != uint8(record.Running) {
		return
	}
	for from := l.state.Start; from < end; {
		i := from / t.BucketCycles
		to := min(end, (i+1)*t.BucketCycles)
		l.Busy[i] += to - from
		from = to
	}
}

// endTurn notes that a task waits.
func (l *Lane) endTurn(cycle uint64) {
	if l.woke != 0 && cycle-l.woke > l.LongestTurn.End-l.LongestTurn.Start {
		l.LongestTurn = Item{Start: l.woke, End: cycle}
	}
	l.woke = 0
}

// bucket returns the bucket of a cycle, after making room for it.
func (t *Timeline) bucket(cycle uint64) uint64 {
	for cycle/t.BucketCycles >= buckets {
		t.widen()
	}
	return cycle / t.BucketCycles
}

// widen makes room for a run twice as long.
func (t *Timeline) widen() {
	t.BucketCycles *= 2
	for _, l := range t.Lanes {
		if l != nil {
			halve(&l.Busy, sum)
		}
	}
	for _, q := range t.Queues {
		halve(&q.Peak, func(a, b uint32) uint32 { return max(a, b) })
	}
	halve(&t.Console.Counts, sum)
	halve(&t.Inputs.Counts, sum)
}

func sum[T uint32 | uint64](a, b T) T { return a + b }

// halve joins each pair of buckets.
func halve[T any](all *[buckets]T, join func(a, b T) T) {
	for i := range buckets / 2 {
		all[i] = join(all[2*i], all[2*i+1])
	}
	clear(all[buckets/2:])
}
