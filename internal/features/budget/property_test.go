package budget

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// faults are those of testdata/breakable.c, in its order.
var faults = [...]string{"spin in a call", "mask for ever", "starve a task", "lose a wake-up", "reset", "exit early", "slow a handler", "slow a task"}

// build is the setup of testdata/breakable.c.
type build struct {
	TimerPeriod, ControlTicks, Work uint32
	Victim, Amount                  uint32
	FromTick                        [len(faults)]uint32
}

func (b build) write(t *testing.T, elf []byte, path string) {
	t.Helper()
	const marker = "<setup>\x00"
	patched := bytes.Clone(elf)
	_, err := binary.Encode(patched[bytes.Index(elf, []byte(marker))+len(marker):], binary.LittleEndian, b)
	if err == nil {
		err = os.WriteFile(path, patched, 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestInitialGateFailsEveryBrokenBuildAndNoHealthyOne(t *testing.T) {
	elf, err := os.ReadFile(testkit.RTOSFile(t, "cortex-m3", "../internal/features/budget/testdata/breakable.c"))
	if err != nil {
		t.Fatal(err)
	}
	const seeds, ticks = 4, 40
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 0))
		dir := t.TempDir()
		firmware, gate := filepath.Join(dir, "app.elf"), filepath.Join(dir, DefaultFile)
		check := func(b build, update bool) *Result {
			b.write(t, elf, firmware)
			results, err := Run(t.Context(), []string{gate}, Options{Update: update})
			if err != nil {
				t.Fatal(err)
			}
			return results[0]
		}
		healthy := build{TimerPeriod: 7000 + random.Uint32N(9000), ControlTicks: 1 + random.Uint32N(3), Work: 20 + random.Uint32N(60)}
		for i := range healthy.FromTick {
			healthy.FromTick[i] = math.MaxUint32
		}
		healthy.write(t, elf, firmware)
		// The clock is slow, since telling that firmware is stuck takes emulated seconds.
		options := session.Options{Firmware: firmware, Clock: "100kHz", For: fmt.Sprintf("%dcycles", ticks*10_000)}
		if seed%2 == 0 { // a gate need not know of the call to see it hang
			options.Measure = []string{"step"}
		}
		if _, err := Init(t.Context(), gate, options); err != nil {
			t.Fatal(err)
		}
		if r := check(healthy, true); !r.Passed {
			t.Fatalf("seed %d: the first run fails: %s", seed, why(r))
		}
		for fault, name := range faults {
			b := healthy
			b.Victim, b.Amount, b.FromTick[fault] = random.Uint32N(3), 1<<random.UintN(10), 2+random.Uint32N(ticks-10)
			if r := check(b, false); r.Passed || r.Notes != nil && bytes.Contains(fmt.Append(nil, r.Notes), []byte("gain")) {
				t.Errorf("seed %d: %s in %+v: passed %v, %q", seed, name, b, r.Passed, r.Notes)
			}
		}
		// One healthy build would break only after the run, and another is faster.
		late, faster := healthy, healthy
		late.Victim, late.FromTick[random.IntN(len(faults))] = random.Uint32N(3), ticks+1
		faster.Work -= 1 + random.Uint32N(healthy.Work/2)
		for _, b := range []build{healthy, late, faster} {
			if r := check(b, false); !r.Passed || r.Warnings != nil {
				t.Errorf("seed %d: healthy %+v: %s", seed, b, why(r))
			}
		}
	}
}

func why(r *Result) string {
	text := fmt.Sprint(r.Problems, r.Warnings)
	for _, c := range r.Checks {
		if !c.Passed {
			text += "\n" + c.Name + ": " + c.Message
		}
	}
	return text
}
