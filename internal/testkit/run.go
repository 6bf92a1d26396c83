package testkit

import (
	"bytes"
	"cmp"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Open opens a session that is closed with the test. Unless the options say
// otherwise, it gives up after a billion cycles.
func Open(t testing.TB, o session.Options) *session.Session {
	t.Helper()
	o.MaxCycles = cmp.Or(o.MaxCycles, 1e9)
	s, err := session.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// Run runs firmware to its end.
func Run(t testing.TB, o session.Options, listeners ...analysis.Listener) *report.Report {
	t.Helper()
	s := Open(t, o)
	for _, l := range listeners {
		s.Listen(l)
	}
	r, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// JSON returns a report as --json writes it.
func JSON(t testing.TB, r *report.Report) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := r.WriteJSON(&b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}
