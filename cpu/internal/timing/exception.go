package timing

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

const (
	frameWords = 8
	floatWords = 17 // S0 to S15 and FPSCR
)

// moving returns the cycles in which a frame crosses the bus.
func moving(f Frame) uint32 {
	words := uint32(frameWords)
	if f.Float {
		words += floatWords
	}
	return 1 + words*(1+uint32(waits(f.Stack)))
}

// Enter returns the cycles from the end of the last instruction to the
// handler's first.
//
// Rule "entry": the vector and the handler are fetched while the frame is
// pushed, which takes 9 cycles; with Delays.Request that is Arm's 12. A vector
// table on the system bus adds 2, and a handler there 6. Evidence: nmi,
// interrupt_multicycle, interrupt_handler_different_mem.
func (m *Model) Enter(state State, frame Frame) (State, uint32) {
	vector := m.vectorWaits(frame)
	if m.hasSimplePipe() {
		return m.transition(state, frame, entryCycles+vector, frameWords)
	}
	if m.core.Set == thumb.V6M {
		// With Delays.Request, the 16 and 15 cycles of the TRMs.
		return m.refillAtV6M(frame, moving(frame)+vector+4)
	}
	least := moving(frame)
	if frame.Vectors.Bus == System {
		least += 2 + vector
	}
	if m.env.Memory(frame.Target).Bus == System {
		least += 6
	}
	busy := uint32(state.passes.data.left) // the last instruction's data phase
	if state.passes.data.store {
		busy--
	}
	return m.refillAt(state, frame.Target, busy+2+vector, busy+least)
}

// TailChain returns the cycles from one handler's end to the next one's start.
// Evidence: tail_chain, systick_exc, all with the vector table in SRAM.
func (m *Model) TailChain(state State, frame Frame) (State, uint32) {
	vector := m.vectorWaits(frame)
	if m.hasSimplePipe() {
		return m.transition(state, frame, tailChainCycles+vector, 0)
	}
	if m.core.Set == thumb.V6M {
		return m.refillAtV6M(frame, 1+vector+4) // an estimate: entry without the pushes
	}
	least := uint32(6)
	if m.env.Memory(frame.Target).Bus == System {
		least += 6
	}
	return m.refillAt(state, frame.Target, 3+vector, least)
}

// Return returns the cycles from a handler's end until execution resumes.
// The PC is popped first, so its code is fetched while the rest is; code on
// the system bus adds 3. Evidence: interrupt_handler_different_mem.
func (m *Model) Return(state State, frame Frame) (State, uint32) {
	if m.hasSimplePipe() {
		cycles := uint32(returnCycles)
		if frame.Stack.AXI && frame.Stack.DataCache == NoCache { // a cached frame is taken to hit
			cycles += axiCycles
		}
		return m.transition(state, frame, cycles, frameWords)
	}
	if m.core.Set == thumb.V6M {
		return m.refillAtV6M(frame, moving(frame)) // an estimate: a POP of the frame
	}
	least := moving(frame)
	if m.env.Memory(frame.Target).Bus == System {
		least += 3
	}
	return m.refillAt(state, frame.Target, 2+uint32(waits(frame.Stack)), least)
}

// refillAt starts to fetch at target after some cycles, as for a forwarded
// branch, and lets it execute once it is there and `least` cycles are over.
func (m *Model) refillAt(s State, target, after, least uint32) (State, uint32) {
	run := func(passes bool) pipe {
		m.env.Retry()
		pipeline := pipe{model: m, passes: passes, noDecode: true}
		pipeline.live, pipeline.flash = true, flash{line: s.passes.flash.line}
		pipeline.moveTo(target)
		for pipeline.cost.Cycles = after; pipeline.cost.Cycles+1 < least; {
			pipeline.noFetch = pipeline.queue.asked >= targetWords
			pipeline.tick(refill)
		}
		pipeline.refill(refill)
		return pipeline
	}
	pass, fail := run(true), run(false)
	return State{pass.stages, fail.stages}, pass.cost.Cycles
}

func (m *Model) refillAtV6M(f Frame, cycles uint32) (State, uint32) {
	var s stages
	mem := m.env.Memory(f.Target)
	wait := s.flash.read(m.env, mem, lineOf(mem, f.Target))
	s.flash.pass(wait)
	return either(s), cycles + uint32(m.refillV6M()) + uint32(wait)
}

// LazySave returns the cycles of saving the FP registers that entry skipped.
func (m *Model) LazySave(stack Memory) uint32 {
	return m.beats(floatWords) * (1 + uint32(waits(stack)))
}

// Delays returns the delays of the model's core.
func (m *Model) Delays() Delays { return m.core.Delays() }

// Delays returns the core's delays in recognising exceptions. On the M3, Tick
// and Pend were measured (systick_exc, stir) and Request is what remains of
// Arm's 12 cycles; the others are estimates.
func (c Core) Delays() Delays {
	if c.Set == thumb.V6M {
		return Delays{Request: 1, Tick: 1, Pend: 1, Unmask: 1}
	}
	return Delays{Request: 3, Tick: 4, Pend: 2, Unmask: 1}
}

// Interrupt says what happens when an exception is ready `elapsed` cycles into
// an instruction. It returns false if the instruction completes first.
//
// Multiplies and divides are abandoned (evidence: interrupt_multicycle). An
// LDM or STM ends the transfer that it has begun and resumes after it; in an IT
// block, once it has loaded its base, and on ARMv6-M, it restarts (the TRMs).
func (m *Model) Interrupt(s State, in *thumb.Inst, outcome Outcome, elapsed uint32) (Partial, bool) {
	if outcome.Skipped {
		return Partial{}, false
	}
	_, cost := m.Step(s, in, outcome, nil)
	switch in.Op {
	case thumb.Mul, thumb.MulAdd, thumb.MulLong, thumb.MulAddLong, thumb.Divide:
		return Partial{Cycles: elapsed}, elapsed < cost.Cycles
	case thumb.LoadMultiple, thumb.StoreMultiple:
	default:
		return Partial{}, false
	}
	start, each := uint32(max(cost.Access-1, 0)), 1+uint32(waits(outcome.Data))
	if elapsed <= start {
		return Partial{Cycles: elapsed}, true
	}
	done := (elapsed - start + each - 1) / each
	cycles := min(start+done*each+1, cost.Cycles)
	if m.core.family == m7 { // it moves two at once
		done *= 2
	}
	if done >= uint32(in.Count) {
		return Partial{}, false
	}
	partial := Partial{Cycles: cycles, Done: uint8(done)}
	loadedBase := !in.Stores() && in.List&bit(in.Rn) != 0 && bits.OnesCount16(in.List&(bit(in.Rn)-1)) < int(done)
	if outcome.InIT || loadedBase || m.core.Set == thumb.V6M {
		partial.Done = 0
	}
	return partial, true
}
