package unicorn

import "testing"

// A library that fails here still gives the right counts, but slowly.
func TestBothWaysPassTheSelfTest(t *testing.T) {
	for _, plain := range []bool{false, true} {
		if passed, err := runSelfTest(plain); !passed || err != nil {
			t.Errorf("plain %v: passed %v, error %v", plain, passed, err)
		}
	}
}

func TestSelfTestNoticesAWrongResult(t *testing.T) {
	const nop = 0xBF00
	for _, offset := range []int{0x00, 0x06, 0x0a, 0x0c, 0x10, 0x12} {
		kept := testProgram[offset/2]
		testProgram[offset/2] = nop
		for _, plain := range []bool{false, true} {
			if passed, err := runSelfTest(plain); passed || err != nil {
				t.Errorf("without the instruction at %#x, plain %v: passed %v, error %v", offset, plain, passed, err)
			}
		}
		testProgram[offset/2] = kept
	}
}

func TestACopyIsNotTakenForTheRegisters(t *testing.T) {
	engine, err := New(Config{})
	if err != nil {
		t.Fatal(err)
	}
	defer engine.Close()
	for round := range uint32(4) {
		if copied := distinct(round); engine.areRegisters(&copied) {
			t.Errorf("a copy of round %d passed", round)
		}
	}
}

func BenchmarkSelfTest(b *testing.B) {
	for b.Loop() {
		if _, err := runSelfTest(false); err != nil {
			b.Fatal(err)
		}
	}
}
