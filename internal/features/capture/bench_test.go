package capture

import (
	"bufio"
	"cmp"
	"io"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"testing"
	"time"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/output/html"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/trace"
)

func workload(b *testing.B) session.Options {
	return session.Options{Firmware: cmp.Or(os.Getenv("RTOSEMU_BENCH_ELF"), testkit.PingPong(b)), For: "300000000cycles"}
}

// BenchmarkSWO compares a run that writes the default events with a plain one.
func BenchmarkSWO(b *testing.B) {
	run := workload(b)
	var plain, traced time.Duration
	for b.Loop() {
		start := time.Now()
		testkit.Run(b, run)
		middle := time.Now()
		if _, err := Run(b.Context(), testkit.Open(b, run), bufio.NewWriter(io.Discard), Options{Format: "swo"}); err != nil {
			b.Fatal(err)
		}
		plain, traced = plain+middle.Sub(start), traced+time.Since(middle)
	}
	b.ReportMetric(float64(traced)/float64(plain), "x-untraced")
}

// eventCounter counts what the text format would show.
type eventCounter int

func (c *eventCounter) Event(*analysis.Event) { *c++ }

func (c *eventCounter) Raw(e *trace.Event, _ *analysis.Context) {
	if e.Kind != trace.Call && e.Kind != trace.Return && e.Kind != trace.Label {
		*c++
	}
}

// BenchmarkTenMillionEvents reports the peak resident memory, on Linux.
func BenchmarkTenMillionEvents(b *testing.B) {
	for _, format := range []string{"text", "jsonl", "swo", "perfetto", "vcd", "html"} {
		b.Run(format, func(b *testing.B) {
			var events eventCounter
			for b.Loop() {
				debug.FreeOSMemory()
				if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil { // resets the peak
					b.Skip(err)
				}
				s := testkit.Open(b, workload(b))
				events = 0
				s.Listen(&events)
				if err := stream(b, s, format); err != nil {
					b.Fatal(err)
				}
				s.Close()
			}
			status, _ := os.ReadFile("/proc/self/status")
			peak, _ := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
			b.ReportMetric(float64(peak)/1024, "peak-MB")
			b.ReportMetric(float64(events)/1e6, "M-events")
		})
	}
}

func stream(t testing.TB, s *session.Session, format string) error {
	if format != "html" {
		_, err := Run(t.Context(), s, bufio.NewWriter(io.Discard), Options{Format: format})
		return err
	}
	finish := Timeline(s)
	r, err := s.Run(t.Context())
	return cmp.Or(err, html.WriteRun(io.Discard, r, finish()))
}

// heapWatcher measures the live heap at two points of a run.
type heapWatcher struct {
	seen int
	live []uint64
}

func (w *heapWatcher) Raw(*trace.Event, *analysis.Context) {}

func (w *heapWatcher) Event(*analysis.Event) {
	if w.seen++; w.seen == 5_000 || w.seen == 55_000 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		w.live = append(w.live, m.HeapAlloc)
	}
}

func TestMemoryDoesNotGrowWithTheRun(t *testing.T) {
	for format := range formats {
		s := testkit.Open(t, session.Options{Firmware: testkit.PingPong(t), For: "5000000cycles"})
		w := new(heapWatcher)
		s.Listen(w)
		if err := stream(t, s, format); err != nil || len(w.live) != 2 {
			t.Fatal(format, err, w.seen)
		}
		if grown := int64(w.live[1] - w.live[0]); grown > 4*50_000 {
			t.Errorf("%s: the heap grew by %d bytes over 50,000 events", format, grown)
		}
	}
}
