package rtos

import "github.com/rtosemu/rtosemu/internal/image"

// rtx is Keil RTX5 behind the CMSIS-RTOS2 API. Its control blocks have one
// layout, which debuggers rely on; only osRtxInfo has grown.
type rtx struct {
	spec                           Spec
	ready, idle, timers, timerTask uint32
}

// Offsets in its control blocks.
const (
	rtxState     = 1
	rtxName      = 4
	rtxNext      = 8
	rtxDelay     = 28
	rtxPriority  = 32
	rtxBase      = 33
	rtxStack     = 48
	rtxStackSize = 52
	rtxSP        = 56
	rtxEntry     = 60

	rtxOwner     = 12
	rtxTokens    = 12 // and the limit, a halfword each
	rtxMaxBlocks = 12
	rtxMsgSize   = 36
	rtxMsgCount  = 40
)

// The low half of a thread's state.
const (
	rtxReady   = 1
	rtxRunning = 2
	rtxBlocked = 3
)

func osStatus(r0 uint32) Result {
	const timeout, resource, isr = -2, -3, -6
	switch r := int32(r0); {
	case r >= 0: // flags functions return the flags
		return OK
	case r == timeout, r == resource:
		return Failed
	case r == isr:
		return InHandler
	}
	return Misused
}

func detectRTX(img *image.Image) Kernel {
	info := address(img, "osRtxInfo")
	if info == 0 {
		return nil
	}
	field := fields(img, "osRtxInfo_t")
	k := &rtx{
		ready: info + field("thread.ready.thread_list", 36), idle: info + field("thread.idle", 40),
		timers: info + field("timer.list", 68), timerTask: info + field("timer.thread", 72),
	}
	k.spec = Spec{
		Name: "RTX5", Current: info + field("thread.run.curr", 20), HandOff: true, SavesCore: true, Ops: rtxOps(),
		Hooks: []Hook{
			{"osRtxThreadWaitExit", Wakes, reads(reg(0))},
			{"osMemoryPoolFree", Frees, reads(reg(1))},
			{"free", Frees, reads(reg(0))},
		},
	}
	return k
}

func rtxOps() table {
	semaphore := func(waits bool) Op {
		return Op{
			Reads: reads(reg(0), reg(0, rtxTokens), reg(1)), Result: osStatus,
			Decode: func(v *Values, a *Args) {
				a.Object, a.Count, a.Limit = v[0], v[1]&0xFFFF, v[1]>>16
				if waits {
					a.Timeout = v[2]
				}
			},
		}
	}
	object := onObject(osStatus)

	var t table
	// Messages leave in order of their priority.
	t.add(queueOp(true, rtxMsgSize, 1, rtxMsgCount, rtxMaxBlocks, 3, osStatus).unordered(), "queue.send", "osMessageQueuePut")
	t.add(queueOp(false, rtxMsgSize, 1, rtxMsgCount, rtxMaxBlocks, 3, osStatus), "queue.receive", "osMessageQueueGet")
	t.add(semaphore(false), "semaphore.give", "osSemaphoreRelease")
	t.add(semaphore(true), "semaphore.take", "osSemaphoreAcquire")
	t.add(mutexOp(rtxOwner, osStatus), "mutex.lock", "osMutexAcquire")
	t.add(mutexOp(rtxOwner, osStatus), "mutex.unlock", "osMutexRelease")
	t.add(object, "events.set", "osEventFlagsSet")
	t.add(object, "events.clear", "osEventFlagsClear")
	t.add(onObject(osStatus, 3), "events.wait", "osEventFlagsWait")
	t.add(onObject(pdPass, 1), "pool.alloc", "osMemoryPoolAlloc")
	t.add(object, "pool.free", "osMemoryPoolFree")
	t.add(object, "notify.send", "osThreadFlagsSet")
	t.add(Op{Result: osStatus, TaskOnly: true}, "notify.wait", "osThreadFlagsWait")
	t.add(Op{Result: osStatus}, "task.yield", "osThreadYield")
	t.add(Op{Result: osStatus, TaskOnly: true}, "task.sleep", "osDelay", "osDelayUntil")
	t.add(object, "task.suspend", "osThreadSuspend")
	t.add(object, "task.resume", "osThreadResume")
	t.add(object, "task.set_priority", "osThreadSetPriority")
	t.add(object, "task.delete", "osThreadTerminate")
	return t
}

func (k *rtx) Spec() *Spec { return &k.spec }

func (k *rtx) Task(m Memory, h uint32) Task {
	base := word(m, h+rtxStack)
	return Task{
		Name: text(m, word(m, h+rtxName), maxName), StackBase: base, StackTop: base + word(m, h+rtxStackSize),
		Entry: word(m, h+rtxEntry) &^ 1, Idle: h == word(m, k.idle), Service: h == word(m, k.timerTask),
	}
}

func (k *rtx) State(m Memory, h uint32) State {
	s := State{
		Priority: int(int8(readByte(m, h+rtxPriority))), BasePriority: int(int8(readByte(m, h+rtxBase))),
		SavedSP: word(m, h+rtxSP),
	}
	switch readByte(m, h+rtxState) & 0x0F {
	case rtxReady, rtxRunning:
	case rtxBlocked:
		s.Waiting, s.Forever = true, word(m, h+rtxDelay) == forever
	default:
		s.Gone = true
	}
	return s
}

func (k *rtx) Ready(m Memory) []uint32 { return chain(m, word(m, k.ready), rtxNext) }

func (k *rtx) Object(m Memory, _ string, addr uint32) Object {
	return Object{Name: text(m, word(m, addr+rtxName), maxName)}
}

func (k *rtx) Timers(m Memory) bool { return word(m, k.timers) != 0 }
