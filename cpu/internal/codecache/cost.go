package codecache

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/trace"
)

// Pipeline is the number of a timing.State, so that it is cheap to compare
// however much a model keeps there. 0 is the zero State.
type Pipeline uint32

func (c *Cache) intern(state timing.State) Pipeline {
	id, ok := c.pipelineIDs[state]
	if !ok {
		id = Pipeline(len(c.pipelines))
		c.pipelineIDs[state], c.pipelines = id, append(c.pipelines, state)
	}
	return id
}

// Cost is the timing model's answer about one instruction.
type Cost struct {
	from    Pipeline
	Next    Pipeline
	outcome timing.Outcome
	lookups []lookup
	Access  int32 // as in timing.Cost
	Step    trace.Step
}

// Cost asks the timing model, unless it has lately answered the same question.
func (c *Cache) Cost(in *Inst, from Pipeline, outcome *timing.Outcome, tags Tags) *Cost {
	c.inquiry.begin(tags)
	for _, known := range in.costs {
		if known.from == from && known.outcome == *outcome && c.inquiry.agrees(known.lookups) {
			return known
		}
	}
	return c.newCost(in, from, *outcome)
}

func (c *Cache) newCost(in *Inst, from Pipeline, outcome timing.Outcome) *Cost {
	const remembered = 16
	cost := &Cost{from: from, outcome: outcome}
	var why *[]trace.Reason
	if c.probes.InstructionTracers > 0 {
		why = &cost.Step.Why
	}
	next, answer := c.Model.Step(c.pipelines[from], &in.Inst, outcome, why)
	cost.Next, cost.Access, cost.lookups = c.intern(next), answer.Access, slices.Clone(c.inquiry.made)
	cost.Step = trace.Step{
		Addr: in.Addr, Bits: in.Bits, Size: in.Size, Flow: flowOf(&in.Inst, outcome.Taken), Skipped: outcome.Skipped,
		Cycles: answer.Cycles, CPI: answer.CPI, LSU: answer.LSU, Fold: answer.Fold, Flash: answer.Flash, Why: cost.Step.Why,
	}
	cost.Step.Hits, cost.Step.Misses = c.inquiry.count()
	if len(in.costs) < remembered {
		in.costs = append(in.costs, cost)
	} else {
		in.costs[in.oldest%remembered] = cost
		in.oldest++
	}
	return cost
}

func flowOf(in *thumb.Inst, taken bool) trace.Flow {
	switch {
	case !taken:
		return trace.Straight
	case in.Op == thumb.BranchLink || in.Op == thumb.BranchLinkReg:
		return trace.Called
	case in.Op == thumb.BranchReg || in.Op == thumb.MovePC, in.Count > 0 && in.Rn == thumb.SP:
		return trace.Returned
	}
	return trace.Jumped
}

// Interrupt is timing.Model.Interrupt.
func (c *Cache) Interrupt(in *Inst, from Pipeline, outcome timing.Outcome, elapsed uint32, tags Tags) (timing.Partial, bool) {
	c.inquiry.begin(tags)
	return c.Model.Interrupt(c.pipelines[from], &in.Inst, outcome, elapsed)
}

// Transition is a way into or out of a handler.
type Transition uint8

// The transitions.
const (
	Entry Transition = iota
	TailChain
	Return
)

type transitionKey struct {
	stack, vectors *bus.Region
	target         uint32
	from           Pipeline
	kind           Transition
	float          bool
}

type transitionCost struct {
	transitionKey
	lookups []lookup
	next    Pipeline
	cycles  uint32
}

// TransitionCost returns the cost of a transition to target, given the addresses
// of the frame and the vector table. float says that FP registers are moved.
func (c *Cache) TransitionCost(kind Transition, from Pipeline, frame, vectors, target uint32, float bool, tags Tags) (next Pipeline, cycles uint32) {
	c.inquiry.begin(tags)
	key := transitionKey{c.mem.Find(frame), c.mem.Find(vectors), target &^ 1, from, kind, float}
	known := &c.transitions[(target/2+uint32(from)*3+uint32(kind))%uint32(len(c.transitions))]
	if known.transitionKey != key || key.stack.Memory == nil || !c.inquiry.agrees(known.lookups) {
		model := [...]func(timing.State, timing.Frame) (timing.State, uint32){c.Model.Enter, c.Model.TailChain, c.Model.Return}[kind]
		state, cycles := model(c.pipelines[from], timing.Frame{
			Stack: c.mem.Timing(frame), Vectors: c.mem.Timing(vectors), Target: key.target, Float: float,
		})
		*known = transitionCost{key, append(known.lookups[:0], c.inquiry.made...), c.intern(state), cycles}
	}
	return known.next, known.cycles
}
