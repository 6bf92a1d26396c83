package analysis

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/internal/image"
)

// object is an Object with what is being counted for it.
type object struct {
	Object
	class    *rtos.Class
	itemSize int
	limit    uint32
	earlier  *object // what lay at the same address before

	holder  *context // a mutex's owner, or who took a semaphore and has not given it
	depth   uint32
	peak    uint32
	balance int    // sends less receives, of a linked queue
	uses    uint32 // operations begun
	buffer  uint32 // the last one whose size was checked

	taker *context // of a semaphore, the last
	// Whether a semaphore has been given by the task that took it, and by any other.
	guards, signals bool
	waitedInVain    bool // a take has timed out

	items      []item // the newest pointers in a queue, oldest first
	partlySeen bool   // some of its operations are inlined

	puts, takes, failedPuts, failedTakes  uint64
	blocked, blockedTotal, blockedLongest uint64
}

func (o *object) public() *Object {
	if o == nil {
		return nil
	}
	return &o.Object
}

// objectOf returns the object that an operation acts on, or nil.
func (a *Analyzer) objectOf(m *callKind, args *rtos.Args) *object {
	switch {
	case args.Object == 0, m.role == notifies, m.role == manages:
		return nil
	case m.class == "queue" && args.ItemSize < 0: // the operation does not say which
		return a.byAddr[args.Object]
	}
	return a.object(m.class, args)
}

// object finds or makes an object. Memory that is used again for one of the
// same shape is the same object.
func (a *Analyzer) object(class string, args *rtos.Args) *object {
	latest := a.byAddr[args.Object]
	for o := latest; o != nil; o = o.earlier {
		if o.itemSize == args.ItemSize && o.Kind == class && (o.limit == args.Limit || class == "mutex") {
			return o
		}
	}
	if len(a.objects) >= MaxObjects {
		a.limits |= tooManyObjects
		return nil
	}
	o := &object{
		Object:   Object{ID: len(a.objects), Kind: class, Addr: args.Object},
		itemSize: args.ItemSize, limit: args.Limit, earlier: latest,
	}
	a.objects, a.byAddr[o.Addr] = append(a.objects, o), o
	if a.listeners != nil {
		// Memory may be ahead, so this name is only for events until nameObjects.
		a.name(o)
	}
	return o
}

// nameObjects gives new objects their final names. Memory is current.
func (a *Analyzer) nameObjects() {
	for ; a.unnamed < len(a.objects); a.unnamed++ {
		a.name(a.objects[a.unnamed])
	}
}

func (a *Analyzer) name(o *object) {
	name := cmp.Or(a.kernel.ObjectName(a.machine, o.Kind, o.Addr), a.symbolName(o.Addr))
	if name == "" {
		name = cmp.Or(a.pointerName(o.Addr), a.placeName(o))
	}
	o.Name = uniqueName(name, func(name string) bool {
		return slices.ContainsFunc(a.objects[:o.ID], func(other *object) bool { return other.Name == name })
	})
}

// symbolName returns the name of the variable that begins at addr, or "".
func (a *Analyzer) symbolName(addr uint32) string {
	// A heap begins with its first block, but is much larger than any of them.
	const largest = 1024
	if s, ok := a.cfg.Image.At(addr); ok && s.Addr == addr && !s.Func && s.Size > 0 && s.Size <= largest {
		return variableName(s)
	}
	return ""
}

// pointerName returns the name of a variable that points to addr, or "".
func (a *Analyzer) pointerName(addr uint32) string {
	for _, s := range a.cfg.Image.Symbols() {
		if s.Size == 4 && !s.Func {
			if v, _ := a.machine.Word(s.Addr); v == addr {
				return variableName(s)
			}
		}
	}
	return ""
}

// placeName names an object that is part of a variable, or of a heap or stack.
func (a *Analyzer) placeName(o *object) string {
	s, ok := a.cfg.Image.At(o.Addr)
	switch {
	case !ok || s.Func || s.Size == 0 || s.Name == "ucHeap" || a.onStack(o.Addr):
		return fmt.Sprintf("%s@0x%08x", o.Kind, o.Addr)
	case a.spec.Name == "rtosemu" && o.Kind == "queue" && uint64(o.Addr-s.Addr)-uint64(o.itemSize)*uint64(o.limit) < 8:
		return variableName(s) // a typed queue follows its slots
	}
	return fmt.Sprintf("%s+%d", variableName(s), o.Addr-s.Addr)
}

func (a *Analyzer) onStack(addr uint32) bool {
	return slices.ContainsFunc(a.tasks, func(t *context) bool { return t.stackBase != 0 && t.stackBase <= addr && addr < t.stackTop })
}

// variableName drops the suffix that compilers give a static, as in "queue.3".
func variableName(s image.Symbol) string {
	name, _, _ := strings.Cut(s.Name, ".")
	return cmp.Or(name, s.Name)
}

// peakDepth returns the most items that a queue has held, in a machine that has
// stopped. Only the queue itself knows of sends that were inlined.
func (a *Analyzer) peakDepth(o *object) uint32 {
	read := func(f *rtos.Field) uint32 { return f.Read(a.machine, o.Addr) }
	c := o.class
	if c == nil || read(&c.Limit) != o.limit || int(read(&c.ItemSize)) != o.itemSize {
		return o.peak // its memory has been put to another use
	}
	if own := max(read(&c.Count), read(&c.Peak)); own <= o.limit {
		return max(o.peak, own)
	}
	return o.peak
}
