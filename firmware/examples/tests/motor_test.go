package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/features/explain"
	"github.com/rtosemu/rtosemu/internal/features/sweep"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// motor builds the example, and checks it against its budget file.
func motor(t *testing.T, flags string) (session.Options, *budget.Result) {
	t.Helper()
	dir, build := filepath.Join(testkit.FirmwareDir(), "examples", "motor"), "../../../build/testkit/motor"
	cmd := exec.Command("make", "-sr", "BUILD="+build, "CFLAGS="+flags)
	cmd.Dir, cmd.Env = dir, append(cmd.Environ(), "MAKEFLAGS=")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	options := session.Options{Firmware: filepath.Join(dir, build, "motor.elf"), Scenario: filepath.Join(dir, budget.DefaultFile), For: "100ms"}
	results, err := budget.Run(t.Context(), []string{options.Scenario}, budget.Options{Firmware: options.Firmware})
	if err != nil {
		t.Fatal(err)
	}
	return options, results[0]
}

func TestMotorKeepsItsPromises(t *testing.T) {
	options, result := motor(t, "")
	if !result.Passed || result.Warnings != nil {
		t.Fatalf("%+v", result)
	}
	options.Measure = []string{"sensed..acted"}
	rep, output := run(t, options)
	var period uint64
	for _, p := range rep.Periodic {
		if p.Task == "control" && p.Nominal == 84_000 && p.Missed == 0 {
			period = p.Period.Max
		}
	}
	if want := fmt.Sprintf("steps 60, reaction %d, period %d\n", rep.Chains[0].Latency.Max, period); !strings.HasSuffix(output, want) {
		t.Errorf("by its own cycle counter the firmware says %q, and the report %q", output, want)
	}

	// A key that is pressed on the way delays the motor by no more than its handler takes.
	options.Measure = nil
	swept, err := sweep.Run(t.Context(), sweep.Options{Session: options, IRQ: "38", During: "IRQ6..actuate", After: "20us", Shard: sweep.Shard{Index: 1, Count: 8}})
	if err != nil {
		t.Fatal(err)
	}
	if calm := swept.Subject.Call.Latency; !swept.Passed() || swept.Subject.Total != calm || swept.Latency.Max <= calm || swept.Latency.Max > calm+1000 {
		t.Errorf("%+v, %+v", swept, swept.Latency)
	}
}

func TestCriticalSectionElsewhereFailsTheMotor(t *testing.T) {
	options, result := motor(t, "-DSLOW_LOGGER")
	if c := result.Checks[0]; result.Passed || c.Passed || c.Name != "IRQ6 to actuate latency" || len(result.Warnings) != 1 {
		t.Fatalf("%+v", result)
	}
	chain, err := explain.RunChain(t.Context(), options, "IRQ6", "actuate")
	if err != nil {
		t.Fatal(err)
	}
	var who []string
	var cycles uint64
	for _, s := range chain.Steps {
		who, cycles = append(who, s.Who), cycles+s.Cycles
	}
	if got := strings.Join(who, " "); got != "logger IRQ6 PendSV motor" || float64(cycles) != result.Checks[0].Value {
		t.Errorf("%s ran for %d cycles, and the budget saw %v", got, cycles, result.Checks[0].Value)
	}
	source, err := os.ReadFile(filepath.Join(filepath.Dir(options.Scenario), "main.c"))
	if err != nil {
		t.Fatal(err)
	}
	before, _, _ := strings.Cut(string(source), "rtos_critical_enter")
	var text strings.Builder
	if err := chain.WriteText(&text, 100); err != nil {
		t.Fatal(err)
	}
	want := fmt.Sprintf(`masked .* by logger \(main.c:%d\); IRQ6 is pending\n.* wakes motor, which waited for queue edges\n`, 1+strings.Count(before, "\n"))
	if !regexp.MustCompile(want).MatchString(text.String()) {
		t.Errorf("no %s in:\n%s", want, &text)
	}
}
