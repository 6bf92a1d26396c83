package firmware_test

import "strings"

// Strings serve as the model's queues of bytes, since they are comparable.
type objects struct {
	queue     [2]string
	peak      [2]int
	semaphore [2]int
	mutex     [8]mutex
	lockOrder [8]int // the latest locked first
	events    int
	free      string // the pool's blocks
	buffer    [6]string
}

type mutex struct{ owner, nesting, health int }

const (
	bufferCapacity, streamTrigger = 9, 4
	waitAll, clearOnExit          = 1, 2
)

func newObjects() objects {
	o := objects{free: "\x00\x01\x02"}
	for i := range o.mutex {
		o.mutex[i].owner, o.lockOrder[i] = nobody, i
	}
	return o
}

func oneByte(n int) string { return string([]byte{byte(n)}) }

func (m *model) useObject(n int, c call) {
	switch kind, verb, _ := strings.Cut(c.name, "_"); kind {
	case "queue":
		m.useQueue(n, c, strings.TrimPrefix(verb, "typed_"))
	case "semaphore":
		m.useSemaphore(n, c, verb)
	case "mutex", "robust":
		m.useMutex(n, c, verb)
	case "events":
		m.useEvents(n, c, verb)
	case "pool":
		m.usePool(n, c, verb)
	case "futex":
		m.useFutex(n, c, verb)
	case "stream", "messages":
		if verb == "send" {
			m.write(n, c, kind == "messages")
		} else {
			m.read(n, c, kind == "messages")
		}
	default:
		panic("the model has no call " + c.name)
	}
}

// giveBack returns what a task that is killed was handed, and has not yet seen.
// The handler stands in for the kernel.
func (m *model) giveBack(n int) {
	t, standIn := m.task[n], m.task[handler]
	undo := call{object: t.handed.object}
	switch {
	case t.handed.kind == "receive" && t.call.name != "queue_peek":
		undo.name, undo.arg = "queue_front", int(t.value/5)
	case t.handed.kind == "semaphore":
		undo.name = "semaphore_give"
	case t.handed.kind == "pool":
		undo.name, undo.arg = "pool_free", int(t.value)
	case t.handed.kind == "futex":
		undo.name, undo.size = "futex_wake", 1
	case t.handed.kind == "events" && t.call.size&clearOnExit != 0:
		undo.name, undo.arg = "events_set", (1+t.call.arg%15)&int(t.value)-1
	case t.handed.kind == "mutex":
		m.passOn(t.handed.object)
		return
	default:
		return
	}
	m.task[handler].call = undo
	m.useObject(handler, undo)
	m.task[handler] = standIn
}

func (m *model) useQueue(n int, c call, verb string) {
	q, depth := &m.queue[c.object], [2]int{3, 1}[c.object]
	senders, receivers := waitList{"send", c.object}, waitList{"receive", c.object}
	store := func(c call) {
		if c.name == "queue_front" {
			*q = oneByte(c.arg) + *q
		} else {
			*q += oneByte(c.arg)
		}
	}
	load := func(n int) { // an item is five equal words, and the log has their sum
		m.task[n].value = 5 * uint32((*q)[0])
		if m.task[n].call.name != "queue_peek" {
			*q = (*q)[1:]
		}
	}
	switch getting := verb == "receive" || verb == "peek"; {
	case verb == "peak":
		m.finish(n, m.peak[c.object])
		return
	case verb == "overwrite" && depth != 1:
		m.finish(n, errInvalid)
		return
	case verb == "overwrite":
		*q = oneByte(c.arg)
	case getting && *q == "":
		m.wait(n, receivers, nobody)
		return
	case getting:
		load(n)
	case len(*q) == depth:
		m.wait(n, senders, nobody)
		return
	default:
		store(c)
	}
	m.finish(n, ok)
	for _, w := range m.waiters(receivers) {
		if *q != "" {
			load(w)
			m.wake(w, ok)
		}
	}
	if w := m.first(senders); w != nobody && len(*q) < depth {
		store(m.task[w].call)
		m.wake(w, ok)
	}
	m.peak[c.object] = max(m.peak[c.object], len(*q))
}

func (m *model) useSemaphore(n int, c call, verb string) {
	count, list := &m.semaphore[c.object], waitList{"semaphore", c.object}
	switch {
	case verb == "take" && *count == 0:
		m.wait(n, list, nobody)
		return
	case verb == "take":
		*count--
	case m.first(list) != nobody:
		m.wake(m.first(list), ok)
	case *count == [2]int{1, 3}[c.object]:
		m.finish(n, errFull)
		return
	default:
		*count++
	}
	m.finish(n, ok)
}

func (m *model) useMutex(n int, c call, verb string) {
	x, result := &m.mutex[c.object], ok
	recursive, inherits := c.object == 4 || c.object == 7, c.object != 5
	switch {
	case verb == "init" && x.owner != nobody:
		result = errBusy
	case verb == "init":
		x.health = ok
	case verb == "lock" && x.owner == nobody:
		if result = x.health; result >= ok {
			m.own(c.object, n)
		}
	case verb == "lock" && x.owner != n:
		borrower := nobody
		if inherits {
			borrower = x.owner
		}
		m.wait(n, waitList{"mutex", c.object}, borrower)
		return
	case verb == "lock" && recursive:
		x.nesting++
	case verb == "lock":
		result = errDeadlock
	case x.owner != n:
		result = errNotOwner
	case verb == "consistent" && x.health == ok:
		result = errInvalid
	case verb == "consistent":
		x.health = ok
	case x.nesting > 0:
		x.nesting--
	default:
		if x.health == ownerDied {
			x.health = errUnrecoverable
		}
		m.passOn(c.object)
	}
	m.finish(n, result)
}

