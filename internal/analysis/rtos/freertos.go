package rtos

import (
	"strings"

	"github.com/rtosemu/rtosemu/internal/image"
)

// freeRTOS is FreeRTOS V10 or V11 on one core.
type freeRTOS struct {
	spec Spec
	// Addresses of the kernel's variables.
	ready, readySize, pendingReady, suspended, deleted, idle uint32
	registry, registrySize                                   uint32
	// Offsets in a task, a list and a list item.
	stateList, eventList, priority, base, stack, name, nameSize uint32
	listSize, listEnd, head, next, owner                        uint32
}

func detectFreeRTOS(img *image.Image) Kernel {
	current := address(img, "pxCurrentTCB")
	ready, ok := img.Lookup("pxReadyTasksLists")
	if current == 0 {
		return nil
	}
	task, list, item := fields(img, "tskTaskControlBlock"), fields(img, "xLIST"), fields(img, "xLIST_ITEM")
	container := item("pxContainer", item("pvContainer", 16)) // the name depends on the configuration
	kernel := &freeRTOS{
		pendingReady: address(img, "xPendingReadyList"), suspended: address(img, "xSuspendedTaskList"),
		deleted: address(img, "xTasksWaitingTermination"), idle: address(img, "xIdleTaskHandles", "xIdleTaskHandle"),
		stateList: task("xStateListItem", 4) + container, eventList: task("xEventListItem", 24) + container,
		priority: task("uxPriority", 44), base: task("uxBasePriority", 0), stack: task("pxStack", 48),
		name: task("pcTaskName", 52), nameSize: 16, listSize: 20,
		listEnd: list("xListEnd", 8), next: item("pxNext", 4), owner: item("pvOwner", 12),
	}
	kernel.head = kernel.listEnd + kernel.next
	if ok {
		kernel.ready, kernel.readySize = ready.Addr, ready.Size
	}
	if _, size, ok := img.Field("tskTaskControlBlock", "pcTaskName"); ok {
		kernel.nameSize = size
	}
	if size, ok := img.SizeOf("xLIST"); ok && size > 0 {
		kernel.listSize = size
	}
	if s, ok := img.Lookup("xQueueRegistry"); ok {
		kernel.registry, kernel.registrySize = s.Addr, s.Size
	}
	_, _, mpu := img.Field("tskTaskControlBlock", "xMPUSettings")
	kernel.spec = Spec{
		Name: "FreeRTOS", Current: current, SavesCore: !mpu, GivesNewMutex: true, Ops: freeRTOSOps(img),
		Hooks: []Hook{
			{"xTaskRemoveFromEventList", Wakes, reads(reg(0, kernel.head, kernel.owner))},
			{"vTaskRemoveFromUnorderedEventList", Wakes, reads(reg(0, kernel.owner))},
			{"vPortFree", Frees, reads(reg(0))},
			{"free", Frees, reads(reg(0))},
		},
	}
	if strings.HasPrefix(img.CPU, "cortex-m0") {
		// Up to V11.0 the ARMv6-M port jumps to the first task.
		kernel.spec.Hooks = append(kernel.spec.Hooks, Hook{Symbol: "vPortStartFirstTask", Event: Starts})
	}
	return kernel
}

func pdPass(r0 uint32) Result {
	if r0 == 0 {
		return Failed
	}
	return OK
}

