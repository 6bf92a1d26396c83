package rtos

import "cmp"

// chibiOS describes ChibiOS/RT 2.x to 8.x on one core. Its state is in rlist up
// to version 2, in ch up to 6, and then in ch0; each begins with the ready list.
func chibiOS(p *program) *Kernel {
	system := p.symbol("ch0 ch rlist")
	if system.Addr == 0 || p.address("_port_thread_start __port_thread_start") == 0 {
		return nil
	}
	usual := wordAt(16)
	switch {
	case system.Name == "ch0":
		usual = wordAt(12)
	case p.address("ch_debug") != 0: // the registry's links come first
		usual = wordAt(24)
	}
	current := system.Addr + p.optional("ch_ready_list ReadyList")("current r_current", usual).offset
	timers := current + 4
	if system.Name == "rlist" {
		timers = p.address("vtlist")
	}
	return &Kernel{
		Spec: Spec{
			Name: "ChibiOS", Current: current, NamesLate: true, Ops: chibiOSOps(p, current, system.Name == "rlist"),
			LinkTime: p.address("chSysInit") == 0, // main calls it once
			Hooks: []Hook{
				hook("chSchReadyI chSchWakeupS", Wakes, arg(0)),
				hook("_port_switch __port_switch", Switches),
				hook("chHeapFree free", Frees, arg(0)),
				hook("chPoolFreeI", Frees, arg(1)),
			},
		},
		tasks:  chibiOSTasks(p, timers),
		result: negativeCodes(map[int32]Result{-1: Failed, -2: Misused}), // MSG_TIMEOUT, MSG_RESET
		aliases: []alias{
			{"chBSemWait", "chSemWait", ""}, {"chBSemWaitTimeout", "chSemWaitTimeout", ""}, {"chBSemSignal chBSemSignalI", "chSemSignalI", ""},
			{"chThdSleepMilliseconds chThdSleepMicroseconds chThdSleepSeconds", "chThdSleep", ""},
			{"chEvtBroadcast", "chEvtBroadcastFlags", ""}, {"chEvtBroadcastI", "chEvtBroadcastFlagsI", ""},
		},
		timers: func(m Memory) bool { return word(m, timers) != timers },
	}
}

func chibiOSTasks(p *program, timers uint32) taskLayout {
	const idlePriority, firstWaiting = 1, 2
	// The registry's ch_debug tells debuggers where a thread's members are.
	system, debug := p.symbol("ch0 ch rlist"), p.img.Bytes(p.address("ch_debug"))
	thread := p.optional("ch_thread Thread")
	if p.address("ch_debug") == 0 || len(debug) < 18 {
		thread, debug = p.layout("ch_thread Thread"), []byte{11: 8, 12: 12, 17: 16}
	}
	listed := func(index int, at func(uint32) Field) Field {
		if debug[index] == 0 {
			return Field{}
		}
		return at(uint32(debug[index]))
	}
	priority, state := thread("hdr.pqueue.prio prio p_prio", listed(11, wordAt)), thread("state p_state", listed(17, byteAt))
	savedSP, final := thread("ctx.sp p_ctx.r13", listed(12, wordAt)), uint32(15)
	if system.Name == "rlist" {
		final = 14
	}
	size, ok := p.img.SizeOf("thread_t")
	if !ok {
		size = uint32(debug[10])
	}
	main := p.address("mainthread")
	if f := p.optional("ch_os_instance ch_system")("mainthread", Field{}); f.Exists() {
		main = system.Addr + f.offset
	}
	// Else it is the first in the registry.
	firstListed := wordAt(system.Addr + uint32(debug[13]))
	if offset := uint32(debug[13]); system.Name == "ch0" && len(debug) > 40 && offset != 0 {
		firstListed = wordAt(system.Addr + uint32(debug[40])).as(func(link uint32) uint32 { return link - offset })
	}
	mainBase, mainTop := p.address("__main_thread_stack_base__"), p.address("__main_thread_stack_end__")
	start, sleeper := p.address("_port_thread_start __port_thread_start")|1, p.optional("ch_virtual_timer VirtualTimer")("par vt_par", wordAt(16))
	return taskLayout{
		name: pointerName(thread("name p_name", listed(15, wordAt))), savedSP: savedSP,
		stackBase: thread("wabase p_stklimit", listed(16, wordAt)), stackTop: thread("waend", Field{}),
		priority: priority, basePriority: thread("realprio p_realprio", Field{}),
		all: func(m Memory) []uint32 {
			if main != 0 || debug[13] == 0 {
				return append(chain(m, system.Addr, wordAt(0))[1:], main)
			}
			return append(chain(m, system.Addr, wordAt(0))[1:], firstListed.Read(m, 0))
		},
		status: func(m Memory, task uint32) status {
			switch s := state.Read(m, task); {
			case s < firstWaiting:
				return runnable
			case s == final:
				return gone
			}
			timer := word(m, timers)
			for n := 0; timer != timers && n < maxList && sleeper.Read(m, timer) != task; n++ {
				timer = word(m, timer)
			}
			return waitsUnless(timer != timers)
		},
		complete: func(m Memory, task uint32, t *Task) {
			sp := savedSP.Read(m, task)
			area, _ := p.img.At(task)
			entry, top := chibiOSFirstFrame(m, sp, start, p.img.CPU)
			t.Idle, t.Entry, t.StackTop = priority.Read(m, task) == idlePriority, entry, cmp.Or(top, t.StackTop)
			switch t.Main = task == main || main == 0 && area == system && !t.Idle; {
			case t.Main:
				t.StackBase, t.StackTop = mainBase, mainTop
			case t.StackBase != 0:
			case sp > task && size != 0: // up to version 3 the stack follows the thread
				t.StackBase = task + size
			case area.Size > 0 && area.Addr+area.Size-task < size+8:
				t.StackBase = area.Addr
			}
			if t.Idle {
				t.Name = "idle"
			} else if t.Name == "noname" {
				t.Name = ""
			}
		},
	}
}

