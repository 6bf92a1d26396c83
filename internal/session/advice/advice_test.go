package advice_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/session/advice"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func start(t *testing.T, elf, boardFile string) *system.System {
	t.Helper()
	return testkit.Start(t, testkit.Load(t, elf, board.Choice{Board: boardFile}))
}

// run returns the advice for the wait at which the firmware sticks, or "" if it exits.
func run(t *testing.T, elf, boardFile string) string {
	t.Helper()
	s := start(t, elf, boardFile)
	if stop := s.Run(t.Context(), 50_000); stop.Reason == system.Exited {
		return ""
	} else if len(s.Waits()) == 0 {
		t.Fatalf("no poll: %+v", stop)
	}
	return advice.ForPoll(s, s.Waits()[0])
}

func TestAppendingTheAdviceGetsTheFirmwareThrough(t *testing.T) {
	const source = `
int main(void) {
    REG(0x50000000) |= 1 << 24;
    while (!(REG(0x50000000) & 1 << 25)) {}
    REG(0x50000000) &= ~(1 << 24);
    while (REG(0x50000000) & 1 << 25) {}
    REG(0x50000004) = 2;
    while ((REG(0x50000004) & 0xC) != 8) {}
    REG(0x50000008) = 1 << 31;
    while (REG(0x50000008) >> 31) {}
    while (!(*(volatile uint8_t *)0x5000000E & 0x40)) {}
    while ((REG(0x50000010) & 0x10001) != 0x10001) {}
    while (REG(0x50000014) != 0xC0FFEE) {}
    while (!REG(0x42000000 + 0x80000 * 32 + 5 * 4)) {}
    for (int left = 1000; !(REG(0x50000000) & 4); left--)
        while (!left) {} /* gives up, as vendors' libraries do */
    return 0;
}`
	want := `extends = "mps2-an385"
[[register]]
address = 0x50000000
follow = [{ bit = 25, from = 24 }]
[[register]]
address = 0x50000004
follow = [{ bit = 3, from = 1 }]
[[register]]
address = 0x50000008
clear = 0x80000000
[[register]]
address = 0x5000000C
set = 0x400000
[[register]]
address = 0x50000010
set = 0x10001
[[register]]
address = 0x50000014
set = 0xC0FFEE
[[register]]
address = 0x40080000
set = 0x20
[[register]]
address = 0x50000000
set = 0x4
`
	for _, level := range []string{"-O0", "-O2"} {
		elf, file := testkit.C(t, "cortex-m3", source, level), filepath.Join(t.TempDir(), "board.toml")
		got := ""
		for lines := run(t, elf, ""); lines != "" && len(got) < len(want); lines = run(t, elf, file) {
			got += lines
			if err := os.WriteFile(file, []byte(got), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if got != want || run(t, elf, file) != "" {
			t.Errorf("%s: got\n%s", level, got)
		}
	}
}

func TestWaitForInputIsNotStubbed(t *testing.T) {
	got := run(t, testkit.C(t, "cortex-m3", "int main(void) { REG(0x40004008) = 3; while (!(REG(0x40004004) & 2)) {} }"), "")
	if !strings.Contains(got, "UART0") || !strings.Contains(got, "standard input") || strings.Contains(got, "[[register]]") {
		t.Errorf("got\n%s", got)
	}
}

func TestAdviceDoesNotGoRoundInCircles(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", "int main(void) { while (!REG(0x50000000)) {} while (REG(0x50000000)) {} }")
	file := filepath.Join(t.TempDir(), "board.toml")
	if err := os.WriteFile(file, []byte(run(t, elf, "")), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := run(t, elf, file); !strings.HasPrefix(got, "# The firmware waits for bits 0x1 to be both") {
		t.Errorf("got\n%s", got)
	}
}

// Unoptimised Rust spends about a hundred instructions on each look at a register.
func TestLongPollingLoopIsDiagnosed(t *testing.T) {
	s := start(t, testkit.C(t, "cortex-m3", `int main(void) { while (!(REG(0x50000000) & 8)) __asm__ volatile(".rept 200; nop; .endr"); }`), "")
	stop := s.Run(t.Context(), 5_000_000)
	if stop.Reason != system.Polling || !strings.HasSuffix(advice.ForPoll(s, *stop.Wait), "set = 0x8\n") {
		t.Errorf("got %+v", stop)
	}
}
