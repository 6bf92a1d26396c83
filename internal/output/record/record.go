// Package record merges a machine's events, its trace hardware's packets and
// the analysis's findings into the one stream that every format is written from.
package record

import (
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// Kind says what a Record is, and so which of its fields are set.
type Kind uint8

// The kinds of record. Those from Begin to Inversion have the fields of the
// analysis.Event of the same name.
const (
	Reset       Kind = iota // PC
	Pend                    // Exception
	Enter                   // Exception; PC is the handler, if known
	Exit                    // Exception
	Resume                  // Exception, 0 for thread mode; PC, if known
	Sleep                   // PC
	Awake                   //
	Fault                   // Exception, PC
	Mask                    // Masks, PC
	Instruction             // Step
	Input                   // Text describes the scheduled input
	Port                    // this and the next five: Packet
	Watch
	Sample
	Wrap
	Sync
	Overflow
	Begin
	End
	Abandon
	Switch
	Block
	Wake
	Priority
	Depth
	Inversion
	Activity // Context is now in State; Object is what it is blocked on
	kinds
)

// kindNames has each kind's own name, and that of its group in a filter.
var kindNames = [kinds][2]string{
	Reset: {"reset", "exception"}, Pend: {"pend", "exception"}, Enter: {"enter", "exception"},
	Exit: {"exit", "exception"}, Resume: {"resume", "exception"}, Fault: {"fault", "exception"},
	Sleep: {"sleep", "sleep"}, Awake: {"awake", "sleep"},
	Mask: {"mask"}, Instruction: {"instruction"}, Input: {"input"}, Port: {"port"}, Watch: {"watch"},
	Sample: {"sample"}, Wrap: {"wrap"}, Sync: {"sync"}, Overflow: {"overflow"},
	Begin: {"begin", "operation"}, End: {"end", "operation"}, Abandon: {"abandon", "operation"},
	Switch: {"switch"}, Block: {"block"}, Wake: {"wake"}, Priority: {"priority"},
	Depth: {"depth"}, Inversion: {"inversion"}, Activity: {"activity"},
}

func (k Kind) String() string { return kindNames[k][0] }

// Record is one thing that happened. It is reused after a Writer returns.
type Record struct {
	Kind           Kind
	State          State
	HasPC          bool
	Cycle          uint64 // never goes back
	Context, Other *analysis.Context
	Call           *analysis.Call
	Object         *analysis.Object
	Value          int64
	Start          uint64
	Exception      int
	PC             uint32
	Masks          [3]uint32 // PRIMASK, BASEPRI, FAULTMASK
	Step           *trace.Step
	Packet         debug.Packet
	Text           string
}

// Writer turns records into one format.
type Writer interface {
	Write(r *Record) error
	// Close ends the output at the given cycle. A decoded capture has no stop.
	Close(cycle uint64, stop *report.Stop) error
}

// Header describes the run that records come from.
type Header struct {
	Firmware, CPU string
	ClockHz       uint64 // at reset
	*Names
	*Timebase
}

var packetKinds = [...]Kind{
	debug.Sync: Sync, debug.Overflow: Overflow, debug.Stimulus: Port,
	debug.Enter: Enter, debug.Exit: Exit, debug.Resume: Resume,
	debug.Sample: Sample, debug.Asleep: Sample, debug.Wrap: Wrap, debug.Data: Watch,
}

func fromPacket(p debug.Packet) Record {
	r := Record{Kind: packetKinds[p.Kind], Cycle: p.Cycle, Packet: p, PC: p.PC}
	r.HasPC = p.Kind == debug.Sample || p.Parts&debug.PartPC != 0
	if r.Kind.isException() {
		r.Exception = int(p.Num)
	}
	return r
}

func (k Kind) isException() bool { return k == Enter || k == Exit || k == Resume }
