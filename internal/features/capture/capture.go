// Package capture connects a session, or a file from a probe, to the writer of
// a trace format.
package capture

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/output/jsonl"
	"github.com/rtosemu/rtosemu/internal/output/perfetto"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/internal/output/text"
	"github.com/rtosemu/rtosemu/internal/output/timeline"
	"github.com/rtosemu/rtosemu/internal/output/vcd"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace/debug"
	"github.com/rtosemu/rtosemu/trace/swo"
)

// Options are the flags of `rtosemu trace`.
type Options struct {
	Format   string
	Filter   record.Filter
	Watches  []string // VARIABLE[+OFFSET][/SIZE][:r|:w|:rw]
	Sample   uint64   // cycles between PC samples; 0 for none
	Counters bool     // report the wraps of the 8-bit counters
	// DefaultEnd keeps the trace of firmware that runs for ever short.
	DefaultEnd bool
}

type format struct {
	view  record.View
	open  func(io.Writer, record.Header) record.Writer
	masks bool // it shows changes of the interrupt masks
	steps bool // it can show every instruction
}

var formats = map[string]format{
	"text":     {record.Log, text.New, true, true},
	"jsonl":    {record.Log, jsonl.New, true, true},
	"swo":      {record.Wire, newWire, false, false},
	"perfetto": {record.Tracks, perfetto.New, false, false},
	"vcd":      {record.Tracks, vcd.New, true, true},
}

// wire writes the packet of each record.
type wire struct{ packets *swo.Writer }

func newWire(out io.Writer, _ record.Header) record.Writer { return wire{swo.NewWriter(out)} }

func (w wire) Write(r *record.Record) error     { return w.packets.Write(r.Packet) }
func (w wire) Close(uint64, *report.Stop) error { return w.packets.Close() }

// Check refuses what the format cannot do.
func (o *Options) Check() error {
	f, ok := formats[o.Format]
	switch {
	case !ok:
		return fmt.Errorf("there is no format %q; %s", o.Format, textfile.Suggest(o.Format, slices.Sorted(maps.Keys(formats))))
	case o.Filter.Instructions && !f.steps:
		return fmt.Errorf("the %s format has no instructions; use text, jsonl or vcd", o.Format)
	case f.view == record.Wire && len(o.Watches) > debug.Comparators:
		return fmt.Errorf("the DWT has %d comparators; watch fewer variables, or use a format other than swo", debug.Comparators)
	case f.view == record.Tracks && o.Counters, o.Format == "perfetto" && o.Sample != 0:
		return fmt.Errorf("the %s format has no place for that hardware event; use text, jsonl or swo", o.Format)
	}
	return nil
}

func names(img *image.Image) *record.Names {
	n := &record.Names{Disassemble: system.Disassemble}
	if img != nil {
		n.Symbol = img.Describe
	}
	return n
}

// stride is how often, in cycles, a run pauses to pass on what it has written.
const stride = 1 << 20

// Output is where a trace goes. Flush is called now and then, so that a reader
// of a sparse trace does not wait for a buffer to fill.
type Output interface {
	io.Writer
	Flush() error
}

// Run runs the session and writes its trace. The run ends early if out fails,
// after the filter's last cycle, or at the default end.
func Run(ctx context.Context, s *session.Session, out Output, o Options) (*report.Report, error) {
	limit := &defaultEnd{from: o.Filter.From}
	source, err := attach(s, out, o, limit)
	if err != nil {
		return nil, err
	}
	end := uint64(clock.Never)
	if o.Filter.To != 0 {
		end = o.Filter.To + 1
	}
	ended, endless := false, false
	for sys := s.System(); !ended && sys.Now() < end && err == nil && source.Advance(sys.Now()); {
		pause := min(end, sys.Now()+stride)
		if o.DefaultEnd {
			pause = min(pause, limit.next(s))
		}
		_, ended = s.RunTo(ctx, pause)
		if err = out.Flush(); o.DefaultEnd && !ended && err == nil {
			endless = limit.reached(ctx, s)
			ended = endless
		}
	}
	r := s.Report()
	if endless {
		r.Stop = report.Stop{Reason: report.StopEndless, Detail: "the firmware runs on, so the trace ends at " + report.Seconds(r.Seconds) + "; --for or --to sets another end"}
	} else if r.Stop.Reason == report.StopHalted {
		r.Stop.Detail = "reached --to"
	}
	return r, cmp.Or(source.Close(r.Cycles, &r.Stop), err)
}

