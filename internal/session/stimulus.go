package session

import (
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/chain"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// stimulus is what a session gives the firmware, and follows from end to end.
type stimulus struct {
	inputs *schedule // nil if there are none
	chains []*chain.Tracker
}

// attachStimulus connects the chains and the inputs to a machine that has its analysis.
func (s *Session) attachStimulus() (err error) {
	for _, tracker := range s.chains {
		s.Listen(tracker)
	}
	inputs := s.options.Inputs
	if s.options.Scenario != "" {
		scenario, err := ReadScenario(s.options.Scenario)
		if err != nil {
			return err
		}
		inputs = append(scenario, inputs...)
	}
	if len(inputs) > 0 {
		s.inputs, err = newSchedule(s, inputs)
	}
	return err
}

// InputName describes the input of a trace.Input event, by the event's Num.
func (s *Session) InputName(n int32) string { return s.inputs.actions[n].name }

func (s *stimulus) save() (restore func()) {
	var parts []func()
	if s.inputs != nil {
		parts = append(parts, s.inputs.save())
	}
	for _, tracker := range s.chains {
		parts = append(parts, tracker.Save())
	}
	return func() {
		for _, restore := range parts {
			restore()
		}
	}
}

// awaitsInput reports whether firmware that seems stuck is only waiting: for a
// variable that an input will set, or, in a run that will end anyway, for an
// interrupt from inputs that have run out.
func (s *Session) awaitsInput(stop system.Stop) bool {
	switch {
	case s.inputs == nil:
		return false
	case stop.Reason == system.Spinning:
		return s.inputs.changesMemory(s.system.Now())
	case stop.Reason != system.Asleep || s.Limit() == clock.Never || s.Current().Exception != 0 || !s.system.InterruptsEnabled():
		return false
	}
	var tasks report.Report
	s.analyzer.Summarise(&tasks)
	hang, hung := s.analyzer.Hang()
	return !hung || hang.Kind == report.FoundWaitsForever && tasks.AwaitsInterrupt()
}

// summariseStimulus adds the chains, the inputs and the resets to a report.
func (s *Session) summariseStimulus(r *report.Report) {
	for _, tracker := range s.chains {
		tracker.Summarise(r)
	}
	if s.inputs != nil {
		s.inputs.summarise(r)
		if r.AwaitsInterrupt() {
			r.Findings = slices.DeleteFunc(r.Findings, func(f report.Finding) bool { return f.Kind == report.FoundWaitsForever })
		}
	}
	for _, resets := range s.system.Attached().Resets() {
		count := uint64(resets.Count)
		r.Resets += count
		r.Findings = append(r.Findings, report.Finding{
			Kind: report.FoundReset, Cycle: resets.FirstCycle, Count: count,
			Message: fmt.Sprintf("the chip was reset %s (%v)", report.Counted(count, "time"), resets.Cause),
			Hint:    "look for a failed assertion, an error handler or a watchdog that is not fed; the figures cover every boot",
		})
	}
}
