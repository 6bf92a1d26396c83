package system_test

import (
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// The program moves its vectors to RAM as an M0 must, runs code that it has
// programmed into flash, and is then reset by the watchdog with interrupts masked.
const remapping = `
#define AT(address) (*(volatile unsigned *)(address))
static volatile unsigned calls;
static void pendsv(void) { calls++; }
int main(void) {
	if (AT(0x40021024) >> 29 & 1)
		return AT(56) == (unsigned)pendsv ? 1 : 42;
	AT(0x20000038) = (unsigned)pendsv;
	AT(0x40010000) = 3;
	if (AT(56) != (unsigned)pendsv)
		return 2;
	AT(0xE000ED04) = 1 << 28;
	__asm__ volatile("dsb; isb; cpsid i" ::: "memory");
	if (calls != 1)
		return 3;
	AT(0x40022004) = 0x45670123, AT(0x40022004) = 0xCDEF89AB, AT(0x40022010) = 1;
	AT(0x08020000) = 0x47702007; /* movs r0, #7; bx lr */
	while (AT(0x4002200C) & 1) {}
	if (((int (*)(void))0x08020001)() != 7)
		return 4;
	AT(0x40003000) = 0xCCCC;
	for (;;) {}
}`

func TestRemapProgrammingAndWatchdog(t *testing.T) {
	elf := testkit.C(t, "cortex-m0", remapping, "-fno-delete-null-pointer-checks", "--param=min-pagesize=0",
		"-Wl,--defsym=__code=0x08000000,--defsym=__ram=0x20000100,--defsym=__stack_top=0x20004000")
	var cycles [2]uint64
	for i := range cycles {
		config := testkit.Load(t, elf, board.Choice{Board: "stm32f0"})
		config.Stepwise = i == 1
		s := testkit.Start(t, config)
		if stop := s.Run(t.Context(), 10_000_000); stop.Reason != system.Exited || stop.Code != 42 {
			t.Fatalf("got %+v", stop)
		}
		cycles[i] = s.Now()
	}
	if cycles[0] != cycles[1] {
		t.Errorf("replayed %d cycles, stepped %d", cycles[0], cycles[1])
	}
}