// chibiOSFirstFrame reads the stack of a thread that has not run yet. Its top
// holds the return address, start; and the saved r4 is the thread's function.
func chibiOSFirstFrame(m Memory, sp, start uint32, core string) (entry, top uint32) {
	const largestFrame = 160
	below := uint32(32)
	if core == "cortex-m0" || core == "cortex-m0plus" {
		below = 16
	}
	for at := sp + 32; at < sp+largestFrame; at += 4 {
		if word(m, at) == start {
			return word(m, at-below) &^ 1, at + 4
		}
	}
	return 0, 0
}

// chibiOSOps lists the API. A name that ends in S is for a thread that has
// locked the kernel, and one in I also for a handler.
func chibiOSOps(p *program, current uint32, version2 bool) []Op {
	units := func(count uint32) uint32 { return uint32(max(int32(count), 0)) } // below 0 it counts waiters
	box := p.optional("mailbox_t Mailbox")
	mailbox := &Class{
		ItemSize: constant(4), Count: box("cnt mb_fullsem.s_cnt", wordAt(16)).as(units), Limit: wordAt(4), Detail: wordAt(0), Size: 40,
		Adjust: func(a *Args) { a.Limit = (a.Limit - a.Detail) / 4 },
	}
	semaphore, mutex := &Class{Count: wordAt(8).as(units), First: wordAt(0)}, &Class{Owner: wordAt(8), First: wordAt(0)}
	unlocked := arg(0)
	if version2 { // it unlocks the latest
		unlocked = global(wordAt(current)).to(p.optional("Thread")("p_mtxlist", Field{}))
	}
	both := func(name string) string { return name + " " + name + "S " }
	return []Op{
		{Kind: "queue.send", Symbol: both("chMBPostTimeout") + both("chMBPost"), Class: mailbox, Item: arg(1), TaskOnly: true},
		{Kind: "queue.send", Symbol: "chMBPostI", Class: mailbox, Item: arg(1)},
		{Kind: "queue.send", Symbol: both("chMBPostAheadTimeout") + both("chMBPostAhead"), Class: mailbox, Unordered: true, TaskOnly: true},
		{Kind: "queue.send", Symbol: "chMBPostAheadI", Class: mailbox, Unordered: true},
		{Kind: "queue.receive", Symbol: both("chMBFetchTimeout") + both("chMBFetch"), Class: mailbox, Buffer: arg(1), TaskOnly: true},
		{Kind: "queue.receive", Symbol: "chMBFetchI", Class: mailbox, Buffer: arg(1)},
		{Kind: "queue.flush", Symbol: "chMBReset chMBResetI", Class: mailbox, Result: void},
		{Kind: "semaphore.give", Symbol: "chSemSignal", Class: semaphore, Result: void, TaskOnly: true},
		{Kind: "semaphore.give", Symbol: "chSemSignalI chSemAddCounterI", Class: semaphore, Result: void},
		{Kind: "semaphore.take", Symbol: both("chSemWait") + both("chSemWaitTimeout"), Class: semaphore, TaskOnly: true},
		{Kind: "mutex.lock", Symbol: both("chMtxLock"), Class: mutex, Result: void, TaskOnly: true},
		{Kind: "mutex.lock", Symbol: both("chMtxTryLock"), Class: mutex, Result: nonzero, TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: both("chMtxUnlock"), Class: mutex, On: unlocked, Result: void, TaskOnly: true},
		{Kind: "events.set", Symbol: "chEvtSignal chEvtBroadcastFlags", Result: void, TaskOnly: true},
		{Kind: "events.set", Symbol: "chEvtSignalI chEvtBroadcastFlagsI", Result: void},
		{Kind: "events.wait", Symbol: "chEvtWaitOne chEvtWaitAny chEvtWaitAll", Result: void, TaskOnly: true},
		{Kind: "events.wait", Symbol: "chEvtWaitOneTimeout chEvtWaitAnyTimeout chEvtWaitAllTimeout", Result: nonzero, TaskOnly: true},
		{Kind: "stream.send", Symbol: "chPipeWriteTimeout", Class: opaque, Result: nonzero, TaskOnly: true},
		{Kind: "stream.receive", Symbol: "chPipeReadTimeout", Class: opaque, Result: nonzero, TaskOnly: true},
		{Kind: "messages.send", Symbol: "chMsgSend", Result: void, TaskOnly: true},
		{Kind: "messages.receive", Symbol: both("chMsgWait"), Result: void, TaskOnly: true},
		{Kind: "pool.alloc", Symbol: "chPoolAlloc chPoolAllocI " + both("chGuardedPoolAllocTimeout"), Result: nonzero},
		{Kind: "pool.free", Symbol: "chPoolFree chPoolFreeI chGuardedPoolFree", Result: void},
		{Kind: "task.yield", Symbol: "chThdYield", Result: void, TaskOnly: true},
		{Kind: "task.sleep", Symbol: "chThdSleep chThdSleepUntil chThdSleepUntilWindowed", Result: void, TaskOnly: true},
		{Kind: "task.suspend", Symbol: "chThdSuspendS chThdSuspendTimeoutS", Result: void, TaskOnly: true},
		{Kind: "task.resume", Symbol: both("chThdResume") + "chThdResumeI", Result: void},
		{Kind: "task.set_priority", Symbol: "chThdSetPriority", Result: void, TaskOnly: true},
	}
}
