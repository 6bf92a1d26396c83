// Package vcd writes a trace as a Value Change Dump (IEEE 1364, clause 18),
// for GTKWave and other waveform viewers.
//
// A dump declares its signals first, and a run shows its tasks only as it
// goes, so the changes wait in a temporary file until the run has ended.
package vcd

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/trace/debug"
)

type writer struct {
	out io.Writer
	record.Header
	signals signals
	spool   *os.File
	changes *bufio.Writer
	err     error
	line    []byte

	first uint64 // the time of the first change
	now   uint64
	begun bool
}

// New returns a writer of the Tracks view.
func New(out io.Writer, h record.Header) record.Writer {
	w := &writer{out: out, Header: h}
	if w.spool, w.err = os.CreateTemp("", "rtosemu-*.vcd"); w.err == nil {
		w.err = os.Remove(w.spool.Name()) // it lasts while it is open, and no crash can leave it behind
	}
	w.changes = bufio.NewWriterSize(w.spool, 64<<10)
	return w
}

func (w *writer) failure() error {
	if w.err == nil {
		return nil
	}
	return fmt.Errorf("cannot keep the waveform in a temporary file: %w; set TMPDIR to a folder with room", w.err)
}

func (w *writer) Write(rec *record.Record) error {
	if !w.begun {
		w.stamp(nil, rec.Cycle)
	}
	set := func(scope string, owner any, name string, width int, value uint64) {
		w.set(w.signals.find(key{scope, owner, name}, width), rec.Cycle, value)
	}
	pkt := &rec.Packet
	switch rec.Kind {
	case record.Activity:
		runs := rec.State == record.Running || rec.State == record.Asleep
		if runs {
			set("core", nil, "exception", 9, uint64(rec.Context.Exception))
			set("core", nil, "asleep", 1, bit(rec.State == record.Asleep))
		}
		if rec.Context.Exception != 0 {
			set("interrupts", rec.Context, "", 1, bit(runs))
			break
		}
		set("tasks", rec.Context, "", 1, bit(runs))
		set("tasks", rec.Context, "blocked", 1, bit(rec.State == record.Blocked))
		if k := (key{"tasks", rec.Context, "priority"}); rec.Context.Handle != 0 && w.signals.byKey[k] == nil {
			set(k.scope, k.owner, k.name, 32, uint64(uint32(rec.Context.Priority)))
		}
	case record.Priority:
		set("tasks", rec.Context, "priority", 32, uint64(uint32(rec.Value)))
	case record.Depth:
		set("queues", rec.Object, "depth", 32, uint64(rec.Value))
	case record.Mask:
		set("core", nil, "primask", 1, uint64(rec.Masks[0]))
		set("core", nil, "basepri", 8, uint64(rec.Masks[1]))
		set("core", nil, "faultmask", 1, uint64(rec.Masks[2]))
	case record.Instruction, record.Sample:
		if rec.HasPC {
			set("core", nil, "pc", 32, uint64(rec.PC))
		}
	case record.Begin, record.End, record.Abandon:
		w.call(rec.Kind, rec.Cycle, rec.Call)
	case record.Port:
		set("ports", nil, "port"+strconv.Itoa(int(pkt.Num)), 32, uint64(pkt.Value))
	case record.Watch:
		if pkt.Parts&debug.PartValue != 0 {
			set("variables", nil, w.Variable(pkt), 32, uint64(pkt.Value))
		}
	}
	return w.failure()
}

// call keeps an operation's wire high while any call of it is under way.
func (w *writer) call(kind record.Kind, cycle uint64, c *analysis.Call) {
	if c.Kind == report.KindSwitch { // it has no Begin, and its handler has a wire
		return
	}
	s := w.signals.find(key{"operations", nil, c.Name}, 1)
	if kind == record.Begin {
		s.open++
	} else if s.open > 0 {
		s.open--
	}
	w.set(s, cycle, bit(s.open > 0))
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func (w *writer) set(s *signal, cycle, value uint64) {
	if s.known && s.value == value || w.err != nil {
		return
	}
	s.known, s.value = true, value
	b := w.stamp(w.line[:0], cycle)
	if s.width == 1 {
		b = append(b, '0'+byte(value&1))
	} else {
		b = append(strconv.AppendUint(append(b, 'b'), value, 2), ' ')
	}
	w.line = append(append(b, s.code...), '\n')
	_, w.err = w.changes.Write(w.line)
}

func (w *writer) stamp(b []byte, cycle uint64) []byte {
	t := w.Picoseconds(cycle) / 1000
	if !w.begun {
		w.begun, w.first, w.now = true, t, t
	}
	if t == w.now {
		return b
	}
	w.now = t
	return append(strconv.AppendUint(append(b, '#'), t, 10), '\n')
}

func (w *writer) Close(cycle uint64, _ *report.Stop) error {
	defer w.spool.Close()
	if w.err == nil {
		_, _ = w.changes.Write(w.stamp(nil, cycle)) // Flush reports it
		w.err = w.changes.Flush()
	}
	if w.err == nil {
		_, w.err = w.spool.Seek(0, io.SeekStart)
	}
	if w.err != nil {
		return w.failure()
	}
	head := fmt.Appendf(nil, "$version rtosemu trace 1 $end\n$comment %s on %s at %d Hz $end\n$timescale 1 ns $end\n",
		identifier(w.Firmware), w.CPU, w.ClockHz)
	if _, err := w.out.Write(w.signals.declare(head, w.first)); err != nil {
		return err
	}
	_, err := io.Copy(w.out, w.spool)
	return err
}
