// Package tests checks that each example's mistake is named, and that its cure
// leaves nothing to name.
package tests

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/sweep"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func example(t *testing.T, name string, args ...string) session.Options {
	t.Helper()
	return session.Options{Firmware: testkit.RTOSFile(t, "cortex-m3", "examples/"+name+".c"), Args: args, MaxCycles: 1_000_000_000}
}

func run(t *testing.T, o session.Options) (rep *report.Report, output string) {
	t.Helper()
	var out strings.Builder
	o.Stdout = &out
	s, err := session.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if rep, err = s.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	return rep, out.String()
}

func TestMistakesAreNamed(t *testing.T) {
	for _, test := range []struct {
		example, finding string
		names            []string // in the finding's message or hint
		code             int
		output, cured    string
	}{
		{"size-mismatch", report.FoundSizeMismatch, []string{"8 bytes", "only 4", "value"}, 0, "value 42\n", "value 42\n"},
		{"freed-pointer", report.FoundUseAfterFree, []string{"sender", "messages"}, 0, "message 2\nmessage 2\n", "message 1\nmessage 2\n"},
		{"dropped-burst", report.FoundDroppedSend, []string{"IRQ0", "bytes"}, 0, "received 4, dropped 6\n", "received 10, dropped 0\n"},
		{"give-past-limit", report.FoundGivePastLimit, []string{"IRQ0", "pulses"}, 0, "counted 1 of 3\n", "counted 3 of 3\n"},
		{"starts-empty", report.FoundWaitsForever, []string{"driver", "bus", "starts empty"}, report.ExitStuck, "", "got the bus\n"},
		{"first-come", report.FoundOvertaken, []string{"early", "late"}, 0, "late is served\nearly is served\n", "early is served\nlate is served\n"},
		{"blocking-in-isr", report.FoundBlockingInISR, []string{"rtos_semaphore_take", "rtos_mutex_lock"}, 0, "take: RTOS_ERR_ISR\nlock: RTOS_ERR_ISR\n", "take: RTOS_OK\nlock: RTOS_OK\n"},
		{"lock-order", report.FoundDeadlock, []string{"logger", "updater", "spi", "flash"}, report.ExitStuck, "", "logger has both\nupdater has both\n"},
		{"mutex-before-room", report.FoundDeadlock, []string{"producer", "consumer", "room", "mutex"}, report.ExitStuck, "", "sum 10\n"},
		{"inversion", report.FoundInversion, []string{"bus_manager", "weather", "radio"}, 0, "waited 21 ms\n", "waited 2 ms\n"},
	} {
		t.Run(test.example, func(t *testing.T) {
			rep, output := run(t, example(t, test.example))
			if output != test.output || rep.Stop.Code != test.code {
				t.Errorf("printed %q and stopped with %+v, want %q and code %d", output, rep.Stop, test.output, test.code)
			}
			var said string
			for _, f := range rep.Findings {
				if f.Kind == test.finding {
					said += f.Message + " " + f.Hint + "\n"
				}
			}
			for _, name := range test.names {
				if !strings.Contains(said, name) {
					t.Errorf("no %s finding mentions %q: %+v", test.finding, name, rep.Findings)
				}
			}

			rep, output = run(t, example(t, test.example, "fixed"))
			if output != test.cured || rep.Stop.Code != 0 || len(rep.Findings) != 0 {
				t.Errorf("cured, it printed %q, stopped with %+v and had findings %+v", output, rep.Stop, rep.Findings)
			}
		})
	}
}

func TestTheCompilerNamesASizeMismatch(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "arm-none-eabi-gcc", "-mcpu=cortex-m3", "-fsyntax-only", "-DTYPED",
		"-Iinclude", "-Iport", "-Isync", "-Iboards/mps2", "examples/size-mismatch.c")
	cmd.Dir = testkit.FirmwareDir()
	if out, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(out), "item size mismatch") {
		t.Errorf("got %v:\n%s", err, out)
	}
}

func TestASweepNamesTheLostWakeUp(t *testing.T) {
	swept := func(args ...string) *sweep.Result {
		r, err := sweep.Run(t.Context(), sweep.Options{Session: example(t, "lost-wakeup", args...), IRQ: "0", During: "await_data"})
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	r := swept()
	named := slices.ContainsFunc(r.Outcomes, func(o sweep.Outcome) bool {
		return o.Failed && slices.ContainsFunc(o.Sites, func(s sweep.Site) bool { return filepath.Base(s.File) == "lost-wakeup.c" })
	})
	if !named || r.Failed == r.Timings {
		t.Errorf("want some arrivals to fail, in the example's own lines, and some to pass: %+v", r)
	}
	if r = swept("fixed"); r.Timings == 0 || r.Failed != 0 {
		t.Errorf("cured, %d of %d arrivals fail", r.Failed, r.Timings)
	}
}

func TestBrakeControlKeepsItsPeriod(t *testing.T) {
	// The sensor holds the lock from 19.5 to 24.5 ms, across five periods.
	const want = "50 periods, 5 on the last good value, 0 missed\n"
	o := example(t, "brake-control")
	rep, output := run(t, o)
	if onQEMU, _ := testkit.QEMU(t, o.Firmware); output != want || onQEMU != want {
		t.Errorf("printed %q, and %q on QEMU; want %q", output, onQEMU, want)
	}
	var longest uint64
	for _, op := range rep.Operations {
		if op.Name == "control" {
			longest = max(longest, op.Latency.Max)
		}
	}
	if tick := rep.ClockHz / 10_000; longest <= tick || longest >= 3*tick {
		t.Errorf("the longest step took %d cycles, want about its timeout of two ticks of %d", longest, tick)
	}
}
