package board

import (
	"cmp"
	"io"
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/board/devices/unknown"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/host/input"
)

// Host is what a machine gives its board's devices. Only Clock and Line are required.
type Host struct {
	Clock   *clock.Clock
	Line    func(irq int) bus.Line
	Console io.Writer
	Input   io.Reader
	// SetWait and SetClock are called when firmware changes the flash timing or
	// the core's frequency, and when a reset or a restore changes them back.
	SetWait  func(memory string, wait uint8, prefetch bool)
	SetClock func(hz uint64)
	// SetPaths is called likewise, and EmptyCaches when firmware invalidates the flash's caches.
	SetPaths    func(bus.Paths)
	EmptyCaches func(code, data bool)
	// MapRAM puts RAM at address 0, or takes it away again.
	MapRAM func(atZero bool)
	// Bus is the address space, which may be filled in later, and Memories are the board's.
	Bus      *bus.Map
	Memories []*bus.Memory
	// Reset asks for Unknown and then every one of Devices to be reset, with the core.
	Reset func()
}

// Mapping places a device. Base and Size are multiples of 4, and a later one hides an earlier.
type Mapping struct {
	Name       string
	Base, Size uint32
	Device     bus.Device
}

// Attached is one machine's devices. Resetting and saving every one of Devices
// and Unknown covers all of its state.
type Attached struct {
	Devices []Mapping
	// Unknown answers at every other address from 0x40000000 to 0x5FFFFFFF. Its
	// offsets are addresses.
	Unknown bus.Device

	board   *Board
	host    Host
	storage unknown.Storage
	stubs   *stub.Bank
	chip    chipState
	shared  *devices.Chip
}

// chipState is what devices change outside themselves.
type chipState struct {
	hz       uint64
	wait     uint8
	prefetch bool
	paths    bus.Paths
	notes    []string

	ramAtZero       bool
	followsVariable bool // hz is from the board's ClockVariable

	requested devices.ResetCause
	resets    []Resets
	// high has, for each interrupt, a bit for each device that is raising it.
	high [maxIRQs]uint64
}

// flashName is the memory whose timing a flash interface sets.
const flashName = "flash"

// Attach makes a fresh set of the board's devices, in their reset state.
func (b *Board) Attach(host Host) *Attached {
	if host.Console == nil {
		host.Console = io.Discard
	}
	attached := &Attached{board: b, host: host}
	attached.chip = attached.chipAtReset()
	chip := &devices.Chip{
		Clock: host.Clock, CrystalHz: b.CrystalHz,
		Hz: func() uint64 { return attached.chip.hz }, SetHz: attached.setHz, SetFlashWait: attached.setWait, Note: attached.note,
		SetFlashCaches: attached.setCaches, EmptyFlashCaches: attached.emptyCaches, SetBusClocks: attached.setBusClocks,
		Instant: b.InstantTransfers, Bus: cmp.Or(host.Bus, noMemory), Memory: attached.memory,
		Part: b.Part, FlashKB: b.flashKB(), MapRAM: attached.mapRAM,
		RequestReset: attached.requestReset, Cause: devices.PowerOn,
		Pins: map[string]func(bool){}, ADCs: map[string]func([]uint32){},
	}
	chip.SetRate(b.ClockHz)
	attached.shared = chip
	attached.addDevices()
	attached.Unknown = &fallback{&attached.storage, attached}
	attached.addStubs()
	return attached
}

// addDevices makes the devices. Their windows come first, so that anything else hides them.
func (a *Attached) addDevices() {
	var drivers [maxIRQs]int
	var windows []Mapping
	console := input.New(a.host.Input)
	for _, d := range a.board.fitted() {
		k := kinds[d.kind]
		env := &devices.Env{Chip: a.shared, Name: d.name, Base: d.base, Console: a.host.Console, Input: console, Acknowledge: d.acknowledge, Reply: d.reply}
		if !d.console {
			env.Console, env.Input = io.Discard, input.New(nil)
		}
		for i := range k.lines {
			line := bus.Line(func(bool) {})
			if k.sharesLast {
				i = max(min(i, len(d.irqs)-1), 0)
			}
			if i < len(d.irqs) && d.irqs[i] < a.board.IRQs {
				line = a.line(d.irqs[i], drivers[d.irqs[i]])
				drivers[d.irqs[i]]++
			}
			env.Lines = append(env.Lines, line)
		}
		mapping := Mapping{Name: d.name, Base: d.base, Size: k.size}
		if k.ruled != nil {
			mapping.Device = k.ruled(env, d.program)
		} else {
			mapping.Device = k.new(env)
		}
		a.Devices = append(a.Devices, mapping)
		for _, w := range env.Windows {
			windows = append(windows, Mapping{d.name, w.Base, w.Size, w.Device})
		}
	}
	a.Devices = append(windows, a.Devices...)
}

