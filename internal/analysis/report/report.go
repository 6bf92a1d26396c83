// Package report defines what a run found: the types of the JSON report, exact
// statistics, and the report's reader and writers. It knows nothing of the
// emulator. All times are in cycles. Strings may come from firmware, so a
// writer must escape them.
package report

import (
	"encoding/json"
	"fmt"
)

// Schema is the version of the JSON format.
const Schema = 1

// Report is the result of one run.
type Report struct {
	Schema      int    `json:"schema"`
	Firmware    string `json:"firmware,omitempty"` // the file's name without its folder
	CPU         string `json:"cpu"`
	Evidence    string `json:"evidence,omitempty"` // what the timing rests on: silicon only if the core's and the memory's do
	TimingModel string `json:"timing_model,omitempty"`
	Compiler    string `json:"compiler,omitempty"`
	Board       string `json:"board,omitempty"`
	BoardWhy    string `json:"board_why,omitempty"`
	ClockHz     uint64 `json:"clock_hz,omitempty"` // at the end of the run
	RTOS        string `json:"rtos,omitempty"`     // "unknown" if tasks switch under a kernel we cannot name

	Chip           string `json:"chip,omitempty"` // its part number, as far as it is known; BoardWhy has the evidence
	CrystalHz      uint64 `json:"crystal_hz,omitempty"`
	CrystalAssumed bool   `json:"crystal_assumed,omitempty"`

	Accuracy *Accuracy `json:"accuracy,omitempty"`
	// FlashWaitCycles are those in which an instruction waited for flash.
	FlashWaitCycles uint64 `json:"flash_wait_cycles,omitempty"`

	Stop         Stop    `json:"stop"`
	Cycles       uint64  `json:"cycles"`
	Instructions uint64  `json:"instructions"`
	Seconds      float64 `json:"seconds"` // emulated
	SleepCycles  uint64  `json:"sleep_cycles"`
	Switches     uint64  `json:"switches"`

	Operations []Operation `json:"operations"`
	Fits       []Fit       `json:"fits,omitempty"`
	Tasks      []Task      `json:"tasks,omitempty"`
	Queues     []Queue     `json:"queues,omitempty"`
	Locks      []Lock      `json:"locks,omitempty"`
	Interrupts []Interrupt `json:"interrupts,omitempty"`
	Masked     *Masked     `json:"longest_masked,omitempty"`
	Findings   []Finding   `json:"findings,omitempty"`
	Timing
	Guesses []Guess `json:"guesses,omitempty"`
	// UnknownRegisters were touched by the firmware but are not on the board.
	UnknownRegisters []Address `json:"unknown_registers,omitempty"`
	// Notes say what could not be measured, and why.
	Notes []string `json:"notes,omitempty"`
	// Results is what call adds.
	Results []Result `json:"results,omitempty"`
	// Claims is what validate adds.
	Claims json.RawMessage `json:"claims,omitempty"`
}

// Result is what a function returned, for one value of its range.
type Result struct {
	ItemSize *int   `json:"item_size,omitempty"`
	R0       uint32 `json:"r0"`
}

// Address is a place in memory. In JSON it is a string such as "0x20000000".
type Address uint32

// String returns the address in eight hexadecimal digits.
func (a Address) String() string { return fmt.Sprintf("0x%08x", uint32(a)) }

// MarshalText implements encoding.TextMarshaler.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) error {
	if _, err := fmt.Sscanf(string(text), "0x%x", (*uint32)(a)); err != nil {
		return fmt.Errorf("%.20q is not an address such as 0x20000000", text)
	}
	return nil
}

// Stop says why the run ended.
type Stop struct {
	Reason string `json:"reason"`
	// Code is the exit code of `rtosemu run`: the firmware's own for StopExit.
	Code   int    `json:"code"`
	Detail string `json:"detail,omitempty"` // one line for people
}

