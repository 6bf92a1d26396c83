package cpu

import (
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/loop"
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/observe"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

const semihostingCall = 0xAB

// execution is one instruction on its way through step.
type execution struct {
	in       *codecache.Inst
	outcome  timing.Outcome
	addr     uint32 // of its access
	target   uint32 // with the Thumb bit, if it branches
	masks    nvic.Masks
	lazySave uint32
}

// step runs the instruction at the PC, or raises its fault.
func (c *CPU) step() {
	in, fault := c.fetch()
	if fault != nil {
		c.raise(fault)
		return
	}
	exec := execution{in: in, outcome: arch.ITOutcome(c.it), masks: c.nvic.Masks}
	exec.outcome.Skipped = exec.outcome.InIT && in.Op != thumb.BKPT && !thumb.Passes(c.it>>4, c.regs[unicorn.APSR])
	if !exec.outcome.Skipped {
		if fault = c.prepare(&exec); fault == nil && in.Interruptible() && c.interruptInstruction(&exec) {
			return
		}
	}
	if len(in.Marks.Labels) != 0 && !c.labelled {
		c.labelled = true
		if c.emitLabels(in.Marks.Labels); c.stop != nil {
			return
		}
	}
	if in.Op == thumb.BKPT && in.Imm != semihostingCall {
		c.End(Stop{Reason: Trapped, Detail: fmt.Sprintf("BKPT 0x%02x", in.Imm)})
		return
	}
	oldSP, stackLow := c.regs[sp], c.stackLow
	if fault == nil && !exec.outcome.Skipped {
		if c.nvic.Secure && c.stopsAtCrossing(&in.Inst) {
			return
		}
		fault = c.execute(&exec)
	}
	if fault != nil {
		c.raise(fault)
		return
	}
	c.retire(&exec)
	if c.regs[sp] != oldSP {
		c.stackMoved(&in.Inst, oldSP, stackLow)
	}
}

func (c *CPU) fetch() (*codecache.Inst, *faultInfo) {
	addr := c.regs[pc]
	in, size := c.code.Decode(addr), uint8(2)
	if in != nil {
		size = in.Size
	}
	switch {
	case !c.mem.Executable(addr, size, c.privileged(), c.nvic.Urgent()):
		what := "memory that is never executable"
		if c.mem.MPU.Enabled() && !c.mem.Allows(addr, mpu.Execute, c.privileged(), c.nvic.Urgent()) {
			what = "memory that the MPU protects"
		}
		return nil, &faultInfo{iaccviol, "instruction fetch from " + what, addr, true}
	case in == nil:
		return nil, &faultInfo{ibuserr, "instruction fetch from unmapped memory", addr, true}
	case !c.thumb:
		return nil, &faultInfo{invstate, "branch to an address without the Thumb bit", addr, true}
	}
	return in, nil
}

// prepare works out what the instruction's cost depends on, and any fault
// that it takes before it has an effect.
func (c *CPU) prepare(exec *execution) *faultInfo {
	in, outcome := &exec.in.Inst, &exec.outcome
	switch {
	case in.Op == thumb.Undefined:
		return c.undefined(in)
	case !c.nvic.Secure && secureOnly(in):
		return &faultInfo{status: undefinstr, cause: "an instruction for the Secure state, while the core is Non-secure"}
	case in.Op == thumb.NoCoprocessor:
		return &faultInfo{status: nocp, cause: "FP or coprocessor instruction, which a " + c.config.Core.Name + " lacks"}
	case in.Op == thumb.Divide && c.regs[in.Rm] == 0 && c.nvic.CCR&nvic.DivZeroTrap != 0:
		return &faultInfo{status: divbyzero, cause: "division by zero"}
	case in.HasOperandTiming():
		outcome.Operands = c.code.Model.Operands(in, c.regs[in.Rn], c.regs[in.Rm])
	case in.IsFloat() && !c.floatAllowed():
		return &faultInfo{status: nocp, cause: "FP instruction while CPACR has the FPU off"}
	case in.Count > 0:
		if c.it != 0 && !outcome.InIT && in.List != 0 {
			c.continueMultiple(exec)
			in = &exec.in.Inst
		}
		if arch.ChecksStackLimit(in) && c.regs[sp]+in.Step < c.stackLimit() {
			return c.stackOverflow(c.regs[sp] + in.Step)
		}
		exec.addr = c.address(in)
		outcome.Data = c.mem.Timing(exec.addr)
		outcome.OddWord = exec.addr&4 != 0 && c.code.Model.BankMatters(in)
		var faults bool
		if outcome.Align, faults = arch.Alignment(in, exec.addr, c.nvic.CCR&nvic.UnalignTrap != 0); faults {
			return refused(unaligned, exec.addr, in.Stores(), "an unaligned address")
		}
	}
	return nil
}

func (c *CPU) undefined(in *thumb.Inst) *faultInfo {
	return &faultInfo{status: undefinstr, cause: fmt.Sprintf("instruction 0x%0*x is undefined on a %s", 2*in.Size, in.Bits, c.config.Core.Name)}
}

// execute gives the instruction its effect. Unicorn does the arithmetic.
func (c *CPU) execute(exec *execution) (p *faultInfo) {
	in, outcome := &exec.in.Inst, &exec.outcome
	if in.IsFloat() {
		c.hang.left = 0
		if exec.lazySave, p = c.prepareFloat(); p != nil {
			return p
		}
	}
	outcome.Taken, exec.target = in.Branches(), in.Target|1
	operand := func(r thumb.Reg) uint32 {
		if r == pc {
			return in.Addr + 4
		}
		return c.regs[r]
	}
	switch in.Op {
	case thumb.Branch:
		outcome.Taken = thumb.Passes(in.Cond, c.regs[unicorn.APSR])
	case thumb.BranchZero:
		outcome.Taken = (c.regs[in.Rn] == 0) == (in.Cond == 0)
	case thumb.BranchLink:
		c.regs[lr] = in.Next() | 1
	case thumb.BranchLinkReg:
		exec.target, c.regs[lr] = operand(in.Rm), in.Next()|1
	case thumb.BranchReg:
		exec.target = operand(in.Rm)
	case thumb.MovePC:
		exec.target = operand(in.Rm) | 1
	case thumb.AddPC:
		exec.target = (in.Addr + 4 + operand(in.Rm)) | 1
	case thumb.IfThen, thumb.Nop, thumb.DataBarrier, thumb.ISB, thumb.WFI, thumb.WFE, thumb.SVC, thumb.LazyFloat:
	case thumb.TestTarget:
		c.regs[in.Rd] = c.testTarget(in)
	case thumb.SEV:
		c.nvic.Event = true
	case thumb.ClearExclusive:
		c.monitor = arch.MonitorClosed
	case thumb.MRS:
		c.regs[in.Rd] = c.readSpecial(in.SYSm())
	case thumb.MSR, thumb.CPS:
		c.writeSystem(exec)
	case thumb.BKPT:
		c.semihost()
	default:
		if in.Count == 0 && arch.ChecksStackLimit(in) {
			return c.computeSP(exec)
		}
		return c.compute(exec)
	}
	return nil
}

func (c *CPU) compute(exec *execution) *faultInfo {
	in := &exec.in.Inst
	setsFlags := in.SetsFlags && (!exec.outcome.InIT || in.SetsFlagsInIT)
	switch {
	case in.Count > 0:
		if exec.outcome.Data.Device {
			before := exec.outcome
			before.Taken = false
			k := c.code.Cost(exec.in, c.pipeline, &before, c.trialTags(exec.addr))
			c.clock.AdvanceTo(c.now + uint64(max(k.Access, 0)))
			c.nvic.StoreEnd = c.now + uint64(k.Step.Cycles)
			// A read of a DWT counter sees the stalls that came before it.
			stalls := uint64(max(k.Access, 1) - 1)
			cpi := min(stalls, uint64(k.Step.CPI))
			c.counters.CPI, c.counters.LSU = c.counters.CPI+cpi, c.counters.LSU+stalls-cpi
			p := c.transfer(in, exec.addr, &exec.target)
			c.counters.CPI, c.counters.LSU = c.counters.CPI-cpi, c.counters.LSU-stalls+cpi
			return p
		}
		return c.transfer(in, exec.addr, &exec.target)
	case in.Op == thumb.MoveImm && !setsFlags:
		c.regs[in.Rd] = in.Imm
	case in.Op == thumb.AddImm && !setsFlags && in.Rn != pc:
		c.regs[in.Rd] = c.regs[in.Rn] + in.Imm
	case in.Size == 2 && in.Bits&0xFD78 == 0x4478: // ADD or MOV Rd, PC
		rd := in.Bits&7 | in.Bits>>4&8
		c.regs[rd] = in.Addr + 4 + c.regs[rd]*arch.Bit(in.Bits&0x200 == 0)
	case !c.config.Stepwise && loop.Compute(in, exec.outcome.InIT, c.regs): // Stepwise keeps to Unicorn's, which tests compare with
	case !c.engine.Execute(in.Bits, in.Size, exec.outcome.InIT, in.Writes):
		return c.undefined(in)
	}
	return nil
}

func (c *CPU) writeSystem(exec *execution) {
	in := &exec.in.Inst
	var value uint32
	if in.Op == thumb.MSR {
		value = c.regs[in.Rn]
	}
	if !arch.SetsMask(in) {
		c.writeSpecial(in, value)
	} else if c.privileged() {
		c.nvic.Masks = c.features.MasksAfter(exec.masks, in, value, c.nvic.Urgent())
		exec.outcome.MasksMore = arch.MasksMore(exec.masks, c.nvic.Masks)
	}
}

func (c *CPU) semihost() {
	c.hang.left = 0
	r0, exit := c.config.Semihost(c.regs[0], c.regs[1])
	if c.regs[0] = r0; exit != nil {
		c.End(Stop{Reason: Exited, Code: *exit})
	}
}

func (c *CPU) spend(step *trace.Step) {
	c.now += uint64(step.Cycles)
	c.counters.CPI += uint64(step.CPI)
	c.counters.LSU += uint64(step.LSU)
	c.counters.Fold += uint64(step.Fold)
	c.counters.Flash += uint64(step.Flash)
}

// retire charges the instruction, moves on and tells the observers.
func (c *CPU) retire(exec *execution) {
	in, outcome, start := &exec.in.Inst, &exec.outcome, c.now
	if outcome.Taken {
		outcome.Target = exec.target &^ 1
		c.jump(exec.target)
	} else {
		c.regs[pc] = in.Next()
	}
	c.regs[sp] &^= 3 // B1.4.1
	cost := c.code.Cost(exec.in, c.pipeline, outcome, c.tags(exec.addr))
	step := &cost.Step
	if exec.lazySave != 0 {
		longer := *step
		longer.Cycles, longer.LSU = step.Cycles+exec.lazySave, step.LSU+exec.lazySave
		longer.Why = append(slices.Clip(step.Why), trace.Reason{Cycles: int(exec.lazySave), Text: "lazy save of the interrupted code's FP registers"})
		step = &longer
	}
	c.spend(step)
	c.counters.Instructions++
	c.pipeline, c.it, c.labelled, c.atBreak = cost.Next, arch.AdvanceIT(c.it), false, false
	c.hang.left = max(c.hang.left-1, 0)
	if !outcome.Skipped && in.StackDrop() != 0 {
		c.stackLow = min(c.stackLow, c.regs[sp])
	}
	if c.events.Active() {
		c.emitRetired(in, step, start)
	}
	if outcome.Skipped {
		return
	}
	c.masksChanged(exec.masks, in.Addr)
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
	case outcome.Taken && c.inHandler() && arch.IsExceptionReturn(in, exec.target):
		c.exceptionReturn(in.Addr, exec.target)
	}
}

// masksChanged follows up a change of the masks by the instruction at addr.
func (c *CPU) masksChanged(before nvic.Masks, addr uint32) {
	if c.nvic.Masks == before {
		return
	}
	if c.probes.MaskTracers > 0 {
		c.events.Emit(observe.MaskEvent(c.nvic.Masks, addr, c.now))
	}
	if c.nvic.Boost() > before.Boost() {
		c.holdAfterUnmask()
	}
}

// holdAfterUnmask delays the exceptions that were pending under a mask.
func (c *CPU) holdAfterUnmask() {
	if c.delays.Unmask != 0 {
		c.clock.AdvanceTo(c.now)
		if c.awaitsUnmask() {
			c.holdUntil = c.now + uint64(c.delays.Unmask)
		}
	}
}
