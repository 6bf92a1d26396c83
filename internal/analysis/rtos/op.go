package rtos

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/trace"
)

// Op is one function of a kernel's API: a row of its table. Only Kind and
// Symbol are required.
type Op struct {
	// Kind is as in the report. A function that serves several classes of
	// object has several, with spaces between, and Args.Variant picks one.
	Kind   string
	Symbol string // in a kernel's table, several with spaces between
	Name   string // in the report; left out, the symbol without the kernel's internal prefix
	Class  *Class // of what it acts on; nil for nothing

	On      Value // what it acts on, if that is not the first argument
	Buffer  Value // the caller's item, whose size is checked
	Item    Value // the first word of an item that is sent
	Timeout Value // 0 if it does not wait; needed only to find a handler that does
	Option  Value // for Adjust; of a notification, which of the task's it is
	// Adjust, if not nil, completes what has been captured.
	Adjust func(a *Args)

	// Result reads what it returns. Left out, it is the kernel's usual way.
	Result func(uint32) Result
	// Error, if given, points to where it stores what Result reads, in place of returning it.
	Error     Value
	ErrorSize uint32

	TaskOnly  bool // no interrupt handler may call it
	Unordered bool // it does not send to the back of the queue
	Static    bool // it is static in the kernel's source, and not by link-time optimisation
	// Hidden marks the slow path of inlined operations. It counts for its
	// object, but is not reported as a call.
	Hidden bool

	canFail bool
}

// Kinds returns the op's kinds, by Args.Variant.
func (op *Op) Kinds() []string { return strings.Fields(op.Kind) }

// Class is the layout of one type of queue, lock or other object. Any part may be left out.
type Class struct {
	ItemSize     Field  // in bytes
	Count, Limit Field  // items in a queue or units in a semaphore
	Owner        Field  // the task that holds a mutex
	Peak         Field  // the greatest count, in a kernel that keeps it
	First        Field  // the waiter that a give or an unlock wakes
	Detail       Field  // for Adjust
	Size         uint32 // in bytes, if it is built of other objects
	Linked       bool   // a queue with neither a count nor a limit
	// Requeues says that a woken task tries again, though the kernel hands off other objects.
	Requeues bool

	// Tag holds TagValue in an object of this class. It is looked at only
	// where the compiler may have changed a function's arguments.
	Tag      Field
	TagValue uint32
	// Adjust, if not nil, completes what has been captured, before the Op's does.
	Adjust func(a *Args)
}

// opaque is the class of a task, or of an object of which only the address is needed.
var opaque = &Class{}

// Args are the state of a call as it begins.
type Args struct {
	Variant        int
	Object         uint32 // or the task that it acts on; 0 for none
	ItemSize       int    // -1 for none
	Count, Limit   uint32
	Owner, First   uint32
	Buffer, Item   uint32
	Timeout        uint32
	Option, Detail uint32
	Error          uint32 // the address
	Unordered      bool   // the item does not go to the back of the queue
	Overwrites     bool   // a full queue of one item may take it all the same
	Ignored        bool   // it is a notification that is not known to end the task's wait
	Tagged         bool   // the object has the tag of its class; set only for a copy
}

// Result is how a call ended.
type Result uint8

// The results. A kernel that does not tell its failures apart gives Failed.
const (
	OK Result = iota
	Failed
	Misused
	InHandler
	NotOwner
	WouldDeadlock
	Unknown // nothing tells
)

// CanFail is false if the function has no result that tells of failure.
func (op *Op) CanFail() bool { return op.canFail }

// void is the Result of a function that cannot fail.
func void(uint32) Result { return OK }

// nonzero is the Result of a function that returns true, a count or a pointer.
func nonzero(v uint32) Result {
	if v == 0 {
		return Failed
	}
	return OK
}

// codes returns the Result of a function that returns 0 for success, and
// otherwise one of these errors or another that tells of misuse.
func codes(errors map[int32]Result) func(uint32) Result {
	return func(v uint32) Result {
		if v == 0 {
			return OK
		}
		if r, ok := errors[int32(v)]; ok {
			return r
		}
		return Misused
	}
}

// negativeCodes is like codes, but whatever is not negative is success.
func negativeCodes(errors map[int32]Result) func(uint32) Result {
	result := codes(errors)
	return func(v uint32) Result { return result(uint32(min(int32(v), 0))) }
}

