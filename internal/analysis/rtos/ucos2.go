package rtos

import "slices"

// ucos2 describes uC/OS-II, V2.8 and later.
func ucos2(p *program) *Kernel {
	current, byPriority := p.address("OSTCBCur"), p.address("OSTCBPrioTbl")
	if current == 0 || byPriority == 0 {
		return nil
	}
	eventName := ucos2Name(p.optional("os_event OS_EVENT")("OSEventName", Field{}))
	flagName := ucos2Name(p.optional("os_flag_grp OS_FLAG_GRP")("OSFlagName", Field{}))
	timers := p.variable("OSTmrUsed")
	k := &Kernel{
		Spec: Spec{
			Name: "uC/OS-II", Current: current, LowIsUrgent: true, HandOff: true, SavesCore: true, NamesLate: true, NamedByEntry: true,
			Ops: ucos2Ops(p),
			Hooks: []Hook{
				hook("OS_EventTaskRdy", WakesFirst, arg(0)),
				hook("OS_FlagTaskRdy", Wakes, arg(0).to(wordAt(8))),
				hook("OSMemPut", Frees, arg(1)),
				hook("free", Frees, arg(0)),
			},
		},
		tasks: ucos2Tasks(p, p.layout("os_tcb OS_TCB"), 0),
		result: codes(map[int32]Result{
			10: Failed, 20: Failed, 30: Failed, 31: Failed, 51: Failed, // timeout, full or empty, overflow
			2: InHandler, 5: InHandler, 100: NotOwner, 120: OK, // the last has locked, under too low a ceiling
		}),
		objectName: func(m Memory, class string, addr uint32) string {
			switch class {
			case "pool":
				return ""
			case "events":
				return unlessUnnamed(flagName.read(m, addr))
			}
			return unlessUnnamed(eventName.read(m, addr))
		},
		timers: func(m Memory) bool { return timers.Read(m, 0) != 0 },
	}
	// Most members are optional. The priority is followed by its row and column in the ready table, and their bits.
	k.tasks.fit = func(m Memory, task uint32, layout *taskLayout) bool {
		for at := uint32(22); at < 128; at += 4 {
			priority := readByte(m, task+at)
			x, y := priority&7, priority>>3
			if word(m, byPriority+4*uint32(priority)) == task && word(m, task+at+2)&0xFFFFFF == uint32(y)|1<<x<<8|1<<y<<16 {
				*layout = ucos2Tasks(p, func(_ string, usual Field) Field { return usual }, at)
				return true
			}
		}
		return false
	}
	return k
}

// ucos2Name is an array before V2.87, and a pointer since.
func ucos2Name(f Field) name { return name{f, f.size > 4} }

// unlessUnnamed drops the "?" that uC/OS calls what has no name.
func unlessUnnamed(name string) string {
	if name == "" || name[0] == '?' {
		return ""
	}
	return name
}

// ucos2Tasks takes where the priority is, for a build without debug data.
func ucos2Tasks(p *program, tcb members, priorityAt uint32) taskLayout {
	priority, stat, delay := tcb("OSTCBPrio", byteAt(priorityAt)), tcb("OSTCBStat", byteAt(priorityAt-2)), tcb("OSTCBDly", wordAt(priorityAt-6))
	table, idleStack := p.symbol("OSTCBPrioTbl"), p.symbol("OSTaskIdleStk")
	var bottom, size Field
	if p.address("OSTaskCreateExt") != 0 {
		bottom, size = wordAt(8), wordAt(12)
	}
	lowest := Field{offset: table.Addr + table.Size - 4, size: 4}
	if table.Size == 0 || idleStack.Addr == 0 {
		lowest = Field{}
	}
	all := func(m Memory) (tasks []uint32) {
		const reserved = 1 // for a mutex's ceiling
		for i := range min(table.Size/4, maxList) {
			if task := word(m, table.Addr+4*i); task > reserved {
				tasks = append(tasks, task)
			}
		}
		return tasks
	}
	return taskLayout{
		all: all,
		// OSTaskCreate is told only the top of a stack. A variable that holds no other task's is taken to be all of it.
		complete: func(m Memory, task uint32, t *Task) {
			const firstFrame, largestOwnStack = 256, 16 << 10
			sp := word(m, task)
			s, ok := p.img.At(sp)
			shares := func(other uint32) bool { return other != task && word(m, other)-s.Addr < s.Size }
			if t.StackBase == 0 && ok && s.Addr+s.Size-sp <= firstFrame && s.Size <= largestOwnStack && !slices.ContainsFunc(all(m), shares) {
				t.StackBase, t.StackTop = s.Addr, s.Addr+s.Size
			}
		},
		name: ucos2Name(tcb("OSTCBTaskName", Field{})), unnamed: "?", savedSP: wordAt(0), priority: priority,
		stackBase: tcb("OSTCBStkBottom", bottom), stackSize: tcb("OSTCBStkSize", size).times(4),
		idle: match{names: []string{"uC/OS-II Idle"}, pointers: []Field{lowest}}, service: match{names: []string{"uC/OS-II Tmr"}},
		status: func(m Memory, task uint32) status {
			const suspended = 8
			switch waitsFor, timed := stat.Read(m, task), delay.Read(m, task) != 0; {
			case word(m, table.Addr+4*priority.Read(m, task)) != task:
				return gone
			case waitsFor == 0 && !timed:
				return runnable
			default:
				return waitsUnless(timed && waitsFor&suspended == 0)
			}
		},
	}
}

