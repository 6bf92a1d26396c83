// Package timeline keeps a drawing of a run in bounded memory. A short run is
// kept whole. Of a long one it keeps the start, the end, the surroundings of
// the worst calls, chains, turns and inversions, and for all the rest each
// context's share of the core and each queue's peak depth.
package timeline

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/record"
)

// The limits of what is kept.
const (
	MaxLanes      = 256
	MaxInversions = 50
	MaxQueues     = 16

	chunkItems = 250
	maxChunks  = 400 // a run of no more is kept whole
	edgeChunks = 60  // at each end of a longer one
	maxPinned  = 400
)

// Kinds of Item, after those that are a record.State.
const (
	Call     = 6 // Value is its cycles
	Wake     = 7 // Value is the waker's lane
	Priority = 8 // Value is the new one
	Depth    = 9 // Lane is an index into Queues, and Value is not 0
)

// Item is a span or, if it has no length, a moment on one lane.
type Item struct {
	Start, End uint64
	Value      int64
	Lane       int32
	Label      int32 // an index into Labels; 0 is none
	Kind       uint8
}

// Label is what an item is about: a call, or the object that a task waits on.
type Label struct {
	Name, Path string
	ItemSize   int
	Object     *analysis.Object
}

// Operation identifies a group of calls, as a report does.
type Operation struct {
	Name, Kind, Path string
	ItemSize         int
}

// Worst has an operation's worst call by each measure.
type Worst struct{ Cycles, Latency Item }

// Inversion is one wait, from Start to End, during which unrelated tasks ran for Cycles.
type Inversion struct {
	Start, End, Cycles uint64
	Task, Holder       *analysis.Context
	Lock               *analysis.Object
}

// Timeline is a record.Writer of the Tracks view. Read its fields after Close.
type Timeline struct {
	Lanes           []*Lane  // by the context's ID; some may be nil
	Queues          []*Queue // those that ever held an item
	Console, Inputs Log
	Clock           []Instant // reset, and each change of the frequency
	Labels          []Label
	Items           []Item
	Windows         [][2]uint64 // the ranges of cycles that Items covers
	Worst           map[Operation]*Worst
	Inversions      []Inversion // the longest first
	// BucketCycles is the time that each number in a Lane's Busy stands for.
	BucketCycles uint64

	Seen, SeenInversions uint64 // kept or not
	Crowded              bool   // there were more than MaxLanes contexts
	MoreQueues           bool   // than MaxQueues
	LowIsUrgent          bool   // in the kernel's priorities

	line                      []byte // of the console, not yet ended
	lineStart                 uint64
	clockChanges, clockStride uint64 // one change in clockStride is kept

	chains map[string]Item // the worst pass through each
	labels map[Label]int32
	open   map[uint64]Item // calls under way
	chunks []*chunk
	limit  int // the number of chunks at which to thin them
}

// chunk has the items that ended within a range of cycles.
type chunk struct {
	from, to uint64
	items    []Item
	open     []Item // under way at its end
	gap      bool   // what followed it was dropped
}

// New returns an empty timeline.
func New() *Timeline {
	return &Timeline{
		Labels: []Label{{}}, Worst: map[Operation]*Worst{}, BucketCycles: 1, Clock: []Instant{{}}, clockStride: 1,
		chains: map[string]Item{}, labels: map[Label]int32{}, open: map[uint64]Item{}, chunks: []*chunk{{}}, limit: maxChunks,
	}
}

func (t *Timeline) label(l Label) int32 {
	i, ok := t.labels[l]
	if !ok {
		i = int32(len(t.Labels))
		t.Labels, t.labels[l] = append(t.Labels, l), i
	}
	return i
}

