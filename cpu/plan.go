package cpu

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// block is straight code from one address to the next branch, cut into
// segments. All that a segment's cost depends on can be told from the
// registers at its start, so only there does it need a hook.
type block struct {
	insts  []planned
	places []unicorn.Place
}

// planned is an instruction in a block.
type planned struct {
	*instruction
	it          uint8 // ITSTATE before it
	starts      bool  // it is the first of a segment
	hooked      bool  // it is in an IT block, and a hook tells whether it passed
	goOnly      bool  // only step can run it
	endsHandler bool  // it has often returned from an exception
	literal     value // what it loads, if that is a constant
	a, b, s     value // its operands, or its address's base and index; and SP
}

// value is a register's value at the segment's start, or none, plus a constant.
type value struct {
	reg   thumb.Reg
	off   uint32
	known bool
}

func constant(v uint32) value { return value{thumb.NoReg, v, true} }

// values tracks every register through a segment; the last one is NoReg's.
type values [thumb.NoReg + 1]value

func startValues() (vs values) {
	for r := range vs {
		vs[r] = value{reg: thumb.Reg(r), known: r != int(pc)}
	}
	return vs
}

func (vs *values) meet(other *values) {
	for r := range vs {
		if vs[r] != other[r] {
			vs[r] = value{}
		}
	}
}

// fewRewrites is how often firmware may change its code before we stop
// taking literals in writable memory for constants.
const fewRewrites = 8

// track notes the instruction's operands and applies its effect. It reports
// whether every operand that matters is known.
func (c *CPU) track(p *planned, vs *values) bool {
	in := &p.Inst
	p.a, p.b, p.s = constant(0), constant(0), vs[sp]
	known := true
	switch {
	case in.Count > 0:
		p.a, p.b = vs[in.Rn], vs[in.Rm]
	case hasOperandTiming(in):
		p.a, p.b = vs[in.Rn], vs[in.Rm]
		known = p.a.off == 0 && p.b.off == 0 && p.a.reg != thumb.NoReg && p.b.reg != thumb.NoReg
	case in.Op == thumb.MSR:
		p.a = vs[in.Rn]
	}
	known = known && p.a.known && p.b.known && (stackDrop(in) == 0 || p.s.known && p.s.reg == sp)

	var result value
	switch {
	case in.Op == thumb.MoveImm:
		result = constant(in.Imm)
	case in.Op == thumb.MoveTop && vs[in.Rd].known && vs[in.Rd].reg == thumb.NoReg:
		result = constant(vs[in.Rd].off&0xFFFF | in.Imm<<16)
	case in.Op == thumb.AddImm:
		result = vs[in.Rn]
		result.off += in.Imm
	case in.Op == thumb.Load && in.Rn == thumb.NoReg && in.Width == 4:
		if m := c.mem.Find(in.Imm).Memory; m != nil && (!m.Writable || c.code.rewrites < fewRewrites) {
			v, ok := c.constant(in.Imm, 4)
			result = value{thumb.NoReg, v, ok && in.Rd != pc}
			p.literal = result
		}
	}
	base := vs[in.Rn]
	for r := range thumb.NoReg {
		if in.Writes>>r&1 != 0 {
			vs[r] = value{}
		}
	}
	if in.Writeback {
		base.off += in.Step
		vs[in.Rn] = base
	}
	if result.known && in.Rd != pc {
		vs[in.Rd] = result
	}
	return known
}

// trackUnit tracks one instruction, or an IT with those that it governs.
func (c *CPU) trackUnit(unit []planned, vs *values) bool {
	known := c.track(&unit[0], vs)
	if len(unit) == 1 {
		return known
	}
	// One set of values for each way that the condition can come out.
	ways := [2]values{*vs, *vs}
	for i := range unit[1:] {
		p := &unit[1+i]
		known = c.track(p, &ways[p.it>>4&1]) && known
		if p.SetsFlagsInIT {
			ways[0].meet(&ways[1])
			ways[1] = ways[0]
		}
	}
	ways[0].meet(&ways[1])
	*vs = ways[0]
	return known
}

// goOnly reports whether an instruction always needs step.
func (c *CPU) goOnly(in *instruction) bool {
	for _, id := range in.marks.labels {
		if c.marks[id].Sync {
			return true
		}
	}
	if len(in.marks.labels) > maxMarksAtOnce || len(c.breaks) != 0 && c.breaks[in.Addr] > 0 {
		return true
	}
	sysm := in.Imm & 0xFF
	switch in.Op {
	case thumb.Undefined, thumb.NoCoprocessor, thumb.WFI, thumb.WFE, thumb.SEV, thumb.SVC, thumb.BKPT:
		return true
	case thumb.Nop: // Unicorn stops at YIELD
		return in.Bits != 0xBF00 && in.Bits != 0xF3AF8000
	case thumb.Branch: // the next address would not tell whether it was taken
		return in.Cond != thumb.Always && in.Target == in.Next()
	case thumb.CPS: // FAULTMASK also decides whether the MPU applies
		return in.Imm&1 != 0 || c.engine.Plain()
	case thumb.MRS:
		return isGiven(sysm) && c.engine.Plain() || !isGiven(sysm) && sysm > sysPSP
	case thumb.MSR:
		return sysm != sysPSP && (!setsMask(&in.Inst) || sysm == sysFAULTMASK || c.engine.Plain())
	}
	return false
}

func readsGiven(in *thumb.Inst) bool { return in.Op == thumb.MRS && isGiven(in.Imm&0xFF) }

// needsStandIn reports whether Unicorn must not run an instruction, because it has no masks.
func needsStandIn(in *thumb.Inst) bool { return setsMask(in) || readsGiven(in) }

