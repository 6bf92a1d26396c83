package board

import (
	"strings"
	"testing"
)

// The times are from the product specifications. A microsecond is 64 cycles, and
// a tick of the RTC 1,953.125.
func TestNordicDevices(t *testing.T) {
	const startLFCLK = "at 0x40000000; w 8 1; wait 38400;"
	for _, c := range []struct{ name, board, script string }{
		{"the clock starts and stops", "nrf52", `
			at 0x40000000; w 0x518 1; w 0x304 2; w 8 1; r 0x414 1; r 0x418 0; wait 38399; r 0x104 0; wait 1
			r 0x104 1; r 0x418 0x10001; irq 0 1; w 0x104 0; irq 0 0; w 0xC 1; r 0x418 0; next -1`},
		{"reset reasons and the retained register", "nrf52", "at 0x40000000; w 0x51C 0xB1; reset; r 0x400 4; r 0x51C 0xB1; w 0x400 4; r 0x400 0"},
		{"the RTC stands without its clock", "nrf52", "at 0x40011000; w 0 1; wait 1000000; r 0x504 0"},
		{"an RTC compare", "nrf52", startLFCLK + `
			at 0x40011000; w 0x540 8; w 0x304 0x10000; w 0 1; next 15625; wait 15624; r 0x504 7; irq 17 0; wait 1; r 0x140 1; irq 17 1`},
		{"an RTC event that is not enabled", "nrf52", startLFCLK + "at 0x40011000; w 0x540 8; w 0 1; next -1; wait 20000; r 0x140 0"},
		{"the RTC's tick, prescaled", "nrf52", startLFCLK + `
			at 0x4000B000; w 0x508 31; w 0x344 1; w 0 1; w 0x508 0; r 0x508 31; wait 62500; r 0x100 1; r 0x504 1; irq 11 0; next 62500`},
		{"the RTC overflows", "nrf52", startLFCLK + "at 0x4000B000; w 0x304 2; w 0 1; w 0xC 1; r 0x504 0xFFFFF0; wait 31250; r 0x104 1; r 0x504 0"},
		{"a timer that clears itself", "nrf52", `
			at 0x40009000; w 0x540 100; w 0x200 1; w 0x304 0x10000; w 0 1; next 6400; wait 6400; irq 9 1; w 0x140 0
			wait 640; w 0x44 1; r 0x544 10; next 5760; save; wait 5760; irq 9 1; restore; r 0x140 0; next 5760`},
		{"a timer wraps at its width", "nrf52", "at 0x40008000; w 0x508 1; w 0x510 0; w 0 1; wait 1064; w 0x40 1; r 0x540 10"},
		{"the nRF53's shortcut to STOP", "nrf5340", "at 0x5000F000; w 0x540 5; w 0x200 0x10000; w 0 1; wait 6400; w 0x44 1; r 0x544 5"},
		{"a counter by PPI, with a fork and a group", "nrf52", `
			at 0x40009000; w 0x504 1; w 0 1
			at 0x4001F000; w 0x518 0x40014100; w 0x51C 0x40009008; w 0x914 0x40009040; w 0x800 2; w 0 1; r 0x500 2
			at 0x40014000; w 0 1; w 0 1; at 0x4001F000; w 4 1; at 0x40014000; w 0 1; at 0x40009000; r 0x540 2`},
		{"a ring of events", "nrf52", "at 0x4001F000; w 0x510 0x40014100; w 0x514 0x40014000; w 0x504 1; at 0x40014000; w 0 1; note ring"},
		{"DPPI", "nrf5340", "at 0x5001B000; w 0x180 0x80000003; w 0x84 0x80000003; w 0 1; r 0x104 0; at 0x50017000; w 0x504 8; at 0x5001B000; w 0 1; r 0x104 1"},
		{"the nRF53 at full speed", "nrf5340", "at 0x50005000; r 0x558 1; w 0x558 0; hz 128000000; reset; hz 64000000"},
		{"pins", "nrf52", `
			at 0x50000000; w 0x704 0xC; r 0x510 2; w 0x708 1; r 0x514 4; w 0x508 4; r 0x510 6; w 0x50C 4; r 0x504 0
			w 0x818 1; r 0xA00 3; w 0x808 1; r 0x804 1; r 0x810 0`},
		{"a pin's task makes an edge for DETECT", "nrf52", `
			at 0x50000000; w 0x70C 0x20000; at 0x40006000; w 0x304 0x80000000; w 0x510 0x30303; irq 6 0; w 0 1; r 0x17C 1; irq 6 1
			at 0x50000000; r 0x520 8; w 0x520 8; r 0x520 8; at 0x40006000; w 0 1; at 0x50000000; w 0x520 8; r 0x520 0`},
		{"a byte at 1 Mbaud", "nrf52", "at 0x40002000; w 0x524 0x10000000; w 0x500 4; w 8 1; w 0x51C 0x41; out A; wait 639; r 0x11C 0; wait 1; r 0x11C 1"},
		{"a byte received", "nrf52", "at 0x40002000; w 0x524 0x10000000; w 0x500 4; w 0x304 4; w 0 1; wait 640; irq 2 1; w 0x108 0; r 0x518 0x69; wait 640; r 0x518 0x6E"},
		{"I2C with nothing attached, at 250 kHz", "nrf52", `
			at 0x40003000; w 0x500 6; w 8 1; r 0x150 1; next 2560; wait 2560; r 0x124 1; r 0x4C4 2; w 0x4C4 2; r 0x4C4 0; w 0x14 1; r 0x104 1`},
		{"two bytes of SPI at 8 MHz", "nrf52", `
			at 0x40004000; w 0x524 0x80000000; w 0x500 1; w 0x51C 1; w 0x51C 2; wait 128; r 0x108 1; w 0x108 0; r 0x518 0xFF; r 0x108 1; next -1`},
		{"PWM plays both sequences and stops", "nrf52", `
			at 0x4001C000; w 0x500 1; w 0x508 100; w 0x524 2; w 0x528 0; w 0x544 1; w 0x514 1; w 0x200 0x10; w 8 1
			wait 799; r 0x110 0; wait 1; r 0x110 1; wait 800; r 0x11C 1; r 0x104 0; wait 400; r 0x104 1; next -1`},
		{"one random byte", "nrf52", "at 0x4000D000; w 0x200 1; w 0x504 1; w 0 1; next 7680; wait 7680; r 0x100 1; next -1"},
		{"25 degrees", "nrf52", "at 0x4000C000; w 0 1; wait 2304; r 0x100 1; r 0x508 100"},
		{"the watchdog needs every register fed", "nrf52", `
			at 0x40010000; w 0x504 31; w 0x508 3; w 0x304 1; w 0 1; w 0x504 99; r 0x504 31; wait 31250
			w 0x600 0x6E524635; r 0x404 2; next 31250; w 0x604 0x6E524635; next 62500; wait 62500; irq 16 1
			wait 3907; reset; r 0x400 0; at 0x40000000; r 0x400 2`},
		{"the watchdog outlives a software reset", "nrf52", "at 0x40010000; w 0x504 31; w 0 1; reset; r 0x400 1; next 62500"},
		{"the factory's words", "nrf52832", "at 0x10000000; r 0x100 0x52832; r 0x10 4096; r 0x14 128; r 0x404 0xFFFFFFFF; at 0xF0000FE0; r 0 6"},
	} {
		t.Run(c.name, func(t *testing.T) {
			newBench(t, "extends = '"+c.board+"'", strings.NewReader("input")).run(c.script)
		})
	}
}

func TestNordicPinInput(t *testing.T) {
	b := newBench(t, "extends = 'nrf52'", nil)
	button, err := b.Pin("p1.02")
	if err != nil {
		t.Fatal(err)
	}
	b.run("at 0x50000000; w 0xA08 0xC; at 0x40006000; w 0x514 0x22201; w 0x304 2; irq 6 0")
	button(false)
	b.run("irq 6 1; w 0x104 0; at 0x50000000; r 0x810 0")
	button(true)
	b.run("irq 6 0; r 0x810 4")
}
