// Package observe holds what observers have asked of a core (Probes) and the
// events on their way to them (Stream). No snapshot holds the probes.
package observe

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// Probes are the marks, watches and breakpoints that are set.
type Probes struct {
	Marks       []trace.Mark // by the Num of their events
	Watches     []Watch
	Breakpoints map[uint32]int // how often each address has been set
	// The numbers of observers that want Instruction and Mask events.
	InstructionTracers, MaskTracers int
	// OnReturnSite, if not nil, is told of each new return site.
	OnReturnSite func(addr uint32)

	mem         *bus.Map
	marksAt     map[uint32]MarksAt
	returnSites map[uint32]bool
	stored      map[uint32]trace.Read // by return site: the word that the callee writes
	lastWatch   int32
}

// MarksAt lists the marks on one address.
type MarksAt struct{ Functions, Labels []int32 }

// Watch is a watch with the Num of its events.
type Watch struct {
	trace.Watch
	ID int32
}

// Sees reports whether the watch is for this kind of access.
func (w *Watch) Sees(write bool) bool { return write && w.Write || !write && w.Read }

// NewProbes returns an empty set for an address map.
func NewProbes(mem *bus.Map) *Probes {
	return &Probes{
		mem: mem, Breakpoints: map[uint32]int{}, marksAt: map[uint32]MarksAt{}, returnSites: map[uint32]bool{},
		stored: map[uint32]trace.Read{},
	}
}

// AddMark returns the new mark's number.
func (p *Probes) AddMark(mark trace.Mark) int32 {
	mark.Addr &^= 1
	id, at := int32(len(p.Marks)), p.marksAt[mark.Addr]
	if mark.End != 0 {
		at.Functions = append(at.Functions, id)
	} else {
		at.Labels = append(at.Labels, id)
	}
	p.Marks, p.marksAt[mark.Addr] = append(p.Marks, mark), at
	return id
}

// MarksAt returns the marks on addr.
func (p *Probes) MarksAt(addr uint32) MarksAt { return p.marksAt[addr] }

// AddWatch returns the new watch's number.
func (p *Probes) AddWatch(w trace.Watch) int32 {
	p.lastWatch++
	if w.Size != 0 {
		p.Watches = append(p.Watches, Watch{w, p.lastWatch})
	}
	return p.lastWatch
}

// RemoveWatch undoes AddWatch.
func (p *Probes) RemoveWatch(id int32) {
	p.Watches = slices.DeleteFunc(p.Watches, func(w Watch) bool { return w.ID == id })
}

// BreaksAt reports whether addr has a breakpoint.
func (p *Probes) BreaksAt(addr uint32) bool {
	return len(p.Breakpoints) != 0 && p.Breakpoints[addr] > 0
}

// Called returns the marks of the functions that a taken branch enters.
func (p *Probes) Called(step *trace.Step, target uint32) []int32 {
	ids := p.marksAt[target].Functions
	loops := func(id int32) bool { return step.Addr >= target && step.Addr < p.Marks[id].End }
	if step.Flow != trace.Called && slices.ContainsFunc(ids, loops) {
		return slices.DeleteFunc(slices.Clone(ids), loops)
	}
	return ids
}

// AddReturnSite has branches to the address in link reported from now on.
func (p *Probes) AddReturnSite(link uint32) {
	const maxSites = 1 << 20
	addr := link &^ 1
	if p.returnSites[addr] || p.mem.Find(addr).Memory == nil || len(p.returnSites) >= maxSites {
		return
	}
	p.returnSites[addr] = true
	if p.OnReturnSite != nil {
		p.OnReturnSite(addr)
	}
}

// IsReturnSite reports whether a call of a marked function has been seen to return to addr.
func (p *Probes) IsReturnSite(addr uint32) bool { return p.returnSites[addr] }

// ReturnSites counts the return sites. None is ever removed.
func (p *Probes) ReturnSites() int { return len(p.returnSites) }

// Capture returns the value that a mark's Read names.
func (p *Probes) Capture(read trace.Read, regs []uint32) (value uint32) {
	if read.Reg < trace.Absolute {
		value = regs[read.Reg]
	}
	for _, off := range read.Offsets {
		value, _ = p.mem.Word(value + off)
	}
	return value
}

// MaskEvent returns the event for a change to masks by the instruction at addr.
func MaskEvent(masks nvic.Masks, addr uint32, cycle uint64) trace.Event {
	values := [trace.MaxReads]uint32{arch.Bit(masks.PRIMASK), uint32(masks.BASEPRI), arch.Bit(masks.FAULTMASK)}
	return trace.Event{Kind: trace.Mask, Cycle: cycle, PC: addr, V: values}
}
