package rtos

// freeRTOS describes FreeRTOS V8 to V11, or the first core of an SMP build.
func freeRTOS(p *program) *Kernel {
	current := p.address("pxCurrentTCB pxCurrentTCBs")
	if current == 0 {
		return nil
	}
	list, item := p.layout("xLIST"), p.layout("xLIST_ITEM")
	lists := freeRTOSLists{
		size: 20, end: list("xListEnd", wordAt(8)), next: item("pxNext", wordAt(4)),
		owner: item("pvOwner", wordAt(12)), container: item("pxContainer pvContainer", wordAt(16)),
	}
	if size, ok := p.img.SizeOf("xLIST"); ok && size > 0 {
		lists.size = size
	}
	mpu, registry := p.address("xPortRaisePrivilege vPortStoreTaskMPUSettings") != 0, p.symbol("xQueueRegistry")
	k := &Kernel{
		Spec: Spec{
			Name: "FreeRTOS", Current: current, SavesCore: !mpu, GivesNewMutex: true, Gate: "MPU_", Ops: freeRTOSOps(p),
			Hooks: []Hook{
				hook("xTaskRemoveFromEventList", Wakes, arg(0).to(lists.end.plus(lists.next)).to(lists.owner)),
				hook("vTaskRemoveFromUnorderedEventList xTaskRemoveFromUnorderedEventList", Wakes, arg(0).to(lists.owner)),
				hook("xQueueGenericReset", Empties, arg(0)),
				hook("vPortFree free", Frees, arg(0)),
			},
		},
		tasks: freeRTOSTasks(p, lists, 0), result: nonzero, aliases: freeRTOSMacros,
		objectName: func(m Memory, _ string, addr uint32) string {
			for i := range min(registry.Size/8, maxList) { // a table of name and handle
				if entry := registry.Addr + 8*i; word(m, entry+4) == addr {
					return text(m, word(m, entry), maxName)
				}
			}
			return ""
		},
	}
	// An MPU's settings, or a core affinity, come before the task's first list item, which names the task as its owner.
	k.tasks.fit = func(m Memory, task uint32, layout *taskLayout) bool {
		const most, first, second = 2048, 4, 24
		for shift := uint32(0); shift < most; shift += 4 {
			if lists.owner.Read(m, task+shift+first) == task && lists.owner.Read(m, task+shift+second) == task {
				*layout = freeRTOSTasks(p, lists, shift)
				break
			}
		}
		return layout.stackBase.Read(m, task) != 0
	}
	return k
}

// freeRTOSLists is the layout of a list and of an item on one.
type freeRTOSLists struct {
	size                        uint32
	end, next, owner, container Field
}

// freeRTOSTasks tells a task's status by the list that it is on.
func freeRTOSTasks(p *program, lists freeRTOSLists, shift uint32) taskLayout {
	task, nameAt := p.layout("tskTaskControlBlock"), 52+shift
	if p.address("pxCurrentTCBs") != 0 {
		nameAt += 8
	}
	stateList := task("xStateListItem xGenericListItem", wordAt(4+shift)).plus(lists.container)
	eventList := task("xEventListItem", wordAt(24+shift)).plus(lists.container)
	ready, pendingReady := p.symbol("pxReadyTasksLists"), p.address("xPendingReadyList")
	suspended, deleted := p.address("xSuspendedTaskList"), p.address("xTasksWaitingTermination")
	return taskLayout{
		savedSP: wordAt(0), priority: task("uxPriority", wordAt(44+shift)), basePriority: task("uxBasePriority", Field{}),
		stackBase: task("pxStack", wordAt(48+shift)), name: arrayName(task("pcTaskName", Field{offset: nameAt, size: 16})),
		idle:    match{names: []string{"IDLE", "IDLE0", "IDLE1"}, pointers: []Field{p.variable("xIdleTaskHandles xIdleTaskHandle")}},
		service: match{names: []string{"Tmr Svc"}},
		status: func(m Memory, task uint32) status {
			switch list := stateList.Read(m, task); {
			case list-ready.Addr < ready.Size, ready.Size == 0:
				return runnable
			case list == 0:
				return moving
			case list == deleted:
				return gone
			case pendingReady != 0 && eventList.Read(m, task) == pendingReady:
				return runnable
			default:
				return waitsUnless(list != suspended)
			}
		},
		all: func(m Memory) (tasks []uint32) {
			for i := range min(ready.Size/lists.size, maxList) {
				for _, item := range chain(m, ready.Addr+i*lists.size+lists.end.offset, lists.next)[1:] {
					tasks = append(tasks, lists.owner.Read(m, item))
				}
			}
			return tasks
		},
	}
}

