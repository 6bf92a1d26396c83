package cpu

import (
	"encoding/binary"
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/nvic"
)

// situation is all the state, besides registers, that decides what code does and costs.
type situation struct {
	// The fields leave no padding, so that it hashes as plain bytes.
	pipe, protection         uint32
	exception                uint16
	masks                    nvic.Masks
	monitor                  monitor
	control                  uint8
	privileged, floatReady   bool
	urgent                   bool
	unalignTrap, divZeroTrap bool
}

func (c *CPU) situation() situation {
	return situation{
		pipe: c.pipe, protection: c.protectionID(), exception: uint16(c.nvic.Current), masks: c.nvic.Masks, monitor: c.monitor,
		control: uint8(c.control()), privileged: c.privileged(), floatReady: c.floatReady(), urgent: c.nvic.Urgent(),
		unalignTrap: c.nvic.CCR&nvic.UnalignTrap != 0, divZeroTrap: c.nvic.CCR&nvic.DivZeroTrap != 0,
	}
}

func (s situation) onPSP() bool { return s.control&2 != 0 }

// graph is Go's side of what the engine replays.
type graph struct {
	blocks      map[uint32]*block
	nodes       []*node
	byKey       map[nodeKey]*node
	entries     map[entryKey]*node
	scripts     []*script
	tables      map[operandKind]unicorn.Table
	protections interned[mpu.Config]
	// returns has, by target, the edges to log once a call is known to return there.
	returns map[uint32][]unicorn.Edge
	edges   int
}

// node is a segment in one situation with one set of facts. An entry node,
// where a replay begins, has no instructions.
type node struct {
	unicorn.Node
	nodeKey
	insts  []planned
	facts  []fact
	span   uint32
	labels *script           // to log before it runs
	exits  map[exit]*settled // the ways in which it has left the engine
}

type nodeKey struct {
	situation situation
	block     *block
	from      int    // index in the block
	end       uint32 // where Unicorn's block ends
	steps     int
	paused    bool // the edge to it logged a Sync mark
	factsKey  string
}

type entryKey struct {
	situation situation
	addr      uint32
}

func (c *CPU) clearGraph() {
	c.engine.ClearGraph()
	c.graph = graph{
		blocks: map[uint32]*block{}, byKey: map[nodeKey]*node{}, entries: map[entryKey]*node{},
		tables: map[operandKind]unicorn.Table{}, returns: map[uint32][]unicorn.Edge{},
	}
	c.graph.protections.id(mpu.Config{})
	c.protectionKnown = false
}

func (c *CPU) addNode(n *node, given uint32) *node {
	var body, size uint32
	if len(n.insts) > 1 && n.insts[0].Op == thumb.IfThen {
		body = n.insts[1].Addr
		size = n.insts[len(n.insts)-1].Next() - body
	}
	n.Node = c.engine.NewNode(len(c.graph.nodes), given, body, size)
	c.graph.nodes = append(c.graph.nodes, n)
	return n
}

// entry returns the node from which a replay of the present state begins.
func (c *CPU) entry() *node {
	key, in := entryKey{c.situation(), c.r[pc]}, c.decode(c.r[pc])
	if in.entry != nil && in.entry.situation == key.situation {
		return in.entry
	}
	n := c.graph.entries[key]
	if n == nil {
		c.need(c.r[pc])
		n = c.addNode(&node{nodeKey: nodeKey{situation: key.situation}}, 0)
		c.graph.entries[key] = n
	}
	in.entry = n
	return n
}

// segment returns the instructions that run from the key's place to the next
// hook. It returns false if Unicorn's block ends inside an IT block.
func (k *nodeKey) segment() ([]planned, bool) {
	insts := k.block.insts[k.from:]
	for i := range insts {
		if p := &insts[i]; i > 0 && (p.starts || p.Addr >= k.end) {
			return insts[:i], p.it == 0
		}
	}
	return insts, len(insts) > 0
}

