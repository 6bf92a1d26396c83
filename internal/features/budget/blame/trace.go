package blame

import (
	"cmp"
	"context"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/breakdown"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace"
)

// Sample is Length cycles of a run, from cycle Start.
type Sample struct {
	Start, Length uint64
	// Call is the name of the operation that began at Start, if one did. With
	// Own, only the cycles of that call itself count.
	Call string
	Own  bool
	// Handler, if not 0, counts only the cycles of that exception's handler.
	Handler int
	Awake   bool // time asleep does not count
}

// between stands for the cycles in which no instruction ran.
const between = "(exception entry and return, sleep)"

// Trace runs the firmware again, and returns the lines of each sample.
func Trace(ctx context.Context, o session.Options, samples []Sample) ([][]Line, error) {
	var picks []breakdown.Pick
	var calls []sum
	var stretches []*openSample
	sums := make([]sum, len(samples))
	for i, s := range samples {
		if sums[i] = (sum{}); s.Own {
			picks, calls = append(picks, breakdown.Pick{Name: s.Call, Start: s.Start}), append(calls, sums[i])
		} else {
			stretches = append(stretches, &openSample{Sample: s, left: s.Length, at: s.Start, sum: sums[i]})
		}
	}
	if err := traceCalls(ctx, o, picks, calls); err != nil {
		return nil, err
	}
	if err := traceSamples(ctx, o, stretches); err != nil {
		return nil, err
	}
	lines := make([][]Line, len(samples))
	for i, s := range sums {
		lines[i] = s.lines()
	}
	return lines, ctx.Err()
}

func traceCalls(ctx context.Context, o session.Options, picks []breakdown.Pick, sums []sum) error {
	if picks == nil {
		return nil
	}
	calls, err := session.Breakdown(ctx, o, picks...)
	if err != nil {
		return err
	}
	for i, call := range calls {
		// Lines cover a call of any length; Rows say which instructions began it.
		for _, part := range call.Lines {
			sums[i].add(place{part.Function, part.File, part.Line}, "", int64(part.Cycles))
		}
		for _, row := range call.Rows {
			if row.Text != "" && row.Text[0] != '(' {
				sums[i].add(place{row.Function, row.File, row.Line}, row.Text, 0)
			}
		}
	}
	return nil
}

// openSample is a sample being gathered.
type openSample struct {
	Sample
	left uint64 // of its cycles
	at   uint64 // the cycle up to which it is accounted for
	sum  sum
}

// advance accounts for the time up to cycle, in which the place was running.
func (s *openSample) advance(cycle uint64, p place, instruction string, counts bool) {
	if cycle < s.at || s.left == 0 {
		return
	}
	n := min(cycle-s.at, s.left)
	s.at = cycle
	if counts && n > 0 {
		s.left -= n
		s.sum.add(p, instruction, int64(n))
	}
}

// tracer shares a run's instructions out among the stretches that they are in.
type tracer struct {
	img   *image.Image
	open  []*openSample
	known map[uint32]instruction
}

type instruction struct {
	place
	text string
}

func traceSamples(ctx context.Context, o session.Options, waiting []*openSample) error {
	if waiting == nil {
		return nil
	}
	sess, err := session.Open(o)
	if err != nil {
		return err
	}
	defer sess.Close()
	t := &tracer{img: sess.Image(), known: map[uint32]instruction{}}
	sess.Listen(t)
	slices.SortStableFunc(waiting, func(a, b *openSample) int { return cmp.Compare(a.Start, b.Start) })
	// Single instructions are slow to follow, so they are followed only from
	// just before a stretch to soon after it.
	const step = 1024
	sys := sess.System()
	for ended, following := false, false; !ended; {
		t.open = slices.DeleteFunc(t.open, func(s *openSample) bool { return s.left == 0 })
		for len(waiting) > 0 && waiting[0].Start <= sys.Now()+2*step {
			t.open, waiting = append(t.open, waiting[0]), waiting[1:]
		}
		until := sys.Now() + step
		if len(t.open) == 0 {
			if len(waiting) == 0 {
				break
			}
			until = waiting[0].Start - step
		}
		if following != (len(t.open) > 0) {
			following = !following
			sys.TraceInstructions(following)
		}
		_, ended = sess.RunTo(ctx, until)
	}
	return nil
}

// Event implements analysis.Listener.
func (*tracer) Event(*analysis.Event) {}

// Raw implements analysis.Listener.
func (t *tracer) Raw(e *trace.Event, in *analysis.Context) {
	if e.Kind != trace.Instruction && e.Kind != trace.Wake && e.Kind != trace.Resume && e.Kind != trace.Enter {
		return
	}
	for _, s := range t.open {
		s.advance(e.Cycle, place{function: between}, "", s.Handler == 0 && (e.Kind != trace.Wake || !s.Awake))
		if e.Kind == trace.Instruction {
			i := t.describe(e.Step)
			s.advance(e.Cycle+uint64(e.Step.Cycles), i.place, i.text, s.Handler == 0 || s.Handler == in.Exception)
		}
	}
}

func (t *tracer) describe(step *trace.Step) instruction {
	i, ok := t.known[step.Addr]
	if !ok {
		i.function, i.text = t.img.Describe(step.Addr), system.Disassemble(step.Addr, step.Bits, step.Size)
		if symbol, ok := t.img.At(step.Addr); ok {
			i.function = symbol.Name
		}
		i.file, i.line, _ = t.img.Line(step.Addr)
		t.known[step.Addr] = i
	}
	return i
}
