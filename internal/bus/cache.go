package bus

// MaxCacheLines is the most lines that a cache may have.
const MaxCacheLines = 2048

// Cache is the shape of a cache. The zero value is no cache.
type Cache struct {
	Lines, Ways int  // Lines/Ways, the number of sets, is a power of two
	Line        int  // bytes
	Random      bool // a pseudo-random line is replaced, not the least recently used
}

// Accelerator is what a chip puts between its core and its flash.
type Accelerator struct {
	Code, Data Cache
	// Unified sends data reads through the Code cache too.
	Unified bool
	// SharedBuffer has data reads use the fetches' line buffer, cache or no cache.
	SharedBuffer bool
	// SeparatePorts lets fetches and data reads meet only at the flash array.
	SeparatePorts bool
	// BlockPrefetch says that the prefetch buffer is the two blocks of the STM32F1 and F3.
	BlockPrefetch bool
	// MissWait is what a miss costs beyond the flash's wait states.
	MissWait uint8
	// JumpWait is what a look-up costs unless it follows one for the line before.
	JumpWait uint8
}

// MaxBridges is the most peripheral bridges that a chip may have.
const MaxBridges = 8

// Bridge is a range of device registers on a slower bus, such as an APB.
type Bridge struct{ First, Last uint32 }

// Paths is how the firmware has set up the ways to flash and to peripherals.
type Paths struct {
	CodeCache, DataCache bool
	// Dividers has, for each Bridge, the core's cycles in one cycle of its bus.
	Dividers [MaxBridges]uint8
}
