package timing

import "testing"

// With the caches off, the vector and the handler are each one read over AXI.
func TestM7EntryOverAXI(t *testing.T) {
	flash := Memory{AXI: true, Flash: true, Wait: 4}
	_, cycles := model(t, "m7", Options{}, flash).Enter(State{}, Frame{Stack: sram, Vectors: flash})
	if want := uint32(9 + 2*(6+4)); cycles != want {
		t.Errorf("entry takes %d cycles, want %d", cycles, want)
	}
}
