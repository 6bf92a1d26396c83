package board

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board/devices"
)

// script is run on a built-in board, with the keys that follow its name after a "|".
type script struct{ name, board, text string }

func runScripts(t *testing.T, scripts []script) {
	t.Helper()
	for _, s := range scripts {
		t.Run(s.name, func(t *testing.T) {
			name, keys, _ := strings.Cut(s.board, "|")
			newBench(t, fmt.Sprintf("extends = %q\n%s", name, strings.ReplaceAll(keys, "|", "\n")), nil).run(s.text)
		})
	}
}

// Each family is taken to its top speed with the factors of its reference manual. The crystal is 8 MHz unless given.
func TestSTM32ClockTrees(t *testing.T) {
	runScripts(t, []script{
		{"F0", "stm32f0", `at 0x40021000; w 4 0x280000; w 0 0x1000083; w 4 0x280002; hz 48000000 # HSI / 2 * 12
			w 0x34 0x10000; r 0x34 0x30000; w 4 0x83; r 4 0x8F; hz 24000000`},
		{"F107", "stm32f1|part = 'STM32F107VC'|crystal = '25MHz'", `at 0x40021000
			w 0x2C 0x10644; w 0 0x5010083; w 4 0x1D0402; hz 72000000; w 4 0x350402; hz 52000000 # 25 / 5 * 8 / 5 * 9, then 6.5`},
		{"F2", "stm32f2", `at 0x40023800; w 4 0x403C08; w 0 0x1010083; w 8 2; hz 120000000`},
		{"F3", "stm32f3", `at 0x40021000; w 0 0x1000083; w 4 0x1C8002; hz 72000000`},
		{"F446", "stm32f4", `at 0x40023800; w 4 0x40405A08; w 0 0x1010083; w 8 3; hz 90000000 # PLLR`},
		{"F7", "stm32f7", `at 0x40023800; w 4 0x403604; w 0 0x1010083; w 8 0x1402; hz 216000000
			w 0x8C 0x1000000; at 0x40001000; w 0x2C 9; w 0 1; next 10 # TIMPRE: APB1 is /4, its timers /1`},
		{"G0", "stm32g0", `at 0x40021000; w 0 0x1100; hz 4000000; w 0xC 0x30000802; w 0 0x1000100; w 8 2; r 8 0x12; hz 64000000`},
		{"G4", "stm32g4", `at 0x40021000; r 8 5; w 0xC 0x1005532; w 0 0x1000100; r 0 0x3000500; w 8 3; hz 170000000`},
		{"L0", "stm32l0", `at 0x40021000; w 4 0xC000; hz 4194304; w 0 0x101; r 0 0x305; w 0 0x1000101; w 0xC 0x440003; hz 32000000`},
		{"L1", "stm32l1", `at 0x40023800; w 0 0x101; w 8 1; r 8 5; hz 16000000`},
		{"L4", "stm32l4", `at 0x40021000; w 0 0xB1; hz 4000000; w 0 0xB9; hz 48000000 # the range counts once MSIRGSEL is set
			w 0xC 0x1001451; w 0 0x10000B9; w 8 3; hz 80000000; reset; hz 4000000`},
		{"H5", "stm32h5", `at 0x44020C00; w 0x28 0x403; w 0x34 0x2F9; w 0 0x1010009; w 0x1C 3; r 0x1C 0x1B; hz 250000000
			at 0x44020800; w 0x10 0x30; r 0x14 0xE008`},
		{"H7", "stm32h7", `at 0x58024400; w 0x28 0x22; w 0x30 0x2EF; w 0 0x1010001; w 0x18 8; w 0x1C 0x40; w 0x10 3; hz 480000000
			at 0x40001000; w 0x2C 9; w 0 1; next 20                   # the buses run at half the core's speed
			at 0x58024400; w 0x34 0x8000; w 0x2C 1; hz 481000000      # a fraction of one half
			at 0x58024800; w 0x18 0xC000; r 0x18 0xE000; r 4 0xE000`},
		{"U5", "stm32u5", `at 0x46020C00; w 8 0x14800000; hz 24000000; w 8 0x44800000
			w 0x28 1; w 0x34 0x100004F; w 0 0x1000001; w 0x1C 3; hz 160000000
			at 0x46020800; w 0xC 0x70000; r 0xC 0x7C000`},
		{"WB", "stm32wb", `at 0x58000000; w 0 0x10061; w 8 2; hz 32000000; w 8 0x22; r 8 0x7002A; hz 6400000`},
		{"WL", "stm32wl", `at 0x58000000; w 0 0x110061; w 8 2; hz 16000000`},
		{"a released type on another board", "generic|[[device]]|type = 'stm32f4-rcc'|base = 0x40023800", `at 0x40023800
			w 4 0x07405408; w 0 0x1010083; w 8 2; hz 168000000`},
		{"Standby", "stm32l4", `store 0x40007000 0x203; note Standby`},
		{"a peripheral's reset bit", "stm32f4", `at 0x40000400; w 0x28 5; store 0x40023820 1; r 0x28 5; store 0x40023820 2; r 0x28 0`},
	})
}

