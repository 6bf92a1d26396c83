package rtos

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// Memory reads emulated memory without side effects.
type Memory interface {
	Word(addr uint32) (uint32, bool)
}

// Limits on what is read from firmware that may be corrupt.
const (
	maxName = 64
	maxList = 1024
)

const forever = 0xFFFFFFFF

// Field says where a number lies in a word-aligned struct. The zero Field is
// one that the kernel lacks, and reads as 0.
type Field struct {
	through      []uint32 // the offsets of the pointers that lead to it
	offset, size uint32
	convert      func(uint32) uint32 // or nil
}

func wordAt(offset uint32) Field { return Field{offset: offset, size: 4} }
func halfAt(offset uint32) Field { return Field{offset: offset, size: 2} }
func byteAt(offset uint32) Field { return Field{offset: offset, size: 1} }

// constant is a field that every struct of its type has the same.
func constant(v uint32) Field { return Field{convert: func(uint32) uint32 { return v }} }

// Exists reports whether the kernel has the field.
func (f Field) Exists() bool { return f.size != 0 || f.convert != nil }

// then returns field g of the struct that f points to.
func (f Field) then(g Field) Field {
	if f.size == 0 {
		return Field{}
	}
	g.through = slices.Concat(f.through, []uint32{f.offset}, g.through)
	return g
}

// plus returns field g of the struct that begins at f.
func (f Field) plus(g Field) Field {
	if f.size == 0 {
		return Field{}
	}
	g.through, g.offset = f.through, f.offset+g.offset
	return g
}

// as returns the field with a conversion of what is stored.
func (f Field) as(convert func(uint32) uint32) Field {
	if f.size != 0 {
		f.convert = convert
	}
	return f
}

// times returns a field that counts in units of so many bytes, in bytes.
func (f Field) times(unit uint32) Field { return f.as(func(v uint32) uint32 { return v * unit }) }

// signed returns the field with its sign extended.
func (f Field) signed() Field {
	spare := 32 - 8*min(f.size, 4)
	return f.as(func(v uint32) uint32 { return uint32(int32(v<<spare) >> spare) })
}

// Read returns the field of the struct at base, or with base 0 a variable.
func (f *Field) Read(m Memory, base uint32) uint32 {
	if f.size == 0 {
		return f.extract(0)
	}
	for _, offset := range f.through {
		base = word(m, base+offset)
	}
	return f.extract(word(m, base+f.offset&^3))
}

// extract takes the field from the word that holds it.
func (f *Field) extract(v uint32) uint32 {
	if f.size == 1 || f.size == 2 {
		v = v >> (f.offset & 3 * 8) & (1<<(8*f.size) - 1)
	}
	if f.convert != nil {
		return f.convert(v)
	}
	return v
}

// Value is a number that is captured as a function is entered: an argument, a
// variable, or a field that one of them points to. The zero Value is none.
type Value struct {
	given bool
	reg   uint8
	field Field
}

// arg is a function's argument, counted from 0 in words.
func arg(n uint32) Value {
	const inRegisters, sp = 4, 13
	if n < inRegisters {
		return Value{given: true, reg: uint8(n)}
	}
	return Value{given: true, reg: sp, field: wordAt(4 * (n - inRegisters))}
}

// global is the value of a variable.
func global(variable Field) Value {
	return Value{given: variable.Exists(), reg: trace.Absolute, field: variable}
}

// to returns a field of the struct that v points to.
func (v Value) to(f Field) Value {
	if v.field.size != 0 {
		f = v.field.then(f)
	}
	return Value{given: v.given && f.Exists(), reg: v.reg, field: f}
}

// deref returns the word that v points to.
func (v Value) deref() Value { return v.to(wordAt(0)) }

// Read returns how a mark captures the word that holds the value.
func (v Value) Read() trace.Read {
	if v.field.size == 0 {
		return trace.Read{Reg: v.reg}
	}
	return trace.Read{Reg: v.reg, Offsets: append(slices.Clip(v.field.through), v.field.offset&^3)}
}

// program is an image whose kernel is being described.
type program struct {
	img     *image.Image
	assumed bool // a default layout has been used
}

// symbol returns the first that exists of names, which have spaces between.
func (p *program) symbol(names string) image.Symbol {
	for name := range strings.FieldsSeq(names) {
		if s, ok := p.img.Lookup(name); ok {
			return s
		}
	}
	return image.Symbol{}
}

// address returns the address of a symbol, or 0.
func (p *program) address(names string) uint32 { return p.symbol(names).Addr }

// variable returns a variable, or the first word of one, as a field at base 0.
func (p *program) variable(names string) Field {
	s := p.symbol(names)
	switch {
	case s.Addr == 0:
		return Field{}
	case s.Size == 1 || s.Size == 2:
		return Field{offset: s.Addr, size: s.Size}
	}
	return wordAt(s.Addr)
}

// members finds a member of one struct by any of its names, which have spaces
// between. If the debug data lacks the struct, the member is where it usually is.
type members func(names string, usual Field) Field

// layout returns the members of the first that exists of some struct tags or
// typedefs. If none does, the layout is checked when the first task runs.
func (p *program) layout(typeNames string) members {
	found, ok := p.described(typeNames)
	p.assumed = p.assumed || !ok
	return found
}

// optional is layout for a struct that is missing when its feature is not linked.
func (p *program) optional(typeNames string) members {
	found, _ := p.described(typeNames)
	return found
}

func (p *program) described(typeNames string) (found members, ok bool) {
	for typeName := range strings.FieldsSeq(typeNames) {
		if _, ok := p.img.SizeOf(typeName); !ok {
			continue
		}
		return func(names string, _ Field) Field {
			for name := range strings.FieldsSeq(names) {
				if offset, size, ok := p.img.Field(typeName, name); ok {
					return Field{offset: offset, size: size}
				}
			}
			return Field{}
		}, true
	}
	return func(_ string, usual Field) Field { return usual }, false
}

func word(m Memory, addr uint32) uint32 {
	v, _ := m.Word(addr)
	return v
}

func readByte(m Memory, addr uint32) uint8 { return uint8(word(m, addr&^3) >> (addr & 3 * 8)) }

// text reads a C string of at most limit bytes.
func text(m Memory, addr, limit uint32) string {
	var s []byte
	for i := uint32(0); addr != 0 && i < min(limit, maxName); i++ {
		c := readByte(m, addr+i)
		if c == 0 {
			break
		}
		s = append(s, c)
	}
	return string(s)
}

// name is a member that holds a name: an array of characters, or a pointer to one.
type name struct {
	Field
	array bool
}

func arrayName(f Field) name   { return name{f, true} }
func pointerName(f Field) name { return name{f, false} }

func (n name) read(m Memory, base uint32) string {
	if n.array {
		return text(m, base+n.offset, n.size)
	}
	return text(m, n.Read(m, base), maxName)
}

// ofAny reads the name of an object of any class.
func (n name) ofAny(m Memory, _ string, addr uint32) string { return n.read(m, addr) }

// printable tells a name from what a wrong offset gives.
func printable(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r == 0x7F || r == '\uFFFD' })
}

// chain follows a list that ends in null or comes back to its start.
func chain(m Memory, first uint32, next Field) []uint32 {
	var all []uint32
	for p := first; p != 0 && len(all) < maxList; {
		all = append(all, p)
		if p = next.Read(m, p); p == first {
			break
		}
	}
	return all
}