// Write implements record.Writer.
func (t *Timeline) Write(rec *record.Record) error {
	if rec.Kind == record.Input {
		t.log(&t.Inputs, rec.Cycle, rec.Text)
	}
	if rec.Kind < record.Begin {
		return nil
	}
	l := t.lane(rec.Context)
	if l == nil {
		return nil
	}
	item := Item{Start: rec.Cycle, End: rec.Cycle, Lane: int32(rec.Context.ID), Value: rec.Value}
	switch rec.Kind {
	case record.Activity:
		t.endState(l, rec.Cycle)
		if item.Kind = uint8(rec.State); rec.Object != nil {
			item.Label = t.label(Label{Object: rec.Object, ItemSize: -1})
		}
		l.state = item
	case record.Begin, record.End, record.Abandon:
		t.call(rec, item)
	case record.Depth:
		t.setDepth(rec.Object, rec.Value, rec.Cycle)
	case record.Block:
		l.endTurn(rec.Cycle)
	case record.Wake:
		l.woke = rec.Cycle
		if rec.Other != nil && t.lane(rec.Other) != nil {
			item.Kind, item.Value = Wake, int64(rec.Other.ID)
			t.add(item)
		}
	case record.Priority:
		item.Kind = Priority
		t.add(item)
	case record.Inversion:
		t.inversion(Inversion{rec.Start, rec.Cycle, uint64(rec.Value), rec.Context, rec.Other, rec.Object})
	}
	if c := t.chunks[len(t.chunks)-1]; len(c.items) >= chunkItems {
		t.seal(rec.Cycle)
		t.chunks = append(t.chunks, &chunk{from: rec.Cycle, to: rec.Cycle, items: make([]Item, 0, chunkItems)})
		if len(t.chunks) > t.limit {
			t.thin()
		}
	}
	return nil
}

func (t *Timeline) add(item Item) {
	c := t.chunks[len(t.chunks)-1]
	c.items = append(c.items, item)
	t.Seen++
}

func (t *Timeline) call(r *record.Record, item Item) {
	c := r.Call
	label := Label{Name: c.Name, ItemSize: c.ItemSize, Object: c.Object}
	if r.Kind == record.End {
		label.Path = c.Path
	}
	item.Kind, item.Start, item.Value, item.Label = Call, c.Start, int64(c.Cycles), t.label(label)
	if r.Kind == record.Begin {
		t.open[c.ID] = item
		return
	}
	delete(t.open, c.ID)
	t.add(item)
	if r.Kind != record.End {
		return
	}
	op := Operation{c.Name, c.Kind, c.Path, c.ItemSize}
	w := t.Worst[op]
	if w == nil {
		t.Worst[op] = &Worst{item, item}
		return
	}
	if item.Value > w.Cycles.Value {
		w.Cycles = item
	}
	if item.End-item.Start > w.Latency.End-w.Latency.Start {
		w.Latency = item
	}
}

// ChainEvent follows the passes through chains, so that the worst of each is kept in detail.
func (t *Timeline) ChainEvent(e *analysis.Event) {
	if worst := t.chains[e.Call.Name]; e.Kind == analysis.End && e.Call.Latency > worst.End-worst.Start {
		t.chains[e.Call.Name] = Item{Start: e.Call.Start, End: e.Cycle}
	}
}

func (t *Timeline) inversion(v Inversion) {
	t.SeenInversions++
	i := len(t.Inversions)
	for i > 0 && t.Inversions[i-1].End-t.Inversions[i-1].Start < v.End-v.Start {
		i--
	}
	t.Inversions = slices.Insert(t.Inversions, i, v)
	t.Inversions = t.Inversions[:min(len(t.Inversions), MaxInversions)]
}

// seal ends the last chunk.
func (t *Timeline) seal(cycle uint64) {
	c := t.chunks[len(t.chunks)-1]
	c.to, c.open = cycle, make([]Item, 0, len(t.Lanes)+min(len(t.open), MaxLanes))
	for _, l := range t.Lanes {
		if l != nil && l.state.Kind != uint8(record.Off) {
			c.open = append(c.open, l.state)
		}
	}
	for _, q := range t.Queues {
		if q.state.Value > 0 {
			c.open = append(c.open, q.state)
		}
	}
	if len(t.open) <= MaxLanes { // more is a runaway recursion
		for _, id := range slices.Sorted(maps.Keys(t.open)) {
			c.open = append(c.open, t.open[id])
		}
	}
}

