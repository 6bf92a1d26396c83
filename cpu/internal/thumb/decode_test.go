package thumb

import "testing"

// What binutils cannot judge: the encodings that the architecture leaves
// UNPREDICTABLE, and those too rare for a random sample.
func TestClasses(t *testing.T) {
	for _, test := range []struct {
		text  string
		bits  uint32
		first Set // the first set that has it
		want  Op
	}{
		{"it eq", 0xBF08, V7M, IfThen},
		{"cbz r0", 0xB100, V7M, BranchZero},
		{"cpsid i", 0xB672, V6M, CPS},
		{"cpsid f", 0xB671, V7M, CPS},
		{"bl", 0xF000F800, V6M, BranchLink},
		{"b.w", 0xF000B800, V7M, Branch},
		{"beq.w", 0xF0008000, V7M, Branch},
		{"mrs r0, psp", 0xF3EF8009, V6M, MRS},
		{"msr control, r0", 0xF3808814, V6M, MSR},
		{"dsb", 0xF3BF8F4F, V6M, DataBarrier},
		{"dmb", 0xF3BF8F5F, V6M, DataBarrier},
		{"isb", 0xF3BF8F6F, V6M, ISB},
		{"clrex", 0xF3BF8F2F, V7M, ClearExclusive},
		{"wfi.w", 0xF3AF8003, V7M, WFI},
		{"pld [r0]", 0xF890F000, V7M, Nop},
		{"tbh [pc, r0]", 0xE8DFF010, V7M, TableBranch},
		{"ldr pc, [sp], #4", 0xF85DFB04, V7M, Load},
		{"strexb r2, r1, [r0]", 0xE8C01F42, V7M, StoreExclusive},
		{"vmrs APSR_nzcv, fpscr", 0xEEF1FA10, V7EMFP, Float},
		{"add.w r0, pc, r1", 0xEB0F0001, V6M, Undefined},
		{"str.w pc, [r0]", 0xF8C0F000, V6M, Undefined},
		{"ldr r0, [r0], #4", 0xF8500B04, V6M, Undefined},
		{"ldrd r0, r0, [r1]", 0xE9D10000, V6M, Undefined},
		{"pop {}", 0xBC00, V6M, Undefined},
		{"blx pc", 0x47F8, V6M, Undefined},
	} {
		for set := V6M; set <= V7EMFP; set++ {
			hw1, hw2 := uint16(test.bits), uint16(0)
			if test.bits > 0xFFFF {
				hw1, hw2 = uint16(test.bits>>16), uint16(test.bits)
			}
			want := test.want
			if set < test.first {
				want = pick(test.first == V7EMFP && set != V6M, NoCoprocessor, Undefined)
			}
			if got := Decode(set, 0x100, hw1, hw2).Op; got != want {
				t.Errorf("%s in set %d is class %d, want %d", test.text, set, got, want)
			}
		}
	}
}

func TestPasses(t *testing.T) {
	// For each condition, a bit for each value of NZCV (ARMv7-M A7.3).
	for cond, want := range []uint16{
		0xF0F0, 0x0F0F, 0xCCCC, 0x3333, 0xFF00, 0x00FF, 0xAAAA, 0x5555,
		0x0C0C, 0xF3F3, 0xAA55, 0x55AA, 0x0A05, 0xF5FA, 0xFFFF,
	} {
		for flags := range uint32(16) {
			if got := Passes(uint8(cond), flags<<28); got != (want>>flags&1 != 0) {
				t.Errorf("condition %d with NZCV %04b: got %v", cond, flags, got)
			}
		}
	}
}

// The core indexes its registers with these fields, whatever the firmware holds.
func FuzzDecode(f *testing.F) {
	f.Add(uint16(0xE8BD), uint16(0x8FF0))
	f.Add(uint16(0xED2D), uint16(0x8B10))
	f.Fuzz(func(t *testing.T, hw1, hw2 uint16) {
		in := Decode(V7EMFP, 0x100, hw1, hw2)
		switch {
		case in.Reads&mask(PC) != 0, in.Rn == PC, in.Rm == PC,
			in.Count > 0 && (mask(in.Rn)|mask(in.Rm))&^in.Reads != 0,
			in.Writeback && in.Writes&mask(in.Rn) == 0,
			in.Count > 0 && in.IsFloat() && int(in.Rd)+int(in.Count) > 32:
			t.Errorf("%+v", in)
		}
	})
}
