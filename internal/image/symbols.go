package image

import (
	"bytes"
	"cmp"
	"debug/elf"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// Symbol is a function, a variable or a label.
type Symbol struct {
	Name       string // demangled, without parameter types
	Raw        string // as the linker knows it
	Addr, Size uint32 // Addr has bit 0 clear for a function
	Func       bool

	rank uint8 // among symbols of one name or address, the highest is preferred
}

// What raises a symbol's rank, least important first.
const (
	rankGlobal = 1 << iota
	rankStrong
	rankSized
	rankFunc
	rankPlaced // in a section, so an address and not just a number
)

const (
	maxSymbols    = 2_000_000
	maxNameLength = 4096
)

type symbolTable struct {
	all    []Symbol // by address, the preferred first
	spans  []span   // by start; one for each address that has a symbol
	byName map[string][]int32
	files  [][]byte // the paths of the sources
}

// span is the memory that a symbol covers.
type span struct {
	start, size  uint32
	index, outer int32 // outer is the span that this one lies in, or -1
}

func (t *symbolTable) read(file elfFile) error {
	table := file.SectionByType(elf.SHT_SYMTAB)
	if table == nil {
		return nil
	}
	if int(table.Link) >= len(file.Sections) || table.Size%elf.Sym32Size != 0 {
		return errors.New("bad size or string table")
	}
	if table.Size/elf.Sym32Size > maxSymbols {
		return fmt.Errorf("more than the limit of %d symbols", maxSymbols)
	}
	names := file.content(file.Sections[table.Link])
	// Symbols may share the bytes of their names, but not to fill the memory.
	budget := 8*len(names) + 1<<20
	t.all = make([]Symbol, 0, table.Size/elf.Sym32Size)
	for r := (cursor{data: file.content(table)}); r.more(); {
		nameAt, value, size, info, _, index := r.u32(), r.u32(), r.u32(), uint8(r.u8()), r.u8(), elf.SectionIndex(r.u16())
		if uint64(nameAt) >= uint64(len(names)) {
			return errors.New("a name lies outside the string table")
		}
		name := names[nameAt:]
		name, _, _ = bytes.Cut(name[:min(len(name), maxNameLength)], []byte{0})
		kind := elf.ST_TYPE(info)
		if kind == elf.STT_FILE {
			t.files = append(t.files, name)
		}
		if len(name) == 0 || name[0] == '$' || bytes.HasPrefix(name, []byte(".L")) || index == elf.SHN_UNDEF || kind > elf.STT_FUNC {
			continue
		}
		if budget -= len(name); budget < 0 {
			return errors.New("its names overlap")
		}
		var flags elf.SectionFlag
		if int(index) < len(file.Sections) {
			flags = file.Sections[index].Flags
		}
		t.all = append(t.all, newSymbol(string(name), value, size, info, flags))
	}
	t.index(file)
	return nil
}

func newSymbol(raw string, value, size uint32, info uint8, section elf.SectionFlag) Symbol {
	s := Symbol{Name: displayName(raw), Raw: raw, Addr: value, Size: size}
	s.Func = elf.ST_TYPE(info) == elf.STT_FUNC
	if s.Func {
		s.Addr &^= 1
	}
	for bit, has := range [...]bool{
		elf.ST_BIND(info) != elf.STB_LOCAL, elf.ST_BIND(info) != elf.STB_WEAK,
		size > 0, s.Func, section&elf.SHF_ALLOC != 0,
	} {
		if has {
			s.rank |= 1 << bit
		}
	}
	return s
}

func displayName(raw string) string {
	name := demangled(raw, demangle.NoParams)
	if name == raw || !strings.Contains(raw, "17h") {
		return name
	}
	// In Rust's older mangling, the library drops an identifier's first underscore.
	parts := strings.Split(name, "::")
	for i, part := range parts {
		if strings.Contains(raw, strconv.Itoa(len(part)+1)+"_"+part) {
			parts[i] = "_" + part
		}
	}
	return strings.Join(parts, "::")
}

func demangled(raw string, options ...demangle.Option) (name string) {
	if !strings.HasPrefix(raw, "_Z") && !strings.HasPrefix(raw, "_R") {
		return raw
	}
	name = raw
	_ = guard(func() error {
		name = demangle.Filter(raw, append(options, demangle.MaxLength(12))...)
		return nil
	})
	return name
}

func (t *symbolTable) index(file elfFile) {
	slices.SortFunc(t.all, func(a, b Symbol) int {
		if a.Addr != b.Addr {
			return cmp.Compare(a.Addr, b.Addr)
		}
		return cmp.Or(cmp.Compare(b.rank, a.rank), strings.Compare(a.Raw, b.Raw))
	})
	t.byName = make(map[string][]int32, len(t.all))
	for i, s := range t.all {
		names := []string{s.Name, s.Raw, withoutCloneSuffix(s.Name)}
		for n, name := range names {
			if !slices.Contains(names[:n], name) {
				t.byName[name] = append(t.byName[name], int32(i))
			}
		}
		t.addSpan(int32(i))
	}
	// Assembly often gives no size: such a function reaches to the next symbol
	// or to the end of its segment.
	for i := range t.spans {
		sp := &t.spans[i]
		if sp.size != 0 {
			continue
		}
		for _, p := range file.Progs {
			if off := uint64(sp.start) - p.Vaddr; p.Type == elf.PT_LOAD && p.Flags&elf.PF_X != 0 && off < p.Filesz {
				sp.size = uint32(p.Filesz - off)
			}
		}
		if i+1 < len(t.spans) {
			sp.size = min(sp.size, t.spans[i+1].start-sp.start)
		}
	}
}

func (t *symbolTable) addSpan(i int32) {
	s := t.all[i]
	last := int32(len(t.spans)) - 1
	if s.rank&rankPlaced == 0 || last >= 0 && t.spans[last].start == s.Addr {
		return
	}
	outer := t.covering(last, s.Addr)
	if s.Size == 0 && !s.Func {
		// A plain label is part of the function or variable around it.
		if outer >= 0 || last >= 0 && t.spans[last].size == 0 && t.all[t.spans[last].index].Func && s.rank&rankGlobal == 0 {
			return
		}
	}
	t.spans = append(t.spans, span{s.Addr, s.Size, i, outer})
}

// covering returns span i or the nearest around it that holds addr, or -1.
func (t *symbolTable) covering(i int32, addr uint32) int32 {
	for depth := 0; i >= 0 && depth < 16; depth++ {
		if addr-t.spans[i].start < t.spans[i].size {
			return i
		}
		i = t.spans[i].outer
	}
	return -1
}

// withoutCloneSuffix returns the name of the function or variable that the
// compiler made a specialised or renamed copy of. A ".part" or ".cold" piece is
// not a whole copy, and keeps its name.
func withoutCloneSuffix(name string) string {
	base, suffix, ok := strings.Cut(name, ".")
	if !ok || base == "" {
		return name
	}
	for part := range strings.SplitSeq(suffix, ".") {
		switch strings.Trim(part, "0123456789") {
		case "", "constprop", "isra", "lto_priv", "llvm", "specialized", "__uniq", "argprom":
		default:
			return name
		}
	}
	return base
}

// named returns the symbols called name, in order of address. A C++ overload
// may be picked by its signature, as in "f(int)".
func (t *symbolTable) named(name string) []Symbol {
	var found []Symbol
	for _, i := range t.byName[name] {
		found = append(found, t.all[i])
	}
	if open := strings.LastIndexByte(name, '('); found == nil && open > 0 {
		squeeze := strings.NewReplacer(" ", "").Replace
		for _, i := range t.byName[name[:open]] {
			if squeeze(demangled(t.all[i].Raw, demangle.NoClones)) == squeeze(name) {
				found = append(found, t.all[i])
			}
		}
	}
	return found
}

// Lookup finds a symbol by its demangled or raw name. A global wins over a
// static, and the symbol itself over a copy that the compiler renamed.
func (img *Image) Lookup(name string) (Symbol, bool) {
	found := img.symbols.named(name)
	if len(found) == 0 {
		return Symbol{}, false
	}
	score := func(s Symbol) int {
		if s.Name == name || s.Raw == name {
			return 1<<8 + int(s.rank)
		}
		return int(s.rank)
	}
	return slices.MaxFunc(found, func(a, b Symbol) int { return score(a) - score(b) }), true
}

// Functions returns every function of a name, one for each address: statics,
// overloads, and copies such as f.constprop.0. If there is none, a plain label
// in code will do, since assembly often leaves out the .type directive.
func (img *Image) Functions(name string) []Symbol {
	var funcs, labels []Symbol
	for _, s := range img.symbols.named(name) {
		switch {
		case s.Func && (strings.Contains(name, ".") || !isPiece(s.Raw)):
			funcs = append(funcs, s)
		case !s.Func && s.Size == 0 && s.rank&rankPlaced != 0 && img.inCode(s.Addr):
			labels = append(labels, s)
		}
	}
	if funcs == nil {
		funcs = labels
	}
	return slices.CompactFunc(funcs, func(a, b Symbol) bool { return a.Addr == b.Addr })
}

// isPiece reports whether a symbol is a part split off a function.
func isPiece(raw string) bool {
	return strings.Contains(raw, ".part.") || strings.HasSuffix(raw, ".cold") || strings.Contains(raw, ".cold.")
}

func (img *Image) inCode(addr uint32) bool {
	if f := img.debug.file; f.File != nil {
		return slices.ContainsFunc(f.Sections, func(s *elf.Section) bool {
			return s.Flags&elf.SHF_EXECINSTR != 0 && uint64(addr)-s.Addr < s.Size
		})
	}
	return false
}

// At returns the function or variable that holds addr.
func (img *Image) At(addr uint32) (Symbol, bool) {
	t := &img.symbols
	i := sort.Search(len(t.spans), func(i int) bool { return t.spans[i].start > addr }) - 1
	if i := t.covering(int32(i), addr); i >= 0 {
		return t.all[t.spans[i].index], true
	}
	return Symbol{}, false
}

// Symbols returns every symbol in order of address. Callers must not change it.
func (img *Image) Symbols() []Symbol { return img.symbols.all }

// Describe names an address as "f+0x1c", or in hexadecimal if no symbol holds it.
func (img *Image) Describe(addr uint32) string {
	s, ok := img.At(addr)
	switch {
	case !ok:
		return fmt.Sprintf("0x%08x", addr)
	case s.Addr == addr:
		return s.Name
	}
	return fmt.Sprintf("%s+0x%x", s.Name, addr-s.Addr)
}