func (m *model) own(object, n int) {
	m.mutex[object].owner = n
	toFront(m.lockOrder[:], object)
}

func (m *model) passOn(object int) {
	x, waiters := &m.mutex[object], m.waiters(waitList{"mutex", object})
	x.owner = nobody
	if x.health != errUnrecoverable && len(waiters) > 0 {
		m.own(object, waiters[0])
		for _, w := range waiters[1:] {
			if m.task[w].lendsTo != nobody {
				m.task[w].lendsTo = x.owner
			}
		}
		waiters = waiters[:1]
	}
	for _, w := range waiters {
		m.wake(w, x.health)
	}
}

// abandon passes on a dead task's mutexes. Runs that kill use only robust ones.
func (m *model) abandon(n int) {
	for _, object := range m.lockOrder {
		if x := &m.mutex[object]; x.owner == n {
			x.nesting, x.health = 0, ownerDied
			m.passOn(object)
		}
	}
}

func (m *model) useEvents(n int, c call, verb string) {
	// satisfy ends a task's call if the group, as it was, is what it asked for.
	satisfy := func(n, group int) bool {
		bits, flags := 1+m.task[n].call.arg%15, m.task[n].call.size%4
		if group&bits == 0 || flags&waitAll != 0 && group&bits != bits {
			return false
		}
		if flags&clearOnExit != 0 {
			m.events &^= bits
		}
		m.task[n].value = uint32(group)
		return true
	}
	switch list := (waitList{kind: "events"}); {
	case verb == "clear":
		m.events &^= 1 + c.arg%15
	case verb == "set":
		m.events |= 1 + c.arg%15
		group := m.events
		for _, w := range m.waiters(list) {
			if satisfy(w, group) {
				m.wake(w, ok)
			}
		}
	case !satisfy(n, m.events):
		m.wait(n, list, nobody)
		return
	}
	m.finish(n, ok)
}

func (m *model) usePool(n int, c call, verb string) {
	list, block, result := waitList{kind: "pool"}, c.arg%3, ok
	switch w := m.first(list); {
	case verb == "alloc" && m.free == "":
		m.wait(n, list, nobody)
		return
	case verb == "alloc":
		m.task[n].value, m.free = uint32(m.free[0]), m.free[1:]
	case strings.Contains(m.free, oneByte(block)):
		result = errInvalid
	case w != nobody:
		m.task[w].value = uint32(block)
		m.wake(w, ok)
	default:
		m.free = oneByte(block) + m.free
	}
	m.finish(n, result)
}

func (m *model) useFutex(n int, c call, verb string) {
	switch list := (waitList{"futex", c.object}); {
	case verb == "donate":
		m.wait(n, list, c.size)
	case verb == "wait" && c.size == 0:
		m.finish(n, errChanged)
	case verb == "wait":
		m.wait(n, list, nobody)
	default:
		woke := 0
		for ; woke < c.size%3 && m.first(list) != nobody; woke++ {
			m.wake(m.first(list), ok)
		}
		m.finish(n, woke)
	}
}

// A buffer is not masked, so its calls take four steps: wait, decide how much
// to move, move it, and wake the other side.
const (
	stepWait = iota
	stepDecide
	stepMove
	stepNotify
)

// bytesNeeded is the room that a writer's call takes.
func bytesNeeded(c call) int {
	if c.name == "messages_send" {
		return c.size + 2
	}
	return c.size
}

func (m *model) write(n int, c call, whole bool) {
	t, b := &m.task[n], &m.buffer[c.object]
	room, need, reader := bufferCapacity-len(*b), bytesNeeded(c), m.first(waitList{"reader", c.object})
	switch t.step++; t.step - 1 {
	case stepWait:
		if need > bufferCapacity {
			m.finish(n, errSize)
		} else if room < need && c.timeout != 0 {
			if reader != nobody && m.locks == 0 {
				m.wake(reader, ok)
			}
			m.wait(n, waitList{"writer", c.object}, nobody)
		}
	case stepDecide:
		if t.result = min(c.size, room); need == 0 {
			m.finish(n, 0)
		} else if room == 0 || whole && room < need {
			m.finish(n, errTimeout)
		}
	case stepMove:
		if whole {
			*b += oneByte(c.size) + "\x00"
		}
		for i := range t.result {
			*b += oneByte(c.arg + i)
		}
	case stepNotify:
		if reader != nobody && (len(*b) >= streamTrigger || whole && *b != "") {
			m.wake(reader, ok)
		}
		t.done = true
	}
}

func (m *model) read(n int, c call, whole bool) {
	t, b := &m.task[n], &m.buffer[c.object]
	switch t.step++; t.step - 1 {
	case stepWait:
		if !whole && c.size == 0 {
			m.finish(n, 0)
		} else if *b == "" && c.timeout != 0 {
			m.wait(n, waitList{"reader", c.object}, nobody)
		}
	case stepDecide:
		switch {
		case *b == "":
			m.finish(n, errTimeout)
		case !whole:
			t.result = min(c.size, len(*b))
		case int((*b)[0]) > c.size:
			m.finish(n, errSize)
		default:
			t.result = int((*b)[0])
		}
	case stepMove:
		if whole {
			*b = (*b)[2:]
		}
		for i := range t.result {
			t.value = t.value*31 + uint32((*b)[i])
		}
		*b = (*b)[t.result:]
	case stepNotify:
		if w := m.first(waitList{"writer", c.object}); w != nobody && bufferCapacity-len(*b) >= bytesNeeded(m.task[w].call) {
			m.wake(w, ok)
		}
		t.done = true
	}
}
