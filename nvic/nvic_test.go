package nvic

import (
	"testing"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

func controller() *Controller { return New(&clock.Clock{}, Config{IRQs: 40, PriorityBits: 4}) }

func TestRegisters(t *testing.T) {
	for _, test := range []struct {
		name        string
		off         uint32
		size        int
		write, want uint32
	}{
		{"IPR keeps the implemented bits", ipr, 4, 0xFFFFFFFF, 0xF0F0F0F0},
		{"also by byte", ipr + 3, 1, 0xFF, 0xF0},
		{"IPR of an absent interrupt", ipr + 40, 4, 0xFFFFFFFF, 0},
		{"SHPR2 has only SVCall", shpr + 4, 4, 0xFFFFFFFF, 0xF0000000},
		{"ISER1 has eight interrupts", iser + 4, 4, 0xFFFFFFFF, 0xFF},
		{"AIRCR needs its key", aircr, 4, 0x00000500, 0xFA050000},
		{"AIRCR with its key", aircr, 4, 0x05FA0500, 0xFA050500},
		{"VTOR is aligned", vtor, 4, 0x200000FF, 0x20000080},
		{"PENDSVSET shows in VECTPENDING", icsr, 4, 1 << 28, 1<<28 | PendSV<<12 | 1<<11},
		{"CPACR without an FPU", cpacr, 4, 0xF00000, 0},
	} {
		c := controller()
		_ = c.Write(test.off, test.size, test.write)
		if got, _ := c.Read(test.off, test.size); got != test.want {
			t.Errorf("%s: read %#x, want %#x", test.name, got, test.want)
		}
	}
}

func TestWhichExceptionIsTaken(t *testing.T) {
	// IRQ 0, 1 and 2 have priorities 0x50, 0x40 and 0x40.
	for _, test := range []struct {
		name            string
		pending, active uint32
		prigroup        uint32
		masks           Masks
		want            int
	}{
		{"the most urgent, then the lowest number", 7, 0, 0, Masks{}, IRQ0 + 1},
		{"BASEPRI masks its equal", 7, 0, 0, Masks{BASEPRI: 0x40}, 0},
		{"but not what is more urgent", 7, 0, 0, Masks{BASEPRI: 0x50}, IRQ0 + 1},
		{"PRIMASK", 7, 0, 0, Masks{PRIMASK: true}, 0},
		{"preemption", 2, 1, 0, Masks{}, IRQ0 + 1},
		{"a subpriority does not preempt", 2, 1, 4, Masks{}, 0},
		{"but it orders", 3, 0, 4, Masks{}, IRQ0 + 1},
	} {
		c := controller()
		_ = c.Write(ipr, 4, 0x404050)
		_ = c.Write(iser, 4, 7)
		_ = c.Write(aircr, 4, 0x05FA0000|test.prigroup<<8)
		_ = c.Write(ispr, 4, test.pending)
		if test.active != 0 {
			c.Activate(IRQ0)
		}
		if got, _ := c.Next(0, test.masks); got != test.want {
			t.Errorf("%s: took %d, want %d", test.name, got, test.want)
		}
	}
}

func TestAWireStillHighPendsAgain(t *testing.T) {
	for _, stillHigh := range []bool{false, true} {
		c := controller()
		line := c.Line(5)
		line(true)
		c.Activate(IRQ0 + 5)
		line(stillHigh)
		c.Deactivate(IRQ0 + 5)
		if got, _ := c.Read(ispr, 4); got>>5&1 == 1 != stillHigh {
			t.Errorf("wire high %v: ISPR is %#x", stillHigh, got)
		}
	}
}
