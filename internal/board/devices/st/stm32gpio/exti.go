package stm32gpio

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Lines is how many of the interrupt controller's lines come from pins.
const Lines = pins

// wiring joins the ports to the interrupt controller.
type wiring struct {
	edges func(port, rising, falling uint32)
	// portOf returns the port that a line listens to.
	portOf func(line int) uint32
}

// layout has the offsets of the interrupt controller's registers.
type layout struct {
	imr, rtsr, ftsr, swier uint32
	rising, falling        uint32 // the pending registers, which may be one
	exticr                 uint32 // 0 if the system configuration has it
	latchesMasked          bool   // an edge is pending even if its interrupt is masked
}

type exti struct {
	layout
	env    *devices.Env
	wiring *wiring
	regs   st.Words
}

// NewEXTIF1 returns the controller with IMR first (RM0008, chapter 10).
func NewEXTIF1(env *devices.Env) bus.Device {
	return newEXTI(env, layout{imr: 0, rtsr: 8, ftsr: 0xC, swier: 0x10, rising: 0x14, falling: 0x14})
}

// NewEXTIG0 returns the controller with a pending register for each edge (RM0444, chapter 13).
func NewEXTIG0(env *devices.Env) bus.Device {
	return newEXTI(env, layout{imr: 0x80, ftsr: 4, swier: 8, rising: 0xC, falling: 0x10, exticr: 0x60, latchesMasked: true})
}

// NewEXTIH7 returns the controller of the STM32H7 (RM0433, chapter 20).
func NewEXTIH7(env *devices.Env) bus.Device {
	return newEXTI(env, layout{imr: 0x80, ftsr: 4, swier: 8, rising: 0x88, falling: 0x88})
}

// NewEXTIWB returns the controller of the STM32WB and WL (RM0434, chapter 14).
func NewEXTIWB(env *devices.Env) bus.Device {
	return newEXTI(env, layout{imr: 0x80, ftsr: 4, swier: 8, rising: 0xC, falling: 0xC})
}

func newEXTI(env *devices.Env, l layout) bus.Device {
	e := &exti{layout: l, env: env, wiring: devices.Shared[wiring](env.Chip)}
	e.wiring.edges = e.edges
	if l.exticr != 0 {
		e.wiring.portOf = func(line int) uint32 { return st.Field(e.regs[int(l.exticr/4)+line/4], line%4*8, 8) }
	}
	return devices.Adapt(e)
}

func (e *exti) edges(port, rising, falling uint32) {
	rising, falling = rising&e.regs[e.rtsr/4], falling&e.regs[e.ftsr/4]
	if rising|falling == 0 {
		return
	}
	var listening uint32
	for line := range Lines {
		listening |= devices.Bit(line, e.wiring.portOf == nil && port == 0 || e.wiring.portOf != nil && e.wiring.portOf(line) == port)
	}
	e.pend(e.rising, rising&listening)
	e.pend(e.falling, falling&listening)
	e.drive()
}

func (e *exti) pend(register, lines uint32) {
	if !e.latchesMasked {
		lines &= e.regs[e.imr/4]
	}
	e.regs[register/4] |= lines
}

func (e *exti) drive() {
	raised := (e.regs[e.rising/4] | e.regs[e.falling/4]) & e.regs[e.imr/4]
	for line, wire := range e.env.Lines {
		wire(raised>>line&1 != 0)
	}
}

func (e *exti) Peek(off uint32) uint32 { return e.regs[off/4] }

func (e *exti) Store(off, value, mask uint32) error {
	switch off {
	case e.rising, e.falling:
		e.regs[off/4] &^= value
	case e.swier:
		e.pend(e.rising, value)
	default:
		e.regs.Merge(off, value, mask)
	}
	e.drive()
	return nil
}

func (e *exti) Reset() {
	e.regs = st.Words{}
	e.drive()
}

func (e *exti) Save() func() { return devices.Snapshot(&e.regs) }
