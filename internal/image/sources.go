package image

import (
	"bytes"
	"debug/elf"
	"iter"
	"maps"
	"slices"
	"strings"
)

// SourceFiles returns the names, without their folders, of the sources and
// headers that the symbol table and the line tables mention, sorted.
func (img *Image) SourceFiles() []string {
	names := map[string]bool{}
	add := func(path []byte) {
		name := path[bytes.LastIndexAny(path, `/\`)+1:]
		if len(name) <= maxNameLength && bytes.IndexByte(name, '.') > 0 && !names[string(name)] {
			names[string(name)] = true
		}
	}
	for _, path := range img.symbols.files {
		add(path)
	}
	file := img.debug.file
	for path := range bytes.SplitSeq(file.section(".debug_line_str"), []byte{0}) {
		add(path)
	}
	for tables := (cursor{data: file.section(".debug_line")}); tables.more(); {
		lineTableFiles(tables.take(uint64(tables.u32())), add)
	}
	return slices.Sorted(maps.Keys(names))
}

// lineTableFiles reads the header of a line table (DWARF 4, 6.2.4). Version 5
// keeps its names in .debug_line_str.
func lineTableFiles(table []byte, found func(path []byte)) {
	header := cursor{data: table}
	version := header.u16()
	if version >= 5 {
		return
	}
	header = cursor{data: header.take(uint64(header.u32()))}
	if header.take(4); version == 4 {
		header.u8()
	}
	header.take(uint64(header.u8()) - 1) // the lengths of the standard opcodes
	for folder := header.bytes(); len(folder) > 0; {
		folder = header.bytes()
	}
	for path := header.bytes(); len(path) > 0; path = header.bytes() {
		found(path)
		header.uleb() // folder, time and size
		header.uleb()
		header.uleb()
	}
}

// Macros yields the name and the text of each macro that the debug data records,
// once for each definition. GCC records them with -g3, and Keil and IAR by default.
// The slices belong to the image.
func (img *Image) Macros() iter.Seq2[[]byte, []byte] {
	const define, undefine, startFile, defineString, undefineString, include, vendor = 1, 2, 3, 5, 6, 7, 0xFF
	file := img.debug.file
	return func(yield func(name, text []byte) bool) {
		pool := file.section(".debug_str")
		for _, section := range []string{".debug_macro", ".debug_macinfo"} {
			list, atHeader := cursor{data: file.section(section)}, true
			for list.more() {
				if atHeader && section == ".debug_macro" {
					list.u16()
					list.take(uint64(list.u8()) & 2 * 2) // the offset of the line table, if there is one
				}
				op := list.u8()
				atHeader = op == 0
				var definition []byte
				switch op {
				case define, undefine, vendor:
					list.uleb()
					definition = list.bytes()
				case defineString, undefineString:
					list.uleb()
					rest := pool[min(uint64(list.u32()), uint64(len(pool))):]
					definition, _, _ = bytes.Cut(rest[:min(len(rest), maxNameLength)], []byte{0})
				case startFile:
					list.uleb()
					list.uleb()
				case include:
					list.u32()
				}
				if name, text, _ := bytes.Cut(definition, []byte(" ")); (op == define || op == defineString) && !yield(name, text) {
					return
				}
			}
		}
	}
}

// Section is a part of an ELF that takes memory when the firmware runs.
type Section struct {
	Name       string
	Addr, Size uint32
}

func (f elfFile) allocated() (sections []Section) {
	for _, s := range f.Sections {
		if s.Flags&elf.SHF_ALLOC != 0 && s.Flags&elf.SHF_TLS == 0 && s.Size > 0 && s.Addr+s.Size <= 1<<32 {
			sections = append(sections, Section{strings.TrimSpace(s.Name), uint32(s.Addr), uint32(s.Size)})
		}
	}
	return sections
}
