// Package replay makes the core fast. It cuts straight code into segments
// (plan.go), works out under which guards on the registers a segment costs the
// same (guard.go), adds up that cost (account.go) and its events (events.go),
// and links the results into a graph (graph.go) that the engine's C hooks
// follow while Unicorn executes.
//
// It takes no exception, raises no fault and touches no device: a run ends
// before any such instruction, and the core steps it.
// See docs/architecture.md, "How can it be exact and fast?"
package replay

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/observe"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

const (
	sp = thumb.SP
	lr = thumb.LR
	pc = thumb.PC
)

const (
	// maxEdges and maxProtections bound the graph, so that memory does not grow with a run.
	maxEdges       = 1 << 17
	maxProtections = 1 << 14
	// timeSlice bounds the cycles of one run, so that it can be cancelled.
	timeSlice = 1 << 18
	// oftenReturned is after how many exception returns an instruction is left
	// to the core, which is quicker at them but needs the code translated again.
	// Any that has made sometimesReturned by then is left to it too, to spare another time.
	oftenReturned, sometimesReturned = 2000, 20
)

// Config is what a Replayer shares with its core.
type Config struct {
	Engine   *unicorn.Engine
	Features arch.Features
	Memory   *arch.AddressSpace
	Code     *codecache.Cache
	Probes   *observe.Probes
	Events   *observe.Stream
	Clock    *clock.Clock
}

// Replayer runs code on the engine's registers, at the cost that stepping would find.
type Replayer struct {
	engine   *unicorn.Engine
	regs     *unicorn.Registers
	features arch.Features
	mem      *arch.AddressSpace
	code     *codecache.Cache
	probes   *observe.Probes
	events   *observe.Stream
	clock    *clock.Clock

	graph
	// handlerExits counts the exception returns that each instruction has made in the engine.
	handlerExits map[uint32]int
	escapeTags   segmentTags

	// What the latest run has left.
	log      []uint32
	unlogged *eventTemplate // the events of a segment that escaped
	end      uint64         // the cycle at which that segment ended
	err      error
}

// New returns a Replayer, and makes it the engine's host.
func New(config Config) *Replayer {
	replayer := &Replayer{
		engine: config.Engine, regs: config.Engine.Regs, features: config.Features, mem: config.Memory,
		code: config.Code, probes: config.Probes, events: config.Events, clock: config.Clock,
		graph: newGraph(), handlerExits: map[uint32]int{},
	}
	config.Engine.SetHost(host{replayer})
	config.Probes.OnReturnSite = replayer.logReturnsTo
	return replayer
}

// State is all that decides what code does and costs, besides the registers,
// the memory and the MPU. Of its Context, a run changes only Masks and Monitor.
type State struct {
	Pipeline codecache.Pipeline
	arch.Context
}

// Run is what goes into a run and what comes out.
type Run struct {
	// Deadline is the first cycle at which the core may have to take an exception.
	Deadline uint64
	// MaskedPending ends the run when a mask is lowered.
	MaskedPending bool

	// In and out.
	State    State
	Now      uint64
	StackLow uint32

	// Out, and zero going in.
	Counts unicorn.Counts
	Thumb  bool  // EPSR.T
	IT     uint8 // ITSTATE
	// The core must step the next Steps instructions and, if NearDeadline, all up to the deadline.
	Steps        int
	NearDeadline bool
	// Unmasked says that the last instruction lowered a mask.
	Unmasked bool
	// ExcReturn, if not 0, is the EXC_RETURN value to which the last
	// instruction, at ReturnFrom, has branched. The core must do the return.
	ExcReturn, ReturnFrom uint32
	Err                   error
}

// CanStart reports whether a run can begin with an instruction.
func (r *Replayer) CanStart(in *codecache.Inst) bool {
	return in.Addr < unicorn.Ceiling && !r.stepOnly(in)
}

