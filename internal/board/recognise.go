package board

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/image"
)

// recognise picks a board from where the image is linked, the core that it was
// built for, and the device addresses in its code.
func recognise(img *image.Image, coreName string) (*Board, error) {
	core, err := cpu.LookupCore(img.CPU)
	if err != nil {
		core, _ = cpu.LookupCore(coreName) // Select reports a bad name
	}
	name, because := candidate(img, core.Name)
	if name != generic {
		b, err := loadBuiltin(name)
		if err != nil {
			return nil, err
		}
		if b.fits(img) {
			b.Why = fmt.Sprintf("linked at 0x%08x%s", img.Vectors, because)
			return b, nil
		}
	}
	b := genericBoard()
	b.Why = fmt.Sprintf("linked at 0x%08x; no built-in board fits, so memory is taken from the image and there are no devices", img.Vectors)
	return b, nil
}

// otherVendors are interrupt handlers that give away chips with flash at 0
// whose devices would clash with those of the MPS2.
var otherVendors = []string{
	"POWER_CLOCK", "POWER_CLOCK_IRQHandler", "CLOCK_POWER_IRQHandler", // Nordic
	"NVMCTRL_Handler", "NVMCTRL_0_Handler", "PMC_Handler", // Microchip
	"LLWU_IRQHandler", "BOD_IRQHandler", "FTFC_IRQHandler", // NXP
	"CMU_IRQHandler", // Silicon Labs
}

func candidate(img *image.Image, core string) (name, because string) {
	isM4, m0 := strings.HasPrefix(core, "cortex-m4"), strings.HasPrefix(core, "cortex-m0")
	uses := addressesIn(img)
	switch top := img.Vectors >> 24; {
	case top == 0x08 && m0:
	case top == 0x08 && uses(0x40023800, 0x100):
		return "stm32f4", " and uses the clock controller of an STM32F4"
	case top == 0x08 && uses(0x40021000, 0x30):
		if !isM4 { // an F3, L4 or G4 has other registers there
			return "stm32f1", " and uses the clock controller of an STM32F1"
		}
	case top == 0x08 && core == "cortex-m3":
		return "stm32f1", ", like an STM32"
	case top == 0x08:
		return "stm32f4", ", like an STM32"
	case slices.ContainsFunc(otherVendors, func(name string) bool { _, ok := img.Lookup(name); return ok }):
	case top == 0 && img.InitialSP() <= 0x20010000 && (uses(0x400FE000, 0x200) || uses(0x4000C000, 0x4C) && !uses(0x40004000, 0x14)):
		return "lm3s6965evb", " and uses the devices of a Stellaris"
	case isM4 || core == "" && uses(0xE000ED88, 4): // CPACR
		return "mps2-an386", ""
	default:
		return "mps2-an385", ""
	}
	return generic, ""
}

// addressesIn returns a test of whether the code loads an aligned address in a range.
func addressesIn(img *image.Image) func(base, size uint32) bool {
	var found []uint32
	left := 2 << 20 // the flash of the largest built-in chip
	for _, s := range img.Segments {
		code := s.Data[:min(len(s.Data), left)]
		left -= len(code)
		constants(code, s.Addr, func(v uint32) {
			if v%4 == 0 && (v>>20 == peripheralBase>>20 || v>>20 == systemBase>>20) {
				found = append(found, v)
			}
		})
	}
	return func(base, size uint32) bool {
		return slices.ContainsFunc(found, func(v uint32) bool { return v-base < size })
	}
}

// constants calls found with each 32-bit value that the code at addr seems to
// load. A word that nothing loads is left out: it may be two instructions.
func constants(code []byte, addr uint32, found func(uint32)) {
	literal := func(at int, offset uint32) {
		if i := (addr+uint32(at)+4)&^3 + offset - addr; int(i)+4 <= len(code) {
			found(binary.LittleEndian.Uint32(code[i:]))
		}
	}
	var low [16]uint32
	for i := 0; i+4 <= len(code); i += 2 {
		w := binary.LittleEndian.Uint32(code[i:])
		rd, imm := w>>24&0xF, w&0xF<<12|w>>10&1<<11|w>>28&7<<8|w>>16&0xFF
		switch {
		case w&0xF800 == 0x4800: // LDR
			literal(i, w&0xFF*4)
		case w&0xFFFF == 0xF8DF: // LDR.W
			literal(i, w>>16&0xFFF)
		case w&0x8000FBF0 == 0xF240: // MOVW
			low[rd] = imm
		case w&0x8000FBF0 == 0xF2C0: // MOVT
			found(imm<<16 | low[rd])
		case w&0xF000FFEF == 0x2000F04F: // MOV.W Rd, #0xXY00XY00
			found(imm & 0xFF * 0x01000100)
		}
	}
}

// fits reports whether the board has all the memory that the image uses.
func (b *Board) fits(img *image.Image) bool {
	return !slices.ContainsFunc(footprint(img), func(u use) bool {
		_, missing := b.gap(u.base, u.size)
		return missing
	})
}
