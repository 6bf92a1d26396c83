package session

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/session/advice"
	"github.com/rtosemu/rtosemu/trace"
)

// coreRegisters is where those begin that a kernel may read on every call,
// which is not polling.
const coreRegisters = 0xE0000000

// sink passes events to the analysis, and describes each fault while the
// memory that its call stack is read from is current.
type sink struct{ sess *Session }

func (k sink) Events(batch []trace.Event) {
	s := k.sess
	s.analyzer.Events(batch)
	if len(batch) == 0 || batch[len(batch)-1].Kind != trace.Fault {
		return
	}
	if f := s.system.LastFault(); f != nil {
		s.analyzer.Found(report.FoundFault, f.PC, func() report.Finding { return s.describeFault(f) })
	}
}

// where names a place in the code for a sentence: "f (main.c:12)".
func (s *Session) where(pc uint32) string { return analysis.Locate(s.Image(), pc).String() }

// callStack returns the calls that led to a set of registers, with the inlined ones.
func (s *Session) callStack(regs [16]uint32) []report.Place {
	img := s.Image()
	var stack []report.Place
	for _, addr := range img.Unwind(regs, s.system.Word) {
		frames := img.Frames(addr)
		if len(frames) == 0 {
			stack = append(stack, report.Place{Address: report.Address(addr)})
		}
		for _, f := range frames {
			stack = append(stack, report.Place{Address: report.Address(addr), Function: f.Function, File: f.File, Line: f.Line})
		}
	}
	return stack
}

// here returns a finding about the place where the core stands.
func (s *Session) here(kind, message, hint string) *report.Finding {
	var regs [16]uint32
	for i := range regs {
		regs[i] = s.system.Reg(cpu.Reg(i))
	}
	return &report.Finding{
		Kind: kind, Message: message, Hint: hint, Cycle: s.system.Now(), Count: 1,
		Task: s.Current().Name, Stack: s.callStack(regs),
	}
}

func (s *Session) describeFault(f *cpu.Fault) report.Finding {
	finding := report.Finding{Kind: report.FoundFault, Cycle: f.Cycle, Count: 1, Task: s.Current().Name, Stack: s.callStack(f.Regs)}
	what := f.Cause
	if f.HasAddr {
		what += fmt.Sprintf(" at 0x%08x", f.Addr)
		finding.Address = new(report.Address(f.Addr))
	}
	finding.Message = fmt.Sprintf("%s (%s): %s, in %s", trace.ExceptionName(f.Exception), f.Status, what, s.where(f.PC))
	switch {
	case f.Status == "NOCP":
		finding.Hint = "enable the FPU in CPACR first, or choose a core that has one with --cpu cortex-m4f"
	case f.Status == "UNDEFINSTR":
		finding.Hint = "if the firmware is for another core than the " + s.system.Core().Name + ", say which with --cpu"
	case f.HasAddr && f.Regs[13]-f.Addr <= 64 && (f.Status == "PRECISERR" || f.Status == "DACCVIOL"), strings.HasSuffix(f.Status, "STKERR"):
		finding.Hint = "the address is at the stack pointer: the stack has overflowed, or the board has no RAM there"
	case f.HasAddr && strings.Contains(f.Cause, "unmapped"):
		finding.Hint = "if your chip has memory or a device there, add it to a board file and pass that with --board"
	}
	return finding
}

// stuck ends the run with exit code 126 and a finding.
func (s *Session) stuck(reason, detail string, f *report.Finding) {
	s.end(reason, report.ExitStuck, detail)
	s.diagnosis = f
}

