package rtos

// rtThread describes RT-Thread 3 to 5, and Nano, on one core.
func rtThread(p *program) *Kernel {
	current := p.address("rt_current_thread")
	if current == 0 && p.address("rt_hw_context_switch_to") != 0 {
		current = p.address("_cpu") // since 5.1, its first member
	}
	if current == 0 {
		return nil
	}
	header := rtThreadHeader(p)
	const typeAndList = 12
	objectName := arrayName(p.layout("rt_object")("name", Field{size: header - typeAndList}))
	timers := p.address("_timer_list rt_timer_list")
	return &Kernel{
		Spec: Spec{
			Name: "RT-Thread", Current: current, LowIsUrgent: true, HandOff: true, SavesCore: true, Ops: rtThreadOps(p, header),
			Hooks: []Hook{
				hook("rt_schedule_insert_thread rt_sched_insert_thread", Wakes, arg(0)),
				hook("rt_free rt_mp_free", Frees, arg(0)),
			},
		},
		tasks: rtThreadTasks(p, header, objectName), objectName: objectName.ofAny,
		// Its error numbers depend on the C library, so they are not told apart. Since 5.0 a receive returns the length.
		result: func(v uint32) Result { return nonzero(^v >> 31) },
		timers: func(m Memory) bool { return timers == 0 || word(m, timers) != timers },
	}
}

// rtThreadHeader returns the size of what every object begins with. It depends on
// RT_NAME_MAX, and without debug data follows from the size of a semaphore, which
// is in the kernel's table of object types.
func rtThreadHeader(p *program) uint32 {
	const usual, entrySize, semaphoreType, restOfSemaphore, largest = 20, 16, 2, 12, 256
	entry := p.address("_object_container rt_object_container") + entrySize
	objectType, _ := p.img.Word(entry)
	if size, _ := p.img.Word(entry + 12); uint8(objectType) == semaphoreType && size-restOfSemaphore-16 < largest {
		return size - restOfSemaphore
	}
	return usual
}

func rtThreadTasks(p *program, header uint32, objectName name) taskLayout {
	const (
		scheduled = "sched_thread_ctx.sched_thread_priv."
		activated = 1 // in a timer's flags
	)
	thread, at := p.layout("rt_thread"), func(offset uint32) Field { return wordAt(header + offset) }
	stat, timer := thread("stat sched_thread_ctx.stat", byteAt(header+32)), thread("thread_timer.parent.flag", Field{})
	// Version 5 has the running state at 3 and a bit for suspension; before, suspended was 2 and closed 4.
	version5 := p.address("rt_thread_suspend_with_flag") != 0
	all := p.address("_object_container rt_object_container") + 4
	list := thread("list parent.list", wordAt(header-8)).offset
	return taskLayout{
		name: objectName, savedSP: thread("sp", at(8)), entry: thread("entry", at(12)),
		stackBase: thread("stack_addr", at(20)), stackSize: thread("stack_size", at(24)),
		priority:     thread("current_priority "+scheduled+"current_priority", byteAt(header+33)),
		basePriority: thread("init_priority "+scheduled+"init_priority", Field{}),
		idle:         match{names: []string{"tidle", "tidle0"}, blocks: []uint32{p.address("idle_thread idle")}},
		service:      match{names: []string{"timer", "tshell", "tsystem", "sys workq", "sys_work"}},
		complete:     func(_ Memory, _ uint32, t *Task) { t.Main = t.Name == "main" },
		// The thread's timer lies after optional members. It has the thread's name, and the thread as its parameter.
		fit: func(m Memory, task uint32, _ *taskLayout) bool {
			const first, most, parameter, flagFromEnd = 36, 256, 12, 11
			for at := header + first; at < header+most && !timer.Exists(); at += 4 {
				if word(m, task+at) == word(m, task) && word(m, task+at+header+parameter) == task {
					timer = byteAt(at + header - flagFromEnd)
				}
			}
			return true
		},
		status: func(m Memory, task uint32) status {
			switch state := stat.Read(m, task) & 7; {
			case version5 && state >= 4, !version5 && state == 2:
				return waitsUnless(!timer.Exists() || timer.Read(m, task)&activated != 0)
			case version5 && state == 1, !version5 && state == 4:
				return gone
			}
			return runnable
		},
		all: func(m Memory) (tasks []uint32) {
			for _, node := range chain(m, all, wordAt(0))[1:] {
				if all != 4 {
					tasks = append(tasks, node-list)
				}
			}
			return tasks
		},
	}
}

