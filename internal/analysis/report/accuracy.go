package report

import (
	"fmt"
	"strings"
)

// What a part of the timing rests on.
const (
	Silicon  = "silicon"  // it was compared with a chip
	Manual   = "manual"   // the maker's documents give its figures
	Estimate = "estimate" // neither
)

// Accuracy says how far a run's cycle counts can be trusted.
type Accuracy struct {
	Core   Basis `json:"core"`
	Memory Basis `json:"memory"`
	// Buses is absent on a board whose peripherals answer with no wait states.
	Buses *Basis `json:"buses,omitempty"`
}

// Basis is what one part of the timing rests on.
type Basis struct {
	Setup    string `json:"setup"` // such as "flash at 5 wait states with prefetch and cache"
	Evidence string `json:"evidence"`
	// ErrorPercent is the worst error that was found against Source. Without
	// it, Source says what stands in for a measurement, if anything does.
	ErrorPercent float64 `json:"error_percent,omitempty"`
	Source       string  `json:"source,omitempty"`
}

// String returns the label in one line.
func (a *Accuracy) String() string {
	parts := []string{a.Core.String(), a.Memory.String()}
	if a.Buses != nil {
		parts = append(parts, a.Buses.String())
	}
	return strings.Join(parts, "; ")
}

func (b *Basis) String() string {
	text := b.Setup
	switch {
	case b.Evidence == Estimate:
		text += " estimated"
	case b.Evidence == Manual:
		text += " from the manual"
	case b.ErrorPercent != 0:
		return fmt.Sprintf("%s within %g%% of %s", text, b.ErrorPercent, b.Source)
	}
	if b.ErrorPercent != 0 {
		return fmt.Sprintf("%s (within %g%% of %s)", text, b.ErrorPercent, b.Source)
	}
	if b.Source != "" {
		text += " (" + b.Source + ")"
	}
	return text
}

func (r *Report) writeAccuracy(out *text) {
	if r.Accuracy != nil {
		out.line("accuracy: %s", r.Accuracy)
	}
	if r.FlashWaitCycles > 0 {
		out.line("flash wait states took %s of the cycles outside sleep", percent(Percent(r.FlashWaitCycles, r.Cycles-r.SleepCycles)))
	}
}
