package unicorn

/*
#include <stdlib.h>
#include "engine.h"
*/
import "C"

import (
	"math"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/rtosemu/rtosemu/trace"
)

// Node is straight code together with all that decides its cost.
type Node struct{ ptr *C.struct_node }

// EdgeKey is where a node's code ended: at the start of a block or, if
// BlockSize is 0, at a hook inside the same block.
type EdgeKey struct {
	Addr      uint32
	BlockSize uint16
	// Passed has bit addr/2%16 for each hooked instruction that its IT condition let run.
	Passed uint16
}

// NoReg stands for a register that a Guard lacks, and reads as zero.
const NoReg = C.NO_REG

// Guard is a condition on v = R[Base] + R[Index]<<Shift: v-Low <= Span and
// v&Mask == Bits, where Mask is of low bits and some v meets both.
// With a Table it is that R[Base] and R[Index] map to Bits.
type Guard struct {
	Table                          Table
	Low, Span                      uint32
	Base, Index, Shift, Mask, Bits uint8
}

func (g Guard) values() C.struct_range {
	shift, skip := bits.Len8(g.Mask), (uint32(g.Bits)-g.Low)&uint32(g.Mask)
	return C.struct_range{low: C.uint32_t(g.Low + skip), last: C.uint32_t((g.Span - skip) >> shift), shift: C.uint8_t(shift)}
}

// Table maps pairs of operands, by class, to a value other than 0.
type Table struct {
	ptr *[C.OPERAND_CLASSES][C.OPERAND_CLASSES]uint8
}

// Set maps every pair of the same class as a and b to v.
func (t Table) Set(a, b uint32, v uint8) {
	t.ptr[C.engine_operand_class(C.uint32_t(a))][C.engine_operand_class(C.uint32_t(b))] = v
}

// MaxReads is the most reads that a LogRecord can have.
const MaxReads = C.MAX_READS

// LogRecord says what to log: ID, the cycle's low and high word, and a word for each read.
type LogRecord struct {
	ID    uint32
	Reads []trace.Read
}

// Counts are the instructions run, their parts in the DWT's counters, and their waits for flash.
type Counts struct{ Instructions, CPI, LSU, Fold, Flash uint64 }

// Add adds more to the counts.
func (c *Counts) Add(more *Counts) {
	c.Instructions += more.Instructions
	c.CPI += more.CPI
	c.LSU += more.LSU
	c.Fold += more.Fold
	c.Flash += more.Flash
}

// EdgeSpec says what to do at a hook while its guards hold.
type EdgeSpec struct {
	Key    EdgeKey
	Guards []Guard
	To     Node
	// About the code behind. Behind is logged once the edge is told to Log.
	Lookups []Lookup
	Cycles  uint32
	Counts  Counts
	Behind  *LogRecord
	Unmasks bool
	// About the code ahead. Span is the last cycle in it at which an exception
	// could cut in. If it LowersSP, that is by Depth.
	Span               uint32
	Captures           []Capture
	Ahead              *LogRecord
	Depth              int32
	LowersSP, SideExit bool
}

// Edge is an edge in the graph.
type Edge struct{ ptr *C.struct_edge }

// Log makes the edge log its Behind record from now on.
func (x Edge) Log() { x.ptr.flags |= C.LOG_BEHIND }

// arena hands out zeroed C memory that is freed all at once.
type arena struct {
	chunks []unsafe.Pointer
	left   []byte
}

func (a *arena) alloc(size int) unsafe.Pointer {
	const chunkSize, cacheLine = 1 << 17, 64
	align := 8
	if size >= cacheLine {
		align = cacheLine
	}
	if len(a.left) < size+align {
		chunk := C.malloc(chunkSize)
		a.chunks = append(a.chunks, chunk)
		a.left = unsafe.Slice((*byte)(chunk), chunkSize)
	}
	skip := int(-uintptr(unsafe.Pointer(&a.left[0])) & uintptr(align-1))
	block := a.left[skip : skip+size]
	a.left = a.left[skip+size:]
	clear(block)
	return unsafe.Pointer(&block[0])
}

func (a *arena) free() {
	for _, chunk := range a.chunks {
		C.free(chunk)
	}
	*a = arena{}
}

// ClearGraph frees every Node, Edge and Table.
func (e *Engine) ClearGraph() {
	if e.arena.chunks != nil {
		clear(e.shared.found[:])
	}
	e.arena.free()
}

// NewTable returns a table that maps everything to 0.
func (e *Engine) NewTable() Table {
	return Table{(*[C.OPERAND_CLASSES][C.OPERAND_CLASSES]uint8)(e.arena.alloc(C.OPERAND_CLASSES * C.OPERAND_CLASSES))}
}

// NewNode returns a node with no edges. An MRS in it reads mrsValue. If it starts
// with an IT, body and bodySize give the instructions that the IT governs.
func (e *Engine) NewNode(id int, mrsValue, body, bodySize uint32) Node {
	n := (*C.struct_node)(e.arena.alloc(C.sizeof_struct_node))
	n.id, n.body, n.body_size = C.uint32_t(id), C.uint32_t(body), C.uint32_t(bodySize)
	n.mrs_value, n.shortcuts[0].key, n.shortcuts[1].key = C.uint32_t(mrsValue), C.NO_KEY, C.NO_KEY
	return Node{n}
}

// Current returns the id of the node that is running, or at which a run stopped.
func (e *Engine) Current() int { return int(e.shared.node.id) }