func rtThreadOps(p *program, header uint32) []Op {
	own := header + 8 // after the list of waiters
	typed := func(class Class, objectType uint32) *Class {
		const static = 0x80
		class.Tag = p.layout("rt_object")("type", byteAt(header-12)).as(func(v uint32) uint32 { return v &^ static })
		class.TagValue = objectType
		return &class
	}
	mq, mb := p.optional("rt_messagequeue"), p.optional("rt_mailbox")
	queue := typed(Class{
		ItemSize: mq("msg_size", halfAt(own+4)), Limit: mq("max_msgs", halfAt(own+6)), Count: mq("entry", halfAt(own+8)), Requeues: true,
	}, 6)
	mailbox := typed(Class{ItemSize: constant(4), Limit: mb("size", halfAt(own+4)), Count: mb("entry", halfAt(own+6)), Requeues: true}, 5)
	semaphore := typed(Class{Count: p.optional("rt_semaphore")("value", halfAt(own))}, 2)
	mutex := typed(Class{Owner: p.optional("rt_mutex")("owner", wordAt(own+4))}, 3)
	events, pool, thread := typed(Class{}, 4), typed(Class{}, 8), typed(Class{}, 1)
	// A message may be shorter than its slot, so its buffer's size is not checked.
	waiting := func(name string) string { return name + " " + name + "_interruptible " + name + "_killable " }
	return []Op{
		{Kind: "queue.send", Symbol: "rt_mq_send", Class: queue, Item: arg(1).deref()},
		{Kind: "queue.send", Symbol: waiting("rt_mq_send_wait"), Class: queue, Item: arg(1).deref(), Timeout: arg(3)},
		{Kind: "queue.send", Symbol: "rt_mq_urgent rt_mq_send_wait_prio", Class: queue, Unordered: true},
		{Kind: "queue.receive", Symbol: waiting("rt_mq_recv") + "rt_mq_recv_prio", Class: queue, Timeout: arg(3)},
		{Kind: "queue.send", Symbol: "rt_mb_send", Class: mailbox, Item: arg(1)},
		{Kind: "queue.send", Symbol: waiting("rt_mb_send_wait"), Class: mailbox, Item: arg(1), Timeout: arg(2)},
		{Kind: "queue.send", Symbol: "rt_mb_urgent", Class: mailbox, Unordered: true},
		{Kind: "queue.receive", Symbol: waiting("rt_mb_recv"), Class: mailbox, Buffer: arg(1), Timeout: arg(2)},
		{Kind: "queue.flush", Symbol: "rt_mq_control", Class: queue},
		{Kind: "queue.flush", Symbol: "rt_mb_control", Class: mailbox},
		{Kind: "semaphore.give", Symbol: "rt_sem_release", Class: semaphore},
		{Kind: "semaphore.take", Symbol: waiting("rt_sem_take"), Class: semaphore, Timeout: arg(1)},
		{Kind: "semaphore.take", Symbol: "rt_sem_trytake", Class: semaphore},
		{Kind: "mutex.lock", Symbol: waiting("rt_mutex_take") + "rt_mutex_trytake", Class: mutex, TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: "rt_mutex_release", Class: mutex, TaskOnly: true},
		{Kind: "events.set", Symbol: "rt_event_send", Class: events},
		{Kind: "events.wait", Symbol: waiting("rt_event_recv"), Class: events, Timeout: arg(3)},
		{Kind: "pool.alloc", Symbol: "rt_mp_alloc", Class: pool, Timeout: arg(1), Result: nonzero},
		{Kind: "pool.free", Symbol: "rt_mp_free", Result: void},
		{Kind: "task.yield", Symbol: "rt_thread_yield", Result: void},
		{Kind: "task.sleep", Symbol: "rt_thread_mdelay rt_thread_delay rt_thread_delay_until rt_thread_sleep", Result: void, TaskOnly: true},
		{Kind: "task.suspend", Symbol: "rt_thread_suspend", Class: thread},
		{Kind: "task.resume", Symbol: "rt_thread_resume", Class: thread},
		{Kind: "task.delete", Symbol: "rt_thread_delete rt_thread_detach", Class: thread},
	}
}
