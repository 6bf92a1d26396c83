// Package timing says how many cycles each instruction and exception takes,
// and why. Its functions are pure, so that a caller can cache their results:
// all that one instruction leaves to the next is in State, or in the tags of a
// cache, which the caller keeps.
package timing

import "github.com/rtosemu/rtosemu/cpu/internal/thumb"

// Bus is the port through which the core reaches a memory.
type Bus uint8

// The ports of a Cortex-M3 or M4.
const (
	Code    Bus = iota // below 0x20000000: one port for fetches and one for data
	System             // fetches and data share it
	Private            // 0xE0000000 to 0xE00FFFFF
)

// Memory is what the model needs to know about an address.
type Memory struct {
	Bus      Bus
	Wait     uint8 // wait states
	Prefetch bool  // a buffer reads the next line of code ahead
	Line     uint8 // bytes per flash read; 0 for a memory with no line buffer
	Device   bool
	BitBand  bool // an alias of one bit
	// Unbuffered turns the write buffer off, as ACTLR.DISDEFWBUF does.
	Unbuffered bool

	Flash bool // it is read-only, and its wait states count as lost to flash
	// The caches that are on for it, and the bytes in a line of CodeCache.
	CodeCache, DataCache Cache
	CacheLine            uint8
	// AXI says that a Cortex-M7 does not have it as a TCM. Uncacheable, that the
	// MPU or the default map keeps its data out of the L1 cache.
	AXI, Uncacheable bool
	// As in bus.Accelerator.
	MissWait, JumpWait          uint8
	SharedBuffer, SeparatePorts bool
	BlockPrefetch               bool // and Prefetch is on
	WideArray                   bool // the flash reads more than Line at once
}

// Env lets the model look at code that has not run yet.
type Env interface {
	// Inst decodes the instruction at addr; it is nil outside memory.
	Inst(addr uint32) *thumb.Inst
	Memory(addr uint32) Memory
	// Hit looks an address up in a cache.
	Hit(query Query) bool
	// Retry begins another try at the same instruction or exception, in which
	// the caches answer as if the earlier tries had not been made.
	Retry()
}

// Options are the choices that Arm leaves to the maker of a chip.
type Options struct {
	SlowMultiplier bool // MULS takes 32 cycles on an M0 or M0+
}

// Model is the timing of one core in one memory map.
type Model struct {
	core Core
	env  Env
	opt  Options
}

// New returns the model of a core.
func New(core Core, env Env, o Options) *Model { return &Model{core: core, env: env, opt: o} }

// Outcome is what only running an instruction can tell.
type Outcome struct {
	Skipped, InIT, LastInIT bool
	Taken                   bool
	Target                  uint32 // bit 0 clear; from 0xF0000000 up, an exception return
	Data                    Memory // what the instruction accessed
	Align                   uint8  // the access's address & 3; 0 for bytes
	OddWord                 bool   // the access's address & 4, if Model.BankMatters
	Operands                uint8  // from Model.Operands
	MasksMore               bool   // an MSR or CPS raised the execution priority
}

const excReturn = 0xF0000000

// Cost is one instruction's time: Cycles = 1 + CPI + LSU - Fold, where the
// last three are its part in the DWT counters of those names.
type Cost struct {
	Cycles, CPI, LSU, Fold uint32
	// Flash is how many of the cycles were spent waiting for flash.
	Flash uint32
	// Access is the cycle, counted from the instruction's start, at which a
	// device sees its access.
	Access int32
}

// Frame describes an exception entry, tail-chain or return.
type Frame struct {
	Stack, Vectors Memory
	Target         uint32 // the handler, or where execution resumes
	Float          bool   // FP registers are really moved
}

// Delays are the cycles that pass before the core may take an exception.
type Delays struct {
	Request uint32 // after its wire rose
	Tick    uint32 // after SysTick reached zero
	Pend    uint32 // after the end of the store that pended it
	Unmask  uint32 // after the end of the instruction that unmasked it
	Wake    uint32 // further cycles if the core was asleep
}

// Partial is what an interrupted instruction had done.
type Partial struct {
	Cycles uint32
	// Done counts the registers that an LDM or STM has moved; it resumes with
	// the next one. With 0 the instruction starts again.
	Done uint8
}
