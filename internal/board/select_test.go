package board

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board/semihost"
	"github.com/rtosemu/rtosemu/internal/image"
)

// firmware is a vector table and some words of code.
func firmware(cpu string, base, sp uint32, code ...uint32) *image.Image {
	data, _ := binary.Append(nil, binary.LittleEndian, append([]uint32{sp, base + 9}, code...))
	return &image.Image{Name: "a.elf", CPU: cpu, Vectors: base, Segments: []image.Segment{{Addr: base, VirtAddr: base, MemSize: uint32(len(data)), Data: data}}}
}

func TestSelect(t *testing.T) {
	const ldr = 0xBF004800 // loads the word that follows
	const m0, m3, m4f, stm32, sp = "cortex-m0", "cortex-m3", "cortex-m4f", 0x08000000, 0x20005000
	for _, c := range []struct {
		img    *image.Image
		choice Choice
		want   string
	}{
		{firmware(m3, 0, sp), Choice{}, "mps2-an385 cortex-m3 8"},
		{firmware(m3, 0x8000, 0x207FFFFF), Choice{}, "mps2-an385 cortex-m3 8"},
		{firmware(m4f, 0, sp), Choice{}, "mps2-an386 cortex-m4f 8"},
		{firmware(m0, 0, sp), Choice{}, "mps2-an385 cortex-m0 2"},
		{firmware("", 0, sp), Choice{}, "mps2-an385 cortex-m3 8"},
		{firmware("", 0, sp, ldr, 0xE000ED88), Choice{}, "mps2-an386 cortex-m4f 8"},
		{firmware(m3, 0, sp, ldr, 0x4000C000), Choice{}, "lm3s6965evb cortex-m3 3"},
		{firmware(m3, 0, sp, 0x0000F24C, 0x0000F2C4), Choice{}, "lm3s6965evb cortex-m3 3"},     // the same by MOVW and MOVT
		{firmware(m3, 0, sp, ldr, 0x4000C000, 0x2340F04F), Choice{}, "mps2-an385 cortex-m3 8"}, // and MOV.W r3, #0x40004000
		{firmware(m3, stm32, sp), Choice{}, "stm32f1 cortex-m3 4"},
		{firmware("", stm32, sp, ldr, 0x40021000), Choice{}, "stm32f1 cortex-m3 4"},
		{firmware(m3, stm32, sp, ldr, 0x40023800), Choice{}, "generic cortex-m3 8"}, // an F2 or an L1
		{firmware(m3, stm32, sp, ldr, 0x40023830), Choice{}, "stm32f2 cortex-m3 4"},
		{firmware(m3, stm32, sp, ldr, 0x4002381C), Choice{}, "stm32l1 cortex-m3 4"},
		{firmware(m3, stm32, sp, 0x40023804), Choice{}, "stm32f1 cortex-m3 4"}, // SUBS and ANDS, not an address
		{firmware(m3, 0, sp, ldr, 0x400FE108, 0x2340F04F), Choice{}, "lm3s6965evb cortex-m3 3"},
		{firmware(m3, stm32, 0x20020000), Choice{}, "generic cortex-m3 8"},
		{firmware(m4f, stm32+0x4000, 0x10010000), Choice{}, "stm32f4 cortex-m4f 4"},
		{firmware(m4f, stm32, sp, ldr, 0x40021000), Choice{}, "generic cortex-m4f 8"},
		{firmware(m0, 0x10000100, 0x20040000), Choice{}, "generic cortex-m0 2"},
		{firmware(m3, 0, sp), Choice{CPU: "M4"}, "mps2-an385 cortex-m4 8"},
		{firmware(m0, 0, sp), Choice{Board: "LM3S6965EVB"}, "lm3s6965evb cortex-m3 3"},
		{firmware(m3, 0, sp), Choice{Board: "generic"}, "generic cortex-m3 8"},
		{firmware("cortex-m55", 0, sp), Choice{CPU: m4f}, "mps2-an386 cortex-m4f 8"},
		{firmware("cortex-m55", 0, sp), Choice{}, "error: a.elf is built for cortex-m55"},
		{firmware("cortex-m7", 0, sp), Choice{}, "mps2-an500 cortex-m7 8"},
		{firmware("cortex-m33", 0x10000000, 0x38400000), Choice{}, "mps2-an505 cortex-m33 8"},
		{firmware(m3, stm32, sp), Choice{Board: "mps2-an385"}, "error: a.elf: loads at 0x08000000, where the board mps2-an385 has no memory"},
		{firmware(m3, 0, sp), Choice{Board: "mps2"}, `error: no built-in board is called "mps2"; did you mean "mps2-an385"?`},
		{firmware(m3, 0, sp), Choice{Board: "absent.toml"}, "error: absent.toml: no such file"},
		{firmware(m3, 0xE0000000, sp), Choice{}, "error: a.elf: loads at 0xe0000000"},
	} {
		b, err := Select(c.img, c.choice)
		got := fmt.Sprint("error: ", err)
		if err == nil {
			got = fmt.Sprint(b.Name, " ", b.CPU, " ", b.PriorityBits)
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("%s at %#x, %+v: got %s, want %s", c.img.CPU, c.img.Vectors, c.choice, got, c.want)
		}
	}
}

