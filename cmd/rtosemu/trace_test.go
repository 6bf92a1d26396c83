package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

func traceCommand(t *testing.T, args ...string) (code int, stderr string) {
	var b bytes.Buffer
	code = execute(t.Context(), args, strings.NewReader(""), io.Discard, &b)
	return code, b.String()
}

// traceWords splits a command line, and puts a path in the place of ELF.
func traceWords(line, elf string) []string {
	words := strings.Fields(line)
	for i := range words {
		words[i] = strings.Replace(words[i], "ELF", elf, 1)
	}
	return words
}

func TestTraceFilesBeginAsTheirFormatsDo(t *testing.T) {
	elf := testkit.Inversion(t)
	t.Chdir(t.TempDir())
	for _, c := range []struct{ args, file, begins string }{
		{"trace ELF --from 0 --to 1ms -o t.txt", "t.txt", "           0  main              reset"},
		{"trace ELF -o t.jsonl", "t.jsonl", `{"schema":1,`},
		{"trace ELF -o t.json", "t.json", `{"displayTimeUnit"`},
		{"trace ELF --format VCD -o wave", "wave", "$version"},
		{"trace ELF -o t.swo", "t.swo", "\x00\x00\x00\x00\x00\x80\x0e\x0e\x10"},
		{"trace t.swo -o back.txt", "back.txt", "           0  -                 sync\n"},
		{"run ELF -q --html t.html", "t.html", "<!doctype html>"},
		{"run ELF -q --profile t.pprof", "t.pprof", "\x1f\x8b"},
	} {
		code, stderr := traceCommand(t, traceWords(c.args, elf)...)
		data, _ := os.ReadFile(c.file)
		if code != 0 || stderr != "" || !strings.HasPrefix(string(data), c.begins) {
			t.Errorf("%s: exit %d, %q; the file begins %.60q", c.args, code, stderr, data)
		}
	}
}

// The firmware never ends, so only the closed pipe can end these runs.
func TestTraceEndsQuietlyOnAClosedPipe(t *testing.T) {
	for _, format := range []string{"text", "jsonl", "swo", "perfetto"} {
		pipe := filepath.Join(t.TempDir(), "pipe")
		if err := syscall.Mkfifo(pipe, 0o600); err != nil {
			t.Fatal(err)
		}
		go func() {
			if f, err := os.Open(pipe); err == nil {
				_, _ = f.Read(make([]byte, 10))
				f.Close()
			}
		}()
		if code, stderr := traceCommand(t, "trace", testkit.PingPong(t), "--format", format, "-o", pipe); code != 0 || stderr != "" {
			t.Errorf("%s: exit %d, %q", format, code, stderr)
		}
	}
}

func TestTraceRefusals(t *testing.T) {
	elf := testkit.Inversion(t)
	t.Chdir(t.TempDir())
	if err := os.WriteFile("kept", []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	const full = "cannot write /dev/full: no space left on device; free some space"
	for args, want := range map[string]string{
		"trace ELF -o /dev/full":                   full,
		"trace ELF -o /dev/full --format jsonl":    full,
		"trace ELF -o /dev/full --format swo":      full,
		"trace ELF -o /dev/full --format perfetto": full,
		"trace ELF -o /dev/full --format vcd":      full,
		"run ELF -q --html /dev/full":              full,
		"run ELF -q --profile /dev/full":           full,

		"trace":                                   "FIRMWARE is missing",
		"trace ELF --format perfeto":              `did you mean "perfetto"`,
		"trace ELF --kind nope":                   "choose from",
		"trace ELF --from 9 --to 3":               "swap them",
		"trace ELF --sample 0":                    "1 cycle or more",
		"trace ELF --to soon":                     "--to:",
		"trace ELF --watch steerd -o kept":        `did you mean "steered"`,
		"trace ELF -o ELF":                        "would replace the input",
		"trace ELF --format swo --instructions":   "has no instructions",
		"trace --decode ELF -o kept":              "it is an ELF file",
		"trace --decode missing.swo":              "no such file",
		"trace --decode /dev/null -o kept":        "no ITM or DWT packets",
		"trace --decode kept -o kept":             "would replace the input",
		"trace --decode kept --format vcd -o out": "use text or jsonl",

		"trace ELF -o x.swo" + strings.Repeat(" --watch steered", 5): "4 comparators",
	} {
		if code, stderr := traceCommand(t, traceWords(args, elf)...); code != 125 || !strings.Contains(stderr, want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%s: exit %d, %q; want %q", args, code, stderr, want)
		}
	}
	files, _ := os.ReadDir(".")
	if kept, _ := os.ReadFile("kept"); string(kept) != "old" || len(files) != 1 {
		t.Errorf("the folder has %v, and the old file holds %q", files, kept)
	}
}

func TestTraceSaysWhyItShowsNothingOrStops(t *testing.T) {
	code, stderr := traceCommand(t, "trace", testkit.Inversion(t), "-o", os.DevNull, "--task", "raido", "--kind", "queue.sned", "--max-cycles", "30000")
	if code != 124 || !strings.Contains(stderr, `"radio"`) || !strings.Contains(stderr, `"queue.send"`) || !strings.Contains(stderr, "--max-cycles") {
		t.Errorf("exit %d, %q", code, stderr)
	}
}
