package analysis

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// callKind is one name and report kind under which calls are reported.
type callKind struct {
	index      uint32
	name, kind string
	class      string // "queue" for "queue.send"
	role       role
	region     bool
}

// role is what an operation does to its object.
type role uint8

const (
	noRole  role = iota
	puts         // send, give, unlock
	takes        // receive, take, lock
	flushes      // empties a queue
	sleeps
	notifies // wakes a task that waits for a notification
	manages  // may change another task's state or priority
)

func roleOf(kind string) role {
	switch kind {
	case "queue.send", "semaphore.give", "mutex.unlock":
		return puts
	case "queue.receive", "semaphore.take", "mutex.lock":
		return takes
	case "queue.flush":
		return flushes
	case "task.sleep":
		return sleeps
	case "notify.send":
		return notifies
	case "task.suspend", "task.resume", "task.abort_wait", "task.set_priority", "task.delete":
		return manages
	}
	return noRole
}

// tracepoint is what one mark stands for: a function, a hook or edges of regions.
type tracepoint struct {
	addr                 uint32
	variants             []*callKind // a function's, by rtos.Args.Variant
	op                   *rtos.Op
	capture              *rtos.Capture
	plain                *callKind // for its calls whose kind or path is not known
	altered, dropsResult bool      // by the compiler
	gate                 bool
	requested            bool // named by the user, so reported even inside another operation
	hook                 *rtos.Hook
	act                  func(*trace.Event) // of one that was placed during the run
	edges                []edge
	funcEnd              uint32 // the end of a function that holds regions
}

func (a *Analyzer) callKindOf(name, kind string, region bool) *callKind {
	for _, m := range a.callKinds {
		if m.name == name && m.kind == kind && m.region == region {
			return m
		}
	}
	return a.newCallKind(name, kind, region)
}

func (a *Analyzer) newCallKind(name, kind string, region bool) *callKind {
	class, _, _ := strings.Cut(kind, ".")
	m := &callKind{uint32(len(a.callKinds)), name, kind, class, roleOf(kind), region}
	a.callKinds = append(a.callKinds, m)
	return m
}

func (a *Analyzer) place(p *tracepoint, mark trace.Mark) {
	p.addr = mark.Addr
	n := int(a.machine.Mark(mark))
	for n >= len(a.tracepoints) {
		a.tracepoints = append(a.tracepoints, nil)
	}
	a.tracepoints[n] = p
}

// placeTracepoints marks the kernel's operations and hooks, the functions that the
// user asked for, and the regions.
func (a *Analyzer) placeTracepoints() error {
	functions := a.placeOperations()
	if err := a.placeMeasured(functions); err != nil {
		return err
	}
	a.placeHooks()
	a.placeRegions()
	return nil
}

// placeOperations marks the kernel's functions, and returns them by address.
func (a *Analyzer) placeOperations() map[uint32]*tracepoint {
	img := a.cfg.Image
	functions := map[uint32]*tracepoint{}
	a.optimized = a.spec.LinkTime
	place := func(op *rtos.Op, s image.Symbol, gate bool) {
		if functions[s.Addr] != nil {
			return
		}
		p := &tracepoint{op: op, gate: gate, plain: a.callKindOf(op.Name, report.KindFunction, false)}
		p.altered, p.dropsResult = alterations(img, s)
		if p.capture = op.Capture(p.altered); gate {
			p.capture = (&rtos.Op{}).Capture(false)
		}
		for _, kind := range op.Kinds() {
			p.variants = append(p.variants, a.callKindOf(op.Name, kind, false))
		}
		a.optimized = a.optimized || s.Local() && !op.Static
		functions[s.Addr] = p
		a.place(p, trace.Mark{Addr: s.Addr, End: a.end(s), Reads: p.capture.Reads, Stores: p.capture.Stores})
	}
	for i := range a.spec.Ops {
		op := &a.spec.Ops[i]
		for _, s := range img.Functions(op.Symbol) {
			place(op, s, false)
		}
		if a.spec.Gate != "" && !op.Hidden {
			for _, s := range img.Functions(a.spec.Gate + op.Symbol) {
				place(op, s, true)
			}
		}
	}
	return functions
}

