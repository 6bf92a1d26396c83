package session

import (
	"fmt"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/trace"
)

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
	return s.places(s.Image().Unwind(regs, s.system.Word))
}

func (s *Session) places(calls []uint32) (stack []report.Place) {
	for _, addr := range calls {
		frames := s.Image().Frames(addr)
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
	return &report.Finding{
		Kind: kind, Message: message, Hint: hint, Cycle: s.system.Now(), Count: 1,
		Task: s.Current().Name, Stack: s.callStack(s.registers()),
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
	case f.Status == "STKOF":
		finding.Hint = "give this task or the main stack more room"
	case f.Status == "UNDEFINSTR":
		finding.Hint = "if the firmware is for another core than the " + s.system.Core().Name + ", say which with --cpu"
	case f.HasAddr && f.Regs[13]-f.Addr <= 64 && (f.Status == "PRECISERR" || f.Status == "DACCVIOL"), strings.HasSuffix(f.Status, "STKERR"):
		finding.Hint = "the address is at the stack pointer: the stack has overflowed, or the board has no RAM there"
	case f.HasAddr && strings.Contains(f.Cause, "unmapped") && s.mayBeBootROM(f):
		finding.Hint = "if the chip has a boot ROM there, it is not modelled: step over the function that uses it with --skip"
	case f.HasAddr && strings.Contains(f.Cause, "unmapped"):
		finding.Hint = "if your chip has memory or a device there, add it to a board file and pass that with --board"
	}
	return finding
}

// mayBeBootROM reports whether a fault is a call, or a read from the first pages, on a chip that has no board of its own.
func (s *Session) mayBeBootROM(f *cpu.Fault) bool {
	const romSize = 64 << 10
	return s.system.Board().Name == "generic" && (f.Status == "IBUSERR" || f.Addr < romSize && strings.HasPrefix(f.Cause, "read"))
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
	case stop.Reason == system.Polling:
		if first, ok := s.longestWait(); ok && first.Last+longestTurn > stop.Wait.Last {
			stop.Wait = &first
		}
		s.stopPolling(*stop.Wait)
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
		if w, ok := s.lastGivenUp(); ok && w.Last > s.system.Now()/4 && s.Current().Exception == 0 {
			s.wait = &w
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

// idles reports whether an endless loop may be the firmware's idle state, in a run that will end anyway.
func (s *Session) idles(st system.Stop) bool {
	return st.Idle && st.Fault == nil && s.Limit() != clock.Never
}

// addDiagnosis adds what takes another run to find out, which only a report has.
func (s *Session) addDiagnosis(rep *report.Report) {
	if !s.explained {
		s.explained = s.ended
		if s.diagnosis == nil {
			s.diagnosis, s.wait = s.findStuck(rep)
		}
		if s.wait != nil {
			s.diagnosis = new(*s.diagnosis) // a snapshot may share it
			s.advise(s.diagnosis, *s.wait)
		}
	}
	if s.stop.Reason == report.StopFor && s.diagnosis == nil && s.kernelWaitsToStart(rep) {
		rep.Notes = append(rep.Notes, "the run ended before the kernel had switched a task; give a longer --for")
	}
	for _, timeouts := range s.findTimeouts(rep) {
		if d := s.diagnosis; d == nil || d.Address == nil || *d.Address != *timeouts.Address && d.Task != timeouts.Task {
			rep.Findings = append(rep.Findings, timeouts)
		}
	}
	rep.Findings = s.withDiagnosis(rep.Findings)
}
