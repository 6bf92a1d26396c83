package unicorn

/*
#include <stdlib.h>
#include "engine.h"
*/
import "C"

import (
	"slices"
	"unsafe"

	"github.com/rtosemu/rtosemu/trace"
)

// Node is straight code together with all that decides its cost.
type Node struct{ c *C.struct_node }

// Arrival is how a node's code ended: at the start of a block or, if
// BlockSize is 0, at a hook inside the same block.
type Arrival struct {
	Addr      uint32
	BlockSize uint16
	// Passed has bit addr/2%16 for each hooked instruction that its IT condition let run.
	Passed uint16
}

// NoReg stands for a register that a Guard lacks, and reads as zero.
const NoReg = 16

// Guard is a condition on v = R[A] + R[B]<<Shift: v-Low <= Span and
// v&Mask == Bits. With a Table it is that R[A] and R[B] map to Bits.
type Guard struct {
	Table                   Table
	Low, Span               uint32
	A, B, Shift, Mask, Bits uint8
}

// Table maps pairs of operands, by class, to a value other than 0.
type Table struct {
	c *[C.OPERAND_CLASSES][C.OPERAND_CLASSES]uint8
}

// Set maps every pair of the same class as a and b to v.
func (t Table) Set(a, b uint32, v uint8) {
	t.c[C.engine_operand_class(C.uint32_t(a))][C.engine_operand_class(C.uint32_t(b))] = v
}

// MaxReads is the most reads that a Note can have.
const MaxReads = C.MAX_READS

// Note is a record for the log: ID, the cycle's low and high word, and a word for each read.
type Note struct {
	ID    uint32
	Reads []trace.Read
}

// Counts are the instructions run and their parts in the DWT's counters.
type Counts struct{ Instructions, CPI, LSU, Fold uint64 }

// EdgeSpec says what to do on an arrival while its guards hold.
type EdgeSpec struct {
	Arrival Arrival
	Guards  []Guard
	To      Node
	// About the code behind. Behind is logged once the edge is told to Log.
	Cycles  uint32
	Counts  Counts
	Behind  *Note
	Unmasks bool
	// About the code ahead. Span is the last cycle in it at which an exception
	// could cut in. If it LowersSP, by Depth, the first guard must be on SP.
	Span               uint32
	Ahead              *Note
	Depth              int32
	LowersSP, HandOver bool
}

// Edge is an edge in the graph.
type Edge struct{ c *C.struct_edge }

// Log makes the edge log its Behind note from now on.
func (x Edge) Log() { x.c.flags |= C.NOTE_BEHIND }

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
		clear(e.c.found[:])
	}
	e.arena.free()
}

// NewTable returns a table that maps everything to 0.
func (e *Engine) NewTable() Table {
	return Table{(*[C.OPERAND_CLASSES][C.OPERAND_CLASSES]uint8)(e.arena.alloc(C.OPERAND_CLASSES * C.OPERAND_CLASSES))}
}

// NewNode returns a node with no edges. An MRS in it reads given. If it starts
// with an IT, body and bodySize give the instructions that the IT governs.
func (e *Engine) NewNode(id int, given, body, bodySize uint32) Node {
	n := (*C.struct_node)(e.arena.alloc(C.sizeof_struct_node))
	n.id, n.body, n.body_size = C.uint32_t(id), C.uint32_t(body), C.uint32_t(bodySize)
	n.given = C.uint32_t(given)
	return Node{n}
}

// Current returns the id of the node that is running, or at which a run stopped.
func (e *Engine) Current() int { return int(e.c.node.id) }

func regID(r uint8) C.uint8_t {
	if r == NoReg {
		return C.NO_REG
	}
	return C.engine_reg_ids[r]
}

func (e *Engine) newNote(n *Note) *C.struct_note {
	if n == nil {
		return nil
	}
	p := e.arena.alloc(C.sizeof_struct_note + (len(n.Reads)+1)*C.sizeof_struct_read)
	note := (*C.struct_note)(p)
	note.id, note.count = C.uint32_t(n.ID), C.uint32_t(len(n.Reads))
	reads := unsafe.Slice((*C.struct_read)(unsafe.Add(p, C.sizeof_struct_note)), len(n.Reads))
	for i, r := range n.Reads {
		reads[i].reg, reads[i].depth = regID(r.Reg), C.uint8_t(len(r.Offsets))
		for j, off := range r.Offsets {
			reads[i].offsets[j] = C.uint32_t(off)
		}
	}
	return note
}

func (e *Engine) setGuards(x *C.struct_edge, guards []Guard) {
	if len(guards) == 0 {
		return
	}
	var regs []C.int
	index := func(r uint8) C.uint8_t {
		if r == NoReg {
			return C.MAX_OPERANDS
		}
		if id := C.int(regID(r)); !slices.Contains(regs, id) {
			regs = append(regs, id)
		}
		return C.uint8_t(slices.Index(regs, C.int(regID(r))))
	}
	x.guards = (*C.struct_guard)(e.arena.alloc(len(guards) * C.sizeof_struct_guard))
	for i, g := range guards {
		unsafe.Slice(x.guards, len(guards))[i] = C.struct_guard{
			table: (*C.uint8_t)(unsafe.Pointer(g.Table.c)), low: C.uint32_t(g.Low), span: C.uint32_t(g.Span),
			a: index(g.A), b: index(g.B), shift: C.uint8_t(g.Shift), mask: C.uint8_t(g.Mask), bits: C.uint8_t(g.Bits),
		}
	}
	x.regs = (*C.int)(e.arena.alloc(len(regs) * C.sizeof_int))
	copy(unsafe.Slice(x.regs, len(regs)), regs)
	x.guard_count, x.reg_count = C.uint8_t(len(guards)), C.uint8_t(len(regs))
	x.simple, x.first, x.first_reg = flag(len(guards) == 1 && guards[0].B == NoReg), *x.guards, regs[0]
}

// AddEdge adds an edge to the current node.
func (e *Engine) AddEdge(s *EdgeSpec) Edge {
	x := (*C.struct_edge)(e.arena.alloc(C.sizeof_struct_edge))
	x.key = C.uint64_t(s.Arrival.Addr) | C.uint64_t(s.Arrival.BlockSize)<<32 | C.uint64_t(s.Arrival.Passed)<<48
	x.to, x.cycles, x.span, x.depth = s.To.c, C.uint32_t(s.Cycles), C.uint32_t(s.Span), C.int32_t(s.Depth)
	x.counts.n = [4]C.uint32_t{C.uint32_t(s.Counts.Instructions), C.uint32_t(s.Counts.CPI), C.uint32_t(s.Counts.LSU), C.uint32_t(s.Counts.Fold)}
	x.behind, x.ahead = e.newNote(s.Behind), e.newNote(s.Ahead)
	if s.Ahead != nil {
		x.flags |= C.NOTE_AHEAD
	}
	if s.HandOver {
		x.flags |= C.HAND_OVER
	}
	if s.Unmasks {
		x.flags |= C.UNMASKS
	}
	x.lowers_sp = flag(s.LowersSP)
	e.setGuards(x, s.Guards)
	x.from = e.c.node
	x.other, e.c.node.first = e.c.node.first, x
	return Edge{x}
}