func TestSTM32SerialPorts(t *testing.T) {
	runScripts(t, []script{
		{"USART with SR", "stm32f4", `at 0x40004400; w 8 100; w 12 0x2048 # 10 bits of 100 cycles
			w 0 0; wait 999; r 0 0x80; wait 1; r 0 0xC0 # the idle frame
			w 4 0x61; r 0 0x80; irq 38 0; w 4 0x62; out ab; r 0 0
			wait 999; r 0 0; wait 1; r 0 0x80; wait 999; irq 38 0; wait 1; r 0 0xC0; irq 38 1
			w 12 0xB008; w 16 0x2000; w 8 0x62; w 4 0; next 600 # 12 bits, oversampled by 8`},
		{"instant USART", "stm32f4|instant_transfers = true", `at 0x40004400; w 8 100; w 12 0x2008; w 4 0x61; r 0 0xC0; next -1`},
		{"USART with ISR", "stm32l4", `at 0x40004400; w 12 40; w 0 0x1D; r 0x1C 0x6000C0; send usart2 xy
			wait 399; r 0x1C 0x6000C0; wait 1; r 0x1C 0x6000E0; wait 50; r 0x24 0x78
			wait 350; r 0x24 0x79; wait 399; irq 38 0; wait 1; irq 38 1; w 0x20 0x10; irq 38 0 # the line falls idle
			store 0x40021088 8; w 0x28 0x61; out a; next 100 # from the 16 MHz HSI`},
		{"LPUART", "stm32l4", `at 0x40008000; w 12 102400; w 0 9; wait 4000; w 0x28 0x61; next 4000`},
		{"SPI", "stm32f1|device = { name = 'SPI1', reply = 0xA5 }", `at 0x40013000; r 8 2; w 0 0x4C; w 4 0x40 # divided by 4
			w 12 1; r 8 0x82; w 12 2; r 8 0x80; wait 31; irq 35 0; wait 1; irq 35 1; r 8 0x83
			wait 32; r 8 0x43; r 12 0xA5; r 8 0x42; r 8 2 # the second byte overran`},
		{"SPI with FIFOs", "stm32l4", `at 0x40013000; r 4 0x700; w 0 0x44; w 12 0x0102 2; r 8 0x882
			wait 16; r 8 0x282; wait 16; r 8 0x403; r 12 0 2; r 8 2`},
		{"SPI with a size", "stm32u5", `at 0x40013000; w 12 0x400000; w 4 2; w 0 1; r 0x14 0x20002; w 0x20 0 2; w 0x10 8
			next -1; w 0 0x201; wait 31; irq 59 0; wait 1; irq 59 1; r 0x14 0x501F; r 0 1; r 0x30 0 2; w 0x18 0x18; irq 59 0`},
		{"I2C with SR1", "stm32f1|device = { name = 'I2C1', acknowledge = 0x3C, reply = 7 }", `at 0x40005400; w 0x1C 40; w 4 0x300; w 0 0x101
			wait 80; r 0x14 1; irq 31 1; w 0x10 0x10; wait 719; r 0x14 0; wait 1; r 0x14 0x400; irq 33 0; irq 32 1; note [0x08]
			w 0x14 0; w 0 0x201; wait 80; r 0x18 0; r 0 1
			w 0 0x101; wait 80; w 0x10 0x78; wait 720; r 0x14 0x82; r 0x18 7; w 0x10 1; r 0x14 0x80; wait 720; r 0x14 0x84
			w 0 0x101; wait 80; w 0x10 0x79; wait 720; r 0x18 3; w 0 0x201; wait 720; r 0x14 0x40; r 0x10 7; wait 80; r 0x18 0`},
		{"I2C with a count", "stm32l4|device = { name = 'I2C1', acknowledge = [0x50] }", `at 0x40005400; w 0x10 0x0404; w 0 0x11
			w 4 0x2012010; r 0x18 0x8001; wait 100; r 0x18 0x8011; irq 31 1; wait 10; r 0x18 0x31; w 0x1C 0x30
			w 4 0x120A0; wait 100; r 0x18 0x8003; w 0x28 5; r 0x18 0x8001; wait 90; r 0x18 0x8041
			w 4 0x20224A0; wait 190; r 0x18 0x8005; r 0x24 0; wait 100; r 0x18 0x25`},
	})
}

