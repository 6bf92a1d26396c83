package loop

import (
	"math"
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// slopes is a proof by induction. It supposes that each register and variable
// goes on changing from turn to turn as it just has, which is its slope, and
// follows the slopes through one turn. If they come out as they went in, they
// hold until some flag or address would change, which is the horizon.
type slopes struct {
	before, slope, current unicorn.Registers // a value at the turn's start, its slope there, and its slope now
	cells                  []cell
	horizon                uint64 // how many turns after this one go the same way
}

// cell is a variable that the loop stores to.
type cell struct {
	memory                 *bus.Memory
	off                    uint32
	size                   uint8
	before, slope, current uint32
}

func (c *cell) load() uint32 { return c.memory.Load(c.off, int(c.size)) }

// note keeps the values at the start of the turn before the one to be followed.
func (s *slopes) note(run *runner) {
	s.before, s.cells = *run.regs, s.cells[:0]
	for i := range run.ops {
		if op := &run.ops[i]; op.action == store {
			for n := range op.regs {
				if found, _ := s.find(op, n); found == nil {
					added := cell{memory: op.Region.Memory, off: op.Addr - op.Region.Base + 4*uint32(n), size: op.Width}
					added.before = added.load()
					s.cells = append(s.cells, added)
				}
			}
		}
	}
}

// find returns the cell of the nth item that an access moves, if there is one,
// and whether the item is also a part or the whole of another.
func (s *slopes) find(access *op, n int) (found *cell, overlaps bool) {
	off := access.Addr - access.Region.Base + 4*uint32(n)
	for i := range s.cells {
		switch c := &s.cells[i]; {
		case c.memory != access.Region.Memory:
		case c.off == off && c.size == access.Width:
			found = c
		case off-c.off < uint32(c.size) || c.off-off < uint32(access.Width):
			overlaps = true
		}
	}
	return found, overlaps
}

// begin takes the slopes from the turn that has just ended.
func (s *slopes) begin(run *runner) *slopes {
	for i, v := range run.regs {
		s.slope[i] = v - s.before[i]
	}
	s.slope[thumb.PC] = 0
	s.before, s.current, s.horizon = *run.regs, s.slope, math.MaxUint32
	for i := range s.cells {
		c := &s.cells[i]
		v := c.load()
		c.before, c.slope, c.current = v, v-c.before, v-c.before
	}
	return s
}

// keepWithin shortens the horizon to the turns in which v stays from low to high.
func (s *slopes) keepWithin(v, slope, low, high uint32) {
	switch {
	case int32(slope) > 0:
		s.horizon = min(s.horizon, uint64((high-v)/slope))
	case int32(slope) < 0:
		s.horizon = min(s.horizon, uint64((v-low)/-slope))
	}
}

// keepSign keeps v zero, positive or negative. That decides all four flags of a sum.
func (s *slopes) keepSign(v, slope uint32) {
	switch {
	case v == 0:
		s.keepWithin(v, slope, 0, 0)
	case int32(v) > 0:
		s.keepWithin(v, slope, 1, math.MaxInt32)
	default:
		s.keepWithin(v, slope, 1<<31, math.MaxUint32)
	}
}

// keepLowBits returns the slope of the bits of v in a mask of low bits, and keeps them from wrapping.
func (s *slopes) keepLowBits(v, slope, mask uint32, signed bool) uint32 {
	if mask == math.MaxUint32 {
		return slope
	}
	if signed {
		mask >>= 1
	}
	s.keepWithin(v&mask, slope, 0, mask)
	return slope
}

// keepFixed gives up unless a slope is zero.
func (s *slopes) keepFixed(slope uint32) uint32 {
	if slope != 0 {
		s.horizon = 0
	}
	return 0
}

func sizeMask(size uint8) uint32 { return 1<<(8*uint32(size)) - 1 }

// follow takes the slopes through a step that is about to run.
func (s *slopes) follow(step *op, regs *unicorn.Registers) {
	current := &s.current
	switch step.action {
	case compute:
		slope := s.followArithmetic(&step.alu, regs)
		if step.alu.rd == thumb.SP {
			s.keepFixed(slope)
		}
		if step.alu.rd != thumb.NoReg {
			current[step.alu.rd] = slope
		}
	case constant:
		current[step.alu.rd] = 0
	case load, store, readDevice:
		s.keepFixed(value(current, step.Rn) | value(current, step.Rm))
		if step.action != readDevice {
			s.followTransfer(step, regs)
		}
	case branchZero:
		s.keepSign(regs[step.Rn], current[step.Rn])
	case branchTo:
		if s.keepFixed(current[step.Rm]); step.Op == thumb.BranchLinkReg {
			current[thumb.LR] = 0
		}
	case writeMask:
		s.keepFixed(current[step.Rn])
	}
}

func (s *slopes) followTransfer(access *op, regs *unicorn.Registers) {
	for n, reg := range access.regs {
		c, overlaps := s.find(access, n)
		if overlaps {
			s.keepCellsFixed()
		}
		switch mask := sizeMask(access.Width); {
		case access.action == store:
			if c.current = s.keepLowBits(regs[reg], s.current[reg], mask, false); overlaps {
				s.keepFixed(c.current)
			}
		case c == nil:
			s.current[reg] = 0
		case reg == thumb.PC:
			s.keepFixed(c.current)
		default:
			s.current[reg] = s.keepLowBits(c.load(), c.current, mask, access.Signed)
		}
	}
}

func (s *slopes) keepCellsFixed() {
	for i := range s.cells {
		s.keepFixed(s.cells[i].current)
	}
}

// followRead takes the slope of a device register from what its device has promised.
func (s *slopes) followRead(run *runner, access *op, read uint32, outlook clock.Outlook) {
	slope, at := outlook.PerCycle*uint32(run.period), run.start+access.ReadAt
	s.keepFixed(read - access.read - slope) // the promise was for the whole register, of which this may be a part
	s.horizon = min(s.horizon, (max(outlook.Until, at+1)-at-1)/run.period)
	s.current[access.Rd] = s.keepLowBits(read, slope, sizeMask(access.Width), access.Signed)
}

// followSecond returns the slope of the second operand.
func (s *slopes) followSecond(alu *arithmetic, regs *unicorn.Registers) uint32 {
	s.keepFixed(value(&s.current, alu.shiftBy))
	slope, amount := value(&s.current, alu.rm), alu.amount|uint8(value(regs, alu.shiftBy))
	switch {
	case amount == 0 || slope == 0:
		return slope
	case alu.shift == lsl && !alu.setsFlags:
		return slope << amount
	}
	return s.keepFixed(slope)
}

func (s *slopes) followArithmetic(alu *arithmetic, regs *unicorn.Registers) (slope uint32) {
	first, second := value(&s.current, alu.rn), s.followSecond(alu, regs)
	if first|second == 0 {
		return 0
	}
	operand, _ := alu.second(regs)
	switch op := alu.operation; {
	case op == add || op == adc:
		slope = first + second
	case op == sub || op == sbc:
		slope = first - second
	case op == rsb:
		slope = second - first
	case op == orr && alu.rn == thumb.NoReg:
		slope = second
	case op == orn && alu.rn == thumb.NoReg:
		slope = -second
	case op == extract || op == extractSigns:
		slope = s.keepLowBits(operand, second, alu.constant, op == extractSigns)
	case op == and && second == 0 && isLowBits(operand):
		slope = s.keepLowBits(regs[alu.rn], first, operand, false)
	case op == bic && second == 0 && isLowBits(^operand):
		slope = s.keepLowBits(regs[alu.rn], first, ^operand, false)
	default:
		s.horizon = 0
	}
	if alu.setsFlags {
		result, _ := alu.evaluate(regs)
		s.keepSign(value(regs, alu.rn), first)
		s.keepSign(operand, second)
		s.keepSign(result, slope)
	}
	return slope
}

func isLowBits(mask uint32) bool { return bits.OnesCount32(mask+1) <= 1 }

// jump adds as many turns to the one just followed as the proof allows, and returns how many.
// It leaves the last to be run, so that whatever the core keeps of a turn is fresh.
func (s *slopes) jump(run *runner) uint64 {
	for i, v := range run.regs {
		if i != int(thumb.PC) {
			s.keepFixed(v - s.before[i] - s.slope[i] | (s.current[i] ^ s.slope[i]))
		}
	}
	s.keepFixed(s.slope[unicorn.APSR])
	for i := range s.cells {
		c := &s.cells[i]
		s.keepFixed(c.load() - c.before - c.slope | (c.current ^ c.slope))
	}
	end := run.start + run.period
	turns := min(s.horizon, (max(run.deadline, end+1)-end-1)/run.period)
	if turns <= 1 {
		return 0
	}
	turns--
	for i, slope := range s.slope {
		run.regs[i] += uint32(turns) * slope
	}
	for i := range s.cells {
		if c := &s.cells[i]; c.slope != 0 {
			c.memory.Store(c.off, int(c.size), c.load()+uint32(turns)*c.slope)
		}
	}
	run.core.Jumped(run.start, turns)
	return turns
}
