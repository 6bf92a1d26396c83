package sweep

// Schema is the version of the JSON format.
const Schema = 1

// Result is what a sweep, or a shard of one, found. Times are in cycles.
type Result struct {
	Schema  int     `json:"schema"`
	Subject Subject `json:"sweep"`
	Shard   Shard   `json:"shard"`
	// Timings were tried; in Taken of them the interrupt's handler ran.
	Timings uint64 `json:"arrivals"`
	Taken   uint64 `json:"taken"`
	Failed  uint64 `json:"failed"`
	// InterruptLatency runs from the interrupt to the handler's first
	// instruction. It is nil if the interrupt was never taken.
	InterruptLatency *Worst `json:"interrupt_latency,omitempty"`
	// Latency and Cycles are the call's, and nil if it never returned.
	Latency *Worst `json:"latency,omitempty"`
	Cycles  *Worst `json:"cycles,omitempty"`
	// Outcomes has the failures first, and then is in order of timing.
	Outcomes []Outcome `json:"outcomes"`
}

// Subject is what was swept. It is the same in all shards of a sweep.
type Subject struct {
	ID        string `json:"id"` // a digest of the firmware and the options
	Firmware  string `json:"firmware"`
	CPU       string `json:"cpu"`
	ClockHz   uint64 `json:"clock_hz"`
	Interrupt string `json:"interrupt"` // "IRQ3", "SysTick"
	During    string `json:"during"`
	Expect    string `json:"expect,omitempty"`
	Call      Call   `json:"call"`
	Total     uint64 `json:"total"` // the timings of all shards
}

// Call is the swept call as it ran without the interrupt.
type Call struct {
	Number   int    `json:"number"` // from 1
	Task     string `json:"task"`
	Start    uint64 `json:"start"`
	Returned bool   `json:"returned"`
	Cycles   uint64 `json:"cycles"`
	Latency  uint64 `json:"latency"`
}

// Worst is the range of one figure over the cases.
type Worst struct {
	Min     uint64 `json:"min"`
	Max     uint64 `json:"max"`
	Arrival uint64 `json:"arrival"` // the first that gave Max
	Start   uint64 `json:"start"`   // when, in that case, the measured time began
	Replay  string `json:"replay"`
}

// Outcome is all the timings after which the run ended in the same way.
type Outcome struct {
	Failed bool   `json:"failed"`
	Reason string `json:"reason"` // as in a report's stop
	Code   int    `json:"code"`   // the exit code of Replay
	// Finding is the kind of a fault, deadlock or stack overflow, and Place
	// the address of a faulting instruction.
	Finding  string `json:"finding,omitempty"`
	Place    string `json:"place,omitempty"`
	Detail   string `json:"detail,omitempty"` // of the first timing
	Returned bool   `json:"returned"`         // the call did
	// Unexpected says that the output lacks the expected text.
	Unexpected bool `json:"unexpected,omitempty"`
	// Output is the end of what the firmware printed, and OutputSum a digest
	// of it all. Past MaxOutputs, outcomes that differ in nothing else become
	// one, with no OutputSum and the Output of its first timing.
	Output    string `json:"output"`
	OutputSum string `json:"output_sum,omitempty"`

	Count  uint64 `json:"count"`
	First  uint64 `json:"first"`
	Last   uint64 `json:"last"`
	Replay string `json:"replay"` // the command that runs First again
	Sites  []Site `json:"sites,omitempty"`
}

// MaxOutputs is the most outputs that are told apart among cases that end alike.
const MaxOutputs = 32

// Site is a source line that the interrupt broke into: the line of the
// instruction that was to run next. Without debug data it is that instruction,
// and Function is of the form "f+0x1c".
type Site struct {
	Function string `json:"function"`
	File     string `json:"file,omitempty"`
	Line     int    `json:"line,omitempty"`
	Count    uint64 `json:"count"`
	First    uint64 `json:"first"`
	Last     uint64 `json:"last"`
}

// Passed reports whether no timing failed. A whole sweep whose interrupt was
// never taken has shown nothing, and does not pass.
func (r *Result) Passed() bool { return r.Failed == 0 && !r.neverTaken() && r.complete() }

func (r *Result) neverTaken() bool { return r.Taken == 0 && r.Timings == r.Subject.Total }

// complete reports whether the sweep, or its shard, ran to its end.
func (r *Result) complete() bool { return r.Timings == r.Shard.share(r.Subject.Total) }

func (r *Result) setReplays(command func(arrival uint64) string) {
	for _, w := range []*Worst{r.InterruptLatency, r.Latency, r.Cycles} {
		if w != nil {
			w.Replay = command(w.Arrival)
		}
	}
	for i := range r.Outcomes {
		r.Outcomes[i].Replay = command(r.Outcomes[i].First)
	}
}
