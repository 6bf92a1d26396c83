package board

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rtosemu/rtosemu/internal/board/devices/unknown"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Expected values are from the manuals that each device's package names.
var deviceScripts = []struct{ name, board, script string }{
	{"CMSDK timer", "mps2-an385", `at 0x40000000
		w 8 99; r 4 99                      # a write of RELOAD sets VALUE
		w 0 9; next 99; wait 98; irq 8 0; r 4 1
		wait 1; irq 8 1; r 12 1; r 4 0      # it fires on counting to 0
		wait 1; r 4 99; irq 8 1             # a level, held until cleared
		w 12 1; irq 8 0; next 99            # the period is RELOAD + 1
		save; wait 1000000; irq 8 1; r 4 99; restore; irq 8 0; wait 9; r 4 90
		w 0 1; wait 500; r 12 0             # no flag unless enabled
		w 0 0; wait 7; r 4 90; next -1
		w 0 9; reset; r 0 0; r 4 0; next -1`},
	{"CMSDK dual timer", "mps2-an385", `at 0x40002000
		r 4 0xFFFFFFFF; r 8 0x20
		w 0 10; w 8 0xE6                    # periodic, 32 bits, divided by 16
		wait 159; r 4 1; irq 10 0; wait 1; irq 10 1; r 16 1; r 20 1
		w 24 5; w 12 0; irq 10 0; wait 16; r 4 5; w 8 0
		at 0x40002020; w 0 4; w 8 0x83      # one-shot, no interrupt
		wait 100; r 4 0; r 16 1; r 20 0; irq 10 0
		w 8 0; w 0 1; w 8 0x80; wait 2; r 4 0xFFFF # free-running, 16 bits`},
	{"CMSDK UART", "mps2-an385", `at 0x40004000
		w 0 0x61; out; r 4 1                # held while the transmitter is off
		w 0 0x62; r 4 5; note UART0; w 4 4
		w 8 5; out b; r 4 0; irq 1 1; r 12 1; w 12 1; irq 1 0
		w 0 0x63 1; out c; next -1
		w 8 0xB; wait 2169; irq 0 0; wait 1; irq 0 1; r 4 2 # 25 MHz / 11520
		wait 100000; save; r 0 0x68; w 12 2; irq 0 0; wait 2170; r 0 0x69
		restore; r 0 0x68; wait 2170; r 0 0x69
		wait 2170; r 4 0; next -1           # the input has ended`},
	{"MPS2 FPGA", "mps2-an385", `at 0x40028000
		w 0 0xFF; r 0 3; wait 50250000; r 16 2; r 20 201; r 24 50250000
		w 28 9; w 24 0; wait 25; r 24 2; r 32 4`},
	{"PL011", "lm3s6965evb", `at 0x4000C000
		r 0x18 0x90; r 0x30 0x300; r 0xFE0 0x11; w 0 0x61; out a; r 0x3C 0x20; irq 5 0
		w 0x38 0x20; irq 5 1; w 0x44 0x20; irq 5 0
		w 0x38 0x10; wait 1041; irq 5 1; r 0x18 0xC0; r 0 0x68; irq 5 0; r 0x18 0x90`},
	{"Stellaris system control", "lm3s6965evb", `at 0x400FE000
		r 0x50 0; r 0x60 0x078E3AD1; hz 12000000
		w 0x60 0x078E1B80; r 0x50 0x40; hz 8000000   # PLL on and bypassed, from the crystal
		w 0x60 0x01CE1380; hz 50000000; w 0x58 0x40; r 0x50 0`},
	{"Stellaris timer", "lm3s6965evb", `at 0x40030000
		w 4 2; w 0x28 99; w 0x18 1; w 12 1; wait 98; irq 19 0; r 0x48 1; wait 1; irq 19 1; w 0x24 1; irq 19 0; next 100
		w 12 0; w 0 4; w 8 1; w 0x2C 10; w 0x3C 3; w 0x18 0x100; w 12 0x100
		wait 39; irq 20 0; wait 1; irq 20 1; r 12 0  # a one-shot disables itself`},
	{"STM32F1 clocks", "stm32f1", `at 0x40021000
		r 0 0x83; w 0 0x10083; r 0 0x30083; w 0 0x83; r 0 0x83 # HSERDY follows HSEON both ways
		w 2 1 1; r 2 3 1
		w 4 0x1D0402; r 4 0x1D0402; hz 8000000       # no switch until the PLL is ready
		w 0 0x1010083; r 0 0x3030083; r 4 0x1D040A; hz 72000000
		w 0 0x10083; r 0 0x3030083                   # the system clock cannot be stopped
		w 4 0x1F0482; hz 18000000                    # HSE / 2 * 9 / 2
		w 0x20 1; r 0x20 3; w 0x24 1; r 0x24 0x0C000003; w 0x24 0x1000001; r 0x24 3
		at 0x40022000; r 0 0x30; w 0 0x12; r 0 0x32; flash 2 1
		save; reset; hz 8000000; flash 0 1; restore; hz 18000000; flash 2 1`},
	{"STM32F4 clocks", "stm32f4", `at 0x40023800
		r 4 0x24003010; w 4 0x07405408; w 0 0x1010083; w 8 0x9402; r 8 0x940A; hz 168000000
		at 0x40023C00; w 0 5 1; flash 5 0; w 0 0x705; r 0 0x705; flash 5 1
		r 16 0x80000000; w 4 0x45670123; w 4 0xCDEF89AB; r 16 0
		at 0x40007000; r 4 0x4000; w 0 0x1C000; r 4 0x14000
		at 0x40001000; w 0x2C 9; w 0 1; next 20      # APB1 is /4, so its timers are /2`},
	{"STM32 USART", "stm32f4", `at 0x40004400
		r 0 0xC0; w 4 0x61; out; note USART2
		w 12 0x200C; w 0 0xFFBF; r 0 0x80; w 4 0x62 2; out b; r 0 0xC0
		w 12 0x208C; irq 38 1; w 12 0x200C; irq 38 0; next -1
		r 0 0xC0; r 0 0xC0; next 1388; wait 1388; r 0 0xE0; irq 38 0 # the third poll asks for input
		w 12 0x202C; irq 38 1; r 4 0x68; irq 38 0; wait 1388; irq 38 1`},
	{"STM32F1 GPIO", "stm32f1", `at 0x40010800
		r 0 0x44444444; w 0 0x44444843; w 16 7; r 12 7; r 8 5; w 20 1; r 8 4; w 16 0x60002; r 12 2`},
	{"STM32F4 GPIO", "stm32f4", `at 0x40020C00
		w 0 1; w 12 4; w 24 5; r 20 5; r 16 3; w 26 1 2; r 16 2; r 24 0`},
	{"STM32 timer", "stm32f4", `at 0x40001000
		w 0x28 9; w 0x2C 99; w 12 1; w 0 1
		wait 99; r 0x24 99; irq 54 0; wait 1; irq 54 1; r 16 1 # the prescaler waits for an update
		w 16 0; irq 54 0; next 1000; wait 25; r 0x24 2
		w 0x14 1; r 0x24 0; irq 54 1; w 16 0; w 0 5; w 0x14 1; r 16 0 # with URS, UG sets no flag
		w 0 0x81; w 0x2C 4; next 1000; wait 1000; w 16 0; next 50     # with ARPE, so does ARR
		wait 5000000020; r 0x24 2; w 0 9; wait 100; r 0 8; r 0x24 0   # one pulse
		at 0x40000000; r 0x2C 0xFFFFFFFF; w 0x34 70000; w 12 2; w 0 1
		wait 69999; irq 28 0; wait 1; irq 28 1; r 16 2
		at 0x40000400; w 0x2C 0x12345; r 0x2C 0x2345; w 8 7; note TIM3`},
}

