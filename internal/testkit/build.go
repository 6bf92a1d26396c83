// Package testkit is the one way for tests to build firmware and run it. C, Asm
// and RTOS build; Run and Open give a session, Load and Start a bare system, and
// QEMU a second opinion.
//
// A bare-metal program is linked for the MPS2 map, with a vector table of weak handlers
// (the CMSIS names, and IRQ0_Handler to IRQ31_Handler) that spin. Start-up
// enables the FPU if the core has one (not with -DTESTFW_FPU_OFF), sets up
// .data and .bss, calls main, and exits through semihosting with its result.
// Section .ramfunc is code in RAM, and .noinit survives a reset.
package testkit

import (
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/host/atomicfile"
)

//go:embed runtime
var runtimeFiles embed.FS

const compiler = "arm-none-eabi-gcc"

// Asm builds preprocessed assembly that defines main, and returns the path of
// the ELF, which must not be changed. The source starts in .text, in unified
// Thumb syntax. "func NAME" begins a global, word-aligned function, and
// "endfunc NAME" gives it its size and a literal pool.
func Asm(t testing.TB, cpu, source string, flags ...string) string {
	t.Helper()
	return mustBuild(t, cpu, "main.S", "#include \"prelude.S\"\n#line 1\n"+source+"\n", flags)
}

// C builds a C program that defines main, at -O2 with debug data, and returns
// the path of the ELF, which must not be changed. The program sees
// runtime/testfw.h. Flags come last, so they override ours. With
// --specs=rdimon.specs it has newlib's stdio.
func C(t testing.TB, cpu, source string, flags ...string) string {
	t.Helper()
	return mustBuild(t, cpu, "main.c", source, flags)
}

// Build is C for callers that are not tests.
func Build(cpu, source string, flags ...string) (string, error) {
	return build(cpu, "main.c", source, flags)
}

func mustBuild(t testing.TB, cpu, name, source string, flags []string) string {
	t.Helper()
	elf, err := build(cpu, name, source, flags)
	if err != nil {
		t.Fatal(err)
	}
	return elf
}

func arguments(cpu, name string, flags []string) []string {
	args := []string{"-mcpu=" + cpu}
	switch cpu {
	case "cortex-m4f":
		args = []string{"-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"}
	case "cortex-m7":
		args = append(args, "-mfpu=fpv5-d16", "-mfloat-abi=hard")
	case "cortex-m33": // the AN505's Secure aliases
		args = append(args, "-mfpu=fpv5-sp-d16", "-mfloat-abi=hard", "-Wl,--defsym=__code=0x10000000,--defsym=__ram=0x38000000")
	}
	args = append(args, "-mthumb", "-O2", "-g", "-Wall", "-Wextra", "-Werror", "-nostartfiles",
		"-Wl,--no-warn-rwx-segments", "-o", "out.elf", "start.S", name)
	if name == "main.c" {
		args = append(args, "-include", "c-only.h")
	}
	if slices.Contains(flags, "--specs=rdimon.specs") {
		args = append(args, "-DTESTFW_RDIMON")
	}
	return append(append(args, flags...), "-Tlink.ld") // last, so that it sees the symbols that flags define
}

func build(cpu, name, source string, flags []string) (string, error) {
	files := map[string]string{name: source, "c-only.h": "#ifndef __ASSEMBLER__\n#include \"testfw.h\"\n#endif\n"}
	if err := addFiles(files, runtimeFiles, "runtime", path.Base); err != nil {
		return "", err
	}
	return cached(cpu, append([]string{compiler}, arguments(cpu, name, flags)...), files, namesFiles(flags))
}

// addFiles adds every file under root, by the name that rename gives it.
func addFiles(files map[string]string, from fs.FS, root string, rename func(string) string) error {
	return fs.WalkDir(from, root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(from, name)
		files[rename(name)] = string(data)
		return err
	})
}

// namesFiles reports whether flags bring in files of the caller's, which may
// have changed since the last build.
func namesFiles(flags []string) bool {
	return slices.ContainsFunc(flags, func(f string) bool { return strings.Contains(f, "/") })
}

// cached keeps the ELF that a command builds from files, under a name made of
// all that went into it.
func cached(cpu string, command []string, files map[string]string, alwaysBuild bool) (string, error) {
	gcc, err := exec.LookPath(compiler)
	if err != nil {
		return "", fmt.Errorf("%s is not installed: run make deps", compiler)
	}
	info, err := os.Stat(gcc)
	if err != nil {
		return "", err
	}
	cache, err := cacheDir()
	if err != nil {
		return "", err
	}
	nameFor := func(content []byte) string {
		sum := sha256.Sum256(content)
		return filepath.Join(cache, fmt.Sprintf("%s-%x.elf", cpu, sum[:10]))
	}
	elf := nameFor(fmt.Appendf(nil, "%s %d %d %q %q", gcc, info.Size(), info.ModTime().Unix(), command, files))
	if exists(elf) {
		return elf, nil
	}
	data, err := compile(command, files)
	if err != nil {
		return "", err
	}
	if alwaysBuild {
		elf = nameFor(data)
	}
	return elf, atomicfile.WriteFile(elf, data)
}

// compile runs a command that writes out.elf, in a folder of its own.
func compile(command []string, files map[string]string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "testkit")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	for name, text := range files {
		name = filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(text), 0o600)); err != nil {
			return nil, err
		}
	}
	if command[0] == compiler {
		command = append(command, "-ffile-prefix-map="+dir+"=.")
	}
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building test firmware: %w\n%s", err, out)
	}
	return os.ReadFile(filepath.Join(dir, "out.elf"))
}

func cacheDir() (string, error) {
	base, err := os.UserCacheDir()
	if err != nil {
		base = os.TempDir()
	}
	dir := filepath.Join(base, "rtosemu-testkit")
	return dir, os.MkdirAll(dir, 0o700)
}
