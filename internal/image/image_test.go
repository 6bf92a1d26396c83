package image_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

const (
	gcc   = "arm-none-eabi-gcc -mthumb -mcpu=cortex-m3"
	clang = "clang --target=thumbv7m-none-eabi -fuse-ld=lld"
)

func run(t testing.TB, command string, args ...string) string {
	t.Helper()
	words := append(strings.Fields(command), args...)
	if _, err := exec.LookPath(words[0]); err != nil && words[0] == "clang" {
		t.Skip("clang is not installed")
	}
	out, err := exec.Command(words[0], words[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", words, err, out)
	}
	return string(out)
}

// build links testdata/program.c at flash.
func build(t testing.TB, compiler string, flash uint32) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "program.elf")
	run(t, compiler, "-nostdlib", "-ffunction-sections", "-fno-exceptions", "-Wall", "-Wextra", "-Werror",
		fmt.Sprintf("-Wl,--gc-sections,--defsym=FLASH=%#x", flash), "-Ttestdata/program.ld", "testdata/program.c", "-o", path)
	return path
}

func load(t testing.TB, path string) *image.Image {
	t.Helper()
	img, err := image.Load(path, image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return img
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func convert(t testing.TB, elf, format, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	run(t, "arm-none-eabi-objcopy -O", format, elf, path)
	return path
}

func address(t testing.TB, img *image.Image, name string) uint32 {
	t.Helper()
	s, ok := img.Lookup(name)
	if !ok {
		t.Fatalf("no symbol %s", name)
	}
	return s.Addr
}

func TestToolchains(t *testing.T) {
	source := read(t, "testdata/program.c")
	lineOf := func(mark string) int {
		return 1 + bytes.Count(source[:bytes.Index(source, []byte("/* "+mark))], []byte("\n"))
	}
	for _, compiler := range []string{
		gcc + " -g -O0", gcc + " -g -Os -flto", gcc + " -gdwarf-2 -O2", gcc + " -gdwarf-4 -O1 -gz", gcc + " -g3 -O2 -xc++",
		clang + " -g -O0", clang + " -gdwarf-5 -O2", clang + " -g -Os -flto --target=thumbv7m-linux-eabi -mcpu=cortex-m3 -static -fno-pic -Wl,--build-id=none",
	} {
		t.Run(compiler, func(t *testing.T) {
			img := load(t, build(t, compiler, 0))
			want := map[bool]string{true: "Clang ", false: "GCC "}[strings.HasPrefix(compiler, "clang")]
			if img.CPU != "cortex-m3" || !strings.HasPrefix(img.Compiler, want) || img.Vectors != 0 || img.InitialSP() != 0x20005000 {
				t.Errorf("cpu %q, compiler %q, vectors %#x, sp %#x", img.CPU, img.Compiler, img.Vectors, img.InitialSP())
			}
			leaf, mark := address(t, img, "leaf"), address(t, img, "in_store")
			if got, want := img.Describe(mark), fmt.Sprintf("leaf+%#x", mark-leaf); got != want {
				t.Errorf("Describe = %s, want %s", got, want)
			}
			frames := img.Frames(mark)
			for i := range frames {
				frames[i].File = filepath.Base(frames[i].File)
			}
			if want := []image.Frame{{"store", "program.c", lineOf("MARK")}, {"leaf", "program.c", lineOf("CALL")}}; !slices.Equal(frames, want) {
				t.Errorf("Frames = %v, want %v", frames, want)
			}
			if file, line, ok := img.Line(4); ok {
				t.Errorf("the vector table has the line %s:%d of dropped code", file, line)
			}
			if !img.Inlined("store") || img.Inlined("leaf") || img.Inlined("dropped") {
				t.Error("only store is inlined")
			}
			// By the AAPCS, the union is 8-aligned and 16 bytes long.
			for member, want := range map[string][2]uint32{"length": {4, 4}, "small": {8, 2}, "pair.wide": {16, 8}, "payload": {24, 15}} {
				for _, name := range []string{"packet", "packet_t"} {
					if offset, size, _ := img.Field(name, member); [2]uint32{offset, size} != want {
						t.Errorf("%s.%s at %d, size %d; want %v", name, member, offset, size, want)
					}
				}
			}
			if _, _, ok := img.Field("packet", "absent"); ok {
				t.Error("found a member that does not exist")
			}
			if size, _ := img.SizeOf("packet_t"); size != 40 {
				t.Errorf("sizeof(packet_t) = %d", size)
			}
			sink := address(t, img, "sink")
			i := slices.IndexFunc(img.Segments, func(s image.Segment) bool { return s.VirtAddr == sink })
			if v, _ := img.Word(img.Segments[i].Addr); v != 7 || img.Segments[i].Addr >= 0x20000000 {
				t.Errorf(".data is not loaded in flash: %+v", img.Segments[i])
			}
		})
	}
}

func TestLinesAgreeWithAddr2line(t *testing.T) {
	path := build(t, gcc+" -g -O0", 0x08000000)
	img := load(t, path)
	for _, name := range []string{"leaf", "reset", "fault"} {
		f := img.Functions(name)[0]
		args := []string{path}
		var got strings.Builder
		for addr := f.Addr; addr < f.Addr+f.Size; addr += 2 {
			file, line, _ := img.Line(addr)
			fmt.Fprintf(&got, "%s:%d\n", filepath.Base(file), line)
			args = append(args, fmt.Sprintf("%#x", addr))
		}
		want := strings.ReplaceAll(run(t, "arm-none-eabi-addr2line -s -e", args...), " (discriminator 1)", "")
		if got.String() != want {
			t.Errorf("%s:\n%swant\n%s", name, &got, want)
		}
	}
}

func TestNames(t *testing.T) {
	img := load(t, build(t, gcc+" -O2 -xc++", 0))
	for name, want := range map[string]int{"motor::Drive::step": 2, "motor::Drive::step(char)": 1, "_ZN5motor5Drive4stepEi": 1, "step": 0} {
		if got := img.Functions(name); len(got) != want || want > 0 && got[0].Name != "motor::Drive::step" {
			t.Errorf("Functions(%q) = %v, want %d", name, got, want)
		}
	}
	var source strings.Builder
	for _, name := range []string{
		"main", "f", "f.constprop.0.isra.0", "f.lto_priv.1", "f.part.0", "f.cold",
		"_ZN4core9panicking5panic17h0123456789abcdefE", "_RNvNtCs1234_7mycrate3foo3bar", "_ZN3app9__rt_main17h0123456789abcdefE",
	} {
		fmt.Fprintf(&source, "func %s\nnop\nbx lr\nendfunc %[1]s\n", name)
	}
	img = load(t, testkit.Asm(t, "cortex-m3", source.String()+"bare: nop\nbx lr"))
	for name, want := range map[string]int{"f": 3, "f.part.0": 1, "core::panicking::panic": 1, "mycrate::foo::bar": 1, "app::__rt_main": 1, "bare": 1, "Vectors": 0} {
		if got := img.Functions(name); len(got) != want {
			t.Errorf("Functions(%q) = %v, want %d", name, got, want)
		}
	}
	if s, _ := img.Lookup("f"); s.Raw != "f" {
		t.Errorf("Lookup(f) = %v", s)
	}
	if got := img.Describe(address(t, img, "bare") + 2); got != "bare+0x2" {
		t.Errorf("inside a function with no size: %s", got)
	}
	if got := img.Describe(0x30000000); got != "0x30000000" {
		t.Errorf("outside the image: %s", got)
	}
}

func TestCore(t *testing.T) {
	for flags, want := range map[string]string{
		"cortex-m0": "cortex-m0", "cortex-m0plus": "cortex-m0plus", "cortex-m4": "cortex-m4",
		"cortex-m4 -mfloat-abi=softfp": "cortex-m4f", "cortex-m7": "cortex-m7", "cortex-m23": "cortex-m23", "cortex-m33": "cortex-m33",
	} {
		if got := load(t, build(t, "arm-none-eabi-gcc -mthumb -g -mcpu="+flags, 0)).CPU; got != want {
			t.Errorf("-mcpu=%s: %q", flags, got)
		}
	}
}

func TestFormatsLoadTheSameBytes(t *testing.T) {
	for _, flash := range []uint32{0, 0x26000, 0x08000000, 0x08004000, 0x08000200, 0x10000100} {
		elf := build(t, gcc+" -O2", flash)
		bin := convert(t, elf, "binary", "program.BIN")
		stripped := filepath.Join(t.TempDir(), "stripped")
		run(t, "arm-none-eabi-strip -o", stripped, elf)
		for _, path := range []string{elf, stripped, convert(t, elf, "ihex", "program.hex"), bin} {
			img := load(t, path)
			var loaded []byte
			for _, s := range img.Segments {
				loaded = append(loaded, s.Data...)
			}
			if img.Vectors != flash || img.Segments[0].Addr != flash || !bytes.Equal(loaded, read(t, bin)) {
				t.Errorf("%s linked at %#x: vectors %#x, %d bytes at %#x", filepath.Base(path), flash, img.Vectors, len(loaded), img.Segments[0].Addr)
			}
		}
	}
}

func TestVectorTableBehindAHeader(t *testing.T) {
	header := filepath.Join(t.TempDir(), "header.s")
	if err := os.WriteFile(header, []byte(".section .header,\"a\"\n.fill 128, 4, 0x96f3b83d\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	elf := build(t, gcc+" -O2 "+header, 0x08020000)
	for _, path := range []string{elf, convert(t, elf, "ihex", "a.hex")} {
		if got := load(t, path).Vectors; got != 0x08020200 {
			t.Errorf("%s: vectors at %#x", filepath.Base(path), got)
		}
	}
	img, err := image.Load(convert(t, elf, "binary", "a.img"), image.Options{Base: new(uint32(0x08020000))})
	if err != nil || img.Vectors != 0x08020200 {
		t.Errorf("a binary with a load address: %v", err)
	}
}

func TestRegions(t *testing.T) {
	img := load(t, testkit.Asm(t, "cortex-m3", `
func main
	nop
end_of_copy:
	bx lr
endfunc main
.section .rtosemu.regions, ""
	.word main; .byte 1, 0, 0, 0; .word 16; .asciz "copy", "queue.send"; .balign 4
	.word 0; .byte 1, 0, 0, 0; .word 4; .asciz "dropped", ""; .balign 4
	.word end_of_copy; .byte 1, 1, 0, 0; .word -1; .asciz "copy", ""`))
	main := address(t, img, "main")
	want := []image.Region{{Name: "copy", Kind: "queue.send", Addr: main, ItemSize: 16}, {Name: "copy", Addr: main + 2, End: true, ItemSize: -1}}
	if !slices.Equal(img.Regions, want) {
		t.Errorf("got %v, want %v", img.Regions, want)
	}
}
