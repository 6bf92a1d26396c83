package analysis

import (
	"cmp"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
)

// handlerChain is the time from leaving thread mode to coming back to it.
type handlerChain struct {
	leaving *context // the handler that has exited and is returning
	// The handler that gets the credit if the task changes: the last PendSV
	// or SVCall of the chain, or else the last handler.
	switcher      *context
	start, cycles uint64
}

// The bits of EXC_RETURN, and the sizes of the frames (ARMv7-M B1.5.7).
const (
	onProcessStack = 1 << 2
	basicFrame     = 1 << 4

	basicFrameSize    = 0x20
	extendedFrameSize = 0x68

	stackedXPSR = 28
	paddedFrame = 1 << 9 // in it
)

func frameSize(lr uint32) uint32 {
	if lr&basicFrame != 0 {
		return basicFrameSize
	}
	return extendedFrameSize
}

func (a *Analyzer) enter(event *trace.Event) {
	a.charge(event.Cycle)
	handler := a.handler(int(event.Num))
	if handler.Exception == svCall && a.spec.SystemCall != nil && a.running == a.thread {
		a.enterSystemCall(event)
	}
	// The SVC that ends a diversion is the interrupt's.
	handler.caller, handler.Caller = nil, nil
	if caller := a.innermost(); a.servesCall(handler) && !caller.Diverted {
		handler.caller, handler.Caller = caller, &caller.Context
	}
	if a.listeners != nil {
		a.raw(event, handler)
	}
	if a.chain.leaving != nil {
		a.accountExit(event.Cycle)
		a.noticeDeparture(event.Cycle)
	} else if len(a.active) == 0 {
		t := a.thread
		t.frame, t.excReturn, t.moved, t.leftAt = event.SP, event.LR, false, 0
		t.Diverted = t.Diverted && event.SP < t.diversion.frame // or it has left without an exception
		t.resumeSP = (event.SP + frameSize(event.LR)) &^ 7
		a.reached(t, event.V[0], event.From, event.Cycle)
		a.chain.switcher = nil
	}
	a.catchUp(event.Cycle)
	if handler.caller != nil {
		handler.caller.moved = true
	}
	if !handler.pending {
		handler.pendedAt = event.Cycle
	}
	handler.pending, handler.vector, handler.count = false, event.PC, handler.count+1
	handler.enteredAt, handler.selfAtEntry, handler.entry = event.Cycle, handler.selfCycles, uint64(event.V[1])
	handler.latency.Add(event.Cycle+handler.entry-handler.pendedAt, handler.pendedAt)
	// Firmware can clear an exception's active bit and so enter it again.
	a.deactivate(handler)
	a.active = append(a.active, handler)
	a.running, a.asleep = handler, false
}

// noticeDeparture is called between two handlers of a chain. If the first has
// switched the task out, the second may wake it and switch it back.
func (a *Analyzer) noticeDeparture(now uint64) {
	if t := a.thread; t.Handle != 0 && !t.gone && !t.departed && len(a.active) == 0 && a.currentHandle() != t.Handle {
		t.departed = true
		a.switchedOut(t, now)
	}
}

// handlerOf returns the function that serves an exception.
func (a *Analyzer) handlerOf(h *context) uint32 {
	if irq := h.Exception - 16; irq >= 0 && a.spec.Handler != nil {
		return a.spec.Handler(a.machine, irq, h.vector)
	}
	return h.vector
}

