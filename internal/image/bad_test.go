package image_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"

	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func wantError(t *testing.T, what string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "; ") || strings.Contains(err.Error(), "\n") {
		t.Errorf("%s: got %v, want one line with %q and a cure", what, err, want)
	}
}

// A vector table, and a branch to itself, at 0x08000000.
const goodHex = ":020000040800F2\n:0A0000000050002009000008FEE790\n:00000001FF\n"

func TestBadFiles(t *testing.T) {
	elf := read(t, build(t, gcc+" -O2", 0))
	patch := func(at int, with ...byte) []byte {
		return slices.Replace(slices.Clone(elf), at, at+len(with), with...)
	}
	object := filepath.Join(t.TempDir(), "program.o")
	run(t, gcc, "-c", "testdata/program.c", "-o", object)
	hosted := filepath.Join(t.TempDir(), "hosted.elf")
	run(t, gcc, "-nostdlib", "-e", "reset", "-Wl,--gc-sections", "testdata/program.c", "-o", hosted)
	for _, c := range []struct {
		name string
		data []byte
		want string
	}{
		{"empty.elf", nil, "is empty"},
		{"source.c", []byte("int main(void) {}\n"), "a text file"},
		{"lib.a", []byte("!<arch>\n"), "static library"},
		{"header.elf", elf[:30], "truncated"},
		{"half.elf", elf[:len(elf)/2], "truncated"},
		{"tail.elf", elf[:len(elf)-1], "truncated"},
		{"x86.elf", patch(18, 62), "x86-64"},
		{"riscv.elf", patch(18, 243), "riscv"},
		{"version.elf", patch(6, 9), "damaged"},
		{"segment.elf", patch(52+16, 0, 0, 0, 0x7F), "truncated or damaged"},
		{"wraps.elf", patch(52+12, 0xF0, 0xFF, 0xFF, 0xFF), "past the end"},
		{"program.o", read(t, object), "not linked"},
		{"hosted.elf", read(t, hosted), "no Cortex-M vector table"},
		{"a9.elf", read(t, build(t, "arm-none-eabi-gcc -mcpu=cortex-a9", 0)), "Cortex-A"},
		{"big.elf", read(t, build(t, gcc+" -mbig-endian", 0)), "big-endian"},
		{"noise.bin", bytes.Repeat([]byte{0xFF}, 64), "--load-address"},
		{"sum.hex", []byte(strings.Replace(goodHex, "E790", "E791", 1)), "line 2 of the Intel HEX file has a wrong checksum"},
		{"cut.hex", []byte(goodHex[:30]), "line 2"},
		{"end.hex", []byte(strings.TrimSuffix(goodHex, ":00000001FF\n")), "truncated"},
		{"twice.hex", []byte(goodHex + strings.Replace(goodHex, "E790", "E691", 1)), "0x08000009 twice"},
	} {
		_, err := image.Parse(c.name, c.data, image.Options{})
		wantError(t, c.name, err, c.want)
	}
}

func TestBadPaths(t *testing.T) {
	dir := t.TempDir()
	huge, pipe := filepath.Join(dir, "huge.elf"), filepath.Join(dir, "pipe")
	for _, err := range []error{os.WriteFile(huge, nil, 0o600), os.Truncate(huge, image.MaxFileSize+1), syscall.Mkfifo(pipe, 0o600)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for path, want := range map[string]string{dir: "folder", dir + "/absent.elf": "no such file", huge: "limit of 512 MB", pipe: "empty", os.DevNull: "device"} {
		_, err := image.Load(path, image.Options{})
		wantError(t, path, err, want)
	}
}

func TestHexAsEditorsSaveIt(t *testing.T) {
	wide, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+goodHex)))
	for _, text := range []string{goodHex, "\ufeff" + strings.ReplaceAll(goodHex, "\n", " \r\n\r\n"), strings.ToLower(goodHex) + "\x1a", string(wide)} {
		img, err := image.Parse("firmware", []byte(text), image.Options{})
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if got := string(img.Bytes(0x08000000)); got != "\x00\x50\x00\x20\x09\x00\x00\x08\xfe\xe7" {
			t.Errorf("%q: % x", text, got)
		}
	}
}

