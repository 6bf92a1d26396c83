package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// FoundReset is the kind of Finding for a chip that reset itself.
const FoundReset = "reset"

// FindingKinds lists every kind of Finding.
func FindingKinds() []string {
	return []string{
		FoundFault, FoundDeadlock, FoundInversion, FoundStackOverflow, FoundBlockingInISR, FoundPolling, FoundStuck,
		FoundDroppedSend, FoundGivePastLimit, FoundWaitsForever, FoundNeverGiven, FoundNotOwner, FoundSizeMismatch,
		FoundUseAfterFree, FoundOvertaken, FoundReset, FoundTimeouts,
	}
}

// Timing is the part of a Report that is about the application as a whole.
type Timing struct {
	// CPULoad is the percentage of the run spent neither asleep nor in the idle task.
	CPULoad float64 `json:"cpu_load,omitempty"`
	// HandlerStack is the most bytes that handlers, nested, put on the main stack.
	HandlerStack uint32 `json:"handler_stack,omitempty"`
	Resets       uint64 `json:"resets,omitempty"`
	// Periodic has the tasks that an interrupt releases at a steady rate, and
	// Aperiodic the same figures for the others that wait and wake.
	Periodic  []Jobs  `json:"periodic,omitempty"`
	Aperiodic []Jobs  `json:"-"`
	Chains    []Chain `json:"chains,omitempty"`
	Open      []Open  `json:"open,omitempty"`
	Inputs    []Input `json:"inputs,omitempty"`
	// Functions has those that took the most cycles, if that was asked for.
	Functions []Function `json:"functions,omitempty"`
}

// Jobs are the turns of a task's main loop. Each runs from the task's release
// until it next waits in the same operation, on the same object.
type Jobs struct {
	Task       string `json:"task"`
	ReleasedBy string `json:"released_by"`
	Releases   uint64 `json:"releases"`
	// Nominal is the median time from one release to the next.
	Nominal uint64 `json:"nominal_period"`
	// Period runs from the task's return from one wait to its return from
	// the next, and Jitter is how far each period is from Nominal.
	Period Stats `json:"period"`
	Jitter Stats `json:"jitter"`
	// Response begins when the interrupt that releases the task becomes pending.
	Response Stats `json:"response"`
	// Missed counts the releases that fell due before the job in hand had ended.
	Missed uint64 `json:"missed_deadlines"`
}

// Chain is the time from each start of From to the end of the next call of To.
type Chain struct {
	From    string `json:"from"`
	To      string `json:"to"`
	Count   uint64 `json:"count"` // starts that were answered
	Latency Stats  `json:"latency"`
	// Unanswered counts the starts that were still waiting at the end.
	Unanswered uint64 `json:"unanswered"`
}

// KindChain is the kind of a call that stands for one pass through a Chain.
const KindChain = "chain"

// ChainName names a chain as users write it.
func ChainName(from, to string) string { return from + ".." + to }

// SplitChain undoes ChainName.
func SplitChain(name string) (from, to string, ok bool) {
	from, to, ok = strings.Cut(name, "..")
	return strings.TrimSpace(from), strings.TrimSpace(to), ok
}

// Open is something that had begun and not ended when the run did.
type Open struct {
	What string `json:"what"`
	// Name is that of the operation, task, interrupt or chain.
	Name    string `json:"name"`
	Start   uint64 `json:"start"`
	Latency uint64 `json:"latency"`          // since Start
	Cycles  uint64 `json:"cycles,omitempty"` // that a call or handler has spent itself
	// These are a call's. Path is the one that it has taken so far.
	Kind     string `json:"kind,omitempty"`
	Path     string `json:"path,omitempty"`
	ItemSize *int   `json:"item_size,omitempty"`
	Task     string `json:"task,omitempty"`
	Disabled bool   `json:"disabled,omitempty"` // a pending interrupt is not enabled
}

// What can be Open.
const (
	OpenCall    = "call"
	OpenWake    = "wake"    // a task was made ready and has not run
	OpenPending = "pending" // an interrupt has not been taken
	OpenHandler = "handler"
	OpenJob     = "job"
	OpenPeriod  = "period" // a task's next job has not begun
	OpenChain   = "chain"
)

// Size returns the item size, or -1 if there is none.
func (o *Open) Size() int { return (&Operation{ItemSize: o.ItemSize}).Size() }

// Input is one scheduled input.
type Input struct {
	Name      string `json:"name"` // "pin PA0 high"
	Delivered uint64 `json:"delivered"`
}

// Function is what one function cost in the whole run.
type Function struct {
	Name   string `json:"name"`
	Cycles uint64 `json:"cycles"` // without its callees
	Total  uint64 `json:"total"`  // with them
}

// SameTask reports whether a report's task is the one with a name, or a later
// one of that name, such as "worker#2".
func SameTask(task, name string) bool {
	number, ok := strings.CutPrefix(task, name+"#")
	_, err := strconv.ParseUint(number, 10, 32)
	return task == name || ok && err == nil
}

// AwaitsInterrupt reports whether some task was last woken by an IRQ. If every
// task waits, that one may only be waiting for the next input.
func (r *Report) AwaitsInterrupt() bool {
	return slices.ContainsFunc(r.Tasks, func(t Task) bool { return t.WokenByIRQ })
}

// Micros writes cycles as microseconds at a clock frequency, with no unit.
func Micros(cycles, clockHz uint64) string {
	if clockHz == 0 {
		return ""
	}
	us := float64(cycles) * 1e6 / float64(clockHz)
	if us >= 1000 {
		return Grouped(uint64(us + 0.5))
	}
	return fmt.Sprintf("%.2f", us)
}

// Timed writes a length as "2,100 cycles (25.00 us)".
func Timed(cycles, clockHz uint64) string {
	if clockHz == 0 {
		return Counted(cycles, "cycle")
	}
	return fmt.Sprintf("%s (%s us)", Counted(cycles, "cycle"), Micros(cycles, clockHz))
}
