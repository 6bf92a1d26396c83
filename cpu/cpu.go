// Package cpu is the core: registers, exceptions, faults, sleep and time.
//
// It can run every instruction one at a time (step.go), and that defines what
// the core does. For speed it hands straight code to internal/replay, which
// gives the same results. See docs/architecture.md.
//
// It is not an API, and may change in any release; programs use package machine.
package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/observe"
	"github.com/rtosemu/rtosemu/cpu/internal/replay"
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
	Bridges []bus.Bridge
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
	// compare with: replay, jumping over idle loops, the engine's tricks.
	Stepwise, NoSkip, Plain bool
}

// CPU is one core. It is not safe for concurrent use.
type CPU struct {
	config   Config
	features arch.Features
	delays   timing.Delays
	clock    *clock.Clock
	mem      arch.AddressSpace
	nvic     *nvic.Controller
	engine   *unicorn.Engine // it does the arithmetic, and has the FP registers
	code     *codecache.Cache
	stepTags stepTags

	regs *unicorn.Registers
	state
	stop *Stop // why the present Run ends

	probes  *observe.Probes
	events  observe.Stream
	syncDue bool // a Sync watch was hit

	loops       loops
	waitWatcher WaitWatcher

	replayer *replay.Replayer
	// The next steps instructions, and all that start before stepUntil, cannot be replayed.
	steps     int
	stepUntil uint64
}

// state is what a snapshot holds besides the registers.
type state struct {
	now      uint64
	counters trace.Counters
	pipeline codecache.Pipeline

	thumb bool
	// it is ITSTATE or, if its low half is zero, the ICI register number.
	it                 uint8
	nPRIV, spsel, fpca bool
	monitor            arch.Monitor
	v8m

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
	waits   waits

	skippedSections uint64
}

const (
	sp = thumb.SP
	lr = thumb.LR
	pc = thumb.PC
)

// New returns a core that is held in reset until it first runs.
func New(config Config) (*CPU, error) {
	engine, err := unicorn.New(unicorn.Config{
		Regions: config.Map.Regions(),
		Set:     config.Core.Set, SkipIdle: !config.NoSkip, Plain: config.Plain,
	})
	if err != nil {
		return nil, err
	}
	core := &CPU{
		config: config, clock: config.Clock, nvic: config.NVIC, engine: engine, regs: engine.Regs,
		features: arch.Features{V6M: config.Core.V6M(), PriorityMask: config.NVIC.PriorityMask()},
		delays:   config.Core.Delays(),
		mem:      arch.AddressSpace{Map: config.Map, MPU: config.MPU, Bridges: config.Bridges},
		probes:   observe.NewProbes(config.Map),
	}
	core.code = codecache.New(config.Core, config.Options, &core.mem, core.probes)
	core.replayer = replay.New(replay.Config{
		Engine: engine, Features: core.features, Memory: &core.mem, Code: core.code,
		Probes: core.probes, Events: &core.events, Clock: core.clock,
	})
	core.shapeFlashCaches()
	if config.Core.M7() {
		core.shapeM7Caches()
	}
	core.nvic.SetDelays(core.delays.Request, core.delays.Pend)
	core.hang.restart(0, firstCheckpoint)
	core.reset()
	return core, nil
}

// Close frees the engine. The core cannot be used afterwards.
func (c *CPU) Close() {
	if c.engine != nil {
		regs := *c.regs
		c.engine.Close()
		c.engine, c.regs = nil, &regs
	}
}

func (c *CPU) hasFPU() bool { return c.config.Core.FPU() }
func (c *CPU) isV6M() bool  { return c.features.V6M }
func (c *CPU) isV8M() bool  { return c.config.Core.Set == thumb.V8M }

// reset is B1.5.5, TakeReset(): the vector table gives SP and PC.
func (c *CPU) reset() {
	stack, _ := c.mem.Word(c.nvic.VTOR)
	start, _ := c.mem.Word(c.nvic.VTOR + 4)
	clear(c.regs[:])
	c.emptyCaches()
	c.regs[sp], c.regs[lr] = stack&^3, 0xFFFFFFFF
	c.jump(start)
	c.state = state{now: c.now, counters: c.counters, thumb: c.thumb, stackLow: c.regs[sp], hang: c.hang, fault: c.fault, waits: c.waits, skippedSections: c.skippedSections}
}

// jump branches to an address that has the Thumb bit.
func (c *CPU) jump(to uint32) { c.regs[pc], c.thumb = to&^1, to&1 != 0 }

func (c *CPU) inHandler() bool  { return c.nvic.Current != 0 }
func (c *CPU) privileged() bool { return c.inHandler() || !c.nPRIV }

// readContext fills ctx in place, which is much quicker than returning it.
func (c *CPU) readContext(ctx *arch.Context) {
	ctx.Exception, ctx.Masks, ctx.Monitor, ctx.Control = uint16(c.nvic.Current), c.nvic.Masks, c.monitor, uint8(c.control())
	ctx.StackLimit = c.stackLimit()
	ctx.Privileged, ctx.FloatReady, ctx.Urgent = c.privileged(), c.floatReady(), c.nvic.Urgent()
	ctx.UnalignTrap, ctx.DivZeroTrap = c.nvic.CCR&nvic.UnalignTrap != 0, c.nvic.CCR&nvic.DivZeroTrap != 0
}

// selectStack makes SP the process or the main stack pointer.
func (c *CPU) selectStack(process bool) {
	if process != c.spsel {
		c.regs[sp], c.regs[unicorn.OtherSP] = c.regs[unicorn.OtherSP], c.regs[sp]
		c.spsel = process
		c.stackLow = c.regs[sp]
	}
}

// stack returns where the process or the main stack pointer is kept.
func (c *CPU) stack(process bool) *uint32 {
	if process == c.spsel {
		return &c.regs[sp]
	}
	return &c.regs[unicorn.OtherSP]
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
func (c *CPU) TimingChanged() { c.code.Invalidate() }

// ProtectionChanged tells the core that the MPU has been written.
func (c *CPU) ProtectionChanged() { c.replayer.ProtectionChanged() }

// Save returns a function that puts the core back as it is now.
func (c *CPU) Save() (restore func()) {
	c.events.Deliver()
	saved, regs, restoreEvents := c.state, *c.regs, c.events.Save(c.now)
	restoreCaches := c.engine.SaveCaches()
	saved.monitor = saved.monitor.Unshared()
	var floats [unicorn.FPSCR + 1]uint32
	if c.hasFPU() {
		c.engine.ReadFloats(0, floats[:])
	}
	return func() {
		c.state, *c.regs = saved, regs
		restoreEvents()
		restoreCaches()
		c.steps, c.stepUntil = 0, 0
		if c.hasFPU() {
			c.engine.WriteFloats(0, floats[:])
		}
	}
}
