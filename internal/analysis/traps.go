package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
)

// trap is a fault that may be a kernel's way into its handler: an SVC with
// interrupts masked, as in NuttX, or an instruction that a known kernel names.
// It proves to be one when the handler returns.
type trap struct {
	pc        uint32
	exception int  // 0 if the latest fault was no such thing
	answered  bool // a handler has returned from one
}

func (a *Analyzer) fault(event *trace.Event) {
	s, _ := a.cfg.Image.At(event.PC)
	a.trap.pc, a.trap.exception = event.PC, 0
	if event.V[0] != 0 || slices.Contains(a.spec.Traps, s.Name) {
		a.trap.exception = int(event.Num)
	}
}

// servesCall reports whether a handler runs because its caller asked for it.
func (a *Analyzer) servesCall(h *context) bool {
	return h.Exception == svCall || h.Exception == a.trap.exception
}

// answerTrap acts on the return of a trap's handler.
func (a *Analyzer) answerTrap() {
	if !a.trap.answered {
		a.findings = slices.DeleteFunc(a.findings, func(f finding) bool { return f.kind == report.FoundFault && f.pc == a.trap.pc })
	}
	a.trap = trap{answered: true}
}

// deliberate reports whether the latest fault, at pc, is a kernel's call.
func (a *Analyzer) deliberate(pc uint32) bool {
	return a.trap.answered && a.trap.exception != 0 && a.trap.pc == pc
}