func TestDevices(t *testing.T) {
	for _, c := range deviceScripts {
		t.Run(c.name, func(t *testing.T) {
			newBench(t, "extends = '"+c.board+"'", iotest.OneByteReader(strings.NewReader("hi"))).run(c.script)
		})
	}
}

func TestStubsAndUnknownRegisters(t *testing.T) {
	b := newBench(t, `
extends = "stm32f1"
register = [
	{ address = 0x50000000, constant = 0x1234 },
	{ address = 0x50000004, value = 0x80, set = 0x100, clear = 1, follow = [{ bit = 25, from = 24 }, { bit = 2, from = 3, invert = true }] },
	{ address = 0x50000008, follow = { bit = 4, from = 0, width = 3, address = 0x50000100 } },
	{ address = 0x5000000C, console = true },
	{ address = 0x10000010, value = 7 },
	{ address = 0x40021000, set = 0x40000000 },
]`, nil)
	b.run(`at 0x50000000
		w 0 1; r 0 0x1234; r 1 0x12 1
		r 4 0x184; save; w 4 0x1000009; r 4 0x3000108; w 7 0 1; r 4 0x108; restore; r 4 0x184
		w 0x100 0xD; r 8 0x50; w 12 0x41; out A
		r 0x200 0; w 0x202 0xAB 1; r 0x200 0xAB0000; r 0x300 0
		at 0x10000010; r 0 7; w 0 9; r 0 9; reset; r 0 7
		at 0x40021000; w 0 0x10083; r 0 0x40030083 # a stub over a device changes only its own bits`)
	want := []unknown.Register{{Addr: 0x50000100, Written: true}, {Addr: 0x50000200, Read: true, Written: true}, {Addr: 0x50000300, Read: true}}
	if got := b.UnknownRegisters(); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

type untouchable struct{ t *testing.T }

func (u untouchable) Read([]byte) (int, error) {
	u.t.Error("standard input was read")
	return 0, errors.New("unexpected")
}

func TestFirmwareThatOnlySendsReadsNoInput(t *testing.T) {
	send := strings.Repeat("r 0 0xC0; w 4 0x2E; r 0 0xC0; wait 100000;", 5)
	newBench(t, "extends = 'stm32f4'", untouchable{t}).run("at 0x40011000; w 12 0x200C;" + send + "out .....; next -1")
}

// Whatever is written, time moves on, and a restored board does the same again.
func TestRandomRegisterWrites(t *testing.T) {
	for i, name := range Names() {
		b := newBench(t, fmt.Sprintf("extends = %q\ninstant_transfers = %t", name, i%3 == 0), strings.NewReader(strings.Repeat("input", 100)))
		play := func(seed uint64) (seen []uint32) {
			random := rand.New(rand.NewPCG(seed, 0))
			for range min(200*len(b.Devices), 6000) {
				d, size := b.Devices[random.IntN(len(b.Devices))].Device, 1<<random.IntN(3)
				off := random.Uint32N(0x80) &^ uint32(size-1)
				if err := d.Write(off, size, random.Uint32()>>random.IntN(32)); err != nil && !errors.Is(err, bus.ErrNoAnswer) {
					t.Fatal(err)
				}
				b.clock.AdvanceTo(b.clock.Now() + random.Uint64N(50))
				v, _ := d.Read(random.Uint32N(0x20)*4, 4)
				if seen = append(seen, v); b.clock.Next() <= b.clock.Now() {
					t.Fatalf("%s: a deadline in the past", name)
				}
			}
			return seen
		}
		play(1)
		b.run("save")
		first, wires := play(2), b.wires
		if b.run("restore"); !slices.Equal(play(2), first) || b.wires != wires {
			t.Errorf("%s behaves differently after a restore", name)
		}
	}
}