func TestSTM32DMA(t *testing.T) {
	const dma = "store 0x20000000 0x0A616D64; " // "dma\n"
	runScripts(t, []script{
		{"stream to a USART", "stm32f4", dma + `at 0x40004400; w 8 100; w 12 0x2008; w 20 0x80; wait 1000
			at 0x400260A0; w 8 0x40004404; w 12 0x20000000; w 4 3; w 0 0x451; out dm; r 4 1
			save; wait 999; irq 17 0; wait 1; out a; irq 17 1; r 0 0x450; load 0x40026004 0x300000
			store 0x4002600C 0x300000; irq 17 0; restore; wait 1000; out a`},
		{"channel from a USART, in a circle", "stm32f1", `at 0x40013800; w 8 10; w 12 0x2004; w 20 0x40
			at 0x40020058; w 8 0x40013804; w 12 0x20000000; w 4 2; w 0 0xA5; send USART1 abc
			wait 100; irq 15 1; load 0x40020000 0x50000; wait 200; load 0x20000000 0x6263; r 4 1; store 0x40020004 0x10000; irq 15 0`},
		{"memory to memory", "stm32f1", dma + `at 0x40020008; w 8 0x20000000; w 12 0x20000100; w 4 4; w 0 0x44C3
			wait 19; irq 11 0; wait 1; irq 11 1; load 0x20000100 0x6D0064; load 0x20000104 0xA0061 # bytes become halfwords
			w 0 0; w 12 0x30000000; w 4 1; w 0 0x40C9; wait 5; r 0 0x40C8; load 0x40020000 0xF`},
		{"an instant circle rests", "stm32f1|instant_transfers = true", dma + `at 0x40013800; w 12 0x2008; w 20 0x80
			at 0x40020044; w 8 0x40013804; w 12 0x20000000; w 4 2; w 0 0xB1; out dmdm; wait 1024; out dmdm`},
		{"SPI in a burst", "stm32f1", `at 0x40013000; w 0 0x44; w 4 2; at 0x40020030; w 8 0x4001300C; w 12 0x20000000; w 4 102; w 0 0x93
			wait 1599; irq 13 0; wait 1; irq 13 1; load 0x40013008 0xC1 # two bytes went at once, and 100 more take 16 cycles each`},
		{"paced by a timer", "stm32f1", `store 0x20000000 0x00070005; at 0x4002001C; w 8 0x40000034; w 12 0x20000000; w 4 2; w 0 0x591
			at 0x40000000; w 0x2C 99; w 12 0x100; w 0 1; wait 100; r 0x34 5; wait 100; r 0x34 7`},
		{"a list", "stm32u5", dma + `at 0x40013800; w 0 9; w 8 0x80; store 0x20000100 1; store 0x20000104 0
			at 0x40020050; w 0 0x20000000; w 0x40 8; w 0x44 0xC0000400; w 0x48 2; w 0x4C 0x20000000; w 0x50 0x40013828; w 0x7C 0x20010100
			r 0x10 1; w 0x14 0x101; out dma; r 0x14 0x100; r 0x48 0; irq 29 1; w 0xC 0x300; r 0x10 1`},
		{"I2C's last byte", "stm32f1|device = { name = 'I2C1', acknowledge = 0x3C, reply = 7 }", `at 0x40020080; w 8 0x40005410; w 12 0x20000000; w 4 3; w 0 0x81
			at 0x40005400; w 0x1C 40; w 4 0x1800; w 0 0x501; wait 80; w 0x10 0x79; wait 720; r 0x18 3; wait 9000; load 0x20000000 0x70707; r 0x14 0`},
		{"no request", "stm32f4", `at 0x40026010; w 8 0x40007408; w 4 1; w 0 0x41; note 0x40007408`},
	})
}

