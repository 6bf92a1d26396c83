package session_test

import (
	"fmt"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// settings is a program that writes one register, and then times a loop of
// eight words that runs 100 times.
const settings = `
func main
	ldr r0, =%#x; ldr r1, =%#x; str r1, [r0]
	push {lr}
	bl spin; bl spin
	movs r0, #0
	pop {pc}
endfunc main
	.balign 32
func spin
	movs r0, #100; b 1f
	.balign 32
1:	.rept 14; adds r1, #1; .endr
	subs r0, #1; bne 1b
	bx lr
endfunc spin`

func runSettings(t *testing.T, core, board string, register, value uint32) *report.Report {
	t.Helper()
	elf := testkit.Asm(t, core, fmt.Sprintf(settings, register, value), "-Wl,--defsym=__stack_top=0x20001000")
	return testkit.Run(t, session.Options{Firmware: elf, Board: board, Measure: []string{"spin"}})
}

// With its cache on, each chip runs the loop as it would with no wait states.
func TestFirmwareSwitchesTheFlashCache(t *testing.T) {
	const acrF4, acr, icacheCNF, wait5, prefetch, caches = 0x40023C00, 0x40022000, 0x4001E540, 5, 1 << 8, 3 << 9
	for _, test := range []struct {
		core, board string
		register    uint32
		off, on     uint32
		label       string
	}{
		{"cortex-m3", "stm32f2", acrF4, wait5, wait5 | prefetch | caches, "flash at 5 wait states with prefetch and cache within 2.5% of an STM32F407 on AES"},
		{"cortex-m4", "stm32f4", acrF4, wait5, wait5 | caches, "flash at 5 wait states with cache estimated"},
		{"cortex-m4", "stm32g4", acr, 4, 4 | caches, "flash at 4 wait states with cache estimated"},
		{"cortex-m4", "stm32wl", 0x58004000, 2, 2 | caches, "flash at 2 wait states with cache estimated"},
		{"cortex-m4", "nrf52", icacheCNF, 0, 1, "flash at 2 wait states with cache estimated"},
	} {
		t.Run(test.board, func(t *testing.T) {
			// The call, MOVS and B; 99 turns of 15 and a taken branch; the last; the return.
			const unhindered = 2 + 3 + 99*17 + 16 + 2
			off, on := runSettings(t, test.core, test.board, test.register, test.off), runSettings(t, test.core, test.board, test.register, test.on)
			if got := on.Operations[0].Cycles.Min; got != unhindered {
				t.Errorf("with the cache on the loop takes %d cycles, want %d", got, unhindered)
			}
			if got := off.Operations[0].Cycles.Min; got < unhindered+100 || off.FlashWaitCycles < 200 {
				t.Errorf("with the cache off the loop takes %d cycles, and the run waits %d: less than one more a turn", got, off.FlashWaitCycles)
			}
			if got := on.Accuracy.Memory.String(); got != test.label {
				t.Errorf("the label is %q, want %q", got, test.label)
			}
			if silicon := on.Accuracy.Memory.Evidence == report.Silicon; silicon != (on.Evidence == "silicon") || off.Evidence != "manual" {
				t.Errorf("the evidence is %q with %+v, and %q with the cache off", on.Evidence, on.Accuracy.Memory, off.Evidence)
			}
		})
	}
}

// A load takes 2 cycles, and 2 of its bus's more.
func TestBridgesFollowThePrescalers(t *testing.T) {
	elf := testkit.Asm(t, "cortex-m4", `
.macro reader name; .balign 4; func \name; ldr r1, [r0]; adds r1, #1; bx lr; endfunc \name; .endm
func main
	push {lr}
	ldr r0, =0x40023808; ldr r1, =5 << 10 | 4 << 13; str r1, [r0] @ RCC_CFGR: APB1 by 4, APB2 by 2
	ldr r0, =0x40020010; bl gpio
	ldr r0, =0x40010024; bl tim1
	ldr r0, =0x40000024; bl tim2
	movs r0, #0
	pop {pc}
endfunc main
	reader gpio; reader tim1; reader tim2`, "-Wl,--defsym=__stack_top=0x20001000")
	run := testkit.Run(t, session.Options{Firmware: elf, Board: "stm32f4", Measure: []string{"gpio", "tim1", "tim2"}})
	const rest = 2 + 1 + 2 // the call, the sum and the return
	want := map[string]uint64{"gpio": rest + 2, "tim1": rest + 2 + 2*2, "tim2": rest + 2 + 2*4}
	for _, op := range run.Operations {
		if op.Cycles.Max != want[op.Name] {
			t.Errorf("%s takes %d cycles, want %d", op.Name, op.Cycles.Max, want[op.Name])
		}
	}
	if len(run.Operations) != len(want) || run.Accuracy.Buses == nil || run.Accuracy.Buses.Evidence != report.Estimate {
		t.Errorf("%d operations, with the label %q", len(run.Operations), run.Accuracy)
	}
}

func TestEveryCoreHasALabel(t *testing.T) {
	for _, core := range cpu.CoreNames() {
		run := testkit.Run(t, session.Options{Firmware: testkit.C(t, core, "int main(void) { return 0; }"), CPU: core})
		if basis := run.Accuracy.Core; basis.Evidence == "" || (basis.Evidence == report.Silicon) != (run.Evidence != "manual") {
			t.Errorf("%s: the label is %+v, and the evidence %q", core, basis, run.Evidence)
		}
	}
}
