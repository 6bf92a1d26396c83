package accuracy

import (
	"fmt"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// pending stores to ISPR between reads of a counter, which the handlers read too.
const pending = `
	.data
	.balign 256
table:	.space 256
	.global results
results: .space 16
	.text
func main
	push {r4-r11, lr}
	ldr r0, =0xE000EDFC; mov r1, #1 << 24; str r1, [r0]
	ldr r3, =0xE0001000; ldr r1, =0x3E0001; str r1, [r3]
#if TABLE_IN_SRAM
	ldr r0, =table
	ldr r1, =IRQ0_Handler; str r1, [r0, #64]
	ldr r1, =IRQ1_Handler; str r1, [r0, #68]
	ldr r1, =0xE000ED08; str r0, [r1]
#endif
	ldr r4, =0xE000E100; movs r5, #3; str r5, [r4]
	ldr r4, =0xE000E200; movs r5, #LINES
	movs r7, #0
	.balign 16
	isb
	ldr.w r8, [r3, #COUNTER]
	str.w r5, [r4]
	.rept 8; adds r7, #1; .endr
	ldr.w r11, [r3, #COUNTER]
#if LINES == 1
	mov r10, r9
#endif
	ldr r0, =results
	sub r1, r9, r8; sub r2, r10, r9; sub r3, r11, r10
	stm r0, {r1, r2, r3, r6}
	movs r0, #0
	pop {r4-r11, pc}
endfunc main
func IRQ1_Handler
	ldr.w r10, [r3, #COUNTER]
	mov.w r12, r7
	bx lr
endfunc IRQ1_Handler
#if HANDLER_IN_SRAM
	.section .ramfunc, "ax"
#endif
func IRQ0_Handler
	ldr.w r9, [r3, #COUNTER]
	mov.w r6, r7
	%s
endfunc IRQ0_Handler
`

// The figures are a CC2650's, from the CMEmu test that is named: the counts
// to the first handler, on to the second, and back, and how many instructions
// ran after the store.
func TestExceptions(t *testing.T) {
	const cyccnt, exccnt = 4, 12
	for _, c := range []struct {
		source, leave                              string
		counter, lines, tableInSRAM, handlerInSRAM int
		want                                       [4]uint32
	}{
		{"nmi", "bx lr", cyccnt, 1, 0, 0, [4]uint32{14, 0, 19, 2}},
		{"nmi", "bx lr", exccnt, 1, 0, 0, [4]uint32{9, 0, 9, 2}},
		{"interrupt_handler_latencies", "bx lr", cyccnt, 1, 1, 0, [4]uint32{16, 0, 19, 2}},
		{"interrupt_handler_latencies", "mov r1, lr; bx r1", cyccnt, 1, 1, 0, [4]uint32{16, 0, 20, 2}},
		{"interrupt_handler_latencies", "mov.w r1, lr; push.w {r1, lr}; pop.w {r1, pc}", cyccnt, 1, 1, 0, [4]uint32{16, 0, 26, 2}},
		{"interrupt_handler_different_mem", "bx lr", cyccnt, 1, 1, 1, [4]uint32{22, 0, 19, 2}},
		{"tail_chain", "bx lr", cyccnt, 3, 1, 0, [4]uint32{16, 10, 19, 2}},
		{"tail_chain", "bx lr", exccnt, 3, 1, 0, [4]uint32{11, 6, 9, 2}},
	} {
		defines := fmt.Sprintf("#define COUNTER %d\n#define LINES %d\n#define TABLE_IN_SRAM %d\n#define HANDLER_IN_SRAM %d\n",
			c.counter, c.lines, c.tableInSRAM, c.handlerInSRAM)
		result := runFirmware(t, testkit.Asm(t, "cortex-m3", defines+fmt.Sprintf(pending, c.leave)), false, board.Memory{})
		if got := [4]uint32{result(0), result(1), result(2), result(3)}; got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

// Firmware that reads all six counters can count its own instructions.
func TestDWTIdentity(t *testing.T) {
	const source = `
	.data
	.global results
results: .space 48
	.text
func main
	push {r4-r11, lr}
	ldr r0, =0xE000EDFC; mov r1, #1 << 24; str r1, [r0]
	ldr r0, =0xE0001000; ldr r1, =0x3E0001; str r1, [r0]
	ldr r10, =results
	adds r0, #4
	isb
	ldm r0, {r1-r6}
	stm r10!, {r1-r6}
	movs r7, #3
1:	udiv r1, r10, r7
	ldr r2, [r10]; ldr r3, [r10, #4]; str r2, [r10]
	cmp r7, #2; ite eq; moveq r2, #1; ldrne r2, =0x12345678
	svc 0
	subs r7, #1; bne 1b
	isb
	ldm r0, {r1-r6}
	stm r10!, {r1-r6}
	movs r0, #0
	pop {r4-r11, pc}
endfunc main
func SVC_Handler
	bx lr
endfunc SVC_Handler
`
	const instructions = 3 + 3*12 + 1
	result := runFirmware(t, testkit.Asm(t, "cortex-m3", source), false, board.Memory{})
	var d [6]uint32
	for i := range d {
		d[i] = result(6+i) - result(i)
	}
	cyc, cpi, exc, sleep, lsu, fold := d[0], d[1], d[2], d[3], d[4], d[5]
	if got := uint8(cyc - cpi - exc - sleep - lsu + fold); got != instructions || exc != 3*(9+9) || fold == 0 {
		t.Errorf("the counters %v give %d instructions, want %d", d, got, instructions)
	}
}
