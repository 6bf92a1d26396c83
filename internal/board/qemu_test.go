package board_test

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// sameAsQEMU runs firmware here and on QEMU, each in a folder of its own, and
// wants the same output and exit code from both. It returns the output.
func sameAsQEMU(t *testing.T, elf, machine, input string, code int) string {
	t.Helper()
	config := testkit.Load(t, elf, board.Choice{})
	if config.Board.Name != machine {
		t.Fatalf("chose %+v", config.Board)
	}
	var ours bytes.Buffer
	config.Stdin, config.Stdout, config.Dir, config.Args = strings.NewReader(input), &ours, t.TempDir(), []string{"first", "-2"}
	s := testkit.Start(t, config)
	if stop := s.Run(t.Context(), 50_000_000); stop.Reason != system.Exited || stop.Code != code {
		t.Fatalf("%+v after\n%s", stop, &ours)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	qemu := exec.CommandContext(ctx, "qemu-system-arm", testkit.QEMUArgs(elf, "-M", machine, "-append", "first -2")...)
	qemu.Dir, qemu.Stdin = t.TempDir(), strings.NewReader(input)
	theirs, err := qemu.Output()
	if qemu.ProcessState.ExitCode() != code || string(theirs) != ours.String() {
		t.Errorf("QEMU (%v):\n%s\nrtosemu:\n%s", err, theirs, &ours)
	}
	return ours.String()
}

func source(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestMPS2MatchesQEMU(t *testing.T) {
	if out := sameAsQEMU(t, testkit.C(t, "cortex-m3", source(t, "mps2.c")), "mps2-an385", "abcd", 0); !strings.HasSuffix(out, "ABCD") {
		t.Errorf("got %q", out)
	}
}

func TestStellarisMatchesQEMU(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", source(t, "stellaris.c"), "-Wl,--defsym=__stack_top=0x20010000")
	if out := sameAsQEMU(t, elf, "lm3s6965evb", "ab", 0); !strings.HasSuffix(out, "AB") {
		t.Errorf("got %q", out)
	}
}

func TestCLibrariesMatchQEMU(t *testing.T) {
	for name, flags := range map[string]string{
		"newlib":      "--specs=rdimon.specs -Wl,--section-start=.table=0",
		"newlib-nano": "--specs=nano.specs --specs=rdimon.specs -Wl,--section-start=.table=0",
		"picolibc":    "--specs=picolibc.specs --oslib=semihost --crt0=semihost -Wl,--defsym=__flash=0,--defsym=__flash_size=1M",
	} {
		t.Run(name, func(t *testing.T) {
			elf := filepath.Join(t.TempDir(), "libc.elf")
			args := strings.Fields("-mthumb -mcpu=cortex-m3 -Os -Wall -Wextra -Werror testdata/libc.c " + flags)
			if out, err := exec.Command("arm-none-eabi-gcc", append(args, "-o", elf)...).CombinedOutput(); bytes.Contains(out, []byte("picolibc.specs")) {
				t.Skip("picolibc is not installed")
			} else if err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			if out, want := sameAsQEMU(t, elf, "mps2-an385", "", 42), "last argument -2\nread ne two, 7 bytes\nmissing: ENOENT\n"; out != want {
				t.Errorf("got %q, want %q", out, want)
			}
		})
	}
}
