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
}

type section struct {
	start, cycles, slept uint64
	who                  *context
	measure              *measure
	begin, end           uint32
	mask                 uint8
}

func (a *Analyzer) mask(e *trace.Event) {
	a.masks.held = [3]bool{e.V[priMask] != 0, e.V[basePri] != 0, e.V[faultMask] != 0}
	a.masksChanged(e.PC, e.Cycle)
}

func (a *Analyzer) masksChanged(pc uint32, now uint64) {
	m := &a.masks
	masked := m.held != [3]bool{}
	if masked == m.open {
		return
	}
	m.open = masked
	s := &m.current
	if !masked {
		if s.cycles = now - s.start - (a.slept - s.slept); s.cycles > m.longest.cycles && s.who != nil {
			s.end = pc
			m.longest = *s
		}
		return
	}
	c := a.running
	s.start, s.slept, s.who, s.begin, s.measure, s.mask = now, a.slept, c, pc, nil, priMask
	for !m.held[s.mask] {
		s.mask++
	}
	if f := c.operation(); f != nil && !f.hidden {
		s.measure = f.measure
	} else if n := len(c.regions); n > 0 {
		s.measure = c.regions[n-1].measure
	}
}

// restart forgets the sections so far, and the one that is open.
func (m *masks) restart() { m.current.who, m.longest = nil, section{} }
