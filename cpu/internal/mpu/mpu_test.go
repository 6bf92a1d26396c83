package mpu

import (
	"math/rand/v2"
	"testing"
)

func (u *Unit) program(number, base, log2, ap, extra uint32) {
	_ = u.Write(regRBAR, 4, base|rbarValid|number)
	_ = u.Write(regRBAR+4, 4, ap<<24|(log2-1)<<1|rasrEnable|extra)
}

func TestRights(t *testing.T) {
	unit := New(8, func() {})
	unit.program(0, 0x20000000, 16, 3, rasrXN|0x80<<8) // the last eighth is off
	unit.program(1, 0x20000100, 5, 5, 0)
	_ = unit.Write(regCtrl, 4, ctrlEnable|ctrlPrivDefEna)
	for _, test := range []struct {
		name               string
		addr               uint32
		privileged, urgent bool
		want               Rights
	}{
		{"full access, never execute", 0x20000000, false, false, Read | Write},
		{"the higher number wins", 0x2000011F, true, false, Read | Execute},
		{"privileged read-only shuts out the rest", 0x20000100, false, false, 0},
		{"a disabled subregion has no background for a user", 0x2000E000, false, false, 0},
		{"but has the default map for privileged code", 0x2000E000, true, false, Read | Write | Execute},
		{"HardFault ignores the MPU without HFNMIENA", 0x20000100, true, true, Read | Write | Execute},
		{"the private bus is exempt", 0xE000E010, false, false, Read | Write},
	} {
		if got, _, _ := unit.Rights(test.addr, test.privileged, test.urgent); got != test.want {
			t.Errorf("%s: rights %03b, want %03b", test.name, got, test.want)
		}
	}
}

// The replay checks only that an address is in the range, so the range must be uniform.
func TestRangesAreUniform(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 300 {
		unit := New(8, func() {})
		for n := range uint32(8) {
			unit.program(n, random.Uint32N(1<<12)&^31, 5+random.Uint32N(8), random.Uint32N(8), random.Uint32N(256)<<8)
		}
		_ = unit.Write(regCtrl, 4, ctrlEnable)
		want, first, last := unit.Rights(random.Uint32N(1<<12), true, false)
		for addr := first; addr <= min(last, 1<<13); addr += 32 {
			if got, _, _ := unit.Rights(addr, true, false); got != want {
				t.Fatalf("%#x has rights %03b in the range %#x..%#x of %03b", addr, got, first, last, want)
			}
		}
	}
}
