package board

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
)

const compatSample = "../../testdata/compat/board-v1.toml"

func TestVersion1Sample(t *testing.T) {
	got, err := loadFile(compatSample)
	want := &Board{
		Name: "sensor", File: compatSample, CPU: "cortex-m4f", ClockHz: 64_000_000, CrystalHz: 32_000_000, SysTickRefHz: 32768,
		PriorityBits: 3, IRQs: 48, MPURegions: 8, root: generic, given: given{true, true, true, true},
		Memories: []Memory{
			{Name: "flash", Base: 0x08000000, Size: 512 << 10, Aliases: []uint32{0}, Fill: 0xFF, Wait: 2, Prefetch: true, Line: 16},
			{Name: "ram", Base: 0x20000000, Size: 64 << 10, Writable: true, Line: 4},
		},
		devices: []device{{name: "UART", kind: "pl011", base: 0x40002000, irqs: []int{2}, console: true}},
		registers: []stub.Register{
			{Name: "ID", Addr: 0x40000000, Value: 0x52833, Constant: true},
			{Name: "CLOCK", Addr: 0x40000004, Value: 0x80, Set: 0x100, Clear: 0x200, Follow: []stub.Follow{
				{Bit: 1, Width: 1, Addr: 0x40000004}, {Bit: 4, From: 2, Width: 2, Addr: 0x40000008, Invert: true},
			}},
			{Name: "TX", Addr: 0x4000000C, Console: true},
		},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v, %v\nwant %+v", got, err, want)
	}
}

func TestExtendsChangesOnlyWhatItNames(t *testing.T) {
	got, err := parse("stm32f4.toml", []byte("extends = 'STM32F4'\ncrystal = 25e6\n[[memory]]\nname = 'Flash'\nsize = '512 KiB'\n[[device]]\nname = 'usart1'\nconsole = false"))
	want, _ := loadBuiltin("stm32f4")
	want.Parts, want.given.crystal = nil, true
	want.CrystalHz, want.Memories[0].Size, want.deviceAt(0x40011000).console = 25_000_000, 512<<10, false
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v, %v\nwant %+v", got, err, want)
	}
}

func TestMistakesNameLineAndKey(t *testing.T) {
	const ram, uart, register = "[[memory]]|base = 0x20000000|", "[[device]]|type = 'pl011'|", "[[register]]|address = 0x40000000|"
	const flash = "extends = 'stm32f4'|[[memory]]|name = 'flash'|"
	for text, want := range map[string]string{
		flash + "cache = { lines = 4096 }":                         "4: memory.cache.lines: use 1 to 2048",
		flash + "cache = { lines = 6, ways = 2 }":                  "4: memory.cache.ways: 6 lines in 2 ways do not make",
		flash + "cache = { replace = 'fifo' }":                     "4: memory.cache.replace: ",
		flash + "cache = { unified = true }":                       "4: memory.cache.data_lines: a unified cache",
		ram + "size = '1K'|cache = { lines = 8 }":                  `4: memory.cache: only the memory named "flash"`,
		"extends = 'stm32f4'|[[bridge]]|name = 'apb1'|divider = 0": "4: bridge.divider: 0 is out of range",

		"# nothing":             "1: describes no board",
		"|schema = 2":           "2: schema: this rtosemu reads version 1",
		"|extends = 'stm32wb5'": `2: extends: no built-in board is called "stm32wb5"; did you mean "stm32wb"?`,
		"|cpu = 'cortex-m55'":   "2: cpu: ",
		"|clock = '25 mph'":     `2: clock: "25 mph" is not a frequency`,
		"|clock = 0":            "2: clock: ",
		"|priority_bits = 9":    "2: priority_bits: 9 is out of range; use 2 to 8",
		"|irqs = 500":           "2: irqs: 500 is out of range",
		"|mpu_regions = 3":      "2: mpu_regions: ",
		"systick_clock = 1000|systick_divider = 8": "2: systick_divider: systick_clock is given too",
		ram:                                          "1: memory.size: missing",
		"|[[memory]]|size = 1024":                    "2: memory.base: missing",
		ram + "size = 100":                           "3: memory.size: 100 bytes is not a multiple of 1 KB",
		ram + "size = '2GB'":                         "3: memory.size: ",
		ram + "size = '1K'|wait_state = 1":           `4: memory.wait_state: unknown key; did you mean "wait_states"?`,
		ram + "size = '1K'|wait_states = -1":         "4: memory.wait_states: -1 is out of range",
		ram + "size = '1K'|line_bytes = 5":           "4: memory.line_bytes: ",
		ram + "size = '1K'|aliases = [5]":            "4: memory.aliases: 0x00000005 is not a multiple",
		ram + "size = '4K'|aliases = 0x20000400":     "4: memory.aliases: overlaps",
		"[[memory]]|size = '1M'|base = 0xE0000000":   "3: memory.base: reaches the core's own registers",
		"[[memory]]|size = '1M'|base = 0x100000000":  "3: memory.base: 0x100000000 does not fit",
		"extends = 'stm32f1'|" + ram + "size = '1K'": `3: memory.base: overlaps the memory "ram"`,
		"extends = 'stm32f1'|[[memory]]|name = 'ram'|[[memory]]|name = 'RAM'": "5: memory.name: line 2 already",
		"[[device]]|base = 0|type = 'pl11'":                                   `3: device.type: no device has the type "pl11"; did you mean "pl011"?`,
		uart + "base = 0x40000004":                                            "3: device.base: ",
		uart + "base = 0x40000000|irq = 240":                                  "4: device.irq: 240 is out of range",
		uart + "base = 0x40000000|irq = [1, 2]":                               "4: device.irq: a pl011 has 1",
		"extends = 'mps2-an385'|" + uart + "base = 0x40004000":                `4: device.base: overlaps the device "UART0"`,
		"[[register]]|value = 1":                                              "1: register.address: missing",
		"[[register]]|address = 0x40000002":                                   "2: register.address: 0x40000002 is not a multiple of 4",
		"[[register]]|address = 0xE000E010":                                   "2: register.address: 0xe000e010 is one of the core's",
		register + "set = 3|clear = 2":                                        "4: register.clear: bits 0x2",
		register + "follow = [|{bit=32, from=0}]":                             "4: register.follow.bit: 32 is out of range",
		register + "follow = [|{bit=1}]":                                      "4: register.follow: needs",
		ram + "size = '1K'|[[register]]|address = 0x20000000":                 "5: register.address: 0x20000000 lies in the memory",
	} {
		_, err := parse("b.toml", []byte(strings.ReplaceAll(text, "|", "\n")))
		if got := fmt.Sprint(err); !strings.HasPrefix(got, "b.toml:"+want) || !strings.Contains(got, "; ") && !strings.Contains(got, "use ") {
			t.Errorf("%s\ngot  %v\nwant b.toml:%s", text, err, want)
		}
	}
}

func FuzzBoardFile(f *testing.F) {
	sample, err := os.ReadFile(compatSample)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(sample)
	f.Add([]byte("extends = 'stm32f1'\nirqs = 3\ndevice = [{name = 'RCC', type = 'pl011'}]\nmemory = [{name = 'ram', base = 0x40010000}]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := parse("b.toml", data); err != nil {
			if !strings.HasPrefix(err.Error(), "b.toml:") || strings.ContainsAny(err.Error(), "\n\x1b") {
				t.Fatalf("not one line that names the file: %q", err)
			}
			return
		}
		newBench(t, string(data), nil).run("save; at 0x40000000; w 4 1; wait 100; reset; restore")
	})
}
