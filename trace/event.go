// Package trace defines the events that a running machine emits. Everything
// that rtosemu reports is computed from this one stream.
//
// It is not an API, and may change in any release; programs use package machine.
package trace

// Kind says what an Event is, and so which of its fields are set.
type Kind uint8

// The kinds of event. Every event has a Cycle, and cycles never go back.
const (
	// Call: a function with a Mark was entered, by a call, a tail call or an
	// exception; a loop back to its first instruction is no call. Cycle is
	// the start of the calling branch, or the handler's first cycle. PC is
	// the function, From the branch. Also Num (the mark), SP, LR and V.
	Call Kind = iota + 1
	// Return: an indirect branch went to an address that was in LR at some
	// Call. Cycle is the end of that branch, PC its target and From its
	// address; SP; V[0] is r0. Match it to a Call by PC and SP: there are
	// also Returns that belong to none. A function that returns to
	// EXC_RETURN gives Exit instead.
	Return
	// Label: the instruction at a marked address, PC, is about to run. Num
	// is the mark. SP, LR and V are set only if the mark has Reads or Sync.
	Label
	// Pend: exception Num became pending.
	Pend
	// Enter: exception Num is taken. Cycle is the start of the entry, or of
	// the tail-chain if it follows an Exit with no Resume between; V[1] is
	// its length. PC is the handler, From the interrupted instruction, SP the
	// address of the stacked frame, LR the EXC_RETURN value. V[0] is the
	// lowest SP of the interrupted context since it last began to run, the
	// frame included.
	Enter
	// Exit: the handler of exception Num returned. Cycle is the end of its
	// returning branch, at From. LR is the EXC_RETURN value, V[0] the lowest
	// SP since the handler last began to run, V[1] is r0.
	Exit
	// Resume: the return is complete and PC runs next, in exception Num or,
	// for 0, in thread mode. SP is after unstacking; LR is the EXC_RETURN.
	Resume
	// Sleep: the core stopped in WFI, WFE or sleep-on-exit; PC runs next.
	Sleep
	// Wake: the core runs again.
	Wake
	// Mask: the instruction at PC changed a mask, at its end. V[0], V[1] and
	// V[2] are the new PRIMASK, BASEPRI and FAULTMASK.
	Mask
	// Access: the instruction at PC touched a Watch, numbered Num. V[0] is
	// the address, V[1] the value, V[2] the size, V[3] 1 for a write.
	Access
	// Stimulus: firmware wrote V[0], of V[1] bytes, to ITM port Num.
	Stimulus
	// Instruction: Step ran, beginning at Cycle. PC is the next instruction
	// to run. It follows the Label or Call that its start gives and precedes
	// the Return or Mask that its end gives.
	Instruction
	// Fault: the instruction at PC faulted; exception Num will handle it.
	// V[0] is 1 for an SVC that could not be taken, and PC is then the next one.
	Fault
	// Reset: the core starts at PC with stack SP. Every run begins with one.
	Reset
	// Input: the scheduled input numbered Num was delivered.
	Input
	// Stack: in thread mode, the instruction at From gave SP a value that may
	// lie in another stack, at its end. PC runs next. V[0] is the lowest SP
	// before, as for Enter; V[1] the old SP; V[2] is 1 on the process stack,
	// and V[3] is 1 if the instruction was an MSR.
	Stack
)

// Event is one thing that happened.
type Event struct {
	Cycle            uint64
	Step             *Step
	PC, From, SP, LR uint32
	V                [MaxReads]uint32
	Num              int32
	Kind             Kind
}

// Sink receives events in batches; the slice is reused afterwards.
//
// A batch ends at every Enter, Resume, Sleep, Fault, Reset, Stack and Sync
// mark, and when a run stops. While such a batch is delivered, memory and registers
// are as its last event left them. At any other event they may be ahead, so
// a sink takes what changes from a Mark's Reads.
type Sink interface {
	Events(batch []Event)
}

// Flow is how an instruction moved through the call stack.
type Flow uint8

// The ways on.
const (
	Straight Flow = iota // no branch, or one not taken
	Jumped               // a branch of any other kind; a tail call is one
	Called               // BL or BLX
	Returned             // BX, MOV PC, or a load of the PC from the stack
)

// Step is what one instruction cost, and why. Steps are shared between
// events and never change.
type Step struct {
	Addr, Bits     uint32
	Size           uint8
	Flow           Flow
	Skipped        bool // its IT condition failed
	Abandoned      bool // an exception cut it short, and it runs again
	Cycles         uint32
	CPI, LSU, Fold uint32 // its part in the DWT counters
	Flash          uint32 // its cycles spent waiting for flash
	Hits, Misses   uint8  // of its look-ups in the chip's caches
	Why            []Reason
}

// Reason is one timing rule's part in a cost. The parts add up to the cost.
type Reason struct {
	Cycles int
	Text   string
}

// Counters are the DWT's profiling counts since power-on, not wrapped.
type Counters struct {
	Instructions, CPI, Exc, Sleep, LSU, Fold uint64
	// Flash, which no DWT has, counts the cycles that instructions waited for flash.
	Flash uint64
}

// MaxReads is the most values that one Mark can capture.
const MaxReads = 8

// Mark asks for an event each time execution reaches an address.
type Mark struct {
	Addr uint32
	// End, if not zero, makes this the function Addr..End, which gives Call
	// and Return events. Otherwise the mark gives Label events.
	End   uint32
	Reads []Read // captured into the event's V
	// Stores, if not nil, names the address of a word that the function writes
	// for its caller. The Return carries that word; see Stored.
	Stores *Read
	// Sync ends the batch at this event. It costs about a microsecond.
	Sync bool
}

// Stored returns the word that holds addr, from the values of a Return with
// stack pointer sp. The address is learnt at the first call from each place, as
// an offset from SP if it is near; so a later call may have passed another.
func Stored(values *[MaxReads]uint32, sp, addr uint32) (word uint32, ok bool) {
	at := values[2]
	if values[3] != 0 {
		at += sp
	}
	return values[1], at == addr&^3
}

// Absolute as a Read's Reg starts from zero instead of from a register.
const Absolute = 16

// Read names a value to capture: register Reg, and then for each of at most
// three Offsets the word at that distance from the value so far. A word
// outside memory reads as zero.
type Read struct {
	Reg     uint8
	Offsets []uint32
}

// Watch asks for an Access event for each access to a range of addresses.
type Watch struct {
	Addr, Size  uint32
	Read, Write bool
	// Sync ends the batch with the instruction that made the access.
	Sync bool
}