func TestDerivedMemory(t *testing.T) {
	// Like a Kinetis, whose RAM straddles 0x20000000, with a file that has only a stub.
	img := firmware("cortex-m4", 0x00400000, 0x20030000)
	img.Segments = append(img.Segments, image.Segment{Addr: 0x00400008, VirtAddr: 0x1FFF0000, MemSize: 0x100, Data: []byte{1}, Writable: true})
	file := filepath.Join(t.TempDir(), "chip.toml")
	if err := os.WriteFile(file, []byte("[[register]]\naddress = 0x10000000"), 0o600); err != nil {
		t.Fatal(err)
	}
	b, err := Select(img, Choice{Board: file})
	if err != nil {
		t.Fatal(err)
	}
	for addr, want := range map[uint32]string{0x00400000: "flash", 0x1FFF0000: "ram", 0x20000000: "ram", 0x2002FFFC: "ram", 0: "none", 0x10000000: "none", 0x30000000: "none"} {
		got := "none"
		if m, _ := b.memoryAt(addr); m != nil {
			got = map[bool]string{true: "ram", false: "flash"}[m.Writable]
		}
		if got != want {
			t.Errorf("%#x is %s, want %s", addr, got, want)
		}
	}
}

func TestClockFlagOverridesTheClockTree(t *testing.T) {
	board, err := Select(firmware("cortex-m3", 0x08000000, 0x20005000), Choice{ClockHz: 24_000_000})
	if err != nil {
		t.Fatal(err)
	}
	b := newBench(t, "extends = 'stm32f1'", nil)
	b.board, b.hz = board, board.ClockHz
	b.run("at 0x40021000; w 4 0x1D0402; w 0 0x1010083; r 4 0x1D040A; hz 24000000")
}

func TestHeap(t *testing.T) {
	for _, c := range []struct {
		sp, bss uint32
		want    semihost.Heap
	}{
		{0x20008000, 0x20000000, semihost.Heap{Base: 0x20000100, Limit: 0x20008000, StackBase: 0x20008000, StackLimit: 0x20000100}},
		{0x20001000, 0x20001000, semihost.Heap{Base: 0x20001100, Limit: 0x20400000, StackBase: 0x20400000, StackLimit: 0x20001100}},
		{0x20008000, 0x00010000, semihost.Heap{Base: 0x00010100, Limit: 0x00400000, StackBase: 0x20008000}},
	} {
		img := firmware("cortex-m3", 0, c.sp)
		img.Segments = append(img.Segments, image.Segment{Addr: c.bss, VirtAddr: c.bss, MemSize: 0x100})
		b, _ := Select(img, Choice{})
		if got := b.Heap(img); got != c.want {
			t.Errorf("got %#x, want %#x", got, c.want)
		}
	}
}
