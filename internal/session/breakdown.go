package session

import (
	"context"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/breakdown"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/trace"
)

// lead is how many cycles before a call instructions begin to be traced. It is
// more than any instruction or exception entry takes.
const lead = 10_000

// Breakdown runs the firmware again, and returns the picked calls in detail and
// in the order given. The options and the input must be those of the run that
// the picks came from. The firmware's output is dropped.
func Breakdown(ctx context.Context, o Options, picks ...breakdown.Pick) ([]*breakdown.Call, error) {
	o.Stdout, o.Stderr = nil, nil
	sess, err := Open(o)
	if err != nil {
		return nil, err
	}
	defer sess.Close()
	t := &tracer{system: sess.system, Recorder: breakdown.NewRecorder(sess.Image(), system.Disassemble, picks)}
	sess.Listen(t)

	var starts []uint64
	for _, p := range picks {
		starts = append(starts, p.Start)
	}
	slices.Sort(starts)
	for _, start := range starts {
		sess.RunTo(ctx, max(start, lead)-lead)
		t.near = true
		t.follow(sess.Current())
		sess.RunTo(ctx, start+lead)
		t.near = false
		t.follow(sess.Current())
	}
	for ended := false; !ended && !t.Done(); {
		_, ended = sess.RunTo(ctx, sess.system.Now()+stride)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	calls := make([]*breakdown.Call, len(picks))
	for i, p := range picks {
		if calls[i] = t.Call(p); calls[i] == nil {
			return nil, fmt.Errorf("the call of %s at cycle %d did not come again in a second run; give the firmware the same input and files each time", p.Name, p.Start)
		}
	}
	return calls, nil
}

// tracer has instructions traced only around the recorder's calls, and not
// while they are blocked.
type tracer struct {
	*breakdown.Recorder
	system   *system.System
	near, on bool
}

func (t *tracer) follow(in *analysis.Context) {
	// A change drops the machine's caches, which costs more than tracing a handler.
	if want := t.near || t.Watching(in) || t.on && in.Exception != 0; want != t.on {
		t.on = want
		t.system.TraceInstructions(want)
	}
}

// Raw implements analysis.Listener. The machine has not run past an Enter or a Resume.
func (t *tracer) Raw(e *trace.Event, in *analysis.Context) {
	t.Recorder.Raw(e, in)
	if e.Kind == trace.Enter || e.Kind == trace.Resume {
		t.follow(in)
	}
}

// Event implements analysis.Listener.
func (t *tracer) Event(e *analysis.Event) {
	t.Recorder.Event(e)
	if e.Kind == analysis.End || e.Kind == analysis.Switch {
		t.follow(e.Context)
	}
}