// The reasons for a stop, and the Code that each has.
const (
	StopExit        = "exit"        // the firmware's
	StopFor         = "for"         // 0
	StopUntil       = "until"       // 0
	StopHalted      = "halted"      // 0: a debugger or a Go caller ended the run
	StopEndless     = "endless"     // 0: explain or trace was given no end, and used its own
	StopMaxCycles   = "max-cycles"  // ExitLimit
	StopInterrupted = "interrupted" // ExitInterrupted
	StopError       = "error"       // ExitUsage: the host failed, say to write the output
	StopLockup      = "lockup"      // this and the rest: ExitStuck
	StopFault       = "fault"       // spinning in a fault handler
	StopDeadlock    = "deadlock"
	StopAsleep      = "asleep" // nothing can wake the core, or any task
	StopSpinning    = "spinning"
	StopPolling     = "polling"
	StopBreakpoint  = "breakpoint" // BKPT without a debugger
)

// The exit codes of the rtosemu command, other than 0 and the firmware's own.
const (
	ExitFailed      = 1 // over budget, or an interrupt timing fails
	ExitLimit       = 124
	ExitUsage       = 125
	ExitStuck       = 126
	ExitInterrupted = 130
)

// The paths that a call can take. A function or region of no known kind is
// PathFast unless its task blocked or woke another during it.
const (
	PathFast    = "fast"
	PathWoke    = "woke"
	PathBlocked = "blocked" // whether or not it then timed out
	PathFailed  = "failed"  // without blocking
)

// Operation is all the finished calls of one name, kind, path and item size.
type Operation struct {
	Name string `json:"name"`
	// Kind is "queue.send", "switch" and so on; KindFunction or KindRegion for
	// one that is not an RTOS operation.
	Kind     string `json:"kind"`
	Path     string `json:"path"`
	ItemSize *int   `json:"item_size,omitempty"`
	Count    uint64 `json:"count"`
	Cycles   Stats  `json:"cycles"`
	Latency  Stats  `json:"latency"`
	// Tasks splits the calls by the task or handler that made them.
	Tasks []Share `json:"tasks,omitempty"`
}

// The kinds of operation that belong to no kernel's API.
const (
	KindFunction = "function"
	KindRegion   = "region"
	KindSwitch   = "switch"
)

// Size returns the item size, or -1 if the operation has none.
func (o *Operation) Size() int {
	if o.ItemSize == nil {
		return -1
	}
	return *o.ItemSize
}

// Share is one task's or handler's calls of an Operation.
type Share struct {
	Task    string `json:"task"`
	Count   uint64 `json:"count"`
	Cycles  Stats  `json:"cycles"`
	Latency Stats  `json:"latency"`
}

// Task is one thread. Code that runs before or without a kernel is "main".
// Names are unique: a second task of one name ends in "#2".
type Task struct {
	Name     string  `json:"name"`
	Priority *int    `json:"priority,omitempty"` // as the kernel numbers it, without inheritance
	Cycles   uint64  `json:"cycles"`             // awake, handlers excluded
	CPUShare float64 `json:"cpu_share"`          // percent of the run
	Runs     uint64  `json:"runs"`               // times it was switched to
	// StackUsed is the high-water mark in bytes, stacked frames included.
	StackUsed uint32 `json:"stack_used"`
	StackSize uint32 `json:"stack_size,omitempty"` // 0 if unknown
	// WakeLatency runs from being made ready to running.
	WakeLatency Stats `json:"wake_latency"`
	// Gap is the longest time that it went without running, from cycle GapAt.
	Gap        uint64 `json:"longest_gap,omitempty"`
	GapAt      uint64 `json:"longest_gap_at,omitempty"`
	Idle       bool   `json:"idle,omitempty"`         // it is the kernel's idle task
	WokenByIRQ bool   `json:"woken_by_irq,omitempty"` // it waits, and an IRQ woke it last
}

