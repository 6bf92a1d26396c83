package analysis

import (
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
)

// passage is the time from leaving thread mode to coming back to it.
type passage struct {
	leaving *context // the handler that has exited and is returning
	// The handler that gets the credit if the task changes: the last PendSV
	// or SVCall of the passage, or else the last handler.
	switcher      *context
	start, cycles uint64
}

// The bits of EXC_RETURN, and the sizes of the frames (ARMv7-M B1.5.7).
const (
	onProcessStack = 1 << 2
	basicFrame     = 1 << 4

	basicFrameSize    = 0x20
	extendedFrameSize = 0x68
)

func frameSize(lr uint32) uint32 {
	if lr&basicFrame != 0 {
		return basicFrameSize
	}
	return extendedFrameSize
}

func (a *Analyzer) enter(e *trace.Event) {
	a.charge(e.Cycle)
	h := a.handler(int(e.Num))
	if h.Exception == svCall {
		h.Caller = &a.innermost().Context
	}
	if a.listeners != nil {
		a.raw(e, h)
	}
	if a.passage.leaving != nil {
		a.left(e.Cycle)
	} else if len(a.active) == 0 {
		t := a.thread
		t.frame, t.excReturn, t.moved = e.SP, e.LR, false
		t.resumeSP = (e.SP + frameSize(e.LR)) &^ 7
		a.reached(t, e.V[0], e.From, e.Cycle)
		a.passage.switcher = nil
	}
	a.catchUp(e.Cycle)
	if h.Exception == svCall {
		h.caller = a.innermost()
		h.caller.moved = true
	}
	if !h.pending {
		h.pendedAt = e.Cycle
	}
	h.pending, h.vector, h.count = false, e.PC, h.count+1
	h.enteredAt, h.ownAtEntry, h.entry = e.Cycle, h.own, uint64(e.V[1])
	h.latency.Add(e.Cycle+h.entry-h.pendedAt, h.pendedAt)
	// Firmware can clear an exception's active bit and so enter it again.
	a.deactivate(h)
	a.active = append(a.active, h)
	a.running, a.asleep = h, false
}

// innermost returns what runs when the present handler has returned.
func (a *Analyzer) innermost() *context {
	if len(a.active) == 0 {
		return a.thread
	}
	h := a.active[len(a.active)-1]
	if h.standIn != nil {
		return h.standIn
	}
	return h
}

func (a *Analyzer) deactivate(h *context) {
	for i := len(a.active) - 1; i >= 0; i-- {
		if a.active[i] == h {
			a.active = append(a.active[:i], a.active[i+1:]...)
		}
	}
}

func (a *Analyzer) exit(e *trace.Event) {
	h := a.running
	if h.Exception == 0 {
		return
	}
	for n := len(h.frames) - 1; n >= 0; n-- {
		if f := &h.frames[n]; f.lr >= excReturn {
			a.finish(h, f, e.Cycle, e.V[1])
		} else {
			a.tell(Abandon, h, f, e.Cycle)
		}
		h.frames = h.frames[:n]
	}
	if len(h.regions) > 0 {
		a.abandon(h, e.Cycle)
	}
	a.charge(e.Cycle)
	h.duration.Add(max(h.own-h.ownAtEntry, h.entry)-h.entry, h.enteredAt)
	a.deactivate(h)
	a.passage.leaving = h
	if a.masks.held[faultMask] && h.Exception != 2 { // any return but NMI's clears it
		a.masks.held[faultMask] = false
		a.masksChanged(e.From, e.Cycle)
	}
}

// left settles the account of the handler that exited, now that its return
// is over or has become a tail-chain.
func (a *Analyzer) left(now uint64) {
	p := &a.passage
	h := p.leaving
	p.leaving = nil
	spent := h.own - h.ownAtEntry
	if h.caller != nil {
		h.caller.served += spent
	}
	switches := func(h *context) bool { return h.Exception == svCall || h.Exception == pendSV }
	if len(a.active) == 0 && (switches(h) || p.switcher == nil || !switches(p.switcher)) {
		p.switcher, p.start, p.cycles = h, h.enteredAt, spent
	}
	if !switches(h) && len(a.waiting) > 0 {
		// No hook sees a timeout in most kernels.
		a.pollWaiters(h, now)
	}
}

func (a *Analyzer) resume(e *trace.Event) {
	a.charge(e.Cycle)
	var next *context
	if e.Num != 0 {
		// Firmware may have forged the return, so the event has the last word.
		if h := a.handler(int(e.Num)); len(a.active) == 0 || a.active[len(a.active)-1] != h {
			a.deactivate(h)
			a.active = append(a.active, h)
		}
		next = a.innermost()
	} else {
		a.active = a.active[:0]
		next = a.identify(e)
	}
	if a.listeners != nil {
		a.raw(e, next)
	}
	if a.passage.leaving != nil {
		a.left(e.Cycle)
	}
	if e.Num == 0 {
		a.resumeTask(next, e)
	}
	a.catchUp(e.Cycle)
	a.running, a.asleep = next, false
	if a.alarm != 0 && e.Cycle >= a.alarm {
		a.checkHang(e.Cycle)
	}
}

func (a *Analyzer) resumeTask(t *context, e *trace.Event) {
	if t != a.thread {
		if a.started || a.kernel == nil {
			a.recordSwitch(e.Cycle)
		}
		a.switchTo(t, e.Cycle)
	} else if t.ready {
		t.ready = false // it was woken before it could be switched out
		t.wakeLatency.Add(e.Cycle-t.readyAt, t.readyAt)
	}
	if t.stackTop == 0 {
		t.stackTop = e.SP
	}
	// FreeRTOS's MPU port runs system calls on a stack in the control block.
	t.foreignStack = t.stackBase != 0 && (e.SP > t.stackTop || e.SP < t.stackBase && t.stackLow >= t.stackBase)
}

// recordSwitch counts the handler that changed the task as an operation.
func (a *Analyzer) recordSwitch(now uint64) {
	p := &a.passage
	h := p.switcher
	if h == nil {
		return
	}
	if h.switching == nil || h.switchingAt != h.vector {
		name := h.Name
		if s, ok := a.cfg.Image.At(h.vector); ok {
			name = s.Name
		}
		h.switching, h.switchingAt = a.measureOf(name, report.KindSwitch, false), h.vector
	}
	a.calls++
	f := frame{measure: h.switching, size: -1, id: a.calls, start: p.start, addr: h.vector}
	a.record(h, &f, fast, p.cycles, now, 0, false)
}

// beginIdle turns the running handler into the idle task of a kernel that has none.
func (a *Analyzer) beginIdle(now uint64) {
	h := a.running
	if h.Exception == 0 {
		return
	}
	a.charge(now)
	idle := a.byHandle[0]
	if idle == nil {
		idle = a.newTask("idle", 0)
		idle.Idle, a.byHandle[0] = true, idle
	}
	a.switchTo(idle, now)
	h.standIn, a.running = idle, idle
}

// endIdle gives the handler back its own part. The switch out of idle costs
// what is left of it.
func (a *Analyzer) endIdle(now uint64) {
	if len(a.active) == 0 || a.active[len(a.active)-1].standIn == nil {
		return
	}
	a.charge(now)
	h := a.active[len(a.active)-1]
	h.standIn, h.enteredAt, h.ownAtEntry, h.entry = nil, now, h.own, 0
	a.running = h
}