func TestSTM32Counters(t *testing.T) {
	runScripts(t, []script{
		{"compare has its own vector", "stm32f4", `at 0x40010000; w 0x34 100; w 12 3; w 0 1; wait 100; irq 27 1; irq 25 0; wait 65436; irq 25 1`},
		{"shared vector", "stm32f4", `store 0x4001000C 1; store 0x4001440C 1; store 0x40010014 1; store 0x40014414 1
			store 0x40010010 0; irq 25 1; store 0x40014410 0; irq 25 0`},
		{"down", "stm32f4", `at 0x40000400; w 0x2C 9; w 0 0x14; w 0x14 1; w 12 1; w 0 0x15; wait 9; r 0x24 0; irq 29 0; wait 1; r 0x24 9; irq 29 1`},
		{"centred", "stm32f4", `at 0x40000400; w 0x2C 10; w 0x34 4; w 12 2; w 0 0x21 # compares on the way down
			wait 13; r 0x24 7; r 0 0x31; wait 2; irq 29 0; wait 1; irq 29 1; wait 2000000007; r 0x24 3; r 0 0x21`},
		{"repetitions", "stm32f4", `at 0x40010000; w 0x2C 9; w 0x30 2; w 0 4; w 0x14 1; w 12 1; w 0 5
			wait 29; irq 25 0; wait 1; irq 25 1; wait 3000010; w 16 0; wait 19; irq 25 0; wait 1; irq 25 1`},
		{"an encoder stands still", "stm32f4", `at 0x40000400; w 8 3; w 0 1; wait 100; r 0x24 0; next -1`},
		{"LPTIM", "stm32l4", `store 0x40021088 0x40000; at 0x40007C00; w 8 2; w 0x10 1; w 0x18 31; r 0 0x10; w 0x10 5 # 125 cycles a tick of the LSI
			wait 3874; irq 65 0; r 0x1C 30; wait 1; irq 65 1; w 4 2; wait 125; r 0x1C 0
			store 0x40021000 0x79; wait 7749; irq 65 0; wait 1; irq 65 1 # at 8 MHz it takes twice the cycles`},
		{"F1 RTC", "stm32f1", `store 0x40021020 0x8101; at 0x40002800; w 0xC 0x7FFF; w 0x20 0; w 0x24 1; w 0 2
			wait 15999999; irq 41 0; r 0x1C 1; wait 1; irq 41 1; reset; irq 41 0; wait 8000000; r 0x1C 3`},
		{"calendar", "stm32f4", `store 0x40023870 0x8101; at 0x40002800; w 12 0x80; r 12 0xE7
			w 0 0x235959; w 4 0x246228; w 12 0; w 0x1C 0x80808001; w 8 0x1100; w 0x50 7 # Wednesday, 28 February 2024
			wait 8000000; r 0x28 0x7F; wait 8000000; r 0 0; r 4 0x248229; wait 15999999; irq 41 0; wait 1; irq 41 1
			w 12 0; w 0x14 2047; w 8 0x4400; wait 15999999; irq 3 0; wait 1; irq 3 1
			reset; r 0x50 7; load 0x40023870 0x8103; store 0x40023870 0x10000; r 0x50 0; r 4 0x2101`},
		{"binary calendar", "stm32wl", `store 0x58000090 0x8200; at 0x40002800; w 12 0x180; w 0x10 0x1F0000; w 12 0x100 # 1 kHz
			w 0x70 0xFFFFFFF5; w 0x44 0x20000000; w 0x18 0x1100; wait 39999; irq 42 0; wait 1; irq 42 1; r 8 0xFFFFFFF5; w 0x5C 1; irq 42 0`},
		{"independent watchdog", "stm32f4", `at 0x40003000; w 0 0xCCCC; w 8 1; r 8 0xFFF; w 0 0x5555; w 8 79; w 0 0xAAAA # 10 ms
			wait 100000; w 0 0xAAAA; wait 159999; bitten 0; wait 1; bitten 1
			at 0x40023874; w 0 0x1000000; r 0 0; reset; r 0 0x24000000; next -1; reset; r 0 0x34000000`},
		{"window watchdog", "stm32f4", `at 0x40002C00; w 4 0x250; w 0 0xC2; wait 8192; irq 0 1; w 8 0; w 0 0xC0; bitten 0; wait 4096; bitten 1
			reset; load 0x40023874 0x4E000000; w 4 0x50; w 0 0xFF; bitten 0; w 0 0xFF; bitten 1 # too early`},
	})
}

