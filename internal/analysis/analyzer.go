package analysis

import (
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// Limits that keep memory from growing with the length of a run. The report
// has a note for each that was reached.
const (
	MaxDepth    = 1024   // measured calls open at once in one task or handler
	MaxTasks    = 1024   // further ones are counted together
	MaxObjects  = 4096   // queues, locks and the like
	MaxGroups   = 65_536 // combinations of operation, path, item size and task
	MaxFindings = 200
)

// Machine is what the analysis needs of the emulator, besides its events.
type Machine interface {
	rtos.Memory
	Mark(trace.Mark) int32
	TraceMasks(on bool)
	Now() uint64
	ClockHz() uint64
	// StackLow is the lowest SP since the running context last began to run.
	StackLow() uint32
	Registers() [16]uint32
	// Lookahead gives the registers after the code that ends a context switch.
	Lookahead(regs [16]uint32) ([16]uint32, bool)
	// Quiet reports whether only SysTick can ever raise an interrupt again.
	Quiet() bool
	Halt(detail string)
	Pending(exception int) (pending, enabled bool)
}

// Config says what to analyse.
type Config struct {
	Image   *image.Image
	Measure []string // functions, besides the kernel's operations
	NoRTOS  bool     // ignore the kernel and masked sections
	// Patient lets the run go on while every task waits for ever, unless
	// mutexes are deadlocked. It is for a run that has an end of its own.
	Patient bool
}

// Analyzer is the trace.Sink that follows one machine.
//
// The machine's memory may be ahead of most events, by an amount that depends
// on who else is listening. So that the results do not, they rest only on an
// event's own values, and on memory as it is at an Enter, a Resume or a Sync mark.
type Analyzer struct {
	cfg         Config
	machine     Machine
	kernel      *rtos.Kernel  // nil if there is none, or it is unknown
	spec        *rtos.Spec    // never nil
	tracepoints []*tracepoint // by mark number; nil for the marks of others
	placed      map[placement]bool
	callKinds   []*callKind
	hooked      [rtos.IdleEnds + 1]bool
	optimized   bool     // the kernel's functions were open to inlining, so not every call is seen
	measured    []string // the names that Measure stands for
	listeners   []Listener
	event       Event
	call        Call
	args        rtos.Args
	state
}

// state is everything that changes as the firmware runs.
type state struct {
	running *context // whom the cycles since `since` belong to
	since   uint64
	asleep  bool
	slept   uint64

	contexts  []*context // by ID
	tasks     []*context
	thread    *context // the task that runs in thread mode
	byHandle  map[uint32]*context
	bySavedSP map[uint32]*context // tasks of an unknown kernel, by the SP they resume with
	waiting   []*context          // in order of arrival
	inverted  int                 // how many of them wait for a less urgent task
	switches  uint64
	started   bool // a task has run

	created    map[uint32]rtos.Task // what a NewTask hook has shown, by handle
	switchers  []uint32             // the functions that switch in thread mode
	switchCall switchCall
	trap       trap

	exceptions []*context // by number; nil until first pending
	active     []*context // the handlers in progress, innermost last
	chain      handlerChain

	handlerStack handlerStack

	objects      []*object
	byAddr       map[uint32]*object
	unnamed      int      // objects[unnamed:] have only a provisional name
	stale        bool     // tasks' states and priorities must be read again
	likelyWaker  *context // who may have woken one unseen
	sentPointers bool     // a queue has held what may be one

	calls    uint64
	groups   int
	masks    masks
	findings []finding
	unended  []string // regions that were left without passing an end
	doubted  []string // functions of which some calls could not be told in full
	limits   limit
	alarm    uint64 // when to look for a hang; 0 for never
	deadlock uint64 // when mutexes came to wait in a cycle, or 0
	hung     bool
}

// New places its marks on the machine. The caller must then pass it the
// machine's events from the start of the run.
func New(m Machine, cfg Config) (*Analyzer, error) {
	a := &Analyzer{cfg: cfg, machine: m, spec: &rtos.Spec{}}
	if !cfg.NoRTOS {
		if a.kernel = rtos.Detect(cfg.Image); a.kernel != nil {
			a.spec = &a.kernel.Spec
			// The summary will ask this. Reading the debug data for it takes as
			// long as a short run, so it is done meanwhile.
			go cfg.Image.Inlined(a.spec.Ops[0].Symbol)
		}
		m.TraceMasks(true)
	}
	a.byHandle, a.bySavedSP, a.byAddr = map[uint32]*context{}, map[uint32]*context{}, map[uint32]*object{}
	a.placed, a.created = map[placement]bool{}, map[uint32]rtos.Task{}
	a.thread = a.newTask("main", 0)
	a.thread.runs = 1
	a.running = a.thread
	return a, a.placeTracepoints()
}

// Listen adds a listener.
func (a *Analyzer) Listen(l Listener) { a.listeners = append(a.listeners, l) }

// Current returns the task or handler that is running.
func (a *Analyzer) Current() *Context { return &a.running.Context }

// Events implements trace.Sink.
func (a *Analyzer) Events(batch []trace.Event) {
	for i := range batch {
		event := &batch[i]
		switch event.Kind {
		case trace.Enter: // these change the context before they are passed on
			a.pauseUse(event.Cycle)
			a.enter(event)
			a.resumeUse(event.Cycle)
			a.stackEntered(event)
			continue
		case trace.Resume:
			a.pauseUse(event.Cycle)
			a.resume(event)
			a.resumeUse(event.Cycle)
			if a.spec.Gate != "" {
				a.exitGate(event)
			}
			continue
		case trace.Reset:
			a.reset(event)
			continue
		case trace.Stack:
			a.pauseUse(event.Cycle)
			a.moveStack(event)
			a.resumeUse(event.Cycle)
			continue
		}
		if a.listeners != nil {
			a.raw(event, a.running)
		}
		switch event.Kind {
		case trace.Mask:
			a.mask(event)
		case trace.Call, trace.Label:
			if n := int(event.Num); n < len(a.tracepoints) && a.tracepoints[n] != nil {
				a.hit(a.tracepoints[n], event)
			}
		case trace.Return:
			if a.switchCall.in == a.running {
				a.endSwitch(event)
			}
			a.exitCall(event)
		case trace.Fault:
			a.fault(event)
		case trace.Pend:
			h := a.handler(int(event.Num))
			h.pending, h.pendedAt = true, event.Cycle
		case trace.Exit:
			a.handlerStack.reached(event.V[0])
			a.exit(event)
		case trace.Sleep:
			a.charge(event.Cycle)
			a.asleep = true
		case trace.Wake:
			a.charge(event.Cycle)
			a.asleep = false
		}
	}
}

// charge gives the cycles up to now to whoever was running.
func (a *Analyzer) charge(now uint64) {
	if a.asleep {
		a.slept += now - a.since
	} else {
		a.running.selfCycles += now - a.since
	}
	a.since = now
}

// clock returns the cycles that the running context has spent so far, with
// those of its supervisor calls. An operation's cost is the difference of two.
func (a *Analyzer) clock(now uint64) uint64 {
	return a.running.selfCycles + a.running.svcCycles - a.running.divertedCycles + now - a.since
}

// actor returns on whose behalf the running code works: an SVC handler is
// part of its caller.
func (a *Analyzer) actor() *context {
	if c := a.running; c.caller != nil {
		return c.caller
	}
	return a.running
}

func (a *Analyzer) raw(e *trace.Event, in *context) {
	for _, l := range a.listeners {
		l.Raw(e, &in.Context)
	}
}

func (a *Analyzer) emit(e Event) {
	a.event = e
	for _, l := range a.listeners {
		l.Event(&a.event)
	}
}

// reset starts again in "main", keeping the statistics.
func (a *Analyzer) reset(e *trace.Event) {
	a.charge(e.Cycle)
	main, was := a.tasks[0], a.thread
	a.raw(e, main)
	for _, c := range a.contexts {
		a.abandon(c, e.Cycle)
		a.endWait(c, e.Cycle)
		c.pending, c.idleTask, c.resumeSP, c.ready, c.gone = false, nil, 0, false, c != main
		c.Diverted, c.frame = false, 0
	}
	delete(a.byHandle, main.Handle)
	main.Handle, main.isMain, a.switchCall, a.trap.exception = 0, false, switchCall{}, 0
	clear(a.bySavedSP)
	a.thread, a.running, a.active, a.chain = main, main, a.active[:0], handlerChain{}
	a.asleep, a.started, a.alarm, a.deadlock = false, false, 0, 0
	a.masks.held, a.masks.open = [3]bool{}, false
	main.moveTo(0, e.SP)
	if was != main {
		a.emit(Event{Kind: Switch, Cycle: e.Cycle, Context: &main.Context, Other: &was.Context})
	}
}
