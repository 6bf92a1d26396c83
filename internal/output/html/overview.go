package html

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/output/timeline"
)

type queueData struct {
	Name     string   `json:"name"`
	Capacity int      `json:"capacity"` // 0 if unknown
	Peak     int      `json:"peak"`
	Peaks    []uint32 `json:"peaks"` // by bucket, if the run is summarised
}

type logData struct {
	Name    string      `json:"name"`
	Seen    uint64      `json:"seen"`
	Entries []entryData `json:"entries"`
	Omitted []uint32    `json:"omitted"` // by bucket, if any were
}

type entryData struct {
	Cycle uint64 `json:"cycle"`
	Text  string `json:"text"`
}

// momentData is a stretch of the run that is worth a look.
type momentData struct {
	Start uint64 `json:"start"`
	End   uint64 `json:"end"`
	Text  string `json:"text"`
}

// used returns the buckets that the run reached.
func used[T any](all []T, rep *report.Report, t *timeline.Timeline) []T {
	return all[:min(uint64(len(all)), rep.Cycles/t.BucketCycles+1)]
}

func queueDepths(rep *report.Report, t *timeline.Timeline) []queueData {
	all := []queueData{}
	for _, q := range t.Queues {
		data := queueData{Name: safetext.Line(q.Object.Name), Peak: q.PeakDepth(), Peaks: []uint32{}}
		if i := slices.IndexFunc(rep.Queues, func(row report.Queue) bool { return row.Name == q.Object.Name }); i >= 0 {
			data.Capacity = rep.Queues[i].Capacity
		}
		if t.Summarised() {
			data.Peaks = used(q.Peak[:], rep, t)
		}
		all = append(all, data)
	}
	return all
}

// logs returns the inputs and the console, if they have anything.
func logs(rep *report.Report, t *timeline.Timeline) []logData {
	terminalCode := regexp.MustCompile("\x1b\\[[0-9;]*[A-Za-z]") // loggers colour their lines
	all := []logData{}
	for i, log := range []*timeline.Log{&t.Inputs, &t.Console} {
		data := logData{Name: []string{"inputs", "console"}[i], Seen: log.Seen, Omitted: []uint32{}}
		for _, e := range log.Entries {
			data.Entries = append(data.Entries, entryData{e.Cycle, safetext.Line(terminalCode.ReplaceAllString(e.Text, ""))})
		}
		if log.Seen > uint64(len(log.Entries)) {
			data.Omitted = used(log.Counts[:], rep, t)
		}
		if log.Seen > 0 {
			all = append(all, data)
		}
	}
	return all
}

// moments returns those that are kept in detail, the most telling first.
func moments(rep *report.Report, t *timeline.Timeline, lanes []laneData) []momentData {
	all := []momentData{}
	add := func(start, cycles uint64, what string, args ...any) bool {
		kept := cycles > 0 && slices.ContainsFunc(t.Windows, func(w [2]uint64) bool { return w[0] <= start && start < w[1] })
		if kept {
			all = append(all, momentData{start, start + cycles, safetext.Line(fmt.Sprintf(what, args...))})
		}
		return kept
	}
	for _, v := range t.Inversions[:min(len(t.Inversions), 1)] {
		add(v.Start, v.End-v.Start, "longest priority inversion")
	}
	for _, c := range rep.Chains {
		add(c.Latency.WorstAt, c.Latency.Max, "worst time from %s to %s", c.From, c.To)
	}
	for _, lane := range lanes {
		i := slices.IndexFunc(rep.Periodic, func(p report.Jobs) bool { return p.Task == t.Lanes[lane.ID].Context.Name })
		if i >= 0 && add(rep.Periodic[i].Response.WorstAt, rep.Periodic[i].Response.Max, "worst response of %s", lane.Name) {
			continue
		}
		turn := t.Lanes[lane.ID].LongestTurn
		add(turn.Start, turn.End-turn.Start, "longest time from wake to wait of %s", lane.Name)
	}
	if m := rep.Masked; m != nil {
		add(m.At, m.Cycles, "longest masked section, in %s", m.Task)
	}
	return all
}
