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
	o   Object
	err error
}

// New returns a writer of JSON lines.
func New(out io.Writer, h record.Header) record.Writer {
	w := &writer{out: out, Header: h}
	w.o.Reset().Int("schema", Schema).Uint("cycle", 0).Text("event", "header")
	if h.ClockHz != 0 {
		w.o.Text("firmware", h.Firmware).Text("cpu", h.CPU).Uint("clock_hz", h.ClockHz)
	}
	w.err = w.end()
	return w
}

func (w *writer) end() error {
	if w.err == nil {
		_, w.err = w.out.Write(*w.o.Raw("}\n"))
	}
	return w.err
}

func (w *writer) Close(cycle uint64, stop *report.Stop) error {
	if stop == nil {
		return w.err
	}
	w.o.Reset().Uint("cycle", cycle).Text("event", "stop").Text("reason", stop.Reason).Int("code", int64(stop.Code))
	if stop.Detail != "" {
		w.o.Text("detail", stop.Detail)
	}
	return w.end()
}

func (w *writer) Write(r *record.Record) error {
	o := w.o.Reset().Uint("cycle", r.Cycle).Text("event", r.Kind.String())
	if r.Context != nil {
		o.Text("context", r.Context.Name)
	}
	switch r.Kind {
	case record.Pend, record.Enter, record.Exit, record.Resume, record.Fault:
		o.Int("exception", int64(r.Exception)).Text("name", trace.ExceptionName(r.Exception))
	case record.Mask:
		o.Int("primask", int64(r.Masks[0])).Int("basepri", int64(r.Masks[1])).Int("faultmask", int64(r.Masks[2]))
	case record.Instruction:
		o.Text("text", w.Listing(r.Step)).Int("cycles", int64(r.Step.Cycles))
		if r.Step.Skipped {
			o.Bool("skipped", true)
		}
		if r.Step.Abandoned {
			o.Bool("abandoned", true)
		}
	case record.Port, record.Watch, record.Sample, record.Wrap:
		w.packet(&r.Packet)
	case record.Begin, record.End, record.Abandon:
		o.Uint("id", r.Call.ID).Text("name", r.Call.Name)
		CallFields(o, r.Call, r.Kind == record.End)
	case record.Switch:
		w.other("from", r)
	case record.Block:
		o.Bool("timeout", r.Value != 1)
	case record.Wake:
		w.other("by", r)
	case record.Priority:
		o.Int("priority", r.Value)
	case record.Depth:
		o.Int("depth", r.Value)
	case record.Inversion:
		w.other("holder", r)
		o.Uint("start", r.Start).Int("cycles", r.Value)
	}
	if r.Object != nil && r.Call == nil {
		o.Text("object", r.Object.Name)
	}
	if r.HasPC {
		o.Text("pc", report.Address(r.PC).String()).Text("place", w.Place(r.PC))
	}
	return w.end()
}

func (w *writer) other(key string, r *record.Record) {
	if r.Other != nil {
		w.o.Text(key, r.Other.Name)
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

func (w *writer) packet(p *debug.Packet) {
	o := &w.o
	switch p.Kind {
	case debug.Stimulus:
		o.Int("port", int64(p.Num)).Int("value", int64(p.Value)).Int("size", int64(p.Size))
	case debug.Asleep:
		o.Bool("asleep", true)
	case debug.Wrap:
		o.Key("counters").Raw(`["` + strings.Join(record.Wrapped(p), `","`) + `"]`)
	case debug.Data:
		o.Text("name", w.Variable(p)).Int("comparator", int64(p.Num))
		if p.Requested {
			o.Text("address", report.Address(p.Addr).String())
		} else if p.Parts&debug.PartAddr != 0 {
			o.Int("address_low", int64(uint16(p.Addr)))
		}
		if p.Parts&debug.PartValue != 0 {
			o.Int("value", int64(p.Value)).Int("size", int64(p.Size)).Bool("write", p.Write)
		}
	}
}
