package analysis

import (
	"cmp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/trace"
)

// edge is what happens to one region at one address.
type edge struct {
	callKind   *callKind
	size       int32
	begin, end bool
}

// placeRegions puts one mark on each address that has edges.
func (a *Analyzer) placeRegions() {
	type identity struct{ name, kind string }
	callKinds := map[identity]*callKind{}
	tracepoints, holders := map[uint32]*tracepoint{}, map[uint32]bool{}
	for _, region := range a.cfg.Image.Regions {
		if s, ok := a.cfg.Image.At(region.Addr); ok && s.Func && s.Size > 0 && !region.End && !holders[s.Addr] {
			holders[s.Addr] = true
			a.place(&tracepoint{funcEnd: s.Addr + s.Size}, trace.Mark{Addr: s.Addr, End: s.Addr + s.Size})
		}
		id := identity{region.Name, cmp.Or(region.Kind, report.KindRegion)}
		if callKinds[id] == nil {
			callKinds[id] = a.newCallKind(id.name, id.kind, true)
		}
		p := tracepoints[region.Addr]
		if p == nil {
			p = new(tracepoint)
			tracepoints[region.Addr] = p
			// Any read makes the event carry SP, which tells recursion from a loop.
			a.place(p, trace.Mark{Addr: region.Addr, Reads: []trace.Read{{}}})
		}
		i := slices.IndexFunc(p.edges, func(e edge) bool { return e.callKind.name == region.Name })
		if i < 0 {
			i = len(p.edges)
			p.edges = append(p.edges, edge{callKind: callKinds[id]})
		}
		if e := &p.edges[i]; region.End {
			e.end = true
		} else {
			e.begin, e.callKind, e.size = true, callKinds[id], int32(region.ItemSize)
		}
	}
}

// hitRegionEdge acts on the edges at one address: what is open ends before anything begins.
func (a *Analyzer) hitRegionEdge(p *tracepoint, e *trace.Event) {
	c := a.running
	var ended uint64 // by edge
	for i, edge := range p.edges {
		if edge.end && a.endRegion(c, edge.callKind.name, e.Cycle) {
			ended |= 1 << i
		}
	}
	for i, edge := range p.edges {
		if !edge.begin {
			continue
		}
		a.beginRegion(c, edge, e)
		if edge.end && ended&(1<<i) == 0 { // the region holds no instruction
			a.endRegion(c, edge.callKind.name, e.Cycle)
		}
	}
}

// reentered acts on a call of a function that holds regions. Unless it is
// recursion, one of them that is still open was left by an early return.
func (a *Analyzer) reentered(p *tracepoint, e *trace.Event) {
	c := a.running
	for i := len(c.regions) - 1; i >= 0; i-- {
		if f := &c.regions[i]; p.addr <= f.addr && f.addr < p.funcEnd && e.SP >= f.sp && e.From-p.addr >= p.funcEnd-p.addr {
			a.dropRegion(c, i, e.Cycle)
		}
	}
}

// dropRegion gives up a region that was left without passing an end.
func (a *Analyzer) dropRegion(c *context, i int, now uint64) {
	if name := c.regions[i].callKind.name; !slices.Contains(a.unended, name) {
		a.unended = append(slices.Clip(a.unended), name) // snapshots share the array
	}
	a.emitCall(Abandon, c, &c.regions[i], now)
	c.regions = slices.Delete(c.regions, i, i+1)
}

func openRegion(c *context, name string) int {
	for i := len(c.regions) - 1; i >= 0; i-- {
		if c.regions[i].callKind.name == name {
			return i
		}
	}
	return -1
}

func (a *Analyzer) beginRegion(c *context, edge edge, e *trace.Event) {
	if i := openRegion(c, edge.callKind.name); i >= 0 && e.SP >= c.regions[i].sp {
		if f := &c.regions[i]; f.addr == e.PC && f.sp == e.SP {
			return // a loop whose head is the region's first instruction
		}
		a.dropRegion(c, i, e.Cycle)
	}
	if len(c.regions) >= MaxDepth {
		a.limits |= tooDeep
		return
	}
	c.regions = append(c.regions, frame{callKind: edge.callKind, size: edge.size, addr: e.PC, from: e.PC, sp: e.SP})
	a.begin(c, &c.regions[len(c.regions)-1], e.Cycle)
}

func (a *Analyzer) endRegion(c *context, name string, now uint64) bool {
	i := openRegion(c, name)
	if i < 0 {
		return false // another way also leads to this address
	}
	a.finish(c, &c.regions[i], now, &[trace.MaxReads]uint32{})
	c.regions = slices.Delete(c.regions, i, i+1)
	return true
}
