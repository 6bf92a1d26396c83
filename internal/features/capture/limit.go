package capture

import (
	"context"
	"time"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/internal/session"
)

// The trace of firmware that runs for ever ends after whichever of these comes first.
const (
	defaultTime   = time.Second
	defaultEvents = 250_000
)

// defaultEnd is a record.Writer that decides when such a trace is long enough.
type defaultEnd struct {
	record.Writer
	from   uint64        // the trace's first cycle
	began  time.Duration // its time, once that has come
	events uint64
	asked  bool // whether the firmware will end by itself
}

func (d *defaultEnd) Write(r *record.Record) error {
	d.events++
	return d.Writer.Write(r)
}

// next returns the cycle at which reached must next be called.
func (d *defaultEnd) next(s *session.Session) uint64 {
	switch sys := s.System(); {
	case d.asked:
		return clock.Never
	case sys.Now() < d.from:
		return d.from
	default:
		const lookEvery = 1 << 16 // cycles, each of which may be an event
		return max(sys.Now()+1, min(sys.Now()+lookEvery, sys.CycleAt(d.began+defaultTime)))
	}
}

// reached reports whether the trace should end now.
func (d *defaultEnd) reached(ctx context.Context, s *session.Session) bool {
	sys := s.System()
	switch {
	case d.asked:
		return s.Endless()
	case sys.Now() < d.from:
		return false
	case d.from > 0:
		d.from, d.began = 0, sys.Elapsed()
	}
	d.asked = d.events >= defaultEvents || sys.Elapsed() >= d.began+defaultTime
	return d.asked && s.WillBeEndless(ctx)
}
