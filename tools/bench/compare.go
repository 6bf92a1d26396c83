package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

// patience is how long one run may take: firmware has to exit by itself.
const patience = 5 * time.Minute

type options struct {
	rtosemu string
	flags   []string
	runs    int
}

type workload struct {
	name, elf string
	expect    string // what its output must contain
	portable  bool   // its output does not depend on timing, so the emulators must agree
}

// series is the runs of one emulator.
type series struct {
	seconds []float64
	peakMB  float64
	output  string
}

type comparison struct {
	rtosemu, peer series
	ratios        []float64 // of neighbouring runs, which saw the same load; sorted
	sameOutput    bool
}

func compare(o options, w workload) (comparison, error) {
	var result comparison
	for range o.runs + 1 {
		if err := result.rtosemu.run(w, o.rtosemu, append([]string{"run", w.elf}, o.flags...)); err != nil {
			return result, err
		}
		if err := result.peer.run(w, "qemu-system-arm", testkit.QEMUArgs(w.elf)); err != nil {
			return result, err
		}
		result.sameOutput = result.rtosemu.output == result.peer.output
		if w.portable && !result.sameOutput {
			return result, fmt.Errorf("rtosemu printed %q, but QEMU %q", result.rtosemu.output, result.peer.output)
		}
	}
	result.rtosemu.seconds, result.peer.seconds = result.rtosemu.seconds[1:], result.peer.seconds[1:] // the warm-up
	for i, s := range result.rtosemu.seconds {
		result.ratios = append(result.ratios, s/result.peer.seconds[i])
	}
	slices.Sort(result.ratios)
	return result, nil
}

func (s *series) run(w workload, program string, args []string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	err := cmd.Run()
	s.seconds = append(s.seconds, time.Since(start).Seconds())
	s.output = stdout.String()
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("%s still ran after %v; the firmware must exit through semihosting", program, patience)
	case err != nil:
		return fmt.Errorf("%s: %w\n%s%s", program, err, &stdout, &stderr)
	case !strings.Contains(s.output, w.expect):
		return fmt.Errorf("%s did not print %q, but %q", program, w.expect, s.output)
	}
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS != "darwin" { // which alone counts bytes
		peak *= 1024
	}
	s.peakMB = max(s.peakMB, peak/1e6)
	return nil
}

func median(values []float64) float64 {
	v := slices.Sorted(slices.Values(values))
	return (v[len(v)/2] + v[(len(v)-1)/2]) / 2
}
