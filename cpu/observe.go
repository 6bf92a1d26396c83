package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// Observe adds a sink, which gets every event from now on.
func (c *CPU) Observe(sink trace.Sink) { c.events.AddSink(sink) }

// Mark asks for events at an address, and returns the Num that they will have.
func (c *CPU) Mark(mark trace.Mark) int32 {
	c.code.Invalidate()
	return c.probes.AddMark(mark)
}

// Watch asks for Access events, and returns the Num that they will have.
func (c *CPU) Watch(watch trace.Watch) int32 {
	if watch.Size != 0 {
		c.code.Invalidate()
	}
	return c.probes.AddWatch(watch)
}

// Unwatch ends a Watch.
func (c *CPU) Unwatch(id int32) {
	c.probes.RemoveWatch(id)
	c.code.Invalidate()
}

// Break makes Run stop before the instruction at addr.
func (c *CPU) Break(addr uint32) {
	c.probes.Breakpoints[addr&^1]++
	c.code.Invalidate()
}

// Unbreak undoes one Break.
func (c *CPU) Unbreak(addr uint32) {
	if set := c.probes.Breakpoints; set[addr&^1] > 1 {
		set[addr&^1]--
	} else {
		delete(set, addr&^1)
	}
	c.code.Invalidate()
}

// TraceInstructions turns Instruction events on, until each true is matched by a false.
func (c *CPU) TraceInstructions(on bool) { c.subscribe(&c.probes.InstructionTracers, on) }

// TraceMasks turns Mask events on, until each true is matched by a false.
func (c *CPU) TraceMasks(on bool) { c.subscribe(&c.probes.MaskTracers, on) }

func (c *CPU) subscribe(count *int, on bool) {
	before := *count > 0
	if on {
		*count++
	} else if before {
		*count--
	}
	if before != (*count > 0) {
		c.code.Invalidate()
	}
}

// Emit adds a device's event to the stream.
func (c *CPU) Emit(event trace.Event) { c.events.Hold(event) }

// Flush hands the events so far to the sinks.
func (c *CPU) Flush() { c.events.Deliver() }

func (c *CPU) emitMarked(event trace.Event, mark *trace.Mark) {
	if event.Kind == trace.Call || mark.Sync || len(mark.Reads) != 0 {
		event.SP, event.LR = c.regs[sp], c.regs[lr]
	}
	for i, r := range mark.Reads {
		event.V[i] = c.probes.Capture(r, c.regs[:])
	}
	if c.events.Emit(event); mark.Sync {
		c.events.Deliver()
	}
}

func (c *CPU) emitLabels(ids []int32) {
	for _, id := range ids {
		c.emitMarked(trace.Event{Kind: trace.Label, Cycle: c.now, Num: id, PC: c.regs[pc]}, &c.probes.Marks[id])
	}
}

func (c *CPU) emitCalls(ids []int32, cycle uint64, from uint32) {
	for _, id := range ids {
		c.probes.Entered(&c.probes.Marks[id], c.regs[:])
		c.emitMarked(trace.Event{Kind: trace.Call, Cycle: cycle, Num: id, PC: c.regs[pc], From: from}, &c.probes.Marks[id])
	}
}

// emitRetired tells of a stepped instruction that began at cycle start.
func (c *CPU) emitRetired(in *thumb.Inst, step *trace.Step, start uint64) {
	branched := step.Flow != trace.Straight && c.thumb && len(c.probes.Marks) != 0 && c.regs[pc] < arch.ExcReturnFrom
	if branched {
		c.emitCalls(c.probes.Called(step, c.regs[pc]), start, in.Addr)
	}
	if c.probes.InstructionTracers > 0 {
		c.events.Emit(trace.Event{Kind: trace.Instruction, Cycle: start, Step: step, PC: c.regs[pc]})
	}
	// What happened during the instruction comes before what its end gives.
	c.clock.AdvanceTo(c.now)
	c.events.Release(c.now)
	if branched && in.MayReturn() && c.probes.IsReturnSite(c.regs[pc]) {
		event, mark := c.probes.Return(c.regs[pc], in.Addr, c.now)
		for i, read := range mark.Reads {
			event.V[i] = c.probes.Capture(read, c.regs[:])
		}
		event.SP = c.regs[sp]
		c.events.Emit(event)
	}
}

func (c *CPU) emitAccess(addr uint32, size int, v uint32, write bool) {
	for _, w := range c.probes.Watches {
		if w.Sees(write) && (addr-w.Addr < w.Size || w.Addr-addr < uint32(size)) {
			c.syncDue = c.syncDue || w.Sync
			c.events.Hold(trace.Event{
				Kind: trace.Access, Cycle: c.clock.Now(), Num: w.ID, PC: c.regs[pc],
				V: [trace.MaxReads]uint32{addr, v, uint32(size), arch.Bit(write)},
			})
		}
	}
}
