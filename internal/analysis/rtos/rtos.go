// Package rtos describes the kernels that the analysis understands: which
// functions are their operations, and how to read their tasks. Each kernel is
// one file with a function that fills in a Kernel, and is found by its symbols.
// Offsets come from the debug data, or else from the kernel's default layout.
package rtos

import "github.com/rtosemu/rtosemu/internal/image"

// Detect returns the kernel in an image, or nil.
func Detect(img *image.Image) *Kernel {
	for _, describe := range []func(*program) *Kernel{
		bundled,
		freeRTOS,
		threadX,
		rtx,
		rtThread,
		ucos2,
		ucos3,
		zephyr,
		chibiOS,
	} {
		p := &program{img: img}
		if k := describe(p); k != nil {
			k.Assumed = p.assumed
			k.expand()
			return k
		}
	}
	return nil
}

// Kernel is one RTOS as linked into one image. Its methods read memory, so
// they are called only where the event stream says that memory is current.
type Kernel struct {
	Spec
	tasks   taskLayout
	checked bool

	// result reads the value that an operation returns, unless the Op has its own way.
	result func(uint32) Result
	// The names that users write, where they are not the symbols.
	aliases  []alias
	prefixes []prefix
	internal string // a prefix of symbols that the report leaves out

	// objectName returns what the kernel calls a queue or lock. It may be nil.
	objectName func(m Memory, class string, addr uint32) string
	// timers reports whether a software timer may yet wake a task. It is nil
	// if a task waits with a timeout for as long as one runs.
	timers func(m Memory) bool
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
	SavesCore    bool
	CoreAt       uint32 // or else their offset in its control block, if not 0
	NamedByEntry bool   // a task without a name is called after its function, not its control block
	NamesLate    bool   // a task may be given its name after it has begun
	// SystemCall, if not nil, returns the address of the operation that an SVC
	// with this number and these registers leads to, or 0.
	SystemCall func(number uint8, regs *[16]uint32) uint32
	// Handler, if not nil, returns the function that serves an IRQ whose vector may be shared.
	Handler func(m Memory, irq int, vector uint32) uint32
	// LinkTime says that it was built with LTO, which inlines some of its
	// operations and hooks, whatever the debug data tells.
	LinkTime bool
	Traps    []string // functions whose faults are calls of the kernel
	// Gate, before an operation's symbol, names a function that makes a system
	// call to it. A call through that is measured from there.
	Gate    string
	Assumed bool // the debug data lacks a struct, so its default layout is used
	Misfit  bool // and the running kernel has another, so nothing is read from its tasks
	Ops     []Op
	Hooks   []Hook
}

// ObjectName returns what the kernel calls a queue or lock, or "".
func (k *Kernel) ObjectName(m Memory, class string, addr uint32) string {
	if k.objectName == nil {
		return ""
	}
	if name := k.objectName(m, class, addr); !k.Assumed || printable(name) {
		return name
	}
	return ""
}

// Timers reports whether a software timer may yet wake a task.
func (k *Kernel) Timers(m Memory) bool { return k.timers != nil && k.timers(m) }

// Hook is a place inside the kernel whose first values say that something happens.
type Hook struct {
	Symbol string // in a kernel's table, several with spaces between
	Event  HookEvent
	Values []Value // whole words, as the event lists them
	Class  *Class  // for NewQueue
}

func hook(symbols string, event HookEvent, values ...Value) Hook {
	return Hook{Symbol: symbols, Event: event, Values: values}
}

// HookEvent is what a Hook stands for.
type HookEvent uint8

// The events, with their values.
const (
	Blocks       HookEvent = iota // object, timeout (all ones for none): the running task waits
	Wakes                         // task
	WakesFirst                    // object: the most urgent task that waits on it
	Empties                       // queue
	Reprioritize                  // task, priority
	NewQueue                      // queue, item size, capacity
	Frees                         // a block of memory
	NewTask                       // task, the base and the top of its stack, entry
	Switches                      // the function switches tasks in thread mode
	IdleBegins                    // the switching handler waits for a task to be ready
	IdleEnds
)
