package board_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

const inSTM32 = "-Wl,--defsym=__code=0x08000000,--defsym=__stack_top=0x20002000"

// from gives the program a function that the debug data places in a file of that name.
func from(path string) string {
	return fmt.Sprintf("\n#line 1 %q\nint f%x(void) { return 1; }\n", path, path)
}

func kconfig(name string, value int) string {
	return fmt.Sprintf("__asm__(\".globl %s\\n.set %[1]s, %d\");\n", name, value)
}

func TestRecognise(t *testing.T) {
	boardFile := func(text string) string {
		path := filepath.Join(t.TempDir(), "own.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	const sysClock = "uint32_t HAL_RCC_GetSysClockFreq(void) { return REG(0x40023808) & 4 ? %d : 16000000; }"
	const assets = `__attribute__((section(".assets"))) const char picture[4] = "abc";`
	g4 := from("Core/startup_stm32g474retx.s") + from("stm32g474xx.h") + from("lib/stm32f4_discovery.c")
	for _, c := range []struct {
		cpu, source string
		flags       []string
		choice      board.Choice
		want        string // the board, core, priority bits, MHz of the crystal, and a part of Why
	}{
		{"cortex-m3", g4, []string{inSTM32}, board.Choice{},
			"stm32g4 cortex-m4f 4 8 STM32G474RE, by the file name startup_stm32g474retx.s; 8 MHz crystal assumed"},
		{"cortex-m3", g4, []string{inSTM32}, board.Choice{Board: "STM32F407VGT6", CrystalHz: 12e6},
			"stm32f4 cortex-m4f 4 12 but the image is for the STM32G474RE"},
		{"cortex-m3", g4, []string{inSTM32}, board.Choice{Board: "STM32G475"}, "error - - - the nearest known parts are STM32G471, STM32G473, STM32G474"},
		{"cortex-m3", "#define STM32L152xE\n#define HSE_VALUE ((uint32_t)12000000U)\n", []string{inSTM32, "-g3"}, board.Choice{},
			"stm32l1 cortex-m3 4 12 STM32L152xE, by the macro STM32L152xE; 12 MHz crystal, by HSE_VALUE"},
		{"cortex-m4", fmt.Sprintf(sysClock, 25_000_000) + from(`C:\p\stm32f4xx_hal.c`), []string{inSTM32, "-gdwarf-3"}, board.Choice{},
			"stm32f4 cortex-m4f 4 25 25 MHz crystal, by a constant in HAL_RCC_GetSysClockFreq"},
		{"cortex-m4", fmt.Sprintf(sysClock, 25_000_000) + from("stm32f4xx_hal.c"), []string{inSTM32}, board.Choice{Board: boardFile("extends = 'stm32f4'\ncrystal = '12MHz'")},
			"own cortex-m4f 4 12 as asked"},
		{"cortex-m3", from("boards/my_stm32f107vc/stm32f10x.h"), []string{inSTM32}, board.Choice{}, "stm32f1 cortex-m3 4 - STM32F107VC, by the file name stm32f10x.h, and the folder"},
		{"cortex-m3", from("stm32f407/a.c"), nil, board.Choice{}, "mps2-an385 cortex-m3 8 - linked at 0x00000000"},
		{"cortex-m4", assets + from("stm32f469xx.h"), []string{inSTM32, "-Wl,--section-start=.assets=0x90000000"}, board.Choice{},
			"stm32f4 cortex-m4f 4 8 flash at 0x90000000 added, with no wait states, for .assets"},
		{"cortex-m4", kconfig("CONFIG_SOC_NRF52810_QFAA", 1) + from("nrf53_erratas.h"), []string{"-Wl,--defsym=__stack_top=0x20002000"}, board.Choice{},
			"nrf52810 cortex-m4 3 - nRF52810, by CONFIG_SOC_NRF52810_QFAA"},
		{"cortex-m0", kconfig("CONFIG_SOC_MKL25Z4", 1) + kconfig("CONFIG_CORTEX_M_SYSTICK", 1) + kconfig("CONFIG_SYS_CLOCK_HW_CYCLES_PER_SEC", 20971520), nil, board.Choice{},
			"generic cortex-m0plus 2 - 20.97152 MHz, by CONFIG_SYS_CLOCK_HW_CYCLES_PER_SEC"},
		{"cortex-m4", from("system_LPC54628.c"), nil, board.Choice{Board: boardFile("extends = 'generic'\n[[memory]]\nbase = 0xA0000000\nsize = '1MB'")},
			"own cortex-m4f 3 - memory is taken from the image; 180 MHz assumed"},
		{"cortex-m4", from("gd32f30x_rcu.c"), []string{inSTM32}, board.Choice{}, "gd32f30 cortex-m4f 4 8 with the devices of the STM32F103, which it copies"},
		{"cortex-m3", "void xPortStartScheduler(void) { REG(0xE000ED20) |= 0xE0 << 16; }", nil, board.Choice{Board: "generic"},
			"generic cortex-m3 3 - 3 priority bits, by a constant in xPortStartScheduler"},
	} {
		img, err := image.Load(testkit.C(t, c.cpu, "int main(void) { return 0; }\n"+c.source, c.flags...), image.Options{})
		if err != nil {
			t.Fatal(err)
		}
		b, err := board.Select(img, c.choice)
		got := []string{"error", "-", "-", "-", fmt.Sprint(err)}
		if err == nil {
			got = []string{b.Name, b.CPU, fmt.Sprint(b.PriorityBits), fmt.Sprint(b.CrystalHz / 1e6), b.Why}
		}
		// A family may have several boards.
		want := strings.SplitN(c.want, " ", 5)
		if !strings.HasPrefix(got[0], want[0]) || got[1] != want[1] || got[2] != want[2] || want[3] != "-" && got[3] != want[3] || !strings.Contains(got[4], want[4]) {
			t.Errorf("got  %s\nwant %s", strings.Join(got, " "), c.want)
		}
	}
}
