// Package cpu is the core: registers, exceptions, faults, sleep and time.
//
// It can run every instruction one at a time (step.go), and that defines what
// the core does. For speed it keeps a graph of what straight code did before
// (graph.go), which the engine replays until something needs a decision.
// See docs/architecture.md.
package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// Config is a core and what it is wired to.
type Config struct {
	Core    timing.Core
	Options timing.Options
	Clock   *clock.Clock
	Map     *bus.Map
	NVIC    *nvic.Controller
	MPU     *mpu.Unit
	// Inert is the device, if any, whose registers change only when written.
	Inert bus.Device

	// Semihost serves BKPT 0xAB. exit is not nil if the firmware has ended.
	Semihost func(op, arg uint32) (r0 uint32, exit *int)
	// ResetDevices resets all but the core and the memories.
	ResetDevices func()
	// NMIComing reports whether something outside will still raise the NMI.
	NMIComing func() bool

	// Stepwise, NoSkip and Plain each forgo a means of speed, for tests to
	// compare with: the graph, jumping over idle loops, the engine's tricks.
	Stepwise, NoSkip, Plain bool
}

// CPU is one core. It is not safe for concurrent use.
type CPU struct {
	config   Config
	engine   *unicorn.Engine
	r        *unicorn.Registers
	clock    *clock.Clock
	mem      *bus.Map
	memories []*bus.Memory
	nvic     *nvic.Controller
	model    *timing.Model
	delays   timing.Delays

	state
	stop *Stop // why the present Run ends

	code      code
	pipes     interned[timing.State]
	crossings [256]crossing
	graph     graph
	observers
	// stale says that something the caches were built on has changed.
	stale      bool
	unbuffered bool // ACTLR.DISDEFWBUF, as the caches know it
	// protection numbers the MPU's settings; 0 is off.
	protection      uint32
	protectionKnown bool
	// Go runs the next steps instructions, and all that start before stepUntil.
	steps     int
	stepUntil uint64
}

// state is what a snapshot holds besides the registers.
type state struct {
	now      uint64
	counters trace.Counters
	pipe     uint32 // the pipeline's state, interned

	thumb bool
	// it is ITSTATE or, if its low half is zero, the ICI register number.
	it                 uint8
	nPRIV, spsel, fpca bool
	monitor            monitor

	sleep     sleep
	excReturn uint32 // the return that sleep-on-exit put off
	holdUntil uint64 // no exception is taken before this cycle
	stackLow  uint32
	labelled  bool // the next instruction's labels have been emitted
	atBreak   bool // the next instruction's breakpoint has been reported

	started bool
	ended   *Stop // an end that nothing undoes
	fault   *Fault
	hang    hangCheck
	poll    pollCheck
}

// monitor is the local exclusive monitor. Like the Cortex-M3's, it keeps no address.
type monitor uint8

const (
	monitorClosed monitor = iota
	monitorOpen
	monitorShared // open, and so is Unicorn's
)

func (m monitor) unshared() monitor { return min(m, monitorOpen) }

const (
	sp = thumb.SP
	lr = thumb.LR
	pc = thumb.PC
)

// New returns a core that is held in reset until it first runs.
func New(config Config) (*CPU, error) {
	c := &CPU{config: config, clock: config.Clock, mem: config.Map, nvic: config.NVIC}
	var err error
	c.engine, err = unicorn.New(unicorn.Config{
		Host: (*host)(c), Regions: config.Map.Regions(),
		DSP: config.Core.Set >= thumb.V7EM, FPU: c.hasFPU(), SkipIdle: !config.NoSkip, Plain: config.Plain,
	})
	if err != nil {
		return nil, err
	}
	for _, r := range config.Map.Regions() {
		if r.Memory != nil {
			c.memories = append(c.memories, r.Memory)
		}
	}
	c.r = c.engine.Regs
	c.model = timing.New(config.Core, (*host)(c), config.Options)
	c.delays = c.model.Delays()
	c.nvic.SetDelays(c.delays.Request, c.delays.Pend)
	c.code.handlerExits = map[uint32]int{}
	c.pipes.id(timing.State{})
	c.clearCaches()
	c.hang.restart(0, firstCheckpoint)
	c.reset()
	return c, nil
}

