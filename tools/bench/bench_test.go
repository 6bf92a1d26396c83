package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// A ratio means nothing if either emulator did not do the work.
func TestOnlyCorrectRunsAreTimed(t *testing.T) {
	w := workload{elf: testkit.C(t, "cortex-m3", `int main(void) { print("1 done\n"); return 0; }`), expect: "done", portable: true}
	for script, want := range map[string]string{
		"echo 1 done":         "",
		"echo 1 done; exit 3": "exit status 3",
		"echo":                "did not print",
		"echo 2 done":         "but QEMU",
	} {
		program := filepath.Join(t.TempDir(), "emulator")
		if err := os.WriteFile(program, []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
		c, err := compare(options{rtosemu: program, runs: 1}, w)
		if want == "" && (err != nil || len(c.ratios) != 1 || c.peer.peakMB < 1) {
			t.Errorf("%s: %+v, %v", script, c, err)
		}
		if want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: error %v, want %q", script, err, want)
		}
	}
}

func TestWorkloadsRunToTheirEnd(t *testing.T) {
	loads, err := builtinWorkloads()
	if err != nil {
		t.Fatal(err)
	}
	for _, w := range loads {
		var output strings.Builder
		if rep := testkit.Run(t, session.Options{Firmware: w.elf, Stdout: &output}); rep.Stop.Code != 0 || !strings.Contains(output.String(), w.expect) {
			t.Errorf("%s: %v, with the output %q", w.name, rep.Stop, &output)
		}
	}
}
