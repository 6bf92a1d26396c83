package gdb

import (
	"context"
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace"
)

// GDB's numbers for signals, and for the kinds of watchpoint.
const (
	sigInt, sigTrap, sigSegv, sigStop  = 2, 5, 11, 17
	watchWrite, watchRead, watchAccess = 2, 3, 4
)

const (
	maxBreakpoints = 1024
	maxWatchpoints = 16
)

type watch struct{ kind, addr, size uint32 }

// stop is why the debugger has control again.
type stop struct {
	signal int
	thread int   // 0 for the running one
	watch  watch // that was hit, if any
	text   []string
	exited bool
	code   int
}

// target runs and stops a session for the debugger.
type target struct {
	renumbered  map[int]int // thread numbers, by task, that a reset has changed
	session     *session.Session
	system      *system.System
	registers   []register
	breakpoints map[uint32]bool
	watchpoints map[watch]int32

	hit       watch // since the machine last began to run
	awaited   int   // the thread whose turn ends the run
	arrived   bool
	owesStep  bool
	trappedAt uint32 // the address of the BKPT that stopped the core, with bit 0 set
	concluded bool   // the session knows why the run can go no further
}

func newTarget(s *session.Session) *target {
	t := &target{
		session: s, system: s.System(), registers: registersOf(s.System().Core().Name),
		breakpoints: map[uint32]bool{}, watchpoints: map[watch]int32{},
	}
	t.system.Observe(t)
	s.Listen(analysis.Func(func(e *analysis.Event) {
		if e.Kind == analysis.Switch && t.idOf(e.Context) == t.awaited {
			t.arrived = true
			t.system.Halt("")
		}
	}))
	return t
}

// Events stops the machine at a watchpoint.
func (t *target) Events(batch []trace.Event) {
	for i := range batch {
		if e := &batch[i]; e.Kind == trace.Access && t.hit.kind == 0 {
			for w, id := range t.watchpoints {
				if id == e.Num {
					t.hit = w
					t.system.Halt("")
				}
			}
		}
	}
}

func (t *target) breakpoint(addr uint32, set bool) bool {
	switch {
	case set == t.breakpoints[addr]:
	case !set:
		delete(t.breakpoints, addr)
		t.system.Unbreak(addr)
	case len(t.breakpoints) == maxBreakpoints:
		return false
	default:
		t.breakpoints[addr] = true
		t.system.Break(addr)
	}
	return true
}

func (t *target) watchpoint(w watch, set bool) bool {
	switch id, isSet := t.watchpoints[w]; {
	case set == isSet:
	case !set:
		delete(t.watchpoints, w)
		t.system.Unwatch(id)
	case len(t.watchpoints) == maxWatchpoints || w.size == 0 || w.addr+w.size-1 < w.addr:
		return false
	default:
		t.watchpoints[w] = t.system.Watch(trace.Watch{
			Addr: w.addr, Size: w.size, Read: w.kind != watchWrite, Write: w.kind != watchRead, Sync: true,
		})
	}
	return true
}

// release removes whatever a debugger that has gone left behind.
func (t *target) release() {
	for addr := range t.breakpoints {
		t.breakpoint(addr, false)
	}
	for w := range t.watchpoints {
		t.watchpoint(w, false)
	}
}

// end concludes the session where it stands.
func (t *target) end() {
	if !t.concluded {
		t.session.Conclude(system.Stop{Reason: system.Halted, PC: t.system.Reg(regPC), Detail: "the debugger ended the run"})
	}
}

func (t *target) run(ctx context.Context) stop {
	const stride = 1 << 22 // the limit moves when firmware changes the clock
	t.prepare()
	for {
		if st, stopped := t.explain(t.system.Run(ctx, min(t.system.Now()+stride, t.session.Limit()))); stopped {
			return st
		}
	}
}

// step runs one instruction or exception entry. First a thread that is switched
// out waits for its turn, and a core that is asleep for its wake-up.
func (t *target) step(ctx context.Context, id int) stop {
	if t.owesStep {
		t.owesStep = false
		return stop{signal: sigTrap}
	}
	if thread, alive := t.thread(id); alive && !thread.Running {
		t.awaited, t.arrived = id, false
		st := t.run(ctx)
		if t.awaited = 0; !t.arrived {
			return st
		}
	}
	if t.prepare() {
		return stop{signal: sigTrap}
	}
	for ctx.Err() == nil {
		asleep := t.system.Sleeping()
		if st, stopped := t.explain(t.system.Step()); stopped || !asleep {
			return st
		}
	}
	return stop{signal: sigInt}
}

// prepare forgets the last stop, and reports whether it passed over a BKPT.
func (t *target) prepare() bool {
	pc := t.system.Reg(regPC)
	trapped := t.trappedAt == pc|1
	if trapped {
		t.system.SetReg(regPC, pc+2)
	}
	t.hit, t.owesStep, t.trappedAt, t.concluded = watch{}, false, 0, false
	return trapped
}

// explain says what a stop of the machine is to the debugger, if anything.
func (t *target) explain(cause system.Stop) (_ stop, stopped bool) {
	switch {
	case t.hit.kind != 0 && (cause.Reason == system.Halted || cause.Reason == system.Stepped || cause.Reason == system.Breakpoint):
		// On Arm, GDB takes the access to be still to come, and steps
		// over it. It has happened, so that step must do nothing.
		t.owesStep = true
		return stop{signal: sigTrap, watch: t.hit}, true
	case cause.Reason == system.Halted && t.awaited != 0 && t.arrived:
		return stop{signal: sigTrap}, true
	case cause.Reason == system.Cancelled:
		return stop{signal: sigInt}, true
	case cause.Reason == system.Trapped:
		t.trappedAt = cause.PC | 1
		return stop{signal: sigTrap}, true
	}
	end, ended := t.session.Conclude(cause)
	switch t.concluded = ended; {
	case !ended:
		return stop{signal: sigTrap}, cause.Reason == system.Breakpoint
	case end.Reason == report.StopExit || end.Code != report.ExitStuck:
		return stop{exited: true, code: end.Code, text: []string{end.Detail}}, true
	}
	stuck := stop{signal: sigStop, text: []string{end.Detail}}
	if end.Reason == report.StopFault || end.Reason == report.StopLockup {
		stuck.signal = sigSegv
	}
	for _, finding := range t.session.Findings() {
		stuck.text = append(stuck.text, finding.Message)
	}
	return stuck, true
}

const monitorHelp = `cycles  the cycles and instructions since power-on
reset   request a system reset, as a probe does`

func (t *target) monitor(command string) string {
	verb, _, _ := strings.Cut(strings.TrimSpace(command), " ")
	switch verb {
	case "cycles":
		return fmt.Sprintf("%d cycles, %d instructions", t.system.Now(), t.system.Counters().Instructions)
	case "reset": // "reset halt" too
		current := t.running()
		const aircr, request = 0xE000ED0C, 0x05FA0004
		if err := t.system.WriteMemory(aircr, binary.LittleEndian.AppendUint32(nil, request)); err != nil {
			return err.Error()
		}
		t.prepare()
		t.system.Step()
		t.passNumber(current)
		return "reset; stopped before the first instruction"
	case "help", "":
		return monitorHelp
	}
	return "no such monitor command; there are:\n" + monitorHelp
}
