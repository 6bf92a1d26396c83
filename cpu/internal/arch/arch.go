// Package arch has the rules of the architecture that stepping and replay both
// apply, so that each is written once. None of them changes the core's state.
package arch

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/nvic"
)

// Context is what, besides registers and memory, decides what an instruction does.
type Context struct {
	// The fields leave no padding, so that it hashes as plain bytes.
	StackLimit               uint32 // the lowest value that SP may take
	Exception                uint16 // IPSR
	Masks                    nvic.Masks
	Monitor                  Monitor
	Control                  uint8
	Privileged               bool
	FloatReady               bool // an FP instruction needs no preparation
	Urgent                   bool // the execution priority is below 0
	UnalignTrap, DivZeroTrap bool
}

// OnPSP reports whether SP is the process stack pointer.
func (c Context) OnPSP() bool { return c.Control&2 != 0 && c.Exception == 0 }

// Monitor is the local exclusive monitor. Like the Cortex-M3's, it keeps no address.
type Monitor uint8

// The monitor's states.
const (
	MonitorClosed Monitor = iota
	MonitorOpen
	MonitorShared // open, and so is Unicorn's
)

// Unshared returns the state once Unicorn's own monitor cannot be relied on.
func (m Monitor) Unshared() Monitor { return min(m, MonitorOpen) }

// ExcReturnFrom is the lowest EXC_RETURN value (B1.5.8).
const ExcReturnFrom = 0xF0000000

// IsExceptionReturn reports whether in, branching to target, ends the handler that runs it.
func IsExceptionReturn(in *thumb.Inst, target uint32) bool {
	return target >= ExcReturnFrom && (in.Op == thumb.BranchReg || in.Op == thumb.Load || in.Op == thumb.LoadMultiple)
}

// AdvanceIT is A7.3.3, ITAdvance().
func AdvanceIT(it uint8) uint8 {
	if it&7 == 0 {
		return 0
	}
	return it&0xE0 | it<<1&0x1F
}

// ITOutcome returns as much of an instruction's outcome as ITSTATE tells.
func ITOutcome(it uint8) timing.Outcome {
	return timing.Outcome{InIT: it&15 != 0, LastInIT: it&15 == 8}
}

// Bit returns 1 for true and 0 for false.
func Bit(on bool) uint32 {
	if on {
		return 1
	}
	return 0
}

// ChecksStackLimit reports whether ARMv8-M checks the SP that an instruction
// leaves: it does when it is computed or written back, not when it is loaded.
func ChecksStackLimit(in *thumb.Inst) bool {
	if in.Count > 0 {
		return in.Writeback && in.Rn == thumb.SP
	}
	return in.Rd == thumb.SP && (in.Op == thumb.AddImm || in.Op == thumb.ALU)
}
