package html

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/output/timeline"
)

// runData is what the scripts draw; assets/run.js gives its types again.
type runData struct {
	Cycles     uint64          `json:"cycles"`
	ClockHz    uint64          `json:"clockHz"`
	Clock      [][2]uint64     `json:"clock"` // the cycle and nanosecond of each change of frequency
	Load       float64         `json:"load"`  // percent
	Queues     []queueData     `json:"queues"`
	Logs       []logData       `json:"logs"`
	Moments    []momentData    `json:"moments"`
	Notices    []string        `json:"notices"`
	Lanes      []laneData      `json:"lanes"`
	Labels     [][2]string     `json:"labels"` // name and detail
	Windows    [][2]uint64     `json:"windows"`
	Bucket     uint64          `json:"bucket"`
	Inversions []inversionData `json:"inversions"`
	Operations []operationData `json:"operations"`

	items []timeline.Item
}

// numbers yields the items as the elements of a JSON array, a few at a time:
// they are most of the page, and need never be in memory as a whole.
func (d *runData) numbers(yield func(template.JS) bool) {
	if d == nil {
		return
	}
	var before uint64
	var b []byte
	comma := ""
	for some := range slices.Chunk(d.items, 1000) {
		b = b[:0]
		for _, i := range some {
			for _, n := range [...]int64{int64(i.Lane), int64(i.Kind), int64(i.Start - before), int64(i.End - i.Start), int64(i.Label), i.Value} {
				b, comma = strconv.AppendInt(append(b, comma...), n, 10), ","
			}
			before = i.Start
		}
		if !yield(template.JS(b)) {
			return
		}
	}
}

type laneData struct {
	ID      int      `json:"id"`
	Name    string   `json:"name"`
	Note    string   `json:"note"`
	Handler bool     `json:"handler"`
	Idle    bool     `json:"idle"`
	Share   float64  `json:"share"` // percent of the run
	Busy    []uint64 `json:"busy"`  // millionths of each bucket, if the run is summarised

	rank int
}

type spanData struct {
	Lane  int    `json:"lane"`
	Start uint64 `json:"start"`
	End   uint64 `json:"end"`
}

type inversionData struct {
	spanData
	Holder int    `json:"holder"`
	Lock   string `json:"lock"`
	Text   string `json:"text"`
}

type operationData struct {
	Name    string        `json:"name"`
	Detail  string        `json:"detail"`
	Cycles  histogramData `json:"cycles"`
	Latency histogramData `json:"latency"`
}

type histogramData struct {
	Min    uint64    `json:"min"`
	Median uint64    `json:"median"`
	P99    uint64    `json:"p99"`
	Max    uint64    `json:"max"`
	Step   uint64    `json:"step"` // the values in one bin; the first begins at Min
	Counts []uint64  `json:"counts"`
	Worst  *spanData `json:"worst"`
}

const maxBins = 40

func newHistogram(s report.Stats, worst *timeline.Item) histogramData {
	h := histogramData{Min: s.Min, Median: s.Median, P99: s.P99, Max: s.Max, Step: (s.Max-s.Min)/maxBins + 1}
	h.Counts = make([]uint64, (s.Max-s.Min)/h.Step+1)
	for _, b := range s.Histogram {
		h.Counts[(b.Value-s.Min)/h.Step] += b.Count
	}
	if worst != nil {
		h.Worst = &spanData{int(worst.Lane), worst.Start, worst.End}
	}
	return h
}

func newRunData(rep *report.Report, t *timeline.Timeline) *runData {
	data := &runData{
		Cycles: rep.Cycles, ClockHz: rep.ClockHz, Notices: notices(rep, t), Lanes: lanes(rep, t), Windows: t.Windows, Bucket: t.BucketCycles,
		items: t.Items, Inversions: []inversionData{}, Operations: []operationData{},
	}
	data.Load, data.Queues, data.Logs, data.Moments = rep.CPULoad, queueDepths(rep, t), logs(rep, t), moments(rep, t, data.Lanes)
	for _, at := range t.Clock {
		data.Clock = append(data.Clock, [2]uint64{at.Cycle, uint64(at.Time)})
	}
	for _, l := range t.Labels {
		if l.Name == "" && l.Object != nil {
			l.Name = l.Object.Name
		}
		data.Labels = append(data.Labels, [2]string{safetext.Line(l.Name), safetext.Line(l.Detail())})
	}
	for _, v := range t.Inversions {
		text := fmt.Sprintf("%s waited %s cycles for %s, held by %s; other tasks ran for %s of them",
			v.Task.Name, report.Grouped(v.End-v.Start), v.Lock.Name, v.Holder.Name, report.Grouped(v.Cycles))
		data.Inversions = append(data.Inversions, inversionData{spanData{v.Task.ID, v.Start, v.End}, v.Holder.ID, safetext.Line(v.Lock.Name), safetext.Line(text)})
	}
	for _, o := range rep.Operations {
		var cycles, latency *timeline.Item
		if w := t.Worst[timeline.Operation{Name: o.Name, Kind: o.Kind, Path: o.Path, ItemSize: o.Size()}]; w != nil {
			cycles, latency = &w.Cycles, &w.Latency
		}
		detail := o.Kind + ", " + timeline.Label{Path: o.Path, ItemSize: o.Size()}.Detail()
		data.Operations = append(data.Operations, operationData{
			safetext.Line(o.Name), safetext.Line(detail), newHistogram(o.Cycles, cycles), newHistogram(o.Latency, latency),
		})
	}
	return data
}

