// Package svd reads a chip's CMSIS-SVD file, for the names and reset values of
// its registers and the names of its interrupts.
package svd

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// Limits on a file.
const (
	MaxSize      = 64 << 20
	MaxDepth     = 32      // elements inside each other, and steps of derivedFrom
	MaxRegisters = 1 << 18 // with every array written out
	maxElements  = 1 << 21 // of those that are kept
	maxIRQ       = 495
	maxName      = 80
)

// Device is a chip.
type Device struct {
	Name         string
	PriorityBits int // or 0
	Registers    []Register
	Interrupts   map[int]string
}

// Register is one word. Narrower registers that share a word have the name of the first.
type Register struct {
	Name        string // with its peripheral's: "UART0.CTRL"
	Addr, Reset uint32
}

// At returns the register at an address that is a multiple of 4.
func (d *Device) At(addr uint32) (Register, bool) {
	i, ok := slices.BinarySearchFunc(d.Registers, addr, func(r Register, addr uint32) int { return cmp.Compare(r.Addr, addr) })
	if !ok {
		return Register{}, false
	}
	return d.Registers[i], true
}

// Load reads a file. An error is one line that begins with its path.
func Load(path string) (*Device, error) {
	data, err := textfile.ReadBytes(path, MaxSize)
	if err != nil {
		return nil, err
	}
	device, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return device, nil
}

// Parse reads the contents of a file.
func Parse(data []byte) (*Device, error) {
	root, err := readTree(data)
	if err != nil {
		return nil, err
	}
	r := reader{Device: &Device{Name: name(root.text("name")), Interrupts: map[int]string{}}, filled: map[uint32]uint32{}, index: map[uint32]int{}}
	r.PriorityBits = int(r.number(root.child("cpu"), "nvicpriobits", 0))
	peripherals := root.child("peripherals")
	for _, peripheral := range peripherals.all("peripheral") {
		for _, irq := range peripheral.all("interrupt") {
			// Some files list the core's exceptions, with negative numbers.
			if strings.HasPrefix(irq.text("value"), "-") {
				continue
			}
			if n := int(r.number(irq, "value", maxIRQ+1)); n <= maxIRQ && r.Interrupts[n] == "" {
				r.Interrupts[n] = name(irq.text("name"))
			}
		}
		r.expand(peripheral, peripherals, r.inherit(scope{size: 32}, root), 0)
	}
	switch {
	case r.err != nil:
		return nil, r.err
	case len(r.Registers) == 0:
		return nil, errors.New("describes no register; give the chip's CMSIS-SVD file")
	}
	slices.SortFunc(r.Registers, func(a, b Register) int { return cmp.Compare(a.Addr, b.Addr) })
	return r.Device, nil
}

type reader struct {
	*Device
	index    map[uint32]int    // in Registers, by address
	filled   map[uint32]uint32 // the bits of each word that have a register
	expanded int
	err      error // the first mistake
}

// scope is what a peripheral or a cluster hands down.
type scope struct {
	prefix      string
	addr        uint32
	size, reset uint64
}

func (r *reader) fail(at *element, format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("line %d: %s", at.line, fmt.Sprintf(format, args...))
	}
}

// number reads a scaledNonNegativeInteger.
func (r *reader) number(parent *element, key string, otherwise uint64) uint64 {
	text, base := strings.TrimPrefix(strings.ToLower(parent.text(key)), "+"), 10
	if text == "" {
		return otherwise
	}
	for prefix, radix := range map[string]int{"0x": 16, "0b": 2, "#": 2} {
		if digits, ok := strings.CutPrefix(text, prefix); ok && base == 10 {
			text, base = digits, radix
		}
	}
	n, err := strconv.ParseUint(text, base, 64)
	if err != nil {
		r.fail(parent.child(key), "%.40q is not a number; write it like 0x40 or 64", parent.text(key))
	}
	return n
}

func (r *reader) inherit(outer scope, from *element) scope {
	outer.size, outer.reset = r.number(from, "size", outer.size), r.number(from, "resetvalue", outer.reset)
	return outer
}

