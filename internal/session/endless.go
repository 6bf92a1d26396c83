package session

import (
	"context"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Firmware is taken to run for ever once it has had both endlessTime and
// endlessInstructions or, if it mostly sleeps, endlessSleeperTime. If it has a
// way to exit, as a long test has, it gets exitingInstructions instead.
const (
	endlessTime         = 10 * time.Second
	endlessInstructions = 100_000_000
	exitingInstructions = 1_000_000_000
	endlessSleeperTime  = 2 * time.Minute
)

// HasEnd reports whether the user has said when the run ends.
func (o *Options) HasEnd() bool { return o.For != "" || o.Until != "" || o.MaxCycles != 0 }

// RunUnlessEndless is Run, but where the user gave no end, it ends firmware that
// seems to run for ever with report.StopEndless.
func (s *Session) RunUnlessEndless(ctx context.Context) (*report.Report, error) {
	for ended := s.options.HasEnd(); !ended && !s.Endless(); {
		_, ended = s.RunTo(ctx, s.system.Now()+stride)
	}
	if s.options.HasEnd() {
		return s.Run(ctx)
	}
	if !s.ended {
		s.end(report.StopEndless, 0, "was still running after "+report.Seconds(s.system.Elapsed().Seconds())+", the default end; --for sets another")
	}
	return s.Report(), s.err
}

// Endless reports whether the run so far is long enough to be taken for one that never ends.
func (s *Session) Endless() bool {
	elapsed, instructions := s.system.Elapsed(), s.system.Counters().Instructions
	return elapsed >= endlessSleeperTime ||
		elapsed >= endlessTime && (instructions >= exitingInstructions || instructions >= endlessInstructions && !s.canExit())
}

// hasSemihosting reports whether an image seems to have a BKPT 0xAB.
func hasSemihosting(img *image.Image) bool {
	return slices.ContainsFunc(img.Segments, func(segment image.Segment) bool {
		for i := 0; i+1 < len(segment.Data); i += 2 {
			if segment.Data[i] == 0xAB && segment.Data[i+1] == 0xBE {
				return true
			}
		}
		return false
	})
}

// WillBeEndless looks ahead, on a second machine, for whether the run will become
// Endless. It cannot tell for firmware that has files or has read standard input,
// and then reports false.
func (s *Session) WillBeEndless(ctx context.Context) bool {
	if s.options.Dir != "" || s.stdin.wasRead.Load() {
		return false
	}
	twin, err := s.twin()
	if err != nil {
		return false
	}
	defer twin.Close()
	for ended := false; !ended && !twin.Endless(); {
		_, ended = twin.RunTo(ctx, twin.system.Now()+stride)
	}
	return !twin.ended
}

// watchedReader notes whether a reader has given anything.
type watchedReader struct {
	from    io.Reader
	wasRead atomic.Bool
}

func (w *watchedReader) watch(from io.Reader) io.Reader {
	if w.from = from; from == nil {
		return nil
	}
	return w
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.from.Read(p)
	if n > 0 {
		w.wasRead.Store(true)
	}
	return n, err
}