// freeRTOSQueues returns the class of a queue, and that with a mutex's holder.
// Semaphores and mutexes are queues of item size 0; a mutex has no storage.
func freeRTOSQueues(p *program) (queue, lock *Class) {
	q := p.optional("QueueDefinition")
	queue = &Class{
		Count: q("uxMessagesWaiting", wordAt(56)), Limit: q("uxLength", wordAt(60)), ItemSize: q("uxItemSize", wordAt(64)),
		Detail: q("pcHead", wordAt(0)),
		Tag:    q("xTasksWaitingToReceive", wordAt(36)).plus(p.layout("xLIST")("xListEnd", wordAt(8))).plus(halfAt(0)), TagValue: 0xFFFF,
		Adjust: func(a *Args) {
			switch {
			case a.ItemSize != 0:
			case a.Detail != 0:
				a.Variant, a.ItemSize = 1, -1
			default:
				a.Variant, a.ItemSize = 2, -1
			}
		},
	}
	lock = new(*queue)
	lock.Owner = q("u.xSemaphore.xMutexHolder pcTail u", wordAt(8)).plus(wordAt(0))
	return queue, lock
}

func freeRTOSOps(p *program) []Op {
	const (
		sends = "queue.send semaphore.give mutex.unlock"
		takes = "queue.receive semaphore.take mutex.lock"
		peeks = "queue.peek semaphore.peek mutex.peek"
	)
	queue, lock := freeRTOSQueues(p)
	position := func(a *Args) { a.Unordered, a.Overwrites = a.Option != 0, a.Option == 2 }
	// Before V10.1 the holder is a word earlier, and its later place points to the mutex itself.
	earlyHolder, holder := arg(0).to(wordAt(4)), func(a *Args) {
		if a.Owner == a.Object {
			a.Owner = a.Option
		}
	}
	// Before V10 one function receives, takes and peeks.
	oldLock := new(*lock)
	oldLock.Owner = wordAt(4)
	justPeeking := func(a *Args) { a.Variant += 3 * int(min(a.Option, 1)) }
	// Since V10.4 a task has an array of notifications.
	var index Value
	if p.address("ulTaskNotifyTake xTaskNotifyWait") == 0 && p.address("ulTaskGenericNotifyTake xTaskGenericNotifyWait") != 0 {
		index = arg(1)
	}
	return []Op{
		{Kind: sends, Symbol: "xQueueGenericSend", Class: queue, Item: arg(1).deref(), Option: arg(3), Adjust: position, TaskOnly: true},
		{Kind: sends, Symbol: "xQueueGenericSendFromISR", Class: queue, Item: arg(1).deref(), Option: arg(3), Adjust: position},
		{Kind: sends, Symbol: "xQueueGiveMutexRecursive", Class: lock, TaskOnly: true},
		{Kind: sends, Symbol: "xQueueGiveFromISR", Class: queue},
		{Kind: takes, Symbol: "xQueueReceive", Class: queue, Buffer: arg(1), TaskOnly: true},
		{Kind: takes, Symbol: "xQueueReceiveFromISR", Class: queue, Buffer: arg(1)},
		{Kind: takes, Symbol: "xQueueSemaphoreTake xQueueTakeMutexRecursive", Class: lock, Option: earlyHolder, Adjust: holder, TaskOnly: true},
		{Kind: takes + " " + peeks, Symbol: "xQueueGenericReceive", Class: oldLock, Buffer: arg(1), Option: arg(3), Adjust: justPeeking, TaskOnly: true},
		{Kind: peeks, Symbol: "xQueuePeek", Class: queue, Buffer: arg(1), TaskOnly: true},
		{Kind: peeks, Symbol: "xQueuePeekFromISR", Class: queue, Buffer: arg(1)},
		// Creating a mutex gives it once, which is no unlock.
		{Kind: "mutex.create", Symbol: "xQueueCreateMutex xQueueCreateMutexStatic", Hidden: true, Result: void},
		{Kind: "events.set", Symbol: "xEventGroupSetBits", Class: opaque, Result: void, TaskOnly: true},
		{Kind: "events.clear", Symbol: "xEventGroupClearBits", Class: opaque, Result: void, TaskOnly: true},
		{Kind: "events.wait", Symbol: "xEventGroupWaitBits xEventGroupSync", Class: opaque, Result: void, TaskOnly: true},
		{Kind: "stream.send", Symbol: "xStreamBufferSend xStreamBufferSendFromISR", Class: opaque},
		{Kind: "stream.receive", Symbol: "xStreamBufferReceive xStreamBufferReceiveFromISR", Class: opaque},
		{Kind: "notify.send", Symbol: "xTaskGenericNotify", Class: opaque, Option: index, TaskOnly: true},
		{Kind: "notify.send", Symbol: "xTaskGenericNotifyFromISR", Class: opaque, Option: index},
		{Kind: "notify.send", Symbol: "vTaskGenericNotifyGiveFromISR vTaskNotifyGiveFromISR", Class: opaque, Option: index, Result: void},
		{Kind: "notify.wait", Symbol: "ulTaskGenericNotifyTake xTaskGenericNotifyWait", Option: arg(0), TaskOnly: true},
		{Kind: "notify.wait", Symbol: "ulTaskNotifyTake xTaskNotifyWait", TaskOnly: true},
		{Kind: "task.sleep", Symbol: "vTaskDelay xTaskDelayUntil vTaskDelayUntil", Result: void, TaskOnly: true},
		{Kind: "task.yield", Symbol: "vPortYield", Result: void},
		{Kind: "task.suspend", Symbol: "vTaskSuspend", Class: opaque, Result: void, TaskOnly: true},
		{Kind: "task.resume", Symbol: "vTaskResume xTaskResumeFromISR", Class: opaque, Result: void},
		{Kind: "task.abort_wait", Symbol: "xTaskAbortDelay", Class: opaque, Result: void},
		{Kind: "task.set_priority", Symbol: "vTaskPrioritySet", Class: opaque, Result: void},
		{Kind: "task.delete", Symbol: "vTaskDelete", Class: opaque, Result: void},
	}
}

