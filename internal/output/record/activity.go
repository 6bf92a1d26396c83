package record

import "github.com/rtosemu/rtosemu/internal/analysis"

// State is what a task or handler is doing.
type State uint8

// The states. At any cycle exactly one context is Running or Asleep.
const (
	Off         State = iota // a handler that is not active, or a task of which no more is known
	Running                  // for a handler, from the start of its entry to the end of its return
	Asleep                   // it has put the core to sleep
	Interrupted              // a handler runs on top of it
	Ready                    // another task runs in its place
	Blocked
)

func (s State) String() string {
	return [...]string{"off", "running", "asleep", "interrupted", "ready", "blocked"}[s]
}

// activity follows every context's State.
type activity struct {
	emit      func(l *lane)
	lanes     []*lane // by ID
	top, task *lane   // what has the core, and the current task
	asleep    bool
	aware     bool // blocking is seen, so a task that has not blocked is ready
}

type lane struct {
	context *analysis.Context
	state   State
	active  bool // a handler that has not exited
	blocked bool
	object  *analysis.Object
}

func (a *activity) lane(c *analysis.Context) *lane {
	for c.ID >= len(a.lanes) {
		a.lanes = append(a.lanes, nil)
	}
	if a.lanes[c.ID] == nil {
		a.lanes[c.ID] = &lane{context: c}
	}
	return a.lanes[c.ID]
}

func (a *activity) stateOf(l *lane) State {
	switch {
	case l == a.top && a.asleep:
		return Asleep
	case l == a.top:
		return Running
	case l.blocked:
		return Blocked
	case l.active || l == a.task:
		return Interrupted
	case l.context.Exception != 0 || l.context.ID == 0 && l.context.Handle == 0 || l.context.Idle || !a.aware:
		return Off // a kernel does not come back to main, and idle is always ready
	}
	return Ready
}

func (a *activity) update(lanes ...*lane) {
	for _, l := range lanes {
		if l == nil {
			continue
		}
		if s := a.stateOf(l); s != l.state {
			l.state = s
			a.emit(l)
		}
	}
}

func (a *activity) run(l *lane) {
	old := a.top
	a.top, a.asleep = l, false
	if l.context.Exception == 0 {
		a.setTask(l)
	}
	a.update(old, l)
}

func (a *activity) setTask(l *lane) {
	if old := a.task; old != l {
		a.task, l.blocked = l, false
		a.update(old)
	}
}

// takeOver turns a handler into the idle task, or back. It is not active in between.
func (a *activity) takeOver(from, to *analysis.Context) {
	l := a.lane(to)
	a.lane(from).active, l.active = false, to.Exception != 0
	a.run(l)
}

func (a *activity) follow(rec *Record) {
	switch rec.Kind {
	case Reset:
		for _, l := range a.lanes {
			if l != nil {
				l.active, l.blocked = false, false
			}
		}
		a.aware = false
		a.run(a.lane(rec.Context))
		a.update(a.lanes...)
	case Enter:
		l := a.lane(rec.Context)
		l.active = true
		a.run(l)
	case Exit:
		a.lane(rec.Context).active = false
	case Resume:
		l := a.lane(rec.Context)
		l.blocked = l.blocked && l == a.task // it may not have reached its switch yet
		a.run(l)
	case Sleep, Awake:
		a.asleep = rec.Kind == Sleep
		a.update(a.top)
	case Switch:
		l := a.lane(rec.Context)
		if a.top != nil && a.top == a.task { // a kernel that switches in thread mode
			a.run(l)
		}
		a.setTask(l)
	case Block, Wake:
		l := a.lane(rec.Context)
		l.blocked, l.object = rec.Kind == Block, rec.Object
		if !a.aware {
			a.aware = true
			a.update(a.lanes...)
		}
		a.update(l)
	}
}