// interrogate asks everything of whatever parses. It must not panic or hang.
func interrogate(t *testing.T, name string, data []byte) {
	img, err := image.Parse(name, data, image.Options{})
	if err != nil {
		if !strings.HasPrefix(err.Error(), name+": ") || strings.Contains(err.Error(), "\n") {
			t.Fatalf("not one line that names the file: %q", err)
		}
		return
	}
	if len(img.Bytes(img.Vectors)) < 4 {
		t.Fatalf("the vector table at %#x is not in the image", img.Vectors)
	}
	img.Sources()
	for name := range img.Macros() {
		if len(name) > len(data) {
			t.Fatalf("a macro's name of %d bytes", len(name))
		}
	}
	img.Field("packet_t", "pair.wide")
	img.SizeOf("packet")
	img.Inlined("store")
	img.Functions("leaf(int)")
	for addr := img.Vectors; addr-img.Vectors < 96; addr += 6 {
		img.Describe(addr)
		img.Frames(addr)
		stack := img.Unwind([16]uint32{13: 0x20001000, 14: addr | 1, 15: addr}, func(a uint32) (uint32, bool) { return img.Vectors + a%97, true })
		if len(stack) == 0 || len(stack) > 64 {
			t.Fatalf("a call stack of %d", len(stack))
		}
	}
}

// small builds an ELF without the padding that would swallow most damage.
func small(t testing.TB) []byte { return read(t, build(t, gcc+" -g -O2 -Wl,-n", 0x1000)) }

func TestRandomDamage(t *testing.T) {
	elf, random := small(t), rand.New(rand.NewPCG(1, 2))
	for range 1500 {
		data := slices.Clone(elf)
		for range 1 + random.IntN(4) {
			data[random.IntN(len(data))] = []byte{0, 0xFF, 0x80, byte(random.Uint32())}[random.IntN(4)]
		}
		interrogate(t, "a.elf", data)
	}
}

// debug/dwarf would die of either, with no panic to recover from.
func TestDebugDataThatExhaustsStackOrMemory(t *testing.T) {
	path := testkit.Asm(t, "cortex-m3", `
func main
	bx lr
endfunc main
.section .debug_abbrev
abbrev:	.byte 1, 0x11, 1, 0x10, 0x17, 0x11, 0x01, 0x12, 0x06, 0, 0 // unit: stmt_list, low_pc, high_pc
	.byte 2, 0x16, 0, 0x03, 0x08, 0x49, 0x13, 0, 0             // typedef: name, type
	.byte 3, 0x26, 0, 0x49, 0x13, 0, 0, 0                      // const: type
.section .debug_info
unit:	.word 9f - unit - 4; .short 4; .word abbrev; .byte 4
	.byte 1; .word lines, main, 4
	.byte 2; .asciz "circle"; .word 1f - unit
1:	.byte 3; .word 1b - unit; .byte 0
9:
.section .debug_line
lines:	.word 9f - lines - 4; .short 5; .byte 4, 0; .word 9f - 1f
1:	.byte 2, 1, 1, -5, 14, 1, 1, 1, 8; .uleb128 1 << 40 // folders
9:`, "-g0")
	img := load(t, path)
	if _, ok := img.SizeOf("circle"); ok {
		t.Error("a type made of itself has a size")
	}
	if _, _, ok := img.Line(address(t, img, "main")); ok {
		t.Error("a line from a damaged table")
	}
}

func FuzzELF(f *testing.F) {
	f.Add(small(f))
	f.Fuzz(func(t *testing.T, data []byte) { interrogate(t, "a.elf", data) })
}

func FuzzHexAndBinary(f *testing.F) {
	f.Add([]byte(goodHex))
	f.Add([]byte("\x00\x50\x00\x20\x09\x00\x00\x08\xfe\xe7"))
	f.Fuzz(func(t *testing.T, data []byte) { interrogate(t, "a.bin", data) })
}
