package replay

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// block is straight code from one address to the next branch, cut into
// segments. All that a segment's cost depends on can be told from the
// registers at its start, so only there does it need a hook.
type block struct {
	insts   []plannedInst
	patches []unicorn.PatchSite
}

// plannedInst is an instruction in a block.
type plannedInst struct {
	*thumb.Inst
	cached        *codecache.Inst
	it            uint8 // ITSTATE before it
	startsSegment bool
	hooked        bool     // it is in an IT block, and a hook tells whether it passed
	stepOnly      bool     // only the core can run it
	endsHandler   bool     // it has often returned from an exception
	literal       symbolic // what it loads, if that is a constant
	rn, rm, sp    symbolic // its operands, or its address's base and index; and SP
	spAfter       symbolic // the SP that it leaves
}

// symbolic is a register's value at the segment's start, or none, plus a constant.
type symbolic struct {
	reg   thumb.Reg
	off   uint32
	known bool
}

func constant(v uint32) symbolic { return symbolic{thumb.NoReg, v, true} }

// symbolicRegs tracks every register through a segment; the last one is NoReg's.
type symbolicRegs [thumb.NoReg + 1]symbolic

func initialValues() (regs symbolicRegs) {
	for reg := range regs {
		regs[reg] = symbolic{reg: thumb.Reg(reg), known: reg != int(pc)}
	}
	return regs
}

func (regs *symbolicRegs) meet(other *symbolicRegs) {
	for r := range regs {
		if regs[r] != other[r] {
			regs[r] = symbolic{}
		}
	}
}

// fewRewrites is how often firmware may change its code before we stop
// taking literals in writable memory for constants.
const fewRewrites = 8

// track records the instruction's operands and applies its effect. It reports
// whether every operand that matters is known.
func (r *Replayer) track(planned *plannedInst, regs *symbolicRegs) bool {
	in := planned.Inst
	planned.rn, planned.rm, planned.sp = constant(0), constant(0), regs[sp]
	known := true
	switch {
	case in.Count > 0:
		planned.rn, planned.rm = regs[in.Rn], regs[in.Rm]
	case in.HasOperandTiming():
		planned.rn, planned.rm = regs[in.Rn], regs[in.Rm]
		known = planned.rn.off == 0 && planned.rm.off == 0 && planned.rn.reg != thumb.NoReg && planned.rm.reg != thumb.NoReg
	case in.Op == thumb.MSR:
		planned.rn = regs[in.Rn]
	}
	known = known && planned.rn.known && planned.rm.known && (in.StackDrop() == 0 || planned.sp.known && planned.sp.reg == sp)

	var result symbolic
	switch {
	case in.Op == thumb.MoveImm:
		result = constant(in.Imm)
	case in.Op == thumb.MoveTop && regs[in.Rd].known && regs[in.Rd].reg == thumb.NoReg:
		result = constant(regs[in.Rd].off&0xFFFF | in.Imm<<16)
	case in.Op == thumb.AddImm:
		result = regs[in.Rn]
		result.off += in.Imm
	case in.Op == thumb.Load && in.Rn == thumb.NoReg && in.Width == 4:
		if m := r.mem.Find(in.Imm).Memory; m != nil && (!m.Writable || r.code.Rewrites() < fewRewrites) {
			v, ok := r.code.ReadConstant(in.Imm, 4)
			result = symbolic{thumb.NoReg, v, ok && in.Rd != pc}
			planned.literal = result
		}
	}
	base := regs[in.Rn]
	for reg := range thumb.NoReg {
		if in.Writes>>reg&1 != 0 {
			regs[reg] = symbolic{}
		}
	}
	if in.Writeback {
		base.off += in.Step
		regs[in.Rn] = base
	}
	if result.known && in.Rd != pc {
		regs[in.Rd] = result
	}
	planned.spAfter = regs[sp]
	return known
}

