package image

import (
	"bytes"
	"strings"
)

// attributes are the build attributes that tell the core ("Addenda to the ABI
// for the Arm Architecture", section 3).
type attributes struct {
	name                  string
	arch, profile, fpArch uint64
}

// Values of Tag_CPU_arch, and the first of Tag_FP_arch that an M4 lacks.
const (
	archV7, archV6M, archV6SM, archV7EM    = 10, 11, 12, 13
	archV8MBase, archV8MMain, archV81MMain = 16, 17, 21
	fpV8                                   = 7
)

func readAttributes(section []byte) (attrs attributes) {
	r := cursor{data: section}
	if r.u8() != 'A' {
		return attrs
	}
	for r.more() {
		vendor := cursor{data: r.take(uint64(r.u32()) - 4)}
		if vendor.text() != "aeabi" || vendor.u8() != 1 { // Tag_File
			continue
		}
		for tags := (cursor{data: vendor.take(uint64(vendor.u32()) - 5)}); tags.more(); {
			switch tag := tags.uleb(); {
			case tag == 5:
				attrs.name = strings.ToLower(tags.text())
			case tag == 6:
				attrs.arch = tags.uleb()
			case tag == 7:
				attrs.profile = tags.uleb()
			case tag == 10:
				attrs.fpArch = tags.uleb()
			case tag == 32:
				tags.uleb()
				tags.text()
			case tag == 4, tag > 32 && tag%2 == 1:
				tags.text()
			default:
				tags.uleb()
			}
		}
	}
	return attrs
}

// core names the core. GCC records only the architecture in the attributes, so
// an M0+ or an M7 is told from its siblings by the -mcpu option in debugStrings.
func (a attributes) core(debugStrings []byte) string {
	named := func(core string) bool {
		return strings.ReplaceAll(a.name, "+", "plus") == core || bytes.Contains(debugStrings, []byte("-mcpu="+core))
	}
	switch a.arch {
	case archV6M, archV6SM:
		if named("cortex-m0plus") {
			return "cortex-m0plus"
		}
		return "cortex-m0"
	case archV7:
		return "cortex-m3"
	case archV7EM:
		switch {
		case a.fpArch >= fpV8 || named("cortex-m7"):
			return "cortex-m7"
		case a.fpArch != 0:
			return "cortex-m4f"
		}
		return "cortex-m4"
	case archV8MBase:
		return "cortex-m23"
	case archV8MMain:
		return "cortex-m33"
	case archV81MMain:
		if named("cortex-m85") {
			return "cortex-m85"
		}
		return "cortex-m55"
	}
	return ""
}

// compiler names the toolchain from the strings of the .comment section. GCC
// comes last: a Clang or Rust program usually links libraries that it built.
func compiler(comment []byte) string {
	lines := strings.Split(string(comment[:min(len(comment), 64<<10)]), "\x00")
	for _, c := range []struct{ name, mark, before string }{
		{"rustc", "rustc", "version "},
		{"Arm Compiler", "Arm Compiler", " "},
		{"Clang", "clang", "version "},
		{"IAR", "IAR ", " V"},
		{"GCC", "GCC: ", ") "},
	} {
		for _, line := range lines {
			_, rest, _ := strings.Cut(line, c.mark)
			for _, after := range strings.Split(rest, c.before)[1:] {
				if version := after[:len(after)-len(strings.TrimLeft(after, "0123456789."))]; strings.Contains(version, ".") {
					return c.name + " " + version
				}
			}
		}
	}
	return ""
}
