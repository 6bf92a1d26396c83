package analysis

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// measure is one name and kind under which calls are reported.
type measure struct {
	index      uint32
	name, kind string
	class      string // "queue" for "queue.send"
	role       role
	region     bool
}

// role is what an operation does to its object.
type role uint8

const (
	noRole   role = iota
	puts          // send, give, unlock
	takes         // receive, take, lock
	notifies      // wakes a task that waits for a notification
	manages       // may change another task's state or priority
)

func roleOf(kind string) role {
	switch kind {
	case "queue.send", "semaphore.give", "mutex.unlock":
		return puts
	case "queue.receive", "semaphore.take", "mutex.lock":
		return takes
	case "notify.send":
		return notifies
	case "task.suspend", "task.resume", "task.abort_wait", "task.set_priority", "task.delete":
		return manages
	}
	return noRole
}

// probe is what one mark stands for: a function, a hook or edges of regions.
type probe struct {
	addr     uint32
	variants []*measure // a function's, by rtos.Args.Variant
	op       *rtos.Op
	asked    bool // named by the user, so reported even inside another operation
	hook     *rtos.Hook
	edges    []edge
	holdsTo  uint32 // the end of a function that holds regions
}

func (a *Analyzer) measureOf(name, kind string, region bool) *measure {
	for _, m := range a.measures {
		if m.name == name && m.kind == kind && m.region == region {
			return m
		}
	}
	return a.newMeasure(name, kind, region)
}

func (a *Analyzer) newMeasure(name, kind string, region bool) *measure {
	class, _, _ := strings.Cut(kind, ".")
	m := &measure{uint32(len(a.measures)), name, kind, class, roleOf(kind), region}
	a.measures = append(a.measures, m)
	return m
}

func (a *Analyzer) place(p *probe, mark trace.Mark) {
	p.addr = mark.Addr
	n := int(a.machine.Mark(mark))
	for n >= len(a.probes) {
		a.probes = append(a.probes, nil)
	}
	a.probes[n] = p
}

// placeProbes marks the kernel's operations and hooks, the functions that the
// user asked for, and the regions.
func (a *Analyzer) placeProbes() error {
	img := a.cfg.Image
	functions := map[uint32]*probe{}
	for i := range a.spec.Ops {
		op := &a.spec.Ops[i]
		for _, s := range img.Functions(op.Symbol) {
			if functions[s.Addr] != nil {
				continue
			}
			p := &probe{op: op}
			for _, kind := range op.Kinds {
				p.variants = append(p.variants, a.measureOf(op.Symbol, kind, false))
			}
			functions[s.Addr] = p
			a.place(p, trace.Mark{Addr: s.Addr, End: a.end(s), Reads: op.Reads})
		}
	}
	for i, name := range a.cfg.Measure {
		symbols, err := Functions(img, name)
		// A region is measured anyway.
		if err != nil && !slices.ContainsFunc(img.Regions, func(r image.Region) bool { return r.Name == name }) {
			return err
		}
		if slices.Contains(a.cfg.Measure[:i], name) {
			continue
		}
		for _, s := range symbols {
			if p := functions[s.Addr]; p != nil && p.op.Symbol == name {
				p.asked = true
				continue
			}
			p := &probe{variants: []*measure{a.measureOf(name, report.KindFunction, false)}, asked: true}
			a.place(p, trace.Mark{Addr: s.Addr, End: a.end(s)})
		}
	}
	a.placeHooks()
	a.placeRegions()
	return nil
}

// end returns the address after a function. Assembly may give it no size, and
// then it reaches to the next function.
func (a *Analyzer) end(s image.Symbol) uint32 {
	if s.Size > 0 {
		return s.Addr + s.Size
	}
	all := a.cfg.Image.Symbols()
	i, _ := slices.BinarySearchFunc(all, s.Addr, func(t image.Symbol, addr uint32) int {
		if t.Addr <= addr {
			return -1
		}
		return 1
	})
	end := s.Addr + uint32(max(len(a.cfg.Image.Bytes(s.Addr)), 2))
	for _, next := range all[i:] {
		if next.Func || next.Size > 0 {
			return min(end, next.Addr)
		}
	}
	return end
}

func (a *Analyzer) placeHooks() {
	img := a.cfg.Image
	for i := range a.spec.Hooks {
		h := &a.spec.Hooks[i]
		// A copy that the compiler specialised may take other arguments.
		s, ok := img.Lookup(h.Symbol)
		if !ok || s.Name != h.Symbol && !strings.Contains(s.Name, ".lto_priv.") {
			continue
		}
		mark := trace.Mark{Addr: s.Addr, Reads: h.Reads}
		switch h.Event {
		case rtos.LeavesStack, rtos.Starts, rtos.IdleEnds:
			mark.Sync = true
		case rtos.IdleBegins:
			// As a function, it gives one event and not one for each turn of its loop.
			next, ok := img.Lookup(a.spec.Hooks[i+1].Symbol)
			if !ok || next.Addr <= s.Addr {
				return
			}
			mark.Sync, mark.End = true, next.Addr
		}
		a.hooked[h.Event] = true
		a.place(&probe{hook: h}, mark)
	}
}

// hit acts on a Call or a Label.
func (a *Analyzer) hit(p *probe, e *trace.Event) {
	switch {
	case p.variants != nil:
		a.called(p, e)
	case p.holdsTo != 0:
		a.reentered(p, e)
	case p.hook == nil:
		a.crossed(p, e)
	default:
		a.hook(p.hook.Event, e)
	}
}

func (a *Analyzer) hook(event rtos.HookEvent, e *trace.Event) {
	switch event {
	case rtos.Blocks:
		a.block(a.thread, e.Cycle, e.V[1] == ^uint32(0), a.byAddr[e.V[0]])
	case rtos.Wakes:
		a.woken(a.byHandle[e.V[0]], e.Cycle)
	case rtos.Reprioritize:
		if t := a.byHandle[e.V[0]]; t != nil {
			a.setPriority(t, int(e.V[1]), e.Cycle)
		}
	case rtos.NewQueue:
		if o := a.object("queue", &rtos.Args{Object: e.V[0], ItemSize: int(e.V[1]), Limit: e.V[2]}); o != nil {
			a.forgetItems(o)
		}
	case rtos.Frees:
		if a.inFlight > 0 {
			a.freed(e)
		}
	case rtos.LeavesStack:
		a.reached(a.thread, a.machine.StackLow(), e.PC, e.Cycle)
	case rtos.Starts:
		a.startFirstTask(e)
	case rtos.IdleBegins:
		a.beginIdle(e.Cycle)
	case rtos.IdleEnds:
		a.endIdle(e.Cycle)
	}
}
