package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget"
)

// failOn is the flag that lists the kinds of finding which fail a run.
type failOn []string

func addFailOnFlag(cmd *cobra.Command) *failOn {
	kinds := new(failOn)
	cmd.Flags().Var(kinds, "fail-on", "exit with 1 on a finding of this `KIND`, or any (repeatable)")
	return kinds
}

func (f *failOn) Type() string   { return "kind" }
func (f *failOn) String() string { return strings.Join(*f, ",") }

func (f *failOn) Set(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		if strings.EqualFold(strings.TrimSpace(text), "any") {
			*f = append(*f, report.FindingKinds()...)
			continue
		}
		kind, err := budget.FindingKind(text)
		if err != nil {
			return err
		}
		*f = append(*f, kind)
	}
	return nil
}

// first returns the first finding of one of the kinds, or nil.
func (f failOn) first(r *report.Report) *report.Finding {
	if i := slices.IndexFunc(r.Findings, func(found report.Finding) bool { return slices.Contains(f, found.Kind) }); i >= 0 {
		return &r.Findings[i]
	}
	return nil
}

// status returns what `run` ends with.
func (f failOn) status(r *report.Report) error {
	if r.Stop.Code == 0 && f.first(r) != nil {
		return exitCode(report.ExitFailed)
	}
	return exitStatus(r.Stop)
}

// quietLine returns the one line that --quiet keeps, or "".
func (f failOn) quietLine(r *report.Report) string {
	stop, fault := r.Stop, failOn{report.FoundFault}.first(r)
	stopped := stop.Reason != report.StopExit && (stop.Code == report.ExitStuck || stop.Code == report.ExitLimit)
	switch {
	case stopped && fault != nil:
		return fmt.Sprintf("%s: %s", stop.Detail, fault.Message)
	case stopped:
		return stop.Detail
	case fault != nil:
		return fault.Message
	case f.first(r) != nil:
		return f.first(r).Message
	}
	return ""
}