func TestSTM32PinsAndConverters(t *testing.T) {
	runScripts(t, []script{
		{"EXTI", "stm32f4", `store 0x40013814 0x20; at 0x40013C00; w 0 0x2001; w 8 1; w 12 0x2000
			pin PB0 1; irq 6 0; pin pa0 1; irq 6 1; load 0x40020010 0xA001; w 0x14 1; irq 6 0
			pin PC13 1; irq 40 0; pin PC13 0; irq 40 1; w 0x10 1; r 0x14 0x2001`},
		{"EXTI with two edges", "stm32g0", `store 0x50000400 0; at 0x40021800; w 0x60 0x100; w 0 2; w 4 2
			pin PB1 1; r 12 2; irq 5 0; w 0x80 2; irq 5 1; pin PB1 0; r 16 2; w 12 2; irq 5 1; w 16 2; irq 5 0`},
		{"debug pins", "stm32f0", `load 0x48000000 0x28000000; load 0x4800000C 0x24000000; load 0x48000400 0`},
		{"H7 EXTI", "stm32h7", `store 0x58020000 0; at 0x58000000; w 0 0x20; w 0x80 0x20; pin PA5 1; r 0x88 0x20; irq 23 1`},
		{"F1 ADC", "stm32f1", `at 0x40012400; w 8 1; w 8 0xD; r 8 1; w 8 1; wait 27; r 0 0x10; wait 1; r 0 0x12; r 0x4C 0x800; r 0 0x10 # 14 ticks at 4 MHz`},
		{"F4 ADC with DMA", "stm32f4", `adc ADC1 1 2 3 5000; at 0x40026410; w 8 0x4001204C; w 12 0x20000000; w 4 4; w 0 0x2C11
			at 0x40012000; w 4 0x100; w 0x2C 0x100000; w 8 0x40000103; wait 119; irq 56 0; wait 1; irq 56 1 # 15 ticks at 8 MHz each
			load 0x20000000 0x20001; load 0x20000004 0xFFF0003; wait 1000; next -1`},
		{"L4 ADC started by a timer", "stm32l4", `at 0x50040000; w 8 0x10000000; w 8 0x90000000; r 8 0x10000000; w 8 0x10000001; r 0 1
			w 0 1; w 4 4; w 12 0x748; w 8 0x10000005; next -1; store 0x4000102C 99; store 0x40001004 0x20; store 0x40001000 1
			wait 112; irq 18 0; wait 1; irq 18 1; r 0x40 0x200; wait 100; irq 18 1; w 8 0x10000011; r 8 0x10000001`},
		{"G0 ADC", "stm32g0", `at 0x40012400; w 8 0x80000000; r 0 0x800; w 8 1; w 0x28 3; w 0 0xFFFF; w 8 5; wait 14; r 0 6; wait 14; r 0 0xE; r 8 1`},
		// The check values of CRC-32/MPEG-2 for "1234", and of CRC-16/ARC for "123456789".
		{"fixed CRC", "stm32f4", `at 0x40023000; w 0 0x31323334; r 0 0xA695C4AA; w 8 1; r 0 0xFFFFFFFF`},
		{"programmable CRC", "stm32l4", `at 0x40023000; w 0x14 0x8005; w 0x10 0; w 8 0xA9; w 0 0x31323334; w 0 0x35363738; w 0 0x39 1; r 0 0xBB3D`},
		{"RNG", "stm32f4", `at 0x50060800; w 0 0xC; r 4 0; wait 14; r 4 1; irq 80 1; w 0 4; irq 80 0`},
	})
}

