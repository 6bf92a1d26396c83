package record_test

import (
	"bytes"
	"fmt"
	"io"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// play is a run of 1000 cycles at 1 MHz, written by hand: "high" blocks on a
// queue, "low" sends to it from inside another call, and "high" then sleeps.
func play(s *record.Source) error {
	var (
		main   = &analysis.Context{Name: "main"}
		pendSV = &analysis.Context{ID: 1, Name: "PendSV", Exception: 14}
		high   = &analysis.Context{ID: 2, Name: "high", Handle: 1, Priority: 2}
		low    = &analysis.Context{ID: 3, Name: "low", Handle: 2, Priority: 1}
		queue  = &analysis.Object{Name: "q", Kind: "queue"}

		receive = &analysis.Call{ID: 1, Name: "get", Kind: "queue.receive", ItemSize: 4, Object: queue, Start: 150, Path: "blocked", Cycles: 80, Latency: 410}
		outer   = &analysis.Call{ID: 2, Name: "work", Kind: "function", ItemSize: -1, Start: 300}
		send    = &analysis.Call{ID: 3, Name: "put", Kind: "queue.send", ItemSize: 4, Object: queue, Start: 400, Path: "woke", Cycles: 70, Latency: 70}
	)
	raw := func(cycle uint64, in *analysis.Context, e trace.Event) { e.Cycle = cycle; s.Raw(&e, in) }
	named := func(cycle uint64, in *analysis.Context, e analysis.Event) {
		e.Cycle, e.Context = cycle, in
		s.Event(&e)
	}
	switchAt := func(cycle uint64, from, to *analysis.Context) {
		raw(cycle, pendSV, trace.Event{Kind: trace.Enter, Num: 14, PC: 0x200})
		raw(cycle+30, pendSV, trace.Event{Kind: trace.Exit, Num: 14})
		raw(cycle+40, to, trace.Event{Kind: trace.Resume, PC: 0x300})
		named(cycle+40, to, analysis.Event{Kind: analysis.Switch, Other: from})
	}
	raw(0, main, trace.Event{Kind: trace.Reset, PC: 0x100})
	raw(58, main, trace.Event{Kind: trace.Pend, Num: 14})
	switchAt(60, main, high)
	named(150, high, analysis.Event{Kind: analysis.Begin, Call: receive})
	raw(160, high, trace.Event{Kind: trace.Mask, PC: 0x304, V: [trace.MaxReads]uint32{0, 0x20}})
	named(190, high, analysis.Event{Kind: analysis.Block, Object: queue, Value: 1})
	switchAt(200, high, low)
	named(300, low, analysis.Event{Kind: analysis.Begin, Call: outer})
	named(400, low, analysis.Event{Kind: analysis.Begin, Call: send})
	named(420, low, analysis.Event{Kind: analysis.Depth, Object: queue, Value: 1})
	named(450, high, analysis.Event{Kind: analysis.Wake, Other: low})
	named(450, high, analysis.Event{Kind: analysis.Inversion, Other: low, Object: queue, Start: 190, Value: 7})
	named(470, low, analysis.Event{Kind: analysis.End, Call: send})
	named(480, low, analysis.Event{Kind: analysis.Priority, Value: 5})
	switchAt(490, low, high)
	named(560, high, analysis.Event{Kind: analysis.End, Call: receive})
	raw(600, high, trace.Event{Kind: trace.Instruction, Step: &trace.Step{Addr: 0x308, Cycles: 2}})
	s.Packet(debug.Packet{Kind: debug.Data, Cycle: 601, Parts: 7, Requested: true, PC: 0x308, Addr: 0x900, Value: 26, Size: 2, Write: true})
	s.Packet(debug.Packet{Kind: debug.Stimulus, Cycle: 610, Num: 3, Value: 0x1b, Size: 1})
	s.Packet(debug.Packet{Kind: debug.Sample, Cycle: 640, PC: 0x30c})
	s.Packet(debug.Packet{Kind: debug.Wrap, Cycle: 650, Value: 9})
	raw(700, high, trace.Event{Kind: trace.Sleep, PC: 0x310})
	raw(900, high, trace.Event{Kind: trace.Wake})
	return s.Close(1000, &report.Stop{Reason: "exit", Code: 3})
}

func header() record.Header {
	return record.Header{Firmware: "app.elf", CPU: "cortex-m3", ClockHz: 1e6, Timebase: record.NewTimebase(1e6), Names: &record.Names{
		Symbol:      func(addr uint32) string { return fmt.Sprintf("f%d+%d", addr>>8, addr&0xff) },
		Disassemble: func(uint32, uint32, uint8) string { return "strh r0, [r1]" },
	}}
}

func written(t *testing.T, open func(io.Writer, record.Header) record.Writer, view record.View, f record.Filter) string {
	t.Helper()
	var b bytes.Buffer
	if err := play(record.NewSource(open(&b, header()), view, f)); err != nil {
		t.Fatal(err)
	}
	return b.String()
}
