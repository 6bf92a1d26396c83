package rtos

import "slices"

// ucos3 describes uC/OS-III. The usual layout is that of V3.06 and later, with
// or without OS_CFG_DBG_EN, or of an earlier version with it.
func ucos3(p *program) *Kernel {
	current := p.address("OSTCBCurPtr")
	if current == 0 {
		return nil
	}
	debug := p.address("OSTaskDbgListPtr") != 0
	usual := func(plain, withDebug Field) Field {
		if debug {
			return withDebug
		}
		return plain
	}
	objectName := pointerName(p.optional("os_pend_obj os_sem os_mutex os_q")("NamePtr", usual(Field{}, wordAt(4))))
	timers := p.variable("OSTmrListPtr OSTmrListEntries")
	return &Kernel{
		Spec: Spec{
			Name: "uC/OS-III", Current: current, LowIsUrgent: true, HandOff: true, SavesCore: true, NamedByEntry: true,
			Ops: ucos3Ops(p, usual),
			Hooks: []Hook{
				hook("OS_Post", Wakes, arg(1)),
				hook("OS_FlagTaskRdy", Wakes, arg(0)),
				hook("OSMemPut", Frees, arg(1)),
				hook("free", Frees, arg(0)),
			},
		},
		tasks: ucos3Tasks(p, usual, p.layout("os_tcb OS_TCB")),
		result: codes(map[int32]Result{
			29401: Failed, 25008: Failed, 26003: Failed, 22301: Failed, 28101: Failed, // timeout, would block, full, overflow
			25006: InHandler, 25102: InHandler, 22401: NotOwner, 22402: OK, 22403: OK, // the last two are a nested lock and unlock
		}),
		objectName: func(m Memory, class string, addr uint32) string {
			if class == "pool" {
				return ""
			}
			return unlessUnnamed(objectName.read(m, addr))
		},
		timers: func(m Memory) bool { return timers.Read(m, 0) != 0 },
	}
}

// ucos3Early returns the members of a task before V3.06. The earliest have no base priority.
func ucos3Early(p *program) members {
	at := map[string]Field{
		"NextPtr": wordAt(12), "NamePtr": wordAt(32), "StkBasePtr": wordAt(36), "TaskEntryAddr": wordAt(40),
		"TaskState": byteAt(54), "Prio": byteAt(55), "StkSize": wordAt(56),
	}
	if p.address("OS_MutexGrpAdd OS_MutexGrpPostAll") != 0 {
		at["BasePrio"], at["StkSize"] = byteAt(56), wordAt(64)
	}
	return func(member string, _ Field) Field { return at[member] }
}

func ucos3Tasks(p *program, usual func(plain, withDebug Field) Field, tcb members) taskLayout {
	const delayed, pending, suspended, deleted = 1, 2, 4, 255
	state := tcb("TaskState", usual(byteAt(46), byteAt(58)))
	ready, lists, next := p.symbol("OSRdyList"), p.optional("os_rdy_list"), tcb("NextPtr", usual(wordAt(12), wordAt(16)))
	listSize := 8 + 4*min(lists("NbrEntries", usual(Field{}, halfAt(8))).size, 1)
	return taskLayout{
		name: pointerName(tcb("NamePtr", usual(Field{}, wordAt(12)))), entry: tcb("TaskEntryAddr", usual(Field{}, wordAt(36))),
		stackBase: tcb("StkBasePtr", usual(wordAt(28), wordAt(32))), stackSize: tcb("StkSize", usual(wordAt(56), wordAt(68))).times(4),
		priority: tcb("Prio", usual(byteAt(47), byteAt(59))), basePriority: tcb("BasePrio", usual(byteAt(48), byteAt(60))),
		savedSP: wordAt(0), idle: match{blocks: []uint32{p.address("OSIdleTaskTCB")}},
		service: match{blocks: []uint32{p.address("OSTmrTaskTCB"), p.address("OSTickTaskTCB"), p.address("OSIntQTaskTCB")}},
		status: func(m Memory, task uint32) status {
			switch s := state.Read(m, task); {
			case s == deleted:
				return gone
			case s&(delayed|pending|suspended) == 0:
				return runnable
			default:
				return waitsUnless(s&(delayed|suspended) == delayed)
			}
		},
		all: func(m Memory) (tasks []uint32) {
			for i := range min(ready.Size/listSize, maxList) {
				tasks = slices.Concat(tasks, chain(m, word(m, ready.Addr+i*listSize), next))
			}
			return tasks
		},
		// The stack's fields vouch for the others, so a layout without them does not fit.
		fit: func(m Memory, task uint32, layout *taskLayout) bool {
			if early := ucos3Tasks(p, usual, ucos3Early(p)); p.img.StartsFunction(early.entry.Read(m, task)&^1) &&
				word(m, task)-early.stackBase.Read(m, task) < early.stackSize.Read(m, task) {
				*layout = early
			}
			return layout.stackBase.Read(m, task) != 0 && layout.stackSize.Read(m, task) != 0
		},
	}
}

