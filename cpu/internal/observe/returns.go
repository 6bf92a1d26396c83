package observe

import (
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// Entered learns, as a marked function is entered, where it will return and
// which word its Return is to carry.
func (p *Probes) Entered(mark *trace.Mark, regs []uint32) {
	const largestFrame = 4096
	site := regs[thumb.LR] &^ 1
	p.AddReturnSite(site)
	if mark.Stores == nil || !p.returnSites[site] {
		return
	}
	if _, known := p.stored[site]; known {
		return
	}
	addr := p.Capture(*mark.Stores, regs) &^ 3
	if offset := addr - regs[thumb.SP]; offset < largestFrame {
		p.stored[site] = trace.Read{Reg: uint8(thumb.SP), Offsets: []uint32{offset}}
	} else {
		p.stored[site] = trace.Read{Reg: trace.Absolute, Offsets: []uint32{addr}}
	}
}

var plainReturn = trace.Mark{Reads: []trace.Read{{Reg: 0}}}

// Return returns the event of a branch back to site, and the reads that complete it.
func (p *Probes) Return(site, from uint32, cycle uint64) (trace.Event, *trace.Mark) {
	event := trace.Event{Kind: trace.Return, Cycle: cycle, PC: site, From: from}
	read, ok := p.stored[site]
	if !ok {
		return event, &plainReturn
	}
	if event.V[2] = read.Offsets[0]; read.Reg != trace.Absolute {
		event.V[3] = 1
	}
	return event, &trace.Mark{Reads: []trace.Read{{Reg: 0}, read}}
}
