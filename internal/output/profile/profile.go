// Package profile gives every cycle of a run to an instruction and its call
// stack, and writes the result in pprof's format. Nothing is sampled: each
// event closes the interval that the one before began, so the total is the
// run's cycles.
package profile

import (
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// The limits that keep memory flat. Past them cycles are still counted, but
// under a shorter stack.
const (
	maxDepth  = 128
	maxCells  = 200_000
	maxFrames = 4096
)

// site is an instruction's address, or one of the values below, which are odd.
type site uint32

const (
	siteEntry site = 2*iota + 1
	siteReturn
	siteSleep
	siteElided // stands for callers that the limits dropped
	siteOther  // for instructions that they dropped
)

var siteNames = map[site]string{
	siteEntry: "(exception entry)", siteReturn: "(exception return)", siteSleep: "(sleep)",
	siteElided: "(callers omitted)", siteOther: "(other)",
}

// cell is one site under one call stack. As a call it is the parent of more.
type cell struct {
	parent               *cell
	context              *analysis.Context
	site                 site
	depth                int
	cycles, instructions uint64
	low, high            uint32   // the function around it; empty if unknown
	next                 [2]*cell // what followed it lately, to spare a look-up
}

type cellKey struct {
	parent *cell
	site   site
}

// frame is a call under way.
type frame struct {
	call *cell
	back uint32 // the return address; 0 for a tail call
}

// stack is a context's shadow of its call stack.
type stack struct {
	root    *cell
	frames  []frame
	resumes uint32 // where it was interrupted
	begins  bool   // its next branch leaves the code that switched to it
}

// Profiler is an analysis.Listener. It needs Instruction events.
type Profiler struct {
	image  *image.Image
	stacks map[*analysis.Context]*stack
	index  map[cellKey]*cell
	cells  []*cell // in order of appearance

	in      *analysis.Context
	stack   *stack // in's
	current *cell  // takes the cycles from since on
	since   uint64
}

// New returns a profiler of a run of img from its first cycle.
func New(img *image.Image) *Profiler {
	return &Profiler{image: img, stacks: map[*analysis.Context]*stack{}, index: map[cellKey]*cell{}}
}

// Event implements analysis.Listener.
func (p *Profiler) Event(*analysis.Event) {}

// Raw implements analysis.Listener.
func (p *Profiler) Raw(event *trace.Event, in *analysis.Context) {
	if event.Kind == trace.Enter && p.stack != nil && p.current.site != siteReturn && !p.in.Diverted {
		p.stack.resumes = event.From
	}
	if in != p.in {
		p.enterContext(in)
		p.stack.begins = event.Kind == trace.Stack && len(p.stack.frames) == 0
	}
	stk := p.stack
	switch event.Kind {
	case trace.Instruction:
		c := p.follow(stk.top(), site(event.Step.Addr))
		p.begin(c, event.Cycle)
		if !event.Step.Abandoned {
			c.instructions++
		}
		if event.Step.Flow != trace.Straight {
			p.branch(c, event)
		}
	case trace.Reset:
		for _, s := range p.stacks {
			s.frames = s.frames[:0]
		}
		p.begin(p.cell(stk.root, site(event.PC&^1)), event.Cycle)
	case trace.Enter:
		stk.frames = stk.frames[:0]
		p.begin(p.cell(p.cell(stk.root, site(event.PC&^1)), siteEntry), event.Cycle)
	case trace.Exit:
		p.begin(p.cell(p.cell(stk.top(), site(event.From&^1)), siteReturn), event.Cycle)
	case trace.Resume:
		// A task that resumes in another function is a new one in an old
		// control block, or has had its frame rewritten.
		if !in.Diverted && event.PC != stk.resumes && !p.cell(stk.top(), site(stk.resumes&^1)).holds(event.PC) {
			stk.frames = stk.frames[:0]
		}
	case trace.Sleep:
		parent := p.current
		if parent.site&1 != 0 { // sleep on exit
			parent = parent.parent
		}
		p.begin(p.cell(parent, siteSleep), event.Cycle)
	}
}

func (p *Profiler) enterContext(in *analysis.Context) {
	if p.stacks[in] == nil {
		p.stacks[in] = &stack{root: &cell{context: in}}
	}
	p.in, p.stack = in, p.stacks[in]
}

// begin closes the interval under way, and opens one for c.
func (p *Profiler) begin(c *cell, cycle uint64) {
	if p.current != nil && cycle > p.since {
		p.current.cycles += cycle - p.since
		p.since = cycle
	}
	p.current = c
}

func (s *stack) top() *cell {
	if len(s.frames) == 0 {
		return s.root
	}
	return s.frames[len(s.frames)-1].call
}

func (c *cell) holds(addr uint32) bool { return addr >= c.low && addr < c.high }

// follow is cell, for the instruction after the current one.
func (p *Profiler) follow(parent *cell, at site) *cell {
	if p.current == nil {
		return p.cell(parent, at)
	}
	next := &p.current.next
	for _, c := range next {
		if c != nil && c.site == at && c.parent == parent {
			return c
		}
	}
	next[0], next[1] = p.cell(parent, at), next[0]
	return next[0]
}

func (p *Profiler) cell(parent *cell, at site) *cell {
	if c := p.index[cellKey{parent, at}]; c != nil {
		return c
	}
	if parent.depth >= maxDepth || len(p.cells) >= maxCells {
		parent = p.add(p.stacks[parent.context].root, siteElided)
		if len(p.cells) >= 2*maxCells && p.index[cellKey{parent, at}] == nil {
			at = siteOther
		}
	}
	return p.add(parent, at)
}

func (p *Profiler) add(parent *cell, at site) *cell {
	key := cellKey{parent, at}
	c := p.index[key]
	if c == nil {
		c = &cell{parent: parent, context: parent.context, site: at, depth: parent.depth + 1}
		if sym, ok := p.image.At(uint32(at)); ok && at&1 == 0 {
			c.low, c.high = sym.Addr, max(sym.Addr+sym.Size, uint32(at)+2)
		}
		p.index[key], p.cells = c, append(p.cells, c)
	}
	return c
}

// branch moves the shadow stack as the instruction in cell from moved the real one.
func (p *Profiler) branch(from *cell, e *trace.Event) {
	stk, target := p.stack, e.PC
	inside := from.holds(target)
	switch flow := e.Step.Flow; {
	case stk.begins:
		stk.begins = false
	case flow == trace.Called && (!inside || target == from.low): // ARMv6-M also uses BL as a long jump
		stk.push(frame{from, e.Step.Addr + uint32(e.Step.Size)})
	case flow == trace.Returned && stk.popTo(func(f frame) bool { return f.back == target }):
	case inside || target >= 0xf0000000 || from.low == from.high:
	case p.startsFunction(target):
		// A tail call stays on the stack, as it counts in its caller's cost.
		// A ring of them must not pile up.
		for i := len(stk.frames) - 1; i >= 0 && stk.frames[i].back == 0; i-- {
			if stk.frames[i].call.holds(target) {
				stk.frames = stk.frames[:i]
				return
			}
		}
		stk.push(frame{call: from})
	default: // longjmp, or a helper that returns past a table after its call
		stk.popTo(func(f frame) bool { return f.call.holds(target) })
	}
}

func (p *Profiler) startsFunction(addr uint32) bool {
	sym, ok := p.image.At(addr)
	return ok && sym.Addr == addr
}

func (s *stack) push(f frame) {
	if len(s.frames) == maxFrames {
		s.frames = append(s.frames[:0], s.frames[maxFrames/2:]...)
	}
	s.frames = append(s.frames, f)
}

// popTo removes the innermost frame that matches, and all within it.
func (s *stack) popTo(matches func(frame) bool) bool {
	for i := len(s.frames) - 1; i >= 0; i-- {
		if matches(s.frames[i]) {
			s.frames = s.frames[:i]
			return true
		}
	}
	return false
}
