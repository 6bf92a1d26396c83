package session

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session/guess"
)

// This file explains firmware that was cut short while it was getting nowhere.
// Nothing proves that it would not have gone on, so unless the cause is plain
// a second machine runs ahead to see.

const (
	samples = 32
	// These bound the host's time, on a fast chip and on a busy one.
	mostCyclesAhead, mostOverheadAhead = 1 << 30, 200_000_000
)

// symptom is a way of getting nowhere.
type symptom struct {
	what string // the start of the finding
	// persists reports whether a run that has gone on for longer still has it.
	persists func(*Session, *report.Report) bool
}

// findStuck returns a finding if the run was cut short and the firmware is stuck, and the wait that may be why.
func (s *Session) findStuck(rep *report.Report) (*report.Finding, *cpu.Wait) {
	if !slices.Contains([]string{report.StopFor, report.StopMaxCycles, report.StopInterrupted}, s.stop.Reason) {
		return nil, nil
	}
	if w, ok := s.longestWait(); ok && s.isStuckWait(w, rep) {
		how := "waiting on"
		if w.Attempt < w.Cycles/2 {
			how = "retrying a wait on"
		}
		message := fmt.Sprintf("%.0f%% of the run went to %s register %s in function %s; it always reads 0x%08x",
			report.Percent(w.Cycles, rep.Cycles), how, s.registerName(w.Addr), s.where(w.PC), w.Value)
		return s.describeWait(report.FoundStuck, message, w), &w
	}
	for _, sign := range s.symptoms(rep) {
		if sign.persists(s, rep) {
			return s.confirm(sign)
		}
	}
	return nil, nil
}

func (s *Session) isStuckWait(w cpu.Wait, rep *report.Report) bool {
	switch {
	case w.Cycles < min(rep.Cycles/2, rep.ClockHz):
		return false
	case rep.Switches != 0 && (w.Attempt < w.Cycles/2 || w.Cycles < (rep.Cycles-w.Since)/4*3):
		return false // a task gives up and tries again, or others run: findTimeouts tells of that
	case !s.system.Board().Register(w.Addr).Modelled:
		return true
	}
	finding, _ := s.confirm(symptom{persists: func(ahead *Session, _ *report.Report) bool {
		later, ok := ahead.longestWait()
		return ok && later.Since == w.Since
	}})
	return finding != nil
}

func (s *Session) symptoms(rep *report.Report) []symptom {
	all := []symptom{
		{"the kernel has not started", (*Session).kernelWaitsToStart},
		{"the firmware is still in an error handler", (*Session).inErrorHandler},
	}
	if masked := rep.Masked; masked != nil && rep.Switches != 0 && masked.Cycles >= min(rep.Cycles/4, rep.ClockHz/10) {
		all = append(all, symptom{masked.Mask + ", which stops the kernel, is still set", func(sess *Session, later *report.Report) bool {
			return later.Masked != nil && later.Masked.At == masked.At && later.Masked.End == report.Place{} && later.Switches == rep.Switches && sess.tickIsHeld()
		}})
	}
	return all
}

// tickIsHeld reports whether SysTick, PendSV or an interrupt is pending (ICSR, B3.2.4).
func (s *Session) tickIsHeld() bool {
	const icsr, pending = 0xE000ED04, 1<<28 | 1<<26 | 1<<22
	var word [4]byte
	return s.system.ReadMemory(icsr, word[:]) == nil && binary.LittleEndian.Uint32(word[:])&pending != 0
}

func (s *Session) inErrorHandler(*report.Report) bool {
	return slices.ContainsFunc(s.Image().Unwind(s.registers(), s.system.Word), func(addr uint32) bool {
		function, _ := s.Image().At(addr)
		return guess.IsErrorHandler(function.Name)
	})
}

// kernelWaitsToStart reports whether the firmware has a kernel that has run no
// task. Some make a task of the start-up code, which then need never be switched.
func (s *Session) kernelWaitsToStart(rep *report.Report) bool {
	isTask := s.system.Reg(cpu.PSP) != 0 && len(rep.Interrupts) != 0
	return rep.RTOS != "" && rep.RTOS != "unknown" && rep.Switches == 0 && !isTask
}

