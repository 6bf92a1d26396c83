package image

import (
	"bytes"
	"debug/dwarf"
	"slices"
	"strings"
)

// nameIndex finds types by name. It reads only as far as it must, since an
// RTOS's types are a small part of a large program's debug data.
type nameIndex struct {
	reader  *dwarf.Reader
	done    bool
	types   map[string][]dwarf.Offset
	found   map[string]*dwarf.Entry // nil for a name that is known to be absent
	inlined map[string]bool         // nil until read
}

// mentions is a quick test that spares a search for a name that is nowhere.
func (d *debugInfo) mentions(name string) bool {
	text := []byte(name + "\x00")
	return bytes.Contains(d.str, text) || bytes.Contains(d.info, text)
}

// typeNamed returns the complete type behind a struct, union or typedef name.
func (d *debugInfo) typeNamed(name string) *dwarf.Entry {
	index := &d.names
	name = strings.TrimPrefix(name, "struct ")
	if t, ok := index.found[name]; ok {
		return t
	}
	if index.reader == nil {
		index.reader, index.types, index.found = d.data.Reader(), map[string][]dwarf.Offset{}, map[string]*dwarf.Entry{}
	}
	index.found[name] = nil
	if !d.mentions(name) {
		return nil
	}
	for tried := 0; tried < len(index.types[name]) || index.readUntil(name); tried++ {
		t := d.underlying(d.entryAt(index.types[name][tried]))
		if t != nil && t.Val(dwarf.AttrDeclaration) != nil {
			tag, _ := t.Val(dwarf.AttrName).(string)
			t = d.typeNamed(tag) // defined in another unit
		}
		if t != nil {
			index.found[name] = t
			break
		}
	}
	return index.found[name]
}

// readUntil indexes on to the next definition of name.
func (x *nameIndex) readUntil(name string) bool {
	for !x.done {
		e, err := x.reader.Next()
		if e == nil || err != nil {
			x.done = true
			break
		}
		switch e.Tag {
		case dwarf.TagCompileUnit, dwarf.TagPartialUnit, dwarf.TagNamespace:
		case dwarf.TagStructType, dwarf.TagClassType, dwarf.TagUnionType, dwarf.TagTypedef:
			x.reader.SkipChildren()
			if n, ok := e.Val(dwarf.AttrName).(string); ok && e.Val(dwarf.AttrDeclaration) == nil {
				x.types[n] = append(x.types[n], e.Offset)
				if n == name {
					return true
				}
			}
		default:
			x.reader.SkipChildren()
		}
	}
	return false
}

// maxTypeDepth bounds walks through types, which damaged data can make circular.
// That is also why they do not use dwarf.Data.Type, which would overflow its stack.
const maxTypeDepth = 32

// typeOf returns the type of a member, or what a type is made from, or nil.
func (d *debugInfo) typeOf(e *dwarf.Entry) *dwarf.Entry {
	if off, ok := e.Val(dwarf.AttrType).(dwarf.Offset); ok {
		return d.entryAt(off)
	}
	return nil
}

// underlying strips typedefs and qualifiers.
func (d *debugInfo) underlying(t *dwarf.Entry) *dwarf.Entry {
	for depth := 0; t != nil && depth < maxTypeDepth; depth++ {
		switch t.Tag {
		case dwarf.TagTypedef, dwarf.TagConstType, dwarf.TagVolatileType, dwarf.TagRestrictType, dwarf.TagAtomicType:
			t = d.typeOf(t)
		default:
			return t
		}
	}
	return nil
}

// children returns the entries of one tag directly inside e.
func (d *debugInfo) children(e *dwarf.Entry, tag dwarf.Tag) (list []*dwarf.Entry) {
	r := d.data.Reader()
	r.Seek(e.Offset)
	if _, err := r.Next(); err != nil || !e.Children {
		return nil
	}
	for ; ; r.SkipChildren() {
		child, err := r.Next()
		if child == nil || err != nil || child.Tag == 0 {
			return list
		}
		if child.Tag == tag {
			list = append(list, child)
		}
	}
}

