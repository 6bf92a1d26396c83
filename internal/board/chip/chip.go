// Package chip tells from an image which chip it was built for, and what the
// image says of its crystal, its clock and its interrupt priorities. Every
// answer comes with its evidence, in words for the summary.
package chip

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/image"
)

// Identity is the chip that an image was built for. The zero value is an unknown one.
type Identity struct {
	Part     Part
	Evidence string // such as "by the file name startup_stm32f407vgtx.s"
	// Doubtful is set if no name in the image gives the part away, but only the
	// addresses in its code.
	Doubtful bool
}

// clue is a name in the image that holds a part number.
type clue struct {
	part   Part
	weight int
	source string
}

// The weights of clues. Boards' support files and copied drivers often bear the
// name of a sibling chip; the build's own settings do not.
const (
	byOtherName = 1
	byStartup   = 4
	byHeader    = 6
	byMacro     = 8
	byKconfig   = 1000
)

// Identify finds the chip by the names in the image, or else by the registers that its code uses.
func Identify(img *image.Image) Identity {
	files, folders := img.Sources()
	var identity Identity
	if clues := slices.Concat(symbolClues(img), macroClues(img), fileClues(files)); len(clues) > 0 {
		identity = weigh(clues)
	} else {
		identity = byRegisters(img)
	}
	// A folder's name is anybody's choice, so it may only tell the line within a known family.
	if identity.Part != "" && !identity.Part.namesLine() {
		var clues []clue
		for _, name := range folders {
			if part, ok := partIn(words(name)); ok && part.refines(identity.Part) {
				clues = append(clues, clue{part: part, source: name})
			}
		}
		slices.SortStableFunc(clues, func(a, b clue) int { return len(b.part) - len(a.part) })
		if len(clues) > 0 && !rivalled(clues[0], clue{part: identity.Part}, clues) {
			identity.Part = clues[0].part
			identity.Evidence += ", and the folder " + clues[0].source
		}
	}
	return identity
}

// weigh picks the family that most speaks for, and then the part within it.
func weigh(clues []clue) Identity {
	votes := map[*family]int{}
	for _, c := range clues {
		votes[c.part.family()] += c.weight
	}
	// Of clues that name a whole line, the weightiest counts. Others may only add to it.
	slices.SortStableFunc(clues, func(a, b clue) int {
		return cmp.Or(votes[b.part.family()]-votes[a.part.family()], b.weight-a.weight)
	})
	best := clues[0]
	for _, c := range clues {
		if c.part.refines(best.part) && (c.weight > byOtherName || !best.part.namesLine() && !rivalled(c, best, clues)) {
			best = c
		}
	}
	identity := Identity{Part: best.part, Evidence: "by " + best.source}
	for _, c := range clues {
		rival := c.part.family()
		if rival != best.part.family() && !best.part.refines(c.part) && 2*votes[rival] >= votes[clues[0].part.family()] {
			identity.Evidence += fmt.Sprintf(", though it also has %s", c.source)
			break
		}
	}
	return identity
}

// rivalled reports whether another clue adds to known in a way that contradicts c.
func rivalled(c, known clue, clues []clue) bool {
	return slices.ContainsFunc(clues, func(other clue) bool {
		return other.part.refines(known.part) && other.part != c.part && !other.part.refines(c.part) && !c.part.refines(other.part)
	})
}

// densities are the names by which ST's older library tells the lines of the F1 apart.
var densities = strings.NewReplacer(
	"STM32F10X_CL", "STM32F107", "STM32F10X_LD_VL", "STM32F100", "STM32F10X_MD_VL", "STM32F100", "STM32F10X_HD_VL", "STM32F100",
	"STM32F10X_LD", "STM32F103", "STM32F10X_MD", "STM32F103", "STM32F10X_HD", "STM32F103", "STM32F10X_XL", "STM32F103")

// words splits a name at its punctuation.
func words(name string) []string {
	return strings.FieldsFunc(densities.Replace(strings.ToUpper(name)), func(r rune) bool { return !isAlphanumeric(r) })
}

// partIn returns the first word that is a part number.
func partIn(words []string) (Part, bool) {
	for _, word := range words {
		if part, ok := ParsePart(word); ok && part.Exists() {
			return part, true
		}
	}
	return "", false
}

func fileClues(files []string) (clues []clue) {
	for _, name := range files {
		parts := words(strings.TrimSuffix(name, path.Ext(name)))
		part, ok := partIn(parts)
		// Nordic's library has the errata of all its chips, and headers that carry code from one to another.
		if !ok || slices.Contains(parts, "ERRATAS") || slices.Contains(parts, "TO") {
			continue
		}
		c := clue{part, byOtherName, "the file name " + name}
		if len(parts) == 1 && strings.EqualFold(path.Ext(name), ".h") {
			c.weight = byHeader
		} else if slices.Contains(parts, "STARTUP") || parts[0] == "SYSTEM" {
			c.weight = byStartup
		}
		clues = append(clues, c)
	}
	return clues
}

