package claims

import (
	"bytes"
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/trace"
)

// recorder listens to a run of the bench and files what it sees under the
// trial in progress. firmware/bench/bench.h describes the firmware's side.
type recorder struct {
	system *system.System
	marks  map[int32]func(*trace.Event)

	trial trial  // its name is "" between trials
	since uint64 // a call that began before this belongs to no trial

	startReturn uint32 // where bench_start will return, while it runs
	spanFrom    uint64 // 0 unless a span is open
	maskedFrom  uint64 // 0 unless interrupts are masked

	samples map[key]*report.Histogram
	values  map[key]float64
	balance map[semaphoreIn]float64 // gives less takes
}

type semaphoreIn struct {
	trial
	addr uint32
}

func newRecorder(sys *system.System) (*recorder, error) {
	rec := &recorder{
		system:  sys,
		marks:   map[int32]func(*trace.Event){},
		samples: map[key]*report.Histogram{},
		values:  map[key]float64{},
		balance: map[semaphoreIn]float64{},
	}
	for _, hook := range []struct {
		function string
		called   func(*trace.Event)
	}{
		{"bench_trial", func(e *trace.Event) { rec.trial, rec.since = trial{rec.text(e.V[0]), int(e.V[1])}, e.Cycle }},
		{"bench_note", func(e *trace.Event) { rec.values[key{rec.trial, note, rec.text(e.V[0])}] = float64(e.V[1]) }},
		{"bench_start", func(e *trace.Event) { rec.startReturn = e.LR &^ 1 }},
		{"bench_stop", rec.stopSpan},
	} {
		f, ok := sys.Image().Lookup(hook.function)
		if !ok {
			return nil, fmt.Errorf("the bench has no function %s", hook.function)
		}
		mark := trace.Mark{Addr: f.Addr, End: f.Addr + f.Size, Reads: []trace.Read{{Reg: 0}, {Reg: 1}}}
		rec.marks[sys.Mark(mark)] = hook.called
	}
	return rec, nil
}

// text reads a string constant of the firmware's.
func (r *recorder) text(addr uint32) string {
	var buffer [32]byte
	if addr == 0 || r.system.ReadMemory(addr, buffer[:]) != nil {
		return ""
	}
	text, _, _ := bytes.Cut(buffer[:], []byte{0})
	return string(text)
}

func (r *recorder) sample(m metric, name string, value uint64) {
	k := key{r.trial, m, name}
	if r.samples[k] == nil {
		r.samples[k] = new(report.Histogram)
	}
	r.samples[k].Add(value, 0)
}

func (r *recorder) atLeast(k key, value float64) { r.values[k] = max(r.values[k], value) }

func (r *recorder) stopSpan(e *trace.Event) {
	if r.spanFrom != 0 {
		r.sample(span, "", e.Cycle-r.spanFrom)
	}
	r.spanFrom = 0
}

// Raw follows the bench's hooks and the interrupt masks.
func (r *recorder) Raw(e *trace.Event, _ *analysis.Context) {
	switch e.Kind {
	case trace.Call:
		if called := r.marks[e.Num]; called != nil {
			called(e)
		}
	case trace.Return:
		if e.PC == r.startReturn {
			r.startReturn, r.spanFrom = 0, e.Cycle
		}
	case trace.Mask:
		switch on := e.V[0]|e.V[1]|e.V[2] != 0; {
		case on && r.maskedFrom == 0:
			r.maskedFrom = e.Cycle
		case !on && r.maskedFrom != 0:
			r.atLeast(key{r.trial, masked, ""}, float64(e.Cycle-r.maskedFrom))
			r.maskedFrom = 0
		}
	default:
	}
}

// Event files each finished call.
func (r *recorder) Event(e *analysis.Event) {
	call := e.Call
	if e.Kind != analysis.End || r.trial.name == "" || call.Start < r.since {
		return
	}
	r.sample(cycles, call.Name, call.Cycles)
	r.sample(latency, call.Name, call.Latency)
	r.atLeast(key{r.trial, worst, call.Name}, float64(call.Cycles))
	r.values[key{r.trial, calls, call.Name}]++
	if call.Path == report.PathBlocked {
		r.values[key{r.trial, blocks, call.Name}]++
	}
	if call.Result != 0 { // RTOS_OK
		return
	}
	r.values[key{r.trial, successes, call.Name}]++
	if call.Object != nil && call.Object.Kind == "semaphore" {
		r.balance[semaphoreIn{r.trial, call.Object.Addr}] += pick(call.Kind == "semaphore.give", 1.0, -1.0)
	}
}

// readings sums up the run.
func (r *recorder) readings() *readings {
	for k, histogram := range r.samples {
		r.values[k] = float64(histogram.Stats().Median)
	}
	for s, surplus := range r.balance {
		r.atLeast(key{s.trial, skew, ""}, max(surplus, -surplus))
	}
	return &readings{clockHz: float64(r.system.ClockHz()), values: r.values}
}
