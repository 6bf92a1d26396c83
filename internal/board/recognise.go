package board

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board/chip"
	"github.com/rtosemu/rtosemu/internal/image"
)

// recognise picks the board of the chip that the image is for. If it names
// none, where it is linked and the core that it was built for decide.
func recognise(img *image.Image, identity chip.Identity, coreName string) (*Board, error) {
	if identity.Part != "" {
		b, err := boardOf(identity.Part, img)
		if err != nil {
			return nil, err
		}
		if identity.Doubtful && !b.fits(img) {
			b = genericBoard()
		}
		b.Part, b.CPU = string(identity.Part), identity.Part.Core(img.CPU)
		b.Why = fmt.Sprintf("%s, %s%s", identity.Part, identity.Evidence, b.Why)
		if identity.Doubtful {
			b.explain("name the part with --board to be sure")
		}
		return b, nil
	}
	core, err := cpu.LookupCore(img.CPU)
	if err != nil {
		core, _ = cpu.LookupCore(coreName) // Select reports a bad name
	}
	if name, because := candidate(img, core.Name); slices.Contains(Names(), name) && name != generic {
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
	b.Why = fmt.Sprintf("linked at 0x%08x; the chip is not known, so there are no devices; name it with --board", img.Vectors)
	return b, nil
}

// boardOf returns the built-in board for a part, or else the generic one. Its Why is a remark to append.
func boardOf(part chip.Part, img *image.Image) (*Board, error) {
	name, remark := boardNamed(part), ""
	if like := part.Like(); like != "" {
		remark = fmt.Sprintf("; run with the devices of the %s, which it copies", like)
	}
	b, err := loadBuiltin(name)
	if err != nil {
		return nil, err
	}
	if m, _ := b.memoryAt(img.Vectors); name == generic {
		remark = "; its devices are not modelled"
	} else if m == nil && !isExternal(img.Vectors) || part.Core(img.CPU) != part.Core("") {
		b, remark = genericBoard(), fmt.Sprintf("; linked at 0x%08x, for a core or a memory that the board %s lacks, so there are no devices", img.Vectors, name)
	}
	b.Why = remark
	return b, nil
}

// boardNamed returns the built-in board whose parts key has the longest beginning of
// the part's number, or else of the STM32 that it copies.
func boardNamed(part chip.Part) string {
	best, longest := generic, 0
	for _, name := range Names() {
		data, _ := builtin.ReadFile("builtin/" + name + ".toml")
		for line := range bytes.Lines(data) { // reading every board whole would slow each start
			var keys struct{ Parts []string }
			if !bytes.HasPrefix(line, []byte("parts ")) || toml.Unmarshal(line, &keys) != nil {
				continue
			}
			for _, prefix := range keys.Parts {
				// An STM32WBA is no STM32WB.
				related := !part.Is("STM32") || chip.Part(prefix).Core("") == part.Core("")
				if part.Is(prefix) && related && len(prefix) > longest {
					best, longest = name, len(prefix)
				}
			}
		}
	}
	if like := part.Like(); best == generic && like != "" {
		return boardNamed(like)
	}
	return best
}

// otherVendors are interrupt handlers that give away chips with flash at 0
// whose devices would clash with those of the MPS2.
var otherVendors = []string{
	"POWER_CLOCK", "POWER_CLOCK_IRQHandler", "CLOCK_POWER_IRQHandler", // Nordic
	"NVMCTRL_Handler", "PMC_Handler", // Microchip
	"LLWU_IRQHandler", "BOD_IRQHandler", "FTFC_IRQHandler", // NXP
	"CMU_IRQHandler", // Silicon Labs
}

// candidate names the board for an image that names no chip.
func candidate(img *image.Image, core string) (name, because string) {
	const assumed = "; it names no chip, so this one is assumed"
	isM4 := strings.HasPrefix(core, "cortex-m4")
	uses := chip.AddressesIn(img).Any
	switch top := img.Vectors >> 24; {
	case top == 0x08:
		// The F4 and the F1 are the commonest chips with their cores. The L1 has its
		// clock controller where the F2 has, and the F3, L4 and G4 where the F1 has.
		likeF4, likeF1 := uses(0x40023800, 0x100), uses(0x40021000, 0x30)
		switch {
		case isM4 && (likeF4 || !likeF1), core == "" && (likeF4 || !likeF1):
			return "stm32f4", ", like an STM32" + assumed
		case (core == "cortex-m3" || core == "") && !likeF4:
			return "stm32f1", ", like an STM32" + assumed
		}
		return generic, ""
	case slices.ContainsFunc(otherVendors, func(name string) bool { _, ok := img.Lookup(name); return ok }):
		return generic, ""
	case top == 0 && img.InitialSP() <= 0x20010000 && (uses(0x400FE000, 0x200) || uses(0x4000C000, 0x4C) && !uses(0x40004000, 0x14)):
		return "lm3s6965evb", " and uses the devices of a Stellaris"
	case strings.HasPrefix(core, "cortex-m33"):
		return "mps2-an505", ""
	case strings.HasPrefix(core, "cortex-m7"):
		return "mps2-an500", ""
	case isM4 || core == "" && uses(0xE000ED88, 4): // CPACR
		return "mps2-an386", ""
	}
	return "mps2-an385", ""
}

// fits reports whether the board has all the memory that the image uses, but for what may lie outside the chip.
func (b *Board) fits(img *image.Image) bool {
	if m, _ := b.memoryAt(img.Vectors); m == nil {
		return false
	}
	return !slices.ContainsFunc(footprint(img), func(u use) bool {
		addr, missing := b.gap(u.base, u.size)
		return missing && !isExternal(addr)
	})
}

// explain adds a clause to Why.
func (b *Board) explain(format string, args ...any) { b.Why += "; " + fmt.Sprintf(format, args...) }
