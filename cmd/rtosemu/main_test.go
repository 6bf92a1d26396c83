package main

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"rtosemu": main}) }

// TestScripts runs the real command by the scripts in testdata/script.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// build SOURCE makes the .elf beside a .S or .c file, for a Cortex-M3.
			"build": func(ts *testscript.TestScript, _ bool, args []string) {
				build := testkit.C
				switch source := ts.ReadFile(args[0]); {
				case strings.HasSuffix(args[0], ".S"):
					build = testkit.Asm
				case strings.Contains(source, `"rtos.h"`):
					build = testkit.RTOS
				}
				data, err := os.ReadFile(build(t, "cortex-m3", ts.ReadFile(args[0]), args[1:]...))
				ts.Check(err)
				ts.Check(os.WriteFile(ts.MkAbs(strings.TrimSuffix(args[0], filepath.Ext(args[0]))+".elf"), data, 0o644))
			},
			// exits CODE COMMAND... is exec with an exact exit code.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				code := 0
				if err := ts.Exec(args[1], args[2:]...); err != nil {
					exit, ok := errors.AsType[*exec.ExitError](err)
					if !ok {
						ts.Fatalf("%v", err)
					}
					code = exit.ExitCode()
				}
				if strconv.Itoa(code) != args[0] {
					ts.Fatalf("exit code %d, want %s", code, args[0])
				}
			},
			// refuses TEXT ARGS... wants rtosemu to exit 125 with one line that holds TEXT.
			"refuses": func(ts *testscript.TestScript, _ bool, args []string) {
				exit, ok := errors.AsType[*exec.ExitError](ts.Exec("rtosemu", args[1:]...))
				text := ts.ReadFile("stderr")
				if !ok || exit.ExitCode() != 125 || strings.Count(text, "\n") != 1 || !strings.Contains(text, args[0]) || ts.ReadFile("stdout") != "" {
					ts.Fatalf("want exit code 125 and one line with %q", args[0])
				}
			},
			"isjson": func(ts *testscript.TestScript, _ bool, args []string) {
				if !json.Valid([]byte(ts.ReadFile(args[0]))) {
					ts.Fatalf("%s is not JSON", args[0])
				}
			},
			// await FILE waits until a command in the background has made a file.
			"await": func(ts *testscript.TestScript, _ bool, args []string) {
				for range 6000 {
					if _, err := os.Stat(ts.MkAbs(args[0])); err == nil {
						return
					}
					time.Sleep(10 * time.Millisecond)
				}
				ts.Fatalf("%s did not appear", args[0])
			},
		},
	})
}
