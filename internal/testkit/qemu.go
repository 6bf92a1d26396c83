package testkit

import (
	"bytes"
	"context"
	"errors"
	"os/exec"
	"testing"
	"time"

	"github.com/rtosemu/rtosemu/internal/image"
)

// QEMUArgs gives the arguments with which qemu-system-arm runs an ELF on
// the MPS2 that has the core it was built for. The UART and the
// semihosting console share standard output. Extra arguments come last, so
// "-M", "microbit" chooses a real ARMv6-M core.
func QEMUArgs(path string, extra ...string) []string {
	return append([]string{
		"-M", machineFor(path), "-display", "none", "-monitor", "none", "-icount", "shift=5,sleep=off",
		"-chardev", "stdio,id=console,mux=on", "-serial", "chardev:console",
		"-semihosting-config", "enable=on,target=native,userspace=on,chardev=console", "-kernel", path,
	}, extra...)
}

func machineFor(path string) string {
	// If it cannot be read, QEMU will say what is wrong with it.
	if img, err := image.Load(path, image.Options{}); err == nil {
		switch img.CPU {
		case "cortex-m4", "cortex-m4f":
			return "mps2-an386"
		case "cortex-m7":
			return "mps2-an500"
		case "cortex-m33":
			return "mps2-an505"
		}
	}
	return "mps2-an385"
}

// QEMU runs an ELF as QEMUArgs describes, and returns its output and exit
// code. The test fails if the program does not exit.
func QEMU(t testing.TB, path string, extra ...string) (stdout string, code int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	var out, complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, "qemu-system-arm", QEMUArgs(path, extra...)...)
	cmd.Stdout, cmd.Stderr = &out, &complaints
	err := cmd.Run()
	if exit := (*exec.ExitError)(nil); err != nil && (!errors.As(err, &exit) || !exit.Exited()) {
		t.Fatalf("QEMU (make deps installs it) did not run %s to its exit: %v\n%s%s", path, err, &out, &complaints)
	}
	code = cmd.ProcessState.ExitCode()
	if code != 0 && complaints.Len() > 0 {
		t.Logf("QEMU says: %s", &complaints)
	}
	return out.String(), code
}
