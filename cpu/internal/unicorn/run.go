package unicorn

// #include "engine.h"
import "C"

import "unsafe"

// Reason says why a run stopped.
type Reason uint8

// After all but Escaped, nothing of the current node has run and the PC is its start.
const (
	// Escaped: the node's code went where no hook fires, such as an EXC_RETURN
	// value, and is not counted yet. Bit 0 of the PC is the Thumb bit.
	Escaped  Reason = C.ESCAPED
	Paused   Reason = C.PAUSED    // Go has something to see to
	Deadline Reason = C.DEADLINE  // the deadline falls in the node
	SideExit Reason = C.SIDE_EXIT // the edge said so
)

// Run is what goes into a run and what comes out.
type Run struct {
	From Node
	// Deadline is exact. After Pause the run stops when convenient.
	Deadline, Pause uint64
	// MaskedPending stops the run at an edge that Unmasks.
	MaskedPending bool

	// In and out.
	Now      uint64
	StackLow uint32

	// Out.
	Reason      Reason
	Counts      Counts
	Passed      uint16 // as in EdgeKey, after Escaped
	CodeChanged bool
	Unmasked    bool     // it stopped at an edge that Unmasks
	Log         []uint32 // valid until the next run
}

// Run executes from the PC, following the graph.
func (e *Engine) Run(run *Run) {
	shared := e.shared
	shared.node, shared.now, shared.stack_low = run.From.ptr, C.uint64_t(run.Now), C.uint32_t(run.StackLow)
	shared.deadline, shared.pause, shared.masked_pending = C.uint64_t(run.Deadline), C.uint64_t(run.Pause), C.bool(run.MaskedPending)
	shared.counts, shared.skipped, shared.log_size, shared.code_changed = C.struct_counts{}, [4]C.uint64_t{}, 0, false
	C.engine_run(e.address())
	elapsed := uint64(shared.now) - run.Now
	run.Now, run.StackLow, run.Reason = uint64(shared.now), uint32(shared.stack_low), Reason(shared.reason)
	run.Passed, run.CodeChanged = uint16(shared.passed>>48), bool(shared.code_changed)
	run.Unmasked = run.Reason != Escaped && bool(shared.unmasked)
	count := func(i int) uint64 { return uint64(shared.counts.part[i]) + uint64(shared.skipped[i]) }
	run.Counts = Counts{Instructions: count(0), CPI: count(1), LSU: count(2), Flash: count(3)}
	run.Counts.Fold = count(0) + count(1) + count(2) - elapsed // the DWT's identity
	run.Log = unsafe.Slice((*uint32)(&shared.log[0]), shared.log_size)
}

// address spares a frequent call cgo's check of its pointers. The engine is outside Go's heap.
func (e *Engine) address() C.uintptr_t { return C.uintptr_t(uintptr(unsafe.Pointer(e.shared))) }

// Pause stops the run at the next edge. It is for the Host to call.
func (e *Engine) Pause() { e.shared.pause, e.shared.limit = 0, 0 }
