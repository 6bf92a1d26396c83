package cpu

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

const batchSize = 512

// observers is who is watching, and for what. No snapshot holds it.
type observers struct {
	sinks      []trace.Sink
	batch      []trace.Event
	delivering bool
	syncDue    bool // a Sync watch was hit
	lastCycle  uint64
	// held has events from devices, which happen in the middle of an
	// instruction or an exception entry, until it is their turn.
	held []trace.Event

	marks       []trace.Mark
	marksAt     map[uint32]marksAt
	returnSites map[uint32]bool
	breaks      map[uint32]int
	watches     []watch
	nextWatch   int32

	instructionTracers, maskTracers int
}

// marksAt lists the marks on one address.
type marksAt struct{ functions, labels []int32 }

type watch struct {
	trace.Watch
	id int32
}

// Observe adds a sink, which gets every event from now on.
func (c *CPU) Observe(s trace.Sink) {
	c.deliver()
	c.sinks = append(c.sinks, s)
}

// Mark asks for events at an address, and returns the Num that they will have.
func (c *CPU) Mark(m trace.Mark) int32 {
	if c.marksAt == nil {
		c.marksAt, c.returnSites = map[uint32]marksAt{}, map[uint32]bool{}
	}
	m.Addr &^= 1
	id, at := int32(len(c.marks)), c.marksAt[m.Addr]
	if m.End != 0 {
		at.functions = append(at.functions, id)
	} else {
		at.labels = append(at.labels, id)
	}
	c.marks, c.marksAt[m.Addr], c.stale = append(c.marks, m), at, true
	return id
}

// Watch asks for Access events, and returns the Num that they will have.
func (c *CPU) Watch(w trace.Watch) int32 {
	c.nextWatch++
	if w.Size != 0 {
		c.watches, c.stale = append(c.watches, watch{w, c.nextWatch}), true
	}
	return c.nextWatch
}

// Unwatch ends a Watch.
func (c *CPU) Unwatch(id int32) {
	c.watches, c.stale = slices.DeleteFunc(c.watches, func(w watch) bool { return w.id == id }), true
}

// Break makes Run stop before the instruction at addr.
func (c *CPU) Break(addr uint32) {
	if c.breaks == nil {
		c.breaks = map[uint32]int{}
	}
	c.breaks[addr&^1]++
	c.stale = true
}

// Unbreak undoes one Break.
func (c *CPU) Unbreak(addr uint32) {
	if c.breaks[addr&^1] > 1 {
		c.breaks[addr&^1]--
	} else {
		delete(c.breaks, addr&^1)
	}
	c.stale = true
}

// TraceInstructions turns Instruction events on, until each true is matched by a false.
func (c *CPU) TraceInstructions(on bool) { c.subscribe(&c.instructionTracers, on) }

// TraceMasks turns Mask events on, until each true is matched by a false.
func (c *CPU) TraceMasks(on bool) { c.subscribe(&c.maskTracers, on) }

func (c *CPU) subscribe(count *int, on bool) {
	before := *count > 0
	if on {
		*count++
	} else if before {
		*count--
	}
	c.stale = c.stale || before != (*count > 0)
}

// Emit adds a device's event to the stream.
func (c *CPU) Emit(e trace.Event) {
	if len(c.sinks) != 0 {
		c.held = append(c.held, e)
	}
}

// Flush hands the events so far to the sinks.
func (c *CPU) Flush() { c.deliver() }

func (c *CPU) emit(e trace.Event) {
	if len(c.sinks) == 0 {
		return
	}
	c.batch, c.lastCycle = append(c.batch, e), e.Cycle
	if len(c.batch) >= batchSize {
		c.deliver()
	}
}

// release emits the held events, dated no later than cycle.
func (c *CPU) release(cycle uint64) {
	if len(c.held) != 0 {
		c.releaseFirst(len(c.held), cycle)
	}
}

// releaseThrough emits the held events up to the pending of exception n,
// which may have arrived after its own entry began.
func (c *CPU) releaseThrough(cycle uint64, n int) {
	count := 0
	for i, e := range c.held {
		if e.Cycle <= cycle || e.Kind == trace.Pend && int(e.Num) == n {
			count = i + 1
		}
	}
	c.releaseFirst(count, cycle)
}