// resolve returns an element with what it takes from the sibling that it is derived from.
func (r *reader) resolve(derived, siblings *element) *element {
	whole := *derived
	for steps := 0; whole.derivedFrom != ""; steps++ {
		origin := siblings.named(whole.derivedFrom[strings.LastIndex(whole.derivedFrom, ".")+1:])
		if steps == MaxDepth {
			r.fail(derived, "derivedFrom goes round in a circle, or through more than %d elements; mend the file", MaxDepth)
		}
		if origin == nil || r.err != nil {
			break // it is in another peripheral; its own keys still place it
		}
		r.count(derived, len(origin.children)/16)
		whole.children, whole.derivedFrom = slices.Concat(whole.children, origin.children), origin.derivedFrom
	}
	return &whole
}

func (r *reader) count(at *element, more int) {
	if r.expanded += more; r.expanded > MaxRegisters {
		r.fail(at, "has more than the limit of %d registers; remove the peripherals that the firmware does not use", MaxRegisters)
	}
}

// expand adds a peripheral, a cluster or a register, once for each index if it is an array.
func (r *reader) expand(item, siblings *element, outer scope, depth int) {
	if depth > MaxDepth {
		r.fail(item, "clusters are nested more than %d deep; mend the file", MaxDepth)
	}
	if r.err != nil {
		return
	}
	item = r.resolve(item, siblings)
	place := map[bool]string{true: "baseaddress", false: "addressoffset"}[item.tag == "peripheral"]
	if item.text(place) == "" {
		r.fail(item, "the %s %.40q has no address; mend the file", item.tag, item.text("name"))
	}
	inner, start := r.inherit(outer, item), outer.addr+uint32(r.number(item, place, 0))
	count, stride := r.number(item, "dim", 1), uint32(r.number(item, "dimincrement", 0))
	members := cmp.Or(item.child("registers"), item)
	label := indexer(name(item.text("name")), item.text("dimindex"))
	for i := uint64(0); i < count && r.err == nil; i++ {
		inner.addr, inner.prefix = start+uint32(i)*stride, outer.prefix+label(int(i))+"."
		if r.count(item, 1+len(members.children)/16); item.tag == "register" {
			r.add(inner)
			continue
		}
		for _, member := range members.children {
			if member.tag == "register" || member.tag == "cluster" {
				r.expand(member, members, inner, depth+1)
			}
		}
	}
}

// indexer returns the name of each item of an array. indexes is a list, a range of numbers, or empty.
func indexer(pattern, indexes string) func(int) string {
	list, first := strings.SplitN(indexes, ",", 1024), 0
	if from, _, isRange := strings.Cut(indexes, "-"); isRange {
		first, _ = strconv.Atoi(strings.TrimSpace(from))
	}
	return func(i int) string {
		index := strconv.Itoa(first + i)
		if len(list) > 1 && i < len(list) {
			index = name(list[i])
		}
		return strings.Replace(pattern, "%s", index, 1)
	}
}

// add adds a register to its word. Where several describe the same bits, the first counts.
func (r *reader) add(register scope) {
	word, shift := register.addr&^3, register.addr%4*8
	i, known := r.index[word]
	if !known {
		i, r.index[word] = len(r.Registers), len(r.Registers)
		r.Registers = append(r.Registers, Register{Name: name(strings.TrimSuffix(register.prefix, ".")), Addr: word})
	}
	mask := uint32((1<<min(register.size, 32)-1)<<shift) &^ r.filled[word]
	r.Registers[i].Reset |= uint32(register.reset) << shift & mask
	r.filled[word] |= mask
}

// name keeps of a text what can be in a name, so that it is safe to print and to put in a board file.
func name(text string) string {
	text = strings.TrimSpace(text)
	return strings.Map(func(c rune) rune {
		if c > ' ' && c <= '~' && c != '"' && c != '\\' {
			return c
		}
		return '_'
	}, text[:min(len(text), maxName)])
}
