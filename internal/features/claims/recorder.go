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

	samples map[key]*report.Tally
	values  map[key]float64
	balance map[semaphoreIn]float64 // gives less takes
}

type semaphoreIn struct {
	trial
	addr uint32
}

func newRecorder(sys *system.System) (*recorder, error) {
	r := &recorder{
		system:  sys,
		marks:   map[int32]func(*trace.Event){},
		samples: map[key]*report.Tally{},
		values:  map[key]float64{},
		balance: map[semaphoreIn]float64{},
	}
	for _, hook := range []struct {
		function string
		called   func(*trace.Event)
	}{
		{"bench_trial", func(e *trace.Event) { r.trial, r.since = trial{r.text(e.V[0]), int(e.V[1])}, e.Cycle }},
		{"bench_note", func(e *trace.Event) { r.values[key{r.trial, note, r.text(e.V[0])}] = float64(e.V[1]) }},
		{"bench_start", func(e *trace.Event) { r.startReturn = e.LR &^ 1 }},
		{"bench_stop", r.stopSpan},
	} {
		f, ok := sys.Image().Lookup(hook.function)
		if !ok {
			return nil, fmt.Errorf("the bench has no function %s", hook.function)
		}
		mark := trace.Mark{Addr: f.Addr, End: f.Addr + f.Size, Reads: []trace.Read{{Reg: 0}, {Reg: 1}}}
		r.marks[sys.Mark(mark)] = hook.called
	}
	return r, nil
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
		r.samples[k] = new(report.Tally)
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
	c := e.Call
	if e.Kind != analysis.End || r.trial.name == "" || c.Start < r.since {
		return
	}
	r.sample(cycles, c.Name, c.Cycles)
	r.sample(latency, c.Name, c.Latency)
	r.atLeast(key{r.trial, worst, c.Name}, float64(c.Cycles))
	r.values[key{r.trial, calls, c.Name}]++
	if c.Path == report.PathBlocked {
		r.values[key{r.trial, blocks, c.Name}]++
	}
	if c.Result != 0 { // RTOS_OK
		return
	}
	r.values[key{r.trial, successes, c.Name}]++
	if c.Object != nil && c.Object.Kind == "semaphore" {
		r.balance[semaphoreIn{r.trial, c.Object.Addr}] += pick(c.Kind == "semaphore.give", 1.0, -1.0)
	}
}

// readings sums up the run.
func (r *recorder) readings() *readings {
	for k, tally := range r.samples {
		r.values[k] = float64(tally.Stats().Median)
	}
	for s, surplus := range r.balance {
		r.atLeast(key{s.trial, skew, ""}, max(surplus, -surplus))
	}
	return &readings{clockHz: float64(r.system.ClockHz()), values: r.values}
}