// confirm runs a second machine past the end of this one. If the symptom
// persists, it returns a finding on where that machine's time went.
func (s *Session) confirm(sign symptom) (*report.Finding, *cpu.Wait) {
	now, second := s.system.Now(), s.system.ClockHz()
	if s.stop.Reason == report.StopInterrupted && now < second {
		return nil, nil
	}
	if s.stop.Reason == report.StopInterrupted || now >= patience*second {
		return s.describeSymptom(sign, s, [][]uint32{s.Image().Unwind(s.registers(), s.system.Word)})
	}
	ahead, err := s.twin()
	if err != nil {
		return nil, nil
	}
	defer ahead.Close()
	// Without the input of this run, it may have gone another way.
	if ahead.RunTo(context.Background(), now); ahead.system.Counters() != s.system.Counters() {
		return nil, nil
	}
	var stacks [][]uint32
	span := min(patience*second, mostCyclesAhead)
	overhead := ahead.system.Overhead()
	goesOn := func() bool { return !ahead.ended && ahead.system.Overhead()-overhead < mostOverheadAhead }
	for sample := uint64(1); sample == 1 || sample <= samples && goesOn(); sample++ {
		// Uneven steps, so as not to keep time with the firmware's tick.
		for at := now + span*sample*sample/samples/samples + sample*1009; ahead.system.Now() < at && goesOn(); {
			ahead.RunTo(context.Background(), min(at, ahead.system.Now()+stride))
		}
		if ahead.ended && ahead.stop.Code != report.ExitStuck || !sign.persists(ahead, ahead.summary()) {
			return nil, nil
		}
		stacks = append(stacks, s.Image().Unwind(ahead.registers(), ahead.system.Word))
	}
	return s.describeSymptom(sign, ahead, stacks)
}

// twin returns a session like this one, at reset, with no input, no output and no end.
func (s *Session) twin() (*Session, error) {
	opts := s.options
	opts.Image, opts.Stdin, opts.Stdout, opts.Stderr, opts.Dir, opts.Progress = s.Image(), nil, nil, nil, "", nil
	opts.For, opts.Until, opts.MaxCycles = "", "", 1<<62
	twin := &Session{options: opts, skips: s.skips}
	if err := twin.start(s.Image(), s.system.Board()); err != nil {
		return nil, err
	}
	return twin, nil
}

func (s *Session) describeSymptom(sign symptom, seen *Session, stacks [][]uint32) (*report.Finding, *cpu.Wait) {
	stack := s.commonStack(stacks)
	finding := s.here(report.FoundStuck, fmt.Sprintf("%s after %s: the time goes to %s", sign.what, report.Seconds(seen.system.Elapsed().Seconds()), s.where(stack[0])), "")
	finding.Stack = s.places(stack)
	// What it keeps reading may be why; and if it reads nothing, what it gave up on.
	for _, w := range seen.system.Waits() {
		register := s.system.Board().Register(w.Addr)
		if w.Addr-coreRegisters >= coreRegistersSize && !w.Timed && w.Since < w.Last && w.Last-w.Since > seen.system.Now()/2 && (w.Looped || !register.Modelled) {
			finding.Message += fmt.Sprintf(", and register %s always reads 0x%08x in %s", s.registerName(w.Addr), w.Value, s.where(w.PC))
			finding.Address = new(report.Address(w.Addr))
			finding.Hint = "step over the driver with --skip FUNCTION, or describe the device in a board file"
			return finding, nil
		}
	}
	finding.Hint = "if it waits for a device that is not there, step over its driver with --skip FUNCTION"
	if idle := seen.silentInterrupts(); idle != "" {
		finding.Hint += "\nif it waits for an interrupt, raise that with --irq; these are enabled and never came: " + idle
	}
	if w, ok := s.lastGivenUp(); ok {
		return finding, &w
	}
	return finding, nil
}

// silentInterrupts lists the interrupts that the firmware has enabled and never got.
func (s *Session) silentInterrupts() string {
	const iser, most = 0xE000E100, 8
	var enabled [32]byte
	_ = s.system.ReadMemory(iser, enabled[:]) // every core has these
	taken := s.summary().Interrupts
	var list []string
	for irq := 0; irq < 8*len(enabled) && len(list) < most; irq++ {
		if enabled[irq/8]>>(irq%8)&1 == 0 || slices.ContainsFunc(taken, func(i report.Interrupt) bool { return i.Exception == firstIRQ+irq }) {
			continue
		}
		vector, _ := s.Image().Word(s.Image().Vectors + 4*uint32(firstIRQ+irq))
		list = append(list, fmt.Sprintf("%d (%s)", irq, s.Image().Describe(vector&^1)))
	}
	return strings.Join(list, ", ")
}

// commonStack returns the deepest call stack within whose innermost function most of the stacks lie.
func (s *Session) commonStack(stacks [][]uint32) []uint32 {
	function := func(addr uint32) uint32 {
		symbol, _ := s.Image().At(addr)
		return symbol.Addr
	}
	within := map[uint32]int{}
	for _, stack := range stacks {
		seen := map[uint32]bool{}
		for _, addr := range stack {
			if f := function(addr); !seen[f] {
				seen[f] = true
				within[f]++
			}
		}
	}
	var best []uint32
	for _, stack := range stacks {
		i := slices.IndexFunc(stack, func(addr uint32) bool { return 4*within[function(addr)] >= 3*len(stacks) })
		if i >= 0 && len(stack)-i > len(best) {
			best = stack[i:]
		}
	}
	if best == nil {
		return stacks[len(stacks)-1]
	}
	return best
}
