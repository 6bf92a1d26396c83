// Package text writes a trace for people: one aligned line for each event.
package text

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// The widths of the columns. A longer name moves the rest of its line along.
const (
	cycleWidth   = 12
	contextWidth = 16
	kindWidth    = 11
	placeWidth   = 28
	listingWidth = 32
)

type writer struct {
	out io.Writer
	record.Header
	line []byte
}

// New returns a writer of text.
func New(out io.Writer, h record.Header) record.Writer { return &writer{out: out, Header: h} }

func (w *writer) Write(r *record.Record) error {
	context := "-"
	if r.Context != nil {
		context = r.Context.Name
	}
	w.start(r.Cycle, context, r.Kind.String())
	switch {
	case r.Kind >= record.Begin:
		w.kernel(r)
	case r.Kind >= record.Port:
		w.packet(r)
	default:
		w.core(r)
	}
	return w.end()
}

func (w *writer) Close(cycle uint64, stop *report.Stop) error {
	if stop == nil {
		return nil
	}
	w.start(cycle, "-", "stop")
	w.add(stop.Reason, ", code ", strconv.Itoa(stop.Code))
	if stop.Detail != "" {
		w.add(": ", stop.Detail)
	}
	return w.end()
}

func (w *writer) start(cycle uint64, context, kind string) {
	digits := strconv.FormatUint(cycle, 10)
	w.line = w.line[:0]
	w.pad(cycleWidth - len(digits))
	w.add(digits, "  ")
	w.column(context, contextWidth)
	w.column(kind, kindWidth)
}

func (w *writer) end() error {
	for w.line[len(w.line)-1] == ' ' {
		w.line = w.line[:len(w.line)-1]
	}
	_, err := w.out.Write(append(w.line, '\n'))
	return err
}

// add is the only way in for text, which may come from the firmware.
func (w *writer) add(parts ...string) {
	for _, s := range parts {
		w.line = append(w.line, safetext.Line(s)...)
	}
}

func (w *writer) pad(n int) {
	for range n {
		w.line = append(w.line, ' ')
	}
}

func (w *writer) column(s string, width int) {
	from := len(w.line)
	w.add(s)
	w.pad(max(width-utf8.RuneCount(w.line[from:]), 0) + 2)
}

func (w *writer) number(before string, n int64) {
	w.line = strconv.AppendInt(append(w.line, before...), n, 10)
}

func (w *writer) hex(before string, v uint32, size uint8) {
	w.line = fmt.Appendf(w.line, "%s0x%0*x", before, 2*int(size), v)
}

func (w *writer) at(r *record.Record) {
	if r.HasPC {
		w.add(" at ", w.Place(r.PC))
	}
}

func (w *writer) core(rec *record.Record) {
	switch rec.Kind {
	case record.Pend, record.Enter, record.Exit, record.Resume, record.Fault:
		w.add(trace.ExceptionName(rec.Exception))
		w.at(rec)
	case record.Reset, record.Sleep:
		w.add("at ", w.Place(rec.PC))
	case record.Input:
		w.add(rec.Text)
	case record.Mask:
		w.number("primask=", int64(rec.Masks[0]))
		w.hex(" basepri=", rec.Masks[1], 1)
		w.number(" faultmask=", int64(rec.Masks[2]))
		w.at(rec)
	case record.Instruction:
		w.column(w.Place(rec.PC), placeWidth)
		w.column(w.Listing(rec.Step), listingWidth)
		w.number("", int64(rec.Step.Cycles))
		if rec.Step.Skipped {
			w.add(" skipped")
		}
		if rec.Step.Abandoned {
			w.add(" abandoned")
		}
	}
}

func (w *writer) packet(rec *record.Record) {
	pkt := &rec.Packet
	switch pkt.Kind {
	case debug.Stimulus:
		w.number("", int64(pkt.Num))
		w.hex(": ", pkt.Value, pkt.Size)
		if pkt.Size == 1 && pkt.Value < utf8.RuneSelf {
			w.add(" ", strconv.QuoteRune(rune(pkt.Value)))
		}
	case debug.Sample:
		w.add(w.Place(pkt.PC))
	case debug.Asleep:
		w.add("asleep")
	case debug.Wrap:
		w.add(strings.Join(record.Wrapped(pkt), " "))
	case debug.Overflow:
		w.add("the board lost packets here")
	case debug.Data:
		w.add(w.Variable(pkt))
		if pkt.Parts&debug.PartAddr != 0 && !pkt.Requested {
			w.line = fmt.Appendf(w.line, " address 0x....%04x", uint16(pkt.Addr))
		}
		if pkt.Parts&debug.PartValue != 0 {
			if pkt.Write {
				w.number(" write ", int64(pkt.Value))
			} else {
				w.number(" read ", int64(pkt.Value))
			}
			w.hex(" (", pkt.Value, pkt.Size)
			w.add(")")
		}
		w.at(rec)
	}
}

func (w *writer) kernel(rec *record.Record) {
	switch rec.Kind {
	case record.Begin, record.End, record.Abandon:
		w.call(rec)
	case record.Switch:
		if rec.Other != nil {
			w.add(rec.Other.Name, " ")
		}
		w.add("-> ", rec.Context.Name)
	case record.Block:
		if rec.Object != nil {
			w.add("on ", rec.Object.Name, ", ")
		}
		if rec.Value == 1 {
			w.add("no timeout")
		} else {
			w.add("with a timeout")
		}
	case record.Wake:
		if rec.Other != nil {
			w.add("by ", rec.Other.Name)
		}
	case record.Priority:
		w.number("now ", rec.Value)
	case record.Depth:
		w.add(rec.Object.Name)
		w.number(" holds ", rec.Value)
	case record.Inversion:
		w.add("waited for ", rec.Object.Name, ", held by ", rec.Other.Name)
		w.number(", since cycle ", int64(rec.Start))
		w.number("; unrelated tasks ran for ", rec.Value)
		w.add(" cycles")
	}
}

func (w *writer) call(r *record.Record) {
	c := r.Call
	w.add(c.Name)
	if c.Kind != c.Name {
		w.add(" (", c.Kind, ")")
	}
	if c.Object != nil {
		w.add(" on ", c.Object.Name)
	}
	if c.ItemSize >= 0 {
		w.number(" size=", int64(c.ItemSize))
	}
	if r.Kind == record.End {
		w.add(" path=", c.Path)
		w.number(" cycles=", int64(c.Cycles))
		w.number(" latency=", int64(c.Latency))
	}
}