// Queue is one message queue.
type Queue struct {
	Name     string  `json:"name"`
	Address  Address `json:"address"`
	ItemSize int     `json:"item_size"`
	Capacity int     `json:"capacity"`
	// Sends and Receives count the calls that succeeded. An inlined one names
	// no queue, so it is left out.
	Sends       uint64 `json:"sends"`
	Receives    uint64 `json:"receives"`
	PeakDepth   int    `json:"peak_depth"`
	FailedSends uint64 `json:"failed_sends"`
}

// Lock is one mutex or semaphore.
type Lock struct {
	Name           string  `json:"name"`
	Address        Address `json:"address"`
	Kind           string  `json:"kind"` // "mutex" or "semaphore"
	Acquired       uint64  `json:"acquired"`
	Blocked        uint64  `json:"blocked"`
	BlockedTotal   uint64  `json:"blocked_total"`
	BlockedLongest uint64  `json:"blocked_longest"`
	FailedGives    uint64  `json:"failed_gives"`
}

// Interrupt is one exception that was taken.
type Interrupt struct {
	Exception int    `json:"exception"`        // 16 + the IRQ number; 15 is SysTick
	Name      string `json:"name"`             // "SysTick", "IRQ3"
	Source    string `json:"source,omitempty"` // its name in the SVD file
	Handler   string `json:"handler"`
	Count     uint64 `json:"count"`
	// Latency runs from becoming pending to the handler's first instruction.
	Latency Stats `json:"latency"`
	// Duration runs from the handler's first instruction through its
	// returning one, without the handlers that preempted it.
	Duration Stats   `json:"duration"`
	CPUShare float64 `json:"cpu_share"` // percent of the run, entry and return included
}

// Masked is a stretch in which PRIMASK, BASEPRI or FAULTMASK held interrupts
// back. Time asleep is not counted.
type Masked struct {
	Cycles uint64 `json:"cycles"`
	At     uint64 `json:"at"`
	Task   string `json:"task"`
	Mask   string `json:"mask"` // the register that began it
	Begin  Place  `json:"begin"`
	End    Place  `json:"end,omitzero"` // not set if it is still open
	// Operation is the measured call during which it began, if any.
	Operation string `json:"operation,omitempty"`
	Count     uint64 `json:"sections,omitempty"` // of all such stretches
}

// Place is an address in the code.
type Place struct {
	Address  Address `json:"address"`
	Function string  `json:"function,omitempty"`
	File     string  `json:"file,omitempty"`
	Line     int     `json:"line,omitempty"`
}

// Finding is something wrong that the run showed.
type Finding struct {
	Kind    string   `json:"kind"`
	Message string   `json:"message"`        // one sentence, complete in itself
	Cycle   uint64   `json:"cycle"`          // of the first time, or of the longest
	Count   uint64   `json:"count"`          // times it happened
	Task    string   `json:"task,omitempty"` // or handler
	Object  string   `json:"object,omitempty"`
	Address *Address `json:"address,omitempty"` // the data address at fault
	Cycles  uint64   `json:"cycles,omitempty"`  // its length, if it has one
	Stack   []Place  `json:"stack,omitempty"`   // innermost first
	Hint    string   `json:"hint,omitempty"`    // the fix; may have several lines
}

// The kinds of Finding.
const (
	FoundFault         = "fault"
	FoundDeadlock      = "deadlock"
	FoundInversion     = "priority-inversion"
	FoundStackOverflow = "stack-overflow"
	FoundBlockingInISR = "blocking-in-isr"
	FoundPolling       = "polled-register"
	FoundStuck         = "stuck"
	FoundTimeouts      = "device-timeout"
	FoundDroppedSend   = "dropped-send"
	FoundGivePastLimit = "give-past-limit"
	FoundWaitsForever  = "waits-forever"
	FoundNeverGiven    = "never-given"
	FoundNotOwner      = "unlock-by-non-owner"
	FoundSizeMismatch  = "item-size-mismatch"
	FoundUseAfterFree  = "freed-while-queued"
	FoundOvertaken     = "waiter-overtaken"
)
