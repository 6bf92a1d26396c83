// Package nordic models the peripherals of the nRF52 and of the nRF5340's
// application core, from their product specifications. All have one shape: tasks
// that firmware triggers, events that it reads and clears, shortcuts from events
// to tasks, and an interrupt for the events that are enabled.
package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Size is that of every peripheral's registers.
const Size = 0x1000

// The registers that all peripherals have. On the nRF53, a task's SUBSCRIBE and
// an event's PUBLISH register lie dppiOffset above it.
const (
	firstEvent = 0x100
	dppiOffset = 0x80
	shorts     = 0x200
	inten      = 0x300
	intenset   = 0x304
	intenclr   = 0x308
	enable     = 0x500
)

// peripheralHz is the clock of the timers and the serial ports.
const peripheralHz = 16_000_000

// shortcut is a bit of SHORTS.
type shortcut struct {
	bit         int
	event, task uint32
}

// model is what tells one peripheral from another. It embeds a *peripheral,
// whose methods do for those that it leaves out.
type model interface {
	task(off uint32)
	// read returns a register that is more than storage.
	read(off uint32) (value uint32, ok bool)
	// wrote follows a write to any register but a task.
	wrote(off, old uint32)
	// touched follows a read.
	touched(off uint32)
	shortcuts() []shortcut
	// restart follows a reset. The registers are 0 by then; before has what they were.
	restart(before *registers)
	save() (restore func())
}

type registers [Size / 4]uint32

// peripheral is the part that all share. Tasks and events go by their offsets.
type peripheral struct {
	env   *devices.Env
	chip  *interconnect
	model model
	regs  registers
	// raised has a bit for each event that is set, in the order of INTEN.
	raised uint32
}

func newPeripheral(env *devices.Env) *peripheral {
	p := &peripheral{env: env, chip: devices.Shared[interconnect](env.Chip)}
	p.chip.peripherals = append(p.chip.peripherals, p)
	return p
}

// as finishes a peripheral that m embeds.
func (p *peripheral) as(m model) bus.Device {
	p.model = m
	return devices.Adapt(p)
}

func (*peripheral) task(uint32)                {}
func (*peripheral) read(uint32) (uint32, bool) { return 0, false }
func (*peripheral) wrote(_, _ uint32)          {}
func (*peripheral) touched(uint32)             {}
func (*peripheral) shortcuts() []shortcut      { return nil }
func (*peripheral) restart(*registers)         {}
func (*peripheral) save() func()               { return func() {} }

func (p *peripheral) get(off uint32) uint32 { return p.regs[off/4] }
func (p *peripheral) set(off, v uint32)     { p.regs[off/4] = v }

// fill gives count registers from off on one value.
func (p *peripheral) fill(off, count, v uint32) {
	for i := range count {
		p.set(off+4*i, v)
	}
}

func isEvent(off uint32) bool { return off >= firstEvent && off < firstEvent+dppiOffset }

func eventBit(event uint32) uint32 { return 1 << ((event - firstEvent) / 4) }

func (p *peripheral) Peek(off uint32) uint32 {
	switch {
	case isEvent(off):
		return devices.Bit(0, p.raised&eventBit(off) != 0)
	case off == intenset, off == intenclr:
		return p.get(inten)
	}
	if v, ok := p.model.read(off); ok {
		return v
	}
	return p.get(off)
}

func (p *peripheral) Touch(off uint32) { p.model.touched(off) }

func (p *peripheral) Store(off, v, mask uint32) error {
	old := p.get(off)
	switch {
	case off < dppiOffset:
		if v&1 != 0 {
			p.model.task(off)
		}
		return nil
	case isEvent(off):
		p.raised = devices.Merge(p.raised, -(v & 1), eventBit(off))
	case off == intenset:
		p.set(inten, p.get(inten)|v)
	case off == intenclr:
		p.set(inten, p.get(inten)&^v)
	default:
		p.set(off, devices.Merge(old, v, mask))
	}
	p.model.wrote(off, old)
	p.interrupt()
	return nil
}

// setOrClear acts on a write to the registers that follow one, and that set and clear its bits.
func (p *peripheral) setOrClear(register, off uint32) {
	switch off {
	case register + 4:
		p.set(register, p.get(register)|p.get(off))
	case register + 8:
		p.set(register, p.get(register)&^p.get(off))
	}
	p.fill(register+4, 2, p.get(register))
}

func (p *peripheral) interrupt() {
	if len(p.env.Lines) > 0 {
		p.env.Lines[0](p.raised&p.get(inten) != 0)
	}
}

// signal sets events, and triggers the tasks that they are wired to.
func (p *peripheral) signal(events ...uint32) {
	for _, event := range events {
		p.raised |= eventBit(event)
		p.interrupt()
		p.chip.route(p, event)
	}
}

// after returns a time for a ticker, which is the least there is on a board with instant transfers.
func (p *peripheral) after(ticks uint64) uint64 {
	if p.env.Instant {
		return 1
	}
	return max(ticks, 1)
}

func (p *peripheral) Reset() {
	before := p.regs
	p.regs, p.raised = registers{}, 0
	p.model.restart(&before)
	p.interrupt()
}

func (p *peripheral) Save() (restore func()) {
	regs, raised, own := p.regs, p.raised, p.model.save()
	return func() {
		p.regs, p.raised = regs, raised
		own()
	}
}
