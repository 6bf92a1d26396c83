package analysis

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// maxOpenCalls is the most open calls of one task that are reported. The
// outermost have been open longest.
const maxOpenCalls = 32

// openItems lists the calls, wakes and interrupts that are under way, with the
// time that each has taken so far. Every context has been charged up to now.
func (a *Analyzer) openItems(now uint64) []report.Open {
	var open []report.Open
	for _, c := range a.contexts {
		if c.gone && c.Exception == 0 {
			continue
		}
		open = append(open, c.openCalls(now)...)
		if c.Exception == 0 {
			if c.ready && now > c.readyAt {
				open = append(open, report.Open{What: report.OpenWake, Name: c.Name, Start: c.readyAt, Latency: now - c.readyAt})
			}
			continue
		}
		// No event tells of firmware clearing a request, so the machine is asked.
		if pending, enabled := a.machine.Pending(c.Exception); pending && c.pending && now > c.pendedAt {
			open = append(open, report.Open{What: report.OpenPending, Name: c.Name, Start: c.pendedAt, Latency: now - c.pendedAt, Disabled: !enabled})
		}
		if slices.Contains(a.active, c) && c.idleTask == nil {
			cycles := max(c.selfCycles-c.selfAtEntry, c.entry) - c.entry
			open = append(open, report.Open{What: report.OpenHandler, Name: c.Name, Start: c.enteredAt, Latency: now - c.enteredAt, Cycles: cycles})
		}
	}
	return open
}

func (c *context) openCalls(now uint64) []report.Open {
	var open []report.Open
	for _, f := range slices.Concat(c.regions, c.frames) {
		if f.hidden || len(open) == maxOpenCalls {
			continue
		}
		call := report.Open{
			What: report.OpenCall, Name: f.callKind.name, Kind: f.callKind.kind, Path: report.PathFast, Task: c.Name,
			Start: f.start, Latency: now - min(f.start, now), Cycles: max(c.selfCycles+c.svcCycles, f.clock) - f.clock,
		}
		if c.blocks != f.blocks {
			call.Path = report.PathBlocked
		} else if c.wakes != f.wakes {
			call.Path = report.PathWoke
		}
		if f.size >= 0 {
			call.ItemSize = new(int(f.size))
		}
		open = append(open, call)
	}
	return open
}
