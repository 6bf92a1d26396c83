// Package analysis turns a machine's raw events into operations, tasks, queues,
// locks and findings. It passes what it sees to Listeners as it goes, and sums
// it up in a report.
package analysis

import "github.com/rtosemu/rtosemu/trace"

// Listener follows a run. Events, and the Call that one points to, are reused
// after the method returns; a Context or Object lasts and may be kept.
type Listener interface {
	// Raw is given every event of the machine, before the Events that it
	// causes. in is what runs once it has happened: the handler for an Enter
	// and for its Exit, what was resumed for a Resume, and the task that a Stack leads to.
	Raw(e *trace.Event, in *Context)
	Event(e *Event)
}

// Func is a Listener that ignores raw events.
type Func func(e *Event)

// Raw does nothing.
func (Func) Raw(*trace.Event, *Context) {}

// Event calls f.
func (f Func) Event(e *Event) { f(e) }

// Context is a task or an exception handler: something with a call stack.
type Context struct {
	ID        int    // counts from 0, which is "main", in order of appearance
	Name      string // unique; text from the firmware
	Exception int    // 0 for a task
	Handle    uint32 // the address of the task's control block, if known
	Priority  int    // the task's current one, as its kernel numbers it
	Idle      bool   // it is the kernel's idle task
	// Caller is, for the SVCall handler, whose call it serves. Its cycles
	// are part of that context's open calls.
	Caller *Context
	// Diverted says that a task runs the end of an interrupt, which is no part
	// of the calls that it had open.
	Diverted bool
}

// Object is a queue, semaphore, mutex or other thing that tasks wait on.
type Object struct {
	ID   int    // counts from 0 in order of appearance
	Name string // unique: its symbol, its name in the kernel, or "queue@0x20000100"
	Kind string // the first word of its operations' kind: "queue", "mutex"...
	Addr uint32
}

// Call is one call of a measured function, or one pass through a region.
type Call struct {
	ID       uint64 // pairs a Begin with its End
	Name     string
	Kind     string  // as in report.Operation
	ItemSize int     // -1 for none
	Object   *Object // or nil
	Region   bool
	Addr     uint32 // the function's first instruction, or the region's
	From     uint32 // the calling branch
	Start    uint64 // the cycle at which it began

	// Set at End.
	Path            string
	Cycles, Latency uint64
	Result          uint32 // r0
	Failed          bool   // the kernel refused it, or it timed out
}

// Kind says what an Event is, and so which of its fields are set.
type Kind uint8

// The kinds of Event. Each has a Cycle, which never goes back, and a Context.
const (
	// Begin: Call began in Context. Functions nest within a context; regions
	// may overlap them and each other.
	Begin Kind = iota + 1
	// End: Call finished. A call of kind "switch" has no Begin: its End comes
	// just before the Switch, in the handler that did the work. One in thread
	// mode ends just after the Switch, in the new task.
	End
	// Abandon: Call will never finish, as after a longjmp or a reset.
	Abandon
	// Switch: task Context runs in place of task Other. "main" runs at first.
	Switch
	// Block: task Context waits, on Object if that is not nil. Value is 1 if
	// it has no timeout.
	Block
	// Wake: task Context is ready again; Other, a task or handler, made it so.
	Wake
	// Priority: task Context now has priority Value.
	Priority
	// Depth: queue Object now holds Value items.
	Depth
	// Inversion: task Context has been waiting since cycle Start for mutex
	// Object, held by the less urgent task Other, and the wait is now over.
	// For Value cycles of it, tasks that had no part in it ran in their
	// place. A wait in which none did gives no event.
	Inversion
	// Takeover: Context has the core in place of Other, with no exception or
	// return. A kernel that idles in a handler goes from that to its idle task, and back.
	Takeover
)

// Event is one thing that the firmware did, in its own terms.
type Event struct {
	Kind           Kind
	Cycle          uint64
	Context, Other *Context
	Call           *Call
	Object         *Object
	Value          int64
	Start          uint64
}
