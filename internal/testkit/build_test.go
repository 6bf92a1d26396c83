package testkit

import "testing"

func TestProgramsRunOnQEMU(t *testing.T) {
	tests := []struct {
		name, elf, want string
		code            int
	}{
		{"assembly", Asm(t, "cortex-m0", "func main\n movs r0, #7\n bx lr\n endfunc main"), "", 7},
		{"data, handlers and checks", C(t, "cortex-m3", `int n = 41;
			void IRQ3_Handler(void) { print_dec(++n); }
			int main(void) { NVIC_ISER = NVIC_ISPR = 8; __asm__ volatile("isb" ::: "memory"); CHECK_EQ(n, 1); return 0; }`),
			"42line 3: n is 0x2a, want 0x1\n", 1},
		{"newlib and the FPU", C(t, "cortex-m4f", `#include <stdio.h>
			volatile float f = 1.5f;
			int main(void) { printf("%d", (int)(f * 4)); return 3; }`, "--specs=rdimon.specs"), "6", 3},
	}
	for _, tt := range tests {
		if out, code := QEMU(t, tt.elf); out != tt.want || code != tt.code {
			t.Errorf("%s: printed %q and exited with %d, want %q and %d", tt.name, out, code, tt.want, tt.code)
		}
	}
}
