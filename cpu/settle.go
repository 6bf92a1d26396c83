package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/trace"
)

// settled is the account of one way through a node.
type settled struct {
	after    situation
	cycles   uint32
	counts   unicorn.Counts
	script   *script // nil if no observer cares
	unmasks  bool
	sync     bool // it ends in a call of a Sync mark
	tailCall bool // it enters a marked function without setting LR
	branched bool
}

func passedBit(addr uint32) uint16 { return 1 << (addr / 2 % 16) }

// walk visits a node's instructions with their outcomes, but for branching,
// and with the situation after each, but for the pipeline.
func (c *CPU) walk(n *node, insts []planned, passed uint16, visit func(p *planned, o timing.Outcome, after *situation)) situation {
	ctx := n.situation
	var holds uint8 // the low bit of the IT conditions that pass
	for i := range insts {
		p, f := &insts[i], n.facts[i]
		o := inIT(p.it)
		if p.hooked {
			holds = p.it>>4&1 ^ uint8(bit(passed&passedBit(p.Addr) == 0))
		}
		if o.Skipped = o.InIT && p.it>>4&1 != holds; !o.Skipped {
			o.Data, o.Align, o.Operands = f.data, f.align, f.operands
		}
		before := ctx.masks
		ctx = c.situationAfter(ctx, p, f)
		o.MasksMore = masksMore(before, ctx.masks)
		visit(p, o, &ctx)
	}
	return ctx
}

// span returns the last cycle in a node at which an exception could be taken
// before the node's end, whichever way its IT blocks go.
func (c *CPU) span(n *node) (span uint32) {
	var hooked uint16
	for _, p := range n.insts {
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
		c.walk(n, n.insts, passed, func(p *planned, o timing.Outcome, after *situation) {
			k := c.cost(p.instruction, after.pipe, o)
			span = max(span, at)
			after.pipe, at = k.next, at+k.step.Cycles
			if cuttable(&p.Inst) {
				span = max(span, at)
			}
		})
		if passed == 0 {
			return span
		}
	}
}

// settle accounts for insts, the first of a node's instructions, after which
// execution went on at next, an address with the Thumb bit.
func (c *CPU) settle(n *node, insts []planned, next uint32, passed uint16) *settled {
	s, script := &settled{}, &script{}
	masks := n.situation.masks
	s.after = c.walk(n, insts, passed, func(p *planned, o timing.Outcome, after *situation) {
		goesTo := p.Next()
		if o.Taken = p.Branches() && !o.Skipped && (p.Cond == thumb.Always || next&^1 == p.Target); o.Taken {
			o.Target, goesTo, s.branched = next&^1, next&^1, true
		}
		k := c.cost(p.instruction, after.pipe, o)
		step, start, end := &k.step, uint64(s.cycles), uint64(s.cycles+k.step.Cycles)
		if n.labels == nil || p != &insts[0] {
			for _, id := range p.marks.labels {
				script.add(trace.Event{Kind: trace.Label, Cycle: start, Num: id, PC: p.Addr}, nil)
			}
		}
		branched := o.Taken && next&1 != 0 && len(c.marks) != 0
		if branched {
			for _, id := range c.called(step, goesTo) {
				c.addReturnSite(c.r[lr])
				script.add(trace.Event{Kind: trace.Call, Cycle: start, Num: id, PC: goesTo, From: p.Addr}, &c.marks[id])
				s.sync, s.tailCall = s.sync || c.marks[id].Sync, step.Flow != trace.Called
			}
		}
		if c.instructionTracers > 0 {
			script.add(trace.Event{Kind: trace.Instruction, Cycle: start, Step: step, PC: goesTo}, nil)
		}
		if branched && mayReturn(&p.Inst) && goesTo < unicorn.Ceiling {
			script.add(trace.Event{Kind: trace.Return, Cycle: end, PC: goesTo, From: p.Addr}, &returnReads)
		}
		if after.masks != masks {
			s.unmasks, masks = after.masks.Boost() > masks.Boost(), after.masks
			if c.maskTracers > 0 {
				script.add(maskEvent(masks, p.Addr, end), nil)
			}
		}
		after.pipe, s.cycles = k.next, uint32(end)
		s.counts.Instructions++
		s.counts.CPI += uint64(step.CPI)
		s.counts.LSU += uint64(step.LSU)
		s.counts.Fold += uint64(step.Fold)
	})
	script.cycles = uint64(s.cycles)
	s.script = c.keep(script)
	s.sync = s.sync || s.script != nil && s.script.late
	return s
}