func (d *debugInfo) sizeOf(t *dwarf.Entry) uint32 {
	count := int64(1)
	for range maxTypeDepth {
		if t = d.underlying(t); t == nil {
			break
		}
		if size, ok := t.Val(dwarf.AttrByteSize).(int64); ok {
			return uint32(count * size)
		}
		if t.Tag == dwarf.TagPointerType || t.Tag == dwarf.TagReferenceType {
			return uint32(count * 4)
		}
		for _, dimension := range d.children(t, dwarf.TagSubrangeType) {
			n, _ := dimension.Val(dwarf.AttrCount).(int64)
			if last, ok := dimension.Val(dwarf.AttrUpperBound).(int64); ok {
				n = last + 1
			}
			count *= n
		}
		t = d.typeOf(t)
	}
	return 0
}

// SizeOf returns the size of a struct, union or typedef.
func (img *Image) SizeOf(typeName string) (size uint32, ok bool) {
	d := &img.debug
	d.with(func() {
		if t := d.typeNamed(typeName); t != nil {
			size, ok = d.sizeOf(t), true
		}
	})
	return size, ok
}

// Field returns where a member lies in a struct or union, which is named by
// its tag or a typedef. The member may be a path: "u.xSemaphore.xMutexHolder".
func (img *Image) Field(typeName, member string) (offset, size uint32, ok bool) {
	d := &img.debug
	d.with(func() {
		t, at := d.typeNamed(typeName), uint32(0)
		for name := range strings.SplitSeq(member, ".") {
			var off uint32
			if t, off = d.findMember(t, name, map[dwarf.Offset]bool{}); t == nil {
				return
			}
			at += off
		}
		offset, size, ok = at, d.sizeOf(t), true
	})
	return offset, size, ok
}

// findMember returns a member's type and offset. It also looks inside anonymous
// structs and unions.
func (d *debugInfo) findMember(t *dwarf.Entry, name string, seen map[dwarf.Offset]bool) (*dwarf.Entry, uint32) {
	if t = d.underlying(t); t == nil || seen[t.Offset] || len(seen) > maxTypeDepth {
		return nil, 0
	}
	seen[t.Offset] = true
	for _, m := range d.children(t, dwarf.TagMember) {
		switch m.Val(dwarf.AttrName) {
		case name:
			return d.typeOf(m), memberOffset(m)
		case nil:
			if inner, at := d.findMember(d.typeOf(m), name, seen); inner != nil {
				return inner, memberOffset(m) + at
			}
		}
	}
	return nil, 0
}

func memberOffset(m *dwarf.Entry) uint32 {
	switch at := m.Val(dwarf.AttrDataMemberLoc).(type) {
	case int64:
		return uint32(at)
	case []byte: // DWARF 2 has an expression: DW_OP_plus_uconst and the offset
		r := cursor{data: at}
		r.u8()
		return uint32(r.uleb())
	}
	bit, _ := m.Val(dwarf.AttrDataBitOffset).(int64)
	return uint32(bit / 8)
}

// Inlined reports whether the image holds a call of the function that the
// compiler inlined, and which is therefore not seen as a call.
func (img *Image) Inlined(name string) (inlined bool) {
	d := &img.debug
	d.with(func() {
		if d.names.inlined == nil {
			if !d.mentions(name[strings.LastIndexByte(name, ':')+1:]) {
				return
			}
			d.readInlined()
		}
		inlined = d.names.inlined[name]
	})
	return inlined
}

func (d *debugInfo) readInlined() {
	d.names.inlined = map[string]bool{}
	seen := map[dwarf.Offset]bool{}
	var function *dwarf.Entry
	for r := d.data.Reader(); ; {
		e, err := r.Next()
		if e == nil || err != nil {
			return
		}
		switch e.Tag {
		case dwarf.TagSubprogram:
			ranges, _ := d.data.Ranges(e)
			if !slices.ContainsFunc(ranges, func(r [2]uint64) bool { return !discarded(r[0]) }) {
				r.SkipChildren()
			} else {
				function = e
			}
		case dwarf.TagInlinedSubroutine:
			origin, ok := e.Val(dwarf.AttrAbstractOrigin).(dwarf.Offset)
			// GCC splits a function and may inline the piece back into it.
			if ok && !seen[origin] && (function == nil || function.Val(dwarf.AttrAbstractOrigin) != origin) {
				seen[origin] = true
				d.names.inlined[d.nameOf(origin)] = true
			}
		case dwarf.TagStructType, dwarf.TagEnumerationType:
			r.SkipChildren()
		}
	}
}
