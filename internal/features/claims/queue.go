package claims

import (
	"fmt"
	"math"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// queueCall is one direction of one form of the queue.
type queueCall struct{ label, trial, function string }

// The claims are about a queue whose item size is known only at run time. The
// typed one is shown beside it.
var (
	send         = queueCall{"send", "queue", "rtos_queue_send"}
	receive      = queueCall{"receive", "queue", "rtos_queue_receive"}
	typedSend    = queueCall{"typed send", "typed", "RTOS_SEND"}
	typedReceive = queueCall{"typed receive", "typed", "RTOS_RECEIVE"}
	queueCalls   = []queueCall{send, receive, typedSend, typedReceive}
)

func estimate(size int) float64 { return 30 + float64(size)/4 }

func (q queueCall) cost(r *readings, size int) float64 {
	return r.get(trial{q.trial, size}, cycles, q.function)
}

// fit is the line through the costs at the sizes that are multiples of unit.
func (q queueCall) fit(r *readings, unit int) report.Fit {
	var points []report.Point
	for _, size := range r.numbers(q.trial) {
		if size%unit == 0 {
			points = append(points, report.Point{Size: size, Cycles: uint64(q.cost(r, size))})
		}
	}
	f, _ := report.FitLine(points)
	return f
}

// curve has the costs at the sizes that are whole words, or at the others.
func (q queueCall) curve(r *readings, words bool) curve {
	c := curve{name: q.label + pick(words, "", ", odd sizes")}
	for _, size := range r.numbers(q.trial) {
		if (size%4 == 0) == words {
			c.sizes, c.cycles = append(c.sizes, float64(size)), append(c.cycles, q.cost(r, size))
		}
	}
	return c
}

func judgeQueueCost(data *readings) Finding {
	sizes := data.numbers(send.trial)
	costs := newTable("Cycles a call", "bytes", "estimate", "send", "receive", "off by", "typed send", "typed receive")
	var words, within, oddWithin int
	for _, size := range sizes {
		want, s, rc := estimate(size), send.cost(data, size), receive.cost(data, size)
		further := pick(math.Abs(s-want) >= math.Abs(rc-want), s, rc)
		words += pick(size%4 == 0, 1, 0)
		if about(further, want) {
			within += pick(size%4 == 0, 1, 0)
			oddWithin += pick(size%4 == 0, 0, 1)
		}
		if size == 0 { // no C type is empty
			costs.add(size, want, s, rc, deviation(further, want), "-", "-")
		} else {
			costs.add(size, want, s, rc, deviation(further, want), typedSend.cost(data, size), typedReceive.cost(data, size))
		}
	}

	largest := sizes[len(sizes)-1]
	ends := []float64{0, float64(largest)}
	finding := Finding{Verdict: holdsIf(within == words), Figures: map[string]float64{}}
	fits := newTable("Least-squares fit", "call", "whole words", "error", "all sizes", "error")
	for _, q := range queueCalls {
		aligned, all := q.fit(data, 4), q.fit(data, 1)
		fits.add(q.label, aligned.Formula(), aligned.MaxError, all.Formula(), all.MaxError)
		name := strings.ReplaceAll(q.label, " ", "_")
		finding.Figures[name+"_base"], finding.Figures[name+"_per_byte"] = aligned.Base, aligned.PerByte
		finding.curves = append(finding.curves, q.curve(data, true))
	}
	finding.curves = append(finding.curves, send.curve(data, false), typedSend.curve(data, false),
		curve{"estimate, 30 + itemSize/4", ends, []float64{estimate(0), estimate(largest)}, true},
		curve{fmt.Sprintf("bus limit, itemSize/%g", 1/data.busLimit), ends, []float64{0, data.busLimit * ends[1]}, true})
	finding.Tables = []Table{costs, fits, phaseTable(data)}

	line := send.fit(data, 4)
	finding.Measured = fmt.Sprintf("%.0f + %.2f*itemSize cycles", line.Base, line.PerByte)
	switch {
	case finding.Verdict == Holds:
		finding.Why = fmt.Sprintf("Send and receive are within 25%% of the estimate at all %d sizes that are whole words, and at %d of the %d others.",
			words, oddWithin, len(sizes)-words)
	case about(line.PerByte, 0.25):
		finding.Why = fmt.Sprintf("A byte costs %.2f cycles, about the estimate's 0.25, but the fixed part of a send is %.0f cycles against 30, "+
			"so only %d of %d sizes are within 25%%.", line.PerByte, line.Base, within, words)
	case line.PerByte >= data.busLimit:
		finding.Why = fmt.Sprintf("A copy must both read and write each word, so a byte costs %.2f cycles, not 0.25, "+
			"and the fixed part of a send is %.0f cycles against the estimate's 30.", line.PerByte, line.Base)
	default:
		finding.Why = fmt.Sprintf("Send and receive are within 25%% of the estimate at only %d of %d sizes.", within, words)
	}
	finding.Method = "One task fills and drains a queue of four items twice at each size, with word-aligned buffers. " +
		"Each figure is the median call, from the calling branch through the return; the formula is the send's, for whole words. " +
		"The verdict is on the queue whose item size is known only at run time, and needs every size of whole words to be within 25%."
	return finding
}

// phaseSize is the item size at which the phases are compared.
const phaseSize = 16

var marked = trial{"phases", phaseSize}

var phases = []struct {
	label, region string
	claimed       float64
}{
	{"enter critical", "enter", 5},
	{"check state", "state", 10},
	{"copy", "copy", phaseSize / 4},
	{"check waiters", "waiters", 10},
	{"leave critical", "leave", 5},
}

func (q queueCall) phase(r *readings, region string) float64 {
	return r.get(marked, cycles, q.label+"."+region)
}

// markedCost is that of the whole call, in the copy that has the phases marked.
func (q queueCall) markedCost(r *readings) float64 { return r.get(marked, cycles, "marked_"+q.label) }

func phaseTable(r *readings) Table {
	t := newTable(fmt.Sprintf("Phases at %d bytes, in cycles", phaseSize), "phase", "claimed", "send", "receive")
	wholeSend, wholeReceive := send.cost(r, phaseSize), receive.cost(r, phaseSize)
	restSend, restReceive := send.markedCost(r), receive.markedCost(r)
	for _, p := range phases {
		s, rc := send.phase(r, p.region), receive.phase(r, p.region)
		t.add(p.label, p.claimed, s, rc)
		restSend, restReceive = restSend-s, restReceive-rc
	}
	t.add("call, argument checks, return", 0, restSend, restReceive)
	t.add("less the cost of marking them", "-", wholeSend-send.markedCost(r), wholeReceive-receive.markedCost(r))
	t.add("total", estimate(phaseSize), wholeSend, wholeReceive)
	return t
}

func judgeQueuePhases(data *readings) Finding {
	finding := Finding{PartOf: queueClaim, Figures: map[string]float64{}}
	var measured []string
	within, furthest, rest := 0, phases[0], send.markedCost(data)
	for _, p := range phases {
		s, rc := send.phase(data, p.region), receive.phase(data, p.region)
		if about(s, p.claimed) && about(rc, p.claimed) {
			within++
		}
		if math.Abs(s-p.claimed) > math.Abs(send.phase(data, furthest.region)-furthest.claimed) {
			furthest = p
		}
		rest -= s
		measured = append(measured, number(s))
		finding.Figures["send_"+p.region], finding.Figures["receive_"+p.region] = s, rc
	}
	finding.Verdict = holdsIf(within == len(phases))
	finding.Measured = strings.Join(measured, ", ") + " cycles"
	finding.Why = fmt.Sprintf("The estimate is within 25%% for %d of the five phases; furthest off in a send is %q, at %.0f cycles against %.0f, "+
		"and %.0f more go on the call itself, which the estimate leaves out.",
		within, furthest.label, send.phase(data, furthest.region), furthest.claimed, rest)

	bySize := newTable("Longest masked section of a send or receive, by item size", "bytes", "cycles")
	for _, size := range data.numbers(send.trial) {
		if size%16 == 0 {
			bySize.add(size, data.get(trial{send.trial, size}, masked, ""))
		}
	}
	byWaiters := newTable("Longest masked section of blocking with a timeout, by tasks already waiting", "waiters", "cycles")
	for _, n := range data.numbers("waiters") {
		byWaiters.add(n, data.get(trial{"waiters", n}, masked, ""))
	}
	finding.Tables = []Table{phaseTable(data), bySize, byWaiters}
	finding.Method = "The phases are regions in a second copy of the kernel's fast paths, where the marks may make the compiler choose longer branches. " +
		"Checking the state includes counting the item, and the copy includes choosing its slot. Every phase of both calls must be within 25%."
	return finding
}

func judgeQueue16(r *readings) Finding {
	const size, claimed, articleMHz = 16, 34.0, 170
	t := newTable("16 bytes", "call", "cycles", "worst", "off by", "us at 170 MHz", "us at "+r.megahertz())
	figures := map[string]float64{}
	for _, q := range queueCalls {
		c := q.cost(r, size)
		t.add(q.label, c, r.get(trial{q.trial, size}, worst, q.function), deviation(c, claimed),
			fmt.Sprintf("%.2f", c/articleMHz), fmt.Sprintf("%.2f", r.microseconds(c)))
		figures[strings.ReplaceAll(q.label, " ", "_")] = c
	}
	s, rc := send.cost(r, size), receive.cost(r, size)
	ts, tr := typedSend.cost(r, size), typedReceive.cost(r, size)
	return Finding{
		PartOf:   queueClaim,
		Verdict:  holdsIf(about(s, claimed) && about(rc, claimed)),
		Measured: fmt.Sprintf("%.0f cycles (typed: %.0f)", s, ts),
		Why: fmt.Sprintf("With the size known only at run time a send takes %.0f cycles and a receive %.0f; "+
			"a typed queue, which is inline, takes %.0f and %.0f, which is %s 25%% of the estimate.",
			s, rc, ts, tr, pick(about(ts, claimed) && about(tr, claimed), "within", "not within")),
		Method: "As for queue-cost. The verdict is on cycles, for the queue whose size is known only at run time. " +
			"Memory has no wait states here; a chip at 170 MHz has them.",
		Figures: figures,
		Tables:  []Table{t},
	}
}
