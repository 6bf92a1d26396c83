package rtos

import "github.com/rtosemu/rtosemu/internal/image"

// bundled is the bundled RTOS, under firmware/.
type bundled struct {
	spec                             Spec
	tasks, idle                      uint32
	priority, base, state, timed     uint32
	next, name, stack, stackSize     uint32
	itemSize, depth, count, peakSeen uint32
}

// Its task states, and the errors that tell of a mistake.
const (
	bundledDead  = 0
	bundledReady = 1

	bundledTimeout  = -1
	bundledFull     = -2
	bundledISR      = -4
	bundledNotOwner = -6
	bundledDeadlock = -7
)

func bundledResult(r0 uint32) Result {
	switch r := int32(r0); {
	case r >= 0:
		return OK
	case r == bundledTimeout, r == bundledFull:
		return Failed
	case r == bundledISR:
		return InHandler
	case r == bundledNotOwner:
		return NotOwner
	case r == bundledDeadlock:
		return WouldDeadlock
	}
	return Misused
}

func detectBundled(img *image.Image) Kernel {
	kernel := address(img, "rtos_kernel")
	if kernel == 0 {
		return nil
	}
	task, queue := fields(img, "rtos_task"), fields(img, "rtos_queue")
	kern := &bundled{
		tasks: kernel + fields(img, "rtos_kernel")("tasks", 24), idle: address(img, "rtos_idle_task"),
		priority: task("priority", 20), base: task("base_priority", 21), state: task("state", 22),
		timed: task("timed_link", 52), next: task("next_task", 56), name: task("name", 60),
		stack: task("stack", 64), stackSize: task("stack_size", 68),
		itemSize: queue("item_size", 28), depth: queue("depth", 4), count: queue("count", 12), peakSeen: queue("peak", 20),
	}
	kern.spec = Spec{
		Name: "rtosemu", Current: kernel, HandOff: true, SavesCore: true, Ops: kern.ops(img),
		Hooks: []Hook{
			{"rtos_start", LeavesStack, nil},
			{"rtos_block", Blocks, reads(reg(0), reg(2))},
			{"rtos_wake", Wakes, reads(reg(0))},
			{"rtos_reprioritize", Reprioritize, reads(reg(0), reg(1))},
			{"rtos_queue_init", NewQueue, reads(reg(0), reg(2), reg(3))},
			{"rtos_pool_free", Frees, reads(reg(1))},
			{"rtos_pool_free_isr", Frees, reads(reg(1))},
			{"free", Frees, reads(reg(0))},
		},
	}
	return kern
}

// ops lists the API. The kernel's result says if a handler tried to block, so
// no timeout is captured.
func (k *bundled) ops(img *image.Image) table {
	queue := Op{
		Reads:  reads(reg(0), reg(0, k.itemSize), reg(0, k.count), reg(0, k.depth), reg(1), reg(1, 0)),
		Result: bundledResult,
		Decode: func(v *Values, a *Args) {
			a.Object, a.ItemSize, a.Count, a.Limit, a.Buffer, a.Item = v[0], int(v[1]), v[2], v[3], v[4], v[5]
		},
	}
	semaphore := Op{
		Reads:  reads(reg(0), reg(0, fields(img, "rtos_semaphore")("limit", 4))),
		Result: bundledResult,
		Decode: func(v *Values, a *Args) { a.Object, a.Limit = v[0], v[1] },
	}
	mutex := mutexOp(fields(img, "rtos_mutex")("owner", 0), bundledResult)
	object, plain := onObject(bundledResult), Op{Result: bundledResult}

	var t table
	both := func(op Op, kind, symbol string) { t.add(op, kind, symbol, symbol+"_isr") }
	both(queue, "queue.send", "rtos_queue_send")
	both(queue.unordered(), "queue.send", "rtos_queue_send_front")
	both(queue.unordered(), "queue.send", "rtos_queue_overwrite")
	both(queue, "queue.receive", "rtos_queue_receive")
	t.add(queue, "queue.peek", "rtos_queue_peek")
	// Some of a typed queue's sends are not seen, so its order is unknown.
	t.add(queue.hidden().unordered(), "queue.send", "rtos_queue_put")
	t.add(queue.hidden().unordered(), "queue.receive", "rtos_queue_get")
	both(semaphore, "semaphore.give", "rtos_semaphore_give")
	t.add(semaphore, "semaphore.take", "rtos_semaphore_take")
	t.add(mutex, "mutex.lock", "rtos_mutex_lock")
	t.add(mutex, "mutex.unlock", "rtos_mutex_unlock")
	both(object, "events.set", "rtos_events_set")
	t.add(object, "events.clear", "rtos_events_clear")
	t.add(object, "events.wait", "rtos_events_wait")
	both(object, "stream.send", "rtos_stream_send")
	both(object, "stream.receive", "rtos_stream_receive")
	both(object, "messages.send", "rtos_messages_send")
	both(object, "messages.receive", "rtos_messages_receive")
	t.add(object, "pool.alloc", "rtos_pool_alloc")
	both(object, "pool.free", "rtos_pool_free")
	t.add(object, "futex.wait", "rtos_futex_wait", "rtos_futex_wait_donate")
	both(object, "futex.wake", "rtos_futex_wake")
	t.add(plain, "task.yield", "rtos_yield")
	t.add(plain, "task.sleep", "rtos_sleep", "rtos_sleep_until")
	t.add(onObject(bundledResult), "task.delete", "rtos_task_kill")
	return t
}

func (k *bundled) Spec() *Spec { return &k.spec }

func (k *bundled) Task(m Memory, h uint32) Task {
	base := word(m, h+k.stack)
	return Task{
		Name: text(m, word(m, h+k.name), maxName), Idle: h == k.idle,
		StackBase: base, StackTop: base + word(m, h+k.stackSize),
	}
}

func (k *bundled) State(m Memory, h uint32) State {
	state := readByte(m, h+k.state)
	return State{
		Priority: int(readByte(m, h+k.priority)), BasePriority: int(readByte(m, h+k.base)), SavedSP: word(m, h),
		Gone: state == bundledDead, Waiting: state > bundledReady, Forever: state > bundledReady && word(m, h+k.timed) == 0,
	}
}

func (k *bundled) Ready(m Memory) []uint32 { return chain(m, word(m, k.tasks), k.next) }

func (k *bundled) Object(m Memory, class string, q uint32) Object {
	if class != "queue" {
		return Object{}
	}
	return Object{
		ItemSize: int(word(m, q+k.itemSize)), Capacity: int(word(m, q+k.depth)),
		Peak: int(max(word(m, q+k.peakSeen), word(m, q+k.count))),
	}
}

func (k *bundled) Timers(Memory) bool { return false }
