package sweep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc64"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/trace"
)

// lead is how long before the call the snapshot is taken. A run stops only
// between instructions, and must not stop past the first timing.
const lead = 256

// worker runs cases on a machine of its own.
type worker struct {
	plan    *plan
	session *session.Session
	restore func()
	output  output
	prefix  output // the output at the snapshot
	seen    caseState
	sites   map[uint32]Site
}

// caseState is what one case has shown so far.
type caseState struct {
	arrival         uint64 // clock.Never before the first case
	taken           bool
	from            uint32 // the instruction that the interrupt came before
	handler         uint64 // the cycle of the handler's first instruction
	begun, returned bool
	call            analysis.Call
}

func newWorker(ctx context.Context, p *plan) (*worker, error) {
	w := &worker{plan: p, sites: map[uint32]Site{}, seen: caseState{arrival: clock.Never}}
	w.output.expect = []byte(p.expect)
	o := p.options
	o.Stdout, o.Stderr = &w.output, &w.output
	var err error
	if w.session, err = session.Open(o); err != nil {
		return nil, err
	}
	w.session.Listen(w)
	w.session.ListenToChains(w)
	start := p.subject.Call.Start
	_, ended := w.session.RunTo(ctx, max(start, lead)-lead)
	if ended || w.session.System().Now() > start {
		w.close()
		return nil, errors.Join(ctx.Err(), errors.New("the firmware ran differently the second time; does it change the files that it reads?"))
	}
	w.restore = w.session.Snapshot()
	w.prefix.set(&w.output)
	return w, nil
}

func (w *worker) close() { w.session.Close() }

// try runs one case, and returns it as a result of one timing.
func (w *worker) try(ctx context.Context, arrival uint64) (*Result, error) {
	w.restore()
	w.output.set(&w.prefix)
	w.seen = caseState{arrival: arrival}
	w.session.System().Inject(w.plan.exception, arrival, 0)
	stop, _ := w.session.RunTo(ctx, clock.Never)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if stop.Reason == report.StopError {
		return nil, fmt.Errorf("arrival at cycle %d: %s", arrival, stop.Detail)
	}
	outcome := Outcome{
		Reason: stop.Reason, Code: stop.Code, Detail: stop.Detail, Returned: w.seen.returned,
		Output: w.output.text(), OutputSum: fmt.Sprintf("%016x", w.output.sum),
		Unexpected: w.plan.expect != "" && !w.output.found, Count: 1, First: arrival, Last: arrival,
	}
	if f := Fatal(w.session.Findings()); f != nil {
		outcome.Finding, outcome.Detail = f.Kind, f.Message
		if f.Kind == report.FoundFault && len(f.Stack) > 0 {
			outcome.Place = f.Stack[0].Address.String()
		}
	}
	r := &Result{Timings: 1}
	one := func(value, start uint64) *Worst {
		return &Worst{Min: value, Max: value, Arrival: arrival, Start: start}
	}
	if w.seen.taken {
		site := w.site(w.seen.from)
		site.Count, site.First, site.Last = 1, arrival, arrival
		outcome.Sites = []Site{site}
		r.Taken, r.InterruptLatency = 1, one(w.seen.handler-arrival, arrival)
	}
	if c := &w.seen.call; w.seen.returned {
		r.Cycles, r.Latency = one(c.Cycles, c.Start), one(c.Latency, c.Start)
	}
	r.Outcomes = []Outcome{outcome}
	return r, nil
}

// Fatal returns the first finding that fails a run however the run ends, or nil.
func Fatal(findings []report.Finding) *report.Finding {
	for i, f := range findings {
		switch f.Kind {
		case report.FoundFault, report.FoundDeadlock, report.FoundStackOverflow:
			return &findings[i]
		}
	}
	return nil
}

func (w *worker) site(addr uint32) Site {
	site, ok := w.sites[addr]
	if !ok {
		img := w.plan.options.Image
		place := analysis.Locate(img, addr)
		if site.Function = place.Function; place.File == "" {
			site.Function = img.Describe(addr)
		}
		site.File, site.Line = place.File[strings.LastIndexAny(place.File, `/\`)+1:], place.Line
		site.Function, site.File = strings.ToValidUTF8(site.Function, "?"), strings.ToValidUTF8(site.File, "?")
		w.sites[addr] = site
	}
	return site
}

// Raw implements analysis.Listener.
func (w *worker) Raw(e *trace.Event, _ *analysis.Context) {
	if s := &w.seen; e.Kind == trace.Enter && !s.taken && int(e.Num) == w.plan.exception {
		// An entry that is under way may serve the interrupt too.
		if handler := e.Cycle + uint64(e.V[1]); handler > s.arrival {
			s.taken, s.from, s.handler = true, e.From, handler
		}
	}
}

// Event implements analysis.Listener. The interrupt may delay the call, and
// its handler may call the same function; so the call is the first one from
// its usual start in its usual context.
func (w *worker) Event(event *analysis.Event) {
	switch s, p := &w.seen, w.plan; {
	case event.Kind == analysis.Begin && !s.begun:
		if event.Call.Start >= p.subject.Call.Start && (p.target.chain || event.Context.Name == p.subject.Call.Task) && p.target.matches(event.Call) {
			s.begun, s.call = true, *event.Call
		}
	case event.Kind == analysis.End && s.begun && !s.returned && event.Call.ID == s.call.ID:
		s.returned, s.call = true, *event.Call
	}
}

// shownOutput is how many of its last bytes stand for a case's output.
const shownOutput = 256

var crcTable = crc64.MakeTable(crc64.ECMA)

// output sums up what the firmware prints, in bounded memory.
type output struct {
	expect []byte
	found  bool
	sum    uint64
	tail   []byte
}

func (o *output) Write(p []byte) (int, error) {
	o.sum = crc64.Update(o.sum, crcTable, p)
	searched := max(len(o.tail)-len(o.expect), 0)
	o.tail = append(o.tail, p...)
	o.found = o.found || bytes.Contains(o.tail[searched:], o.expect)
	if keep := max(shownOutput+1, len(o.expect)); len(o.tail) > 2*keep {
		o.tail = append(o.tail[:0], o.tail[len(o.tail)-keep:]...)
	}
	return len(p), nil
}

func (o *output) set(from *output) {
	o.found, o.sum, o.tail = from.found, from.sum, append(o.tail[:0], from.tail...)
}

func (o *output) text() string {
	text := string(o.tail)
	if len(text) > shownOutput {
		text = "..." + text[len(text)-shownOutput:]
	}
	return strings.ToValidUTF8(text, "\ufffd")
}
