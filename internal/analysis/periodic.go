package analysis

import (
	"cmp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// maxWaitSites is the most places at which one task's waits are followed.
const maxWaitSites = 8

// firstIRQ is the exception number of IRQ 0.
const firstIRQ = 16

// schedule is when a task has been released, and when it has run.
type schedule struct {
	sites      []waitSite
	waitsAt    int  // 1 + the index of the site of its latest wait, or 0
	starting   bool // it was released from there, and its job has not begun
	wokenByIRQ bool
	// The longest time between two of its turns on the core.
	leftAt, gap, gapAt uint64
}

// waitSite is an operation and object that a task waits on. Which of them
// paces the task is known only at the end, so each is followed as if it did.
type waitSite struct {
	callKind *callKind
	object   *object

	waker                       *context
	releases, byHandler, starts uint64
	releasedAt, startedAt       uint64
	working                     bool // released, and has not waited here since
	intervals, period, response report.Histogram
}

func (s schedule) clone() schedule {
	s.sites = slices.Clone(s.sites)
	for i := range s.sites {
		site := &s.sites[i]
		site.intervals, site.period, site.response = site.intervals.Clone(), site.period.Clone(), site.response.Clone()
	}
	return s
}

// waits acts on a task beginning a wait, which ends the job that began there.
func (s *schedule) waits(w *wait) {
	s.waitsAt, s.starting = 0, false
	if w.object != nil && w.object.Kind == "mutex" {
		return
	}
	i := 0
	for i < len(s.sites) && (s.sites[i].callKind != w.callKind || s.sites[i].object != w.object) {
		i++
	}
	if i == maxWaitSites {
		return
	}
	if s.waitsAt = i + 1; i == len(s.sites) {
		s.sites = append(s.sites, waitSite{callKind: w.callKind, object: w.object})
	}
	if site := &s.sites[i]; site.working {
		site.working = false
		site.response.Add(w.since-site.releasedAt, site.releasedAt)
	}
}

// released acts on a task's wait being ended.
func (a *Analyzer) released(t, waker *context, now uint64) {
	s := &t.schedule
	if s.wokenByIRQ = waker.Exception >= firstIRQ; s.waitsAt == 0 {
		return
	}
	site, at := &s.sites[s.waitsAt-1], now
	if waker.Exception >= pendSV {
		// Whatever holds the interrupt off delays the task too.
		if at = waker.pendedAt; waker.pending {
			at = waker.enteredAt
		}
		at = min(max(at, t.wait.since), now)
		site.byHandler++
	}
	if site.releases > 0 {
		site.intervals.Add(at-site.releasedAt, site.releasedAt)
	}
	site.waker, site.releases, site.releasedAt, site.working = waker, site.releases+1, at, true
	if s.starting = true; t == a.thread {
		s.runs(nil, now) // it was never switched out
	}
}

// runs acts on a task returning from a call, or with nil on its being switched to.
// Once it is released, its job begins when it is back from the operation that
// it waited in, if that is known: until then it can still be held up.
func (s *schedule) runs(returned *callKind, now uint64) {
	if !s.starting || s.sites[s.waitsAt-1].callKind != returned {
		return
	}
	site := &s.sites[s.waitsAt-1]
	if site.starts > 0 {
		site.period.Add(now-site.startedAt, site.startedAt)
	}
	s.starting, site.startedAt, site.starts = false, now, site.starts+1
}

// switched acts on task t taking over from task was.
func switched(was, t *context, now uint64) {
	s := &t.schedule
	if was.schedule.leftAt = now; s.leftAt != 0 && now-s.leftAt > s.gap {
		s.gap, s.gapAt = now-s.leftAt, s.leftAt
	}
	s.runs(nil, now)
}

// longestGap returns the longest time that a task has gone without running.
func (a *Analyzer) longestGap(t *context, now uint64) (gap, at uint64) {
	s := &t.schedule
	if t != a.thread && t != a.tasks[0] && !t.gone && s.leftAt != 0 && now-s.leftAt > s.gap {
		return now - s.leftAt, s.leftAt
	}
	return s.gap, s.gapAt
}

// steady reports whether interrupts have released the task at one rate, in a run
// that has lasted until now. An interval may be a multiple of the period, where
// the task overran or was held up.
func (site *waitSite) steady(now uint64) bool {
	const fewest, longestOverrun = 3, 16
	intervals := site.intervals.Stats()
	period, count := intervals.Median, intervals.Count()
	var exact, multiples, covered uint64
	for _, bin := range intervals.Histogram {
		n := max((bin.Value+period/2)/max(period, 1), 1)
		if distance(bin.Value, n*period) <= period/50 {
			if multiples += bin.Count; n == 1 {
				exact += bin.Count
			}
			if n <= longestOverrun {
				covered += bin.Count * bin.Value
			}
		}
	}
	// The bytes of a message come at one rate too, but only in bursts.
	sleeps := site.callKind != nil && site.callKind.kind == "task.sleep"
	sustained := sleeps || 2*covered >= intervals.Total && covered >= now/10
	return sustained && 2*site.byHandler > site.releases && period > 0 && count >= fewest && 2*exact >= count && 4*multiples >= 3*count
}

func distance(a, b uint64) uint64 { return max(a, b) - min(a, b) }

// pacing returns the site that paces a task, or nil: a periodic one if there is
// one, and of several the slowest, since the others are then waits within a job.
func (s *schedule) pacing(now uint64) (best *waitSite, periodic bool) {
	for i := range s.sites {
		site := &s.sites[i]
		regular := site.steady(now)
		switch {
		case site.releases == 0, periodic && !regular:
		case best == nil, regular && !periodic, !regular && site.releases > best.releases,
			regular && site.intervals.Stats().Median > best.intervals.Stats().Median*3/2:
			best, periodic = site, regular
		}
	}
	return best, periodic
}

func (a *Analyzer) summariseJobs(r *report.Report, t *context, now uint64) {
	site, periodic := t.schedule.pacing(now)
	if site == nil {
		return
	}
	jobs := report.Jobs{
		Task: t.Name, ReleasedBy: site.waker.Name, Releases: site.releases, Nominal: site.intervals.Stats().Median,
		Period: site.period.Stats(), Response: site.response.Stats(),
	}
	var deviations report.Stats
	for _, bin := range jobs.Period.Histogram {
		bin.Value = distance(bin.Value, jobs.Nominal)
		deviations.Histogram = append(deviations.Histogram, bin)
	}
	jobs.Jitter = report.Merge(deviations)
	responses := slices.Clone(jobs.Response.Histogram)
	// A task that has ended, or has gone to sleep elsewhere, has left its loop.
	if retired := t.gone || site.working && t.wait.on && t.wait.object == nil; !retired {
		if site.working {
			r.Open = append(r.Open, report.Open{What: report.OpenJob, Name: t.Name, Start: site.releasedAt, Latency: now - site.releasedAt})
			responses = append(responses, report.Bin{Value: now - site.releasedAt, Count: 1})
		}
		if since := cmp.Or(site.startedAt, site.releasedAt); now-since > jobs.Period.Max {
			r.Open = append(r.Open, report.Open{What: report.OpenPeriod, Name: t.Name, Start: since, Latency: now - since})
		}
	}
	if !periodic {
		r.Aperiodic = append(r.Aperiodic, jobs)
		return
	}
	for _, bin := range responses {
		jobs.Missed += bin.Count * ((max(bin.Value, 1) - 1) / jobs.Nominal)
	}
	r.Periodic = append(r.Periodic, jobs)
}
