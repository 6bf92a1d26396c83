package conformance

import (
	"debug/elf"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

var cores = []string{"cortex-m0", "cortex-m0plus", "cortex-m3", "cortex-m4f", "cortex-m7", "cortex-m33"}

// source joins files of testdata into one program.
func source(t testing.TB, names ...string) string {
	t.Helper()
	var all strings.Builder
	for _, name := range names {
		text, err := os.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&all, "#line 1 %q\n%s", name, text)
	}
	return all.String()
}

// suite builds every case for a core, small enough for QEMU's micro:bit. Its
// ELF entry point is wrong on purpose: reset must use the vector table.
func suite(t testing.TB, core string, flags ...string) string {
	t.Helper()
	text := source(t, "harness.h", "harness.c", "entry.c", "priority.c", "faults.c", "sleep.c", "memory.c", "mpu.c", "v8m.c", "m7.c", "float.c")
	return testkit.C(t, core, text, append(flags, "-O1", "-g0", "-fno-toplevel-reorder", "-mgeneral-regs-only", "-DTESTFW_FPU_OFF",
		"-Wl,--defsym=__ram=0x20000000,--defsym=__stack_top=0x20003F00,-e,0x70000001")...)
}

func symbols(t testing.TB, path string) []elf.Symbol {
	t.Helper()
	f, err := elf.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	all, err := f.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// onQEMU runs a program on a core of the right architecture.
func onQEMU(t testing.TB, core, path string) (string, int) {
	t.Helper()
	if strings.HasPrefix(core, "cortex-m0") {
		return testkit.QEMU(t, path, "-M", "microbit")
	}
	return testkit.QEMU(t, path)
}

// The cases' expectations are checked against a second implementation.
func TestCasesHoldOnQEMU(t *testing.T) {
	for _, core := range []string{"cortex-m0", "cortex-m3", "cortex-m4f", "cortex-m7", "cortex-m33"} {
		t.Run(core, func(t *testing.T) {
			t.Parallel()
			path := suite(t, core)
			want := 0
			for _, s := range symbols(t, path) {
				if strings.HasPrefix(s.Name, "entry_") {
					want++
				}
			}
			out, code := onQEMU(t, core, path)
			ran := strings.Split(strings.TrimSuffix(out, "end\n"), "end\n")
			for _, text := range ran {
				if strings.Contains(text, ": ") {
					t.Error(text)
				}
			}
			if len(ran) != want || code != 0 {
				t.Errorf("%d of %d cases ended, with exit code %d; the last was %s", len(ran), want, code, ran[len(ran)-1])
			}
		})
	}
}
