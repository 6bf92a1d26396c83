package session

import (
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The errors in this file are the worst in the tables of docs/accuracy.md, rounded up.

var coreBases = map[string]report.Basis{
	"cortex-m0":     {Setup: "core", Evidence: report.Manual, ErrorPercent: 0.5, Source: "an STM32F0 on AES"},
	"cortex-m0plus": {Setup: "core", Evidence: report.Manual},
	"cortex-m3":     {Setup: "core", Evidence: report.Silicon, ErrorPercent: 2, Source: "an STM32F100 on Embench"},
	"cortex-m4":     {Setup: "core", Evidence: report.Silicon, ErrorPercent: 2.5, Source: "a CC2652 on Embench"},
	"cortex-m4f":    {Setup: "core, but for its FPU,", Evidence: report.Silicon, ErrorPercent: 2.5, Source: "a CC2652 on Embench"},
	"cortex-m33":    {Setup: "core, but for exceptions,", Evidence: report.Manual, ErrorPercent: 0.5, Source: "an RP2350 on AES"},
	"cortex-m7":     {Setup: "core", Evidence: report.Estimate},
}

// measuredFlash is a setup of the flash that was compared with a chip.
type measuredFlash struct {
	fits         func(system.FlashSetup) bool
	cores        []string
	errorPercent float64
	source       string
}

var (
	v7mCores = []string{"cortex-m3", "cortex-m4", "cortex-m4f"}
	artCache = bus.Cache{Lines: 64, Ways: 64, Line: 16}
	ccCache  = bus.Cache{Lines: 1024, Ways: 4, Line: 8, Random: true}
)

var measuredFlashes = []measuredFlash{
	{
		func(f system.FlashSetup) bool { return f.Cached && f.Prefetch && f.Accelerator.Code == artCache },
		v7mCores, 2.5, "an STM32F407 on AES",
	},
	{
		func(f system.FlashSetup) bool { return !f.Cached && f.Prefetch && f.Accelerator.BlockPrefetch },
		v7mCores, 3.5, "an STM32F103 on AES",
	},
	{
		func(f system.FlashSetup) bool { return !f.Cached && f.Prefetch && f.Wait == 1 && f.Line == 4 },
		[]string{"cortex-m0"}, 0.5, "an STM32F0 on AES",
	},
	{
		func(f system.FlashSetup) bool {
			return f.Cached && !f.Prefetch && f.Accelerator.SharedBuffer && f.Accelerator.Code == ccCache
		},
		v7mCores, 4, "a CC2650 and a CC2652 on Embench",
	},
	{
		func(f system.FlashSetup) bool {
			return !f.Cached && !f.Prefetch && f.Line <= 4
		},
		v7mCores, 2.5, "a CC2652 on Embench",
	},
}

// summariseAccuracy says what the run's timing rests on.
func (s *Session) summariseAccuracy(rep *report.Report) {
	core, brd := s.system.Core(), s.system.Board()
	flash, slow := s.system.SlowFlash()
	rep.Accuracy = &report.Accuracy{Core: coreBases[core.Name], Memory: memoryBasis(core, brd, flash, slow)}
	if len(brd.Bridges()) > 0 {
		rep.Accuracy.Buses = &report.Basis{Setup: "peripheral buses", Evidence: report.Estimate}
	}
	if rep.Accuracy.Memory.Evidence != report.Silicon {
		rep.Evidence = report.Manual
	}
	rep.FlashWaitCycles = s.system.Counters().Flash
}

func memoryBasis(core cpu.Core, brd *board.Board, flash system.FlashSetup, slow bool) report.Basis {
	basis := report.Basis{Setup: "no wait states", Evidence: report.Silicon}
	if slow {
		basis = report.Basis{Setup: describeFlash(flash), Evidence: report.Estimate}
	}
	switch {
	case core.M7():
		return report.Basis{Setup: "memory behind AXI and the L1 caches", Evidence: report.Estimate}
	case slices.ContainsFunc(brd.Memories, func(m board.Memory) bool { return m.Writable && m.Wait > 0 }):
		return report.Basis{Setup: "RAM with wait states", Evidence: report.Estimate}
	case !slow:
		return basis
	}
	for _, measured := range measuredFlashes {
		if slices.Contains(measured.cores, core.Name) && measured.fits(flash) {
			basis.Evidence, basis.ErrorPercent, basis.Source = report.Silicon, measured.errorPercent, measured.source
			break
		}
	}
	return basis
}

// describeFlash returns a text such as "flash at 5 wait states with prefetch and cache".
func describeFlash(flash system.FlashSetup) string {
	var aids []string
	if flash.Prefetch {
		aids = append(aids, "prefetch")
	}
	if flash.Cached {
		aids = append(aids, "cache")
	}
	text := "flash at " + report.Counted(uint64(flash.Wait), "wait state")
	if aids != nil {
		text += " with " + strings.Join(aids, " and ")
	}
	if !flash.Cached && flash.Accelerator.Code.Lines > 0 {
		text += " (cache off)"
	}
	return text
}
