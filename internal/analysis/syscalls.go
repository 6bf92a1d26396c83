package analysis

import "github.com/rtosemu/rtosemu/trace"

// enterSystemCall begins an operation at the SVC that asks for it, in a kernel
// whose wrappers are inlined. It ends when the task comes back after the SVC.
// The machine has just entered the handler, so the arguments are still there.
func (a *Analyzer) enterSystemCall(entry *trace.Event) {
	word := func(addr uint32) uint32 {
		v, _ := a.machine.Word(addr)
		return v
	}
	svc, regs := entry.From-2, a.machine.Registers()
	point := a.operationAt(a.spec.SystemCall(uint8(word(svc&^3)>>(svc&2*8)), &regs))
	if point == nil {
		return
	}
	regs[13] = entry.SP + frameSize(entry.LR) + word(entry.SP+stackedXPSR)&paddedFrame>>7
	call := trace.Event{Kind: trace.Call, Cycle: entry.Cycle, PC: point.addr, From: svc, SP: regs[13], LR: entry.From | 1}
	for i, read := range point.capture.Reads {
		if read.Reg != trace.Absolute {
			call.V[i] = regs[read.Reg]
		}
		for _, offset := range read.Offsets {
			call.V[i] = word(call.V[i] + offset)
		}
	}
	a.enterCall(point, &call)
	a.placeLate(trace.Mark{Addr: entry.From, Reads: []trace.Read{{Reg: 0}}}, a.exitCall)
}

// operationAt returns the tracepoint of the kernel's operation at addr, or nil.
func (a *Analyzer) operationAt(addr uint32) *tracepoint {
	for _, p := range a.tracepoints {
		if p != nil && p.op != nil && p.addr == addr {
			return p
		}
	}
	return nil
}