// Run executes from the PC, in Thumb state and outside any IT block, until the
// deadline is near or the core is needed. Call EmitEvents next.
func (r *Replayer) Run(run *Run) {
	var engineRun unicorn.Run
	engineRun.From, engineRun.Now, engineRun.StackLow = r.entry(&run.State).Node, run.Now, run.StackLow
	engineRun.Deadline, engineRun.Pause, engineRun.MaskedPending = run.Deadline, run.Now+timeSlice, run.MaskedPending
	r.engine.Run(&engineRun)
	current := r.nodes[r.engine.Current()]
	r.regs[sp] &^= 3
	run.State, run.Now, run.StackLow = current.state, engineRun.Now, engineRun.StackLow
	run.Counts.Add(&engineRun.Counts)
	run.Thumb, run.Unmasked = true, engineRun.Unmasked
	r.log, r.unlogged = engineRun.Log, nil
	if engineRun.CodeChanged {
		r.code.Rewritten()
	}
	switch engineRun.Reason {
	case unicorn.Escaped:
		r.finishEscaped(current, engineRun.Passed, run)
	case unicorn.Deadline:
		run.NearDeadline = true
	case unicorn.SideExit:
		run.Steps = current.steps
	}
	run.Err, r.err = r.err, nil
}

// escape is a way for a node to leave the engine.
type escape struct {
	to     uint32
	passed uint16
}

// finishEscaped accounts for a node whose code went where no hook fires: to an
// EXC_RETURN value, or to something that the core will turn into a fault.
func (r *Replayer) finishEscaped(from *node, passed uint16, run *Run) {
	next := r.regs[pc]
	r.regs[pc], run.Thumb = next&^1, next&1 != 0
	var total *segmentTotal
	tags, known := &r.escapeTags, from.escapes[escape{next, passed}]
	*tags = segmentTags{engine: r.engine, answered: tags.answered[:0]}
	if i := slices.IndexFunc(known, func(way *segmentTotal) bool { return tags.agrees(way.lookups) }); i >= 0 {
		total = known[i]
	} else {
		insts := from.insts
		// Unicorn may refuse an instruction that we took for valid.
		if i := slices.IndexFunc(insts, func(in plannedInst) bool { return in.Addr|1 == next }); i >= 0 {
			insts, run.IT = insts[:i], insts[i].it
		}
		total = r.accountSegment(from, insts, next, passed, tags)
		if r.edges++; next >= arch.ExcReturnFrom {
			if from.escapes == nil {
				from.escapes = map[escape][]*segmentTotal{}
			}
			from.escapes[escape{next, passed}] = append(known, total)
		}
	}
	run.State, run.Steps = total.after, 1
	run.Now += uint64(total.cycles)
	run.Counts.Add(&total.counts)
	r.unlogged, r.end = total.events, run.Now
	if !total.branched || from.state.Exception == 0 {
		return
	}
	if last := from.insts[len(from.insts)-1].Inst; arch.IsExceptionReturn(last, next) {
		run.ExcReturn, run.ReturnFrom = next, last.Addr
		if r.handlerExits[last.Addr]++; r.handlerExits[last.Addr] == oftenReturned {
			r.code.Invalidate()
		}
	}
}

// EmitEvents emits the events of the latest run. It is not part of Run because
// a sink may look at the core, which must first take over the run's results.
func (r *Replayer) EmitEvents() {
	r.emitLog(r.log)
	if r.unlogged != nil {
		r.captureAndEmit(r.unlogged, r.end)
	}
}

// ProtectionChanged says that the MPU has been written.
func (r *Replayer) ProtectionChanged() { r.protectionKnown = false }

// Full reports that so much has been recorded that it is time to Clear.
func (r *Replayer) Full() bool {
	return r.edges > maxEdges || len(r.protections) >= maxProtections || r.engine.NeedsFlush()
}

// Clear drops the graph and the translated code. It must go with every Clear of the code cache.
func (r *Replayer) Clear() error {
	r.engine.ClearGraph()
	r.graph = newGraph()
	return r.engine.Flush()
}