// innermost returns what runs when the present handler has returned.
func (a *Analyzer) innermost() *context {
	if len(a.active) == 0 {
		return a.thread
	}
	h := a.active[len(a.active)-1]
	if h.idleTask != nil {
		return h.idleTask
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

func (a *Analyzer) exit(event *trace.Event) {
	handler := a.running
	if handler.Exception == 0 {
		return
	}
	for n := len(handler.frames) - 1; n >= 0; n-- {
		if f := &handler.frames[n]; f.lr >= excReturn {
			a.finish(handler, f, event.Cycle, &[trace.MaxReads]uint32{event.V[1]})
		} else {
			a.emitCall(Abandon, handler, f, event.Cycle)
		}
		handler.frames = handler.frames[:n]
	}
	if len(handler.regions) > 0 {
		a.abandon(handler, event.Cycle)
	}
	a.charge(event.Cycle)
	handler.duration.Add(max(handler.selfCycles-handler.selfAtEntry, handler.entry)-handler.entry, handler.enteredAt)
	a.deactivate(handler)
	a.chain.leaving = handler
	if handler.Exception == a.trap.exception {
		a.answerTrap()
	}
	if a.masks.held[faultMask] && handler.Exception != 2 { // any return but NMI's clears it
		a.masks.held[faultMask] = false
		a.masksChanged(event.From, event.Cycle)
	}
}

// accountExit charges the cycles of the handler that exited, now that its return
// is over or has become a tail-chain.
func (a *Analyzer) accountExit(now uint64) {
	p := &a.chain
	h := p.leaving
	p.leaving = nil
	spent := h.selfCycles - h.selfAtEntry
	if h.caller != nil {
		h.caller.svcCycles += spent
	}
	switches := func(h *context) bool { return h.caller != nil || h.Exception == svCall || h.Exception == pendSV }
	if len(a.active) == 0 && (switches(h) || p.switcher == nil || !switches(p.switcher)) {
		p.switcher, p.start, p.cycles = h, h.enteredAt, spent
	}
	if !switches(h) && len(a.waiting) > 0 {
		// No hook sees a timeout in most kernels.
		a.pollWaiters(h, now)
	}
}

func (a *Analyzer) resume(event *trace.Event) {
	a.charge(event.Cycle)
	var next *context
	if event.Num != 0 {
		// Firmware may have forged the return, so the event has the last word.
		if h := a.handler(int(event.Num)); len(a.active) == 0 || a.active[len(a.active)-1] != h {
			a.deactivate(h)
			a.active = append(a.active, h)
		}
		next = a.innermost()
	} else {
		a.active = a.active[:0]
		next = a.identify(event)
	}
	if a.listeners != nil {
		a.raw(event, next)
	}
	if a.chain.leaving != nil {
		a.accountExit(event.Cycle)
	}
	if event.Num == 0 {
		a.resumeTask(next, event)
	}
	a.catchUp(event.Cycle)
	a.running, a.asleep = next, false
	if a.alarm != 0 && event.Cycle >= a.alarm {
		a.checkHang(event.Cycle)
	}
}

func (a *Analyzer) resumeTask(t *context, e *trace.Event) {
	if t != a.thread {
		if a.started || a.kernel == nil {
			a.recordSwitch(e.Cycle)
		}
		a.switchTo(t, e.Cycle)
	} else if t.departed && t.wait.on {
		a.wake(t, cmp.Or(a.likelyWaker, a.chain.switcher), e.Cycle)
	}
	if t.departed = false; t.ready {
		t.ready = false // it was woken before it could be switched out
		t.wakeLatency.Add(e.Cycle-t.readyAt, t.readyAt)
	}
	if t == a.tasks[0] && t.Handle == 0 && !t.Diverted && !near(e.SP, t.resumeSP) && (e.SP > t.stackTop || e.SP < t.stackLow) {
		t.moveTo(0, e.SP) // a handler has given it another stack
	}
	t.runsOn(e.SP)
}

// recordSwitch counts the handler that changed the task as an operation.
func (a *Analyzer) recordSwitch(now uint64) {
	p := &a.chain
	h := p.switcher
	if h == nil {
		return
	}
	if h.switching == nil || h.switchingAt != h.vector {
		name := h.Name
		if s, ok := a.cfg.Image.At(h.vector); ok {
			name = s.Name
		}
		h.switching, h.switchingAt = a.callKindOf(name, report.KindSwitch, false), h.vector
	}
	a.calls++
	f := frame{callKind: h.switching, size: -1, id: a.calls, start: p.start, addr: h.vector}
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
	h.idleTask = idle
	a.takeOver(idle, now)
}

// endIdle gives the handler back its own part. The switch out of idle costs
// what is left of it.
func (a *Analyzer) endIdle(now uint64) {
	if len(a.active) == 0 || a.active[len(a.active)-1].idleTask == nil {
		return
	}
	a.charge(now)
	h := a.active[len(a.active)-1]
	h.idleTask, h.enteredAt, h.selfAtEntry, h.entry = nil, now, h.selfCycles, 0
	a.takeOver(h, now)
}

func (a *Analyzer) takeOver(to *context, now uint64) {
	from := a.running
	if a.running = to; a.listeners != nil {
		a.emit(Event{Kind: Takeover, Cycle: now, Context: &to.Context, Other: &from.Context})
	}
}
