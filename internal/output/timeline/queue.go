package timeline

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
)

// Queue is the depth of one queue over time.
type Queue struct {
	Object *analysis.Object
	// Peak has its greatest depth in each bucket of the whole run.
	Peak [buckets]uint32

	state Item // the depth that it has now
}

// PeakDepth returns its greatest depth in the run.
func (q *Queue) PeakDepth() int { return int(slices.Max(q.Peak[:])) }

func (t *Timeline) setDepth(o *analysis.Object, depth int64, cycle uint64) {
	i := slices.IndexFunc(t.Queues, func(q *Queue) bool { return q.Object.ID == o.ID })
	switch {
	case i >= 0:
	case depth == 0:
		return
	case len(t.Queues) == MaxQueues:
		t.MoreQueues = true
		return
	default:
		i, t.Queues = len(t.Queues), append(t.Queues, &Queue{Object: o})
	}
	q := t.Queues[i]
	if t.addPeak(q, cycle); q.state.Value > 0 {
		q.state.End = cycle
		t.add(q.state)
	}
	q.state = Item{Kind: Depth, Lane: int32(i), Start: cycle, Value: depth}
}

// addPeak counts the present depth, which ends at the given cycle.
func (t *Timeline) addPeak(q *Queue, end uint64) {
	if q.state.Value == 0 {
		return
	}
	last := t.bucket(max(end, q.state.Start+1) - 1)
	for i := q.state.Start / t.BucketCycles; i <= last; i++ {
		q.Peak[i] = max(q.Peak[i], uint32(q.state.Value))
	}
}
