package firmware_test

import "slices"

// This file is a plain model of the scheduler, and model_objects_test.go one of
// each object. Both have the sizes that tests/programs/random.c uses. A model
// is a comparable value, so the checker can keep a set of them.

const (
	tasks   = 6
	handler = tasks // makes calls as a task does, but never waits
	nobody  = -1
	forever = -1
)

// The kernel's results.
const (
	ok, ownerDied                                  = 0, 1
	errTimeout, errFull, errInvalid                = -1, -2, -3
	errLocked, errNotOwner, errDeadlock, errDepth  = -5, -6, -7, -8
	errUnrecoverable, errChanged, errBusy, errSize = -9, -10, -11, -12
)

type call struct {
	name                       string
	object, arg, size, timeout int
}

// waitList names what a task waits for; the zero value is nothing.
type waitList struct {
	kind   string
	object int
}

type task struct {
	base, priority int // 0 when dead
	waits          waitList
	ticksLeft      int
	lendsTo        int

	call   call // in progress, if it has a name
	step   int  // of a call that takes several
	done   bool
	result int
	value  uint32
	handed waitList // what ended its wait, until it runs on
}

type model struct {
	task [tasks + 1]task
	// line orders equals: a task goes to the back when it waits or becomes ready.
	line    [tasks]int
	running int
	locks   int
	// preempted has a bit for each priority whose first task has had a part of its turn.
	preempted int
	objects
}

func newModel() model {
	m := model{objects: newObjects(), running: nobody}
	for i := range tasks {
		m.task[i] = task{base: 1 + i/2, priority: 1 + i/2, lendsTo: nobody}
		m.line[i] = i
	}
	m.schedule()
	return m
}

func toFront(line []int, n int) {
	copy(line[1:], line[:slices.Index(line, n)])
	line[0] = n
}

func (m *model) toBack(n int) {
	at := slices.Index(m.line[:], n)
	copy(m.line[at:], m.line[at+1:])
	m.line[tasks-1] = n
}

// waiters lists the living tasks on a list, or the ready ones, in the order in
// which they are to be served.
func (m *model) waiters(list waitList) (found []int) {
	for _, n := range m.line {
		if m.task[n].base != 0 && m.task[n].waits == list {
			found = append(found, n)
		}
	}
	slices.SortStableFunc(found, func(a, b int) int { return m.task[b].priority - m.task[a].priority })
	return found
}

func (m *model) first(list waitList) int {
	return append(m.waiters(list), nobody)[0]
}

// schedule says whether another task runs now.
func (m *model) schedule() bool {
	before := m.running
	if m.locks == 0 {
		m.running = m.first(waitList{})
	}
	if m.running == before {
		return false
	}
	if before != nobody && m.task[before].base != 0 && m.task[before].waits == (waitList{}) {
		m.preempted |= 1 << m.task[before].priority
	}
	if m.running != nobody {
		m.preempted &^= 1 << m.task[m.running].priority
	}
	return true
}

// chain lists a task and all those that it lends to, directly or not.
func (m *model) chain(n int) (found []int) {
	for ; n != nobody; n = m.task[n].lendsTo {
		found = append(found, n)
	}
	return found
}

// inherit works out every priority afresh.
func (m *model) inherit() {
	var want [tasks]int
	for n := range tasks {
		for _, borrower := range m.chain(n) {
			want[borrower] = max(want[borrower], m.task[n].base)
		}
	}
	for n := range tasks {
		t := &m.task[n]
		if t.base == 0 || t.priority == want[n] {
			continue
		}
		t.priority = want[n]
		if n == m.running && t.waits == (waitList{}) {
			toFront(m.line[:], n)
		} else if t.waits == (waitList{}) {
			m.toBack(n)
		}
	}
}

func (m *model) finish(n, result int) {
	m.task[n].done, m.task[n].result = true, result
}

