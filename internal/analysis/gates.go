package analysis

import (
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

// A gate is a function that enters an operation by a system call. Its frame is
// the call's, and learns of the object when the operation itself is entered.
// So does that of a copy whose object is a constant in its code.

// adopt gives an open call that lacks its object that of an inner one.
func (a *Analyzer) adopt(ctx *context, point *tracepoint, args *rtos.Args) bool {
	f := ctx.operation()
	if f == nil || !f.blind || f.op.Kind != point.op.Kind {
		return false
	}
	f.blind, f.op, f.size = false, point.op, int32(args.ItemSize)
	f.callKind = f.point.variants[args.Variant]
	f.object = a.objectOf(f.callKind, args)
	a.beginUse(ctx, f, args)
	return true
}

// exitGate ends a call that comes back by an exception return. Memory is current.
func (a *Analyzer) exitGate(e *trace.Event) {
	frames := a.running.frames
	if n := len(frames); n > 0 && frames[n-1].lr == e.PC&^1 && frames[n-1].sp == e.SP {
		r0, _ := a.machine.Word((e.SP - frameSize(e.LR)) &^ 7)
		a.exitCall(&trace.Event{Cycle: e.Cycle, PC: e.PC, SP: e.SP, V: [trace.MaxReads]uint32{r0}})
	}
}
