package chip

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// family is what holds for every part whose number starts with prefix, in which
// '#' is any digit and '?' any character. The figures are from the datasheets.
type family struct {
	prefix       string
	core         string
	priorityBits int
	mhz          float64 // what the maker's start-up code usually sets, or 0
	like         string  // an STM32 with the same registers
}

const (
	m0, m0plus, m3, m4, m4f = "cortex-m0", "cortex-m0plus", "cortex-m3", "cortex-m4", "cortex-m4f"
	m7, m23, m33            = "cortex-m7", "cortex-m23", "cortex-m33"
)

// families is searched in order, so an exception comes before its rule.
var families = []family{
	{"STM32C0", m0plus, 2, 48, ""}, {"STM32F0", m0, 2, 48, ""}, {"STM32F1", m3, 4, 72, ""}, {"STM32F2", m3, 4, 120, ""},
	{"STM32F3", m4f, 4, 72, ""}, {"STM32F4", m4f, 4, 168, ""}, {"STM32F7", m7, 4, 216, ""}, {"STM32G0", m0plus, 2, 64, ""},
	{"STM32G4", m4f, 4, 170, ""}, {"STM32H5", m33, 4, 250, ""}, {"STM32H7", m7, 4, 400, ""}, {"STM32L0", m0plus, 2, 32, ""},
	{"STM32L1", m3, 4, 32, ""}, {"STM32L4", m4f, 4, 80, ""}, {"STM32L5", m33, 3, 110, ""}, {"STM32U0", m0plus, 2, 56, ""},
	{"STM32U3", m33, 4, 96, ""}, {"STM32U5", m33, 4, 160, ""}, {"STM32WBA", m33, 4, 100, ""}, {"STM32WB0", m0plus, 2, 64, ""},
	{"STM32WB", m4f, 4, 64, ""}, {"STM32WL3", m0plus, 2, 64, ""}, {"STM32WL", m4, 4, 48, ""},

	{"GD32F1#0", m3, 4, 72, ""}, {"GD32F10", m3, 4, 108, "STM32F103"}, {"GD32F20", m3, 4, 120, "STM32F107"},
	{"GD32F30", m4f, 4, 120, "STM32F103"}, {"GD32F3", m4f, 4, 108, ""}, {"GD32F403", m4f, 4, 168, "STM32F107"},
	{"GD32F4", m4f, 4, 168, "STM32F407"}, {"GD32E10", m4f, 4, 120, "STM32F107"}, {"GD32E23", m23, 2, 72, ""},
	{"GD32E5", m33, 4, 180, ""}, {"GD32H7", m7, 4, 600, ""},
	{"APM32F10", m3, 4, 72, "STM32F103"}, {"APM32F4", m4f, 4, 168, "STM32F407"}, {"CH32F10", m3, 4, 72, "STM32F103"},
	{"AT32F40", m4f, 4, 240, ""}, {"AT32F43", m4f, 4, 288, ""}, {"AT32F4", m4, 4, 120, ""}, {"HC32F4", m4f, 4, 200, ""},

	{"NRF51", m0, 2, 16, ""}, {"NRF5280", m4, 3, 64, ""}, {"NRF5281", m4, 3, 64, ""}, {"NRF5282", m4, 3, 64, ""},
	{"NRF52", m4f, 3, 64, ""}, {"NRF53", m33, 3, 64, ""}, {"NRF54", m33, 3, 128, ""}, {"NRF91", m33, 3, 64, ""},

	{"MIMXRT1", m7, 4, 600, ""}, {"MIMXRT#", m33, 3, 198, ""}, {"MKL##", m0plus, 2, 48, ""}, {"MKW4#", m0plus, 2, 40, ""},
	{"MKW3#", m0plus, 2, 48, ""}, {"MKE##Z", m0plus, 2, 48, ""}, {"MKE##F", m4f, 4, 168, ""}, {"MKV##F", m4f, 4, 120, ""},
	{"MK##F", m4f, 4, 120, ""}, {"MK##D", m4, 4, 72, ""}, {"S32K11", m0plus, 2, 48, ""}, {"S32K14", m4f, 4, 80, ""},
	{"S32K3", m7, 4, 160, ""}, {"MCXA#", m33, 3, 96, ""}, {"MCXN#", m33, 3, 150, ""}, {"MCXC#", m0plus, 2, 48, ""},
	{"LPC8#", m0plus, 2, 30, ""}, {"LPC11", m0, 2, 48, ""}, {"LPC13", m3, 3, 72, ""}, {"LPC15", m3, 3, 72, ""},
	{"LPC17", m3, 5, 100, ""}, {"LPC18", m3, 3, 180, ""}, {"LPC40", m4f, 5, 120, ""}, {"LPC43", m4f, 3, 204, ""},
	{"LPC51", m0plus, 2, 96, ""}, {"LPC54", m4f, 3, 180, ""}, {"LPC55", m33, 3, 150, ""},

	{"RP2040", m0plus, 2, 125, ""}, {"RP2350", m33, 4, 150, ""},

	{"SAMD5#", m4f, 3, 120, ""}, {"SAME5#", m4f, 3, 120, ""}, {"SAMD##", m0plus, 2, 48, ""}, {"SAMC2#", m0plus, 2, 48, ""},
	{"SAML2#", m0plus, 2, 48, ""}, {"SAMR##", m0plus, 2, 48, ""}, {"SAML1#", m23, 2, 32, ""}, {"SAM3?#", m3, 4, 84, ""},
	{"SAM4E#", m4f, 4, 120, ""}, {"SAM4?#", m4, 4, 120, ""}, {"SAMG5#", m4f, 4, 120, ""}, {"SAM?7#", m7, 3, 300, ""},

	{"R7FA2", m23, 2, 48, ""}, {"R7FA4M1", m4f, 4, 48, ""}, {"R7FA4W1", m4f, 4, 48, ""}, {"R7FA4", m33, 4, 100, ""},
	{"R7FA6M1", m4f, 4, 120, ""}, {"R7FA6M2", m4f, 4, 120, ""}, {"R7FA6M3", m4f, 4, 120, ""}, {"R7FA6T1", m4f, 4, 120, ""},
	{"R7FA6", m33, 4, 200, ""}, {"R7FA", "", 4, 0, ""},

	{"TM4C123", m4f, 3, 80, ""}, {"TM4C129", m4f, 3, 120, ""}, {"MSP432", m4f, 3, 48, ""}, {"MSPM0", m0plus, 2, 32, ""},
	{"CC13?0", m3, 3, 48, ""}, {"CC26?0", m3, 3, 48, ""}, {"CC13?2", m4f, 3, 48, ""}, {"CC26?2", m4f, 3, 48, ""},
	{"XMC1#", m0, 2, 32, ""}, {"XMC4#", m4f, 6, 120, ""}, {"EFR32?G1", m4f, 3, 38.4, ""}, {"EFR32?G2", m33, 4, 39, ""},
}

