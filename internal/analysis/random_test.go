package analysis_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// Firmware may overwrite its kernel's data with anything. The run must still
// end, with a report that reads back and whose cycles are all accounted for.
func TestCorruptKernel(t *testing.T) {
	s := testkit.Open(t, session.Options{Firmware: pingPong(t), MaxCycles: 60_000})
	s.RunTo(t.Context(), 28_000)
	restore := s.Snapshot()
	var words []uint32
	for _, name := range []string{"rtos_kernel", "tasks", "q", "a"} {
		symbol, _ := s.Image().Lookup(name)
		for off := uint32(0); off < min(symbol.Size, 220); off += 4 {
			words = append(words, symbol.Addr+off)
		}
	}
	random := rand.New(rand.NewPCG(3, 4))
	for round := range 150 {
		restore()
		for range 1 + random.IntN(12) {
			v := [...]uint32{0, 1, random.Uint32(), words[random.IntN(len(words))]}[random.IntN(4)]
			if err := s.System().WriteMemory(words[random.IntN(len(words))], []byte{byte(v), byte(v >> 8), byte(v >> 16), byte(v >> 24)}); err != nil {
				t.Fatal(err)
			}
		}
		r, _ := s.Run(t.Context())
		s.Threads()
		if _, err := report.Parse("report", testkit.JSON(t, r)); err != nil || r.WriteText(new(bytes.Buffer)) != nil {
			t.Fatalf("round %d: %v", round, err)
		}
		share := report.Percent(r.SleepCycles, r.Cycles)
		for _, task := range r.Tasks {
			share += task.CPUShare
		}
		for _, i := range r.Interrupts {
			share += i.CPUShare
		}
		if share < 99.9 || share > 100.1 {
			t.Fatalf("round %d: the shares add up to %v%%", round, share)
		}
	}
}
