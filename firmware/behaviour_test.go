package firmware_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// emulate runs a program that must exit with 0, and returns its output.
func emulate(t *testing.T, elf string, args ...string) string {
	t.Helper()
	var out strings.Builder
	config := testkit.Load(t, elf, board.Choice{})
	config.Stdout, config.Args = &out, args
	s := testkit.Start(t, config)
	if stop := s.Run(t.Context(), 500e6); stop.Reason != system.Exited || stop.Code != 0 {
		t.Fatalf("stopped at %s: %+v\n%.2000s", config.Image.Describe(stop.PC), stop, &out)
	}
	return out.String()
}

// TestBehaviour runs each test program for each core, on rtosemu and on QEMU.
func TestBehaviour(t *testing.T) {
	kernel, _ := filepath.Glob("tests/*.c")
	built, _ := filepath.Glob("sync/tests/*.c")
	if len(kernel) == 0 {
		t.Fatal("no test programs")
	}
	for _, source := range append(kernel, built...) {
		for _, cpu := range testkit.CPUs() {
			t.Run(source+"/"+cpu, func(t *testing.T) {
				t.Parallel()
				elf := testkit.RTOSFile(t, cpu, source)
				if out := emulate(t, elf); out != "ok\n" {
					t.Errorf("output %q", out)
				}
				if out, code := testkit.QEMU(t, elf); out != "ok\n" || code != 0 {
					t.Errorf("on QEMU: exit %d, output %q", code, out)
				}
			})
		}
	}
}
