// Package jsonl writes a trace for programs: one JSON object on each line.
package jsonl

import (
	"io"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// Schema is the version of the format, which the first line states.
const Schema = 1

type writer struct {
	out io.Writer
	record.Header
	obj Object
	err error
}

// New returns a writer of JSON lines.
func New(out io.Writer, h record.Header) record.Writer {
	w := &writer{out: out, Header: h}
	w.obj.Reset().Int("schema", Schema).Uint("cycle", 0).Text("event", "header")
	if h.ClockHz != 0 {
		w.obj.Text("firmware", h.Firmware).Text("cpu", h.CPU).Uint("clock_hz", h.ClockHz)
	}
	w.err = w.end()
	return w
}

func (w *writer) end() error {
	if w.err == nil {
		_, w.err = w.out.Write(*w.obj.Raw("}\n"))
	}
	return w.err
}

func (w *writer) Close(cycle uint64, stop *report.Stop) error {
	if stop == nil {
		return w.err
	}
	w.obj.Reset().Uint("cycle", cycle).Text("event", "stop").Text("reason", stop.Reason).Int("code", int64(stop.Code))
	if stop.Detail != "" {
		w.obj.Text("detail", stop.Detail)
	}
	return w.end()
}

func (w *writer) Write(rec *record.Record) error {
	obj := w.obj.Reset().Uint("cycle", rec.Cycle).Text("event", rec.Kind.String())
	if rec.Context != nil {
		obj.Text("context", rec.Context.Name)
	}
	switch rec.Kind {
	case record.Pend, record.Enter, record.Exit, record.Resume, record.Fault:
		obj.Int("exception", int64(rec.Exception)).Text("name", trace.ExceptionName(rec.Exception))
	case record.Input:
		obj.Text("text", rec.Text)
	case record.Mask:
		obj.Int("primask", int64(rec.Masks[0])).Int("basepri", int64(rec.Masks[1])).Int("faultmask", int64(rec.Masks[2]))
	case record.Instruction:
		obj.Text("text", w.Listing(rec.Step)).Int("cycles", int64(rec.Step.Cycles))
		if rec.Step.Skipped {
			obj.Bool("skipped", true)
		}
		if rec.Step.Abandoned {
			obj.Bool("abandoned", true)
		}
	case record.Port, record.Watch, record.Sample, record.Wrap:
		w.packet(&rec.Packet)
	case record.Begin, record.End, record.Abandon:
		obj.Uint("id", rec.Call.ID).Text("name", rec.Call.Name)
		CallFields(obj, rec.Call, rec.Kind == record.End)
	case record.Switch:
		w.other("from", rec)
	case record.Block:
		obj.Bool("timeout", rec.Value != 1)
	case record.Wake:
		w.other("by", rec)
	case record.Priority:
		obj.Int("priority", rec.Value)
	case record.Depth:
		obj.Int("depth", rec.Value)
	case record.Inversion:
		w.other("holder", rec)
		obj.Uint("start", rec.Start).Int("cycles", rec.Value)
	}
	if rec.Object != nil && rec.Call == nil {
		obj.Text("object", rec.Object.Name)
	}
	if rec.HasPC {
		obj.Text("pc", report.Address(rec.PC).String()).Text("place", w.Place(rec.PC))
	}
	return w.end()
}

func (w *writer) other(key string, r *record.Record) {
	if r.Other != nil {
		w.obj.Text(key, r.Other.Name)
	}
}

// CallFields adds what is known of a call, by the names that a report uses.
func CallFields(o *Object, c *analysis.Call, ended bool) {
	o.Text("kind", c.Kind)
	if c.Object != nil {
		o.Text("object", c.Object.Name)
	}
	if c.ItemSize >= 0 {
		o.Int("item_size", int64(c.ItemSize))
	}
	if ended {
		o.Text("path", c.Path).Uint("start", c.Start).Uint("cycles", c.Cycles).Uint("latency", c.Latency)
	}
}

func (w *writer) packet(pkt *debug.Packet) {
	obj := &w.obj
	switch pkt.Kind {
	case debug.Stimulus:
		obj.Int("port", int64(pkt.Num)).Int("value", int64(pkt.Value)).Int("size", int64(pkt.Size))
	case debug.Asleep:
		obj.Bool("asleep", true)
	case debug.Wrap:
		obj.Key("counters").Raw(`["` + strings.Join(record.Wrapped(pkt), `","`) + `"]`)
	case debug.Data:
		obj.Text("name", w.Variable(pkt)).Int("comparator", int64(pkt.Num))
		if pkt.Requested {
			obj.Text("address", report.Address(pkt.Addr).String())
		} else if pkt.Parts&debug.PartAddr != 0 {
			obj.Int("address_low", int64(uint16(pkt.Addr)))
		}
		if pkt.Parts&debug.PartValue != 0 {
			obj.Int("value", int64(pkt.Value)).Int("size", int64(pkt.Size)).Bool("write", pkt.Write)
		}
	}
}
