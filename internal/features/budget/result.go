package budget

import (
	"fmt"
	"math"
	"strconv"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
	"github.com/rtosemu/rtosemu/internal/features/budget/formula"
)

// Result is what came of one budget file. Its strings may come from firmware,
// so a writer must escape them.
type Result struct {
	File     string           `json:"file"`
	Firmware string           `json:"firmware"`
	CPU      string           `json:"cpu"`
	ClockHz  uint64           `json:"clock_hz,omitempty"` // at the end of the run
	Accuracy *report.Accuracy `json:"accuracy,omitempty"`
	Passed   bool             `json:"passed"`
	// Problems fail the file as a whole: the firmware faulted, say.
	Problems []string `json:"problems,omitempty"`
	// Warnings do not fail it. Most would, in a schema 2 file.
	Warnings []string `json:"warnings,omitempty"`
	// Output is the end of what the firmware printed, if it did not end well.
	Output string `json:"output,omitempty"`
	// Notes bear on the figures: the compiler changed, say.
	Notes  []string `json:"notes,omitempty"`
	Checks []Check  `json:"checks"`
	// Updated is the baseline file, if it was written.
	Updated string `json:"updated,omitempty"`

	strict bool // the file has schema 2
}

// Check is one measurement held against one budget. A budget has one for each
// name, path and item size that it matches.
type Check struct {
	// Name is the same from run to run, and is the key in the baseline.
	Name string            `json:"name"`
	Line int               `json:"line"` // of the budget, in its file
	Unit formula.Dimension `json:"unit"`
	// Count is the number of samples; 0 means that nothing was measured.
	Count uint64 `json:"count"`
	// Value is what is judged; Min and Max are the range of the samples.
	Value    float64  `json:"value"`
	Min      float64  `json:"min"`
	Max      float64  `json:"max"`
	Limit    *float64 `json:"limit,omitempty"`
	Baseline *float64 `json:"baseline,omitempty"`
	Passed   bool     `json:"passed"`
	Message  string   `json:"message,omitempty"` // why it failed
	// Open says that Value is the time so far of something that had not ended.
	Open bool `json:"open,omitempty"`
	// Details say more of a failure, a line each.
	Details []string `json:"details,omitempty"`
	// Changes say where a failed measurement differs from the baseline's.
	// Where there is nothing to compare, MostExpensive has its most expensive lines.
	Changes       []blame.Change `json:"changes,omitempty"`
	MostExpensive []blame.Line   `json:"dearest,omitempty"`

	rule     *rule
	itemSize int    // -1 for none
	capacity uint32 // of a stack or queue; 0 if unknown
	// occurrences is how often its subject was seen: calls, or a task's runs.
	// together is the same for all the checks of an operation's budget.
	occurrences, together uint64
	open                  unfinished
	functions             []string // whose calls it rests on
	namesake              bool     // it is of a later task of the budget's name
	sample                *blame.Sample
	irq                   string // the --irq of the run that has the sample, if it was swept
	lines                 []blame.Line
}

// Failures counts the checks that failed.
func (r *Result) Failures() int {
	n := 0
	for _, c := range r.Checks {
		if !c.Passed {
			n++
		}
	}
	return n
}

// Number writes a figure with no more digits than it needs.
func Number(v float64) string { return strconv.FormatFloat(math.Round(v*1e4)/1e4, 'f', -1, 64) }

// Amount writes a figure with the check's unit.
func (c *Check) Amount(v float64) string {
	switch {
	case c.Unit == formula.Percent:
		return Number(v) + "%"
	case v == 1:
		return "1 " + string(c.Unit[:len(c.Unit)-1])
	}
	return Number(v) + " " + string(c.Unit)
}

func (c *Check) fail(format string, args ...any) {
	if c.Message != "" {
		c.Message += "; "
	}
	c.Passed, c.Message = false, c.Message+fmt.Sprintf(format, args...)
}

// setStats makes the check one of a distribution, and returns the bin that is judged.
func (c *Check) setStats(s report.Stats) report.Bin {
	bin := report.Bin{Value: s.Max, At: s.WorstAt}
	if c.rule.Percentile != 0 {
		bin = s.PercentileBin(c.rule.Percentile)
	}
	c.Count, c.Value, c.Min, c.Max = s.Count(), float64(bin.Value), float64(s.Min), float64(s.Max)
	if c.occurrences = c.Count; c.Count == 0 {
		c.fail("the run has no sample of it")
	}
	return bin
}

func (c *Check) setValue(v float64, occurrences uint64) {
	c.Count, c.Value, c.Min, c.Max, c.occurrences = 1, v, v, v, occurrences
}

// counted returns what min_count is held against.
func (c *Check) counted() uint64 { return max(c.occurrences, c.together) }