// trackUnit tracks one instruction, or an IT with those that it governs.
func (r *Replayer) trackUnit(unit []plannedInst, regs *symbolicRegs) bool {
	known := r.track(&unit[0], regs)
	if len(unit) == 1 {
		return known
	}
	// One set of values for each way that the condition can come out.
	ways := [2]symbolicRegs{*regs, *regs}
	for i := range unit[1:] {
		p := &unit[1+i]
		known = r.track(p, &ways[p.it>>4&1]) && known
		if p.SetsFlagsInIT {
			ways[0].meet(&ways[1])
			ways[1] = ways[0]
		}
	}
	ways[0].meet(&ways[1])
	*regs = ways[0]
	return known
}

// stepOnly reports whether an instruction must always be stepped.
func (r *Replayer) stepOnly(in *codecache.Inst) bool {
	for _, id := range in.Marks.Labels {
		if r.probes.Marks[id].Sync {
			return true
		}
	}
	if len(in.Marks.Labels) > maxMarksAtOnce || r.probes.BreaksAt(in.Addr) {
		return true
	}
	sysm := in.SYSm()
	switch in.Op {
	case thumb.Undefined, thumb.NoCoprocessor, thumb.WFI, thumb.WFE, thumb.SEV, thumb.SVC, thumb.BKPT, thumb.TestTarget, thumb.LazyFloat:
		return true
	case thumb.BranchReg, thumb.BranchLinkReg:
		return in.NonSecure
	case thumb.Nop: // Unicorn stops at YIELD
		return in.Bits != 0xBF00 && in.Bits != 0xF3AF8000
	case thumb.Branch: // the next address would not tell whether it was taken
		return in.Cond != thumb.Always && in.Target == in.Next()
	case thumb.CPS: // FAULTMASK also decides whether the MPU applies
		return in.Imm&1 != 0 || r.engine.Plain()
	case thumb.MRS:
		return arch.InContext(sysm) && r.engine.Plain() || !arch.InContext(sysm) && sysm > arch.SysPSP
	case thumb.MSR:
		return sysm != arch.SysPSP && (!arch.SetsMask(&in.Inst) || sysm == arch.SysFAULTMASK || r.engine.Plain())
	}
	return false
}

func readsContext(in *thumb.Inst) bool { return in.Op == thumb.MRS && arch.InContext(in.SYSm()) }

// needsSubstitute reports whether Unicorn must not run an instruction, because it has no masks.
func needsSubstitute(in *thumb.Inst) bool { return arch.SetsMask(in) || readsContext(in) }

// wantsSubstitute reports whether the engine is quicker at an instruction than Unicorn.
// A literal would evict the RAM page that shares its entry in Unicorn's TLB.
func wantsSubstitute(in *plannedInst) bool {
	return in.literal.known || in.Op == thumb.ISB || in.Op == thumb.Store || in.Op == thumb.StoreDual || in.Op == thumb.StoreMultiple
}

// mayUnmask reports whether an instruction is likely to lower the masks.
func mayUnmask(planned *plannedInst) bool {
	switch {
	case !arch.SetsMask(planned.Inst) || planned.Op == thumb.MSR && planned.SYSm() == arch.SysBASEPRIMax:
		return false
	case planned.Op == thumb.CPS:
		return planned.Imm&0x10 == 0
	}
	return planned.rn.reg != thumb.NoReg || planned.rn.off == 0
}

func (r *Replayer) labelsCapture(in *codecache.Inst) bool {
	for _, id := range in.Marks.Labels {
		if len(r.probes.Marks[id].Reads) != 0 {
			return true
		}
	}
	return false
}