// ucos2Ops lists the API. Queues and mailboxes hold pointers. Calls on a task name it by its priority.
func ucos2Ops(p *program) []Op {
	event, q := p.optional("os_event OS_EVENT"), p.optional("os_q OS_Q")
	kind, pointer := event("OSEventType", byteAt(0)), event("OSEventPtr", wordAt(4))
	queue := &Class{
		ItemSize: constant(4), Limit: pointer.then(q("OSQSize", halfAt(20))), Count: pointer.then(q("OSQEntries", halfAt(22))),
		Tag: kind, TagValue: 2,
	}
	mailbox := &Class{ItemSize: constant(4), Limit: constant(1), Count: pointer.as(func(v uint32) uint32 { return min(v, 1) }), Tag: kind, TagValue: 1}
	semaphore := &Class{Count: event("OSEventCnt", halfAt(8)), Tag: kind, TagValue: 3}
	mutex, flags := &Class{Owner: pointer, Tag: kind, TagValue: 4}, &Class{Tag: kind, TagValue: 5}
	toFront := func(a *Args) { a.Unordered = a.Option&2 != 0 }
	return []Op{
		{Kind: "queue.send", Symbol: "OSQPost", Class: queue, Item: arg(1)},
		{Kind: "queue.send", Symbol: "OSQPostOpt", Class: queue, Item: arg(1), Option: arg(2), Adjust: toFront},
		{Kind: "queue.send", Symbol: "OSQPostFront", Class: queue, Unordered: true},
		{Kind: "queue.receive", Symbol: "OSQPend", Class: queue, Error: arg(2), ErrorSize: 1, TaskOnly: true},
		{Kind: "queue.receive", Symbol: "OSQAccept", Class: queue, Error: arg(1), ErrorSize: 1},
		{Kind: "queue.flush", Symbol: "OSQFlush", Class: queue},
		{Kind: "queue.send", Symbol: "OSMboxPost OSMboxPostOpt", Class: mailbox, Item: arg(1)},
		{Kind: "queue.receive", Symbol: "OSMboxPend", Class: mailbox, Error: arg(2), ErrorSize: 1, TaskOnly: true},
		{Kind: "queue.receive", Symbol: "OSMboxAccept", Class: mailbox, Result: nonzero},
		{Kind: "semaphore.give", Symbol: "OSSemPost", Class: semaphore},
		{Kind: "semaphore.take", Symbol: "OSSemPend", Class: semaphore, Error: arg(2), ErrorSize: 1, TaskOnly: true},
		{Kind: "semaphore.take", Symbol: "OSSemAccept", Class: semaphore, Result: nonzero},
		{Kind: "mutex.lock", Symbol: "OSMutexPend", Class: mutex, Error: arg(2), ErrorSize: 1, TaskOnly: true},
		{Kind: "mutex.lock", Symbol: "OSMutexAccept", Class: mutex, Result: nonzero, TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: "OSMutexPost", Class: mutex, TaskOnly: true},
		{Kind: "events.set", Symbol: "OSFlagPost", Class: flags, Error: arg(3), ErrorSize: 1},
		{Kind: "events.wait", Symbol: "OSFlagPend", Class: flags, Error: arg(4), ErrorSize: 1, TaskOnly: true},
		{Kind: "events.wait", Symbol: "OSFlagAccept", Class: flags, Error: arg(3), ErrorSize: 1},
		{Kind: "pool.alloc", Symbol: "OSMemGet", Class: opaque, Result: nonzero},
		{Kind: "pool.free", Symbol: "OSMemPut", Class: opaque},
		{Kind: "task.sleep", Symbol: "OSTimeDly OSTimeDlyHMSM", Result: void, TaskOnly: true},
		{Kind: "task.suspend", Symbol: "OSTaskSuspend"},
		{Kind: "task.resume", Symbol: "OSTaskResume"},
		{Kind: "task.abort_wait", Symbol: "OSTimeDlyResume"},
		{Kind: "task.set_priority", Symbol: "OSTaskChangePrio"},
		{Kind: "task.delete", Symbol: "OSTaskDel", TaskOnly: true},
	}
}
