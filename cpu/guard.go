package cpu

import (
	"math"
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

// fact is what the registers at a segment's start say about one instruction.
type fact struct {
	data            timing.Memory
	align, operands uint8
	mask            uint8 // the value that an MSR writes
}

// survey is what the present registers say about a segment, with the guards
// under which other registers say the same.
type survey struct {
	facts  []fact
	guards []unicorn.Guard
	// steps, if not 0, is how many instructions Go must run itself.
	steps       int
	first, last uint32 // its sources
	given       uint32 // what its MRS reads
	depth       int32
	lowersSP    bool
}

// survey examines a segment that is about to run in context ctx.
func (c *CPU) survey(insts []planned, ctx situation) *survey {
	s := &survey{facts: make([]fact, len(insts))}
	s.first, s.last = sources(insts)
	for i := range insts {
		p := &insts[i]
		if p.goOnly || !c.executable(p.Addr, p.Size, ctx.privileged) || !c.examine(s, p, &s.facts[i], ctx) {
			s.steps, s.facts, s.lowersSP = i+1, nil, false
			return s
		}
		before := ctx.masks.Boost()
		// Only between segments does the engine look for what has been unmasked.
		if ctx = c.situationAfter(ctx, p, s.facts[i]); ctx.masks.Boost() > before && i < len(insts)-1 {
			s.steps, s.facts, s.lowersSP = i+1, nil, false
			return s
		}
		if drop := stackDrop(&p.Inst); drop != 0 {
			if depth := int32(p.s.off) + drop; !s.lowersSP || depth < s.depth {
				s.depth, s.lowersSP = depth, true
			}
		}
	}
	if s.lowersSP {
		g := c.guardOn(s, sp, thumb.NoReg, 0)
		*g, s.guards[0] = s.guards[0], *g
	}
	return s
}

// situationAfter applies an instruction to all of a situation but the pipeline.
func (c *CPU) situationAfter(ctx situation, p *planned, f fact) situation {
	if setsMask(&p.Inst) && ctx.privileged {
		ctx.masks = c.masksAfter(ctx.masks, &p.Inst, uint32(f.mask))
	}
	ctx.monitor = monitorAfter(ctx.monitor, &p.Inst)
	return ctx
}

func monitorAfter(m monitor, in *thumb.Inst) monitor {
	switch {
	case in.Op == thumb.LoadExclusive:
		return monitorShared
	case in.Op == thumb.StoreExclusive || in.Op == thumb.ClearExclusive:
		return monitorClosed
	case in.Stores(): // Unicorn's monitor would fail if this changed the value
		return m.unshared()
	}
	return m
}

// examine fills in an instruction's fact, and reports whether the engine can run it.
func (c *CPU) examine(s *survey, p *planned, f *fact, ctx situation) bool {
	in := &p.Inst
	switch sysm := in.Imm & 0xFF; {
	case in.IsFloat() && !ctx.floatReady, in.Op == thumb.StoreExclusive && ctx.monitor != monitorShared,
		in.Op == thumb.Divide && ctx.divZeroTrap, p.endsHandler && ctx.exception != 0:
		return false
	case in.Count > 0:
		return c.examineAccess(s, p, f, ctx)
	case hasOperandTiming(in):
		a, b := c.r[p.a.reg], c.r[p.b.reg]
		f.operands = c.model.Operands(in, a, b)
		table := c.operandTable(in)
		table.Set(a, b, f.operands+1)
		s.guards = append(s.guards, unicorn.Guard{Table: table, A: uint8(p.a.reg), B: uint8(p.b.reg), Bits: f.operands + 1})
	case in.Op == thumb.MRS && isGiven(sysm):
		s.given = ctx.given(sysm)
	case in.Op == thumb.MRS && sysm < sysMSP: // Unicorn's IPSR is always 0
		return sysm&1 == 0 || ctx.exception == 0
	case in.Op == thumb.MSR && sysm == sysPSP:
		c.guardBits(s, p.a, 3) // Unicorn would keep them
		return ctx.privileged && !ctx.onPSP() && c.valueOf(p.a)%4 == 0
	case in.Op == thumb.MRS:
		return ctx.privileged && !ctx.onPSP()
	case in.Op == thumb.MSR:
		f.mask = uint8(c.valueOf(p.a))
		c.guardBits(s, p.a, 0xFF)
	}
	return true
}

func (c *CPU) valueOf(v value) uint32 {
	if v.reg == thumb.NoReg {
		return v.off
	}
	return c.r[v.reg] + v.off
}

// guardOn returns the survey's guard on R[a] + R[b]<<shift; a new one always holds.
func (c *CPU) guardOn(s *survey, a, b thumb.Reg, shift uint8) *unicorn.Guard {
	want := unicorn.Guard{A: uint8(a), B: uint8(b), Shift: shift, Span: math.MaxUint32}
	i := slices.IndexFunc(s.guards, func(g unicorn.Guard) bool {
		return g.A == want.A && g.B == want.B && g.Shift == shift && g.Table == want.Table
	})
	if i < 0 {
		i, s.guards = len(s.guards), append(s.guards, want)
	}
	return &s.guards[i]
}

// guardBits pins the low bits of a value.
func (c *CPU) guardBits(s *survey, v value, mask uint8) {
	if v.reg != thumb.NoReg {
		g := c.guardOn(s, v.reg, thumb.NoReg, 0)
		g.Mask |= mask
		g.Bits = uint8(c.r[v.reg]) & g.Mask
	}
}

// avoid narrows a range around addr so that it misses first..last, and reports
// true; or, if addr is in there, so that it lies inside.
func avoid(addr uint32, from, to *uint32, first, last uint32) bool {
	switch {
	case addr < first:
		*to = min(*to, first-1)
	case addr > last:
		*from = max(*from, last+1)
	default:
		*from, *to = max(*from, first), min(*to, last)
		return false
	}
	return true
}

// sources returns the addresses that a segment was made from: its code, what
// the timing model looks ahead at, and its literals.
func sources(insts []planned) (first, last uint32) {
	const lookAhead = 8
	first, last = insts[0].Addr, insts[len(insts)-1].Next()+lookAhead
	for _, p := range insts {
		if p.literal.known {
			first, last = min(first, p.Imm), max(last, p.Imm+3)
		}
	}
	return first, last
}

func (c *CPU) examineAccess(s *survey, p *planned, f *fact, ctx situation) bool {
	in := &p.Inst
	addr := c.valueOf(p.a) + c.valueOf(p.b)<<in.Shift + in.Imm
	plain, first, last := c.classify(addr, in.Stores(), ctx.privileged && !in.Unprivileged, ctx.urgent, true)
	// A segment cannot be stopped halfway, so Go does the stores that could rewrite it.
	if to, code := c.mem.Find(addr), c.mem.Find(in.Addr); in.Stores() && to.Memory == code.Memory {
		alias := to.Base - code.Base
		plain = avoid(addr, &first, &last, max(s.first, code.First)+alias, min(s.last, code.Last)+alias) && plain
	}
	if beyond := uint32(in.Count)*uint32(in.Width) - 1; plain && last-addr >= beyond {
		last -= beyond
	} else if plain {
		plain, first = false, addr
	}
	if plain {
		c.need(addr)
	}
	var faults bool
	f.data = c.timingAt(addr)
	f.align, faults = alignment(in, addr, ctx.unalignTrap)
	if p.a.reg != thumb.NoReg || p.b.reg != thumb.NoReg {
		shift := in.Shift
		if p.b.reg == thumb.NoReg {
			shift = 0
		}
		g := c.guardOn(s, p.a.reg, p.b.reg, shift)
		v := addr - p.a.off - p.b.off<<in.Shift - in.Imm
		down, up := addr-first, last-addr
		if g.Span != math.MaxUint32 {
			down, up = min(down, v-g.Low), min(up, g.Span-(v-g.Low))
		}
		g.Low, g.Span = v-down, down+up
		if g.Mask |= in.Width - 1; f.align != 0 {
			g.Mask |= 3
		}
		g.Bits = uint8(v) & g.Mask
	}
	return plain && !faults
}

// classify reports whether an access at addr goes to memory and nothing else
// happens, and gives a range around addr in which that and its timing are the same.
func (c *CPU) classify(addr uint32, write, privileged, urgent, heedWatches bool) (plain bool, first, last uint32) {
	r := c.mem.Find(addr)
	var rights mpu.Rights
	rights, first, last = c.config.MPU.Rights(addr, privileged, urgent)
	first, last = max(first, r.First), min(last, r.Last)
	plain = r.Memory != nil && (r.Memory.Writable || !write) && rights&rightFor(write) != 0
	for _, w := range c.watches {
		if heedWatches && w.sees(write) {
			plain = avoid(addr, &first, &last, w.Addr, w.Addr+min(w.Size-1, ^w.Addr)) && plain
		}
	}
	return plain, first, last
}

type operandKind struct {
	op     thumb.Op
	signed bool
}

func (c *CPU) operandTable(in *thumb.Inst) unicorn.Table {
	kind := operandKind{in.Op, in.Signed}
	table, ok := c.graph.tables[kind]
	if !ok {
		table = c.engine.NewTable()
		c.graph.tables[kind] = table
	}
	return table
}
