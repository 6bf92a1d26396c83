package analysis

import (
	"maps"
	"slices"
)

// Save returns a function that puts the analysis back as it is now, and may
// be called many times. Contexts and objects keep their addresses, so the
// pointers between them stay right.
func (a *Analyzer) Save() (restore func()) {
	saved := a.clone()
	contexts := make([]context, len(a.contexts))
	for i, c := range a.contexts {
		contexts[i] = c.clone()
	}
	objects := make([]object, len(a.objects))
	for i, o := range a.objects {
		objects[i] = o.clone()
	}
	return func() {
		a.state = saved.clone()
		for i := range contexts {
			*a.contexts[i] = contexts[i].clone()
		}
		for i := range objects {
			*a.objects[i] = objects[i].clone()
		}
	}
}

func (s *state) clone() state {
	c := *s
	c.contexts, c.tasks, c.waiting = slices.Clone(s.contexts), slices.Clone(s.tasks), slices.Clone(s.waiting)
	c.exceptions, c.active = slices.Clone(s.exceptions), slices.Clone(s.active)
	c.objects, c.findings = slices.Clone(s.objects), slices.Clone(s.findings)
	c.byHandle, c.bySavedSP, c.byAddr = maps.Clone(s.byHandle), maps.Clone(s.bySavedSP), maps.Clone(s.byAddr)
	c.created = maps.Clone(s.created)
	return c
}

func (c *context) clone() context {
	d := *c
	d.schedule = c.schedule.clone()
	d.frames, d.regions = slices.Clone(c.frames), slices.Clone(c.regions)
	d.wakeLatency, d.latency, d.duration = c.wakeLatency.Clone(), c.latency.Clone(), c.duration.Clone()
	d.groups = make(map[groupKey]*group, len(c.groups))
	for key, g := range c.groups {
		d.groups[key] = &group{g.cycles.Clone(), g.latency.Clone()}
	}
	return d
}

func (o *object) clone() object {
	c := *o
	c.items = slices.Clone(o.items)
	return c
}
