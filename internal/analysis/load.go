package analysis

import (
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
)

// handlerStack follows how much of the main stack handlers use.
type handlerStack struct {
	top  uint32 // where the outermost handler in progress found it
	used uint32
}

func (s *handlerStack) reached(sp uint32) {
	if sp != 0 && sp < s.top {
		s.used = max(s.used, s.top-sp)
	}
}

// stackEntered acts on an Enter, once the handler is active. Registers are current.
func (a *Analyzer) stackEntered(e *trace.Event) {
	s, sp := &a.handlerStack, a.machine.StackLow()
	switch {
	case len(a.active) > 1:
		s.reached(e.V[0])
	case e.LR&onProcessStack == 0:
		s.top = sp + frameSize(e.LR)
	default:
		s.top = sp
	}
	s.reached(sp)
}

// summariseTiming fills in the report's Timing, and what its tasks have of it.
func (a *Analyzer) summariseTiming(r *report.Report, now uint64) {
	stack := a.handlerStack
	if a.running.Exception != 0 && len(a.active) > 0 {
		stack.reached(a.machine.StackLow())
	}
	r.HandlerStack, r.Open = stack.used, a.openItems(now)
	rows := map[string]*report.Task{}
	for i := range r.Tasks {
		rows[r.Tasks[i].Name] = &r.Tasks[i]
	}
	idle := a.slept
	for _, t := range a.tasks {
		if t.Idle {
			idle += t.selfCycles
		}
		if row := rows[t.Name]; row != nil {
			row.Idle, row.WokenByIRQ = t.Idle, t.schedule.wokenByIRQ && t.wait.on
			row.Gap, row.GapAt = a.longestGap(t, now)
			a.summariseJobs(r, t, now)
		}
	}
	r.CPULoad = report.Percent(now-min(idle, now), now)
}
