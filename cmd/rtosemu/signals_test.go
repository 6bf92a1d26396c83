package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

func TestNoSignalLeavesATemporaryFile(t *testing.T) {
	firmware := testkit.C(t, "cortex-m3", `int main(void) { print("go\n"); for (volatile int i = 0;; i++) {} }`)
	for _, signals := range [][]os.Signal{{syscall.SIGHUP}, {syscall.SIGQUIT}, {syscall.SIGABRT}, {syscall.SIGSEGV}, {syscall.SIGINT, syscall.SIGTERM}} {
		dir := t.TempDir()
		// TestMain has put the command on the path.
		cmd := exec.CommandContext(t.Context(), "rtosemu", "run", firmware, "--max-cycles", "2000000000", "--json", filepath.Join(dir, "r.json"))
		out, err := cmd.StdoutPipe()
		if err == nil {
			err = cmd.Start()
		}
		if err == nil {
			_, err = bufio.NewReader(out).ReadString('\n')
		}
		if begun, _ := filepath.Glob(filepath.Join(dir, ".*")); err != nil || len(begun) != 1 {
			t.Fatalf("%v; the files begun are %q", err, begun)
		}
		for _, signal := range signals {
			_ = cmd.Process.Signal(signal) // it may have gone already
		}
		_ = cmd.Wait()
		if left, _ := filepath.Glob(filepath.Join(dir, ".*")); left != nil || cmd.ProcessState.ExitCode() < 124 {
			t.Errorf("%v: %v, and it left %q", signals, cmd.ProcessState, left)
		}
	}
}
