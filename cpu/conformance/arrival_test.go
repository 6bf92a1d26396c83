package conformance

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// runTo runs to a symbol, and returns the cycle.
func (r rig) runTo(name string) uint64 {
	r.tb.Helper()
	addr := r.address(name)
	r.Break(addr)
	defer r.Unbreak(addr)
	if stop := r.Run(r.tb.Context(), r.Now()+100_000); stop.Reason != system.Breakpoint {
		r.tb.Fatalf("did not reach %s: %+v", name, stop)
	}
	return r.Now()
}

func (r rig) registers() (all [17]uint32) {
	for i := range cpu.Reg(16) {
		all[i] = r.Reg(i)
	}
	all[16] = r.Reg(cpu.XPSR)
	return all
}

// Wherever an interrupt lands, each instruction takes effect exactly once.
func TestInterruptAtEveryCycle(t *testing.T) {
	for _, core := range cores {
		for _, stack := range []string{"MAIN", "PROCESS"} {
			t.Run(core+"/"+stack, func(t *testing.T) {
				path := testkit.Asm(t, core, source(t, "interruptible.S"), "-DON_"+stack+"_STACK", "-Wl,--defsym=__ram=0x20000000,--defsym=__stack_top=0x20004000")
				var ends [2][]uint64
				for i, r := range both(t, load(t, path, core)) {
					ends[i] = sweepWork(t, r)
					if stack == "MAIN" && i == 0 {
						if _, code := onQEMU(t, core, path); r.Run(t.Context(), 1e6).Code != code {
							t.Errorf("the result is not QEMU's %d", code)
						}
					}
				}
				for at := range ends[0] {
					if ends[0][at] != ends[1][at] {
						t.Fatalf("arrival %d cycles into work: done at cycle %d, but %d stepwise", at, ends[0][at], ends[1][at])
					}
				}
			})
		}
	}
}

// sweepWork returns the cycle at which the program is done, for each arrival.
func sweepWork(t *testing.T, machine rig) (ends []uint64) {
	begin := machine.runTo("work")
	restore := machine.Snapshot()
	end := machine.runTo("done") - 8
	wantRegisters, wantArea := machine.registers(), machine.peek(machine.address("area"), 256)
	var inIT, inMultiple bool
	for at := begin; at < end; at++ {
		restore()
		machine.Inject(16, at, 0)
		ends = append(ends, machine.runTo("done"))
		taken := machine.peek(machine.address("taken"), 8)
		xpsr := binary.LittleEndian.Uint32(taken[4:])
		if area := machine.peek(machine.address("area"), 256); taken[0] != 1 || machine.registers() != wantRegisters || !bytes.Equal(area, wantArea) {
			t.Fatalf("arrival %d cycles into work, taken %d times with xPSR %08x:\n got %08x %x\nwant %08x %x",
				at-begin, taken[0], xpsr, machine.registers(), area, wantRegisters, wantArea)
		}
		inIT = inIT || xpsr&0x06000C00 != 0
		inMultiple = inMultiple || xpsr&0x06000C00 == 0 && xpsr&0xF000 != 0
	}
	if core := machine.Core().Name; !strings.HasPrefix(core, "cortex-m0") && (!inIT || !inMultiple) {
		t.Errorf("an interrupt was taken inside an IT block: %v; inside LDM or STM: %v", inIT, inMultiple)
	}
	return ends
}

// ARMv7-M B1.5.11: an urgent interrupt that comes during another's stacking
// runs first, on that frame, and then tail-chains to the other.
func TestLateArrival(t *testing.T) {
	const program = `
		static volatile uint32_t low_ran;
		void IRQ0_Handler(void) { low_ran = 1; for (int i = 0; i < 50; i++) __asm__ volatile("nop"); }
		void IRQ1_Handler(void) { testfw_exit(low_ran << 4 | ((uint32_t)__builtin_return_address(0) & 15)); }
		NOINLINE void wait(void) { for (;;) __asm__ volatile("adds r0, r0, #1" ::: "r0", "cc"); }
		int main(void) { REG(0xE000E400) = 0x80; NVIC_ISER = 3; wait(); }`
	for _, core := range cores {
		machine := start(t, load(t, testkit.C(t, core, program, "-masm-syntax-unified"), core))
		first := machine.runTo("wait") + 10
		restore := machine.Snapshot()
		outcomes := ""
		for delay := range uint64(40) {
			restore()
			machine.Inject(16, first, 0)
			machine.Inject(17, first+delay, 0)
			outcomes += fmt.Sprintf("%x ", machine.Run(t.Context(), first+1000).Code)
		}
		// 9: from the thread's frame; 1: nested; 11: nested, after the first had begun its work.
		if !regexp.MustCompile(`^(9 ){7,17}(1 )*(11 )+$`).MatchString(outcomes) {
			t.Errorf("%s: by cycles of delay, the urgent handler saw %s", core, outcomes)
		}
	}
}

// A kernel may idle inside PendSV, with PendSV pending again and the mask going up and down.
func TestIdlingInAPendingHandler(t *testing.T) {
	const program = `
		static volatile uint32_t ticks;
		void SysTick_Handler(void) { ticks++; SCB_ICSR = 1 << 28; }
		void PendSV_Handler(void) {
			for (uint32_t seen = 0; seen < 12;)
				__asm__ volatile("cpsid i; ldr %0, %1; cpsie i" : "=r"(seen) : "m"(ticks));
			testfw_exit(0);
		}
		int main(void) { REG(0xE000ED20) = 0xC0 << 16; SYST_RVR = 9972; SYST_CSR = 7; for (;;); }`
	for _, core := range []string{"cortex-m3", "cortex-m7", "cortex-m33"} {
		var ends [2]uint64
		for i, machine := range both(t, load(t, testkit.C(t, core, program), core)) {
			if stop := machine.Run(t.Context(), 1e6); stop.Reason != system.Exited {
				t.Fatalf("%s: %+v", core, stop)
			}
			ends[i] = machine.Now()
		}
		if ends[0] != ends[1] {
			t.Errorf("%s: ended at cycle %d, but %d stepwise", core, ends[0], ends[1])
		}
	}
}
