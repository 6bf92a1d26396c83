package accuracy

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// sequence is a line of a file in testdata; m3.txt explains them.
type sequence struct {
	line                 int
	want                 uint32
	source, before, body string
}

func readSequences(t *testing.T, name string) (all []sequence) {
	text, err := os.ReadFile("testdata/" + name + ".txt")
	if err != nil {
		t.Fatal(err)
	}
	for i, line := range strings.Split(string(text), "\n") {
		fields := strings.Fields(line)
		if len(fields) == 0 || fields[0] == "#" {
			continue
		}
		want, err := strconv.ParseUint(fields[0], 10, 32)
		if err != nil {
			t.Fatal(err)
		}
		s := sequence{line: i + 1, want: uint32(want), source: fields[1], body: strings.Join(fields[2:], " ")}
		if before, body, found := strings.Cut(s.body, "|"); found {
			s.before, s.body = before, body
		}
		all = append(all, s)
	}
	return all
}

const prologue = `
.macro times n, what:vararg; .rept \n; \what; .endr; .endm
.macro even; times 8, nop; .balign 16; 1:
.endm
.macro odd; times 8, nop; .balign 16; nop; 1:
.endm
.macro to reg; ldr \reg, =1f + 1; .endm
.macro cells name; .balign 16; \name: .word ., ., ., .; .space 48; .endm
	.data
	cells sram
	.global results
results: .space 1024
	.text
	cells flash
func main
	push {r4-r11, lr}
	ldr r0, =0xE000EDFC
	mov r1, #1 << 24
	str r1, [r0]
	ldr r0, =0xE0001000
	movs r1, #1
	str r1, [r0]
	ldr r10, =results
	mov r9, sp
	ldr r1, =sequences
	blx r1
	movs r0, #0
	pop {r4-r11, pc}
endfunc main
`

const timed = `
	ldr r1, =sram; ldr r2, =flash; movs r4, #1; movs r5, #1; movs r3, #0
	%s
	b 8f; .ltorg; .balign 16
8:	isb
	ldr.w r11, [r0, #4]
	%s
	ldr.w r12, [r0, #4]
	sub r12, r11; str r12, [r10], #4
	sub r3, r9, #4; mov sp, r3; cpsie i; movs r3, #0; msr basepri, r3
	b 8f; .balign 4
9:	.word 0
8:	times 14, nop
`

// runFirmware runs a program to its end, and returns its array "results".
func runFirmware(t *testing.T, elf string, stepwise bool, flash board.Memory) func(i int) uint32 {
	t.Helper()
	config := testkit.Load(t, elf, board.Choice{})
	config.Stepwise = stepwise
	for i := range config.Board.Memories {
		if m := &config.Board.Memories[i]; m.Base == 0 {
			m.Wait, m.Line, m.Prefetch = flash.Wait, flash.Line, flash.Prefetch
		}
	}
	sys := testkit.Start(t, config)
	if stop := sys.Run(t.Context(), clock.Never); stop.Reason != system.Exited || stop.Code != 0 {
		t.Fatalf("stopped with %+v", stop)
	}
	results, _ := config.Image.Lookup("results")
	return func(i int) uint32 {
		word, _ := sys.Word(results.Addr + 4*uint32(i))
		return word
	}
}

func TestSequences(t *testing.T) {
	for _, group := range []struct {
		file, cpu, section string
		flash              board.Memory
	}{
		{"m3", "cortex-m3", ".text", board.Memory{}},
		{"m3-special", "cortex-m3", ".text", board.Memory{}},
		{"m3-sram", "cortex-m3", `.section .ramfunc, "ax"`, board.Memory{}},
		{"m4-slow", "cortex-m4", ".text", board.Memory{Wait: 2}},
		{"m4-line", "cortex-m4", ".text", board.Memory{Wait: 2, Line: 16}},
		{"m4f", "cortex-m4f", ".text", board.Memory{}},
	} {
		t.Run(group.file, func(t *testing.T) {
			all := readSequences(t, group.file)
			var source strings.Builder
			source.WriteString(prologue + group.section + "\nfunc sequences\npush {lr}\n")
			for _, s := range all {
				fmt.Fprintf(&source, timed, s.before, s.body)
			}
			source.WriteString("pop {pc}\nendfunc sequences\n")
			elf := testkit.Asm(t, group.cpu, source.String())
			for _, stepwise := range []bool{false, true} {
				result := runFirmware(t, elf, stepwise, group.flash)
				for i, s := range all {
					if got := result(i); got != s.want {
						t.Errorf("%s.txt:%d: %s took %d cycles (stepwise: %v); %s has %d", group.file, s.line, s.body, got, stepwise, s.source, s.want)
					}
				}
			}
		})
	}
}
