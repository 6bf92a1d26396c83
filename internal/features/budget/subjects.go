package budget

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
	"github.com/rtosemu/rtosemu/internal/session"
)

// wholeRun measures a rule that has no subject.
func (r *rule) wholeRun(run *report.Report) Check {
	c := r.newCheck("")
	switch m := run.Masked; {
	case r.Metric == metricCPU:
		c.Name = "CPU load"
		c.setValue(share(run.CPULoad), 1)
	case r.Metric == metricCycles:
		c.Name = "cycles of the whole run"
		c.setValue(float64(run.Cycles), 1)
	case r.Metric == metricHandlerStack:
		var taken uint64
		for _, in := range run.Interrupts {
			taken += in.Count
		}
		if c.Name = "stack of the handlers"; run.Interrupts == nil {
			c.fail("no handler ran")
		} else {
			c.setValue(float64(run.HandlerStack), taken)
		}
	case m == nil:
		c.Name = "longest masked section"
		c.fail("no masked section was seen")
	case m.End == report.Place{}:
		c.Name, c.occurrences = "longest masked section", m.Count
		c.stillOpen(fmt.Sprintf("the section that %s began with %s at %s", m.Task, m.Mask, place(m.Begin)), m.At, m.Cycles)
	default:
		c.Name = "longest masked section"
		c.setValue(float64(m.Cycles), m.Count)
		c.sample = &blame.Sample{Start: m.At, Length: m.Cycles, Awake: true}
		c.Details = []string{fmt.Sprintf("%s set %s at %s, until %s", m.Task, m.Mask, place(m.Begin), place(m.End))}
	}
	return c
}

func (r *rule) interrupt(run *report.Report) Check {
	name := exceptionName(r.Interrupt)
	var names []string
	for _, in := range run.Interrupts {
		if names = append(names, in.Name, in.Handler); !strings.EqualFold(in.Name, name) && in.Handler != name {
			continue
		}
		c := r.newCheck(in.Name)
		switch r.Metric {
		case metricCPU:
			c.setValue(share(in.CPUShare), in.Count)
		case metricLatency:
			c.watch(run, report.OpenPending, in.Name, "the request")
			bin := c.setStats(in.Latency)
			c.sample = &blame.Sample{Start: bin.At, Length: bin.Value}
		default:
			c.watch(run, report.OpenHandler, in.Name, "the handler")
			bin := c.setStats(in.Duration)
			c.sample = &blame.Sample{Start: bin.At, Length: bin.Value, Handler: in.Exception}
		}
		return c
	}
	c := r.newCheck(name)
	if _, err := session.ParseException(r.Interrupt); err == nil {
		c.fail("%s was never taken; those that were: %s", name, list(names))
	} else {
		c.fail("no interrupt %q was taken; %s", name, suggest(name, "those that were", names))
	}
	return c
}

// shareOutNamesakes lets a budget for "worker#2" take that task out of the
// same budget for "worker".
func shareOutNamesakes(rules []*rule) {
	for _, r := range rules {
		for _, other := range rules {
			alike := other.Metric == r.Metric && other.Operation == r.Operation && other.Path == r.Path
			if alike && other.Task != r.Task && report.SameTask(other.Task, r.Task) {
				r.exempt = append(r.exempt, other.Task)
			}
		}
	}
}

func (r *rule) coversTask(name string) bool {
	return report.SameTask(name, r.Task) && !slices.Contains(r.exempt, name)
}

// tasks measures every task of the rule's name.
func (r *rule) tasks(run *report.Report) (checks []Check) {
	var names []string
	for _, t := range run.Tasks {
		if names = append(names, t.Name); r.coversTask(t.Name) {
			checks = append(checks, r.task(run, &t))
		}
	}
	if checks == nil {
		c := r.newCheck("task " + r.Task)
		c.fail("the run has no task %q; %s", r.Task, suggest(r.Task, "it has", names))
		return []Check{c}
	}
	return checks
}

