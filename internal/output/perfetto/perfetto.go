// Package perfetto writes a trace in the JSON Trace Event Format, which
// ui.perfetto.dev opens.
//
// Slices on one track must nest, and a call outlasts the switches during it.
// So each task and handler has two tracks: its state, and its calls.
package perfetto

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/output/jsonl"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// The groups of tracks, which the format calls processes.
const (
	handlers = iota + 1
	tasks
	queues
	variables
)

// track is one context's pair of tracks.
type track struct {
	context *analysis.Context
	names   [2]string // as last declared
	state   record.State
	object  *analysis.Object
	since   uint64
	arrow   uint64 // the one that ends where it next runs, or 0
	ranked  bool   // its priority counter has begun
}

// The tracks of a pair.
const (
	stateTrack = iota
	callTrack
)

type openCall struct {
	call  analysis.Call
	track *track
	since uint64
}

type writer struct {
	out io.Writer
	record.Header
	obj    jsonl.Object
	err    error
	comma  string
	tracks map[int]*track
	calls  map[uint64]openCall
	ids    uint64 // of arrows and inversions
	first  uint64 // the first record's cycle
	begun  bool
}

// New returns a writer of the Tracks view.
func New(out io.Writer, h record.Header) record.Writer {
	w := &writer{out: out, Header: h, tracks: map[int]*track{}, calls: map[uint64]openCall{}, comma: "\n"}
	w.obj.Reset().Text("displayTimeUnit", "ns").Key("otherData").Raw("{").Int("schema", 1).
		Text("firmware", h.Firmware).Text("cpu", h.CPU).Uint("clock_hz", h.ClockHz).Raw("}").Key("traceEvents").Raw("[")
	_, w.err = out.Write(w.obj)
	for i, name := range []string{"Interrupts", "Tasks", "Queues", "Variables"} {
		w.event("M", "process_name", handlers+i).Key("args").Raw("{").Text("name", name).Raw("}")
		w.end()
	}
	return w
}

func (w *writer) event(phase, name string, group int) *jsonl.Object {
	w.obj = append(append(w.obj[:0], w.comma...), '{')
	w.comma = ",\n"
	return w.obj.Text("ph", phase).Text("name", safetext.Line(name)).Int("pid", int64(group))
}

func (w *writer) end() {
	if w.err == nil {
		_, w.err = w.out.Write(*w.obj.Raw("}"))
	}
}

func (w *writer) nanos(cycle uint64) uint64 { return w.Picoseconds(cycle) / 1000 }

// micros adds a time, in the format's unit.
func (w *writer) micros(key string, ns uint64) *jsonl.Object {
	w.obj.Uint(key, ns/1000)
	w.obj = append(w.obj, '.', '0'+byte(ns/100%10), '0'+byte(ns/10%10), '0'+byte(ns%10))
	return &w.obj
}

func (t *track) group() int {
	if t.context.Exception != 0 {
		return handlers
	}
	return tasks
}

// on begins an event on one of a context's tracks, naming that first.
func (w *writer) on(t *track, which int, phase, name string, ns uint64) *jsonl.Object {
	id := int64(10 + 2*t.context.ID + which) // above the groups' numbers
	if t.names[which] != t.context.Name {
		t.names[which] = t.context.Name
		w.event("M", "thread_name", t.group()).Int("tid", id).Key("args").Raw("{").
			Text("name", safetext.Line(t.context.Name)+[...]string{"", " calls"}[which]).Raw("}")
		w.end()
	}
	w.event(phase, name, t.group()).Int("tid", id)
	return w.micros("ts", ns)
}

// slice begins a complete slice, and its arguments.
func (w *writer) slice(t *track, which int, name string, from, to uint64) *jsonl.Object {
	w.on(t, which, "X", name, w.nanos(from))
	return w.micros("dur", w.nanos(to)-w.nanos(from)).Key("args").Raw("{")
}

// span is slice for what need not nest: it gets a track of its own.
func (w *writer) span(t *track, category, name string, from, to uint64) *jsonl.Object {
	w.ids++
	name = t.context.Name + ": " + name
	edge := func(phase string, cycle uint64) *jsonl.Object {
		w.event(phase, name, t.group()).Text("cat", category).Key("id2").Raw(fmt.Sprintf(`{"local":"0x%x"}`, w.ids))
		return w.micros("ts", w.nanos(cycle))
	}
	edge("b", from)
	w.end()
	return edge("e", to).Key("args").Raw("{")
}

func (w *writer) counter(group int, name string, cycle uint64, value int64) {
	w.event("C", name, group)
	w.micros("ts", w.nanos(cycle)).Key("args").Raw("{").Int("value", value).Raw("}")
	w.end()
}

