package claims

import (
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

func TestTheVerdictOnAKernelFollowsItsCosts(t *testing.T) {
	for want, cost := range map[Verdict]func(size int) int{
		Holds:         func(size int) int { return 30 + size/4 },
		Refuted:       func(size int) int { return 30 + size/2 },
		NotComparable: nil,
	} {
		rep := &report.Report{ClockHz: 1e6}
		for _, size := range []int{4, 64, 256} {
			if cost != nil {
				rep.Operations = append(rep.Operations, report.Operation{
					Name: "put", Kind: "queue.send", Path: report.PathFast, ItemSize: &size, Cycles: report.Stats{Median: uint64(cost(size))},
				})
			}
		}
		rep.Fits = report.FitAll(rep.Operations)
		f := judgeKernel(rep, []string{"queue: get is not linked"})
		if f.Verdict != want || cost != nil && f.Figures["send_base"] != 30 || cost == nil && !strings.Contains(f.Why, "get is not linked") {
			t.Errorf("got %+v, want %s", f, want)
		}
	}
}
