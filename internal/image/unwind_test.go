package image_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

// The program prints its registers and its stack from deep inside a handler.
const deepProgram = `
#define FUNCTION __attribute__((noipa))
uint32_t regs[16], stack[256];
FUNCTION int dump(void) {
    uint32_t sp, lr, pc, r7;
    __asm__ volatile("mov %0, sp\nmov %1, lr\nmov %2, pc\nmov %3, r7" : "=&l"(sp), "=&l"(lr), "=&l"(pc), "=&l"(r7) :: "lr");
    regs[7] = r7, regs[13] = sp, regs[14] = lr, regs[15] = pc;
    for (int i = 0; i < 256 && sp + 4 * i < 0x20400000; i++) stack[i] = ((volatile uint32_t *)sp)[i];
    return 1;
}
FUNCTION int inner(int n) { volatile char pad[40]; pad[0] = n; return (n ? inner(n - 1) : dump()) + pad[0]; }
int (*volatile pointer)(int) = inner;
volatile int result;
FUNCTION void SVC_Handler(void) { result = pointer(1); }
FUNCTION int outer(int n) { volatile char variable[n]; variable[0] = 0; __asm__ volatile("svc 0"); return variable[0]; }
int main(void) {
    outer(24);
    for (int i = 0; i < 16 + 256; i++) print_dec(i < 16 ? regs[i] : stack[i - 16]), print(" ");
    return 0;
}`

func TestUnwind(t *testing.T) {
	whole := []string{"dump", "inner", "inner", "SVC_Handler", "outer", "main", "Reset_Handler"}
	for _, c := range []struct {
		cpu, flag string
		want      []string
	}{
		{"cortex-m3", "-O0", whole},
		{"cortex-m3", "-O2", whole},
		{"cortex-m0", "-Os", whole},
		{"cortex-m3", "-g0", whole[:4]}, // without .debug_frame, as far as the handler
	} {
		path := testkit.C(t, c.cpu, deepProgram, c.flag)
		out, _ := testkit.QEMU(t, path)
		var words []uint32
		for word := range strings.FieldsSeq(out) {
			n, _ := strconv.ParseInt(word, 10, 64)
			words = append(words, uint32(n))
		}
		regs, stack, img := [16]uint32(words), words[16:], load(t, path)
		var got []string
		for _, addr := range img.Unwind(regs, func(addr uint32) (uint32, bool) {
			if i := (addr - regs[13]) / 4; addr < 0x20400000 && i < 256 {
				return stack[i], true
			}
			return 0, false
		}) {
			s, _ := img.At(addr)
			got = append(got, s.Name)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s %s: got %v, want %v", c.cpu, c.flag, got, c.want)
		}
	}
}
