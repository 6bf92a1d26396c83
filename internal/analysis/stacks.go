package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// This file follows kernels that switch tasks in thread mode.

// switchCall is a call of the function that switches. One task makes it, and
// it returns in the next, so it is a call of neither.
type switchCall struct {
	callKind     *callKind // nil if there is none
	addr, from   uint32
	start, clock uint64
	spent        uint64 // in the task that made it, once that has been left
	in           *context
}

// diversion is the end of an interrupt that runs in thread mode: the handler
// returns to the kernel's code and leaves the task's frame on the stack, for a
// later exception to return through. It is no part of the task's calls.
type diversion struct {
	frame, resumeSP uint32
	selfCycles      uint64
	wakes           uint32
}

// moveStack acts on a change of stack in thread mode.
func (a *Analyzer) moveStack(event *trace.Event) {
	now, was := event.Cycle, a.thread
	a.charge(now)
	a.reached(was, event.V[0], event.From, now)
	was.frame, was.resumeSP, was.leftAt, was.moved = event.V[1], event.V[1]&^7, event.PC, false
	next := a.identifyMoved(event)
	if a.listeners != nil {
		a.raw(event, next)
	}
	if next != was {
		a.switchInThread(next, event)
	} else if was.Handle == 0 && (event.V[3] != 0 || event.SP > was.stackTop || a.apart(event.SP, was.frame)) {
		top := event.SP
		if top == was.formerSP { // it has made a call on another stack
			top = was.formerTop
		}
		was.formerSP, was.formerTop = was.frame, was.stackTop
		was.moveTo(0, top)
	}
	next.runsOn(event.SP)
	a.catchUp(now)
	if a.alarm != 0 && now >= a.alarm {
		a.checkHang(now)
	}
}

// apart reports whether a move of SP leads to another stack, unlike one by alloca or longjmp.
func (a *Analyzer) apart(sp, old uint32) bool {
	const largestArray = 1 << 16
	here, _ := a.cfg.Image.At(sp - 1)
	there, _ := a.cfg.Image.At(old - 1)
	return here.Addr != there.Addr && here.Size+there.Size > 0 || max(sp, old)-min(sp, old) > largestArray
}

func (a *Analyzer) switchInThread(next *context, event *trace.Event) {
	now, was, call := event.Cycle, a.thread, &a.switchCall
	a.chain = handlerChain{start: now}
	if call.in == was {
		a.chain.start, call.spent = call.start, a.clock(now)-call.clock
	} else if s, ok := a.cfg.Image.At(event.From); ok && s.Func && (a.kernel == nil || was.Handle != 0) {
		a.watchSwitcher(s)
	}
	if a.spec.LinkTime { // it may have made others ready unseen
		a.stale, a.likelyWaker = true, was
	}
	a.switchTo(next, now)
	a.running = next
	if call.in == was {
		call.in, call.clock = next, a.clock(now)
	}
}

// watchSwitcher has the calls of a function measured as switches from now on.
func (a *Analyzer) watchSwitcher(s image.Symbol) {
	if slices.Contains(a.switchers, s.Addr) {
		return
	}
	a.switchers = append(slices.Clip(a.switchers), s.Addr) // snapshots share the array
	if a.placed[placement{s.Addr, true}] {
		return
	}
	kind := a.callKindOf(s.Name, report.KindSwitch, false)
	a.placeLate(trace.Mark{Addr: s.Addr, End: a.end(s)}, func(e *trace.Event) {
		if t := a.running; t == a.thread && slices.Contains(a.switchers, s.Addr) {
			t.switchReturn, t.switchSP = e.LR&^1, e.SP
			a.switchCall = switchCall{callKind: kind, addr: s.Addr, from: e.From, start: e.Cycle, clock: a.clock(e.Cycle), in: t}
		}
	})
}

// endSwitch acts on a Return in the task that a.switchCall is under way in. A
// switch to a new task has none, and is not measured.
func (a *Analyzer) endSwitch(e *trace.Event) {
	t, call := a.running, a.switchCall
	if e.PC&^1 != t.switchReturn || e.SP != t.switchSP {
		return
	}
	a.switchCall = switchCall{}
	if call.spent != 0 {
		a.calls++
		f := frame{callKind: call.callKind, size: -1, id: a.calls, start: call.start, addr: call.addr, from: call.from}
		a.record(t, &f, fast, call.spent+a.clock(e.Cycle)-call.clock, e.Cycle, 0, false)
	}
}

// followDiversion acts on a return to thread mode that may begin or end one in task t.
func (a *Analyzer) followDiversion(t *context, event *trace.Event) {
	d := &t.diversion
	switch {
	case t.Diverted && event.SP&^7 == d.resumeSP:
		t.Diverted, t.wakes = false, d.wakes
		t.divertedCycles += t.selfCycles - d.selfCycles
	case t.Diverted && d.frame-event.SP <= trampolineSlack: // the next interrupt came first
	case !t.Diverted && !t.moved && t.frame-event.SP <= trampolineSlack:
		t.Diverted, *d = true, diversion{t.frame, t.resumeSP, t.selfCycles, t.wakes}
	default:
		return
	}
	t.resumeSP = event.SP &^ 7
}

// moveTo gives a task another stack.
func (t *context) moveTo(base, top uint32) {
	t.usedBefore = t.stackUsed()
	t.stackBase, t.stackTop, t.stackLow = base, top, ^uint32(0)
}

// runsOn notes the SP that a task goes on with.
func (t *context) runsOn(sp uint32) {
	if t.stackTop == 0 {
		t.stackTop = sp
	}
	// System calls may run on a stack of the kernel's.
	t.foreignStack = t.stackBase != 0 && (sp > t.stackTop || sp < t.stackBase && t.stackLow >= t.stackBase)
}
