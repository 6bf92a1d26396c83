package observe

import (
	"slices"

	"github.com/rtosemu/rtosemu/trace"
)

const batchSize = 512

// Stream puts events in order and hands them to the sinks in batches.
type Stream struct {
	sinks      []trace.Sink
	batch      []trace.Event
	delivering bool
	lastCycle  uint64
	// held has events from devices, which happen in the middle of an
	// instruction or an exception entry, until it is their turn.
	held []trace.Event
}

// AddSink adds a sink, which gets every event from now on.
func (s *Stream) AddSink(sink trace.Sink) {
	s.Deliver()
	s.sinks = append(s.sinks, sink)
}

// Active reports whether there is any sink.
func (s *Stream) Active() bool { return len(s.sinks) != 0 }

// Emit adds an event.
func (s *Stream) Emit(event trace.Event) {
	if s.Active() {
		s.Append(&event, 0)
		s.DeliverIfFull()
	}
}

// Append adds a copy of an event, delay cycles later, for the caller to fill
// in before it calls Deliver or DeliverIfFull. The stream must be Active.
func (s *Stream) Append(event *trace.Event, delay uint64) *trace.Event {
	s.batch = slices.Grow(s.batch, 1)[:len(s.batch)+1] // append would copy the event twice
	added := &s.batch[len(s.batch)-1]
	*added = *event
	s.lastCycle = event.Cycle + delay
	added.Cycle = s.lastCycle
	return added
}

// Hold keeps an event until it is released.
func (s *Stream) Hold(event trace.Event) {
	if s.Active() {
		s.held = append(s.held, event)
	}
}

// Release emits the held events, dated no later than cycle.
func (s *Stream) Release(cycle uint64) {
	if len(s.held) != 0 {
		s.releaseFirst(len(s.held), cycle)
	}
}

// ReleaseThrough emits the held events up to the pending of an exception,
// which may have come after its own entry began.
func (s *Stream) ReleaseThrough(cycle uint64, exception int) {
	count := 0
	for i, e := range s.held {
		if e.Cycle <= cycle || e.Kind == trace.Pend && int(e.Num) == exception {
			count = i + 1
		}
	}
	s.releaseFirst(count, cycle)
}

func (s *Stream) releaseFirst(count int, cycle uint64) {
	for i := range count {
		e := s.held[i]
		e.Cycle = max(min(e.Cycle, cycle), s.lastCycle)
		s.Emit(e)
	}
	s.held = slices.Delete(s.held, 0, count)
}

// DeliverIfFull delivers the batch if it is long enough.
func (s *Stream) DeliverIfFull() {
	if len(s.batch) >= batchSize {
		s.Deliver()
	}
}

// Deliver hands the events so far to the sinks.
func (s *Stream) Deliver() {
	if len(s.batch) == 0 || s.delivering {
		return
	}
	s.delivering = true
	for _, sink := range s.sinks {
		sink.Events(s.batch)
	}
	s.batch, s.delivering = s.batch[:0], false
}

// Save returns a function that puts the held events back, and the time to now.
func (s *Stream) Save(now uint64) (restore func()) {
	held := slices.Clone(s.held)
	return func() { s.held, s.lastCycle = append(s.held[:0], held...), now }
}