// macroClues finds the macros that select a device: STM32F407xx, CPU_MK64FN1M0VLL12, __SAMD21J18A__, NRF52840_XXAA.
func macroClues(img *image.Image) (clues []clue) {
	seen := map[string]bool{}
	for name, text := range img.Macros() {
		if len(name) > len("CPU_MIMXRT1176DVMAA_cm7") || len(text) > 1 || len(text) == 1 && text[0] != '1' || bytes.Count(bytes.Trim(name, "_"), []byte("_")) > 2 || seen[string(name)] {
			continue
		}
		seen[string(name)] = true
		parts := slices.DeleteFunc(words(string(name)), func(word string) bool {
			return word == "CPU" || word == "SOC" || word == "PART" || strings.HasPrefix(word, "XX")
		})
		if part, ok := partIn(parts); ok && len(parts) == 1 {
			clues = append(clues, clue{part, byMacro, "the macro " + string(name)})
		}
	}
	return clues
}

// telltales are symbols that only one maker's or family's start-up code has.
var telltales = map[string]Part{
	"SPIM0_SPIS0_TWIM0_TWIS0_SPI0_TWI0_IRQHandler": "NRF52", "SWI0_EGU0_IRQHandler": "NRF52", "SWI0_EGU0": "NRF52",
	"R_BSP_WarmStart": "R7FA", "SPI0_TWI0_IRQHandler": "NRF51", "__boot2_start__": "RP2040", "SYSCTRL_Handler": "SAMD21", "NVMCTRL_0_Handler": "SAMD51",
	"ADC1_2_IRQHandler+USB_HP_CAN1_TX_IRQHandler": "STM32F1", "TIM1_BRK_TIM15_IRQHandler+FDCAN1_IT0_IRQHandler+COMP1_2_3_IRQHandler": "STM32G4",
	"COMP_ACQ_IRQHandler": "STM32L1", "TAMPER_STAMP_IRQHandler+USB_FS_WKUP_IRQHandler": "STM32L1",
	"SUBGHZ_Radio_IRQHandler": "STM32WL", "C2SEV_PWR_C2H_IRQHandler": "STM32WB", "MDMA_IRQHandler": "STM32H7",
}

// symbolClues finds Zephyr's CONFIG_SOC_*, the crates of Rust, a UF2 family, and the names of interrupt handlers.
func symbolClues(img *image.Image) (clues []clue) {
	crates := map[string]bool{}
	for _, s := range img.Symbols() {
		if soc, ok := strings.CutPrefix(s.Name, "CONFIG_SOC_"); ok && !strings.HasPrefix(soc, "COMPATIBLE") {
			soc = strings.TrimPrefix(strings.TrimPrefix(soc, "SERIES_"), "PART_NUMBER_")
			if part, ok := partIn(words(soc)[:min(1, len(words(soc)))]); ok {
				clues = append(clues, clue{part, byKconfig, s.Name})
			}
		} else if crate, _, ok := strings.Cut(strings.TrimLeft(s.Name, "<"), "::"); ok && !crates[crate] {
			crates[crate] = true
			if part, ok := partIn(words(crate)); ok {
				clues = append(clues, clue{part, byStartup, "the name " + crate})
			}
		}
	}
	if part, ok := ParsePart(img.Family); ok {
		clues = append(clues, clue{part, byMacro, "the family ID of the UF2 file"})
	}
	var handlers []clue
	for names, part := range telltales {
		all := strings.Split(names, "+")
		if !slices.ContainsFunc(all, func(name string) bool { _, ok := img.Lookup(name); return !ok }) {
			handlers = append(handlers, clue{part, byOtherName, "the symbol " + all[len(all)-1]})
		}
	}
	slices.SortFunc(handlers, func(a, b clue) int { return strings.Compare(a.source, b.source) })
	return append(clues, handlers...)
}

// Core returns the core that runs an image built for the given one: the part's,
// unless the part has a second core and the image is for that. It is "" if the part does not tell.
func (p Part) Core(builtFor string) string {
	switch f := p.family(); {
	case f == nil:
		return ""
	case p.Is("STM32H7") && strings.HasPrefix(builtFor, m4) && (p.Is("STM32H7?5") || p.Is("STM32H7?7")) && (p.Is("STM32H74") || p.Is("STM32H75")):
		return m4f
	case (p.Is("STM32WL5") || p.Is("LPC541")) && strings.HasPrefix(builtFor, m0):
		return m0plus
	default:
		return f.core
	}
}

// Like returns the STM32 whose registers this part copies, or "".
func (p Part) Like() Part {
	if f := p.family(); f != nil {
		return Part(f.like)
	}
	return ""
}
