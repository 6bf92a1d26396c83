package testkit

import (
	"bytes"
	"context"
	"debug/elf"
	"errors"
	"os/exec"
	"testing"
	"time"
)

// QEMUArgs gives the arguments with which qemu-system-arm runs an ELF on
// mps2-an385, or on mps2-an386 if it was built for ARMv7E-M. The UART and the
// semihosting console share standard output. Extra arguments come last, so
// "-M", "microbit" chooses a real ARMv6-M core.
func QEMUArgs(path string, extra ...string) []string {
	machine := "mps2-an385"
	if builtForM4(path) {
		machine = "mps2-an386"
	}
	return append([]string{
		"-M", machine, "-display", "none", "-monitor", "none", "-icount", "shift=5,sleep=off",
		"-chardev", "stdio,id=console,mux=on", "-serial", "chardev:console",
		"-semihosting-config", "enable=on,target=native,userspace=on,chardev=console", "-kernel", path,
	}, extra...)
}

func builtForM4(path string) bool {
	f, err := elf.Open(path)
	if err != nil {
		return false // QEMU will say what is wrong with it
	}
	defer f.Close()
	section := f.Section(".ARM.attributes")
	if section == nil {
		return false
	}
	data, _ := section.Data()
	return bytes.Contains(data, []byte{6, 13, 7, 'M'}) // Tag_CPU_arch v7E-M, Tag_CPU_arch_profile M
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