// Link implements unicorn.Host: it settles the code that has just run, looks at
// the code that is about to, and records both for the next time.
func (h *host) Link(a unicorn.Arrival) {
	c := (*CPU)(h)
	from := c.graph.nodes[c.engine.Current()]
	behind := c.settle(from, from.insts, a.Addr|1, a.Passed)

	key := nodeKey{situation: behind.after, block: from.block, from: from.from + len(from.insts), end: from.end, paused: behind.sync}
	if a.BlockSize != 0 {
		key.block, key.from, key.end = c.blockAt(a.Addr), 0, a.Addr+uint32(a.BlockSize)
		if c.engine.Plain() {
			key.end = unicorn.Ceiling
		}
	}
	ahead := &survey{steps: 1}
	var insts []planned
	// Only code that rewrote itself can arrive where no hook was planned.
	if key.block != nil && key.from < len(key.block.insts) && key.block.insts[key.from].Addr == a.Addr {
		var whole bool
		if insts, whole = key.segment(); whole {
			ahead = c.survey(insts, key.situation)
		}
	}
	if n := len(from.insts); n > 0 && mayMisalignSP(&from.insts[n-1].Inst) {
		if c.r[sp]%4 != 0 {
			ahead = &survey{steps: 1}
		}
		c.guardBits(ahead, value{reg: sp}, 3)
	}
	to := c.nodeFor(key, insts, ahead)

	spec := unicorn.EdgeSpec{
		Arrival: a, Guards: ahead.guards, To: to.Node,
		Cycles: behind.cycles, Counts: behind.counts, Unmasks: behind.unmasks, Behind: behind.script.note(),
		Span: to.span, Ahead: to.labels.note(), Depth: ahead.depth, LowersSP: ahead.lowersSP, HandOver: to.steps > 0 || to.paused,
	}
	if behind.tailCall { // where it returns to is part of what the edge knows
		spec.Guards = append(spec.Guards, unicorn.Guard{A: uint8(lr), B: unicorn.NoReg, Low: c.r[lr]})
	}
	edge := c.engine.AddEdge(&spec)
	switch s := behind.script; {
	case s == nil:
	case s.onlyReturn() && !c.returnSites[a.Addr]:
		c.graph.returns[a.Addr] = append(c.graph.returns[a.Addr], edge)
	default:
		edge.Log()
	}
	if c.graph.edges++; c.graph.edges > maxCached {
		c.stale = true
		c.engine.Pause()
	}
}

// need tells the engine of the memory at addr.
func (c *CPU) need(addr uint32) {
	if err := c.engine.Need(c.mem.Find(addr)); err != nil {
		c.End(Stop{Reason: Failed, Err: err})
	}
}

func (c *CPU) nodeFor(key nodeKey, insts []planned, s *survey) *node {
	var facts []byte
	for _, f := range s.facts {
		flags := uint32(f.data.Bus) | bit(f.data.Prefetch)<<2
		facts = binary.LittleEndian.AppendUint32(facts, flags|uint32(f.align)<<3|uint32(f.data.Wait)<<8|uint32(f.data.Line)<<16|uint32(f.operands|f.mask)<<24)
	}
	key.steps, key.factsKey = s.steps, string(facts)
	n := c.graph.byKey[key]
	if n == nil {
		n = &node{nodeKey: key}
		if key.steps == 0 && !key.paused {
			n.insts, n.facts = slices.Clip(insts), s.facts
			n.span, n.labels = c.span(n), c.labelScript(insts[0].instruction)
		}
		c.graph.byKey[key] = c.addNode(n, s.given)
	}
	return n
}

// addReturnSite has branches to the address in link reported from now on.
func (c *CPU) addReturnSite(link uint32) {
	addr := link &^ 1
	if c.returnSites[addr] || c.mem.Find(addr).Memory == nil || len(c.returnSites) >= 8*maxCached {
		return
	}
	c.returnSites[addr] = true
	for _, edge := range c.graph.returns[addr] {
		edge.Log()
	}
	delete(c.graph.returns, addr)
}
