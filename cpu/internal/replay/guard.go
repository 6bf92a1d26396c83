package replay

import (
	"math"
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

// assumption is what the registers at a segment's start say about one
// instruction. Guards hold it true, and it is part of a node's key.
type assumption struct {
	data            timing.Memory
	align, operands uint8
	oddWord         bool
	mask            uint8 // the value that an MSR writes
}

func (a assumption) appendTo(key []byte) []byte {
	flags := uint8(a.data.Bus) | uint8(arch.Bit(a.data.Prefetch))<<2 | a.align<<3 | uint8(arch.Bit(a.data.Flash))<<5 | uint8(arch.Bit(a.data.SeparatePorts))<<6 |
		uint8(arch.Bit(a.oddWord))<<7
	axi := uint8(arch.Bit(a.data.AXI) | arch.Bit(a.data.Uncacheable)<<1)
	return append(key, flags, axi, a.data.Wait, a.data.Line, uint8(a.data.DataCache), a.operands|a.mask)
}

// specialization is what the present registers say about a segment, with the guards
// under which other registers say the same.
type specialization struct {
	assumptions []assumption
	guards      []unicorn.Guard
	// steps, if not 0, is how many instructions the core must step.
	steps       int
	first, last uint32 // its sources
	mrsValue    uint32 // what its MRS reads
	depth       int32
	lowersSP    bool
}

// specialize examines a segment that is about to run in context ctx.
func (r *Replayer) specialize(insts []plannedInst, ctx arch.Context) *specialization {
	spec := &specialization{assumptions: make([]assumption, len(insts))}
	spec.first, spec.last = sources(insts)
	for i := range insts {
		planned := &insts[i]
		if planned.stepOnly || !r.mem.Executable(planned.Addr, planned.Size, ctx.Privileged, ctx.Urgent) ||
			!r.withinStackLimit(spec, planned, ctx.StackLimit) || !r.examine(spec, planned, &spec.assumptions[i], ctx) {
			spec.steps, spec.assumptions, spec.lowersSP = i+1, nil, false
			return spec
		}
		before := ctx.Masks.Boost()
		// Only between segments does the engine look for what has been unmasked.
		if ctx = r.contextAfter(ctx, planned.Inst, spec.assumptions[i]); ctx.Masks.Boost() > before && i < len(insts)-1 {
			spec.steps, spec.assumptions, spec.lowersSP = i+1, nil, false
			return spec
		}
		if drop := planned.StackDrop(); drop != 0 {
			if depth := int32(planned.sp.off) + drop; !spec.lowersSP || depth < spec.depth {
				spec.depth, spec.lowersSP = depth, true
			}
		}
	}
	return spec
}

// contextAfter applies an instruction to a context.
func (r *Replayer) contextAfter(ctx arch.Context, in *thumb.Inst, assumed assumption) arch.Context {
	if arch.SetsMask(in) && ctx.Privileged {
		ctx.Masks = r.features.MasksAfter(ctx.Masks, in, uint32(assumed.mask), ctx.Urgent)
	}
	ctx.Monitor = monitorAfter(ctx.Monitor, in)
	return ctx
}

func monitorAfter(monitor arch.Monitor, in *thumb.Inst) arch.Monitor {
	switch {
	case in.Op == thumb.LoadExclusive:
		return arch.MonitorShared
	case in.Op == thumb.StoreExclusive || in.Op == thumb.ClearExclusive:
		return arch.MonitorClosed
	case in.Stores(): // Unicorn's monitor would fail if this changed the value
		return monitor.Unshared()
	}
	return monitor
}

// examine fills in an instruction's assumption, and reports whether the engine can run it.
func (r *Replayer) examine(spec *specialization, planned *plannedInst, assumed *assumption, ctx arch.Context) bool {
	in := planned.Inst
	switch sysm := in.SYSm(); {
	case in.IsFloat() && !ctx.FloatReady, in.Op == thumb.StoreExclusive && ctx.Monitor != arch.MonitorShared,
		in.Op == thumb.Divide && ctx.DivZeroTrap, planned.endsHandler && ctx.Exception != 0, in.LoadsSP() && ctx.Exception == 0:
		return false
	case in.Count > 0:
		return r.examineAccess(spec, planned, assumed, ctx)
	case in.HasOperandTiming():
		a, b := r.regs[planned.rn.reg], r.regs[planned.rm.reg]
		assumed.operands = r.code.Model.Operands(in, a, b)
		table := r.operandTable(in)
		table.Set(a, b, assumed.operands+1)
		spec.guards = append(spec.guards, unicorn.Guard{Table: table, Base: uint8(planned.rn.reg), Index: uint8(planned.rm.reg), Bits: assumed.operands + 1})
	case in.Op == thumb.MRS && arch.InContext(sysm):
		spec.mrsValue = ctx.ReadSpecial(sysm)
	case in.Op == thumb.MRS && sysm < arch.SysMSP: // Unicorn's IPSR is always 0
		return sysm&1 == 0 || ctx.Exception == 0
	case in.Op == thumb.MSR && sysm == arch.SysPSP:
		r.guardBits(spec, planned.rn, 3) // Unicorn would keep them
		return ctx.Privileged && !ctx.OnPSP() && r.valueOf(planned.rn)%4 == 0
	case in.Op == thumb.MRS:
		return ctx.Privileged && !ctx.OnPSP()
	case in.Op == thumb.MSR:
		assumed.mask = uint8(r.valueOf(planned.rn))
		r.guardBits(spec, planned.rn, 0xFF)
	}
	return true
}

func (r *Replayer) valueOf(v symbolic) uint32 {
	if v.reg == thumb.NoReg {
		return v.off
	}
	return r.regs[v.reg] + v.off
}

// guardOn returns the specialization's guard on R[base] + R[index]<<shift; a new one always holds.
func (r *Replayer) guardOn(spec *specialization, base, index thumb.Reg, shift uint8) *unicorn.Guard {
	want := unicorn.Guard{Base: uint8(base), Index: uint8(index), Shift: shift, Span: math.MaxUint32}
	i := slices.IndexFunc(spec.guards, func(g unicorn.Guard) bool {
		return g.Base == want.Base && g.Index == want.Index && g.Shift == shift && g.Table == want.Table
	})
	if i < 0 {
		i, spec.guards = len(spec.guards), append(spec.guards, want)
	}
	return &spec.guards[i]
}

// guardBits pins the low bits of a value.
func (r *Replayer) guardBits(s *specialization, v symbolic, mask uint8) {
	if v.reg != thumb.NoReg {
		g := r.guardOn(s, v.reg, thumb.NoReg, 0)
		g.Mask |= mask
		g.Bits = uint8(r.regs[v.reg]) & g.Mask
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
func sources(insts []plannedInst) (first, last uint32) {
	const lookAhead = 8
	first, last = insts[0].Addr, insts[len(insts)-1].Next()+lookAhead
	for _, p := range insts {
		if p.literal.known {
			first, last = min(first, p.Imm), max(last, p.Imm+3)
		}
	}
	return first, last
}

func (r *Replayer) examineAccess(spec *specialization, planned *plannedInst, assumed *assumption, ctx arch.Context) bool {
	in := planned.Inst
	addr := r.valueOf(planned.rn) + r.valueOf(planned.rm)<<in.Shift + in.Imm
	plain, first, last := r.mem.Classify(addr, in.Stores(), ctx.Privileged && !in.Unprivileged, ctx.Urgent)
	for _, w := range r.probes.Watches {
		if w.Sees(in.Stores()) {
			plain = avoid(addr, &first, &last, w.Addr, w.Addr+min(w.Size-1, ^w.Addr)) && plain
		}
	}
	// A segment cannot be stopped halfway, so the core steps the stores that could rewrite it.
	if to, code := r.mem.Find(addr), r.mem.Find(in.Addr); in.Stores() && to.Memory == code.Memory {
		alias := to.Base - code.Base
		plain = avoid(addr, &first, &last, max(spec.first, code.First)+alias, min(spec.last, code.Last)+alias) && plain
	}
	if beyond := uint32(in.Count)*uint32(in.Width) - 1; plain && last-addr >= beyond {
		last -= beyond
	} else if plain {
		plain, first = false, addr
	}
	if plain {
		r.mapMemory(addr)
	}
	var faults bool
	assumed.data = r.mem.Timing(addr)
	assumed.align, faults = arch.Alignment(in, addr, ctx.UnalignTrap)
	banked := r.code.Model.BankMatters(in)
	assumed.oddWord = banked && addr&4 != 0
	if planned.rn.reg != thumb.NoReg || planned.rm.reg != thumb.NoReg {
		shift := in.Shift
		if planned.rm.reg == thumb.NoReg {
			shift = 0
		}
		guard := r.guardOn(spec, planned.rn.reg, planned.rm.reg, shift)
		sum := addr - planned.rn.off - planned.rm.off<<in.Shift - in.Imm
		narrow(guard, sum, addr-first, last-addr)
		if guard.Mask |= in.Width - 1; assumed.align != 0 {
			guard.Mask |= 3
		}
		if banked {
			guard.Mask |= 7
		}
		guard.Bits = uint8(sum) & guard.Mask
	}
	return plain && !faults
}

type operandKind struct {
	op     thumb.Op
	signed bool
}

func (r *Replayer) operandTable(in *thumb.Inst) unicorn.Table {
	kind := operandKind{in.Op, in.Signed}
	table, ok := r.tables[kind]
	if !ok {
		table = r.engine.NewTable()
		r.tables[kind] = table
	}
	return table
}
