package system

import (
	"context"
	"errors"
	"io"

	"github.com/rtosemu/rtosemu/internal/board/rtt"
)

// attachProbe gives firmware that uses RTT the other end of it.
func (s *System) attachProbe(console io.Writer) {
	if rtt.MayBeUsed(s.config.Image) {
		s.probe = rtt.New(s.config.Image, rtt.Host{
			Clock: &s.clock, Hz: s.ClockHz, Memory: s.mem, Watch: s.Watch, Unwatch: s.Unwatch, Console: console, Input: s.config.Stdin,
		})
		s.Observe(s.probe)
	}
}

// RTT returns a function that sends bytes down channel 0. A clock timer may call it.
func (s *System) RTT() (func(data []byte), error) {
	if s.probe == nil {
		return nil, errors.New("the firmware has no _SEGGER_RTT; use a uart or a variable")
	}
	return s.probe.Queue, nil
}

// runWithProbe pauses where the probe is to search for its control block.
func (s *System) runWithProbe(ctx context.Context, until uint64) Stop {
	for {
		search := s.probe.NextSearch(s.Now())
		stop := s.CPU.Run(ctx, min(until, search))
		switch stop.Reason {
		case Limit:
			if s.Now() >= search {
				s.probe.Search()
			}
			if s.Now() >= until {
				return stop
			}
			continue
		case Exited, Lockup, Asleep, Trapped:
			s.probe.Search() // for its last words
		case Spinning:
			if s.probe.Search() {
				continue // it may have been waiting for room
			}
		}
		s.probe.Flush()
		return stop
	}
}
