package unicorn

import (
	"errors"
	"os"
	"syscall"
	"testing"
	"unsafe"
)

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

func TestPeekStopsAtMemoryThatCannotBeRead(t *testing.T) {
	page := os.Getpagesize()
	pages, err := syscall.Mmap(-1, 0, 2*page, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	var pipe [2]int
	if err = errors.Join(err, syscall.Pipe(pipe[:])); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _, _ = syscall.Munmap(pages), syscall.Close(pipe[0]), syscall.Close(pipe[1]) }()
	copy(pages[page-3:], "abcdef")
	if err := syscall.Mprotect(pages[page:], syscall.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	if got := peek(pipe, uintptr(unsafe.Pointer(&pages[page-3])), make([]byte, 6)); string(got) != "abc" {
		t.Errorf("got %q", got)
	}
}