// placeMeasured marks the functions that the user asked for. Those of the
// kernel have their marks already.
func (a *Analyzer) placeMeasured(operations map[uint32]*tracepoint) error {
	img := a.cfg.Image
	type identity struct {
		name string
		addr uint32
	}
	placed := map[identity]bool{}
	for _, name := range a.cfg.Measure {
		meant, err := Resolve(img, name)
		if err != nil && !slices.ContainsFunc(img.Regions, func(r image.Region) bool { return r.Name == name }) {
			return err // a region is measured anyway
		}
		if !slices.Contains(a.measured, name) {
			a.measured = append(a.measured, name)
		}
		for i, s := range meant.Functions {
			id := identity{meant.names[i], s.Addr}
			if p := operations[s.Addr]; p != nil && (p.op.Symbol == id.name || p.op.Name == id.name) {
				p.requested = p.requested || !meant.indirect
			} else if !placed[id] {
				placed[id] = true
				p := &tracepoint{variants: []*callKind{a.callKindOf(id.name, report.KindFunction, false)}, requested: true}
				a.place(p, trace.Mark{Addr: s.Addr, End: a.end(s)})
			}
		}
	}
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
		hook := &a.spec.Hooks[i]
		// A copy that the compiler specialised may take other arguments.
		s, ok := img.Lookup(hook.Symbol)
		if !ok || s.Name != hook.Symbol && !strings.Contains(s.Name, ".lto_priv.") && (hook.Event != rtos.Wakes || !a.spec.LinkTime) {
			continue
		}
		mark := trace.Mark{Addr: s.Addr}
		for _, v := range hook.Values {
			mark.Reads = append(mark.Reads, v.Read())
		}
		switch hook.Event {
		case rtos.Switches:
			a.watchSwitcher(s)
			continue
		case rtos.IdleEnds:
			mark.Sync = true
		case rtos.IdleBegins:
			// As a function, it gives one event and not one for each turn of its loop.
			next, ok := img.Lookup(a.spec.Hooks[i+1].Symbol)
			if !ok || next.Addr <= s.Addr {
				return
			}
			mark.Sync, mark.End = true, next.Addr
		}
		// A hook that may have been inlined here and there does not see every wake.
		a.hooked[hook.Event] = hook.Event != rtos.Wakes && hook.Event != rtos.WakesFirst || !a.optimized
		a.place(&tracepoint{hook: hook}, mark)
	}
}

// hit acts on a Call or a Label.
func (a *Analyzer) hit(p *tracepoint, e *trace.Event) {
	switch {
	case p.variants != nil:
		a.enterCall(p, e)
	case p.act != nil:
		p.act(e)
	case p.funcEnd != 0:
		a.reentered(p, e)
	case p.hook == nil:
		a.hitRegionEdge(p, e)
	default:
		a.hook(p.hook, e)
	}
}

func (a *Analyzer) hook(hook *rtos.Hook, hit *trace.Event) {
	switch hook.Event {
	case rtos.Blocks:
		a.block(a.thread, hit.Cycle, hit.V[1] == ^uint32(0), a.byAddr[hit.V[0]])
	case rtos.Wakes:
		if _, first := a.created[hit.V[0]]; first {
			a.actor().wakes++ // it starts a task that has not run yet
		}
		a.woken(a.byHandle[hit.V[0]], hit.Cycle)
	case rtos.Reprioritize:
		if t := a.byHandle[hit.V[0]]; t != nil {
			a.setPriority(t, int(int32(hit.V[1])), hit.Cycle)
		}
	case rtos.NewQueue:
		if o := a.object("queue", &rtos.Args{Object: hit.V[0], ItemSize: int(hit.V[1]), Limit: hit.V[2]}); o != nil {
			o.class = hook.Class
			a.setDepth(a.actor(), o, 0, hit.Cycle)
		}
	case rtos.Empties:
		if o := a.byAddr[hit.V[0]]; o != nil && o.Kind == "queue" {
			a.setDepth(a.actor(), o, 0, hit.Cycle)
		}
	case rtos.WakesFirst:
		if a.hooked[rtos.WakesFirst] {
			a.wakeFirst(a.byAddr[hit.V[0]], hit.Cycle)
		}
	case rtos.Frees:
		if a.sentPointers {
			a.freed(hit)
		}
	case rtos.NewTask:
		a.taskCreated(hit)
	case rtos.IdleBegins:
		a.beginIdle(hit.Cycle)
	case rtos.IdleEnds:
		a.endIdle(hit.Cycle)
	}
}