func (c *CPU) releaseFirst(count int, cycle uint64) {
	for i := range count {
		e := c.held[i]
		e.Cycle = max(min(e.Cycle, cycle), c.lastCycle)
		c.emit(e)
	}
	c.held = slices.Delete(c.held, 0, count)
}

func (c *CPU) deliver() {
	if len(c.batch) == 0 || c.delivering {
		return
	}
	c.delivering = true
	for _, s := range c.sinks {
		s.Events(c.batch)
	}
	c.batch, c.delivering = c.batch[:0], false
}

func (c *CPU) read(r trace.Read) (v uint32) {
	if r.Reg < trace.Absolute {
		v = c.r[r.Reg]
	}
	for _, off := range r.Offsets {
		v, _ = c.mem.Word(v + off)
	}
	return v
}

func (c *CPU) emitMarked(e trace.Event, m *trace.Mark) {
	if e.Kind == trace.Call || m.Sync || len(m.Reads) != 0 {
		e.SP, e.LR = c.r[sp], c.r[lr]
	}
	for i, r := range m.Reads {
		e.V[i] = c.read(r)
	}
	if c.emit(e); m.Sync {
		c.deliver()
	}
}

func (c *CPU) emitLabels(ids []int32) {
	for _, id := range ids {
		c.emitMarked(trace.Event{Kind: trace.Label, Cycle: c.now, Num: id, PC: c.r[pc]}, &c.marks[id])
	}
}

func (c *CPU) emitCalls(ids []int32, cycle uint64, from uint32) {
	for _, id := range ids {
		c.addReturnSite(c.r[lr])
		c.emitMarked(trace.Event{Kind: trace.Call, Cycle: cycle, Num: id, PC: c.r[pc], From: from}, &c.marks[id])
	}
}

// called returns the marks of the functions that a taken branch enters.
func (c *CPU) called(step *trace.Step, target uint32) []int32 {
	ids := c.marksAt[target].functions
	loops := func(id int32) bool { return step.Addr >= target && step.Addr < c.marks[id].End }
	if step.Flow != trace.Called && slices.ContainsFunc(ids, loops) {
		return slices.DeleteFunc(slices.Clone(ids), loops)
	}
	return ids
}

// mayReturn reports whether a taken branch can be a function's return.
func mayReturn(in *thumb.Inst) bool {
	return in.Op == thumb.BranchReg || in.Op == thumb.MovePC || in.Op == thumb.Load || in.Op == thumb.LoadMultiple
}

// emitRetired tells of a stepped instruction that began at cycle start.
func (c *CPU) emitRetired(in *thumb.Inst, step *trace.Step, start uint64) {
	branched := step.Flow != trace.Straight && c.thumb && len(c.marks) != 0 && c.r[pc] < excReturnFrom
	if branched {
		c.emitCalls(c.called(step, c.r[pc]), start, in.Addr)
	}
	if c.instructionTracers > 0 {
		c.emit(trace.Event{Kind: trace.Instruction, Cycle: start, Step: step, PC: c.r[pc]})
	}
	// What happened during the instruction comes before what its end gives.
	c.clock.AdvanceTo(c.now)
	c.release(c.now)
	if branched && mayReturn(in) && c.returnSites[c.r[pc]] {
		c.emit(trace.Event{Kind: trace.Return, Cycle: c.now, PC: c.r[pc], From: in.Addr, SP: c.r[sp], V: [trace.MaxReads]uint32{c.r[0]}})
	}
}

func maskEvent(m nvic.Masks, addr uint32, cycle uint64) trace.Event {
	return trace.Event{Kind: trace.Mask, Cycle: cycle, PC: addr, V: [trace.MaxReads]uint32{bit(m.PRIMASK), uint32(m.BASEPRI), bit(m.FAULTMASK)}}
}

func (w *watch) sees(write bool) bool { return write && w.Write || !write && w.Read }

func (c *CPU) emitAccess(addr uint32, size int, v uint32, write bool) {
	for _, w := range c.watches {
		if w.sees(write) && (addr-w.Addr < w.Size || w.Addr-addr < uint32(size)) {
			c.syncDue = c.syncDue || w.Sync
			c.Emit(trace.Event{
				Kind: trace.Access, Cycle: c.clock.Now(), Num: w.id, PC: c.r[pc],
				V: [trace.MaxReads]uint32{addr, v, uint32(size), bit(write)},
			})
		}
	}
}
