package rtos

import "strings"

// zephyr describes Zephyr 2.0 to 4.x on one core.
func zephyr(p *program) *Kernel {
	kernel := p.address("_kernel")
	if kernel == 0 || p.address("z_thread_entry z_main_thread") == 0 {
		return nil
	}
	// A timeout has 64 bits since 2.3, and so begins in an even register.
	timeout, timeouts := arg, p.address("timeout_list")
	if size, _ := p.img.SizeOf("k_timeout_t"); size == 8 || !p.img.HasDebugInfo() {
		timeout = func(n uint32) Value { return arg(n + n&1) }
	}
	return &Kernel{
		Spec: Spec{
			Name: "Zephyr", Current: kernel + p.optional("_cpu")("current", wordAt(8)).offset, LowIsUrgent: true, HandOff: true,
			CoreAt: p.optional("k_thread")("callee_saved.v1", wordAt(48)).offset, NamesLate: true,
			Traps: []string{"arm_m_iciit_stub"}, // it resumes an IT block that a switch cut short
			Ops:   zephyrOps(p, timeout), SystemCall: zephyrSystemCall(p), Handler: zephyrHandler(p),
			Hooks: []Hook{
				hook("z_pend_curr", Blocks, arg(2), timeout(3)),
				hook("ready_thread z_ready_thread z_add_thread_to_ready_q", Wakes, arg(0)),
				hook("z_set_prio z_thread_prio_set", Reprioritize, arg(0), arg(1)),
				hook("k_free free", Frees, arg(0)),
				hook("arch_new_thread", NewTask, arg(0), arg(1), arg(2), arg(3)),
			},
		},
		tasks: zephyrTasks(p),
		result: negativeCodes(map[int32]Result{
			-11: Failed, -16: Failed, -12: Failed, // EAGAIN, EBUSY, ENOMEM
			-35: Failed, -80: Failed, // ENOMSG, as the C libraries number it
			-1: NotOwner, // EPERM
		}),
		internal: "z_impl_",
		prefixes: []prefix{{"k_", "z_impl_k_"}},
		aliases: []alias{
			{"k_fifo_put", "k_queue_append", ""},
			{"k_lifo_put", "k_queue_prepend", ""},
			{"k_fifo_alloc_put", "z_impl_k_queue_alloc_append", ""},
			{"k_lifo_alloc_put", "z_impl_k_queue_alloc_prepend", ""},
			{"k_fifo_get k_lifo_get", "z_impl_k_queue_get", ""},
			{"k_msleep", "z_impl_k_sleep", ""},
		},
		timers: func(m Memory) bool { return timeouts == 0 || word(m, timeouts) != timeouts },
	}
}

// zephyrSystemCall follows SVC 3. r6 picks from a table a function that begins
// with z_mrsh_, which checks the arguments and calls its z_impl_ twin.
func zephyrSystemCall(p *program) func(uint8, *[16]uint32) uint32 {
	table := p.symbol("_k_syscall_table")
	if table.Size == 0 {
		return nil
	}
	operations := make([]uint32, min(table.Size/4, maxList))
	for i := range operations {
		entry, _ := p.img.Word(table.Addr + 4*uint32(i))
		s, _ := p.img.At(entry &^ 1)
		operations[i] = p.address(strings.Replace(s.Name, "z_mrsh_", "z_impl_", 1))
	}
	return func(number uint8, regs *[16]uint32) uint32 {
		if number != 3 || regs[6] >= uint32(len(operations)) {
			return 0
		}
		return operations[regs[6]]
	}
}

// zephyrHandler looks behind the one wrapper of all interrupts, in its table of
// argument and function. A driver's adapter has the real handler as its argument.
func zephyrHandler(p *program) func(Memory, int, uint32) uint32 {
	wrapper, table := p.address("_isr_wrapper"), p.symbol("_sw_isr_table")
	return func(m Memory, irq int, vector uint32) uint32 {
		at := 8 * uint32(irq)
		if vector != wrapper || at >= table.Size {
			return vector
		}
		argument := word(m, table.Addr+at)
		if s, _ := p.img.At(argument &^ 1); s.Func && s.Addr|1 == argument {
			return s.Addr
		}
		return word(m, table.Addr+at+4) &^ 1
	}
}

func zephyrTasks(p *program) taskLayout {
	const waiting, ended = 0x16, 0x28 // pending, sleeping or not started, suspended; dead, aborting
	thread := p.layout("k_thread")
	state, timeout := thread("base.thread_state", byteAt(13)), thread("base.timeout.node.next", wordAt(24))
	savedSP, systemQueue := thread("switch_handle callee_saved.psp", wordAt(80)), p.symbol("k_sys_work_q")
	return taskLayout{
		name: arrayName(thread("name", Field{})), entry: thread("entry.pEntry", Field{}), savedSP: savedSP,
		stackBase: thread("stack_info.start", Field{}), stackSize: thread("stack_info.size", Field{}),
		priority: thread("base.prio", byteAt(14)).signed(),
		idle:     match{blocks: []uint32{p.address("z_idle_threads z_idle_thread _idle_thread_s")}},
		status: func(m Memory, task uint32) status {
			switch bits := state.Read(m, task); {
			case bits&ended != 0:
				return gone
			case bits&waiting != 0:
				return waitsUnless(!timeout.Exists() || timeout.Read(m, task) != 0)
			}
			return runnable
		},
		// Without CONFIG_THREAD_NAME, the variable tells what the name would be.
		complete: func(_ Memory, task uint32, t *Task) {
			s, _ := p.img.At(task)
			name, static := strings.CutPrefix(s.Name, "_k_thread_obj_")
			switch {
			case s.Name == "z_main_thread" || s.Name == "_main_thread_s":
				t.Main = true
			case t.Idle:
				t.Name = "idle"
			case s == systemQueue && s.Size > 0:
				t.Name, t.Service = "sysworkq", true
			case s.Name == "logging_thread":
				t.Name, t.Service = "logging", true
			case static && t.Name == "":
				t.Name = name
			}
		},
	}
}

