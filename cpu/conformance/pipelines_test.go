package conformance

import (
	"fmt"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

// sequence is code and the cycles that it takes. It starts at a multiple of 32
// with an empty pipeline; r6 points to an even word in RAM, and r7 to one behind AXI.
type sequence struct {
	rule, before, code string
	cycles             uint64
}

func checkSequences(t *testing.T, core string, sequences []sequence) {
	program := "func main\n"
	for i, s := range sequences {
		program += fmt.Sprintf("ldr r6, =0x20001000; ldr r7, =0x60000000; vmov s0, r0; %s; b 8f; .ltorg; .balign 32\n"+
			"8: .rept 7; nop.w; .endr; isb; .global begin%[2]d, end%[2]d\nbegin%[2]d: %s\nend%[2]d: isb\n", s.before, i, s.code)
	}
	for _, machine := range both(t, load(t, testkit.Asm(t, core, program+"b .\nendfunc main\nreturn: bx lr"), core)) {
		for i, s := range sequences {
			begin := machine.runTo(fmt.Sprint("begin", i))
			if got := machine.runTo(fmt.Sprint("end", i)) - begin; got != s.cycles {
				t.Errorf("%s: %q takes %d cycles, want %d", s.rule, s.code, got, s.cycles)
			}
		}
	}
}

// The counts are those of the RP2350 datasheet, 3.7.4.9, or follow from its rules.
func TestM33Pipeline(t *testing.T) {
	checkSequences(t, "cortex-m33", []sequence{
		{"first loop, after 1 to align it", "", "mov r1, r1; movs r5, #100; 1: subs r5, #1; bne 1b", 1 + 299},
		{"second loop", "", "movs r5, #100; 1: subs r5, #1; bne 1b", 300},
		{"third loop", "", "movs r5, #100; 1: subs r5, #1; mov r1, r2; bne 1b", 300},
		{"load and use", "", "ldr r0, [r6]; add r1, r0, r2", 3},
		{"load and store", "", "ldr r0, [r6]; str r0, [r6]", 2},
		{"last of a multiple", "", "ldm r6, {r0-r3, r6}; adds r6, #1", 7},
		{"first of a multiple", "", "ldm r6!, {r0-r3}; adds r0, #1", 5},
		{"complex, unused", "", "and r0, r1, r2, lsl #4; mov r3, r4", 2},
		{"complex, used", "", "and r0, r1, r2, lsl #4; mov r3, r0", 3},
		{"complex, with flags", "", "ands r0, r1, r2, lsl #4; mov r3, r4", 3},
		{"simple shift", "", "add r0, r1, r2, lsl #3; mov r3, r0", 2},
		{"accumulate", "", "add r2, r0, r1, lsl #23; mla r3, r4, r5, r2; mov r0, r3", 4},
		{"divide, small", "movs r1, #3; movs r2, #4", "udiv r0, r1, r2", 2},
		{"divide", "ldr r1, =-0x4000; movs r2, #4", "sdiv r0, r1, r2", 4 + 12/4},
		{"folded NOP", "", "movs r0, #0; nop; nop; nop", 2},
		{"folded IT", "", "cmp r0, r0; it ne; movne r0, #1", 2},
		{"call and return", "", "bl return", 4},
		{"loaded target", "adr r0, 1f; adds r0, #1; push {r0}", "pop {pc}; .balign 4; 1:", 1 + 2 + 1},
		{"wide target at an odd halfword", "", "b 1f; nop.w; 1: nop.w", 3 + 1},
		{"dependent FP sums", "", ".rept 4; vadd.f32 s0, s0, s2; .endr", 7},
		{"interleaved FP sums", "", ".rept 2; vadd.f32 s0, s0, s2; vadd.f32 s1, s1, s3; .endr", 4},
		{"FP accumulate", "", ".rept 3; vfma.f32 s0, s1, s2; .endr", 7},
		{"FP divide", "", "vdiv.f32 s0, s1, s2; movs r0, #0; vadd.f32 s3, s0, s0", 16},
	})
}

const (
	cachesOn    = "ldr r0, =0xE000ED14; ldr r1, =0x70200; str r1, [r0]"
	axiCycles   = 6 // our estimate
	maintenance = "ldr r0, =0xE000EF00; "
)

// The counts are worked out by hand from the cortex_m7 page of jnk0le/random.
func TestM7Pipeline(t *testing.T) {
	checkSequences(t, "cortex-m7", []sequence{
		{"dual issue", "", ".rept 4; eor r0, r1; eor r2, r3; .endr", 4},
		{"dependent", "", ".rept 4; eor r0, r1; .endr", 4},
		{"early ALU feeds the late one", "", "add r0, r1; eor r2, r0", 1},
		{"MOVW and MOVT", "", "movw r0, #1; movt r0, #2", 1},
		{"shifted operand is early", "", "eor r0, r1; eor r2, r2, r0, ror #8", 3},
		{"one shifter", "", "eor r0, r0, r1, ror #8; eor r2, r2, r3, ror #8", 2},
		{"bit fields are older", "", "eor r0, r1; uxtb r2, r3", 2},
		{"two banks", "", "ldr r0, [r6]; ldr r1, [r6, #4]", 1},
		{"one bank", "", "ldr r0, [r6]; ldr r1, [r6, #8]", 2},
		{"word and use", "", "ldr r0, [r6]; eor r1, r0", 2},
		{"byte and use", "", "ldrb r0, [r6]; eor r1, r0", 3},
		{"pointer", "str r6, [r6]", "ldr r0, [r6]; ldr r0, [r0]", 3},
		{"load and store", "", "ldrb r0, [r6]; str r0, [r6, #4]", 1},
		{"one store", "", "str r0, [r6]; str r1, [r6, #4]", 2},
		{"multiply and store", "", "mul r0, r1, r2; str r3, [r6]", 2},
		{"accumulate", "", ".rept 3; mla r0, r1, r2, r0; .endr", 3},
		{"product and use", "", "mul r0, r1, r2; eor r3, r0", 3},
		{"multiple", "", "ldm r6!, {r0-r4}", 3},
		{"store from an odd word", "adds r6, #4", "stm r6!, {r0-r3}", 3},
		{"unaligned", "", "ldr r0, [r6, #1]", 4},
		{"FP sums", "", "vadd.f32 s0, s0, s1; vadd.f32 s0, s0, s1", 4},
		{"FP divide", "", "vdiv.f32 s0, s1, s2", 16},
		{"double product", "", "vmul.f64 d0, d1, d2", 5},
		// Ten turns of a cycle; the first BNE and the last are wrong, with late flags.
		{"loop", "movs r0, #10", "1: subs r0, #1; bne 1b", 10 + 8 + 6},

		{"cache off", "", "ldr r0, [r7]; isb; ldr r0, [r7]", 2*(1+axiCycles) + 7},
		{"miss, then hit", cachesOn, "ldr r0, [r7]; isb; ldr r0, [r7, #28]", 1 + axiCycles + 7 + 1},
		{"second line of a multiple", "adds r7, #28", "ldm r7!, {r0, r1}", 1 + axiCycles},
		{"a store allocates", "str r0, [r7, #64]", "ldr r0, [r7, #64]", 1},
		{"clean", maintenance + "str r7, [r0, #0x68]", "ldr r0, [r7]", 1},
		{"invalidate by address", maintenance + "str r7, [r0, #0x5C]", "ldr r0, [r7]", 1 + axiCycles},
		{"invalidate another set", maintenance + "movs r1, #32; str r1, [r0, #0x60]", "ldr r0, [r7]", 1},
		{"invalidate by set and way", maintenance + "movs r1, #0; str r1, [r0, #0x60]", "ldr r0, [r7]", 1 + axiCycles},
		{"shareable in the MPU", "ldr r0, =0xE000ED94; ldr r1, =0x60000010; str r1, [r0, #8]; ldr r1, =0x03070013; str r1, [r0, #12];" +
			"movs r1, #5; str r1, [r0]", "ldr r0, [r7]", 1 + axiCycles},
	})
}
