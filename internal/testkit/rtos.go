package testkit

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// rtosOutput is where programs on the RTOS stay, named from the firmware
// folder, so that a second run is quick.
const rtosOutput = "../build/testkit"

// CPUs returns the cores that the RTOS is tested on.
func CPUs() []string {
	return []string{"cortex-m0", "cortex-m3", "cortex-m4f", "cortex-m7", "cortex-m33"}
}

// startDir is inside the checkout, wherever a test goes later.
var startDir, _ = os.Getwd()

// FirmwareDir returns the checkout's firmware folder.
var FirmwareDir = sync.OnceValue(func() string {
	root := startDir
	for !exists(filepath.Join(root, "go.mod")) && root != filepath.Dir(root) {
		root = filepath.Dir(root)
	}
	dir := filepath.Join(root, "firmware")
	// The go command repeats a cached test only if a file that it looked at has changed.
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		_, _ = os.Stat(path)
		return nil
	})
	return dir
})

// RTOS builds a C program on the bundled RTOS and its board, with the firmware's
// own Makefile, and returns the path of the ELF, which must not be changed. The
// program is main.c, includes "rtos.h" and "board.h" itself, and may include
// tests/check.h. The flags apply to it alone.
func RTOS(t testing.TB, cpu, source string, flags ...string) string {
	t.Helper()
	elf, err := BuildRTOS(cpu, source, flags...)
	check(t, err)
	return elf
}

// RTOSFile is RTOS for a C file, named from the firmware folder.
func RTOSFile(t testing.TB, cpu, path string, flags ...string) string {
	t.Helper()
	elf, err := buildOnRTOS(cpu, path, flags)
	check(t, err)
	return elf
}

// BuildRTOS is RTOS for callers that are not tests.
func BuildRTOS(cpu, source string, flags ...string) (string, error) {
	path := filepath.Join(FirmwareDir(), rtosOutput, fmt.Sprintf("%.6x", sha256.Sum256([]byte(source))), "main.c")
	err := locked(func() error {
		if exists(path) {
			return nil
		}
		return errors.Join(os.MkdirAll(filepath.Dir(path), 0o750), os.WriteFile(path, []byte(source), 0o600))
	})
	if err != nil {
		return "", err
	}
	return buildOnRTOS(cpu, path, flags)
}

// RTOSLibrary builds the kernel and returns the folder of its object files.
func RTOSLibrary(t testing.TB, cpu string) string {
	t.Helper()
	check(t, runMake("CPUS="+cpu, rtosOutput+"/"+cpu+"/librtos.a"))
	return filepath.Join(FirmwareDir(), rtosOutput, cpu, "lib")
}

// upToDate has the ELFs that this process has already built.
var upToDate sync.Map

func buildOnRTOS(cpu, path string, flags []string) (string, error) {
	extra := strings.Join(flags, " ")
	name := fmt.Sprintf("%s-%.3x", strings.TrimSuffix(filepath.Base(path), ".c"), sha256.Sum256([]byte(path+" "+extra)))
	elf := rtosOutput + "/" + cpu + "/" + name + ".elf"
	if _, ok := upToDate.Load(elf); !ok {
		if err := runMake("CPUS="+cpu, "NAME="+name, "SOURCE="+path, "EXTRA="+extra, elf); err != nil {
			return "", err
		}
		upToDate.Store(elf, true)
	}
	return filepath.Join(FirmwareDir(), elf), nil
}

func runMake(args ...string) error {
	return locked(func() error {
		cmd := exec.Command("make", append([]string{"-sr", "BUILD=" + rtosOutput}, args...)...)
		cmd.Dir = FirmwareDir()
		cmd.Env = append(cmd.Environ(), "MAKEFLAGS=")
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("make %s: %w\n%s", strings.Join(args, " "), err, out)
		}
		return nil
	})
}

// locked keeps other tests, in any process, from building at the same time.
func locked(work func() error) error {
	dir := filepath.Join(FirmwareDir(), rtosOutput)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("lock %s: %w", dir, err)
	}
	return work()
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
