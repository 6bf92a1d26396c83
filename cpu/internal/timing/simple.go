package timing

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// simplePipe is what the Cortex-M7 and M33 share. Their fetch keeps up with
// execution, so it is not followed cycle by cycle: code pays its memory's wait
// states when execution first reaches it. That is an estimate.
type simplePipe struct {
	tally
	model *Model
	flash flash
}

// The bytes in one fetch.
const (
	wordFetch       = 4
	doubleWordFetch = 8
)

func (m *Model) simplePipe(s State, explain bool) simplePipe {
	return simplePipe{tally: tally{explain: explain}, model: m, flash: s.passes.flash}
}

// fold takes back the instruction's first cycle, which it shares with the one before.
func (p *simplePipe) fold(text string) {
	p.cost.Cycles--
	p.cost.Fold = 1
	if p.explain {
		p.reasons = append(p.reasons, trace.Reason{Cycles: -1, Text: text})
	}
}

// dataWaits charges the wait states of an access that moves so many words at once.
func (p *simplePipe) dataWaits(in *thumb.Inst, outcome Outcome, words int) {
	if outcome.Data.AXI {
		p.accessAXI(in, outcome.Data)
		return
	}
	for i := 0; i < int(in.Count); i += words {
		wait, why := p.flash.access(p.model.env, outcome.Data, i, in.Stores())
		p.chargeTimes(int(wait), why)
	}
}

// fetchNext charges the wait for the instruction that follows.
func (p *simplePipe) fetchNext(in *thumb.Inst, outcome Outcome, width uint32) {
	next := in.Next()
	if outcome.Taken {
		next = outcome.Target
	}
	p.flash.pass(uint8(min(p.cost.Cycles, 0xFF)))
	if next >= excReturn {
		return
	}
	mem, anew := p.model.env.Memory(next), outcome.Taken
	if mem.AXI {
		width, anew = l1Line, anew && mem.CodeCache == NoCache
	}
	if anew || next/width != in.Addr/width {
		p.fetch(mem, next)
	}
}

func (p *simplePipe) fetch(mem Memory, addr uint32) {
	if mem.AXI {
		p.fetchAXI(mem, addr)
		return
	}
	wait := p.flash.read(p.model.env, mem, lineOf(mem, addr))
	p.chargeTimes(int(wait), p.flash.reason(mem))
	p.flash.pass(wait)
}

// transition times an exception's entry, tail-chain or return, which takes so
// many cycles with no wait states and moves so many words of a basic frame.
// Neither core's was measured: Arm gives both the M3's latency of 12.
func (m *Model) transition(s State, frame Frame, cycles, words uint32) (State, uint32) {
	if frame.Float {
		cycles += m.beats(floatWords)
		words += floatWords
	}
	p := m.simplePipe(s, false)
	p.fetch(m.env.Memory(frame.Target), frame.Target)
	cycles += p.cost.Cycles + m.beats(words)*uint32(waits(frame.Stack))
	return either(stages{fetcher: fetcher{flash: p.flash}, m33: m33Pipeline{jumped: m.core.family == m33}}), cycles
}

// beats returns the transfers in which the core moves so many words.
func (m *Model) beats(words uint32) uint32 {
	if m.core.family == m7 {
		return (words + 1) / 2
	}
	return words
}

// The M3's figures; see Enter, TailChain and Return.
const (
	entryCycles     = 9
	tailChainCycles = 6
	returnCycles    = 9
)

func (m *Model) hasSimplePipe() bool { return m.core.family == m7 || m.core.family == m33 }
