package replay

import (
	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/observe"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/trace"
)

// segmentTotal is the sum of one way through a node.
type segmentTotal struct {
	after    State
	cycles   uint32
	counts   unicorn.Counts
	events   *eventTemplate // nil if no observer cares
	unmasks  bool
	sync     bool // it ends in a call of a Sync mark
	tailCall bool // it enters a marked function without setting LR
	branched bool
	lookups  []unicorn.Lookup
}

func passedBit(addr uint32) uint16 { return 1 << (addr / 2 % 16) }

// walk visits a node's instructions with their outcomes, but for branching,
// and with the state after each, but for the pipeline.
func (r *Replayer) walk(segment *node, insts []plannedInst, passed uint16, visit func(*plannedInst, timing.Outcome, *State)) State {
	state := segment.state
	var holds uint8 // the low bit of the IT conditions that pass
	for i := range insts {
		planned, assumed := &insts[i], segment.assumptions[i]
		outcome := arch.ITOutcome(planned.it)
		if planned.hooked {
			holds = planned.it>>4&1 ^ uint8(arch.Bit(passed&passedBit(planned.Addr) == 0))
		}
		if outcome.Skipped = outcome.InIT && planned.it>>4&1 != holds; !outcome.Skipped {
			outcome.Data, outcome.Align, outcome.Operands = assumed.data, assumed.align, assumed.operands
			outcome.OddWord = assumed.oddWord
		}
		before := state.Masks
		state.Context = r.contextAfter(state.Context, planned.Inst, assumed)
		outcome.MasksMore = arch.MasksMore(before, state.Masks)
		visit(planned, outcome, &state)
	}
	return state
}

// span returns the last cycle in a node at which an exception could be taken
// before the node's end, whichever way its IT blocks go.
func (r *Replayer) span(segment *node) (span uint32) {
	var hooked uint16
	for _, p := range segment.insts {
		if p.hooked {
			hooked |= passedBit(p.Addr)
		}
	}
	const generous = 1 << 10
	for passed, tries := hooked, 0; ; passed, tries = (passed-1)&hooked, tries+1 {
		if tries == 32 {
			return span + generous
		}
		var at uint32
		var worst allMisses
		r.walk(segment, segment.insts, passed, func(p *plannedInst, o timing.Outcome, after *State) {
			before := worst.penalties
			k := r.code.Cost(p.cached, after.Pipeline, &o, &worst)
			span = max(span, at+before)
			after.Pipeline, at = k.Next, at+k.Step.Cycles
			if p.Interruptible() {
				span = max(span, at+worst.penalties)
			}
		})
		if passed == 0 {
			return span
		}
	}
}

// accountSegment accounts for insts, the first of a node's instructions, after which
// execution went on at next, an address with the Thumb bit.
func (r *Replayer) accountSegment(segment *node, insts []plannedInst, next uint32, passed uint16, tags *segmentTags) *segmentTotal {
	total, events := &segmentTotal{}, &eventTemplate{}
	masks := segment.state.Masks
	total.after = r.walk(segment, insts, passed, func(planned *plannedInst, outcome timing.Outcome, after *State) {
		goesTo := planned.Next()
		if outcome.Taken = planned.Branches() && !outcome.Skipped && (planned.Cond == thumb.Always || next&^1 == planned.Target); outcome.Taken {
			outcome.Target, goesTo, total.branched = next&^1, next&^1, true
		}
		tags.planned = planned
		cost := r.code.Cost(planned.cached, after.Pipeline, &outcome, tags)
		tags.index++
		step, start, end := &cost.Step, uint64(total.cycles), uint64(total.cycles+cost.Step.Cycles)
		if segment.labels == nil || planned != &insts[0] {
			for _, id := range planned.cached.Marks.Labels {
				events.add(trace.Event{Kind: trace.Label, Cycle: start, Num: id, PC: planned.Addr}, nil)
			}
		}
		branched := outcome.Taken && next&1 != 0 && len(r.probes.Marks) != 0
		if branched {
			for _, id := range r.probes.Called(step, goesTo) {
				r.probes.Entered(&r.probes.Marks[id], r.regs[:])
				events.add(trace.Event{Kind: trace.Call, Cycle: start, Num: id, PC: goesTo, From: planned.Addr}, &r.probes.Marks[id])
				total.sync, total.tailCall = total.sync || r.probes.Marks[id].Sync, step.Flow != trace.Called
			}
		}
		if r.probes.InstructionTracers > 0 {
			events.add(trace.Event{Kind: trace.Instruction, Cycle: start, Step: step, PC: goesTo}, nil)
		}
		if branched && planned.MayReturn() && goesTo < unicorn.Ceiling {
			events.add(r.probes.Return(goesTo, planned.Addr, end))
		}
		if after.Masks != masks {
			total.unmasks, masks = after.Masks.Boost() > masks.Boost(), after.Masks
			if r.probes.MaskTracers > 0 {
				events.add(observe.MaskEvent(masks, planned.Addr, end), nil)
			}
		}
		after.Pipeline, total.cycles = cost.Next, uint32(end)
		total.counts.Add(&unicorn.Counts{Instructions: 1, CPI: uint64(step.CPI), LSU: uint64(step.LSU), Fold: uint64(step.Fold), Flash: uint64(step.Flash)})
	})
	events.cycles, total.lookups = uint64(total.cycles), tags.made
	total.events = r.register(events)
	total.sync = total.sync || total.events != nil && total.events.readInGo
	return total
}
