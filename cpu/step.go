package cpu

import (
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

const semihostingCall = 0xAB

// stepping is one instruction on its way through step.
type stepping struct {
	in       *instruction
	outcome  timing.Outcome
	addr     uint32 // of its access
	target   uint32 // with the Thumb bit, if it branches
	masks    nvic.Masks
	lazySave uint32
}

// advanceIT is A7.3.3, ITAdvance().
func advanceIT(it uint8) uint8 {
	if it&7 == 0 {
		return 0
	}
	return it&0xE0 | it<<1&0x1F
}

func inIT(it uint8) timing.Outcome { return timing.Outcome{InIT: it&15 != 0, LastInIT: it&15 == 8} }

// step runs the instruction at the PC, or raises its fault.
func (c *CPU) step() {
	in, p := c.fetch()
	if p != nil {
		c.raise(p)
		return
	}
	s := stepping{in: in, outcome: inIT(c.it), masks: c.nvic.Masks}
	s.outcome.Skipped = s.outcome.InIT && in.Op != thumb.BKPT && !thumb.Passes(c.it>>4, c.r[unicorn.APSR])
	if !s.outcome.Skipped {
		if p = c.prepare(&s); p == nil && cuttable(&in.Inst) && c.cut(&s) {
			return
		}
	}
	if len(in.marks.labels) != 0 && !c.labelled {
		c.labelled = true
		if c.emitLabels(in.marks.labels); c.stop != nil {
			return
		}
	}
	if in.Op == thumb.BKPT && in.Imm != semihostingCall {
		c.End(Stop{Reason: Trapped, Detail: fmt.Sprintf("BKPT 0x%02x", in.Imm)})
		return
	}
	if p == nil && !s.outcome.Skipped {
		p = c.execute(&s)
	}
	if p != nil {
		c.raise(p)
		return
	}
	c.retire(&s)
}

func (c *CPU) fetch() (*instruction, *problem) {
	addr := c.r[pc]
	in, size := c.decode(addr), uint8(2)
	if in != nil {
		size = in.Size
	}
	switch {
	case !c.executable(addr, size, c.privileged()):
		what := "memory that is never executable"
		if c.protectionID() != 0 && !c.allowed(addr, mpu.Execute, c.privileged()) {
			what = "memory that the MPU protects"
		}
		return nil, &problem{iaccviol, "instruction fetch from " + what, addr, true}
	case in == nil:
		return nil, &problem{ibuserr, "instruction fetch from unmapped memory", addr, true}
	case !c.thumb:
		return nil, &problem{invstate, "branch to an address without the Thumb bit", addr, true}
	}
	return in, nil
}

func hasOperandTiming(in *thumb.Inst) bool {
	return in.Op == thumb.Divide || in.Op == thumb.MulLong || in.Op == thumb.MulAddLong
}

// prepare works out what the instruction's cost depends on, and any fault
// that it takes before it has an effect.
func (c *CPU) prepare(s *stepping) *problem {
	in, o := &s.in.Inst, &s.outcome
	switch {
	case in.Op == thumb.Undefined:
		return c.undefined(in)
	case in.Op == thumb.NoCoprocessor:
		return &problem{status: nocp, cause: "FP or coprocessor instruction, which a " + c.config.Core.Name + " lacks"}
	case in.Op == thumb.Divide && c.r[in.Rm] == 0 && c.nvic.CCR&nvic.DivZeroTrap != 0:
		return &problem{status: divbyzero, cause: "division by zero"}
	case hasOperandTiming(in):
		o.Operands = c.model.Operands(in, c.r[in.Rn], c.r[in.Rm])
	case in.IsFloat() && !c.floatAllowed():
		return &problem{status: nocp, cause: "FP instruction while CPACR has the FPU off"}
	case in.Count > 0:
		if c.it != 0 && !o.InIT && in.List != 0 {
			c.continueMultiple(s)
			in = &s.in.Inst
		}
		s.addr = c.address(in)
		o.Data = c.timingAt(s.addr)
		var faults bool
		if o.Align, faults = alignment(in, s.addr, c.nvic.CCR&nvic.UnalignTrap != 0); faults {
			return refused(unaligned, s.addr, in.Stores(), "an unaligned address")
		}
	}
	return nil
}

func (c *CPU) undefined(in *thumb.Inst) *problem {
	return &problem{status: undefinstr, cause: fmt.Sprintf("instruction 0x%0*x is undefined on a %s", 2*in.Size, in.Bits, c.config.Core.Name)}
}

// execute gives the instruction its effect. Unicorn does the arithmetic.
func (c *CPU) execute(s *stepping) (p *problem) {
	in, o := &s.in.Inst, &s.outcome
	if in.IsFloat() {
		c.hang.left = 0
		if s.lazySave, p = c.prepareFloat(); p != nil {
			return p
		}
	}
	o.Taken, s.target = in.Branches(), in.Target|1
	operand := func(r thumb.Reg) uint32 {
		if r == pc {
			return in.Addr + 4
		}
		return c.r[r]
	}
	switch in.Op {
	case thumb.Branch:
		o.Taken = thumb.Passes(in.Cond, c.r[unicorn.APSR])
	case thumb.BranchZero:
		o.Taken = (c.r[in.Rn] == 0) == (in.Cond == 0)
	case thumb.BranchLink:
		c.r[lr] = in.Next() | 1
	case thumb.BranchLinkReg:
		s.target, c.r[lr] = operand(in.Rm), in.Next()|1
	case thumb.BranchReg:
		s.target = operand(in.Rm)
	case thumb.MovePC:
		s.target = operand(in.Rm) | 1
	case thumb.AddPC:
		s.target = (in.Addr + 4 + operand(in.Rm)) | 1
	case thumb.IfThen, thumb.Nop, thumb.DataBarrier, thumb.ISB, thumb.WFI, thumb.WFE, thumb.SVC:
	case thumb.SEV:
		c.nvic.Event = true
	case thumb.ClearExclusive:
		c.monitor = monitorClosed
	case thumb.MRS:
		c.r[in.Rd] = c.readSpecial(in.Imm & 0xFF)
	case thumb.MSR, thumb.CPS:
		c.writeSystem(s)
	case thumb.BKPT:
		c.semihost()
	default:
		return c.compute(s)
	}
	return nil
}

func (c *CPU) compute(s *stepping) *problem {
	in := &s.in.Inst
	setsFlags := in.SetsFlags && (!s.outcome.InIT || in.SetsFlagsInIT)
	switch {
	case in.Count > 0:
		if s.outcome.Data.Device {
			before := s.outcome
			before.Taken = false
			k := c.cost(s.in, c.pipe, before)
			c.clock.AdvanceTo(c.now + uint64(max(k.access, 0)))
			c.nvic.StoreEnd = c.now + uint64(k.step.Cycles)
			// A read of a DWT counter sees the stalls that came before it.
			stalls := uint64(max(k.access, 1) - 1)
			cpi := min(stalls, uint64(k.step.CPI))
			c.counters.CPI, c.counters.LSU = c.counters.CPI+cpi, c.counters.LSU+stalls-cpi
			p := c.transfer(in, s.addr, &s.target)
			c.counters.CPI, c.counters.LSU = c.counters.CPI-cpi, c.counters.LSU-stalls+cpi
			return p
		}
		return c.transfer(in, s.addr, &s.target)
	case in.Op == thumb.MoveImm && !setsFlags:
		c.r[in.Rd] = in.Imm
	case in.Op == thumb.AddImm && !setsFlags && in.Rn != pc:
		c.r[in.Rd] = c.r[in.Rn] + in.Imm
	case in.Size == 2 && in.Bits&0xFD78 == 0x4478: // ADD or MOV Rd, PC
		rd := in.Bits&7 | in.Bits>>4&8
		c.r[rd] = in.Addr + 4 + c.r[rd]*bit(in.Bits&0x200 == 0)
	case !c.engine.Execute(in.Bits, in.Size, s.outcome.InIT, in.Writes):
		return c.undefined(in)
	}
	return nil
}

func (c *CPU) writeSystem(s *stepping) {
	in := &s.in.Inst
	var v uint32
	if in.Op == thumb.MSR {
		v = c.r[in.Rn]
	}
	if !setsMask(in) {
		c.writeSpecial(in, v)
	} else if c.privileged() {
		c.nvic.Masks = c.masksAfter(s.masks, in, v)
		s.outcome.MasksMore = masksMore(s.masks, c.nvic.Masks)
	}
}

func (c *CPU) semihost() {
	c.hang.left = 0
	r0, exit := c.config.Semihost(c.r[0], c.r[1])
	if c.r[0] = r0; exit != nil {
		c.End(Stop{Reason: Exited, Code: *exit})
	}
}

// stackDrop returns how far an instruction lowers SP by a constant, as a negative number, or 0.
func stackDrop(in *thumb.Inst) int32 {
	switch {
	case in.Writeback && in.Rn == sp:
		return min(int32(in.Step), 0)
	case in.Op == thumb.AddImm && in.Rd == sp && in.Rn == sp:
		return min(int32(in.Imm), 0)
	}
	return 0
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

func (c *CPU) spend(step *trace.Step) {
	c.now += uint64(step.Cycles)
	c.counters.CPI += uint64(step.CPI)
	c.counters.LSU += uint64(step.LSU)
	c.counters.Fold += uint64(step.Fold)
}

// retire charges the instruction, moves on and tells the observers.
func (c *CPU) retire(s *stepping) {
	in, o, start := &s.in.Inst, &s.outcome, c.now
	if o.Taken {
		o.Target = s.target &^ 1
		c.jump(s.target)
	} else {
		c.r[pc] = in.Next()
	}
	c.r[sp] &^= 3 // B1.4.1
	k := c.cost(s.in, c.pipe, *o)
	step := &k.step
	if s.lazySave != 0 {
		longer := *step
		longer.Cycles, longer.LSU = step.Cycles+s.lazySave, step.LSU+s.lazySave
		longer.Why = append(slices.Clip(step.Why), trace.Reason{Cycles: int(s.lazySave), Text: "lazy save of the interrupted code's FP registers"})
		step = &longer
	}
	c.spend(step)
	c.counters.Instructions++
	c.pipe, c.it, c.labelled, c.atBreak = k.next, advanceIT(c.it), false, false
	c.hang.left = max(c.hang.left-1, 0)
	if !o.Skipped && stackDrop(in) != 0 {
		c.stackLow = min(c.stackLow, c.r[sp])
	}
	if len(c.sinks) != 0 {
		c.emitRetired(in, step, start)
	}
	if o.Skipped {
		return
	}
	c.noteMasks(s.masks, in.Addr)
	switch {
	case in.Op == thumb.IfThen:
		c.it = uint8(in.Imm)
	case in.Op == thumb.SVC:
		c.supervisorCall()
	case in.Op == thumb.WFI:
		c.catchUp()
		c.fallAsleep(forInterrupt)
	case in.Op == thumb.WFE:
		c.catchUp()
		c.fallAsleep(forEvent)
	case o.Taken && c.returnsFromException(in, s.target):
		c.leave(in.Addr, s.target)
	}
}

// noteMasks follows up a change of the masks by the instruction at addr.
func (c *CPU) noteMasks(before nvic.Masks, addr uint32) {
	if c.nvic.Masks == before {
		return
	}
	if c.maskTracers > 0 {
		c.emit(maskEvent(c.nvic.Masks, addr, c.now))
	}
	if c.nvic.Boost() > before.Boost() {
		c.holdAfterUnmask()
	}
}

// holdAfterUnmask delays the exceptions that were pending under a mask.
func (c *CPU) holdAfterUnmask() {
	if c.delays.Unmask != 0 {
		c.clock.AdvanceTo(c.now)
		if c.nvic.AnyPending() {
			c.holdUntil = c.now + uint64(c.delays.Unmask)
		}
	}
}
