package rtos

// rtx describes Keil RTX5 behind the CMSIS-RTOS2 API. Its control blocks have
// one layout, which debuggers rely on; only osRtxInfo has grown.
func rtx(p *program) *Kernel {
	base := p.variable("osRtxInfo")
	if !base.Exists() {
		return nil
	}
	member := p.layout("osRtxInfo_t")
	info := func(name string, usual uint32) Field { return base.plus(member(name, wordAt(usual))) }
	timers, state, delay := info("timer.list", 68), byteAt(1), wordAt(28)
	return &Kernel{
		Spec: Spec{
			Name: "RTX5", Current: info("thread.run.curr", 20).offset, HandOff: true, SavesCore: true, Ops: rtxOps(),
			Hooks: []Hook{
				hook("osRtxThreadWaitExit", Wakes, arg(0)),
				hook("osMemoryPoolFree", Frees, arg(1)),
				hook("free", Frees, arg(0)),
			},
		},
		tasks: taskLayout{
			name: pointerName(wordAt(4)), priority: byteAt(32).signed(), basePriority: byteAt(33).signed(),
			stackBase: wordAt(48), stackSize: wordAt(52), savedSP: wordAt(56), entry: wordAt(60),
			idle: match{pointers: []Field{info("thread.idle", 40)}}, service: match{pointers: []Field{info("timer.thread", 72)}},
			all: linked(info("thread.ready.thread_list", 36), wordAt(8)),
			status: func(m Memory, task uint32) status {
				const ready, running, blocked = 1, 2, 3
				switch state.Read(m, task) & 0x0F {
				case ready, running:
					return runnable
				case blocked:
					return waitsUnless(delay.Read(m, task) != forever)
				}
				return gone
			},
		},
		// osErrorTimeout, osErrorResource and osErrorISR. The functions on flags return the flags.
		result:     negativeCodes(map[int32]Result{-2: Failed, -3: Failed, -6: InHandler}),
		objectName: pointerName(wordAt(4)).ofAny,
		timers:     func(m Memory) bool { return timers.Read(m, 0) != 0 },
	}
}

func rtxOps() []Op {
	id := byteAt(0)
	// The count is of the blocks in use: a handler's message takes one at
	// once, but joins the list only when PendSV has run.
	queue := &Class{Limit: wordAt(12), Count: wordAt(16), ItemSize: wordAt(36), Tag: id, TagValue: 0xFA}
	semaphore := &Class{Count: halfAt(12), Limit: halfAt(14), Tag: id, TagValue: 0xF6}
	mutex := &Class{Owner: wordAt(12), Tag: id, TagValue: 0xF5}
	events, thread := &Class{Tag: id, TagValue: 0xF3}, &Class{Tag: id, TagValue: 0xF1}
	byPriority := func(a *Args) { a.Unordered = uint8(a.Option) != 0 }

	// A thread's flags, those that it waits for, and whether it wants them all.
	flags := &Class{Count: wordAt(40), Limit: wordAt(36), Detail: byteAt(35), Tag: id, TagValue: 0xF1}
	endsWait := func(a *Args) {
		const waitAll = 1
		set := (a.Count | a.Item) & a.Limit
		a.Ignored = set == 0 || a.Detail&waitAll != 0 && set != a.Limit
	}
	return []Op{
		{
			Kind: "queue.send", Symbol: "osMessageQueuePut", Class: queue,
			Buffer: arg(1), Item: arg(1).deref(), Option: arg(2), Timeout: arg(3), Adjust: byPriority,
		},
		{Kind: "queue.receive", Symbol: "osMessageQueueGet", Class: queue, Buffer: arg(1), Timeout: arg(3)},
		{Kind: "queue.flush", Symbol: "osMessageQueueReset", Class: queue},
		{Kind: "semaphore.give", Symbol: "osSemaphoreRelease", Class: semaphore},
		{Kind: "semaphore.take", Symbol: "osSemaphoreAcquire", Class: semaphore, Timeout: arg(1)},
		{Kind: "mutex.lock", Symbol: "osMutexAcquire", Class: mutex, TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: "osMutexRelease", Class: mutex, TaskOnly: true},
		{Kind: "events.set", Symbol: "osEventFlagsSet", Class: events},
		{Kind: "events.clear", Symbol: "osEventFlagsClear", Class: events},
		{Kind: "events.wait", Symbol: "osEventFlagsWait", Class: events, Timeout: arg(3)},
		{Kind: "pool.alloc", Symbol: "osMemoryPoolAlloc", Class: opaque, Timeout: arg(1), Result: nonzero},
		{Kind: "pool.free", Symbol: "osMemoryPoolFree", Class: opaque},
		{Kind: "notify.send", Symbol: "osThreadFlagsSet", Class: flags, Item: arg(1), Adjust: endsWait},
		{Kind: "notify.wait", Symbol: "osThreadFlagsWait", TaskOnly: true},
		{Kind: "task.yield", Symbol: "osThreadYield"},
		{Kind: "task.sleep", Symbol: "osDelay osDelayUntil", TaskOnly: true},
		{Kind: "task.suspend", Symbol: "osThreadSuspend", Class: thread},
		{Kind: "task.resume", Symbol: "osThreadResume", Class: thread},
		{Kind: "task.set_priority", Symbol: "osThreadSetPriority", Class: thread},
		{Kind: "task.delete", Symbol: "osThreadTerminate", Class: thread},
	}
}
