package sweep

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// How much of a result is written for people; the JSON has it all.
const (
	shownOutcomes = 12
	shownSites    = 8
)

// WriteText writes a result for people.
func WriteText(w io.Writer, result *Result) error {
	var buf strings.Builder
	line := func(format string, args ...any) { buf.WriteString(safetext.Line(fmt.Sprintf(format, args...)) + "\n") }
	s, c := result.Subject, result.Subject.Call
	line("%s during call %d of %s (%s, %s)", s.Interrupt, c.Number, s.During, s.Firmware, s.CPU)
	if c.Returned {
		line("Undisturbed, the call begins at cycle %d in %s and takes %d cycles, with a latency of %d.", c.Start, c.Task, c.Cycles, c.Latency)
	} else {
		line("Undisturbed, the call begins at cycle %d in %s and does not return.", c.Start, c.Task)
	}
	if result.Shard.Count > 1 {
		line("This is shard %v of %d arrivals; join the shards with `rtosemu sweep --merge`.", result.Shard, s.Total)
	}
	if result.InterruptLatency != nil || result.Latency != nil {
		line("")
		line("%-18s %8s %8s  %s", "In cycles", "best", "worst", "replay the worst")
	}
	for i, worst := range []*Worst{result.InterruptLatency, result.Latency, result.Cycles} {
		if worst != nil {
			line("%-18s %8d %8d  %s", []string{"interrupt latency", "call latency", "call cycles"}[i], worst.Min, worst.Max, worst.Replay)
		}
	}
	for _, o := range result.Outcomes[:min(len(result.Outcomes), shownOutcomes)] {
		line("")
		for _, text := range result.Describe(o) {
			line("%s", text)
		}
	}
	if more := len(result.Outcomes) - shownOutcomes; more > 0 {
		line("")
		line("and %s, which --json lists", report.Counted(uint64(more), "more outcome"))
	}
	line("")
	line("%s", result.Verdict())
	_, err := io.WriteString(w, buf.String())
	return err
}

// Describe returns lines about an outcome: what happened, where the interrupt
// came in, and how to see it again. They may hold text from the firmware.
func (r *Result) Describe(outcome Outcome) []string {
	what := describeStop(report.Stop{Reason: outcome.Reason, Code: outcome.Code, Detail: outcome.Detail})
	if outcome.Finding != "" {
		what = outcome.Finding + ": " + outcome.Detail
	}
	if !outcome.Returned && outcome.Reason == report.StopFor {
		what += ", and the call has not returned"
	}
	if outcome.Unexpected {
		what += fmt.Sprintf("; the output lacks %q", r.Subject.Expect)
	}
	status := "ok  "
	if outcome.Failed {
		status = "FAIL"
	}
	lines := []string{fmt.Sprintf("%s  %s, %s: %s", status, report.Counted(outcome.Count, "arrival"), cycles(outcome.First, outcome.Last), what)}
	add := func(format string, args ...any) { lines = append(lines, "      "+fmt.Sprintf(format, args...)) }
	if outcome.OutputSum == "" {
		add("output: more than %d different ones, the first %q", MaxOutputs, outcome.Output)
	} else if outcome.Output != "" {
		add("output: %q", outcome.Output)
	}
	if outcome.Failed {
		for _, s := range outcome.Sites[:min(len(outcome.Sites), shownSites)] {
			place := s.Function
			if s.File != "" {
				place = fmt.Sprintf("%s:%d in %s", s.File, s.Line, s.Function)
			}
			add("taken at %s (%s, %s)", place, report.Counted(s.Count, "arrival"), cycles(s.First, s.Last))
		}
		if more := len(outcome.Sites) - shownSites; more > 0 {
			add("and at %s", report.Counted(uint64(more), "more line"))
		}
	}
	if outcome.Failed || len(r.Outcomes) > 1 {
		add("replay: %s", outcome.Replay)
	}
	return lines
}

// Verdict sums the result up in a sentence or two.
func (r *Result) Verdict() string {
	timings := report.Counted(r.Timings, "arrival")
	switch {
	case !r.complete():
		return fmt.Sprintf("Interrupted after %s of %d; %d failed.", timings, r.Shard.share(r.Subject.Total), r.Failed)
	case r.neverTaken():
		return fmt.Sprintf("FAIL: %s was never taken, so nothing was tested. Does the firmware enable it, and unmask it?", r.Subject.Interrupt)
	case r.Failed == r.Timings && r.Failed > 0 && r.Outcomes[0].Reason == report.StopMaxCycles:
		return fmt.Sprintf("FAIL: %d of %s failed. If the firmware is meant to run for ever, end each case with --after, --for or --until.", r.Failed, timings)
	case r.Failed > 0:
		return fmt.Sprintf("FAIL: %d of %s failed.", r.Failed, timings)
	case len(r.Outcomes) > 1:
		return fmt.Sprintf("ok: none of %s failed, but they have %d different outcomes. --expect TEXT fails a wrong output.", timings, len(r.Outcomes))
	case r.Taken < r.Timings:
		return fmt.Sprintf("ok: none of %s failed; %d were still pending when the run ended.", timings, r.Timings-r.Taken)
	}
	return fmt.Sprintf("ok: none of %s failed.", timings)
}

func describeStop(s report.Stop) string {
	switch s.Reason {
	case report.StopExit:
		return fmt.Sprintf("exit %d", s.Code)
	case report.StopFor:
		return "ran until time was up"
	}
	return cmp.Or(s.Detail, s.Reason)
}

func cycles(first, last uint64) string {
	if first == last {
		return fmt.Sprintf("cycle %d", first)
	}
	return fmt.Sprintf("cycles %d to %d", first, last)
}
