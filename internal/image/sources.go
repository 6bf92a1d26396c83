package image

import (
	"bytes"
	"debug/elf"
	"iter"
	"maps"
	"path/filepath"
	"slices"
	"strings"
)

// Sources returns the names of the sources and headers that the symbol table and
// the line tables mention, and the names of the folders above them, sorted.
func (img *Image) Sources() (files, folders []string) {
	fileSet, folderSet, seen := map[string]bool{}, map[string]bool{}, map[string]bool{}
	add := func(path []byte) {
		if len(path) > maxNameLength || seen[string(path)] {
			return
		}
		seen[string(path)] = true
		names := strings.FieldsFunc(string(path), func(r rune) bool { return r == '/' || r == '\\' })
		for i, name := range names {
			if i == len(names)-1 && isSource(name) {
				fileSet[name] = true
			} else {
				folderSet[name] = true
			}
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
	return slices.Sorted(maps.Keys(fileSet)), slices.Sorted(maps.Keys(folderSet))
}

func isSource(name string) bool {
	return slices.Contains([]string{".c", ".h", ".s", ".o", ".obj", ".cpp", ".cc", ".hpp", ".asm", ".rs"}, strings.ToLower(filepath.Ext(name)))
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
	for folder := header.bytes(); len(folder) > 0; folder = header.bytes() {
		found(folder)
	}
	for path := header.bytes(); len(path) > 0; path = header.bytes() {
		found(path)
		header.uleb() // folder, time and size
		header.uleb()
		header.uleb()
	}
}

// Macros yields the name and the text of each macro that the image records, perhaps
// many times. GCC records them with -g3, and Keil and IAR by default. The slices belong to the image.
func (img *Image) Macros() iter.Seq2[[]byte, []byte] {
	file := img.debug.file
	return func(yield func(name, text []byte) bool) {
		more := true
		found := func(definition []byte, separator string) {
			name, text, _ := bytes.Cut(definition, []byte(separator))
			more = more && yield(name, text)
		}
		// GNU ld drops parts of .debug_macro, but not the strings that they point to.
		if file.File != nil && file.Section(".debug_macro") != nil {
			for text := range bytes.SplitSeq(file.section(".debug_str"), []byte{0}) {
				if bytes.IndexByte(text, ' ') > 0 {
					found(text, " ")
				}
			}
		}
		const define, undefine, startFile, vendor = 1, 2, 3, 0xFF
		for list := (cursor{data: file.section(".debug_macinfo")}); list.more(); {
			switch op := list.u8(); op {
			case define, undefine, vendor:
				list.uleb()
				if text := list.bytes(); op == define {
					found(text, " ")
				}
			case startFile:
				list.uleb()
				list.uleb()
			}
		}
		// Keil and IAR keep their command lines.
		option := false
		for word := range bytes.FieldsFuncSeq(file.section(".comment"), func(r rune) bool { return r <= ' ' }) {
			if definition, joined := bytes.CutPrefix(word, []byte("-D")); option || joined && len(definition) > 0 {
				found(definition, "=")
			}
			option = string(word) == "-D"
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