// notices say what the timeline leaves out.
func notices(r *report.Report, t *timeline.Timeline) []string {
	all := []string{}
	if t.Summarised() {
		var detailed uint64
		for _, w := range t.Windows {
			detailed += w[1] - w[0]
		}
		all = append(all, fmt.Sprintf("This run is summarised: %.2g%% of it is kept in detail, at its ends and around the worst cases. "+
			"The rest is hatched. The overview, tables and histograms count all of it.", 100*float64(detailed)/float64(r.Cycles)))
	}
	if t.SeenInversions > timeline.MaxInversions {
		all = append(all, fmt.Sprintf("Of %s priority inversions, the %d longest are marked.", report.Grouped(t.SeenInversions), timeline.MaxInversions))
	}
	if t.MoreQueues {
		all = append(all, fmt.Sprintf("Only the first %d queues to hold an item are drawn; the table has all.", timeline.MaxQueues))
	}
	if t.Crowded {
		all = append(all, fmt.Sprintf("Only the first %d tasks and interrupts have a lane; the tables have all.", timeline.MaxLanes))
	}
	return all
}

// lanes returns the handlers, and then the tasks with the most urgent on top.
func lanes(rep *report.Report, t *timeline.Timeline) []laneData {
	const last = 1 << 40
	urgency := -1 // the sign that sorts a kernel's priorities
	if t.LowIsUrgent {
		urgency = 1
	}
	all := []laneData{}
	for _, l := range t.Lanes {
		if l == nil {
			continue
		}
		ctx := l.Context
		lane := laneData{ID: ctx.ID, Name: safetext.Line(ctx.Name), Handler: ctx.Exception != 0, Idle: ctx.Idle, rank: last, Busy: []uint64{}}
		for i, cycles := range l.Busy {
			if t.Summarised() && uint64(i)*t.BucketCycles < rep.Cycles {
				lane.Busy = append(lane.Busy, uint64(math.Ceil(1e6*float64(cycles)/float64(t.BucketCycles))))
			}
		}
		lane.Share = 100 * float64(l.Cycles()) / float64(max(rep.Cycles, 1))
		i := slices.IndexFunc(rep.Tasks, func(task report.Task) bool { return task.Name == ctx.Name })
		switch {
		case lane.Handler:
			lane.rank = -last - ctx.Exception
			if name := handlerName(rep, ctx.Exception); name != "" {
				lane.Name, lane.Note = safetext.Line(name), lane.Name
			}
		case i >= 0 && rep.Tasks[i].Priority != nil && !ctx.Idle:
			lane.rank = urgency * *rep.Tasks[i].Priority
			lane.Note = fmt.Sprintf("priority %d", *rep.Tasks[i].Priority)
		case ctx.ID == 0:
			lane.rank++
		}
		all = append(all, lane)
	}
	slices.SortStableFunc(all, func(a, b laneData) int { return cmp.Compare(a.rank, b.rank) })
	return all
}

// handlerName returns the function that serves an exception. If it serves others
// too, or has no symbol, it returns the exception's name in the SVD file, or "".
func handlerName(rep *report.Report, exception int) string {
	i := slices.IndexFunc(rep.Interrupts, func(row report.Interrupt) bool { return row.Exception == exception })
	if i < 0 {
		return ""
	}
	own := rep.Interrupts[i]
	shared := slices.ContainsFunc(rep.Interrupts, func(row report.Interrupt) bool { return row.Exception != exception && row.Handler == own.Handler })
	if shared || strings.HasPrefix(own.Handler, "0x") {
		return own.Source
	}
	return own.Handler
}
