package record

import (
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// Replay takes a packet from a capture, into a source of the Wire view. With
// no machine to ask, the context is what the exception trace last showed.
func (s *Source) Replay(p debug.Packet) {
	if kind := packetKinds[p.Kind]; kind.isException() && (s.in == nil || s.in.Exception != int(p.Num)) {
		s.in = &analysis.Context{Name: trace.ExceptionName(int(p.Num)), Exception: int(p.Num)}
	}
	s.Packet(p)
}
