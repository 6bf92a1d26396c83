package call

import (
	"context"
	"errors"

	"github.com/rtosemu/rtosemu/internal/analysis/breakdown"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/features/explain"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Explain makes the call, and makes it again to list its instructions.
func Explain(ctx context.Context, options session.Options, request Request) (*explain.Explanation, error) {
	options.Stdout, options.Stderr = nil, nil
	c, err := prepare(ctx, options, request)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	if len(c.sizes) > 1 {
		return nil, errors.New("--call: one call is listed, so give a value in place of the range")
	}
	ready := c.Snapshot()
	first, err := c.once(ctx, c.sizes[0])
	if err != nil {
		return nil, err
	}
	rep := c.summarise(samples{first}.operations(c.sizes[0]))

	ready()
	pick := breakdown.Pick{Name: first.Name, Start: first.Start}
	recorder := breakdown.NewRecorder(c.Image(), system.Disassemble, []breakdown.Pick{pick})
	c.Listen(recorder)
	c.system.TraceInstructions(true)
	if _, err := c.once(ctx, c.sizes[0]); err != nil {
		return nil, err
	}
	listed := recorder.Call(pick)
	if listed == nil {
		return nil, errors.New("the call went another way when it was made again; give the firmware the same input each time")
	}
	return &explain.Explanation{Query: explain.Query{Name: first.Name, ItemSize: -1}, Report: rep, Operations: rep.Operations, Typical: listed, Worst: listed}, nil
}
