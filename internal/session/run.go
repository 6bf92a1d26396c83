package session

import (
	"context"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// stride is how often, in cycles, a run pauses to show progress and to look at its waits.
const stride = 1 << 22

// Run runs the firmware to its end. There is a report even with an error,
// which is always the host's, such as a failure to write the firmware's output.
func (s *Session) Run(ctx context.Context) (*report.Report, error) {
	s.RunTo(ctx, clock.Never)
	return s.Report(), s.err
}

// RunTo runs to the first instruction boundary at or after a cycle, unless the
// run ends sooner. A run that was cancelled or halted can be continued; any
// other end is final, until a snapshot is restored.
func (s *Session) RunTo(ctx context.Context, cycle uint64) (stop report.Stop, ended bool) {
	if s.stop.Reason == report.StopInterrupted || s.stop.Reason == report.StopHalted {
		s.outcome = outcome{}
	}
	for !s.ended && s.system.Now() < cycle {
		pause := (s.system.Now()/stride + 1) * stride
		st := s.system.Run(ctx, min(cycle, pause, s.Limit()))
		if _, ended := s.Conclude(st); !ended && st.Reason == system.Breakpoint {
			s.end(report.StopHalted, 0, "reached a breakpoint at "+s.Image().Describe(st.PC))
		}
		if !s.ended && s.system.Now() >= pause {
			s.stopIfPolling()
		}
		if s.options.Progress != nil && !s.ended {
			s.options.Progress(s.system.Now(), s.Limit()%clock.Never)
		}
	}
	return s.stop, s.ended
}

// Limit returns the cycle at which --for or --max-cycles ends the run, or
// clock.Never. It moves if the firmware changes the clock's frequency.
func (s *Session) Limit() uint64 { return s.limitOn(s.system) }

func (s *Session) limitOn(sys *system.System) uint64 {
	if s.options.MaxCycles != 0 {
		return min(s.options.MaxCycles, s.forEnd(sys))
	}
	return s.forEnd(sys)
}

func (s *Session) forEnd(sys *system.System) uint64 {
	switch {
	case s.length.cycles != 0:
		return s.length.cycles
	case s.length.time != 0:
		return sys.CycleAt(s.length.time)
	}
	return clock.Never
}

func (s *Session) end(reason string, code int, detail string) {
	s.ended, s.stop = true, report.Stop{Reason: reason, Code: code, Detail: detail}
}

// Conclude says what a stop of the machine means for the run. A step, a pause
// or a breakpoint other than --until does not end it.
func (s *Session) Conclude(stopped system.Stop) (stop report.Stop, ended bool) {
	now := s.system.Now()
	s.outcome = outcome{}
	switch stopped.Reason {
	case system.Exited:
		s.end(report.StopExit, stopped.Code, "")
	case system.Limit, system.Stepped, system.Breakpoint:
		switch limit := s.options.MaxCycles; {
		case stopped.Reason != system.Limit && slices.Contains(s.until, stopped.PC):
			s.end(report.StopUntil, 0, "reached "+s.options.Until)
		case now >= s.forEnd(s.system) && (limit == 0 || s.forEnd(s.system) <= limit):
			s.end(report.StopFor, 0, "ran for "+s.options.For)
		case limit != 0 && now >= limit:
			s.end(report.StopMaxCycles, report.ExitLimit, fmt.Sprintf("reached --max-cycles in %s", s.where(stopped.PC)))
		}
	case system.Cancelled:
		s.end(report.StopInterrupted, report.ExitInterrupted, "interrupted in "+s.where(stopped.PC))
	case system.Failed:
		s.err = stopped.Err
		s.end(report.StopError, report.ExitUsage, stopped.Err.Error())
	case system.Halted:
		if !s.analyzer.Hung() || !s.explainHang() {
			s.end(report.StopHalted, 0, stopped.Detail)
		}
	default:
		s.diagnose(stopped)
	}
	return s.stop, s.ended
}
