package claims

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/call"
	"github.com/rtosemu/rtosemu/internal/session"
)

// ValidateFirmware tests the estimate on a firmware's own kernel. The report has
// the calls that were timed.
func ValidateFirmware(ctx context.Context, options session.Options, ids []string) (*Result, error) {
	if slices.ContainsFunc(ids, func(id string) bool { return !strings.EqualFold(id, queueClaim) }) {
		return nil, fmt.Errorf("with --firmware only %s can be tested; the other claims need the bundled RTOS", queueClaim)
	}
	rep, missing, err := call.MeasureKernel(ctx, options)
	if err != nil {
		return nil, err
	}
	finding := judgeKernel(rep, missing)
	finding.ID, finding.Claim, finding.Claimed = queueClaim, claims[0].statement, claims[0].claimed
	for _, why := range missing {
		rep.Notes = append(rep.Notes, "not measured: "+why)
	}
	result := &Result{Report: rep, Findings: []Finding{finding}, missing: missing, own: true}
	rep.Claims, err = json.Marshal(result.Findings)
	return result, err
}

func judgeKernel(rep *report.Report, missing []string) Finding {
	finding := Finding{Figures: map[string]float64{}}
	queue := newTable("A queue with nobody waiting, in cycles", "call", "bytes", "cycles", "estimate", "off by")
	others := newTable("Semaphore and mutex, with nobody waiting", "operation", "call", "cycles", "us")
	within, reference := 0, curve{name: "estimate, 30 + itemSize/4", reference: true}
	curves := map[string]*curve{"queue.send": {name: "send"}, "queue.receive": {name: "receive"}}
	for _, op := range rep.Operations {
		cost := float64(op.Cycles.Median)
		line := curves[op.Kind]
		if line == nil {
			others.add(op.Kind, op.Name, cost, fmt.Sprintf("%.2f", cost*1e6/float64(rep.ClockHz)))
			finding.Figures[strings.Replace(op.Kind, ".", "_", 1)] = cost
			continue
		}
		size := max(op.Size(), 4) // a queue of pointers
		queue.add(op.Name, size, cost, estimate(size), deviation(cost, estimate(size)))
		within += pick(about(cost, estimate(size)), 1, 0)
		line.sizes, line.cycles = append(line.sizes, float64(size)), append(line.cycles, cost)
		if op.Kind == "queue.send" {
			reference.sizes, reference.cycles = append(reference.sizes, float64(size)), append(reference.cycles, estimate(size))
		}
	}
	finding.Tables = slices.DeleteFunc([]Table{queue, others}, func(t Table) bool { return t.Rows == nil })
	finding.Method = "Once the firmware's scheduler has started, its interrupts are silenced, and its first task is made to create each object " +
		"in unused RAM and call the kernel's own functions. Each figure is the median of eight calls, from the calling branch through the return."
	if queue.Rows == nil {
		finding.Verdict, finding.Measured = NotComparable, "no queue"
		finding.Why = "The queue could not be measured: " + strings.TrimPrefix(missing[0], "queue: ") + "."
		return finding
	}
	var formulas []string
	for _, kind := range []string{"queue.send", "queue.receive"} {
		line := curves[kind]
		if line.sizes == nil {
			continue
		}
		fit := report.Fit{Base: line.cycles[0]}
		formula := strconv.Itoa(int(fit.Base)) + " cycles for 4 bytes"
		if i := slices.IndexFunc(rep.Fits, func(f report.Fit) bool { return f.Kind == kind }); i >= 0 {
			fit = rep.Fits[i]
			formula = fit.Formula() + " cycles"
			finding.Figures[line.name+"_per_byte"] = fit.PerByte
		}
		finding.Figures[line.name+"_base"] = fit.Base
		formulas, finding.curves = append(formulas, formula), append(finding.curves, *line)
	}
	finding.curves = append(finding.curves, reference)
	finding.Verdict, finding.Measured = holdsIf(within == len(queue.Rows)), formulas[0]
	finding.Why = fmt.Sprintf("A send costs %s; %d of %d figures are within 25%% of the estimate.",
		strings.Join(formulas, " and a receive "), within, len(queue.Rows))
	return finding
}
