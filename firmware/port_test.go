package firmware_test

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/trace"
)

// After an unmasking, a chip may run on for some instructions unless it meets
// an ISB (ARMv7-M B5.2.3).
func TestEveryUnmaskThatSwitchesHasABarrier(t *testing.T) {
	t.Parallel()
	const pendSV, isb = 14, 0x8F6FF3BF
	for _, program := range []string{"tests/programs/speed.c", "tests/mutex.c", "sync/tests/auto_event.c"} {
		s := testkit.Open(t, session.Options{Firmware: testkit.RTOSFile(t, "cortex-m3", program), RTOS: "none"})
		machine := s.System()
		machine.TraceMasks(true)
		var unmasked uint32
		switches := 0
		machine.Observe(raw(func(e *trace.Event) {
			if e.Kind == trace.Mask {
				unmasked = e.PC
			}
			if e.Kind != trace.Enter || e.Num != pendSV || e.From-unmasked > 8 || strings.Contains(s.Image().Describe(unmasked), "rtos_port_idle") {
				return
			}
			switches++
			next := make([]byte, 4)
			if err := machine.ReadMemory(unmasked+4, next); err != nil || binary.LittleEndian.Uint32(next) != isb {
				t.Errorf("no ISB follows the unmasking at %s", s.Image().Describe(unmasked))
			}
		}))
		if _, err := s.Run(t.Context()); err != nil || switches < 5 {
			t.Errorf("%s: %d switches, %v", program, switches, err)
		}
	}
}

// starter builds a program as the starter project does, and returns the ELF and
// the compiler's messages.
func starter(t *testing.T, source string, variables ...string) (elf, messages string) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "main.c"), []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, target := range map[string]string{"rtos": ".", "Makefile": "template/Makefile"} {
		if err := os.Symlink(filepath.Join(testkit.FirmwareDir(), target), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	out, err := exec.CommandContext(t.Context(), "make", append([]string{"-s", "-C", dir}, variables...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return filepath.Join(dir, "build/app.elf"), string(out)
}

// The STM32F4 has four priority bits, of which CMSIS's 5, unshifted, sets none.
// The program also has a tick handler of its own, and ignores a result.
func TestStartRefusesAMaskThatTheChipLacks(t *testing.T) {
	t.Parallel()
	elf, messages := starter(t, `#include "board.h"
#include "rtos.h"
static rtos_status reported;
static rtos_semaphore never;
void rtos_error_hook(rtos_status error, rtos_task *task) { reported = task ? 0 : error; }
void SysTick_Handler(void) { rtos_tick(); }
int main(void)
{
    rtos_semaphore_take(&never, 0);
    return rtos_start(16000) != RTOS_ERR_INVALID || reported != RTOS_ERR_INVALID;
}`, "BOARD=stm32f4", "CFLAGS=-DRTOS_KERNEL_IRQ_PRIORITY=5 -DRTOS_NO_SYSTICK_HANDLER")
	emulate(t, elf)
	if strings.Count(messages, "[-Wunused-result]") != 1 || !strings.Contains(messages, "rtos_semaphore_take") {
		t.Errorf("the ignored result gave:\n%s", messages)
	}
}

// A linker may put a veneer, which uses r12, between a call and its target. A
// call through a register gets none, so only such calls may keep a value there.
func TestNoCallFromAFastPathCanGetAVeneer(t *testing.T) {
	t.Parallel()
	for _, cpu := range testkit.CPUs() {
		listing, err := exec.CommandContext(t.Context(), "arm-none-eabi-objdump", "-dr",
			filepath.Join(testkit.RTOSLibrary(t, cpu), "kernel/fast.c.o")).Output()
		if err != nil || !strings.Contains(string(listing), "\tblx\tr5") {
			t.Fatalf("%s: %v\n%s", cpu, err, listing)
		}
		for line := range strings.Lines(string(listing)) {
			if strings.Contains(line, "R_ARM_THM_CALL") && !strings.HasSuffix(line, "_general\n") {
				t.Errorf("%s: %s", cpu, line)
			}
		}
	}
}
