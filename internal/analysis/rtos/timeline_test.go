package rtos_test

import (
	"maps"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/internal/output/timeline"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// checkTimeline requires the timeline's CPU shares and peak depths to be the report's.
func checkTimeline(t *testing.T, o session.Options) {
	t.Helper()
	tl := timeline.New()
	source := record.NewSource(tl, record.Tracks, record.Filter{})
	r := testkit.Run(t, o, source)
	if err := source.Close(r.Cycles, nil); err != nil {
		t.Fatal(err)
	}
	drawn, reported := map[string]float64{}, map[string]float64{}
	for _, lane := range tl.Lanes {
		if lane != nil {
			drawn[lane.Context.Name] = report.Percent(lane.Cycles(), r.Cycles)
		}
	}
	for _, q := range tl.Queues {
		drawn[q.Object.Name] = float64(q.PeakDepth())
	}
	for _, task := range r.Tasks {
		reported[task.Name] = task.CPUShare
	}
	for _, i := range r.Interrupts {
		reported[i.Name] = i.CPUShare
	}
	for _, q := range r.Queues {
		reported[q.Name] = float64(q.PeakDepth)
	}
	for _, figures := range []map[string]float64{drawn, reported} {
		maps.DeleteFunc(figures, func(_ string, figure float64) bool { return figure == 0 })
	}
	if !maps.Equal(drawn, reported) {
		t.Errorf("the timeline has %v\nand the report %v", drawn, reported)
	}
}