// diagnose explains a machine that cannot go on.
func (s *Session) diagnose(stop system.Stop) {
	where := s.where(stop.PC)
	if f := s.system.LastFault(); stop.Reason == system.Trapped && f != nil && f.Exception == s.Current().Exception {
		stop.Fault = f // the fault handler ends in a BKPT
	}
	switch {
	case stop.Fault != nil:
		f, ok := s.analyzer.Recall(report.FoundFault, stop.Fault.PC)
		if !ok {
			f = s.describeFault(stop.Fault)
		}
		if stop.Reason == system.Lockup {
			s.stuck(report.StopLockup, "locked up in "+where, &f)
		} else {
			s.stuck(report.StopFault, "stuck after a fault, in "+where, &f)
		}
	case stop.Reason == system.Lockup:
		s.stuck(report.StopLockup, "locked up in "+where, s.here(report.FoundStuck, "the core locked up: "+stop.Detail, ""))
	case stop.Reason == system.Polling && stop.Poll != nil:
		s.stuck(report.StopPolling, fmt.Sprintf("waiting for ever on register 0x%08x", stop.Poll.Addr), s.describePoll(stop.Poll))
	case stop.Reason == system.Trapped:
		s.stuck(report.StopBreakpoint, "stopped at a BKPT in "+where,
			s.here(report.FoundStuck, "a breakpoint instruction with no debugger, in "+where, "this is often a failed assertion or a panic; --gdb stops there"))
	case s.awaitsInput(stop), s.explainHang(), s.idles(stop):
	case stop.Reason == system.Asleep:
		s.stuck(report.StopAsleep, "asleep for ever in "+where,
			s.here(report.FoundStuck, "the core sleeps in "+where+", and nothing can wake it", "raise an interrupt with --irq, or end the run sooner with --until"))
	default:
		hint := "this is often a failed assertion or an error handler; if it is the intended end, stop there with --until"
		if c := s.Current(); c.Exception != 0 {
			hint = "if this is the default handler, the firmware has none of its own for " + c.Name
		}
		s.stuck(report.StopSpinning, "spinning for ever in "+where,
			s.here(report.FoundStuck, "an endless loop that no interrupt can end, in "+where, hint))
		// A driver polls, times out, and calls an error handler that spins. A
		// spin is noticed by the time the run is twice as old.
		if p := s.system.LastPoll(); p != nil && p.Addr < coreRegisters && p.Last > s.system.Now()/4 && s.Current().Exception == 0 {
			s.poll = p
		}
	}
}

// explainHang ends the run if the kernel's tasks are why nothing happens.
func (s *Session) explainHang() bool {
	f, ok := s.analyzer.Hang()
	switch {
	case !ok:
	case f.Kind == report.FoundDeadlock:
		s.stuck(report.StopDeadlock, "deadlocked", &f)
	default:
		s.stuck(report.StopAsleep, "no task can ever wake", &f)
	}
	return ok
}

func (s *Session) describePoll(p *cpu.Poll) *report.Finding {
	message := fmt.Sprintf("waiting on register 0x%08x in function %s; it always reads 0x%08x", p.Addr, s.where(p.PC), p.Value)
	f := s.here(report.FoundPolling, message, "")
	f.Address, s.poll = new(report.Address(p.Addr)), p
	return f
}

// adviseOnPoll returns the lines of a board file that would answer the polled register.
func (s *Session) adviseOnPoll() string {
	lines := strings.TrimSuffix(advice.ForPoll(s.system, *s.poll), "\n")
	switch file := s.system.Board().File; {
	case strings.HasPrefix(lines, "#") && !strings.Contains(lines, "\n"):
		lines = strings.TrimSpace(lines[1:])
	case file != "":
		lines = "add these lines to " + filepath.Base(file) + ":\n" + lines
	default:
		lines = "save these lines as board.toml, and run with --board board.toml:\n" + lines
	}
	if s.diagnosis.Kind == report.FoundStuck {
		return fmt.Sprintf("it may have given up waiting on register 0x%08x in %s; if so, %s", s.poll.Addr, s.where(s.poll.PC), lines)
	}
	return lines
}

// notePolling names the register that a run which is cut short has been
// polling for half of its length, or for a second.
func (s *Session) notePolling() {
	const longestTurn = 500 // a register that is read less often is being sampled
	p, now := s.system.LastPoll(), s.system.Now()
	if p != nil && p.Addr < coreRegisters && p.Last-p.Since >= min(now/2, s.system.ClockHz()) && now-p.Last <= longestTurn {
		s.diagnosis = s.describePoll(p)
	}
}

// idles reports whether an endless loop may be the firmware's idle state, in
// a run that will end anyway: it is in thread mode, with nothing masked.
func (s *Session) idles(st system.Stop) bool {
	masks := s.system.Reg(cpu.PRIMASK) | s.system.Reg(cpu.BASEPRI) | s.system.Reg(cpu.FAULTMASK)
	return st.Reason == system.Spinning && st.Fault == nil && s.Current().Exception == 0 && masks == 0 && s.Limit() != clock.Never
}
