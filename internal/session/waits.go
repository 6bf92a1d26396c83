package session

import (
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// This file finds the waits on device registers that never end.

const (
	// coreRegisters is where those begin that a kernel may read on every call, which is not polling.
	coreRegisters, coreRegistersSize = 0xE0000000, 0x100000
	// patience is how many emulated seconds the firmware is given to go on by
	// itself. The longest time-outs of vendors' libraries are five.
	patience = 10
	// hopeless is after how many cycles a wait that has no time-out, on a register that nothing models, stops the run.
	hopeless = 1 << 23
	// recently bounds the cycles since the latest read of a wait that still goes on.
	recently    = 1 << 16
	longestTurn = 1 << 10 // cycles
)

// caller is who began a wait, with what it takes to unwind its stack later.
type caller struct {
	task  string
	regs  [16]uint32
	stack [128]uint32
}

func (s *Session) registers() (regs [16]uint32) {
	for i := range regs {
		regs[i] = s.system.Reg(cpu.Reg(i))
	}
	return regs
}

// noteCaller is the machine's cpu.WaitWatcher.
func (s *Session) noteCaller(wait *cpu.Wait) {
	if wait.Caller != nil {
		return
	}
	who := &caller{task: s.Current().Name, regs: s.registers()}
	for i := range who.stack {
		who.stack[i], _ = s.system.Word(who.regs[13] + 4*uint32(i))
	}
	wait.Caller = who
}

func (c *caller) word(addr uint32) (uint32, bool) {
	if i := (addr - c.regs[13]) / 4; int(i) < len(c.stack) {
		return c.stack[i], true
	}
	return 0, false
}

// waits lists the loops that have read one value from a peripheral, the latest first.
func (s *Session) waits() []cpu.Wait {
	return slices.DeleteFunc(s.system.Waits(), func(w cpu.Wait) bool { return !w.Looped || w.Addr-coreRegisters < coreRegistersSize })
}

// outweighs reports whether a wait says more than another. The reads of one loop
// take about as long, and the first is its condition.
func outweighs(w, other cpu.Wait) bool {
	if w.Cycles > other.Cycles+other.Cycles/16 || other.Cycles > w.Cycles+w.Cycles/16 {
		return w.Cycles > other.Cycles
	}
	return w.Began < other.Began
}

// longestWait returns the wait that has taken the most cycles, of those that go on and are not for input.
func (s *Session) longestWait() (longest cpu.Wait, ok bool) {
	for _, w := range s.waits() {
		goesOn := s.system.Now()-w.Last <= max(recently, (w.Last-w.Since)/4)
		if goesOn && outweighs(w, longest) && !s.system.Board().Register(w.Addr).Input {
			longest, ok = w, true
		}
	}
	return longest, ok
}

// stopIfPolling ends a run that does nothing but wait on a register. It is called at fixed cycles.
func (s *Session) stopIfPolling() {
	w, ok := s.longestWait()
	switch {
	case !ok || w.Cycles < (s.system.Now()-w.Since)/4*3:
	case w.Still >= hopeless && !s.system.Board().Register(w.Addr).Modelled,
		w.Attempt >= patience*s.system.ClockHz() && s.options.For == "":
		s.stopPolling(w)
	}
}

func (s *Session) stopPolling(w cpu.Wait) {
	message := fmt.Sprintf("waiting on register %s in function %s; it always reads 0x%08x", s.registerName(w.Addr), s.where(w.PC), w.Value)
	s.stuck(report.StopPolling, "waiting for ever on register "+s.registerName(w.Addr), s.describeWait(report.FoundPolling, message, w))
	s.wait = &w
}

func (s *Session) registerName(addr uint32) string {
	if name := s.system.Board().Register(addr).Name; name != "" {
		return fmt.Sprintf("0x%08x (%s)", addr, name)
	}
	return fmt.Sprintf("0x%08x", addr)
}

func (s *Session) describeWait(kind, message string, w cpu.Wait) *report.Finding {
	finding := s.here(kind, message, "")
	finding.Address, finding.Cycles = new(report.Address(w.Addr)), w.Cycles
	if who, ok := w.Caller.(*caller); ok {
		finding.Cycle, finding.Task, finding.Stack = w.Since, who.task, s.places(s.Image().Unwind(who.regs, who.word))
	}
	return finding
}

// lastGivenUp returns the latest wait on a peripheral, if it has gone unanswered and no other has been read since.
func (s *Session) lastGivenUp() (cpu.Wait, bool) {
	const otherReads = 8
	all := s.system.Waits()
	for _, w := range all[:min(len(all), otherReads)] {
		if w.Looped && w.Cycles != 0 && w.Addr-coreRegisters >= coreRegistersSize {
			return w, true
		}
	}
	return cpu.Wait{}, false
}

// findTimeouts returns a finding for each task whose cycles go to waits that no device answers.
func (s *Session) findTimeouts(rep *report.Report) (findings []report.Finding) {
	for _, task := range rep.Tasks {
		var longest cpu.Wait
		for _, w := range s.waits() {
			who, _ := w.Caller.(*caller)
			if who != nil && who.task == task.Name && s.isUnanswered(w, rep) && outweighs(w, longest) {
				longest = w
			}
		}
		if longest.Cycles == 0 || longest.Cycles < task.Cycles/4 || longest.Cycles < rep.Cycles/100 {
			continue
		}
		message := fmt.Sprintf("%s spends %.0f%% of its time waiting for a device that never answers, so its CPU share means nothing: register %s always reads 0x%08x, in %s",
			task.Name, min(report.Percent(longest.Cycles, task.Cycles), 100), s.registerName(longest.Addr), longest.Value, s.where(longest.PC))
		finding := s.describeWait(report.FoundTimeouts, message, longest)
		finding.Hint = "step over the driver with --skip FUNCTION, or describe the device in a board file"
		findings = append(findings, *finding)
	}
	return findings
}

// isUnanswered reports whether a wait is for something that is not there. One on a modelled device
// may be about to end, unless a task has long been retrying it or waiting for input.
func (s *Session) isUnanswered(w cpu.Wait, rep *report.Report) bool {
	register := s.system.Board().Register(w.Addr)
	long := w.Last-w.Since >= max(rep.Cycles, rep.ClockHz)/2
	return !register.Modelled || long && rep.Switches != 0 && (register.Input || w.Attempt < w.Cycles/2)
}