// thin drops the chunks that nothing points to.
func (t *Timeline) thin() {
	var pins []uint64
	for _, v := range t.Inversions {
		pins = append(pins, v.Start, v.End)
	}
	for _, name := range slices.Sorted(maps.Keys(t.chains)) {
		pins = append(pins, t.chains[name].Start, t.chains[name].End)
	}
	var calls []uint64
	for _, l := range t.Lanes {
		if l != nil && l.LongestTurn.End != 0 {
			calls = append(calls, l.LongestTurn.Start, l.LongestTurn.End)
		}
	}
	for _, w := range t.Worst {
		calls = append(calls, w.Cycles.Start, w.Cycles.End, w.Latency.Start, w.Latency.End)
	}
	slices.Sort(calls) // so that the limit falls in the same place on every run
	keep, pinned := make([]bool, len(t.chunks)), 0
	pins = append(pins, calls...)
	for _, offset := range []int{0, -1, 1} { // the surroundings, while there is room
		for _, cycle := range pins {
			i, _ := slices.BinarySearchFunc(t.chunks, cycle, func(c *chunk, cycle uint64) int { return cmp.Compare(c.to, cycle) })
			if i += offset; i >= 0 && i < len(keep) && !keep[i] && pinned < maxPinned {
				keep[i] = true
				pinned++
			}
		}
	}
	var kept []*chunk
	for i, c := range t.chunks {
		if keep[i] || i < edgeChunks || i >= len(keep)-edgeChunks {
			kept = append(kept, c)
		} else {
			kept[len(kept)-1].gap = true
		}
	}
	t.chunks, t.limit = kept, len(kept)+maxChunks/2
}

// Close implements record.Writer.
func (t *Timeline) Close(cycle uint64, _ *report.Stop) error {
	t.seal(cycle)
	for _, l := range t.Lanes {
		if l != nil {
			t.addBusy(l, cycle)
		}
	}
	for _, q := range t.Queues {
		t.addPeak(q, cycle)
	}
	t.endLine()
	t.Console.close()
	t.Inputs.close()
	if t.Summarised() {
		t.thin()
	}
	// A span under way at the end of a window may be seen again in a later one.
	cut := map[Item]int{}
	room := 0
	for _, c := range t.chunks {
		room += len(c.items) + len(c.open)
	}
	t.Items = make([]Item, 0, room)
	from := uint64(0)
	for i, c := range t.chunks {
		for _, item := range c.items {
			t.keep(item, cut)
		}
		c.items = nil
		if !c.gap && i < len(t.chunks)-1 {
			continue
		}
		for _, item := range c.open {
			if item.End = c.to; item.End > item.Start {
				cut[t.identity(item)] = t.keep(item, cut)
			}
		}
		if t.Windows = append(t.Windows, [2]uint64{from, c.to}); c.gap {
			from = t.chunks[i+1].from
		}
	}
	t.chunks = nil
	slices.SortFunc(t.Items, func(a, b Item) int { // outer calls before inner ones
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(b.End, a.End), cmp.Compare(a.Lane, b.Lane),
			cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Label, b.Label), cmp.Compare(a.Value, b.Value))
	})
	return nil
}

// identity is what a span has from its start.
func (t *Timeline) identity(item Item) Item {
	return Item{Start: item.Start, Lane: item.Lane, Kind: item.Kind, Label: t.label(Label{Name: t.Labels[item.Label].Name})}
}

// keep adds an item, in place of its beginning if that was cut, and returns its index.
func (t *Timeline) keep(item Item, cut map[Item]int) int {
	if i, ok := cut[t.identity(item)]; ok {
		t.Items[i] = item
		return i
	}
	t.Items = append(t.Items, item)
	return len(t.Items) - 1
}

// Summarised reports whether any detail was dropped.
func (t *Timeline) Summarised() bool {
	return len(t.Windows) > 1 || slices.ContainsFunc(t.chunks, func(c *chunk) bool { return c.gap })
}

// Detail describes a label's call in a few words.
func (l Label) Detail() string {
	detail := cmp.Or(l.Path, "unfinished")
	if l.ItemSize >= 0 {
		detail += ", " + report.Counted(uint64(l.ItemSize), "byte")
	}
	if l.Object != nil {
		detail += ", on " + l.Object.Name
	}
	return detail
}