func freeRTOSOps(img *image.Image) table {
	// Semaphores and mutexes are queues of item size 0; a mutex has no storage.
	field := fields(img, "QueueDefinition")
	common := reads(reg(0), reg(0, field("uxItemSize", 64)), reg(0, field("uxMessagesWaiting", 56)),
		reg(0, field("uxLength", 60)), reg(0, field("pcHead", 0)))[:5:5]
	classify := func(v *Values, a *Args) {
		a.Object, a.Count, a.Limit = v[0], v[2], v[3]
		switch {
		case v[1] != 0:
			a.ItemSize = int(v[1])
		case v[4] != 0:
			a.Variant = 1
		default:
			a.Variant = 2
		}
	}
	takes := []string{"queue.receive", "semaphore.take", "mutex.lock"}
	send := Op{
		Kinds: []string{"queue.send", "semaphore.give", "mutex.unlock"}, Result: pdPass, Reads: append(common, reg(1, 0)),
		Decode: func(v *Values, a *Args) { classify(v, a); a.Item = v[5] },
	}
	receive := Op{
		Kinds: takes, Result: pdPass, Reads: append(common, reg(1)),
		Decode: func(v *Values, a *Args) { classify(v, a); a.Buffer = v[5] },
	}
	take := Op{
		Kinds: takes, Result: pdPass, Reads: append(common, reg(0, field("u", 8))),
		Decode: func(v *Values, a *Args) { classify(v, a); a.Owner = v[5] },
	}
	peek := receive
	peek.Kinds = []string{"queue.peek", "semaphore.peek", "mutex.peek"}
	checked, unchecked := onObject(pdPass), onObject(nil)

	var t table
	t.add(send.taskOnly(), "", "xQueueGenericSend", "xQueueGiveMutexRecursive")
	t.add(send, "", "xQueueGenericSendFromISR", "xQueueGiveFromISR")
	t.add(receive.taskOnly(), "", "xQueueReceive")
	t.add(receive, "", "xQueueReceiveFromISR")
	t.add(take.taskOnly(), "", "xQueueSemaphoreTake", "xQueueTakeMutexRecursive")
	t.add(peek.taskOnly(), "", "xQueuePeek")
	t.add(peek, "", "xQueuePeekFromISR")
	// Creating a mutex gives it once, which is no unlock.
	t.add(Op{Hidden: true}, "mutex.create", "xQueueCreateMutex", "xQueueCreateMutexStatic")
	t.add(unchecked.taskOnly(), "events.set", "xEventGroupSetBits")
	t.add(unchecked.taskOnly(), "events.clear", "xEventGroupClearBits")
	t.add(unchecked.taskOnly(), "events.wait", "xEventGroupWaitBits", "xEventGroupSync")
	t.add(checked, "stream.send", "xStreamBufferSend", "xStreamBufferSendFromISR")
	t.add(checked, "stream.receive", "xStreamBufferReceive", "xStreamBufferReceiveFromISR")
	t.add(checked.taskOnly(), "notify.send", "xTaskGenericNotify")
	t.add(checked, "notify.send", "xTaskGenericNotifyFromISR")
	t.add(unchecked, "notify.send", "vTaskGenericNotifyGiveFromISR", "vTaskNotifyGiveFromISR")
	t.add(Op{Result: pdPass, TaskOnly: true}, "notify.wait",
		"ulTaskGenericNotifyTake", "xTaskGenericNotifyWait", "ulTaskNotifyTake", "xTaskNotifyWait")
	t.add(Op{TaskOnly: true}, "task.sleep", "vTaskDelay", "xTaskDelayUntil", "vTaskDelayUntil")
	t.add(Op{}, "task.yield", "vPortYield")
	t.add(unchecked.taskOnly(), "task.suspend", "vTaskSuspend")
	t.add(unchecked, "task.resume", "vTaskResume", "xTaskResumeFromISR")
	t.add(unchecked, "task.abort_wait", "xTaskAbortDelay")
	t.add(unchecked, "task.set_priority", "vTaskPrioritySet")
	t.add(unchecked, "task.delete", "vTaskDelete")
	return t
}

func (k *freeRTOS) Spec() *Spec { return &k.spec }

func (k *freeRTOS) Task(m Memory, h uint32) Task {
	name := text(m, h+k.name, k.nameSize)
	return Task{
		Name: name, StackBase: word(m, h+k.stack), Service: name == "Tmr Svc",
		Idle: name == "IDLE" || k.idle != 0 && word(m, k.idle) == h,
	}
}

// State goes by the list that the task is on.
func (k *freeRTOS) State(m Memory, h uint32) State {
	s := State{Priority: int(word(m, h+k.priority)), SavedSP: word(m, h)}
	s.BasePriority = s.Priority
	if k.base != 0 {
		s.BasePriority = int(word(m, h+k.base))
	}
	switch list := word(m, h+k.stateList); {
	case list-k.ready < k.readySize, k.readySize == 0:
	case list == 0, list == k.deleted:
		s.Gone = true
	case k.pendingReady == 0 || word(m, h+k.eventList) != k.pendingReady:
		s.Waiting, s.Forever = true, list == k.suspended
	}
	return s
}

func (k *freeRTOS) Ready(m Memory) []uint32 {
	var tasks []uint32
	for i := range min(k.readySize/k.listSize, maxList) {
		end := k.ready + i*k.listSize + k.listEnd
		for _, item := range chain(m, end, k.next)[1:] {
			tasks = append(tasks, word(m, item+k.owner))
		}
	}
	return tasks
}

// Object looks in the queue registry, a table of name and handle.
func (k *freeRTOS) Object(m Memory, _ string, addr uint32) Object {
	for i := range min(k.registrySize/8, maxList) {
		if entry := k.registry + 8*i; word(m, entry+4) == addr {
			return Object{Name: text(m, word(m, entry), maxName)}
		}
	}
	return Object{}
}

// Timers is false, since the timer task waits with a timeout while any runs.
func (k *freeRTOS) Timers(Memory) bool { return false }