// zephyrOps lists the API. A call such as k_sem_give is inlined down to its
// z_impl_ function, or in user mode to an SVC.
func zephyrOps(p *program, timeout func(uint32) Value) []Op {
	q := p.optional("k_msgq")
	msgq := &Class{ItemSize: q("msg_size", wordAt(8)), Limit: q("max_msgs", wordAt(12)), Count: q("used_msgs", wordAt(32))}
	list := &Class{ItemSize: constant(4), Linked: true}
	s := p.optional("k_sem")
	semaphore := &Class{Count: s("count", wordAt(8)), Limit: s("limit", wordAt(12))}
	mutex := &Class{Owner: p.optional("k_mutex")("owner", wordAt(8))}
	unlocked := codes(map[int32]Result{-1: NotOwner, -22: NotOwner}) // EPERM, EINVAL
	if _, since23 := p.img.SizeOf("k_timeout_t"); !since23 && p.img.HasDebugInfo() {
		unlocked = void
	}
	call := func(names string) (symbols string) {
		for name := range strings.FieldsSeq(names) {
			symbols += " z_impl_k_" + name
		}
		return symbols
	}
	return []Op{
		{Kind: "queue.send", Symbol: call("msgq_put"), Class: msgq, Buffer: arg(1), Item: arg(1).deref(), Timeout: timeout(2)},
		{Kind: "queue.send", Symbol: call("msgq_put_front"), Class: msgq, Buffer: arg(1), Unordered: true},
		{Kind: "queue.receive", Symbol: call("msgq_get"), Class: msgq, Buffer: arg(1), Timeout: timeout(2)},
		{Kind: "queue.peek", Symbol: call("msgq_peek"), Class: msgq, Buffer: arg(1)},
		{Kind: "queue.flush", Symbol: call("msgq_purge"), Class: msgq, Result: void},
		{Kind: "queue.send", Symbol: "k_queue_append", Class: list, Item: arg(1), Result: void},
		{Kind: "queue.send", Symbol: "k_queue_prepend k_queue_insert", Class: list, Unordered: true, Result: void},
		{Kind: "queue.send", Symbol: call("queue_alloc_append queue_alloc_prepend"), Class: list, Unordered: true},
		{Kind: "queue.receive", Symbol: call("queue_get"), Class: list, Timeout: timeout(1), Result: nonzero},
		{Kind: "semaphore.give", Symbol: call("sem_give"), Class: semaphore, Result: void},
		{Kind: "semaphore.take", Symbol: call("sem_take"), Class: semaphore, Timeout: timeout(1)},
		{Kind: "mutex.lock", Symbol: call("mutex_lock"), Class: mutex, TaskOnly: true},
		{Kind: "mutex.unlock", Symbol: call("mutex_unlock"), Class: mutex, TaskOnly: true, Result: unlocked},
		{Kind: "events.set", Symbol: call("event_post event_set event_set_masked poll_signal_raise"), Class: opaque, Result: void},
		{Kind: "events.clear", Symbol: call("event_clear"), Class: opaque, Result: void},
		{Kind: "events.wait", Symbol: call("event_wait event_wait_all event_wait_safe event_wait_all_safe"), Class: opaque, Timeout: timeout(3), Result: nonzero},
		{Kind: "events.wait", Symbol: call("poll"), Timeout: timeout(2)},
		{Kind: "stream.send", Symbol: call("pipe_put pipe_write"), Class: opaque},
		{Kind: "stream.receive", Symbol: call("pipe_get pipe_read"), Class: opaque},
		{Kind: "pool.alloc", Symbol: "k_mem_slab_alloc", Class: opaque, Timeout: timeout(2)},
		{Kind: "pool.free", Symbol: "k_mem_slab_free", Class: opaque, Result: void},
		{Kind: "work.submit", Symbol: "k_work_submit k_work_submit_to_queue"},
		{Kind: "work.schedule", Symbol: "k_work_schedule k_work_schedule_for_queue k_work_reschedule k_work_reschedule_for_queue k_delayed_work_submit_to_queue"},
		{Kind: "task.yield", Symbol: call("yield"), Result: void},
		{Kind: "task.sleep", Symbol: call("sleep usleep"), TaskOnly: true, Result: void},
		{Kind: "task.suspend", Symbol: call("thread_suspend"), Class: opaque, Result: void},
		{Kind: "task.resume", Symbol: call("thread_resume"), Class: opaque, Result: void},
		{Kind: "task.abort_wait", Symbol: call("wakeup"), Class: opaque, Result: void},
		{Kind: "task.set_priority", Symbol: call("thread_priority_set"), Class: opaque, Result: void},
		{Kind: "task.delete", Symbol: call("thread_abort"), Class: opaque, Result: void},
	}
}
