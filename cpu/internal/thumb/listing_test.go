package thumb

import "testing"

// The texts are GNU objdump's, in lower case.
func TestListV8M(t *testing.T) {
	for bits, want := range map[uint32]string{
		0xF381880B: "msr psplim, r1", 0xF3EF8288: "mrs r2, msp_ns", 0xE841F040: "ttt r0, r1", 0xEC2D0A00: "vlstm sp",
		0x4774: "bxns lr", 0x47A4: "blxns r4", 0xE97FE97F: "sg", 0xF3EF8009: "", 0x4770: "", 0x200A: "",
	} {
		if got := ListV8M(bits, pick[uint8](bits>>16 != 0, 4, 2)); got != want {
			t.Errorf("%x is listed as %q, want %q", bits, got, want)
		}
	}
}