func (a *Attached) mapRAM(atZero bool) {
	if a.chip.ramAtZero = atZero; a.host.MapRAM != nil {
		a.host.MapRAM(atZero)
	}
}

// noMemory is the address space of a board that has no core.
var noMemory = bus.NewMap(nil)

// line returns the wire of one of an interrupt's drivers. Any of them can hold it high.
func (a *Attached) line(irq, driver int) bus.Line {
	wire, high, bit := a.host.Line(irq), &a.chip.high[irq], uint64(1)<<(driver%64)
	return func(level bool) {
		if level == (*high&bit != 0) {
			return
		}
		*high ^= bit
		wire(*high != 0)
	}
}

func (a *Attached) memory(name string) *bus.Memory {
	for _, m := range a.host.Memories {
		if m.Name == name {
			return m
		}
	}
	return nil
}

func (a *Attached) addStubs() {
	modelled := slices.Clone(a.Devices)
	a.stubs = stub.NewBank(a.board.registers, a.host.Console, func(addr uint32) uint32 {
		device, off := bus.Device(&a.storage), addr
		for _, m := range modelled {
			if addr-m.Base < m.Size {
				device, off = m.Device, addr-m.Base
			}
		}
		v, _ := device.(bus.Peeker).Peek(off, 4)
		return v
	})
	for i, m := range modelled {
		if slices.ContainsFunc(a.board.registers, func(r stub.Register) bool { return r.Addr-m.Base < m.Size }) {
			a.Devices[i].Device = a.stubs.Over(m.Base, m.Device, true)
		}
	}
	for _, r := range a.board.registers {
		if !isPeripheral(r.Addr) && a.board.deviceAt(r.Addr) == nil {
			a.Devices = append(a.Devices, Mapping{r.Name, r.Addr, 4, a.stubs.Over(r.Addr, new(unknown.Storage), false)})
		}
	}
	a.Unknown = a.stubs.Over(0, a.Unknown, false)
}

// UnknownRegisters lists, by address, the peripheral registers that the
// firmware touched and the board does not describe.
func (a *Attached) UnknownRegisters() []unknown.Register { return a.storage.Touched() }

// UnknownCount returns how many those are.
func (a *Attached) UnknownCount() int { return a.storage.Len() }

// Notes lists what the firmware used that is not modelled, each once.
func (a *Attached) Notes() []string { return a.chip.notes }

func (a *Attached) note(text string) {
	if !slices.Contains(a.chip.notes, text) {
		a.chip.notes = append(slices.Clip(a.chip.notes), text) // snapshots share the array
	}
}

func (a *Attached) chipAtReset() chipState {
	s := chipState{hz: a.board.ClockHz, paths: a.board.pathsAtReset(), notes: a.chip.notes, resets: a.chip.resets, high: a.chip.high}
	for _, m := range a.board.Memories {
		if m.Name == flashName {
			s.wait, s.prefetch = m.Wait, m.Prefetch
		}
	}
	return s
}

func (a *Attached) setHz(hz uint64) {
	if hz == 0 || hz > maxClockHz || a.chip.followsVariable {
		return
	}
	a.shared.SetRate(hz)
	a.reportHz(hz)
}

func (a *Attached) reportHz(hz uint64) {
	if hz == a.chip.hz || a.board.FixedClock {
		return
	}
	if a.chip.hz = hz; a.host.SetClock != nil {
		a.host.SetClock(hz)
	}
}

func (a *Attached) setWait(wait uint8, prefetch bool) {
	hasFlash := slices.ContainsFunc(a.board.Memories, func(m Memory) bool { return m.Name == flashName })
	if !hasFlash || wait == a.chip.wait && prefetch == a.chip.prefetch {
		return
	}
	if a.chip.wait, a.chip.prefetch = wait, prefetch; a.host.SetWait != nil {
		a.host.SetWait(flashName, wait, prefetch)
	}
}

func (a *Attached) setChip(s chipState) {
	a.reportHz(s.hz)
	a.setWait(s.wait, s.prefetch)
	a.setPaths(s.paths)
	a.mapRAM(s.ramAtZero)
	a.chip = s
}

// fallback is the unknown registers, and carries the chip's state through resets
// and snapshots.
type fallback struct {
	*unknown.Storage
	attached *Attached
}

func (r *fallback) Reset() {
	r.Storage.Reset()
	r.attached.countReset()
	r.attached.shared.SetRate(r.attached.board.ClockHz)
	r.attached.setChip(r.attached.chipAtReset())
}

func (r *fallback) Save() (restore func()) {
	storage, shared, chip := r.Storage.Save(), r.attached.shared.Save(), r.attached.chip
	return func() {
		storage()
		shared()
		r.attached.setChip(chip)
	}
}
