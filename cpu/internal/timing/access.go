package timing

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
)

// dataPhase is the second half of a data transfer, still on its bus.
type dataPhase struct {
	left  uint8 // cycles
	bus   Bus
	store bool
}

// blocks reports whether a fetch must wait. Rule "turnaround": no read starts
// in the last cycle of a write to the same bus. Evidence: ldr_str_timing, and
// str_imm with code in SRAM.
func (d *dataPhase) blocks(bus Bus) bool {
	return d.bus == bus && (d.left > 1 || d.left == 1 && d.store && bus != Private)
}

func (d *dataPhase) pass() {
	if d.left > 1 {
		d.left--
	} else {
		*d = dataPhase{}
	}
}

// bitBandCycles is the rule "bit-band write". Evidence: bitbanding/ldr_str.
const bitBandCycles = 3

// obstacle returns what keeps a transfer from starting in this cycle.
func (p *pipe) obstacle(mem Memory, store bool) (rule, bool) {
	d := &p.data
	switch {
	case d.store && (d.left > 1 || d.bus != mem.Bus || !store && d.blocks(mem.Bus)):
		return draining, true
	case d.left > 1:
		return loadWaiting, true
	case d.left == 1 && d.bus != mem.Bus:
		// Rule "one bus at a time". Evidence: ldr_two_memories, ldr_dwt_mem.
		return otherBus, true
	}
	// A fetch that already waits for a slow or registered bus goes first.
	// Evidence: ldr_imm with wait states, and with code in SRAM.
	first := p.held && (mem.Bus == System || p.code.Wait > 0)
	why := fetchOnBus
	if p.code.Flash && p.code.Wait > 0 {
		why = flashOnBus
	}
	return why, p.sharesPort(mem.Bus) && (p.flight > 1 || first)
}

// sharesPort reports whether data on a bus competes with the fetches. Rule
// "separate ports": behind a wide flash's own buffers it does not. Evidence:
// AES with its table in flash on the STM32F407.
func (p *pipe) sharesPort(bus Bus) bool {
	return bus == p.code.Bus && (bus != Code || !p.code.SeparatePorts)
}

// transfer runs up to the end of one transfer's address phase, and returns the
// reason for its wait states, if it has any.
func (p *pipe) transfer(reason rule, mem Memory, beat int, store bool) (slow rule, waited bool) {
	noFetch := p.noFetch
	for {
		why, blocked := p.obstacle(mem, store)
		if !blocked {
			break
		}
		p.noFetch = noFetch || why.text == fetchOnBus.text && mem.Bus == Code
		p.tick(why)
	}
	p.noFetch = noFetch
	wait, slow := p.flash.access(p.model.env, mem, beat, store)
	if store && mem.BitBand {
		wait, slow = 2*wait+bitBandCycles, bitBand
	}
	p.cycle(reason, mem.Bus == p.code.Bus)
	p.data = dataPhase{1 + wait, mem.Bus, store}
	return slow, wait > 0
}

// pieces is the rule "unaligned": the bus moves aligned bytes, halfwords and
// words only. Evidence: ldr_str_unaligned.
func pieces(in *thumb.Inst, align uint8) int {
	switch {
	case align&1 != 0:
		return 1 + int(in.Width/2)
	case align == 2 && in.Width == 4:
		return 2
	}
	return 1
}

func single(in *thumb.Inst) bool { return in.Op == thumb.Load || in.Op == thumb.Store }

// access executes an instruction that reads or writes memory.
func (p *pipe) access(in *thumb.Inst, outcome Outcome) {
	store, beats, further := in.Stores(), int(in.Count), furtherWord
	if beats == 1 {
		beats, further = pieces(in, outcome.Align), unaligned
	}
	p.simple, p.noFetch, p.noDecode = false, outcome.Taken, outcome.Taken
	if !single(in) || in.Writeback {
		p.writing = in.Writes
	}
	p.loading = in.Op == thumb.Load
	reason, slow := execute, dataWaits
	// A load right behind a store takes the turnaround in its data phase,
	// where it hides the fetches for later instructions. Evidence: it_pipeline.
	turns := in.Op == thumb.Load && beats == 1 && p.data.left == 1 && p.data.blocks(outcome.Data.Bus) && outcome.Data.Bus != p.code.Bus
	if turns {
		p.data, slow = dataPhase{}, draining
	}
	for i := range beats {
		if why, waited := p.transfer(reason, outcome.Data, i, store); waited {
			slow = why
		}
		if i == 0 {
			p.cost.Access = int32(p.cost.Cycles)
		}
		reason = further
	}
	if turns {
		p.data.left++
		p.cost.Access++
		if !outcome.Taken && p.data.left == 2 && p.pipelines(in) {
			p.reword(overlapped)
			return
		}
	}
	// Rule "write buffer": a store with an immediate offset is done once its
	// address is out. One with a register offset has yet to read its data.
	// Evidence: str_imm, str, mov_ldr_str_deps.
	if in.Op == thumb.Store && in.Rm == thumb.NoReg && !outcome.Data.Unbuffered && outcome.Data.Bus != Private {
		return
	}
	early := p.decoded
	for p.data.left > 1 {
		p.tick(slow)
	}
	p.finish(in, outcome, early || !turns)
}

// finish runs the last cycle of the last data phase, and any branch.
func (p *pipe) finish(in *thumb.Inst, outcome Outcome, mayOverlap bool) {
	last := loadData
	if in.Stores() {
		last = storeData
	}
	p.writing = lateResult(in)
	switch {
	case outcome.Taken:
		p.tick(last)
		p.loadedBranch(in, outcome)
	case mayOverlap && p.pipelines(in):
		// The shared cycle is the next instruction's, as it is for LSUCNT.
		p.reword(overlapped)
	default:
		p.tick(last)
	}
}

// lateResult is the rule "load forwarding": only a load with no write-back
// form feeds its last value straight into the next address. Evidence:
// ldr_deps, ldr_ldm_ldmdb_ldrd_deps.
func lateResult(in *thumb.Inst) uint16 {
	switch {
	case in.Op == thumb.LoadMultiple && (in.Writeback || in.Size == 2):
		return 1 << (bits.Len16(in.List) - 1)
	case in.Op == thumb.Load && in.Writeback:
		return bit(in.Rd)
	case in.Op == thumb.LoadDual && in.Writeback:
		return bit(in.Rd2)
	}
	return 0
}

// pipelines is the rule "load/store pipelining": it reports whether the next
// instruction starts during the data phase of this one. Evidence: ldr_imm,
// ldr_str_timing, ldr_writeback_pipelining, it_pipeline.
func (p *pipe) pipelines(in *thumb.Inst) bool {
	next := p.next
	switch {
	case !single(in) || !p.decoded:
		return false
	case next.Op == thumb.Nop || p.it != 0 && p.fails():
		return true
	case in.Stores() && in.Rm != thumb.NoReg:
		return false
	}
	return single(next) && addressRegs(next)&in.Writes == 0 && (!next.Writeback || p.model.core.family == m4)
}

// loadedBranch goes to a target that has just been read. Evidence: ldr_pc,
// pop_pc, tbb_tbh, interrupt_handler_latencies.
func (p *pipe) loadedBranch(in *thumb.Inst, outcome Outcome) {
	if in.Op == thumb.TableBranch {
		p.tick(computeGoal)
	}
	if outcome.Target >= excReturn {
		p.tick(loadedTarget)
		return
	}
	p.redirect(outcome.Target)
	p.noFetch, p.simple = false, true
	p.tick(loadedTarget)
	p.refill(refill)
}
