package systick

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

func TestFiresOnTheStepFromOneToZero(t *testing.T) {
	for _, test := range []struct {
		name            string
		reload, control uint32
		want            []uint64
	}{
		{"the period is RVR + 1", 29, enable | tickInt | clkSource, []uint64{30, 60, 90}},
		{"RVR 0 never fires", 0, enable | tickInt | clkSource, nil},
		{"without TICKINT nothing is requested", 29, enable | clkSource, nil},
		{"the reference clock is slower", 4, enable | tickInt, []uint64{40, 80}},
	} {
		var c clock.Clock
		var got []uint64
		timer := New(&c, Reference{Edges: 1, Cycles: 8}, func() { got = append(got, c.Now()) })
		_ = timer.Write(rvr, 4, test.reload)
		_ = timer.Write(csr, 4, test.control)
		if c.AdvanceTo(100); !slices.Equal(got, test.want) {
			t.Errorf("%s: fired at %v, want %v", test.name, got, test.want)
		}
	}
}

// The computed counter against B3.3.1's, which is clocked every cycle.
func TestMatchesACounterThatTicks(t *testing.T) {
	var c clock.Clock
	var fired, wantFired int
	var value, reload, control uint32
	timer, random := New(&c, Reference{Edges: 1, Cycles: 3}, func() { fired++ }), rand.New(rand.NewPCG(3, 4))
	for cycle := uint64(1); cycle < 200_000; cycle++ {
		c.AdvanceTo(cycle)
		switch {
		case control&enable == 0 || control&clkSource == 0 && cycle%3 != 0:
		case value == 0:
			value = reload
		default:
			if value--; value == 0 {
				control |= countFlag
				wantFired += int(control & tickInt >> 1)
			}
		}
		switch v := random.Uint32N(8); random.IntN(60) {
		case 0:
			_, control = timer.Write(csr, 4, v), control&countFlag|v
		case 1:
			_, reload = timer.Write(rvr, 4, 0xAB000000|v), v
		case 2:
			_, value, control = timer.Write(cvr, 4, v), 0, control&^countFlag
		case 3, 4, 5:
			gotValue, _ := timer.Read(cvr, 4)
			gotControl, _ := timer.Read(csr, 4)
			if gotValue != value || gotControl != control || fired != wantFired {
				t.Fatalf("cycle %d: CVR %d, CSR %#x, %d requests; want %d, %#x, %d", cycle, gotValue, gotControl, fired, value, control, wantFired)
			}
			control &^= countFlag
		}
	}
}
