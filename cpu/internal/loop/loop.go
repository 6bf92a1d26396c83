// Package loop runs the loops in which firmware waits. The core steps one turn
// and hands over each instruction with its cost. As long as later turns take the
// same path and touch the same addresses they cost the same, so only their
// arithmetic has to be done (this file and alu.go). If every value that changes
// does so by a fixed step, many turns are added at once (jump.go).
// See docs/architecture.md, "When is a loop skipped?"
package loop

import (
	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Step is one instruction as the core ran it. Cycles count from the start of the turn.
type Step struct {
	*thumb.Inst
	IT      uint8 // ITSTATE before it
	Skipped bool
	Addr    uint32 // of its access
	Region  *bus.Region
	Next    uint32 // the PC after it
	Operand uint32 // what an MSR wrote
	Result  uint32 // what it left in Rd
	Masks   bool   // it changed them
	End     uint64
	ReadAt  uint64 // when its device was read
}

// Core is what a loop needs of the core. A turn's steps are numbered from 0.
type Core interface {
	// ReadDevice makes the access of a step in the turn that began at a cycle.
	// If calm is false, it had an effect that the core must see to.
	ReadDevice(step *Step, index int, turn uint64) (value uint32, outlook clock.Outlook, calm bool)
	// MasksChanged reports a step that changed the masks.
	MasksChanged(index int, turn uint64)
	// Jumped says that so many more turns like the one that began at a cycle have passed.
	Jumped(turn, turns uint64)
}

type action uint8

const (
	nothing action = iota
	compute
	constant
	load
	store
	readDevice
	branchIf
	branchZero
	branchTo
	writeMask
)

// op is a step, ready to be run again.
type op struct {
	Step
	action action
	alu    arithmetic
	regs   []thumb.Reg // that an access moves
	taken  bool
	read   uint32 // what its device gave in the turn before
}

// Loop is one turn. The zero value is empty.
type Loop struct {
	ops     []op
	regList []thumb.Reg // holds every op's regs
	devices int         // how many steps read one
	slopes  slopes
}

// Clear empties the loop.
func (l *Loop) Clear() { l.ops, l.regList, l.devices = l.ops[:0], l.regList[:0], 0 }

// Add appends a step, and reports false if it is of a kind that cannot be repeated here.
func (l *Loop) Add(step Step) bool {
	added, ok := op{Step: step, taken: step.Next != step.Inst.Next()}, true
	switch in := step.Inst; {
	case step.Skipped:
	case in.Op == thumb.IfThen, in.Op == thumb.Nop, in.Op == thumb.DataBarrier, in.Op == thumb.ISB, in.Op == thumb.CPS:
	case in.Op == thumb.Branch:
		added.action, ok = branchIf, in.Cond == thumb.Always || in.Target != in.Next()
	case in.Op == thumb.BranchZero:
		added.action, ok = branchZero, in.Target != in.Next()
	case in.Op == thumb.BranchLink:
		added.action, added.alu.rd, added.Result = constant, thumb.LR, in.Next()|1
	case in.Op == thumb.BranchReg, in.Op == thumb.BranchLinkReg:
		added.action, ok = branchTo, in.Rm != thumb.PC
	case in.Op == thumb.MRS:
		added.action, added.alu.rd, ok = constant, in.Rd, arch.InContext(in.SYSm())
	case in.Op == thumb.MSR:
		added.action, ok = writeMask, arch.SetsMask(in)
	case in.Op == thumb.MoveTop:
		added.action, ok = constant, l.followsMoveImm(in.Rd)
		added.alu.rd = in.Rd
	case in.Op == thumb.ALU, in.Op == thumb.MoveImm, in.Op == thumb.AddImm, in.Op == thumb.Mul:
		added.action = compute
		added.alu, ok = decodeArithmetic(in, arch.ITOutcome(step.IT).InIT)
	default:
		ok = l.planAccess(&added)
	}
	l.ops = append(l.ops, added)
	return ok
}

// followsMoveImm reports whether a register was last given a constant.
func (l *Loop) followsMoveImm(reg thumb.Reg) bool {
	for i := len(l.ops) - 1; i >= 0; i-- {
		if before := &l.ops[i]; !before.Skipped && before.Writes>>reg&1 != 0 {
			return before.Op == thumb.MoveImm
		}
	}
	return false
}

func (l *Loop) planAccess(access *op) bool {
	in, first := access.Inst, len(l.regList)
	switch in.Op {
	case thumb.Load, thumb.Store:
		l.regList = append(l.regList, in.Rd)
	case thumb.LoadDual, thumb.StoreDual:
		l.regList = append(l.regList, in.Rd, in.Rd2)
	case thumb.LoadMultiple, thumb.StoreMultiple:
		for reg := range thumb.NoReg {
			if in.List>>reg&1 != 0 {
				l.regList = append(l.regList, reg)
			}
		}
	default:
		return false
	}
	access.regs = l.regList[first:]
	region, size := access.Region, uint32(in.Count)*uint32(in.Width)
	switch {
	case access.Addr%uint32(in.Width) != 0 || region.Last-access.Addr < size-1 || in.Rd == thumb.SP || in.Rd2 == thumb.SP || in.List>>thumb.SP&1 != 0:
		return false
	case region.Memory == nil:
		access.action = readDevice
		l.devices++
		return in.Op == thumb.Load && in.Rd != thumb.PC && !in.Writeback
	case !in.Stores():
		access.action = load
		return true
	}
	access.action = store
	for off := access.Addr - region.Base; size > 0; off, size = off+4, size-min(size, 4) {
		if region.Memory.Code[off/4] != 0 {
			return false
		}
	}
	return region.Memory.Writable
}

// Position is a place in a loop: before step Index, with Turns whole turns behind it.
type Position struct {
	Turns uint64
	Index int
}

// runner is one run of a loop.
type runner struct {
	*Loop
	core     Core
	regs     *unicorn.Registers
	start    uint64 // of the present turn
	period   uint64
	deadline uint64
}

// Run repeats the loop from cycle now. It stops before the first step that
// would go another way, or that would not end before the deadline.
// It leaves the PC to the caller. mayJump is false if every turn has to be reported.
func (l *Loop) Run(core Core, regs *unicorn.Registers, now, deadline uint64, mayJump bool) (at Position) {
	const (
		// settling is after how many turns a read that changes its device, as one
		// of a FIFO does, is taken to have shown that.
		settling = 16
		// longestRun bounds the steps that are really run, so that a run can be cancelled.
		longestRun     = 1 << 19
		longestBackoff = 1 << 10
	)
	run := runner{l, core, regs, now, l.ops[len(l.ops)-1].End, deadline}
	try, backoff := uint64(settling), uint64(2)
	if l.devices == 0 {
		try = 1
	}
	for ran := uint64(0); ran < longestRun/uint64(len(l.ops)); ran++ {
		if mayJump && ran == try-1 {
			l.slopes.note(&run)
		}
		var tracked *slopes
		if mayJump && ran == try {
			tracked = l.slopes.begin(&run)
		}
		if at.Index = run.turn(tracked); at.Index < len(l.ops) {
			return at
		}
		turns := uint64(1)
		if tracked != nil {
			jumped := tracked.jump(&run)
			if backoff = min(2*backoff, longestBackoff); jumped > 2 {
				backoff = 2
			}
			turns, try = 1+jumped, ran+backoff
		}
		at, run.start = Position{Turns: at.Turns + turns}, run.start+turns*run.period
		if l.devices == 0 && (!mayJump || backoff > settling) {
			break // the engine is quicker at plain work
		}
	}
	return at
}

// turn runs the steps, and returns how many it has completed.
func (r *runner) turn(tracked *slopes) int {
	regs, left := r.regs, r.deadline-min(r.start, r.deadline)
	for i := range r.ops {
		op := &r.ops[i]
		if op.End >= left || op.IT&15 != 0 && thumb.Passes(op.IT>>4, regs[unicorn.APSR]) == op.Skipped {
			return i
		}
		if tracked != nil {
			tracked.follow(op, regs)
		}
		switch op.action {
		case compute:
			result, apsr := op.alu.evaluate(regs)
			if op.alu.rd == thumb.SP && result != op.Result {
				return i
			}
			if op.alu.rd != thumb.NoReg {
				regs[op.alu.rd] = result
			}
			if op.alu.setsFlags {
				regs[unicorn.APSR] = apsr
			}
		case constant:
			regs[op.alu.rd] = op.Result
		case load, store:
			if !op.transfer(regs) {
				return i
			}
		case readDevice:
			if op.address(regs) != op.Addr {
				return i
			}
			read, outlook, calm := r.core.ReadDevice(&op.Step, i, r.start)
			if tracked != nil {
				tracked.followRead(r, op, read, outlook)
			}
			if op.read, regs[op.Rd] = read, op.extend(read); !calm {
				r.deadline, left = 0, 0
			}
		case branchIf:
			if op.Cond != thumb.Always && thumb.Passes(op.Cond, regs[unicorn.APSR]) != op.taken {
				return i
			}
		case branchZero:
			if (regs[op.Rn] == 0) == (op.Cond == 0) != op.taken {
				return i
			}
		case branchTo:
			if regs[op.Rm] != op.Next|1 {
				return i
			}
			if op.Op == thumb.BranchLinkReg {
				regs[thumb.LR] = op.Inst.Next() | 1
			}
		case writeMask:
			if regs[op.Rn] != op.Operand {
				return i
			}
		}
		if op.Masks {
			r.core.MasksChanged(i, r.start)
		}
	}
	return len(r.ops)
}

func (o *op) address(regs *unicorn.Registers) uint32 {
	return value(regs, o.Rn) + value(regs, o.Rm)<<o.Shift + o.Imm
}

func (o *op) extend(loaded uint32) uint32 {
	if unused := 32 - 8*o.Width; o.Signed {
		return uint32(int32(loaded<<unused) >> unused)
	}
	return loaded
}

// transfer makes an access to memory, unless it differs from the recorded one.
func (o *op) transfer(regs *unicorn.Registers) bool {
	memory, off, size := o.Region.Memory, o.Addr-o.Region.Base, int(o.Width)
	last := len(o.regs) - 1
	if o.address(regs) != o.Addr || o.regs[last] == thumb.PC && memory.Load(off+4*uint32(last), 4) != o.Next|1 {
		return false
	}
	if o.action == store {
		for i, reg := range o.regs {
			memory.Store(off+4*uint32(i), size, regs[reg])
		}
	}
	if o.Writeback {
		regs[o.Rn] += o.Inst.Step
	}
	if o.action == load {
		for i, reg := range o.regs {
			regs[reg] = o.extend(memory.Load(off+4*uint32(i), size))
		}
	}
	return true
}