// Unmatched says which of the filter's names the run never showed.
func (o *Options) Unmatched(r *report.Report) []string {
	var contexts, kinds, notes []string
	for _, t := range r.Tasks {
		contexts = append(contexts, t.Name)
	}
	for _, i := range r.Interrupts {
		contexts = append(contexts, i.Name)
	}
	for _, op := range r.Operations {
		kinds = append(kinds, op.Kind)
	}
	check := func(what string, given, seen []string) {
		slices.Sort(seen)
		for _, name := range given {
			if slices.ContainsFunc(seen, func(s string) bool { return strings.EqualFold(s, name) }) {
				continue
			}
			note := fmt.Sprintf("the run had no %s %q", what, name)
			if seen != nil {
				note += "; " + textfile.Suggest(name, slices.Compact(slices.Clone(seen)))
			}
			notes = append(notes, note)
		}
	}
	check("task or handler", o.Filter.Tasks, contexts)
	check("finished operation of kind", o.Filter.Operations(), kinds)
	return notes
}

// Timeline follows the session's run. Call finish once, after it.
func Timeline(s *session.Session) (finish func() *timeline.Timeline) {
	t := timeline.New()
	source := record.NewSource(t, record.Tracks, record.Filter{})
	source.InputName = s.InputName
	s.Listen(source)
	s.ListenToChains(analysis.Func(t.ChainEvent))
	sys := s.System()
	sys.OnConsole(func(text []byte) { t.Print(sys.Now(), text) })
	sys.OnClockChange(func() {
		_, cycle, time := sys.ClockRate()
		t.ClockChanged(timeline.Instant{Cycle: cycle, Time: time})
	})
	return func() *timeline.Timeline {
		t.LowIsUrgent = s.LowIsUrgent()
		_ = source.Close(s.System().Now(), nil) // a timeline has no errors
		return t
	}
}

func attach(sess *session.Session, out io.Writer, opts Options, limit *defaultEnd) (*record.Source, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	probe := debug.Probe{SamplePeriod: opts.Sample, Wraps: opts.Counters}
	for _, spec := range opts.Watches {
		w, err := parseWatch(sess.Image(), spec)
		if err != nil {
			return nil, fmt.Errorf("--watch %s: %w", spec, err)
		}
		probe.Watches = append(probe.Watches, w)
	}
	f, sys := formats[opts.Format], sess.System()
	header := record.Header{Firmware: filepath.Base(sess.Image().Name), CPU: sys.Core().Name, ClockHz: sys.ClockHz(), Names: names(sess.Image())}
	header.Timebase = record.NewTimebase(header.ClockHz)
	header.ClockRate = func() (hz, since uint64) {
		hz, since, _ = sys.ClockRate()
		return hz, since
	}
	limit.Writer = f.open(out, header)
	source := record.NewSource(limit, f.view, opts.Filter)
	source.Done = func() { sys.Halt("the trace is complete") }
	source.InputName = sess.InputName
	probe.Packet = source.Packet
	source.Port = sys.Debug().Attach(probe)
	if f.masks && opts.Filter.Wants(record.Mask) {
		sys.TraceMasks(true)
	}
	if opts.Filter.Instructions {
		sys.TraceInstructions(true)
	}
	sess.Listen(source)
	return source, nil
}