func (w *writer) instant(r *record.Record, name string) {
	w.on(w.track(r.Context), callTrack, "i", name, w.nanos(r.Cycle)).Text("s", "t")
	w.end()
}

func (w *writer) track(c *analysis.Context) *track {
	t := w.tracks[c.ID]
	if t == nil {
		t = &track{context: c}
		w.tracks[c.ID] = t
	}
	return t
}

func (w *writer) Write(rec *record.Record) error {
	if !w.begun {
		w.begun, w.first = true, rec.Cycle
	}
	pkt := &rec.Packet
	switch rec.Kind {
	case record.Activity:
		w.activity(w.track(rec.Context), rec)
	case record.Begin:
		w.calls[rec.Call.ID] = openCall{*rec.Call, w.track(rec.Context), rec.Cycle}
	case record.End, record.Abandon:
		delete(w.calls, rec.Call.ID)
		w.call(openCall{*rec.Call, w.track(rec.Context), max(rec.Call.Start, w.first)}, rec.Cycle, rec.Kind == record.End)
	case record.Wake:
		w.wake(rec)
	case record.Priority:
		w.priority(w.track(rec.Context), rec.Cycle, rec.Value)
	case record.Depth:
		w.counter(queues, rec.Object.Name+" depth", rec.Cycle, rec.Value)
	case record.Inversion:
		w.span(w.track(rec.Context), "inversion", "priority inversion", max(rec.Start, w.first), rec.Cycle).
			Text("object", rec.Object.Name).Text("holder", rec.Other.Name).Int("cycles", rec.Value).Raw("}")
		w.end()
	case record.Watch:
		if pkt.Parts&debug.PartValue != 0 {
			w.counter(variables, w.Variable(pkt), rec.Cycle, int64(pkt.Value))
		}
	case record.Port:
		w.instant(rec, fmt.Sprintf("port %d: 0x%0*x", pkt.Num, 2*int(pkt.Size), pkt.Value))
	case record.Input:
		w.instant(rec, "input: "+rec.Text)
	case record.Fault:
		w.instant(rec, trace.ExceptionName(rec.Exception)+" at "+w.Place(rec.PC))
	}
	return w.err
}

func (w *writer) priority(t *track, cycle uint64, value int64) {
	t.ranked = true
	w.counter(tasks, t.context.Name+" priority", cycle, value)
}

func (w *writer) activity(t *track, r *record.Record) {
	w.endState(t, r.Cycle)
	t.state, t.object, t.since = r.State, r.Object, r.Cycle
	if !t.ranked && t.context.Handle != 0 {
		w.priority(t, r.Cycle, int64(t.context.Priority))
	}
}

func (w *writer) endState(t *track, cycle uint64) {
	if t.state == record.Off || cycle == t.since {
		return
	}
	name := t.state.String()
	if t.object != nil {
		name += " on " + t.object.Name
	}
	w.slice(t, stateTrack, name, t.since, cycle).Uint("start", t.since).Uint("cycles", cycle-t.since).Raw("}")
	w.end()
	if t.arrow != 0 && t.state == record.Running {
		// An arrow binds to the slice around its end, so that lies just inside.
		w.on(t, stateTrack, "f", "wake", w.nanos(t.since)+1).Text("cat", "wake").Uint("id", t.arrow).Text("bp", "e")
		w.end()
		t.arrow = 0
	}
}

func (w *writer) wake(r *record.Record) {
	if r.Other == nil {
		return
	}
	from := w.track(r.Other)
	if from.state == record.Off { // filtered out
		return
	}
	w.ids++
	w.track(r.Context).arrow = w.ids
	ns := max(w.nanos(r.Cycle), w.nanos(from.since)+2) - 1
	w.on(from, stateTrack, "s", "wake", ns).Text("cat", "wake").Uint("id", w.ids)
	w.end()
}

func (w *writer) call(c openCall, end uint64, ended bool) {
	var args *jsonl.Object
	if c.call.Region {
		args = w.span(c.track, "region", c.call.Name, c.since, end)
	} else {
		args = w.slice(c.track, callTrack, c.call.Name, c.since, end)
	}
	if jsonl.CallFields(args, &c.call, ended); !ended {
		args.Bool("unfinished", true)
	}
	args.Raw("}")
	w.end()
}

func (w *writer) Close(cycle uint64, _ *report.Stop) error {
	for _, id := range slices.Sorted(maps.Keys(w.calls)) {
		w.call(w.calls[id], cycle, false)
	}
	for _, id := range slices.Sorted(maps.Keys(w.tracks)) {
		w.endState(w.tracks[id], cycle)
	}
	w.obj = append(w.obj[:0], "\n]}\n"...)
	if w.err == nil {
		_, w.err = w.out.Write(w.obj)
	}
	return w.err
}