// sumOf describes R[base] + R[index]<<shift. One of the two may be NoReg.
func sumOf(base, index, shift uint8) C.struct_sum {
	switch {
	case index == NoReg:
		return C.struct_sum{base: C.uint8_t(base), index: C.uint8_t(base)}
	case base == NoReg:
		return C.struct_sum{base: C.uint8_t(index), index: C.uint8_t(index), scale: 1<<shift - 1}
	}
	return C.struct_sum{base: C.uint8_t(base), index: C.uint8_t(index), scale: 1 << shift}
}

// willRead notes registers that an edge of the current node reads.
func (e *Engine) willRead(regs ...uint8) {
	for _, reg := range regs {
		if reg != NoReg {
			e.shared.node.reads |= 1 << reg
		}
	}
}

func (e *Engine) newLogRecord(record *LogRecord) *C.struct_log_record {
	if record == nil {
		return nil
	}
	p := e.arena.alloc(C.sizeof_struct_log_record + (len(record.Reads)+1)*C.sizeof_struct_read)
	logged := (*C.struct_log_record)(p)
	logged.id, logged.count = C.uint32_t(record.ID), C.uint32_t(len(record.Reads))
	reads := unsafe.Slice((*C.struct_read)(unsafe.Add(p, C.sizeof_struct_log_record)), len(record.Reads))
	for i, r := range record.Reads {
		reads[i].reg, reads[i].depth = C.uint8_t(r.Reg), C.uint8_t(len(r.Offsets))
		e.willRead(r.Reg)
		for j, off := range r.Offsets {
			reads[i].offsets[j] = C.uint32_t(off)
		}
	}
	return logged
}

func (e *Engine) setGuards(edge *C.struct_edge, guards []Guard) {
	for _, g := range guards {
		e.willRead(g.Base, g.Index)
	}
	edge._range.last = math.MaxUint32
	if i := slices.IndexFunc(guards, func(g Guard) bool { return g.Index == NoReg }); i >= 0 {
		edge._range, edge.reg = guards[i].values(), C.uint8_t(guards[i].Base)
		guards = slices.Concat(guards[:i], guards[i+1:])
	}
	if len(guards) == 0 {
		return
	}
	edge.guards, edge.guard_count = (*C.struct_guard)(e.arena.alloc(len(guards)*C.sizeof_struct_guard)), C.uint8_t(len(guards))
	for i, g := range guards {
		unsafe.Slice(edge.guards, len(guards))[i] = C.struct_guard{
			table: (*C.uint8_t)(unsafe.Pointer(g.Table.ptr)), _range: g.values(), sum: sumOf(g.Base, g.Index, g.Shift), bits: C.uint8_t(g.Bits),
		}
	}
}

func (e *Engine) setCaptures(edge *C.struct_edge, captures []Capture) {
	if len(captures) == 0 {
		return
	}
	edge.captures, edge.capture_count = (*C.struct_capture)(e.arena.alloc(len(captures)*C.sizeof_struct_capture)), C.uint8_t(len(captures))
	for i, c := range captures {
		e.willRead(c.Base, c.Index)
		unsafe.Slice(edge.captures, len(captures))[i] = C.struct_capture{offset: C.uint32_t(c.Offset), slot: C.uint8_t(c.Slot), sum: sumOf(c.Base, c.Index, c.Shift)}
	}
}

// AddEdge adds an edge to the current node.
func (e *Engine) AddEdge(spec *EdgeSpec) Edge {
	edge := (*C.struct_edge)(e.arena.alloc(C.sizeof_struct_edge))
	edge.key = C.uint64_t(spec.Key.Addr) | C.uint64_t(spec.Key.BlockSize)<<32 | C.uint64_t(spec.Key.Passed)<<48
	edge.to, edge.cycles, edge.span, edge.depth = spec.To.ptr, C.uint32_t(spec.Cycles), C.uint32_t(spec.Span), C.int32_t(spec.Depth)
	edge.counts.part = [4]C.uint32_t{C.uint32_t(spec.Counts.Instructions), C.uint32_t(spec.Counts.CPI), C.uint32_t(spec.Counts.LSU), C.uint32_t(spec.Counts.Flash)}
	edge.behind, edge.ahead = e.newLogRecord(spec.Behind), e.newLogRecord(spec.Ahead)
	if spec.Ahead != nil {
		edge.flags |= C.LOG_AHEAD
	}
	if spec.SideExit {
		edge.flags |= C.STOPS
	}
	if spec.Unmasks {
		edge.flags |= C.UNMASKS
	}
	if edge.lowers_sp = C.bool(spec.LowersSP); spec.LowersSP {
		e.willRead(C.REG_SP)
	}
	edge.from, e.shared.linked = e.shared.node, edge
	if root := e.shared.fork_root; root != nil {
		e.addLookups(root, edge, spec.Lookups)
		return Edge{edge}
	}
	e.setGuards(edge, spec.Guards)
	e.setCaptures(edge, spec.Captures)
	e.addLookups(edge, edge, spec.Lookups)
	edge.cached = len(spec.Lookups) > 0 || len(spec.Captures) > 0
	edge.involved = edge.cached || edge.guard_count > 0
	if edge.two_ranges = edge.guard_count == 1 && edge.guards.table == nil; edge.two_ranges {
		edge.second = *edge.guards
	}
	edge.other, e.shared.node.first = e.shared.node.first, edge
	return Edge{edge}
}
