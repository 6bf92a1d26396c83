package chip

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/image"
)

// Addresses is the set of peripheral addresses that code seems to use.
type Addresses map[uint32]bool

// AddressesIn scans the code of an image.
func AddressesIn(img *image.Image) Addresses {
	found, _ := scanImage(img)
	return found
}

// scanImage also reports whether the code has instructions that a Cortex-M0 lacks.
func scanImage(img *image.Image) (found Addresses, thumb2 bool) {
	found = Addresses{}
	note := func(addr uint32) {
		if addr%4 == 0 && (addr>>29 == 2 || addr>>20 == 0xE00) {
			found[addr] = true
		}
	}
	code := scanner{constant: note, access: note}
	left := 2 << 20 // the flash of the largest built-in chip
	for _, s := range img.Segments {
		size := min(len(s.Data), left)
		left -= size
		code.scan(s.Data, s.Addr, size)
	}
	return found, 30*code.wideMoves > code.calls // data has a few of anything
}

// Any reports whether one of the size bytes at base is used.
func (a Addresses) Any(base, size uint32) bool {
	for off := uint32(0); off < size; off += 4 {
		if a[base+off] {
			return true
		}
	}
	return false
}

// signature is how the code for a family shows: it uses one address of each list
// in needs. They are mostly the clock controller's registers that switch peripherals on.
type signature struct {
	part  Part
	needs [][]uint32
}

// stm32Signatures is searched in order. The F4's port E lies where the F1 has its
// clock controller, and several families have theirs at one address.
var stm32Signatures = []signature{
	{"STM32H7", [][]uint32{{0x58024400, 0x580244E0}}},
	{"STM32H5", [][]uint32{{0x44020C00, 0x44020C8C}}},
	{"STM32U5", [][]uint32{{0x46020C00, 0x46020C8C}, {0x46020C28}}},
	{"STM32WL", [][]uint32{{0x58000000, 0x5800004C}, {0x58010000, 0x58000064}}},
	{"STM32WB", [][]uint32{{0x5800004C}, {0x58000108, 0x5800009C}}},
	{"STM32F7", [][]uint32{{0x40023830, 0x40023840}, {0x40023890, 0xE000EF50}}},
	{"STM32F4", [][]uint32{{0x40023830, 0x40023840, 0x40023844}}},
	{"STM32F2", [][]uint32{{0x40023830, 0x40023840, 0x40023844}}},
	{"STM32L1", [][]uint32{{0x4002381C, 0x40023824}}},
	{"STM32G4", [][]uint32{{0x4002104C}, {0x40021058}, {0x40007080}}},
	{"STM32L4", [][]uint32{{0x4002104C}, {0x40021058}}},
	{"STM32G0", [][]uint32{{0x40021034}, {0x4002103C, 0x40021040}}},
	{"STM32L0", [][]uint32{{0x4002102C}, {0x40021034, 0x40021038}, {0x50000000, 0x50000400, 0x50000800}}},
	{"STM32F0", [][]uint32{{0x40021014}, {0x48000000, 0x48000400, 0x48000800}}},
	{"STM32F1", [][]uint32{{0x40021000, 0x40021004, 0x40021018, 0x4002101C}, {0x40010800, 0x40010C00, 0x40011000}}},
	{"STM32F3", [][]uint32{{0x40021014}, {0x48000000, 0x48000400, 0x48000800}}},
}

// byRegisters is the last resort, for an image with no names.
func byRegisters(img *image.Image) Identity {
	signatures := stm32Signatures
	switch {
	case img.Vectors>>20 == 0:
		signatures = nordicSignatures
	case img.Vectors == 0x10000100:
		signatures = []signature{{"RP2040", [][]uint32{{0x4000C000, 0x4000E000, 0x4000F000}}}} // RESETS, and its aliases
	case img.Vectors>>24 != 0x08 && img.Vectors>>21 != 1: // the F7 has its flash at 0x00200000 too
		return Identity{}
	}
	used, thumb2 := scanImage(img)
	matches := func(s signature) bool {
		return !slices.ContainsFunc(s.needs, func(list []uint32) bool {
			return !slices.ContainsFunc(list, func(addr uint32) bool { return used[addr] })
		})
	}
	for _, s := range signatures {
		core := s.part.Core("")
		if couldRun(core, img.CPU) && (img.CPU != "" || !thumb2 || !strings.HasPrefix(core, m0)) && matches(s) {
			return Identity{Part: s.part, Evidence: "guessed from the register addresses in its code", Doubtful: true}
		}
	}
	return Identity{}
}

// nordicSignatures have registers that Nordic's start-up code writes.
var nordicSignatures = []signature{
	{"NRF5340", [][]uint32{{0x50005000, 0x50005104, 0x50005418}, {0x50039000, 0x50039400, 0x50842500}}},
	{"NRF52", [][]uint32{{0x4001E000, 0x4001E400, 0x4001E504}, {0x4000C000, 0x4000C520, 0x40000EE4}}},
}

// couldRun reports whether a chip with this core is what an image built for the
// other one would be meant for. An image that names no core could be for any.
func couldRun(core, builtFor string) bool {
	kind := func(name string) string { return strings.TrimSuffix(strings.TrimSuffix(name, "plus"), "f") }
	return builtFor == "" || kind(core) == kind(builtFor) || core == m7 && kind(builtFor) == m4
}
