package rtos

import "github.com/rtosemu/rtosemu/internal/image"

// threadX is Eclipse ThreadX on one core.
type threadX struct {
	spec                                   Spec
	created, timerThread, timerCount       uint32
	sp, stack, stackSize, name, next       uint32
	priority, base, state, timerListOffset uint32
}

// Its thread states, and the results that tell a full or empty object from misuse.
const (
	txReady      = 0
	txCompleted  = 1
	txTerminated = 2

	txQueueEmpty      = 0x0A
	txQueueFull       = 0x0B
	txNoInstance      = 0x0D
	txNotAvailable    = 0x1D
	txNotOwned        = 0x1E
	txCeilingExceeded = 0x21
)

func txResult(r0 uint32) Result {
	switch r0 {
	case 0:
		return OK
	case txQueueEmpty, txQueueFull, txNoInstance, txNotAvailable, txCeilingExceeded:
		return Failed
	case txNotOwned:
		return NotOwner
	}
	return Misused
}

func detectThreadX(img *image.Image) Kernel {
	current := address(img, "_tx_thread_current_ptr")
	if current == 0 {
		return nil
	}
	field := fields(img, "TX_THREAD_STRUCT")
	kernel := &threadX{
		created: address(img, "_tx_thread_created_ptr"), timerThread: address(img, "_tx_timer_thread"),
		timerCount: address(img, "_tx_timer_created_count"),
		sp:         field("tx_thread_stack_ptr", 8), stack: field("tx_thread_stack_start", 12),
		stackSize: field("tx_thread_stack_size", 20), name: field("tx_thread_name", 40),
		priority: field("tx_thread_priority", 44), state: field("tx_thread_state", 48),
		next: field("tx_thread_created_next", 136), base: field("tx_thread_user_priority", 148),
		timerListOffset: field("tx_thread_timer.tx_timer_internal_list_head", 100),
	}
	kernel.spec = Spec{
		Name: "ThreadX", Current: current, LowIsUrgent: true, HandOff: true, SavesCore: true, Ops: threadXOps(img),
		Hooks: []Hook{
			{"_tx_thread_system_resume", Wakes, reads(reg(0))},
			{"_tx_thread_system_ni_resume", Wakes, reads(reg(0))},
			{"_tx_block_release", Frees, reads(reg(0))},
			{"_tx_byte_release", Frees, reads(reg(0))},
			{"free", Frees, reads(reg(0))},
			// There is no idle thread: PendSV loops between these labels.
			{"__tx_ts_wait", IdleBegins, nil},
			{"__tx_ts_ready", IdleEnds, nil},
		},
	}
	return kernel
}

func threadXOps(img *image.Image) table {
	q := fields(img, "TX_QUEUE_STRUCT")
	size, count, limit := q("tx_queue_message_size", 8), q("tx_queue_enqueued", 16), q("tx_queue_capacity", 12)
	send := queueOp(true, size, 4, count, limit, 2, txResult)
	mutex := mutexOp(fields(img, "TX_MUTEX_STRUCT")("tx_mutex_owner", 12), txResult)

	var t table
	// The _txe_ function checks the arguments and calls the _tx_ one.
	add := func(op Op, kind string, names ...string) {
		for _, name := range names {
			t.add(op, kind, "_txe_"+name, "_tx_"+name)
		}
	}
	add(send, "queue.send", "queue_send")
	add(send.unordered(), "queue.send", "queue_front_send")
	add(queueOp(false, size, 4, count, limit, 2, txResult), "queue.receive", "queue_receive")
	add(onObject(txResult).unordered(), "queue.flush", "queue_flush")
	add(onObject(txResult), "semaphore.give", "semaphore_put", "semaphore_ceiling_put")
	add(onObject(txResult, 1), "semaphore.take", "semaphore_get")
	add(mutex, "mutex.lock", "mutex_get")
	add(mutex, "mutex.unlock", "mutex_put")
	add(onObject(txResult), "events.set", "event_flags_set")
	add(onObject(txResult), "events.wait", "event_flags_get")
	add(onObject(txResult, 2), "pool.alloc", "block_allocate")
	add(onObject(txResult, 3), "pool.alloc", "byte_allocate")
	add(Op{Result: txResult}, "pool.free", "block_release", "byte_release")
	add(Op{}, "task.yield", "thread_relinquish")
	add(Op{Result: txResult, TaskOnly: true}, "task.sleep", "thread_sleep")
	add(onObject(txResult), "task.suspend", "thread_suspend")
	add(onObject(txResult), "task.resume", "thread_resume")
	add(onObject(txResult), "task.set_priority", "thread_priority_change")
	add(onObject(txResult), "task.delete", "thread_terminate")
	return t
}

func (k *threadX) Spec() *Spec { return &k.spec }

func (k *threadX) Task(m Memory, h uint32) Task {
	base := word(m, h+k.stack)
	return Task{
		Name: text(m, word(m, h+k.name), maxName), Service: h == k.timerThread,
		StackBase: base, StackTop: base + word(m, h+k.stackSize),
	}
}

func (k *threadX) State(m Memory, h uint32) State {
	s := State{Priority: int(word(m, h+k.priority)), BasePriority: int(word(m, h+k.base)), SavedSP: word(m, h+k.sp)}
	switch word(m, h+k.state) {
	case txReady:
	case txCompleted, txTerminated:
		s.Gone = true
	default:
		s.Waiting, s.Forever = true, word(m, h+k.timerListOffset) == 0
	}
	return s
}

func (k *threadX) Ready(m Memory) []uint32 {
	if k.created == 0 {
		return nil
	}
	return chain(m, word(m, k.created), k.next)
}

// Object reads the name, which follows the ID in every control block.
func (k *threadX) Object(m Memory, _ string, addr uint32) Object {
	return Object{Name: text(m, word(m, addr+4), maxName)}
}

func (k *threadX) Timers(m Memory) bool { return k.timerCount != 0 && word(m, k.timerCount) != 0 }
