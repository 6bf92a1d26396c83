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

	state Item // the span under way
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
	for (end-min(end, 1))/t.BucketCycles >= buckets {
		t.widen()
	}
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

// widen makes room for a run twice as long.
func (t *Timeline) widen() {
	t.BucketCycles *= 2
	for _, l := range t.Lanes {
		if l == nil {
			continue
		}
		for i := range buckets / 2 {
			l.Busy[i] = l.Busy[2*i] + l.Busy[2*i+1]
		}
		clear(l.Busy[buckets/2:])
	}
}
