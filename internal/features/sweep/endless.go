package sweep

import (
	"context"
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/session"
)

// defaultAfter is Options.After for firmware that runs for ever, when no end is given.
const defaultAfter = "10ms"

// limitEndless gives the cases an end when the undisturbed run had none. last is
// the cycle after the last arrival. If the interrupt is what lets the firmware
// exit, a case that does not exit has failed, so none may end normally.
func (p *plan) limitEndless(ctx context.Context, last, clockHz uint64, note func(string)) error {
	p.options.MaxCycles = last + grace
	if p.options.Until != "" {
		return nil
	}
	for _, arrival := range []uint64{p.timings.nth(0), last - 1} {
		if exits, err := p.exitsAfter(ctx, arrival); exits || err != nil {
			return err
		}
	}
	after, err := session.ParseTime(defaultAfter, clockHz)
	p.options.MaxCycles, p.options.For = 0, fmt.Sprintf("%dcycles", last+after)
	if note != nil {
		note("the firmware runs on, so each case ends " + defaultAfter + " after the call; --after sets another end")
	}
	return err
}

// exitsAfter reports whether the firmware exits if the interrupt comes at a cycle.
func (p *plan) exitsAfter(ctx context.Context, arrival uint64) (bool, error) {
	sess, err := session.Open(p.options)
	if err != nil {
		return false, err
	}
	defer sess.Close()
	sess.System().Inject(p.exception, arrival, 0)
	stop, _ := sess.RunTo(ctx, clock.Never)
	return stop.Reason == report.StopExit, ctx.Err()
}