func TestSTM32Flash(t *testing.T) {
	unlock := func(keyr string) string { return "w " + keyr + " 0x45670123; w " + keyr + " 0xCDEF89AB\n" }
	runScripts(t, []script{
		{"F1", "stm32f1|part = 'STM32F103C8'", `at 0x40022000; w 16 1; refused 0x08000400;` + unlock("4") + `w 16 1
			store 0x08000400 1; r 12 1; wait 416; r 12 0x20; store 0x08000800 2; wait 416; store 0x08000400 3; r 12 0x24
			w 16 2; w 20 0x08000404; w 16 0x42; next 240000; load 0x08000400 0xFFFFFFFF; load 0x08000800 2`},
		{"F4", "stm32f4|instant_transfers = true", `at 0x40023C00;` + unlock("4") + `w 16 1
			store 0x0801FFFC 0xFF; store 0x0801FFFC 0xF0F; store 0x08020000 5; store 0x08100000 6; r 12 0
			w 16 0x101002A; irq 4 1; load 0x0801FFFC 0xF; load 0x08020000 0xFFFFFFFF; load 0x08100000 6
			w 16 0x10082; load 0x08100000 0xFFFFFFFF; w 16 0x80000001; refused 0x08000000`},
		{"L4", "stm32l4|part = 'STM32L476RG'", `at 0x40022000; r 0x14 0xC0000000;` + unlock("8") + `w 0x14 1; store 0x08080800 1; wait 328; r 16 0
			w 0x14 0x1080A; r 16 0x10000; load 0x08080800 0xFFFFFFFF; wait 88000; r 16 0; note stalls`},
		{"H7", "stm32h7|instant_transfers = true", `at 0x52002000;` + unlock("0x104") + `w 0x10C 2; refused 0x08020000; store 0x08120000 1
			r 0x110 0x10000; w 0x114 0x10000; r 0x110 0; w 0x10C 0x184; load 0x08120000 0xFFFFFFFF`},
		{"H7A3", "stm32h7|part = 'STM32H7A3ZI'", `at 0x52002000;` + unlock("4") + `w 12 2; store 0x08002000 1; w 12 0x64; load 0x08002000 0xFFFFFFFF`},
		{"L0", "stm32l0|instant_transfers = true", `at 0x40022000; refused 0x08080000; w 12 0x89ABCDEF; w 12 0x02030405; store 0x08080000 9; load 0x08080000 9
			refused 0x08000080; w 16 0x8C9DAEBF; w 16 0x13141516; store 0x08000084 7; w 4 0x208; store 0x08000080 0; load 0x08000084 0; r 0x18 0xE`},
	})
}

func TestSTM32WithNothingAttached(t *testing.T) {
	runScripts(t, []script{
		{"USB", "stm32f4", `at 0x50000000; w 0x10 1; r 0x10 0x80000000; w 12 0x20000000; r 0x14 1`},
		{"CAN", "stm32f4", `at 0x40006400; r 4 0xC02; w 0 1; r 4 0xC01; w 0 0; r 8 0x1C000000; w 0x180 1; r 8 0x19000000; w 8 0x80; r 8 0x1C000000`},
		{"Ethernet", "stm32f7", `at 0x40028000; w 0x1000 0x20101; r 0x1000 0x20100; w 0x10 0x41; r 0x10 0x40; r 0x14 0x782D
			store 0x20000000 0x80100000; store 0x2000000C 0x20000020; store 0x20000020 0x80200000; w 0x1010 0x20000000; w 0x101C 0x10001
			w 0x1004 0; load 0x20000000 0x100000; load 0x20000020 0x200000; irq 61 1; w 0x1014 0x10001; irq 61 0; note silent`},
		{"Ethernet with a ring", "stm32h5", `at 0x40028000; w 0x200 0x1F000D; r 0x204 0x1058; w 0x1100 0x80000; w 0x112C 1; w 0x1114 0x20000000
			store 0x2000000C 0x80000000; store 0x20000024 0x80000001; w 0x1120 0; load 0x20000024 1
			store 0x2000000C 0x80000002; w 0x1120 0; load 0x2000000C 2; r 0x1160 0x8001`},
		{"SD card", "stm32h7", `at 0x52007000; w 12 0x1000; r 0x34 0x80; w 0x38 0x80; w 0x3C 4; w 12 0x1108; r 0x34 4; irq 49 1`},
		{"QuadSPI", "stm32h7", `at 0x52005000; w 0 3; r 0 1; r 8 6`},
		{"OctoSPI in its place", "stm32h7|part = 'STM32H723ZG'", `at 0x52005000; w 0 1; r 8 0; r 0x20 6`},
		{"semaphores", "stm32wb", `at 0x58001400; r 0x84 0x80000400; r 4 0x80000400; w 4 0x80000401; r 4 0x80000400; w 4 0x400; r 4 0`},
		{"external memory", "stm32f4", `refused 0x6C000000; store 0xA0000018 0x1011; store 0x6C000000 5; save; store 0x6C000000 6; restore; load 0x6C000000 5; note FMC`},
		{"instruction cache", "stm32u5", `at 0x40030400; w 0 7; r 0 5; r 4 2; w 12 2; r 4 0`},
	})
}