// unitAt returns the instruction at addr and, after an IT, those that it
// governs: Unicorn cannot stop among them.
func (r *Replayer) unitAt(addr uint32) []plannedInst {
	in := r.code.Decode(addr)
	if in == nil {
		return nil
	}
	unit := []plannedInst{{Inst: &in.Inst, cached: in, stepOnly: r.stepOnly(in), endsHandler: r.handlerExits[addr] >= sometimesReturned}}
	if in.Op != thumb.IfThen {
		return unit
	}
	for it, hooked := uint8(in.Imm), true; it != 0; it = arch.AdvanceIT(it) {
		in = r.code.Decode(in.Next())
		if in == nil || it>>4 == 15 || r.stepOnly(in) || r.labelsCapture(in) || !fitsInIT(&in.Inst, arch.ITOutcome(it).LastInIT) {
			unit[0].stepOnly = true
			return unit[:1]
		}
		unit = append(unit, plannedInst{Inst: &in.Inst, cached: in, it: it, hooked: hooked})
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
	return in.Cond == thumb.Always && (last || !in.Branches()) && in.StackDrop() == 0 && !needsSubstitute(in) && !mayMisalignSP(in)
}

// touchesDevice reports whether an access is to a constant address outside memory.
func (r *Replayer) touchesDevice(p *plannedInst) bool {
	return p.Count > 0 && p.constantAddress() && r.mem.Find(p.offset()).Memory == nil
}

// joins reports whether a unit can go on the end of a segment, as far as that
// does not depend on its operands.
func (r *Replayer) joins(segment, unit []plannedInst) bool {
	const longest = 32 // instructions, so that a deadline costs few steps
	head, last := &unit[0], &segment[len(segment)-1]
	if len(segment) >= longest || head.stepOnly || head.endsHandler || r.labelsCapture(head.cached) ||
		mayUnmask(last) || mayMisalignSP(last.Inst) {
		return false
	}
	return !slices.ContainsFunc(segment, func(p plannedInst) bool {
		return last.Op == thumb.ISB && p.Stores() || // it may have rewritten what follows
			readsContext(head.Inst) && readsContext(p.Inst) || // a node has one value for an MRS
			len(unit) > 1 && p.hooked && unit[len(unit)-1].Addr-p.Addr >= 32 // EdgeKey.Passed has 16 bits
	})
}

// blockAt plans the block that starts at addr.
func (r *Replayer) blockAt(start uint32) *block {
	if b := r.blocks[start]; b != nil {
		return b
	}
	result := &block{}
	r.blocks[start] = result
	var regs symbolicRegs
	for addr, first := start, 0; addr>>bus.PageShift == start>>bus.PageShift; {
		unit := r.unitAt(addr)
		if unit == nil {
			break
		}
		head, last := &unit[0], &unit[len(unit)-1]
		if addr == start || !r.joins(result.insts[first:], unit) || !r.trackUnit(unit, &regs) || r.touchesDevice(head) {
			regs, first, head.startsSegment = initialValues(), len(result.insts), true
			head.stepOnly = !r.trackUnit(unit, &regs) || head.stepOnly
		}
		// A substitute must lie in one page, and not be all of its block: Unicorn
		// would discard that block together with the substitute's hook.
		alone := (addr+3)>>bus.PageShift != start>>bus.PageShift || addr == start && (addr+8)>>bus.PageShift != start>>bus.PageShift
		head.stepOnly = head.stepOnly || alone && needsSubstitute(head.Inst)
		for i := range unit {
			p := &unit[i]
			site := unicorn.PatchSite{Inst: p.Inst, Literal: p.literal.off, Hook: p.hooked || p.startsSegment && p.Addr != start}
			site.Substitute = p.it == 0 && !p.stepOnly && !alone && (needsSubstitute(p.Inst) || wantsSubstitute(p))
			if site.Hook || site.Substitute {
				result.patches = append(result.patches, site)
			}
		}
		result.insts, addr = append(result.insts, unit...), last.Next()
		if last.Branches() || head.stepOnly || r.engine.Plain() {
			break
		}
	}
	return result
}

// mayMisalignSP reports whether an instruction can set the low bits of SP,
// which a chip ignores and Unicorn keeps.
func mayMisalignSP(in *thumb.Inst) bool {
	switch {
	case in.Writes>>sp&1 == 0:
		return false
	case in.Writeback && in.Rn == sp:
		return in.Step%4 != 0
	}
	return in.Op != thumb.AddImm || in.Rn != sp || in.Imm%4 != 0
}
