package timing

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// State is what the pipeline holds between two instructions. The zero value
// is a pipeline that has the next instruction ready.
//
// Decode acts on the next instruction's condition before Step is told whether
// it holds, so there is a pipeline for either answer. They seldom differ.
type State struct{ passes, fails stages }

func either(s stages) State { return State{s, s} }

// given picks the pipeline that fits what an instruction turned out to do.
func (s State) given(in *thumb.Inst, o Outcome) stages {
	if passed(in, o) {
		return s.passes
	}
	return s.fails
}

func passed(in *thumb.Inst, o Outcome) bool {
	return !o.Skipped && (in.Op != thumb.Branch || o.Taken)
}

// stages is the pipeline at the start of a cycle.
type stages struct {
	fetcher
	decoder
	data dataPhase
	live bool
	// chained says that an MLA starts early: see accumulates.
	chained bool
	// skippedAccess says that one load or store follows another that was skipped.
	skippedAccess bool
	// owed are cycles of the previous instruction that it took only because
	// of the next one's condition.
	owed uint8
	fpu  fpu
	// The Cortex-M33 and M7 use these, and of the rest only the flash.
	m33 m33Pipeline
	m7  m7Pipeline
}

// pipe runs the stages, cycle by cycle, through one instruction.
type pipe struct {
	stages
	tally
	model *Model
	pc    uint32      // of the instruction that decode holds or waits for
	next  *thumb.Inst // that instruction
	code  Memory      // where it is
	// passes is the answer assumed for its condition.
	passes bool

	// What the execute stage tells the other two in this cycle:
	writing  uint16 // registers whose values come too late for an address
	simple   bool   // it is busy for this cycle only, and not with memory
	loading  bool   // it is a single load
	noFetch  bool   // no new fetch may begin
	noDecode bool
}

func (p *pipe) moveTo(pc uint32) {
	p.pc, p.next, p.code = pc, p.model.inst(pc), p.model.env.Memory(pc)
}

var nothing = thumb.Inst{Size: 2, Cond: thumb.Always, Rd: thumb.NoReg, Rd2: thumb.NoReg, Rn: thumb.NoReg, Rm: thumb.NoReg}

func (m *Model) inst(addr uint32) *thumb.Inst {
	if in := m.env.Inst(addr); in != nil {
		return in
	}
	return &nothing
}

// tick runs one cycle and charges it to a rule.
func (p *pipe) tick(r rule) { p.cycle(r, false) }

// cycle is tick; claimed says that a data access takes the code's bus.
func (p *pipe) cycle(reason rule, claimed bool) {
	looked := p.decode()
	p.fetch(p.sharesPort(p.code.Bus) && (claimed || p.data.blocks(p.code.Bus)))
	p.seen = p.seen || looked
	p.flash.pass(1)
	p.data.pass()
	p.fpu.dividing -= min(p.fpu.dividing, 1)
	p.charge(reason)
}

// tally adds up the cycles of one instruction.
type tally struct {
	cost    Cost
	explain bool
	reasons []trace.Reason
}

func (b *tally) charge(reason rule) {
	b.cost.Cycles++
	switch reason.counter {
	case cpi:
		b.cost.CPI++
	case lsu:
		b.cost.LSU++
	case fetchStall:
		b.cost.CPI++
		b.cost.Flash++
	case dataStall:
		b.cost.LSU++
		b.cost.Flash++
	}
	if !b.explain {
		return
	}
	for i := range b.reasons {
		if b.reasons[i].Text == reason.text {
			b.reasons[i].Cycles++
			return
		}
	}
	b.reasons = append(b.reasons, trace.Reason{Cycles: 1, Text: reason.text})
	if reason.counter == uncounted { // it leads the list
		copy(b.reasons[1:], b.reasons)
		b.reasons[0] = trace.Reason{Cycles: 1, Text: reason.text}
	}
}

// reword changes the reason for the first cycle.
func (b *tally) reword(r rule) {
	if b.explain {
		b.reasons[0].Text = r.text
	}
}

func (b *tally) chargeTimes(n int, r rule) {
	for range n {
		b.charge(r)
	}
}