// lines are the STM32 and Nordic parts that exist, down to the digits that tell
// their peripherals.
var lines = slices.Concat(prefixed("STM32", `
	C011 C031 C051 C071 C091 C092 F030 F031 F038 F042 F048 F051 F058 F070 F071 F072 F078 F091 F098 F100 F101 F102 F103 F105 F107
	F205 F207 F215 F217 F301 F302 F303 F318 F328 F334 F358 F373 F378 F398
	F401 F405 F407 F410 F411 F412 F413 F415 F417 F423 F427 F429 F437 F439 F446 F469 F479
	F722 F723 F730 F732 F733 F745 F746 F750 F756 F765 F767 F768 F769 F777 F778 F779
	G030 G031 G041 G050 G051 G061 G070 G071 G081 G0B0 G0B1 G0C1 G431 G441 G471 G473 G474 G483 G484 G491 G4A1
	H503 H523 H533 H562 H563 H573 H723 H725 H730 H733 H735 H742 H743 H745 H747 H750 H753 H755 H757 H7A3 H7B0 H7B3 H7R3 H7R7 H7S3 H7S7
	L010 L011 L021 L031 L041 L051 L052 L053 L062 L063 L071 L072 L073 L081 L082 L083 L100 L151 L152 L162
	L412 L422 L431 L432 L433 L442 L443 L451 L452 L462 L471 L475 L476 L486 L496 L4A6 L4P5 L4Q5 L4R5 L4R7 L4R9 L4S5 L4S7 L4S9
	L552 L562 U031 U073 U083 U375 U385 U3B5 U3C5 U535 U545 U575 U585 U595 U599 U5A5 U5A9 U5F7 U5F9 U5G7 U5G9
	WB05 WB06 WB07 WB09 WB10 WB15 WB30 WB35 WB50 WB55 WB5M WBA50 WBA52 WBA54 WBA55 WBA62 WBA63 WBA64 WBA65 WL33 WL54 WL55 WLE4 WLE5`),
	prefixed("NRF", "51422 51802 51822 52805 52810 52811 52820 52832 52833 52840 5340 54H20 54L05 54L10 54L15 9151 9160 9161"))

func prefixed(prefix, list string) []string {
	parts := strings.Fields(list)
	for i := range parts {
		parts[i] = prefix + parts[i]
	}
	return parts
}