func (r *rule) task(run *report.Report, t *report.Task) Check {
	c := r.newCheck("task " + t.Name)
	c.namesake = t.Name != r.Task
	switch {
	case t.Cycles == 0:
		c.fail("the task never ran")
	case r.Metric == metricStack:
		c.setValue(float64(t.StackUsed), t.Runs)
		c.capacity = t.StackSize
	case r.Metric == metricCPU:
		c.setValue(share(t.CPUShare), t.Runs)
	case r.Metric == metricGap:
		c.setValue(float64(t.Gap), t.Runs)
		c.Details = []string{fmt.Sprintf("it did not run from cycle %d to cycle %d", t.GapAt, t.GapAt+t.Gap)}
		if t.GapAt+t.Gap == run.Cycles {
			c.Details[0] += ", where the run ended"
		}
	case r.Metric == metricWake:
		c.watch(run, report.OpenWake, t.Name, "the wake")
		bin := c.setStats(t.WakeLatency)
		c.sample = &blame.Sample{Start: bin.At, Length: bin.Value}
	default:
		c.measureJobs(run, t.Name)
	}
	return c
}

func (c *Check) measureJobs(run *report.Report, task string) {
	all := slices.Concat(run.Periodic, run.Aperiodic)
	i := slices.IndexFunc(all, func(j report.Jobs) bool { return j.Task == task })
	if i < 0 {
		c.fail("the task was never released: it did not wait and wake")
		return
	}
	switch jobs := all[i]; c.rule.Metric {
	case metricResponse:
		c.watch(run, report.OpenJob, task, "the job")
		bin := c.setStats(jobs.Response)
		c.sample = &blame.Sample{Start: bin.At, Length: bin.Value}
	case metricPeriod:
		c.watch(run, report.OpenPeriod, task, "the period")
		c.Details = []string{fmt.Sprintf("the period began at cycle %d", c.setStats(jobs.Period).At)}
	case metricJitter:
		c.watch(run, report.OpenPeriod, task, "the period")
		c.open.length -= min(jobs.Nominal, c.open.length)
		c.Details = []string{fmt.Sprintf("the period from cycle %d is that far from the usual %d cycles", c.setStats(jobs.Jitter).At, jobs.Nominal)}
	default:
		if i >= len(run.Periodic) {
			c.fail("the task has no deadline, as no interrupt releases it at a steady rate")
			return
		}
		c.setValue(float64(jobs.Missed), jobs.Releases)
		c.Details = []string{fmt.Sprintf("its period is %d cycles, and its longest finished job took %d, from cycle %d", jobs.Nominal, jobs.Response.Max, jobs.Response.WorstAt)}
	}
}

func (r *rule) chain(run *report.Report) Check {
	name := report.ChainName(r.From, r.To)
	c := r.newCheck(r.From + " to " + r.To)
	i := slices.IndexFunc(run.Chains, func(c report.Chain) bool { return c.From == r.From && c.To == r.To })
	if i < 0 {
		c.fail("the run did not follow it; measure %s", name)
		return c
	}
	c.functions = []string{r.From, r.To}
	c.watch(run, report.OpenChain, name, "a start of "+r.From)
	switch row := run.Chains[i]; {
	case row.Count > 0:
		bin := c.setStats(row.Latency)
		c.sample = &blame.Sample{Start: bin.At, Length: bin.Value, Call: name}
	case row.Unanswered > 0:
		c.fail("%s started %s, and no call of %s followed", r.From, report.Counted(row.Unanswered, "time"), r.To)
	default:
		c.fail("%s never started; if it needs an input, add an [[input]]", r.From)
	}
	return c
}

// objects measures every queue or lock of the rule's name.
func (r *rule) objects(run *report.Report) (checks []Check) {
	class, wanted := "queue", r.Queue
	if r.Lock != "" {
		class, wanted = "lock", r.Lock
	}
	var names []string
	add := func(name string, value, occurrences uint64, capacity int) {
		if names = append(names, name); report.SameTask(name, wanted) {
			c := r.newCheck(class + " " + name)
			c.setValue(float64(value), occurrences)
			c.capacity = uint32(capacity)
			checks = append(checks, c)
		}
	}
	for _, q := range run.Queues {
		if class == "queue" {
			add(q.Name, uint64(q.PeakDepth), q.Sends, q.Capacity)
		}
	}
	for _, l := range run.Locks {
		switch r.Metric {
		case metricBlocked:
			add(l.Name, l.BlockedLongest, l.Acquired, 0)
		case metricBlockedTotal:
			add(l.Name, l.BlockedTotal, l.Acquired, 0)
		}
	}
	if checks == nil {
		c := r.newCheck(class + " " + wanted)
		c.fail("the run used no %s %q; %s", class, wanted, suggest(wanted, "it used", names))
		return []Check{c}
	}
	return checks
}

// share rounds a percentage to the digits that a baseline keeps.
func share(percent float64) float64 { return math.Round(percent*1e4) / 1e4 }
