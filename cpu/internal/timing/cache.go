package timing

// Cache names one of the caches whose tags a model may ask about.
type Cache uint8

// The caches. Their tags are no part of State: they are too many to tell the
// states of a replay apart by.
const (
	NoCache     Cache = iota
	FlashCode         // a flash accelerator's, for instructions or for both
	FlashData         // a flash accelerator's, for data
	FlashBuffer       // the line last read for data, in front of the cache
	FlashLine         // the line that the array last read
	L1Code            // a core's own
	L1Data
	// The Cortex-M7's predictor: branches that it expects to be taken, those
	// that last were, and where indirect ones went.
	Branches
	LastTaken
	BranchTargets
	Caches // how many there are
)

// Query asks whether a cache holds an address, and makes it the most recently
// used there.
type Query struct {
	Addr  uint32
	Cache Cache
	// Relative says that Addr is an offset from the instruction's data access
	// or, on the way into a handler, from its vector. An instruction may ask so
	// only if its Outcome.Data has a DataCache.
	Relative bool
	// NoFill leaves the cache as it is after a miss.
	NoFill bool
	// Drop is NoFill, and takes the line out after a hit.
	Drop bool
	// Penalty is the most cycles that a miss can add.
	Penalty uint8
}
