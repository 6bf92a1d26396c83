package image

import (
	"cmp"
	"debug/dwarf"
	"slices"
	"sort"
)

// Frame is one level of the chain of inlined calls at an address.
type Frame struct {
	Function string
	File     string // "" if unknown
	Line     int
}

// unit is a compilation unit. Its tables are read on first use.
type unit struct {
	entry *dwarf.Entry

	hasLines bool
	rows     []row // by address
	files    []*dwarf.LineFile

	hasScopes bool
	functions []scopeRange // by low
}

// row gives the source of the code up to the next row. A nil file marks a gap.
type row struct {
	addr, line uint32
	file       *dwarf.LineFile
}

// scope is a function, or an inlined call within one.
type scope struct {
	offset             dwarf.Offset
	name               string // filled on first use
	callFile, callLine int64
	inlined            []scopeRange
}

type scopeRange struct {
	low, high uint32
	scope     *scope
}

// Line returns the source line of the instruction at addr. For inlined code it
// is the line in the inlined function.
func (img *Image) Line(addr uint32) (file string, line int, ok bool) {
	d := &img.debug
	d.with(func() {
		if _, r := d.rowAt(addr); r.file != nil {
			file, line, ok = r.file.Name, int(r.line), true
		}
	})
	return file, line, ok
}

// Frames returns the functions that the instruction at addr belongs to: the
// innermost inlined one first, and last the one that was really called. Without
// debug data it is the symbol alone, and without a symbol it is empty.
func (img *Image) Frames(addr uint32) []Frame {
	frames := []Frame{{}}
	d := &img.debug
	d.with(func() {
		u, r := d.rowAt(addr)
		if u == nil {
			return
		}
		frames[0].File, frames[0].Line = r.file.Name, int(r.line)
		for i, s := range slices.Backward(d.scopesAt(u, addr)) {
			if s.name == "" {
				s.name = d.nameOf(s.offset)
			}
			frames[len(frames)-1].Function = s.name
			if i > 0 {
				frames = append(frames, Frame{File: u.fileName(s.callFile), Line: int(s.callLine)})
			}
		}
	})
	outer := &frames[len(frames)-1]
	if s, ok := img.At(addr); ok {
		outer.Function = s.Name
	}
	if *outer == (Frame{}) && len(frames) == 1 {
		return nil
	}
	return frames
}

func (u *unit) fileName(i int64) string {
	if i < 0 || i >= int64(len(u.files)) || u.files[i] == nil {
		return ""
	}
	return u.files[i].Name
}

func (d *debugInfo) rowAt(addr uint32) (*unit, row) {
	for _, u := range d.unitsAt(addr) {
		d.readLines(u)
		if i := sort.Search(len(u.rows), func(i int) bool { return u.rows[i].addr > addr }) - 1; i >= 0 && u.rows[i].file != nil {
			return u, u.rows[i]
		}
	}
	return nil, row{}
}

func (d *debugInfo) readLines(cu *unit) {
	if cu.hasLines {
		return
	}
	cu.hasLines = true
	if at, _ := cu.entry.Val(dwarf.AttrStmtList).(int64); uint64(at) >= uint64(len(d.line)) || !countsFit(d.line[at:]) {
		return
	}
	r, err := d.data.LineReader(cu.entry)
	if r == nil || err != nil {
		return
	}
	var sequences [][]row
	var rows []row
	for e := new(dwarf.LineEntry); r.Next(e) == nil; {
		switch {
		case e.EndSequence:
			if len(rows) > 0 && !discarded(uint64(rows[0].addr)) {
				sequences = append(sequences, append(rows, row{addr: uint32(e.Address)}))
			}
			rows = nil
		case e.Line != 0 || len(rows) == 0: // Clang's line 0 belongs with the line before
			rows = append(rows, row{uint32(e.Address) &^ 1, uint32(e.Line), e.File})
		}
	}
	slices.SortStableFunc(sequences, func(a, b []row) int { return cmp.Compare(a[0].addr, b[0].addr) })
	cu.rows, cu.files = slices.Concat(sequences...), r.Files()
}

// countsFit checks the numbers of folders and files in the header of a line
// table (DWARF 5, 6.2.4). debug/dwarf allocates whatever they say, and running
// out of memory cannot be recovered from.
func countsFit(table []byte) bool {
	cur := cursor{data: table}
	if length, version := cur.u32(), cur.u16(); length == 0xFFFFFFFF || version < 5 {
		return length != 0xFFFFFFFF // no 32-bit target uses 64-bit DWARF
	}
	cur.u16()
	cur = cursor{data: cur.take(uint64(cur.u32()))}
	cur.take(5)
	cur.take(uint64(cur.u8()) - 1)
	var forms []uint64
	count := func() uint64 {
		forms = forms[:0]
		for range cur.u8() {
			cur.uleb()
			forms = append(forms, cur.uleb())
		}
		return cur.uleb()
	}
	folders := count()
	if folders > uint64(len(cur.data)) {
		return false
	}
	for ; folders > 0 && !cur.bad; folders-- {
		for _, form := range forms {
			switch form {
			case 0x08: // DW_FORM_string
				cur.text()
			case 0x0E, 0x1F: // DW_FORM_strp, DW_FORM_line_strp
				cur.u32()
			default:
				return false
			}
		}
	}
	files := count()
	return !cur.bad && files <= uint64(len(cur.data))
}

// scopesAt returns the function at addr and then each inlined call within it.
func (d *debugInfo) scopesAt(u *unit, addr uint32) []*scope {
	d.readScopes(u)
	i := sort.Search(len(u.functions), func(i int) bool { return u.functions[i].low > addr }) - 1
	var chain []*scope
	for level := u.functions[max(i, 0) : i+1]; ; {
		j := slices.IndexFunc(level, func(r scopeRange) bool { return r.low <= addr && addr < r.high })
		if j < 0 {
			return chain
		}
		chain = append(chain, level[j].scope)
		level = level[j].scope.inlined
	}
}

func (d *debugInfo) readScopes(cu *unit) {
	if cu.hasScopes {
		return
	}
	cu.hasScopes = true
	r := d.data.Reader()
	r.Seek(cu.entry.Offset)
	if e, err := r.Next(); e == nil || err != nil || !e.Children {
		return
	}
	for open := []*scope{nil}; len(open) > 0; { // for each open entry, the scope that it lies in
		e, err := r.Next()
		if e == nil || err != nil {
			break
		}
		within := open[len(open)-1]
		switch {
		case e.Tag == 0:
			open = open[:len(open)-1]
		case e.Tag == dwarf.TagSubprogram:
			within = d.addScope(&cu.functions, e)
		case e.Tag == dwarf.TagInlinedSubroutine && within != nil:
			within = d.addScope(&within.inlined, e)
		}
		if e.Children {
			open = append(open, within)
		}
	}
	slices.SortStableFunc(cu.functions, func(a, b scopeRange) int { return cmp.Compare(a.low, b.low) })
}

// addScope adds e's code to list. It returns nil if e has none in the image.
func (d *debugInfo) addScope(list *[]scopeRange, e *dwarf.Entry) *scope {
	var s *scope
	ranges, _ := d.data.Ranges(e)
	for _, r := range ranges {
		if discarded(r[0]) {
			continue
		}
		if s == nil {
			s = &scope{offset: e.Offset}
			s.callFile, _ = e.Val(dwarf.AttrCallFile).(int64)
			s.callLine, _ = e.Val(dwarf.AttrCallLine).(int64)
		}
		*list = append(*list, scopeRange{uint32(r[0]) &^ 1, uint32(r[1]), s})
	}
	return s
}