// expand gives each symbol of the tables a row of its own, and fills in the defaults.
func (k *Kernel) expand() {
	var ops []Op
	for _, op := range k.Ops {
		if op.Result == nil {
			op.Result = k.result
		}
		op.canFail = op.Result != nil && slices.ContainsFunc([]uint32{0, 1, forever}, func(v uint32) bool { return op.Result(v) != OK })
		if op.Class != nil && !op.On.given {
			op.On = arg(0)
		}
		name := op.Name
		for _, op.Symbol = range strings.Fields(op.Symbol) {
			op.Name = cmp.Or(name, strings.TrimPrefix(op.Symbol, k.internal))
			ops = append(ops, op)
		}
	}
	var hooks []Hook
	for _, hook := range k.Hooks {
		for _, hook.Symbol = range strings.Fields(hook.Symbol) {
			hooks = append(hooks, hook)
		}
	}
	k.Ops, k.Hooks = ops, hooks
}

// Capture is how one function's Args are taken from the event of a call.
type Capture struct {
	Reads  []trace.Read
	Stores *trace.Read // as in trace.Mark
	op     *Op
	copy   bool
	// Where each value is among the reads.
	object, itemSize, count, limit, owner, first, detail, tag source
	buffer, item, timeout, option, error                      source
}

type source struct {
	Field
	given bool
	index uint8
}

func (s *source) value(v *[trace.MaxReads]uint32) uint32 {
	if !s.given {
		return 0
	}
	return s.extract(v[s.index])
}

// Capture plans the reads for the function itself, or for a copy that the
// compiler has specialised. Of a copy's arguments only the object is taken,
// and the caller must see that it is one.
func (op *Op) Capture(isCopy bool) *Capture {
	c := &Capture{op: op, copy: isCopy}
	if class := op.Class; class != nil {
		field := func(f Field) source { return c.add(op.On.to(f)) }
		c.object, c.itemSize, c.count = c.add(op.On), field(class.ItemSize), field(class.Count)
		c.limit, c.owner, c.detail = field(class.Limit), field(class.Owner), field(class.Detail)
		c.first = field(class.First)
		if isCopy {
			c.tag = field(class.Tag)
		}
	}
	if !isCopy {
		c.error, c.option, c.timeout = c.add(op.Error), c.add(op.Option), c.add(op.Timeout)
		c.buffer, c.item = c.add(op.Buffer), c.add(op.Item)
		if c.error.given {
			c.Stores = new(op.Error.Read())
		}
	}
	return c
}

// add finds a value a place among the reads. One past the limit is not captured.
func (c *Capture) add(v Value) source {
	if !v.given || v.field.size == 0 && v.field.convert != nil {
		return source{Field: v.field, given: v.given}
	}
	read := v.Read()
	i := slices.IndexFunc(c.Reads, func(r trace.Read) bool { return r.Reg == read.Reg && slices.Equal(r.Offsets, read.Offsets) })
	if i < 0 {
		if i = len(c.Reads); i == trace.MaxReads {
			return source{}
		}
		c.Reads = append(c.Reads, read)
	}
	return source{v.field, true, uint8(i)}
}

// Decode fills in the Args of a call from its event's values.
func (c *Capture) Decode(v *[trace.MaxReads]uint32, a *Args) {
	op := c.op
	*a = Args{
		ItemSize: -1, Buffer: c.buffer.value(v), Item: c.item.value(v), Timeout: c.timeout.value(v),
		Option: c.option.value(v), Error: c.error.value(v), Unordered: op.Unordered || c.copy,
		Overwrites: c.copy && op.Option.given, Ignored: c.copy,
	}
	if class := op.Class; class != nil {
		a.Object, a.Count, a.Limit = c.object.value(v), c.count.value(v), c.limit.value(v)
		a.Owner, a.First, a.Detail = c.owner.value(v), c.first.value(v), c.detail.value(v)
		if c.itemSize.given {
			a.ItemSize = int(c.itemSize.value(v))
		}
		a.Tagged = c.tag.given && c.tag.value(v) == class.TagValue
		if class.Adjust != nil {
			class.Adjust(a)
		}
	}
	if op.Adjust != nil && !c.copy {
		op.Adjust(a)
	}
}