// Close frees the engine. The core cannot be used afterwards.
func (c *CPU) Close() {
	if c.engine != nil {
		regs := *c.r
		c.engine.Close()
		c.engine, c.r = nil, &regs
	}
}

func (c *CPU) hasFPU() bool { return c.config.Core.Set == thumb.V7EMFP }
func (c *CPU) isV6M() bool  { return c.config.Core.Set == thumb.V6M }

// reset is B1.5.5, TakeReset(): the vector table gives SP and PC.
func (c *CPU) reset() {
	stack, _ := c.mem.Word(c.nvic.VTOR)
	start, _ := c.mem.Word(c.nvic.VTOR + 4)
	clear(c.r[:])
	c.r[sp], c.r[lr] = stack&^3, 0xFFFFFFFF
	c.jump(start)
	c.state = state{now: c.now, counters: c.counters, thumb: c.thumb, stackLow: c.r[sp], hang: c.hang, fault: c.fault}
}

// jump branches to an address that has the Thumb bit.
func (c *CPU) jump(to uint32) { c.r[pc], c.thumb = to&^1, to&1 != 0 }

func (c *CPU) inHandler() bool  { return c.nvic.Current != 0 }
func (c *CPU) privileged() bool { return c.inHandler() || !c.nPRIV }

// selectStack makes SP the process or the main stack pointer.
func (c *CPU) selectStack(process bool) {
	if process != c.spsel {
		c.r[sp], c.r[unicorn.OtherSP] = c.r[unicorn.OtherSP], c.r[sp]
		c.spsel = process
		c.stackLow = c.r[sp]
	}
}

// stack returns where the process or the main stack pointer is kept.
func (c *CPU) stack(process bool) *uint32 {
	if process == c.spsel {
		return &c.r[sp]
	}
	return &c.r[unicorn.OtherSP]
}

// Now returns the cycle at which the next instruction starts.
func (c *CPU) Now() uint64 { return c.now }

// Counters returns the DWT's profiling counts.
func (c *CPU) Counters() trace.Counters { return c.counters }

// StackLow returns the lowest SP since the present context last began to run.
func (c *CPU) StackLow() uint32 { return c.stackLow }

// Privileged reports whether the running code is.
func (c *CPU) Privileged() bool { return c.privileged() }

// TimingChanged tells the core that a memory's wait states have changed.
func (c *CPU) TimingChanged() { c.stale = true }

// ProtectionChanged tells the core that the MPU has been written.
func (c *CPU) ProtectionChanged() { c.protectionKnown = false }

// Save returns a function that puts the core back as it is now.
func (c *CPU) Save() (restore func()) {
	c.deliver()
	saved, regs, held := c.state, *c.r, append([]trace.Event(nil), c.held...)
	saved.monitor = saved.monitor.unshared()
	var floats [unicorn.FPSCR + 1]uint32
	if c.hasFPU() {
		c.engine.ReadFloats(0, floats[:])
	}
	return func() {
		c.state, *c.r = saved, regs
		c.held, c.lastCycle = append(c.held[:0], held...), saved.now
		c.steps, c.stepUntil = 0, 0
		if c.hasFPU() {
			c.engine.WriteFloats(0, floats[:])
		}
	}
}

// interned gives each distinct value a small number, from 0 up.
type interned[T comparable] struct {
	ids    map[T]uint32
	values []T
}

func (t *interned[T]) id(v T) uint32 {
	id, ok := t.ids[v]
	if !ok {
		if t.ids == nil {
			t.ids = map[T]uint32{}
		}
		id = uint32(len(t.values))
		t.ids[v], t.values = id, append(t.values, v)
	}
	return id
}