// ucos3Ops lists the API. A queue holds pointers. Every call stores its error through its last argument.
func ucos3Ops(p *program, usual func(plain, withDebug Field) Field) []Op {
	tagged := func(class Class, tag string) *Class {
		class.Tag, class.TagValue = wordAt(0), uint32(tag[0])|uint32(tag[1])<<8|uint32(tag[2])<<16|uint32(tag[3])<<24
		return &class
	}
	q := p.optional("os_q")
	queue := tagged(Class{
		ItemSize: constant(4), Limit: q("MsgQ.NbrEntriesSize", usual(halfAt(20), halfAt(40))), Count: q("MsgQ.NbrEntries", usual(halfAt(22), halfAt(42))),
	}, "QUEU")
	semaphore := tagged(Class{Count: p.optional("os_sem")("Ctr", usual(wordAt(12), wordAt(32)))}, "SEMA")
	owner := usual(wordAt(16), wordAt(36))
	if p.address("OSTickTaskTCB") != 0 && p.address("OS_MutexGrpAdd OS_MutexGrpPostAll") == 0 {
		owner.offset -= 4 // a task's mutexes are not yet linked
	}
	mutex := tagged(Class{Owner: p.optional("os_mutex")("OwnerTCBPtr", owner)}, "MUTX")
	flags := tagged(Class{}, "FLAG")
	toFront := func(a *Args) { a.Unordered = a.Option&0x10 != 0 }
	hooked := func(a *Args) { a.Ignored = true } // OS_Post tells whether it wakes the task
	ops := []Op{
		{Kind: "queue.send", Symbol: "OSQPost", Class: queue, Item: arg(1), Option: arg(3), Adjust: toFront, Error: arg(4)},
		{Kind: "queue.receive", Symbol: "OSQPend", Class: queue, Error: arg(5)},
		{Kind: "queue.flush", Symbol: "OSQFlush", Class: queue, Error: arg(1)},
		{Kind: "semaphore.give", Symbol: "OSSemPost", Class: semaphore, Error: arg(2)},
		{Kind: "semaphore.take", Symbol: "OSSemPend", Class: semaphore, Error: arg(4)},
		{Kind: "mutex.lock", Symbol: "OSMutexPend", Class: mutex, Error: arg(4), TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: "OSMutexPost", Class: mutex, Error: arg(2), TaskOnly: true},
		{Kind: "events.set", Symbol: "OSFlagPost", Class: flags, Error: arg(3)},
		{Kind: "events.wait", Symbol: "OSFlagPend", Class: flags, Error: arg(5)},
		{Kind: "pool.alloc", Symbol: "OSMemGet", Class: opaque, Error: arg(1)},
		{Kind: "pool.free", Symbol: "OSMemPut", Class: opaque, Error: arg(2)},
		{Kind: "notify.send", Symbol: "OSTaskSemPost", Class: opaque, Adjust: hooked, Error: arg(2)},
		{Kind: "notify.send", Symbol: "OSTaskQPost", Class: opaque, Adjust: hooked, Error: arg(4)},
		{Kind: "notify.wait", Symbol: "OSTaskSemPend", Error: arg(3), TaskOnly: true},
		{Kind: "notify.wait", Symbol: "OSTaskQPend", Error: arg(4), TaskOnly: true},
		{Kind: "task.yield", Symbol: "OSSchedRoundRobinYield", Error: arg(0), TaskOnly: true},
		{Kind: "task.sleep", Symbol: "OSTimeDly", Error: arg(2), TaskOnly: true},
		{Kind: "task.sleep", Symbol: "OSTimeDlyHMSM", Error: arg(5), TaskOnly: true},
		{Kind: "task.suspend", Symbol: "OSTaskSuspend", Class: opaque, Error: arg(1)},
		{Kind: "task.resume", Symbol: "OSTaskResume", Class: opaque, Error: arg(1)},
		{Kind: "task.abort_wait", Symbol: "OSTimeDlyResume", Class: opaque, Error: arg(1)},
		{Kind: "task.set_priority", Symbol: "OSTaskChangePrio", Class: opaque, Error: arg(2)},
		{Kind: "task.delete", Symbol: "OSTaskDel", Class: opaque, Error: arg(1)},
	}
	for i := range ops {
		ops[i].ErrorSize = 2 // an enumeration, of which a wider one has the rest 0
	}
	return ops
}
