package conformance

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// dataBase is the register that holds the address of a random program's data.
const dataBase = 7

// straight returns a random instruction that cannot fault or branch.
func straight(rng *rand.Rand, set thumb.Set) thumb.Inst {
	for {
		bits := rng.Uint32()
		switch rng.IntN(8) {
		case 0, 1, 2:
			bits = bits&0x10FFF1EF | 0xEE000A00 // FP data processing
		case 3:
			bits = bits&0x01D0F1FF | 0xEC000A00 | dataBase<<16 // FP loads, stores and moves
		case 4:
			bits = bits&0x0010F030 | 0xE8C00F8F | dataBase<<16 // acquire and release
		case 5:
			bits = bits&0x00FFF090 | 0xEE000A10 // to and from the core's registers
		}
		in := thumb.Decode(set, 0, uint16(bits>>16), uint16(bits))
		computes := in.Op >= thumb.ALU && in.Op <= thumb.Divide && in.Reads != 0 || in.IsFloat() && in.Count == 0
		inData := in.Count > 0 && in.Rn == dataBase && in.Rm == thumb.NoReg && in.Imm < 256 && in.Imm%uint32(in.Width) == 0
		readsPC := in.Size == 2 && in.Bits&0xFD78 == 0x4478
		if (computes || inData) && !readsPC && (in.Reads|in.Writes)&(1<<thumb.SP|1<<thumb.LR|1<<thumb.PC) == 0 && in.Writes>>dataBase&1 == 0 {
			return in
		}
	}
}

// digester runs each of programs[] on the same numbers, and prints a sum of all that it leaves.
const digester = `
	extern void (*const programs[])(uint32_t *);
	static uint32_t data[160];
	int main(void) {
		for (int i = 0; programs[i]; i++) {
			uint32_t sum = 0;
			for (uint32_t j = 0; j < 160; j++) /* as floats, most are of moderate size */
				data[j] = (j * 0x9E3779B1 + i * 0x85EBCA6B) % 0x08000000 + 0x3C000000 + (j % 3 << 31);
			programs[i](data);
			for (int j = 0; j < 160; j++)
				sum = sum * 31 + data[j];
			print_hex(sum), print("\n");
		}
		return 0;
	}`

// The instructions that the M7 and M33 add give QEMU's results, stepped and replayed.
func TestRandomProgramsAgreeWithQEMU(t *testing.T) {
	const programs, length = 60, 40
	for _, name := range []string{"cortex-m7", "cortex-m33"} {
		core, err := cpu.LookupCore(name)
		must(t, err)
		rng, table, code := rand.New(rand.NewPCG(1, 3)), ".balign 4; programs:", ""
		for i := range programs {
			table += fmt.Sprintf(".word p%d + 1;", i)
			code += fmt.Sprintf("p%d: push {r4-r11}; vpush {s16-s31}; mov r7, r0; vldm r7, {s0-s31}; ldm r7, {r0-r6, r8-r12}; msr apsr_nzcvqg, r0;", i)
			for range length {
				in := straight(rng, core.Set)
				code += fmt.Sprintf(".inst.%c %#x;", "nw"[in.Size/4], in.Bits)
			}
			code += "add r7, #384; stm r7!, {r0-r6, r8-r12}; vstm r7!, {s0-s31}; mrs r0, apsr; vmrs r1, fpscr; stm r7!, {r0, r1};" +
				"vpop {s16-s31}; pop {r4-r11}; bx lr;"
		}
		path := testkit.C(t, name, fmt.Sprintf(`__asm__(".syntax unified; .text; %s .word 0; %s");`, table, code)+digester)
		oracle, _ := onQEMU(t, name, path)
		if lines := strings.Count(oracle, "\n"); lines != programs {
			t.Fatalf("%s: QEMU ran %d programs of %d", name, lines, programs)
		}
		for _, machine := range both(t, load(t, path, name)) {
			if stop := machine.Run(t.Context(), 1e7); machine.output.String() != oracle {
				t.Errorf("%s (%+v):\nours %q\nQEMU %q", name, stop, machine.output, oracle)
			}
		}
	}
}

func TestCrossingOfSecurityStatesStops(t *testing.T) {
	for want, program := range map[string]string{
		"branches to Non-secure code at 0x00200000": "ldr r0, =0x00200000; blxns r0",
		"hides its FP registers":                    "vmov s0, r0; sub sp, #0x88; vlstm sp",
		"takes interrupt 1,":                        "movs r1, #2; ldr r0, =0xE000E100; str r1, [r0, #0x280]; str r1, [r0]; str r1, [r0, #0x100]; isb",
		"(EXC_RETURN 0xffffffb9)":                   "svc 0",
	} {
		path := testkit.Asm(t, "cortex-m33", "func main; "+program+"; b .; endfunc main; func SVC_Handler; bic lr, #0x40; bx lr; endfunc SVC_Handler")
		for _, machine := range both(t, load(t, path, "cortex-m33")) {
			if stop := machine.Run(t.Context(), 1000); !crossed(stop) || !strings.Contains(stop.Err.Error(), want) {
				t.Errorf("%s: stopped with %+v, want a crossing that says %q", program, stop, want)
			}
		}
	}
}