// Part is a part number in upper case, as far as it is known: "STM32F407VG", or
// only "STM32F4". An X stands for a letter that is not known.
type Part string

// ParsePart reads a part number such as "STM32G474RET6", "nrf52840" or "stm32f4xx".
func ParsePart(text string) (Part, bool) {
	name := strings.ToUpper(strings.TrimSpace(text))
	if strings.HasPrefix(name, "ATSAM") {
		name = name[len("AT"):]
	}
	if Part(name).Is("RA#M#") || Part(name).Is("RA#E#") || Part(name).Is("RA#L#") {
		name = "R7F" + name[len("R"):]
	}
	if Part(name).family() == nil {
		return "", false
	}
	if end := strings.IndexFunc(name, func(r rune) bool { return !isAlphanumeric(r) }); end >= 0 {
		name = name[:end]
	}
	switch {
	case strings.HasPrefix(name, "STM32"), strings.HasPrefix(name, "GD32"):
		// The line has four characters, and the pins and the flash one each. The rest is the package.
		line := strings.Index(name, "32") + len("32F407") + strings.Count(name, "WBA")
		name = name[:min(len(name), line+2)]
		if wild := strings.IndexByte(name, 'X'); wild >= 0 && wild < line {
			name = name[:wild]
		}
		name = strings.TrimRight(name, "X")
	case strings.HasPrefix(name, "NRF"):
		name = strings.TrimRight(name[:min(len(name), len("NRF52840"))], "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	}
	return Part(name), Part(name).family() != nil
}

func isAlphanumeric(r rune) bool {
	return r >= '0' && r <= '9' || r >= 'A' && r <= 'Z' || r >= 'a' && r <= 'z'
}

func (p Part) family() *family {
	for i := range families {
		if p.Is(families[i].prefix) {
			return &families[i]
		}
	}
	return nil
}

// Is reports whether the part's number starts with prefix, in which '#' is any
// digit, and '?' or 'x' any character.
func (p Part) Is(prefix string) bool {
	if len(p) < len(prefix) {
		return false
	}
	for i := range len(prefix) {
		want, have := prefix[i], p[i]
		if want != have && want != '?' && want != 'x' && (want != '#' || have < '0' || have > '9') {
			return false
		}
	}
	return true
}

// Exists reports whether a part with this number is made, as far as is known.
func (p Part) Exists() bool {
	return !p.Is("STM32") && !p.Is("NRF") ||
		slices.ContainsFunc(lines, func(line string) bool { return p.Is(line) || Part(line).Is(string(p)) })
}

// namesLine reports whether the number goes far enough to tell the peripherals.
func (p Part) namesLine() bool {
	return p != "R7FA" && (!p.Is("STM32") && !p.Is("NRF") || slices.ContainsFunc(lines, p.Is))
}

// refines reports whether p says all that other does, and more.
func (p Part) refines(other Part) bool {
	return p != other && p.Is(strings.ReplaceAll(string(other), "X", "?"))
}

// Agrees reports whether both could be the number of one chip.
func (p Part) Agrees(other Part) bool {
	return p != "" && (p == other || p.refines(other) || other.refines(p))
}

// String spells the part as its maker does.
func (p Part) String() string {
	switch text := string(p); {
	case p.Is("NRF"):
		return "n" + text[1:]
	case p.Is("STM32"), p.Is("GD32"):
		return strings.ReplaceAll(text, "X", "x")
	default:
		return text
	}
}

// Nearest returns up to three known parts that text may be a mistake for.
func Nearest(text string) []string {
	name := strings.ToUpper(text[:min(len(text), 40)])
	type match struct {
		part             Part
		distance, common int
	}
	known := slices.Clone(lines)
	for _, f := range families {
		if !Part(f.prefix).Is("STM32") && !Part(f.prefix).Is("NRF") && !strings.Contains(f.prefix, "?") {
			known = append(known, strings.ReplaceAll(f.prefix, "#", "x"))
		}
	}
	var matches []match
	for _, part := range known {
		m := match{part: Part(part), distance: levenshtein.ComputeDistance(name[:min(len(name), len(part))], part)}
		for m.common < min(len(name), len(part)) && name[m.common] == part[m.common] {
			m.common++
		}
		if m.distance <= len(part)/4 {
			matches = append(matches, m)
		}
	}
	slices.SortStableFunc(matches, func(a, b match) int { return cmp.Or(a.distance-b.distance, b.common-a.common) })
	var names []string
	for _, m := range matches[:min(len(matches), 3)] {
		names = append(names, m.part.String())
	}
	return names
}
