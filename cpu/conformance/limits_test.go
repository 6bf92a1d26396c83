//go:build linux

package conformance

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/machine"
)

const (
	// The cap is on writable address space, of which Unicorn reserves 1 GB
	// for translated code whether or not it uses it.
	capMB = 1024 + 768
	// What may be resident: usually, and with the caches of code full.
	usualMB, fullMB = 100, 400
)

// capped runs body in a process of its own, under the cap and with 128 files
// at most, and fails if that process ever had more than residentMB resident.
func capped(t *testing.T, name string, residentMB int, body func(t *testing.T)) {
	t.Run(name, func(t *testing.T) {
		if testing.Short() {
			t.Skip("slow, and sanitizers need more memory")
		}
		if os.Getenv("RTOSEMU_TEST_CAPPED") != "" {
			body(t)
			peak := memoryMB(t, "VmHWM")
			if t.Logf("peak %d MB", peak); peak > residentMB {
				t.Errorf("more than %d MB was resident", residentMB)
			}
			return
		}
		cmd := exec.CommandContext(t.Context(), "sh", "-c", fmt.Sprintf(`ulimit -d %d && ulimit -n 128 && exec "$@"`, capMB<<10),
			"sh", os.Args[0], "-test.v", "-test.timeout=3m", "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "RTOSEMU_TEST_CAPPED=1", "GOMAXPROCS=2")
		out, err := cmd.CombinedOutput()
		peak := regexp.MustCompile(`peak \d+ MB`).Find(out)
		if err != nil || peak == nil {
			t.Fatalf("%v\n%.3000s", err, out)
		}
		t.Logf("%s", peak)
	})
}

func memoryMB(t *testing.T, field string) int {
	status, err := os.ReadFile("/proc/self/status")
	must(t, err)
	kb, err := strconv.Atoi(string(regexp.MustCompile(field + `:\s*(\d+)`).FindSubmatch(status)[1]))
	must(t, err)
	return kb >> 10
}

func runToEnd(t *testing.T, path string, o machine.Options) *machine.Result {
	t.Helper()
	m, err := machine.Load(path, o)
	must(t, err)
	result, err := m.Run(t.Context())
	must(t, err)
	must(t, m.Close())
	return result
}

// Each of these programs would make some table grow for as long as it runs.
func TestGreedyFirmwareMeetsLimits(t *testing.T) {
	for _, tt := range []struct {
		name, source string
		cycles       uint64
		residentMB   int
	}{
		{"call_depth", `NOINLINE void f(void) { f(); __asm__(""); }
			int main(void) { __asm__ volatile("mov sp, %0; bl f" :: "r"(0x22000000)); return 1; }`, 2e6, usualMB},
		{"calls_that_never_return", `__attribute__((naked)) void f(void) { __asm__("adds r0, #1; bl main"); }
			__attribute__((naked)) int main(void) { __asm__("bl f"); }`, 10e6, usualMB},
		{"open_files", `void f(void) {}
			int main(void) { for (uint32_t n = 0;; n++) { uint32_t open[] = {(uint32_t)"file", 4, 4};
				CHECK_EQ(semihost(1, open) == 0xFFFFFFFF && n < 32, 0); } }`, 1e6, usualMB},
		{"unknown_registers", `void f(void) {}
			int main(void) { for (uint32_t a = 0x44000000;; a += 4) REG(a) = a; }`, 2e6, usualMB},
		{"rewritten_code", `void f(void) {}
			int main(void) { for (uint32_t n = 0;; n++) { uint32_t at = 0x21000000 + n % 64 * 4;
				REG(at) = 0x47702000 | (n >> 6 & 255); ((void (*)(void))(at | 1))(); } }`, 200e3, usualMB},
		{"code_everywhere", `void f(void) {} /* zeros are "movs r0, r0" */
			int main(void) { ((void (*)(void))0x21000001)(); }`, 400e3, fullMB},
		{"tasks", `void f(void) {}
			__attribute__((naked)) void PendSV_Handler(void) {
				__asm__("mrs r0, psp; ldr r1, [r0, #24]; ldr r2, [r0, #28]; sub r0, #256; str r1, [r0, #24]; str r2, [r0, #28]; msr psp, r0; bx lr"); }
			int main(void) { __asm__ volatile("msr psp, %0; msr control, %1; isb" :: "r"(0x22000000), "r"(2));
				for (;;) __asm__ volatile("ldr r0, =0xE000ED04; mov r1, #1 << 28; str r1, [r0]; isb" ::: "r0", "r1"); }`, 2e6, usualMB},
	} {
		path := testkit.C(t, "cortex-m3", tt.source, "-Wno-infinite-recursion")
		capped(t, tt.name, tt.residentMB, func(t *testing.T) {
			r := runToEnd(t, path, machine.Options{Board: "mps2-an385", MaxCycles: tt.cycles, Measure: []string{"f"}, Dir: t.TempDir()})
			if r.Stop.Reason != "max-cycles" || r.Cycles > tt.cycles+100 {
				t.Errorf("%+v at cycle %d", r.Stop, r.Cycles)
			}
		})
	}
}

func TestOversizedInputIsRefused(t *testing.T) {
	path := testkit.C(t, "cortex-m3", "int main(void) { return 0; }")
	capped(t, "files", usualMB, func(t *testing.T) {
		elf, err := os.ReadFile(path)
		must(t, err)
		huge, board := filepath.Join(t.TempDir(), "huge.elf"), filepath.Join(t.TempDir(), "board.toml")
		must(t, os.WriteFile(huge, elf, 0o600))
		must(t, os.Truncate(huge, 8<<30))
		must(t, os.WriteFile(board, []byte(boardWithRAM("1536MB")), 0o600))
		for _, tt := range []struct{ firmware, board, want string }{{huge, "", "512 M"}, {path, huge, "1 M"}, {path, board, "1 G"}} {
			if _, err := machine.Load(tt.firmware, machine.Options{Board: tt.board}); err == nil || !strings.Contains(err.Error(), tt.want) {
				t.Errorf("%+v: %v", tt, err)
			}
		}
	})
	capped(t, "large_memory_costs_only_what_is_used", usualMB, func(t *testing.T) {
		board := filepath.Join(t.TempDir(), "board.toml")
		must(t, os.WriteFile(board, []byte(boardWithRAM("256MB")), 0o600))
		if r := runToEnd(t, path, machine.Options{Board: board}); r.Stop.Reason != "exit" {
			t.Errorf("%+v", r.Stop)
		}
	})
}

func boardWithRAM(size string) string {
	return "schema = 1\nextends = \"mps2-an385\"\n[[memory]]\nname = \"sdram\"\nbase = 0x60000000\nsize = \"" + size + "\"\n"
}

func TestNothingLeaks(t *testing.T) {
	path := testkit.C(t, "cortex-m3", `NOINLINE void f(int n) { REG(0x20001000 + n % 4096 * 4) += n; }
		void SysTick_Handler(void) { f(0); }
		int main(void) { uint32_t open[] = {(uint32_t)"file", 4, 4}; semihost(1, open);
			SYST_RVR = 499, SYST_CSR = 7; for (int n = 0;; n++) f(n); }`)
	for name, tt := range map[string]struct {
		runs   int
		cycles uint64
	}{"many_machines": {100, 10e3}, "a_long_run": {1, 30e6}} {
		capped(t, name, usualMB, func(t *testing.T) {
			options := machine.Options{Measure: []string{"f"}, Dir: t.TempDir(), MaxCycles: max(tt.cycles/10, 10e3)}
			held := func() (resources [3]int) {
				debug.FreeOSMemory()
				files, _ := os.ReadDir("/proc/self/fd")
				return [3]int{memoryMB(t, "VmHWM"), len(files), runtime.NumGoroutine()}
			}
			for range max(tt.runs/10, 1) {
				runToEnd(t, path, options)
			}
			before := held()
			options.MaxCycles = tt.cycles
			for range tt.runs {
				runToEnd(t, path, options)
			}
			if after := held(); after[0] > before[0]+16 || after[1] > before[1] || after[2] > before[2] {
				t.Errorf("ten times the work took peak MB, open files and goroutines from %v to %v", before, after)
			}
		})
	}
}
