package rtos

// bundled describes the bundled RTOS, under firmware/.
func bundled(p *program) *Kernel {
	kernel := p.variable("rtos_kernel")
	if !kernel.Exists() {
		return nil
	}
	task, q := p.layout("rtos_task"), p.optional("rtos_queue")
	state, timed := task("state", byteAt(22)), task("timed_link", wordAt(52))
	queue := &Class{
		ItemSize: q("item_size", wordAt(28)), Limit: q("depth", wordAt(4)), Count: q("count", wordAt(12)), Peak: q("peak", wordAt(20)),
	}
	return &Kernel{
		Spec: Spec{
			Name: "rtosemu", Current: kernel.offset, HandOff: true, SavesCore: true, Ops: bundledOps(p, queue),
			Hooks: []Hook{
				hook("rtos_block", Blocks, arg(0), arg(2)),
				hook("rtos_wake", Wakes, arg(0)),
				hook("rtos_reprioritize", Reprioritize, arg(0), arg(1)),
				{Symbol: "rtos_queue_init", Event: NewQueue, Values: []Value{arg(0), arg(2), arg(3)}, Class: queue},
				hook("rtos_pool_free rtos_pool_free_isr", Frees, arg(1)),
				hook("free", Frees, arg(0)),
			},
		},
		tasks: taskLayout{
			savedSP: wordAt(0), priority: task("priority", byteAt(20)), basePriority: task("base_priority", byteAt(21)),
			name: pointerName(task("name", wordAt(60))), stackBase: task("stack", wordAt(64)), stackSize: task("stack_size", wordAt(68)),
			idle: match{blocks: []uint32{p.address("rtos_idle_task")}},
			all:  linked(kernel.plus(p.optional("rtos_kernel")("tasks", wordAt(24))), task("next_task", wordAt(56))),
			status: func(m Memory, task uint32) status {
				const dead, ready = 0, 1
				switch state.Read(m, task) {
				case dead:
					return gone
				case ready:
					return runnable
				}
				return waitsUnless(timed.Read(m, task) != 0)
			},
		},
		// RTOS_ERR_TIMEOUT, _FULL, _ISR, _NOT_OWNER and _DEADLOCK.
		result: negativeCodes(map[int32]Result{-1: Failed, -2: Failed, -4: InHandler, -6: NotOwner, -7: WouldDeadlock}),
	}
}

// bundledOps lists the API. The kernel's result says if a handler tried to
// block, so no timeout is captured.
func bundledOps(p *program, queue *Class) []Op {
	s := p.optional("rtos_semaphore")
	semaphore := &Class{Limit: s("limit", wordAt(4))}
	mutex := &Class{Owner: p.optional("rtos_mutex")("owner", wordAt(0))}
	both := func(name string) string { return name + " " + name + "_isr " }
	return []Op{
		{Kind: "queue.send", Symbol: both("rtos_queue_send"), Class: queue, Buffer: arg(1), Item: arg(1).deref()},
		{Kind: "queue.send", Symbol: both("rtos_queue_send_front"), Class: queue, Buffer: arg(1), Unordered: true},
		{Kind: "queue.send", Symbol: both("rtos_queue_overwrite"), Class: queue, Buffer: arg(1), Unordered: true},
		{Kind: "queue.receive", Symbol: both("rtos_queue_receive"), Class: queue, Buffer: arg(1)},
		{Kind: "queue.peek", Symbol: "rtos_queue_peek", Class: queue, Buffer: arg(1)},
		// Some of a typed queue's sends are not seen, so its order is unknown.
		{Kind: "queue.send", Symbol: "rtos_queue_put", Class: queue, Buffer: arg(1), Hidden: true, Unordered: true},
		{Kind: "queue.receive", Symbol: "rtos_queue_get", Class: queue, Buffer: arg(1), Hidden: true, Unordered: true},
		{Kind: "semaphore.give", Symbol: both("rtos_semaphore_give"), Class: semaphore},
		{Kind: "semaphore.take", Symbol: "rtos_semaphore_take", Class: semaphore},
		{Kind: "mutex.lock", Symbol: "rtos_mutex_lock", Class: mutex, TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: "rtos_mutex_unlock", Class: mutex, TaskOnly: true},
		{Kind: "events.set", Symbol: both("rtos_events_set"), Class: opaque},
		{Kind: "events.clear", Symbol: "rtos_events_clear", Class: opaque},
		{Kind: "events.wait", Symbol: "rtos_events_wait", Class: opaque},
		{Kind: "stream.send", Symbol: both("rtos_stream_send"), Class: opaque},
		{Kind: "stream.receive", Symbol: both("rtos_stream_receive"), Class: opaque},
		{Kind: "messages.send", Symbol: both("rtos_messages_send"), Class: opaque},
		{Kind: "messages.receive", Symbol: both("rtos_messages_receive"), Class: opaque},
		{Kind: "pool.alloc", Symbol: "rtos_pool_alloc", Class: opaque},
		{Kind: "pool.free", Symbol: both("rtos_pool_free"), Class: opaque},
		{Kind: "futex.wait", Symbol: "rtos_futex_wait rtos_futex_wait_donate", Class: opaque},
		{Kind: "futex.wake", Symbol: both("rtos_futex_wake"), Class: opaque},
		{Kind: "task.yield", Symbol: "rtos_yield"},
		{Kind: "task.sleep", Symbol: "rtos_sleep rtos_sleep_until"},
		{Kind: "task.delete", Symbol: "rtos_task_kill", Class: opaque},
	}
}
