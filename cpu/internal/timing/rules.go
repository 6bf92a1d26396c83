package timing

// counter is the DWT counter that a cycle counts in.
type counter uint8

const (
	uncounted counter = iota
	cpi
	lsu
	fetchStall // cpi, and lost to flash
	dataStall  // lsu, and lost to flash
)

// rule is a reason for a cycle, in the words that users read.
type rule struct {
	counter counter
	text    string
}

// The code that applies each rule cites its evidence.
var (
	execute    = rule{uncounted, "execute"}
	skipped    = rule{uncounted, "skipped by its IT block"}
	overlapped = rule{uncounted, "execute; the next instruction overlaps its last cycle"}

	refill       = rule{cpi, "pipeline refill"}
	lateTarget   = rule{cpi, "target not fetched until the branch executes"}
	splitTarget  = rule{cpi, "target is a wide instruction that straddles two words"}
	computeGoal  = rule{cpi, "computing the target"}
	loadedTarget = rule{lsu, "target comes from memory"}

	queueEmpty  = rule{cpi, "fetch queue ran dry"}
	slowFetch   = rule{cpi, "wait states on the instruction fetch"}
	systemFetch = rule{cpi, "code is fetched over the system bus"}
	addressLate = rule{cpi, "address written by the previous instruction"}
	contended   = rule{cpi, "its fetch delayed the previous instruction"}

	loadData    = rule{lsu, "data arrives from memory"}
	storeData   = rule{lsu, "data goes to memory"}
	furtherWord = rule{lsu, "one more for each further register"}
	unaligned   = rule{lsu, "unaligned access is split"}
	dataWaits   = rule{lsu, "wait states on the data"}
	bitBand     = rule{lsu, "bit-band write reads the word first"}
	draining    = rule{lsu, "previous store is still on the bus"}
	loadWaiting = rule{lsu, "previous load waits for the store before it"}
	otherBus    = rule{lsu, "previous access must end first, as it is on another bus"}
	fetchOnBus  = rule{lsu, "an instruction fetch holds the bus"}

	fetchWaits  = rule{fetchStall, slowFetch.text}
	fetchMiss   = rule{fetchStall, "flash cache miss on the instruction fetch"}
	fetchLookup = rule{fetchStall, "flash cache looks up an instruction out of sequence"}
	flashData   = rule{dataStall, dataWaits.text}
	dataMiss    = rule{dataStall, "flash cache miss on the data"}
	dataLookup  = rule{dataStall, "flash cache looks up the data"}
	flashOnBus  = rule{dataStall, fetchOnBus.text}
	bridge      = rule{lsu, "peripheral bus bridge (an estimate)"}

	accumulate   = rule{cpi, "adding the product"}
	longMultiply = rule{cpi, "long multiply of these operands"}
	slowMultiply = rule{cpi, "this chip's multiplier takes a bit a cycle"}
	divide       = rule{cpi, "dividing these operands"}
	masking      = rule{cpi, "raising the execution priority"}
	special      = rule{cpi, "special register access"}
	barrier      = rule{cpi, "barrier"}
	supervisor   = rule{cpi, "raising the exception"}
	sleeping     = rule{cpi, "entering sleep"}
	linking      = rule{cpi, "second half of a 32-bit instruction"}

	floatPair       = rule{cpi, "second register of the move"}
	floatAccumulate = rule{cpi, "floating-point multiply, then add"}
	floatResult     = rule{cpi, "uses the previous floating-point result"}
	floatDividing   = rule{cpi, "an earlier VDIV or VSQRT is not finished"}

	resultLate    = rule{cpi, "waits for an earlier instruction's result"}
	flagsLate     = rule{cpi, "flags of a two-stage operation"}
	floatBusy     = rule{cpi, "the FPU is busy with an earlier instruction"}
	floatLong     = rule{cpi, "floating-point operation of several cycles"}
	furtherPair   = rule{lsu, "one more for each further two registers"}
	oddStart      = rule{lsu, "the first word is not at a multiple of 8"}
	unforeseen    = rule{cpi, "branch was not in the branch target cache"}
	l1CodeMiss    = rule{cpi, "instruction cache miss"}
	l1DataMiss    = rule{lsu, "data cache miss"}
	uncachedFetch = rule{cpi, "code is fetched over AXI, with the instruction cache off"}
	uncachedData  = rule{lsu, "data is read over AXI, and not cached"}
	mispredicted  = rule{cpi, "branch was predicted wrongly"}
)

const (
	foldedText = "folded into the previous instruction"
	pairedText = "issued together with the previous instruction"
)
