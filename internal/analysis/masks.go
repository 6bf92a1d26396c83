package analysis

import "github.com/rtosemu/rtosemu/trace"

// The masks, in the order of a Mask event's values.
const (
	priMask = iota
	basePri
	faultMask
)

var maskNames = [...]string{priMask: "PRIMASK", basePri: "BASEPRI", faultMask: "FAULTMASK"}

// masks follows the stretches in which any mask is set.
type masks struct {
	held             [3]bool
	open             bool
	current, longest section
	sections         uint64
}

type section struct {
	start, cycles, slept uint64
	who                  *context
	callKind             *callKind
	begin, end           uint32
	mask                 uint8
}

func (a *Analyzer) mask(e *trace.Event) {
	a.masks.held = [3]bool{e.V[priMask] != 0, e.V[basePri] != 0, e.V[faultMask] != 0}
	a.masksChanged(e.PC, e.Cycle)
}

func (a *Analyzer) masksChanged(pc uint32, now uint64) {
	masks := &a.masks
	masked := masks.held != [3]bool{}
	if masked == masks.open {
		return
	}
	masks.open = masked
	current := &masks.current
	if !masked {
		if current.cycles = now - current.start - (a.slept - current.slept); current.cycles > masks.longest.cycles && current.who != nil {
			current.end = pc
			masks.longest = *current
		}
		return
	}
	c := a.running
	masks.sections++
	current.start, current.slept, current.who, current.begin, current.callKind, current.mask = now, a.slept, c, pc, nil, priMask
	for !masks.held[current.mask] {
		current.mask++
	}
	if f := c.operation(); f != nil && !f.hidden {
		current.callKind = f.callKind
	} else if n := len(c.regions); n > 0 {
		current.callKind = c.regions[n-1].callKind
	}
}

// restart forgets the sections so far, and the one that is open.
func (m *masks) restart() { m.current.who, m.longest = nil, section{} }