// wait blocks a task, lending to owner if there is one, or fails its call.
func (m *model) wait(n int, list waitList, owner int) {
	t := &m.task[n]
	behind := 0
	for other := range tasks {
		behind = max(behind, slices.Index(m.chain(other), n))
	}
	switch ahead := m.chain(owner); {
	case t.call.timeout == 0:
		m.finish(n, errTimeout)
	case m.locks > 0:
		m.finish(n, errLocked)
	case owner != nobody && m.task[owner].base == 0:
		m.finish(n, errInvalid)
	case slices.Contains(ahead, n):
		m.finish(n, errDeadlock)
	case owner != nobody && t.call.timeout != forever && behind+len(ahead) > 3:
		m.finish(n, errDepth)
	default:
		t.waits, t.ticksLeft, t.lendsTo = list, t.call.timeout, owner
		m.toBack(n)
		m.inherit()
	}
}

func (m *model) wake(n, result int) {
	t := &m.task[n]
	switch t.waits.kind {
	case "sleep":
		m.finish(n, ok)
	case "reader", "writer": // their calls go on, however the wait ended
	default:
		m.finish(n, result)
		if result >= ok {
			t.handed = t.waits
		}
	}
	t.waits, t.ticksLeft, t.lendsTo = waitList{}, 0, nobody
	m.toBack(n)
	m.inherit()
}

// tick ends the turn of the task that it interrupted. That is not always the one
// chosen to run: a handler may choose another just as the tick begins. It also
// ends the turns of those that were preempted since the last.
func (m *model) tick(interrupted int) {
	for _, n := range m.line { // a copy, in order of arrival
		if t := &m.task[n]; t.ticksLeft == 1 {
			m.wake(n, errTimeout)
		} else if t.ticksLeft > 1 {
			t.ticksLeft--
		}
	}
	if interrupted != handler && m.task[interrupted].waits == (waitList{}) {
		m.preempted &^= 1 << m.task[interrupted].priority
		m.toBack(interrupted)
	}
	for _, n := range m.waiters(waitList{}) {
		if level := 1 << m.task[n].priority; m.preempted&level != 0 {
			m.preempted &^= level
			m.toBack(n)
		}
	}
	m.preempted = 0
	m.schedule()
}

func (m *model) kill(n int) int {
	if m.task[n].base == 0 {
		return errInvalid
	}
	if m.task[n].waits != (waitList{}) {
		m.wake(n, ok)
	} else {
		m.giveBack(n)
	}
	if n == m.running {
		m.locks = 0
	}
	m.task[n] = task{lendsTo: nobody}
	m.abandon(n)
	for other := range tasks {
		if m.task[other].lendsTo == n {
			m.task[other].lendsTo = nobody
		}
	}
	return ok
}

// advance takes the next indivisible step of a task's call.
func (m *model) advance(n int) {
	c, result := m.task[n].call, ok
	if m.task[n].done {
		m.task[n].handed = waitList{}
		return
	}
	switch other := &m.task[c.size%tasks]; {
	case c.name == "lock":
		m.locks++
	case c.name == "unlock" && m.locks == 0:
		result = errInvalid
	case c.name == "unlock":
		m.locks--
	case (c.name == "yield" || c.name == "sleep") && m.locks > 0:
		result = errLocked
	case c.name == "yield":
		m.toBack(n)
	case c.name == "sleep" && c.timeout == 0:
	case c.name == "sleep":
		m.wait(n, waitList{kind: "sleep"}, nobody)
		return
	case c.name == "priority" && other.base == 0:
		result = errInvalid
	case c.name == "priority":
		other.base = 1 + c.arg%4
		m.inherit()
	case c.name == "life_kill":
		if result = m.kill(c.size); c.size == n {
			return
		}
	case c.name == "life_create" && other.base != 0:
		result = errBusy
	case c.name == "life_create":
		other.base, other.priority = 1+c.arg%4, 1+c.arg%4
		m.toBack(c.size)
	default:
		m.useObject(n, c)
		return
	}
	m.finish(n, result)
}
