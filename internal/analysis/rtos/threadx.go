package rtos

import "slices"

// threadX describes Eclipse ThreadX on one core.
func threadX(p *program) *Kernel {
	current := p.address("_tx_thread_current_ptr")
	if current == 0 {
		return nil
	}
	timers := p.variable("_tx_timer_created_count")
	return &Kernel{
		Spec: Spec{
			Name: "ThreadX", Current: current, LowIsUrgent: true, HandOff: true, SavesCore: true, Ops: threadXOps(p),
			Hooks: []Hook{
				hook("_tx_thread_system_resume _tx_thread_system_ni_resume", Wakes, arg(0)),
				hook("_tx_block_release _tx_byte_release free", Frees, arg(0)),
				// There is no idle thread: PendSV loops between these labels.
				hook("__tx_ts_wait", IdleBegins),
				hook("__tx_ts_ready", IdleEnds),
			},
		},
		tasks: threadXTasks(p),
		result: codes(map[int32]Result{
			0x0A: Failed, 0x0B: Failed, // TX_QUEUE_EMPTY, TX_QUEUE_FULL
			0x0D: Failed, 0x1D: Failed, // TX_NO_INSTANCE, TX_NOT_AVAILABLE
			0x21: Failed, 0x1E: NotOwner, // TX_CEILING_EXCEEDED, TX_NOT_OWNED
		}),
		prefixes:   []prefix{{"tx_", "_txe_ _tx_"}},
		objectName: pointerName(wordAt(4)).ofAny, // it follows the ID in every control block
		timers:     func(m Memory) bool { return timers.Read(m, 0) != 0 },
	}
}

func threadXTasks(p *program) taskLayout {
	const ready, completed, terminated, priorityChange = 0, 1, 2, 14
	thread := p.layout("TX_THREAD_STRUCT")
	state, timer := thread("tx_thread_state", wordAt(48)), thread("tx_thread_timer.tx_timer_internal_list_head", wordAt(100))
	return taskLayout{
		name: pointerName(thread("tx_thread_name", wordAt(40))), savedSP: thread("tx_thread_stack_ptr", wordAt(8)),
		stackBase: thread("tx_thread_stack_start", wordAt(12)), stackSize: thread("tx_thread_stack_size", wordAt(20)),
		priority: thread("tx_thread_priority", wordAt(44)), basePriority: thread("tx_thread_user_priority", wordAt(148)),
		service: match{blocks: []uint32{p.address("_tx_timer_thread")}},
		all:     linked(p.variable("_tx_thread_created_ptr"), thread("tx_thread_created_next", wordAt(136))),
		// A port's own members come before the later ones.
		fit: func(m Memory, task uint32, layout *taskLayout) bool {
			if layout.basePriority.Read(m, task) != layout.priority.Read(m, task) || layout.priority.Read(m, task) == 0 {
				layout.basePriority = Field{}
			}
			if slices.ContainsFunc(layout.all(m), func(t uint32) bool { return word(m, t) != word(m, task) }) {
				layout.all = nil
			}
			return layout.name.Read(m, task) != 0 || layout.priority.Read(m, task) != 0
		},
		status: func(m Memory, task uint32) status {
			switch state.Read(m, task) {
			case ready:
				return runnable
			case completed, terminated:
				return gone
			case priorityChange:
				return moving
			}
			return waitsUnless(timer.Read(m, task) != 0)
		},
	}
}

// threadXOps lists the API. A _txe_ function checks the arguments and calls the _tx_ one.
func threadXOps(p *program) []Op {
	q, id := p.optional("TX_QUEUE_STRUCT"), wordAt(0)
	queue := &Class{
		ItemSize: q("tx_queue_message_size", wordAt(8)).times(4), Limit: q("tx_queue_capacity", wordAt(12)),
		Count: q("tx_queue_enqueued", wordAt(16)), Tag: id, TagValue: 0x51554555,
	}
	semaphore := &Class{Count: p.optional("TX_SEMAPHORE_STRUCT")("tx_semaphore_count", wordAt(8)), Tag: id, TagValue: 0x53454D41}
	mutex := &Class{Owner: p.optional("TX_MUTEX_STRUCT")("tx_mutex_owner", wordAt(12)), Tag: id, TagValue: 0x4D555445}
	events, thread := &Class{Tag: id, TagValue: 0x4456444E}, &Class{Tag: id, TagValue: 0x54485244}
	both := func(name string) string { return "_txe_" + name + " _tx_" + name + " " }
	return []Op{
		{Kind: "queue.send", Symbol: both("queue_send"), Class: queue, Buffer: arg(1), Item: arg(1).deref(), Timeout: arg(2)},
		{Kind: "queue.send", Symbol: both("queue_front_send"), Class: queue, Buffer: arg(1), Timeout: arg(2), Unordered: true},
		{Kind: "queue.receive", Symbol: both("queue_receive"), Class: queue, Buffer: arg(1), Timeout: arg(2)},
		{Kind: "queue.flush", Symbol: both("queue_flush"), Class: queue},
		{Kind: "semaphore.give", Symbol: both("semaphore_put") + both("semaphore_ceiling_put"), Class: semaphore},
		{Kind: "semaphore.take", Symbol: both("semaphore_get"), Class: semaphore, Timeout: arg(1)},
		{Kind: "mutex.lock", Symbol: both("mutex_get"), Class: mutex, TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: both("mutex_put"), Class: mutex, TaskOnly: true},
		{Kind: "events.set", Symbol: both("event_flags_set"), Class: events},
		{Kind: "events.wait", Symbol: both("event_flags_get"), Class: events, Timeout: arg(4)},
		{Kind: "pool.alloc", Symbol: both("block_allocate"), Class: opaque, Timeout: arg(2)},
		{Kind: "pool.alloc", Symbol: both("byte_allocate"), Class: opaque, Timeout: arg(3)},
		{Kind: "pool.free", Symbol: both("block_release") + both("byte_release")},
		{Kind: "task.yield", Symbol: both("thread_relinquish"), Result: void},
		{Kind: "task.sleep", Symbol: both("thread_sleep"), TaskOnly: true},
		{Kind: "task.suspend", Symbol: both("thread_suspend"), Class: thread},
		{Kind: "task.resume", Symbol: both("thread_resume"), Class: thread},
		{Kind: "task.abort_wait", Symbol: both("thread_wait_abort"), Class: thread},
		{Kind: "task.set_priority", Symbol: both("thread_priority_change"), Class: thread},
		{Kind: "task.delete", Symbol: both("thread_terminate"), Class: thread},
	}
}
