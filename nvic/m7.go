package nvic

// L1CacheSize is the size of each of a Cortex-M7's two caches. Chips have 4 to
// 64 KB; this is that of the STM32H74x and F76x.
const L1CacheSize = 16 << 10

// The caches' geometry (Cortex-M7 TRM, "L1 caches").
const (
	L1Line     = 32
	L1CodeWays = 2
	L1DataWays = 4
)

// The cache maintenance registers that invalidate.
const (
	ICIALLU  = 0xF50
	ICIMVAU  = 0xF58
	DCIMVAC  = 0xF5C
	DCISW    = 0xF60
	DCCIMVAC = 0xF70
	DCCISW   = 0xF74
)

// cacheControl has the Cortex-M7's cache, TCM and bus control registers.
type cacheControl struct {
	csselr uint32
	ports  [5]uint32 // ITCMCR, DTCMCR, AHBPCR, CACR, AHBSCR
}

const (
	clidr  = 0xD78
	ctr    = 0xD7C
	ccsidr = 0xD80
	csselr = 0xD84
	itcmcr = 0xF90
	ahbscr = 0xFA0
)

// Both TCMs and the peripheral port are on: 64 KB, 128 KB and 512 MB.
var (
	resetCacheControl = cacheControl{ports: [5]uint32{7<<3 | 1, 8<<3 | 1, 4<<1 | 1, 0, 0x800}}
	portBits          = [5]uint32{7, 7, 1, 7, 0xFFFF}
)

// fieldM7 is field for the registers that the Cortex-M7 adds or changes.
func (c *Controller) fieldM7(reg uint32) (*uint32, uint32) {
	switch {
	case !c.config.M7:
	case reg == actlr:
		return &c.ACTLR, 0x1FFFFC04
	case reg == ccr:
		return &c.CCR, NonBaseThread | UserSetPend | UnalignTrap | DivZeroTrap | IgnoreBusErr | DataCacheOn | CodeCacheOn
	case reg == csselr:
		return &c.csselr, 1
	case reg >= itcmcr && reg <= ahbscr:
		return &c.ports[(reg-itcmcr)/4], portBits[(reg-itcmcr)/4]
	}
	return nil, 0
}

// describeCaches reads the registers from which firmware learns the geometry.
func (c *Controller) describeCaches(reg uint32) uint32 {
	switch reg {
	case clidr:
		return 0x09000003
	case ctr:
		return 0x8303C003
	case ccsidr:
		const policies, eightWords = 0xF0000000, 1
		ways := [...]uint32{L1DataWays, L1CodeWays}[c.csselr]
		return policies | (L1CacheSize/L1Line/ways-1)<<13 | (ways-1)<<3 | eightWords
	}
	return 0
}
