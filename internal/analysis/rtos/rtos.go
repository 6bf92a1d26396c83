// Package rtos describes the kernels that the analysis understands: which
// functions are their operations, and how to read their tasks. Each is found
// by its symbols. Offsets come from the debug data, or else from the kernel's
// default layout.
package rtos

import (
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// Kernel is one RTOS as linked into one image. Its methods read memory, so
// they are called only where the event stream says that memory is current.
type Kernel interface {
	Spec() *Spec
	// Task reads what does not change about the task with this control block.
	Task(m Memory, handle uint32) Task
	// State reads what does.
	State(m Memory, handle uint32) State
	// Ready lists at least the tasks that are ready to run.
	Ready(m Memory) []uint32
	// Object reads what the kernel itself knows of a queue or lock.
	Object(m Memory, class string, addr uint32) Object
	// Timers reports whether a software timer may yet wake a task.
	Timers(m Memory) bool
}

// Detect returns the kernel in an image, or nil.
func Detect(img *image.Image) Kernel {
	for _, detect := range []func(*image.Image) Kernel{detectBundled, detectFreeRTOS, detectThreadX, detectRTX} {
		if k := detect(img); k != nil {
			return k
		}
	}
	return nil
}

// Spec is the part of a kernel that is plain data.
type Spec struct {
	Name          string
	Current       uint32 // the address of the pointer to the running task
	LowIsUrgent   bool   // priority 0 is the most urgent
	HandOff       bool   // whoever ends a wait passes the item or the lock directly
	GivesNewMutex bool   // creating a mutex unlocks it once
	// SavesCore says that r4 to r11 lie just below a switched-out task's
	// exception frame, if it has no floating-point part and nothing else is saved.
	SavesCore bool
	Ops       []Op
	Hooks     []Hook
}

// Values are what a mark's Reads captured.
type Values = [trace.MaxReads]uint32

// Op is one function of a kernel's API.
type Op struct {
	Symbol string
	// Kinds has several entries if the function serves several classes of
	// object; Args.Variant then picks one.
	Kinds  []string
	Reads  []trace.Read
	Decode func(v *Values, a *Args) // may be nil
	Result func(r0 uint32) Result   // nil if it cannot fail
	// Hidden marks the slow path of inlined operations. It counts for its
	// object, but is not reported as a call.
	Hidden bool
	// TaskOnly says that no interrupt handler may call it.
	TaskOnly bool
	// Unordered says that it does not send to the back of the queue.
	Unordered bool
}

// Args are the state of a call as it begins.
type Args struct {
	Variant      int
	Object       uint32 // or the task that it acts on; 0 for none
	ItemSize     int    // -1 for none
	Count, Limit uint32 // items in a queue or units in a semaphore
	Owner        uint32 // the task that holds a mutex
	Buffer       uint32 // the caller's item, or 0 if not captured
	Item         uint32 // the first word of an item that is sent
	Timeout      uint32 // 0 if it does not wait, or if not captured
}

// Result is how a call ended.
type Result uint8

// The results. A kernel that does not tell its failures apart gives Failed.
const (
	OK Result = iota
	Failed
	Misused
	InHandler
	NotOwner
	WouldDeadlock
)

// Hook is a place inside the kernel whose first values say that something happens.
type Hook struct {
	Symbol string
	Event  HookEvent
	Reads  []trace.Read
}

// HookEvent is what a Hook stands for.
type HookEvent uint8

// The events, with their values.
const (
	Blocks       HookEvent = iota // object, timeout (all ones for none): the running task waits
	Wakes                         // task
	Reprioritize                  // task, priority
	NewQueue                      // queue, item size, capacity
	Frees                         // a block of memory
	LeavesStack                   // main is about to move to the process stack
	Starts                        // the first task is entered without an exception
	IdleBegins                    // the switching handler waits for a task to be ready
	IdleEnds
)

// Task is what is fixed about a task.
type Task struct {
	Name  string
	Entry uint32 // its function, if the kernel records that
	// StackTop is 0 if the kernel does not record it.
	StackBase, StackTop uint32
	Idle                bool
	Service             bool // the kernel's own, and normally waiting
}

// State is what changes about a task.
type State struct {
	Priority, BasePriority int
	SavedSP                uint32
	Waiting                bool
	Forever                bool // Waiting, with no timeout
	Gone                   bool
}

// Object is what a kernel records about a queue or lock.
type Object struct {
	Name string
	// The rest is for a kernel that keeps statistics; Capacity is 0 otherwise.
	ItemSize, Capacity, Peak int
}