// freeRTOSMacros are the names in the manual that are macros.
var freeRTOSMacros = []alias{
	{"xQueueSend xQueueSendToBack xQueueSendToFront xQueueOverwrite", "xQueueGenericSend", "queue.send"},
	{"xQueueSendFromISR xQueueSendToBackFromISR xQueueSendToFrontFromISR xQueueOverwriteFromISR", "xQueueGenericSendFromISR", "queue.send"},
	{"xQueueReceive", "xQueueGenericReceive", "queue.receive"},
	{"xQueuePeek", "xQueueGenericReceive", "queue.peek"},
	{"xQueueReset", "xQueueGenericReset", ""},
	{"xQueueCreate xSemaphoreCreateBinary", "xQueueGenericCreate", ""},
	{"xSemaphoreGive", "xQueueGenericSend", "semaphore.give mutex.unlock"},
	{"xSemaphoreGiveFromISR", "xQueueGiveFromISR", ""},
	{"xSemaphoreGiveRecursive", "xQueueGiveMutexRecursive", ""},
	{"xSemaphoreTake", "xQueueSemaphoreTake xQueueGenericReceive", "semaphore.take mutex.lock"},
	{"xSemaphoreTakeFromISR", "xQueueReceiveFromISR", "semaphore.take"},
	{"xSemaphoreTakeRecursive", "xQueueTakeMutexRecursive", ""},
	{"xTaskNotify xTaskNotifyIndexed xTaskNotifyGive xTaskNotifyGiveIndexed xTaskNotifyAndQuery xTaskNotifyAndQueryIndexed", "xTaskGenericNotify", ""},
	{"xTaskNotifyFromISR xTaskNotifyIndexedFromISR xTaskNotifyAndQueryFromISR xTaskNotifyAndQueryIndexedFromISR", "xTaskGenericNotifyFromISR", ""},
	{"vTaskNotifyGiveFromISR vTaskNotifyGiveIndexedFromISR", "vTaskGenericNotifyGiveFromISR", ""},
	{"ulTaskNotifyTake ulTaskNotifyTakeIndexed", "ulTaskGenericNotifyTake", ""},
	{"xTaskNotifyWait xTaskNotifyWaitIndexed", "xTaskGenericNotifyWait", ""},
	{"xMessageBufferSend", "xStreamBufferSend", ""},
	{"xMessageBufferSendFromISR", "xStreamBufferSendFromISR", ""},
	{"xMessageBufferReceive", "xStreamBufferReceive", ""},
	{"xMessageBufferReceiveFromISR", "xStreamBufferReceiveFromISR", ""},
	{"xTimerStart xTimerStop xTimerReset xTimerChangePeriod xTimerDelete", "xTimerGenericCommand xTimerGenericCommandFromTask", ""},
	{"vTaskDelayUntil", "xTaskDelayUntil", ""},
	{"taskYIELD", "vPortYield", ""},
}
