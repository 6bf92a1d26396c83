package budget

import (
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/formula"
)

// judge holds a measurement against the rule's hard limits.
func (r *rule) judge(check *Check, run *report.Report) {
	if check.Count > 0 && check.counted() < r.MinCount {
		check.fail("it was seen %s, and min_count is %d", report.Counted(check.counted(), "time"), r.MinCount)
	}
	check.countOpen(run)
	if r.max == nil || check.Count == 0 {
		return
	}
	limit, ok := check.eval(r.max, run.ClockHz)
	if !ok {
		return
	}
	if r.isOfCapacity() && r.max.Dimension == formula.Percent {
		if check.capacity == 0 {
			check.fail("its size is not known; give max in %s", check.Unit)
			return
		}
		limit = limit * float64(check.capacity) / 100
	}
	check.Limit = &limit
	if check.Value > limit {
		source := ""
		if r.max.Text != Number(limit) && r.max.Text != check.Amount(limit) {
			source = " (" + r.max.Text + ")"
		}
		check.fail("%s is %s over the limit of %s%s", check.Amount(check.Value), Number(check.Value-limit), check.Amount(limit), source)
	}
}

// judgeGrowth holds a measurement against its baseline.
func (r *rule) judgeGrowth(check *Check, was float64, clockHz uint64) {
	check.Baseline = &was
	allowed, over := 0.0, ""
	if r.tolerance != nil {
		var ok bool
		if allowed, ok = check.eval(r.tolerance, clockHz); !ok {
			return
		}
		if r.tolerance.Dimension == formula.Percent {
			allowed = was * allowed / 100
		}
	}
	if allowed != 0 {
		over = ", more than the tolerance of " + r.tolerance.Text
	}
	const slack = 1e-9 // for binary fractions; figures have four decimals at most
	if check.Value-was > allowed+slack {
		growth := "+" + Number(check.Value-was)
		if was > 0 {
			growth += fmt.Sprintf(", %+.1f%%", 100*(check.Value-was)/was)
		}
		check.fail("grew from %s to %s (%s)%s", Number(was), check.Amount(check.Value), growth, over)
	}
}

// eval computes an amount for the check, which fails if that cannot be done.
func (c *Check) eval(f *formula.Formula, clockHz uint64) (float64, bool) {
	if f.UsesSize && c.itemSize < 0 {
		c.fail("%q needs an item size, and these calls have none", f.Text)
		return 0, false
	}
	v, err := f.Eval(c.itemSize, clockHz)
	if err != nil {
		c.fail("%v", err)
	}
	return v, err == nil
}
