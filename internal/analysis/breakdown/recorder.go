package breakdown

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// Recorder is the analysis.Listener that records the picked calls. The machine
// must give Instruction events from before each call, and whenever Watching.
type Recorder struct {
	img         *image.Image
	disassemble func(addr, bits uint32, size uint8) string
	calls       map[Pick]*recording
	starts      map[uint64][]*recording
	open        []*recording
	left        int
}

// recording is one call being recorded.
type recording struct {
	pick                     Pick
	in                       *analysis.Context // nil until it begins
	id                       uint64            // 0 for a switch, which has no Begin
	diverted                 bool              // it began while its task was
	exitAt                   uint64            // when a handler of its own exited, or 0
	exitPC                   uint32
	steps                    []step
	byAddr                   map[uint32]Part
	counted                  uint64
	hits, misses, flashWaits uint64
	call                     *Call
}

// step is a row before it is put into words.
type step struct {
	*trace.Step        // nil if it is no instruction
	text        string // then
	addr        uint32
	cycles      uint64
}

// NewRecorder returns a recorder of the picked calls.
func NewRecorder(img *image.Image, disassemble func(addr, bits uint32, size uint8) string, picks []Pick) *Recorder {
	r := &Recorder{img: img, disassemble: disassemble, calls: map[Pick]*recording{}, starts: map[uint64][]*recording{}}
	for _, p := range picks {
		if r.calls[p] == nil {
			r.calls[p] = &recording{pick: p}
			r.starts[p.Start] = append(r.starts[p.Start], r.calls[p])
		}
	}
	r.left = len(r.calls)
	return r
}

// Done reports whether every call has been recorded.
func (r *Recorder) Done() bool { return r.left == 0 }

// Call returns a picked call, or nil if it has not ended.
func (r *Recorder) Call(p Pick) *Call { return r.calls[p].call }

// Watching reports whether what runs in a context is part of a picked call.
func (r *Recorder) Watching(in *analysis.Context) bool {
	return slices.ContainsFunc(r.open, func(c *recording) bool { return c.owns(in) })
}

func (c *recording) owns(in *analysis.Context) bool {
	return in == c.in && (c.diverted || !in.Diverted) || in.Caller == c.in
}

func (r *Recorder) begin(c *recording, in *analysis.Context, id uint64) {
	if c.in == nil {
		r.open = append(r.open, c)
	}
	*c = recording{pick: c.pick, in: in, id: id, diverted: in.Diverted, byAddr: map[uint32]Part{}}
}

// Raw implements analysis.Listener.
func (r *Recorder) Raw(event *trace.Event, in *analysis.Context) {
	if event.Kind == trace.Enter || event.Kind == trace.Resume {
		for _, c := range r.open {
			if c.exitAt != 0 {
				c.add(step{text: "(exception return)", addr: c.exitPC, cycles: event.Cycle - c.exitAt})
				c.exitAt = 0
			}
		}
	}
	if event.Kind == trace.Enter || event.Kind == trace.Label || event.Kind == trace.Call {
		// It may be a switch, which is only known as one when it is over.
		for _, c := range r.starts[event.Cycle] {
			if c.call == nil && c.id == 0 {
				r.begin(c, in, 0)
			}
		}
	}
	for _, c := range r.open {
		switch {
		case !c.owns(in):
		case event.Kind == trace.Instruction:
			c.add(step{Step: event.Step, addr: event.Step.Addr, cycles: uint64(event.Step.Cycles)})
		case event.Kind == trace.Enter:
			c.add(step{text: "(exception entry)", addr: event.PC, cycles: uint64(event.V[1])})
		case event.Kind == trace.Exit:
			c.exitAt, c.exitPC = event.Cycle, event.From
		}
	}
}

func (c *recording) add(s step) {
	if s.Step == nil && s.cycles == 0 {
		return
	}
	if len(c.steps) < MaxRows {
		c.steps = append(c.steps, s)
	}
	p := c.byAddr[s.addr]
	p.Cycles += s.cycles
	if s.Step != nil && !s.Abandoned {
		p.Instructions++
		c.hits, c.misses, c.flashWaits = c.hits+uint64(s.Hits), c.misses+uint64(s.Misses), c.flashWaits+uint64(s.Flash)
	}
	c.byAddr[s.addr] = p
	c.counted += s.cycles
}

// Event implements analysis.Listener.
func (r *Recorder) Event(e *analysis.Event) {
	if e.Kind == analysis.Switch {
		for _, c := range r.open {
			if c.id == 0 && c.in == e.Other { // a switch in thread mode goes on in the next task
				c.in, c.diverted = e.Context, true
			}
		}
	}
	if e.Call == nil {
		return
	}
	c := r.calls[Pick{e.Call.Name, e.Call.Start}]
	switch {
	case c == nil || c.call != nil:
	case e.Kind == analysis.Begin:
		r.begin(c, e.Context, e.Call.ID)
	case e.Kind == analysis.End && c.in != nil && (c.id == 0 || c.id == e.Call.ID):
		c.call = r.finish(c, e)
		c.steps, c.byAddr = nil, nil
		r.open = slices.DeleteFunc(r.open, func(open *recording) bool { return open == c })
		r.left--
	}
}

func (r *Recorder) finish(rec *recording, e *analysis.Event) *Call {
	op := e.Call
	if rec.counted < op.Cycles {
		rec.add(step{text: "(between instructions: waking, or saving floating-point state)", addr: op.Addr, cycles: op.Cycles - rec.counted})
	}
	call := &Call{
		Name: op.Name, Kind: op.Kind, Path: op.Path, Task: e.Context.Name, ItemSize: op.ItemSize,
		Start: op.Start, Cycles: op.Cycles, Latency: op.Latency, Unlisted: rec.counted,
		Hits: rec.hits, Misses: rec.misses, FlashWaits: rec.flashWaits,
	}
	for _, s := range rec.steps {
		p := analysis.Locate(r.img, s.addr)
		row := Row{Addr: s.addr, Text: s.text, Function: p.Function, File: p.File, Line: p.Line, Cycles: s.cycles}
		if s.Step != nil {
			row.Text, row.Why = r.disassemble(s.addr, s.Bits, s.Size), s.Why
			row.Hits, row.Misses = int(s.Hits), int(s.Misses)
		}
		call.Rows = append(call.Rows, row)
		call.Unlisted -= s.cycles
	}
	functions, lines := map[Part]Part{}, map[Part]Part{}
	for addr, cost := range rec.byAddr {
		p := analysis.Locate(r.img, addr)
		sum(functions, Part{Function: p.Function}, cost)
		sum(lines, Part{Function: p.Function, File: p.File, Line: p.Line}, cost)
		call.Instructions += cost.Instructions
	}
	call.Functions, call.Lines = sortByCost(functions), sortByCost(lines)
	return call
}

func sum(parts map[Part]Part, key, cost Part) {
	p := key
	p.Cycles, p.Instructions = parts[key].Cycles+cost.Cycles, parts[key].Instructions+cost.Instructions
	parts[key] = p
}

func sortByCost(parts map[Part]Part) []Part {
	return slices.SortedFunc(maps.Values(parts), func(a, b Part) int {
		return cmp.Or(cmp.Compare(b.Cycles, a.Cycles), cmp.Compare(a.Function, b.Function), cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
}