// wantsStandIn reports whether the engine is quicker at an instruction than Unicorn.
// A literal would evict the RAM page that has its place in Unicorn's TLB.
func wantsStandIn(in *planned) bool {
	return in.literal.known || in.Op == thumb.ISB || in.Op == thumb.Store || in.Op == thumb.StoreDual || in.Op == thumb.StoreMultiple
}

// mayUnmask reports whether an instruction is likely to lower the masks.
func mayUnmask(p *planned) bool {
	switch {
	case !setsMask(&p.Inst) || p.Op == thumb.MSR && p.Imm&0xFF == sysBASEPRIMax:
		return false
	case p.Op == thumb.CPS:
		return p.Imm&0x10 == 0
	}
	return p.a.reg != thumb.NoReg || p.a.off == 0
}

func (c *CPU) labelsRead(in *instruction) bool {
	for _, id := range in.marks.labels {
		if len(c.marks[id].Reads) != 0 {
			return true
		}
	}
	return false
}

// unitAt returns the instruction at addr and, after an IT, those that it
// governs: Unicorn cannot stop among them.
func (c *CPU) unitAt(addr uint32) []planned {
	in := c.decode(addr)
	if in == nil {
		return nil
	}
	unit := []planned{{instruction: in, goOnly: c.goOnly(in), endsHandler: c.code.handlerExits[addr] >= oftenReturned}}
	if in.Op != thumb.IfThen {
		return unit
	}
	for it, hooked := uint8(in.Imm), true; it != 0; it = advanceIT(it) {
		in = c.decode(in.Next())
		if in == nil || it>>4 == 15 || c.goOnly(in) || c.labelsRead(in) || !fitsInIT(&in.Inst, inIT(it).LastInIT) {
			unit[0].goOnly = true
			return unit[:1]
		}
		unit = append(unit, planned{instruction: in, it: it, hooked: hooked})
		hooked = in.SetsFlagsInIT
	}
	return unit
}

func fitsInIT(in *thumb.Inst, last bool) bool {
	switch in.Op {
	case thumb.IfThen, thumb.BranchZero, thumb.MSR, thumb.CPS, thumb.ISB,
		thumb.LoadExclusive, thumb.StoreExclusive, thumb.ClearExclusive:
		return false
	}
	return in.Cond == thumb.Always && (last || !in.Branches()) && stackDrop(in) == 0 && !needsStandIn(in) && !mayMisalignSP(in)
}

// touchesDevice reports whether an access is to a constant address outside memory.
func (c *CPU) touchesDevice(p *planned) bool {
	return p.Count > 0 && p.a.reg == thumb.NoReg && p.b.reg == thumb.NoReg &&
		c.mem.Find(p.a.off+p.b.off<<p.Shift+p.Imm).Memory == nil
}

// joins reports whether a unit can go on the end of a segment, as far as that
// does not depend on its operands.
func (c *CPU) joins(segment, unit []planned) bool {
	const longest = 32 // instructions, so that a deadline costs few steps
	head, last := &unit[0], &segment[len(segment)-1]
	if len(segment) >= longest || head.goOnly || head.endsHandler || c.labelsRead(head.instruction) ||
		mayUnmask(last) || mayMisalignSP(&last.Inst) {
		return false
	}
	return !slices.ContainsFunc(segment, func(p planned) bool {
		return last.Op == thumb.ISB && p.Stores() || // it may have rewritten what follows
			readsGiven(&head.Inst) && readsGiven(&p.Inst) || // a node has one value to give
			len(unit) > 1 && p.hooked && unit[len(unit)-1].Addr-p.Addr >= 32 // Arrival.Passed has 16 bits
	})
}

// blockAt plans the block that starts at addr.
func (c *CPU) blockAt(start uint32) *block {
	if b := c.graph.blocks[start]; b != nil {
		return b
	}
	b := &block{}
	c.graph.blocks[start] = b
	var vs values
	for addr, first := start, 0; addr>>bus.PageShift == start>>bus.PageShift; {
		unit := c.unitAt(addr)
		if unit == nil {
			break
		}
		head, last := &unit[0], &unit[len(unit)-1]
		if addr == start || !c.joins(b.insts[first:], unit) || !c.trackUnit(unit, &vs) || c.touchesDevice(head) {
			vs, first, head.starts = startValues(), len(b.insts), true
			head.goOnly = !c.trackUnit(unit, &vs) || head.goOnly
		}
		// A stand-in must lie in one page, and not be all of its block: Unicorn
		// would discard that block together with the errand's hook.
		alone := (addr+3)>>bus.PageShift != start>>bus.PageShift || addr == start && (addr+8)>>bus.PageShift != start>>bus.PageShift
		head.goOnly = head.goOnly || alone && needsStandIn(&head.Inst)
		for i := range unit {
			p := &unit[i]
			place := unicorn.Place{Inst: &p.Inst, Literal: p.literal.off, Hook: p.hooked || p.starts && p.Addr != start}
			place.StandIn = p.it == 0 && !p.goOnly && !alone && (needsStandIn(&p.Inst) || wantsStandIn(p))
			if place.Hook || place.StandIn {
				b.places = append(b.places, place)
			}
		}
		b.insts, addr = append(b.insts, unit...), last.Next()
		if last.Branches() || head.goOnly || c.engine.Plain() {
			break
		}
	}
	return b
}

// Plan implements unicorn.Host.
func (h *host) Plan(addr uint32) []unicorn.Place { return (*CPU)(h).blockAt(addr).places }

var _ unicorn.Host = (*host)(nil)
