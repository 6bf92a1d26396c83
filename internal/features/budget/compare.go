package budget

import (
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/diff"
)

// compare holds every measurement against the baseline.
func (r *Result) compare(old *baseline, run *report.Report) {
	seen, smaller := map[string]bool{}, 0
	var rarer []string
	anyFewer := false
	for i := range r.Checks {
		c := &r.Checks[i]
		e, ok := old.entries[c.Name]
		switch {
		case c.Count == 0, !ok && c.Open && !c.Passed:
		case !ok && c.namesake && !r.strict:
			r.object("the baseline does not have " + c.Name + "; run `rtosemu check --update`")
		case !ok:
			c.fail("the baseline does not have it; if it is meant to be new, run `rtosemu check --update`")
		default:
			c.rule.judgeGrowth(c, *e.Value, run.ClockHz)
			anyFewer = anyFewer || c.occurrences < e.Count
			if 2*c.occurrences < e.Count {
				rarer = append(rarer, fmt.Sprintf("%s (%d, was %d)", c.Name, c.occurrences, e.Count))
			} else if c.Value < *e.Value && !seen[c.Name] {
				smaller++
			}
		}
		seen[c.Name] = true
	}
	r.compareSetup(old, run)
	if was := old.endsLater(run, anyFewer); was != "" {
		r.object(fmt.Sprintf("the run ended earlier than the baseline's: at cycle %d (%s), and not %s; if that is meant, run `rtosemu check --update`", run.Cycles, run.Stop, was))
	}
	if gone := old.without(seen); gone != nil {
		r.object("in the baseline, but no longer measured: " + list(gone) + "; if that is meant, run `rtosemu check --update`")
	}
	if rarer != nil {
		r.Warnings = append(r.Warnings, "less than half as many samples as in the baseline: "+list(rarer)+"; min_count makes that fail")
	}
	// Firmware that has stopped working costs less too.
	if smaller > 0 && r.Problems == nil && r.Warnings == nil && r.Failures() == 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%d below the baseline; `rtosemu check --update` keeps the gain", smaller))
	}
}

func (r *Result) compareSetup(old *baseline, run *report.Report) {
	// The firmware may change its compiler and its clock, but stay on its hardware.
	moved := old.setup
	moved.CPU, moved.Board = run.CPU, run.Board
	for _, change := range moved.ChangesFrom(old.setup) {
		r.object("since the baseline, " + change + ", so its figures do not apply; if that is meant, run `rtosemu check --update`")
	}
	for _, change := range diff.SetupOf(run).ChangesFrom(moved) {
		r.Notes = append(r.Notes, "since the baseline, "+change)
	}
	if old.setup.TimingModel != run.TimingModel {
		r.Notes = append(r.Notes, "so counts may differ for the same firmware: run `rtosemu check --update` on an unchanged build, and commit the baseline")
	}
}

// endsLater says how the baseline's run ended, if this one was cut short
// beside it. One that does all the same work a little faster is not.
func (b *baseline) endsLater(run *report.Report, didLess bool) string {
	was, is := float64(b.cycles), float64(run.Cycles)
	var early bool
	switch {
	case b.ended == report.StopFor && run.Stop.Reason == report.StopFor:
		early = is < 0.99*was && is*float64(b.setup.ClockHz) < 0.99*was*float64(run.ClockHz)
	case b.ended == report.StopFor:
		early = is < was
	default:
		early = is < 0.9*was || is < was && didLess
	}
	if !early {
		return ""
	}
	return fmt.Sprintf("at cycle %d (%s)", b.cycles, b.ended)
}

// without lists the baseline's measurements that are not among some names.
func (b *baseline) without(names map[string]bool) (gone []string) {
	for _, e := range b.sorted() {
		if !names[e.Name] {
			gone = append(gone, e.Name)
		}
	}
	return gone
}

// update writes the baseline, unless that would leave a measurement out of it,
// or record a run that has gone wrong.
func (r *Result) update(path string, run *report.Report) error {
	b := &baseline{setup: diff.SetupOf(run), ended: run.Stop.Reason, cycles: run.Cycles, entries: map[string]entry{}}
	names, why := map[string]bool{}, ""
	if r.Problems != nil {
		why = "the run did not go well"
	}
	for _, c := range r.Checks {
		if c.Count == 0 || c.Open && !c.Passed {
			why = "a budget could not be measured"
		}
		if e, ok := b.entries[c.Name]; !ok || *e.Value < c.Value {
			b.entries[c.Name], names[c.Name] = entry{c.Name, &c.Value, c.occurrences, c.lines}, true
		}
	}
	if why != "" {
		r.Notes = append(r.Notes, path+" was not written, because "+why)
		return nil
	}
	if old, _ := readBaseline(path); old != nil && old.without(names) != nil { // one that cannot be read is being replaced
		r.Notes = append(r.Notes, "dropped from the baseline, as no longer measured: "+list(old.without(names)))
	}
	unlisted, err := b.write(path)
	if unlisted != nil {
		r.Notes = append(r.Notes, "to stay within its size limit, the baseline has no source lines for "+list(unlisted)+"; split the budget file to keep them")
	}
	r.Updated = path
	return err
}
