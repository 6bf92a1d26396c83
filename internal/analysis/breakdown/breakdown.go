// Package breakdown says where the cycles of one call went: by instruction, by
// source line and by function.
package breakdown

import "github.com/rtosemu/rtosemu/trace"

// MaxRows is the most instructions of one call that are listed in order. The
// sums by function and line always cover the whole call.
const MaxRows = 100_000

// Pick names one call of a run: an Operation's Name, and the At of a Bin or
// the WorstAt of its statistics.
type Pick struct {
	Name  string
	Start uint64
}

// Call is one call in detail. The cycles of Rows plus Unlisted, of Functions
// and of Lines each add up to Cycles.
type Call struct {
	Name, Kind, Path, Task string
	ItemSize               int // -1 for none
	Start, Cycles, Latency uint64
	Instructions           uint64
	Hits, Misses           uint64 // in the chip's caches
	FlashWaits             uint64 // cycles
	Rows                   []Row  // in the order they ran
	Unlisted               uint64 // the cycles of rows past MaxRows
	Functions              []Part // most expensive first; File and Line are not set
	Lines                  []Part // most expensive first
}

// Row is one executed instruction, or the entry or return of an exception
// that is part of the call, such as an SVC.
type Row struct {
	Addr     uint32
	Text     string // the disassembly, or "(exception entry)"
	Function string // the symbol that holds Addr
	File     string // empty without debug data
	Line     int
	Cycles   uint64
	Why      []trace.Reason
	// Hits and Misses count its look-ups in the chip's caches.
	Hits, Misses int
}

// Part is what one function, without its callees, or one source line cost.
type Part struct {
	Function     string
	File         string
	Line         int
	Cycles       uint64
	Instructions uint64
}
