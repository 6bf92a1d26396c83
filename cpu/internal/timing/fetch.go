package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// stream says what a fetch is for.
type stream uint8

const (
	dropped  stream = iota // nothing any more
	inLine                 // the queue
	atTarget               // the target of the branch in decode
)

// words counts the aligned words of a stream from its first one.
type words struct{ asked, got uint8 }

// fetcher is the fetch stage. A fetch has an address phase and then a data
// phase, which may overlap the next fetch's address phase.
type fetcher struct {
	flash         flash
	heldLine      uint32
	queue, target words // the queue starts at the instruction in decode
	held          bool  // an address waits for the bus
	heldFor       stream
	flight        uint8 // cycles left of the data phase
	flightFor     stream
}

const (
	// queueWords is the rule "fetch queue". Evidence: udiv_prefetch, ldr_literal.
	queueWords = 3
	// targetWords may be fetched before their branch has executed.
	// Evidence: piq_narrow_b_to_unaligned.
	targetWords = 2
)

// arrived reports whether the queue holds this many bytes from pc on.
func (p *pipe) arrived(size uint8) bool { return uint8(p.pc&2)+size <= 4*p.queue.got }

// fetch runs the stage for one cycle; busy says that data has the bus.
//
// Rule "data first": a fetch gives way to data on its own bus. Evidence:
// ldr_literal, ldr_two_memories. Rule "system bus": a fetch there spends a
// cycle in a register and cannot overlap the next (Cortex-M3 TRM, "Pipelined
// instruction fetches"). Evidence: every test with code in SRAM.
func (p *pipe) fetch(busy bool) {
	if p.flight == 1 {
		switch p.flightFor {
		case inLine:
			p.queue.got++
		case atTarget:
			p.target.got++
		}
		p.flightFor = dropped
	}
	p.flight -= min(p.flight, 1)
	if p.code.Bus == System && !p.held {
		if p.flight == 0 {
			p.ask()
		}
		return
	}
	if busy {
		return
	}
	if !p.held {
		p.ask()
	}
	if p.held && p.flight == 0 {
		p.flight, p.flightFor = 1+p.flash.read(p.model.env, p.code, p.heldLine), p.heldFor
		p.held, p.heldFor, p.heldLine = false, dropped, 0
	}
}

// ask presents the next address, if there is room for its word. Rule "held
// address": once presented it is fetched, wanted or not. Evidence: bx, cbz and
// isb with wait states.
func (p *pipe) ask() {
	switch {
	case p.noFetch:
	case p.forwarded && p.target.asked < targetWords:
		p.held, p.heldFor, p.heldLine = true, atTarget, lineOf(p.code, p.next.Target+4*uint32(p.target.asked))
		if p.heldLine != 0 && p.next.Rm == thumb.LR {
			p.heldLine = unknownLine
		}
		p.target.asked++
	case p.forwarded && !p.unsure():
	case p.queue.asked < p.room():
		p.held, p.heldFor, p.heldLine = true, inLine, lineOf(p.code, p.pc+4*uint32(p.queue.asked))
		p.queue.asked++
	}
}

// room is the rule "early slot": a word whose last half is in decode gives up
// its place a cycle early, unless the instruction ahead might stall. So a run
// of misaligned wide instructions stalls once after a load, store or divide.
// Evidence: cbz, cond_reg_dep, it_pipeline.
func (p *pipe) room() uint8 {
	// Rule "load holds fetch": behind the two-block prefetch buffer, the queue
	// takes a word less during a load. It is a fit to the AES routines on the
	// STM32F103, whose runs of loads are slower than the flash alone explains.
	if p.code.BlockPrefetch && p.loading && !p.simple {
		return queueWords - 1
	}
	if p.simple && p.pc&2 != 0 && p.queue.got > 0 {
		return queueWords + 1
	}
	return queueWords
}

// advance takes size bytes off the queue.
func (p *pipe) advance(size uint8) {
	used := min((uint8(p.pc&2)+size)/4, p.queue.got)
	p.queue.asked -= used
	p.queue.got -= used
	p.moveTo(p.pc + uint32(size))
}

// adopt is the rule "short hop": a held address that is the branch's target
// is not presented again. Evidence: branch_distance with wait states.
func (p *pipe) adopt(target uint32) {
	if p.heldFor == inLine && p.target.asked == 0 && p.code.Bus == Code &&
		p.pc&^3+4*uint32(p.queue.asked-1) == target&^3 {
		p.heldFor = atTarget
		p.queue.asked--
		p.target.asked++
	}
}

func (p *pipe) retag(from, to stream) {
	if p.heldFor == from {
		p.heldFor = to
	}
	if p.flightFor == from {
		p.flightFor = to
	}
}

func (p *pipe) dropTarget() {
	p.retag(atTarget, dropped)
	p.target, p.forwarded = words{}, false
}

// redirect empties the queue and goes on at target.
func (p *pipe) redirect(target uint32) {
	p.adopt(target)
	p.retag(inLine, dropped)
	p.retag(atTarget, inLine)
	p.queue, p.target, p.decoder = p.target, words{}, decoder{}
	p.moveTo(target)
	if p.flash.line == unknownLine {
		p.resolveReturn(target)
	}
	if p.heldLine == unknownLine && p.heldFor == inLine {
		p.heldLine = lineOf(p.code, target+4*uint32(p.queue.asked-1))
	}
}

// resolveReturn names the line that was fetched for a return before its target
// was known. Only now can a cache be asked, and a miss holds the fetch up.
func (p *pipe) resolveReturn(target uint32) {
	line := lineOf(p.code, target)
	if p.code.CodeCache == NoCache || line == 0 {
		p.flash.line = line
		return
	}
	if wait := p.flash.read(p.model.env, p.code, line); wait > 0 && p.queue.asked > 0 {
		p.fetcher = fetcher{flash: p.flash, queue: words{asked: 1}, flight: 1 + wait, flightFor: inLine}
	}
}

// starved says why the next instruction has not arrived.
func (p *pipe) starved(otherwise rule) rule {
	switch {
	case p.flight > 1:
		return p.flash.reason(p.code)
	case p.code.Bus == System:
		return systemFetch
	}
	return otherwise
}

// refill runs until the instruction at a branch's target is decoded.
func (p *pipe) refill(first rule) {
	p.writing, p.simple, p.noFetch, p.noDecode = 0, true, false, false
	for !p.arrived(p.next.Size) {
		if p.queue.got > 0 {
			p.tick(p.starved(splitTarget))
		} else {
			p.tick(p.starved(first))
		}
		first = lateTarget
	}
	p.tick(refill)
}