// These loaded when the STM32 boards had fewer devices.
func TestFilesTakeThePlaceOfListedDevices(t *testing.T) {
	runScripts(t, []script{
		{"device", "stm32f4|[[device]]|type = 'stm32-basic-timer'|base = 0x40010400|irq = 44", `store 0x4001040C 1; store 0x40010414 1; irq 44 1`},
		{"memory", "stm32f4|[[memory]]|base = 0xA0000000|size = '1KB'", `load 0xA0000000 0`},
		{"value", "stm32f4|register = [{ address = 0x40013008, value = 0x83 }, { address = 0x40007000, value = 0x4000 }]", `at 0x40013008; r 0 0x83; at 0x40007000; r 0 0x4000; r 4 0x4000`},
		{"console", "stm32f4|register = { address = 0x40007804, console = true }", `at 0x40007800; w 12 0x2008; w 4 0x61; out a`},
	})
}

func TestResetsAreCounted(t *testing.T) {
	b := newBench(t, "extends = 'stm32f1'", nil)
	b.run("wait 5; reset; store 0x40002C00 0x80; reset; wait 5; reset")
	if got, want := b.Resets(), []Resets{{devices.Software, 2, 5}, {devices.WindowWatchdog, 1, 5}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSignature(t *testing.T) {
	for _, name := range Names() {
		b, err := loadBuiltin(name)
		if err != nil || !strings.HasPrefix(name, "stm32") {
			continue
		}
		b.Part = strings.ToUpper(name) + "00RB"
		halves := map[uint32]uint16{}
		for _, c := range b.Contents() {
			halves[c.Addr] = binary.LittleEndian.Uint16(c.Data)
		}
		s := b.signature
		if halves[s.FlashSize[0]] != 128 || halves[s.UID[0]] == 0 || s.Hot != nil && halves[s.Hot[0]] <= halves[s.Cool[0]] {
			t.Errorf("%s has %x", name, halves)
		}
	}
}

func TestMistakesInDevices(t *testing.T) {
	const block = "[[device]]|type = 'registers'|base = 0x40000000|registers = 'CR 0'|rules = "
	for text, want := range map[string]string{
		block + "'CS[1] = 0'":                            `5: device.rules: in the rule "CS[1] = 0": "CS" is not known`,
		block + "'x = CR[3:7]'":                          "not bits of a register",
		block + "'x = CR +'":                             "not understood",
		block + "'x = pick(1)'":                          "wrong arguments",
		block + "'x = ready(CR, 1)'":                     "no such function",
		block + "'1 = CR'":                               "only a name or bits",
		block + "'x = " + strings.Repeat("(", 500) + "'": "over the limit",
		"[[device]]|type = 'registers'|base = 0|registers = 'CR 0x400'": "4: device.registers: ",
		"[[device]]|type = 'pl011'|base = 0|rules = 'x = 1'":            "takes no registers or rules",
		"[[device]]|type = 'pl011'|base = 0|acknowledge = 1":            "only an I2C port",
		"[devices]|pl011 = ['A 0x40000000',|'B 12 x']":                  "3: devices.pl011: ",
		"[devices]|pl011 = 'GPIOD..A 0'":                                "not a range of names",
		"[devices]|pl11 = 'A 0'":                                        `did you mean "pl011"`,
		"[devices]|pl011 = ['A 0', 'B 0']":                              "overlaps",
	} {
		if _, err := parse("b.toml", []byte(strings.ReplaceAll(text, "|", "\n"))); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.80s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestSampleWithRules(t *testing.T) {
	b, err := loadFile("../../testdata/compat/board-v1-rules.toml")
	if err != nil {
		t.Fatal(err)
	}
	if len(b.fitted()) != 6 || b.deviceAt(0x48000400).name != "GPIOB" || b.deviceAt(0x40013800).kind != "stm32f0-usart" || !b.InstantTransfers {
		t.Errorf("got %+v", b)
	}
}
