package budget

import (
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// stats takes pairs of a value and its count.
func stats(pairs ...uint64) report.Stats {
	var s report.Stats
	for i := 0; i < len(pairs); i += 2 {
		s.Histogram = append(s.Histogram, report.Bin{Value: pairs[i], Count: pairs[i+1]})
	}
	return report.Merge(s)
}

func sample() *report.Report {
	return &report.Report{
		ClockHz: 25e6, Stop: report.Stop{Reason: report.StopExit},
		Operations: []report.Operation{
			{Name: "send", Kind: "queue.send", Path: "fast", ItemSize: new(4), Cycles: stats(40, 98, 45, 1), Latency: stats(40, 98, 300, 1), Tasks: []report.Share{
				{Task: "a", Cycles: stats(40, 98)}, {Task: "b", Cycles: stats(45, 1)},
			}},
			{Name: "send", Kind: "queue.send", Path: "fast", ItemSize: new(90), Cycles: stats(108, 1), Latency: stats(108, 1)},
			{Name: "send", Kind: "queue.send", Path: "woke", ItemSize: new(4), Cycles: stats(150, 1), Latency: stats(900, 1)},
			{Name: "crc", Kind: report.KindFunction, Path: "fast", Cycles: stats(50, 1), Latency: stats(50, 1)},
		},
		Interrupts: []report.Interrupt{{Exception: 19, Name: "IRQ3", Handler: "uart_isr", Latency: stats(12, 9, 70, 1), Duration: stats(30, 10), CPUShare: 2}},
		Tasks:      []report.Task{{Name: "sensor", Cycles: 1, CPUShare: 12.5, StackUsed: 200, StackSize: 400, WakeLatency: stats(99, 1)}, {Name: "unborn"}},
		Masked:     &report.Masked{Cycles: 58, End: report.Place{Address: 0x100}},
	}
}

func TestEachRuleHoldsAtItsLimitAndFailsBelow(t *testing.T) {
	for _, c := range []struct {
		rule      Rule
		at, below string
	}{
		{Rule{Operation: "queue.send"}, "150", "149"},
		{Rule{Operation: "send", Path: "fast"}, "45 + itemSize * 0.7", "44.9 + itemSize * 0.7"},
		{Rule{Operation: "send", Path: "Fast", ItemSize: new(4)}, "45", "44"},
		{Rule{Operation: "send", Task: "a"}, "40", "39"},
		{Rule{Operation: "send", Metric: "latency"}, "36us", "35.99us"},
		{Rule{Operation: "send", Percentile: 97}, "40", "39"}, // 98 of all 101 calls
		{Rule{Operation: "send", Percentile: 99}, "108", "107"},
		{Rule{Operation: "send", Path: "fast", Percentile: 50}, "36.8 + itemSize * 0.8", "36 + itemSize * 0.8"},
		{Rule{Operation: "crc"}, "2us", "49 cycles"},
		{Rule{Interrupt: "3"}, "70", "69"},
		{Rule{Interrupt: "irq3", Percentile: 90}, "12", "11"},
		{Rule{Interrupt: "uart_isr", Metric: "duration"}, "30", "29"},
		{Rule{Interrupt: "3", Metric: "cpu"}, "2%", "1.9%"},
		{Rule{Metric: "masked"}, "58", "57"},
		{Rule{Task: "sensor", Metric: "stack"}, "200", "199 bytes"},
		{Rule{Task: "sensor", Metric: "stack"}, "50%", "49%"},
		{Rule{Task: "sensor", Metric: "cpu"}, "12.5%", "12.4"},
		{Rule{Task: "sensor", Metric: "wake_latency"}, "99", "98"},
	} {
		c.rule.Max = c.at
		if err := Assert(sample(), nil, Conditions{}, c.rule); err != nil {
			t.Errorf("%+v: %v", c.rule, err)
		}
		c.rule.Max = c.below
		if err := Assert(sample(), nil, Conditions{}, c.rule); err == nil || !strings.Contains(err.Error(), "over the limit") {
			t.Errorf("%+v: %v", c.rule, err)
		}
	}
}

func TestWhatIsNotMeasuredFails(t *testing.T) {
	for want, rule := range map[string]Rule{
		`did you mean "queue.send"?`: {Operation: "queue.sned"},
		"they took fast, woke":       {Operation: "send", Path: "blocked"},
		"sizes seen are: 4, 90":      {Operation: "send", ItemSize: new(16)},
		`task "consumer" made none`:  {Operation: "send", Task: "consumer"},
		"needs an item size":         {Operation: "crc", Max: "9999 + itemSize"},
		"SysTick was never taken":    {Interrupt: "tick"},
		`did you mean "uart_isr"?`:   {Interrupt: "uart_irs"},
		`did you mean "sensor"?`:     {Task: "Sensor", Metric: "cpu"},
		"never ran":                  {Task: "unborn", Metric: "stack"},
	} {
		if rule.Max == "" {
			rule.Max = "9999"
		}
		if err := Assert(sample(), nil, Conditions{}, rule); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: error %v, want %q in it", rule, err, want)
		}
	}
}
