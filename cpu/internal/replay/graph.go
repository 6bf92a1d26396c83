package replay

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

// graph is Go's side of what the engine follows.
type graph struct {
	blocks        map[uint32]*block
	nodes         []*node
	byKey         map[nodeKey]*node
	entries       map[entryKey]*node
	recentEntries [1024]*node
	templates     []*eventTemplate
	tables        map[operandKind]unicorn.Table
	// returns has, by target, the edges to log once a call is known to return there.
	returns map[uint32][]unicorn.Edge
	edges   int

	// protections numbers the MPU's settings. No run changes them.
	protections     map[mpu.Config]uint32
	protection      uint32
	protectionKnown bool
}

func newGraph() graph {
	return graph{
		blocks: map[uint32]*block{}, byKey: map[nodeKey]*node{}, entries: map[entryKey]*node{},
		tables: map[operandKind]unicorn.Table{}, returns: map[uint32][]unicorn.Edge{}, protections: map[mpu.Config]uint32{},
	}
}

// node is a segment in one state with one set of assumptions. An entry node,
// where a run begins, has no instructions.
type node struct {
	unicorn.Node
	nodeKey
	entryAddr   uint32
	insts       []plannedInst
	assumptions []assumption
	span        uint32
	labels      *eventTemplate // to log before it runs
	escapes     map[escape][]*segmentTotal
}

type nodeKey struct {
	state       State
	protection  uint32
	end         uint32 // where Unicorn's block ends
	block       *block
	from        int  // index in the block
	steps       int  // if not 0, the core must step this many instructions instead
	paused      bool // the edge to it logged a Sync mark
	assumedBits string
}

type entryKey struct {
	state            State
	protection, addr uint32
}

func (r *Replayer) addNode(added *node, mrsValue uint32) *node {
	var body, size uint32
	if insts := added.insts; len(insts) > 1 && insts[0].Op == thumb.IfThen {
		body = insts[1].Addr
		size = insts[len(insts)-1].Next() - body
	}
	added.Node = r.engine.NewNode(len(r.nodes), mrsValue, body, size)
	r.nodes = append(r.nodes, added)
	return added
}

func (r *Replayer) numberProtection() {
	config := r.mem.MPU.Config()
	id, ok := r.protections[config]
	if !ok {
		id = uint32(len(r.protections))
		r.protections[config] = id
	}
	r.protection, r.protectionKnown = id, true
}

// entry returns the node from which a run at the PC begins.
func (r *Replayer) entry(state *State) *node {
	if !r.protectionKnown {
		r.numberProtection()
	}
	addr := r.regs[pc]
	slot := &r.recentEntries[addr/2%uint32(len(r.recentEntries))]
	if n := *slot; n != nil && n.entryAddr == addr && n.protection == r.protection && n.state == *state {
		return n
	}
	key := entryKey{*state, r.protection, addr}
	entry := r.entries[key]
	if entry == nil {
		r.mapMemory(addr)
		entry = r.addNode(&node{nodeKey: nodeKey{state: *state, protection: r.protection}, entryAddr: addr}, 0)
		r.entries[key] = entry
	}
	*slot = entry
	return entry
}

// segment returns the instructions that run from the key's start to the next
// hook. It returns false if Unicorn's block ends inside an IT block.
func (k *nodeKey) segment() ([]plannedInst, bool) {
	insts := k.block.insts[k.from:]
	for i := range insts {
		if in := &insts[i]; i > 0 && (in.startsSegment || in.Addr >= k.end) {
			return insts[:i], in.it == 0
		}
	}
	return insts, len(insts) > 0
}

// host implements unicorn.Host.
type host struct{ replayer *Replayer }

func (h host) Plan(addr uint32) []unicorn.PatchSite { return h.replayer.blockAt(addr).patches }
func (h host) Link(key unicorn.EdgeKey)             { h.replayer.link(key) }

// link adds an edge to the current node: it accounts for the segment that has
// just run, and specializes the one that is about to.
func (r *Replayer) link(hook unicorn.EdgeKey) {
	from := r.nodes[r.engine.Current()]
	behind := r.accountSegment(from, from.insts, hook.Addr|1, hook.Passed, &segmentTags{engine: r.engine, answered: r.engine.Answered()})

	key := nodeKey{
		state: behind.after, protection: from.protection,
		block: from.block, from: from.from + len(from.insts), end: from.end, paused: behind.sync,
	}
	if hook.BlockSize != 0 {
		key.block, key.from, key.end = r.blockAt(hook.Addr), 0, hook.Addr+uint32(hook.BlockSize)
		if r.engine.Plain() {
			key.end = unicorn.Ceiling
		}
	}
	ahead := &specialization{steps: 1}
	var insts []plannedInst
	// Only code that rewrote itself can reach a hook that was not planned.
	if key.block != nil && key.from < len(key.block.insts) && key.block.insts[key.from].Addr == hook.Addr {
		var whole bool
		if insts, whole = key.segment(); whole {
			ahead = r.specialize(insts, key.state.Context)
		}
	}
	if n := len(from.insts); n > 0 && mayMisalignSP(from.insts[n-1].Inst) {
		if r.regs[sp]%4 != 0 {
			ahead = &specialization{steps: 1}
		}
		r.guardBits(ahead, symbolic{reg: sp}, 3)
	}
	to := r.nodeFor(key, insts, ahead)

	spec := unicorn.EdgeSpec{
		Key: hook, Guards: ahead.guards, To: to.Node, Lookups: behind.lookups, Captures: captures(to),
		Cycles: behind.cycles, Counts: behind.counts, Unmasks: behind.unmasks, Behind: behind.events.logRecord(),
		Span: to.span, Ahead: to.labels.logRecord(), Depth: ahead.depth, LowersSP: ahead.lowersSP, SideExit: to.steps > 0 || to.paused,
	}
	if behind.tailCall { // where it returns to is part of what the edge knows
		spec.Guards = append(spec.Guards, unicorn.Guard{Base: uint8(lr), Index: unicorn.NoReg, Low: r.regs[lr]})
	}
	edge := r.engine.AddEdge(&spec)
	switch {
	case behind.events == nil:
	case behind.events.onlyReturn() && !r.probes.IsReturnSite(hook.Addr):
		r.returns[hook.Addr] = append(r.returns[hook.Addr], edge)
	default:
		edge.Log()
	}
	if r.edges++; r.edges > maxEdges {
		r.engine.Pause()
	}
}

// mapMemory tells the engine of the memory at addr.
func (r *Replayer) mapMemory(addr uint32) {
	if err := r.engine.Map(r.mem.Find(addr)); err != nil {
		r.err = err
	}
}

func (r *Replayer) nodeFor(key nodeKey, insts []plannedInst, spec *specialization) *node {
	var packed []byte
	for _, assumed := range spec.assumptions {
		packed = assumed.appendTo(packed)
	}
	key.steps, key.assumedBits = spec.steps, string(packed)
	found := r.byKey[key]
	if found == nil {
		found = &node{nodeKey: key}
		if key.steps == 0 && !key.paused {
			found.insts, found.assumptions = slices.Clip(insts), spec.assumptions
			found.span, found.labels = r.span(found), r.labelTemplate(insts[0].cached)
		}
		r.byKey[key] = r.addNode(found, spec.mrsValue)
	}
	return found
}

// logReturnsTo turns on the log of the edges that return to addr.
func (r *Replayer) logReturnsTo(addr uint32) {
	for _, edge := range r.returns[addr] {
		edge.Log()
	}
	delete(r.returns, addr)
}
