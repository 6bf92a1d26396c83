package unicorn

// #include "engine.h"
import "C"

import "unsafe"

// Reason says why a run stopped.
type Reason uint8

// After all but Left, nothing of the current node has run and the PC is its start.
const (
	// Left: the node's code went where no hook fires, such as an EXC_RETURN
	// value, and is not counted yet. Bit 0 of the PC is the Thumb bit.
	Left       Reason = C.LEFT
	Paused     Reason = C.PAUSED      // Go has something to see to
	Deadline   Reason = C.DEADLINE    // the deadline falls in the node
	HandedOver Reason = C.HANDED_OVER // the edge said so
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
	Passed      uint16 // as in Arrival, after Left
	CodeChanged bool
	Unmasked    bool     // it stopped at an edge that Unmasks
	Log         []uint32 // valid until the next run
}

// Run executes from the PC, following the graph.
func (e *Engine) Run(r *Run) {
	c := e.c
	c.node, c.now, c.stack_low = r.From.c, C.uint64_t(r.Now), C.uint32_t(r.StackLow)
	c.deadline, c.pause, c.masked_pending = C.uint64_t(r.Deadline), C.uint64_t(r.Pause), C.bool(r.MaskedPending)
	c.counts, c.skipped, c.log_size, c.code_changed = C.struct_counts{}, [4]C.uint64_t{}, 0, false
	C.engine_run(c)
	r.Now, r.StackLow, r.Reason = uint64(c.now), uint32(c.stack_low), Reason(c.reason)
	r.Passed, r.CodeChanged = uint16(c.passed>>48), bool(c.code_changed)
	r.Unmasked = r.Reason != Left && bool(c.unmasked)
	count := func(i int) uint64 { return uint64(c.counts.n[i]) + uint64(c.skipped[i]) }
	r.Counts = Counts{count(0), count(1), count(2), count(3)}
	r.Log = unsafe.Slice((*uint32)(&c.log[0]), c.log_size)
}

// Pause stops the run at the next edge. It is for the Host to call.
func (e *Engine) Pause() { e.c.pause, e.c.limit = 0, 0 }
