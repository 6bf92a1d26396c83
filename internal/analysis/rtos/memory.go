package rtos

import (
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

// chain follows a list that ends in null or comes back to its start.
func chain(m Memory, first, next uint32) []uint32 {
	var all []uint32
	for p := first; p != 0 && len(all) < maxList; {
		all = append(all, p)
		if p = word(m, p+next); p == first {
			break
		}
	}
	return all
}

// fields returns a function that gives the offset of a member of one struct,
// or the usual one if the image does not say.
func fields(img *image.Image, typeName string) func(member string, usual uint32) uint32 {
	return func(member string, usual uint32) uint32 {
		if offset, _, ok := img.Field(typeName, member); ok {
			return offset
		}
		return usual
	}
}

// address returns the address of the first of the symbols that exists, or 0.
func address(img *image.Image, names ...string) uint32 {
	for _, name := range names {
		if s, ok := img.Lookup(name); ok {
			return s.Addr
		}
	}
	return 0
}

// reg captures a register, or what it points to.
func reg(n uint8, offsets ...uint32) trace.Read { return trace.Read{Reg: n, Offsets: offsets} }

func reads(r ...trace.Read) []trace.Read { return r }

// table gathers a kernel's operations.
type table []Op

// add adds op under each of the symbols.
func (t *table) add(op Op, kind string, symbols ...string) {
	if kind != "" {
		op.Kinds = []string{kind}
	}
	for _, op.Symbol = range symbols {
		*t = append(*t, op)
	}
}

// onObject is an operation whose first argument is its object, and whose
// timeout, if it has one, is in a register.
func onObject(result func(uint32) Result, timeout ...uint8) Op {
	op := Op{Reads: reads(reg(0)), Result: result, Decode: func(v *Values, a *Args) { a.Object = v[0] }}
	if len(timeout) > 0 {
		op.Reads = append(op.Reads, reg(timeout[0]))
		op.Decode = func(v *Values, a *Args) { a.Object, a.Timeout = v[0], v[1] }
	}
	return op
}

func (op Op) taskOnly() Op  { op.TaskOnly = true; return op }
func (op Op) unordered() Op { op.Unordered = true; return op }
func (op Op) hidden() Op    { op.Hidden = true; return op }

// queueOp is a send or a receive with the queue in r0 and the item in r1.
// unit is the bytes in one unit of the queue's item size.
func queueOp(send bool, size, unit, count, limit uint32, timeout uint8, result func(uint32) Result) Op {
	item := reg(1)
	if send {
		item = reg(1, 0)
	}
	return Op{
		Reads:  reads(reg(0), reg(0, size), reg(0, count), reg(0, limit), item, reg(timeout)),
		Result: result,
		Decode: func(v *Values, a *Args) {
			a.Object, a.ItemSize, a.Count, a.Limit, a.Timeout = v[0], int(v[1]*unit), v[2], v[3], v[5]
			if send {
				a.Item = v[4]
			} else {
				a.Buffer = v[4]
			}
		},
	}
}

// mutexOp is a lock or an unlock with the mutex in r0.
func mutexOp(owner uint32, result func(uint32) Result) Op {
	return Op{
		Reads: reads(reg(0), reg(0, owner)), Result: result, TaskOnly: true,
		Decode: func(v *Values, a *Args) { a.Object, a.Owner = v[0], v[1] },
	}
}
