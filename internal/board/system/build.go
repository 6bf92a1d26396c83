package system

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/semihost"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/systick"
	"github.com/rtosemu/rtosemu/trace"
	"github.com/rtosemu/rtosemu/trace/debug"
)

// cpuids has each core's CPUID, from its technical reference manual.
var cpuids = map[string]uint32{
	"cortex-m0": 0x410CC200, "cortex-m0plus": 0x410CC601, "cortex-m3": 0x412FC231,
	"cortex-m4": 0x410FC241, "cortex-m4f": 0x410FC241, "cortex-m7": 0x411FC272, "cortex-m33": 0x410FD213,
}

// startsSecure guesses the security state of an ARMv8-M core at reset. An STM32
// has its Secure flash at 0x0C000000, and at 0x08000000 runs Non-secure.
func startsSecure(vectors uint32) bool { return vectors < 0x08000000 || vectors >= 0x0C000000 }

// New builds a machine with the firmware loaded, ready to run from reset.
func New(config Config) (*System, error) {
	core, err := cpu.LookupCore(config.Board.CPU)
	if err != nil {
		return nil, err
	}
	s := &System{config: config, core: core, mem: bus.NewMap(nil), rate: clockRate{hz: config.Board.ClockHz}}
	if err := s.build(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *System) build() error {
	brd := s.config.Board
	memories, err := s.makeMemories()
	if err != nil {
		return err
	}
	s.nvic = nvic.New(&s.clock, nvic.Config{
		V6M: s.core.V6M(), FPU: s.core.FPU(), IRQs: brd.IRQs, PriorityBits: brd.PriorityBits,
		V8M: s.core.V8M(), M7: s.core.M7(), Secure: s.core.V8M() && startsSecure(s.config.Image.Vectors),
		CPUID: cpuids[s.core.Name], Vectors: s.config.Image.Vectors,
		Pended: func(n int) { s.Emit(trace.Event{Kind: trace.Pend, Cycle: s.clock.Now(), Num: int32(n)}) },
	})
	protection := cpu.NewMPU(s.core, brd.MPURegions, func() { s.ProtectionChanged() })
	stdout := &output{s, s.config.Stdout}
	s.semihost = semihost.New(semihost.Config{
		Memory: firmwareMemory{s.mem}, Stdin: s.config.Stdin, Stdout: stdout, Stderr: &output{s, s.config.Stderr},
		Args: append([]string{filepath.Base(s.config.Image.Name)}, s.config.Args...), Dir: s.config.Dir,
		Now: s.clock.Now, ClockHz: brd.ClockHz, Heap: brd.Heap(s.config.Image),
	})
	regions := append(s.boardDevices(stdout), memories...)
	*s.mem = *bus.NewMap(append(regions, s.coreDevices(protection, stdout)...))
	if err := s.load(); err != nil {
		return err
	}
	s.CPU, err = cpu.New(cpu.Config{
		Core: s.core, Options: cpu.Options{SlowMultiplier: brd.SlowMultiplier},
		Clock: &s.clock, Map: s.mem, Bridges: brd.Bridges(), NVIC: s.nvic, MPU: protection, Inert: s.attached.Unknown,
		Semihost: s.semihost.Call, ResetDevices: s.resetDevices, NMIComing: s.nmiComing,
		Stepwise: s.config.Stepwise, NoSkip: s.config.NoSkip, Plain: s.config.Plain,
	})
	if s.setPaths(s.attached.Paths()); err == nil {
		s.attachProbe(stdout)
	}
	return err
}

func (s *System) makeMemories() (regions []bus.Region, err error) {
	for _, spec := range s.config.Board.Memories {
		m, err := bus.NewMemory(spec.Size, spec.Fill)
		if err != nil {
			return nil, err
		}
		m.Name, m.Writable, m.Wait, m.Prefetch, m.Line = spec.Name, spec.Writable, spec.Wait, spec.Prefetch, spec.Line
		m.Accelerator = spec.Accelerator
		s.memories = append(s.memories, m)
		for _, base := range append([]uint32{spec.Base}, spec.Aliases...) {
			regions = append(regions, bus.Region{First: base, Last: base + spec.Size - 1, Base: base, Memory: m})
		}
	}
	return regions, nil
}

func (s *System) place(base, size uint32, d bus.Device) bus.Region {
	s.devices = append(s.devices, d)
	return bus.Region{First: base, Last: base + size - 1, Base: base, Device: d}
}

func (s *System) boardDevices(console io.Writer) []bus.Region {
	const sram, peripherals, areaSize = 0x20000000, 0x40000000, 0x20000000
	s.attached = s.config.Board.Attach(board.Host{
		Clock: &s.clock, Line: s.nvic.Line, Console: console, Input: s.config.Stdin, SetWait: s.setWait, SetClock: s.setClock,
		SetPaths: s.setPaths, EmptyCaches: s.emptyCaches,
		MapRAM: s.mapRAM,
		Bus:    s.mem, Memories: s.memories, Reset: func() { s.nvic.ResetRequested = true },
	})
	regions := []bus.Region{s.place(peripherals, areaSize, s.attached.Unknown)}
	regions[0].Base = 0 // its offsets are addresses
	for _, open := range s.config.Open {
		regions = append(regions, bus.Region{First: open.First, Last: open.Last, Device: s.attached.Unknown})
	}
	if s.config.Board.BitBand {
		for _, target := range []uint32{sram, peripherals} {
			regions = append(regions, s.place(target+bus.BitBandOffset, bus.BitBandSize, &bus.BitBand{Map: s.mem, Target: target}))
		}
	}
	for _, m := range s.attached.Devices {
		regions = append(regions, s.place(m.Base, m.Size, m.Device))
	}
	return regions
}

// coreDevices lays out the private peripheral bus, but for what the board has put there.
func (s *System) coreDevices(protection *cpu.MPU, console io.Writer) []bus.Region {
	brd := s.config.Board
	reference := systick.Reference{Edges: brd.SysTickRefHz, Cycles: brd.ClockHz}
	if brd.SysTickDivider != 0 {
		reference = systick.Reference{Edges: 1, Cycles: uint64(brd.SysTickDivider)}
	}
	if hz := clock.Scale(brd.ClockHz, reference.Edges, reference.Cycles); hz >= 100 {
		reference.TenMS = uint32(hz/100 - 1)
	}
	tickDelay := uint64(s.core.Delays().Tick)
	s.systick = systick.New(&s.clock, reference, func() { s.nvic.PendAt(nvic.SysTick, s.clock.Now()+tickDelay) })
	s.debug = debug.New(debug.Host{
		Clock: &s.clock, Console: console,
		Counters:          func() trace.Counters { return s.Counters() },
		PC:                func() uint32 { return s.Reg(cpu.PC) },
		Privileged:        func() bool { return s.Privileged() },
		Emit:              func(e trace.Event) { s.Emit(e) },
		Observe:           func(sink trace.Sink) { s.Observe(sink) },
		Flush:             func() { s.Flush() },
		Watch:             func(w trace.Watch) int32 { return s.Watch(w) },
		Unwatch:           func(id int32) { s.Unwatch(id) },
		TraceInstructions: func(on bool) { s.TraceInstructions(on) },
	})
	const page = 0x1000
	regions := []bus.Region{
		s.place(0xE0000000, 0x100000, reserved{}),
		s.place(0xE0000000, page, s.debug.ITM()),
		s.place(0xE0001000, page, s.debug.DWT()),
		s.place(nvic.Base, nvic.Size, s.nvic),
		s.place(systick.Base, systick.Size, s.tickDevice()),
		s.place(cpu.MPUBase, cpu.MPUSize, protection),
		s.place(0xE000EDF0, 16, s.debug.Control()),
		s.place(0xE0040000, page, s.debug.TPIU()),
	}
	for _, m := range s.attached.Devices {
		if m.Base >= 0xE0000000 {
			regions = append(regions, bus.Region{First: m.Base, Last: m.Base + m.Size - 1, Base: m.Base, Device: m.Device})
		}
	}
	return regions
}

// reserved is the rest of the private peripheral bus: it reads as zero and ignores writes.
type reserved struct{}

func (reserved) Read(uint32, int) (uint32, error) { return 0, nil }
func (reserved) Write(uint32, int, uint32) error  { return nil }
func (reserved) Reset()                           {}
func (reserved) Save() func()                     { return func() {} }

// resetDevices resets the controller last, when every wire has fallen.
func (s *System) resetDevices() {
	for _, d := range s.devices {
		d.Reset()
	}
	if s.probe != nil {
		s.probe.Reset()
	}
	s.nvic.Reset()
}

func (s *System) load() error {
	img, brd := s.config.Image, s.config.Board
	for _, content := range brd.Contents() {
		if err := s.mem.Poke(content.Addr, content.Data); err != nil {
			return err
		}
	}
	for _, segment := range img.Segments {
		for done := 0; done < len(segment.Data); {
			addr := segment.Addr + uint32(done)
			r := s.mem.Find(addr)
			if r.Memory == nil {
				var have []string
				for _, m := range brd.Memories {
					have = append(have, fmt.Sprintf("0x%08x..0x%08x", m.Base, m.Base+m.Size-1))
				}
				return fmt.Errorf("%s loads data at 0x%08x, but %s has memory only at %s; choose another board with --board",
					img.Name, addr, brd.Name, strings.Join(have, ", "))
			}
			n := min(len(segment.Data)-done, int(r.Last-addr)+1)
			r.Memory.Copy(addr-r.Base, segment.Data[done:done+n])
			done += n
		}
	}
	return nil
}

func (s *System) setWait(name string, wait uint8, prefetch bool) {
	for _, m := range s.memories {
		if m.Name == name && (m.Wait != wait || m.Prefetch != prefetch) {
			if m.Wait, m.Prefetch = wait, prefetch; s.CPU != nil {
				s.TimingChanged()
				s.recordFlash()
			}
		}
	}
}

func (s *System) setPaths(paths bus.Paths) {
	if s.CPU != nil {
		s.SetPaths(paths)
		s.recordFlash()
	}
}

func (s *System) emptyCaches(code, data bool) {
	if s.CPU != nil {
		s.EmptyFlashCaches(code, data)
	}
}

func (s *System) setClock(hz uint64) {
	if now := s.clock.Now(); hz != 0 && hz != s.rate.hz {
		s.rate = clockRate{hz: hz, cycle: now, time: s.rate.at(now)}
		s.semihost.SetClock(hz)
		for _, changed := range s.outside.clockChanged {
			changed()
		}
	}
}

// output ends the run when the host cannot take the firmware's bytes.
type output struct {
	system *System
	to     io.Writer
}

func (o *output) Write(p []byte) (int, error) {
	if printed := o.system.outside.printed; printed != nil {
		printed(p)
	}
	if o.to != nil {
		if _, err := o.to.Write(p); err != nil {
			o.system.End(Stop{Reason: Failed, Err: err, Detail: err.Error()})
		}
	}
	return len(p), nil
}

// firmwareMemory is the address space as semihosting sees it.
type firmwareMemory struct{ *bus.Map }

func (m firmwareMemory) ReadMemory(addr uint32, p []byte) error  { return m.Peek(addr, p) }
func (m firmwareMemory) WriteMemory(addr uint32, p []byte) error { return m.Poke(addr, p) }
