package budget

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/session"
)

// A run with tasks, switches and interrupts has every kind of measurement.
func TestLinesAddUpToEachMeasurement(t *testing.T) {
	path := filepath.Join(t.TempDir(), DefaultFile)
	o := session.Options{Firmware: "../../../firmware/elf/bench-m3.elf", Args: []string{"switch", "mutex", "spin"}}
	if _, err := Init(t.Context(), path, o); err != nil {
		t.Fatal(err)
	}
	first, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	more := `budget = [
  { operation = "mutex.lock", metric = "latency", task = "worker0" },
  { operation = "mutex.unlock", percentile = 50 },
  { interrupt = 8, metric = "duration" },
  { task = "worker0", metric = "wake-latency" },
  { task = "bench", metric = "cpu" },
]`
	head, _, _ := strings.Cut(string(first), "[[budget]]")
	second := filepath.Join(filepath.Dir(path), "more.toml")
	if err := os.WriteFile(second, []byte(head+more), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, update := range []bool{true, false} {
		results, err := Run(t.Context(), []string{path, second}, Options{Update: update})
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range results {
			if !r.Passed || len(r.Checks) < 5 || r.Notes != nil {
				t.Errorf("%+v", r)
			}
			for _, c := range r.Checks {
				var sum int64
				for _, l := range c.lines {
					sum += l.Cycles
				}
				if update && c.sample != nil && !c.Open && float64(sum) != c.Value {
					t.Errorf("%s is %v, and its lines add up to %d", c.Name, c.Value, sum)
				}
			}
		}
	}
}
