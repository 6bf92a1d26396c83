package accuracy

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// suite is a set of archives, and the cases in them that belong together.
type suite struct {
	name, title string
	chip        string
	archives    string // a pattern
	takes       func(*Case) bool
	benchmark   bool // judged by relative error, not by exactness
	// Targets, in percent; 0 is none.
	leastExact, mostMean, mostWorst float64
}

func inFlash(k *Case) bool { return !k.runsFrom("sram") && !k.runsFrom("gpram") }

func uncached(k *Case) bool { return !k.has("cacheEn", "True") && !k.has("cache_enabled", "True") }

func cachedBenchmark(k *Case) bool {
	return !uncached(k) && !k.has("wbEn", "False") && !k.has("lbEn", "False")
}

// The STM32F100's other benchmarks are left for checking releases.
var suites = []suite{
	{
		name: "embench", title: "Embench on the STM32F100 (Cortex-M3, no wait states)", chip: "stm32f100",
		archives: "stm32f100rbt6/benchmarks/embench/*.tzst", benchmark: true, mostMean: 0.5, mostWorst: 2,
		// This chip ignores the setting: both of its values give the same counts.
		takes: func(k *Case) bool { return !k.has("wbEn", "False") },
	},
	{
		name: "m3", title: "Instruction tests on the STM32F100, code in flash", chip: "stm32f100",
		archives: "stm32f100rbt6/instructions/*/*.tzst", takes: inFlash, leastExact: 95,
	},
	{
		name: "m3-sram", title: "Instruction tests on the STM32F100, code in SRAM", chip: "stm32f100",
		archives: "stm32f100rbt6/instructions/*/*.tzst", takes: func(k *Case) bool { return k.runsFrom("sram") },
	},
	{
		name: "exceptions", title: "Exceptions on the CC2650 (Cortex-M3), code without wait states", chip: "cc2650",
		archives: "flash/interrupts/*.tzst", takes: func(k *Case) bool { return !k.runsFrom("sram") && !k.runsFrom("flash") },
	},
	{
		name: "exceptions-slow", title: "Exceptions on the CC2650, code in SRAM or in flash with 2 wait states", chip: "cc2650",
		archives: "flash/interrupts/*.tzst", takes: func(k *Case) bool { return k.runsFrom("sram") || k.runsFrom("flash") },
	},
	{
		name: "special", title: "MSR, MRS, CPS and ISB on the CC2650, code without wait states", chip: "cc2650",
		archives: "flash/instructions/other/*.tzst", takes: func(k *Case) bool { return k.runsFrom("gpram") },
	},
	{
		name: "m4", title: "Instruction tests on the CC2652 (Cortex-M4), code in flash with 2 wait states", chip: "cc2652",
		archives: "cc2652/instructions/*/*.tzst", takes: func(k *Case) bool { return inFlash(k) && uncached(k) },
	},
	{
		name: "m4-embench", title: "Embench on the CC2652, 2 wait states, cache off", chip: "cc2652",
		archives: "cc2652/benchmarks/embench/*.tzst", benchmark: true,
		takes: func(k *Case) bool { return uncached(k) && !k.has("wbEn", "False") },
	},
	{
		name: "cache", title: "Instruction tests on the CC2650, code in flash, cache on", chip: "cc2650",
		archives: "flash/cache/instructions/*/*.tzst", takes: func(k *Case) bool { return inFlash(k) && !uncached(k) },
	},
	{
		name: "cache-embench", title: "Embench on the CC2650, 2 wait states, cache on", chip: "cc2650",
		archives: "flash/benchmarks/embench/*.tzst", benchmark: true, mostMean: 2, mostWorst: 6, takes: cachedBenchmark,
	},
	{
		name: "m4-cache-embench", title: "Embench on the CC2652, 2 wait states, cache on", chip: "cc2652",
		archives: "cc2652/benchmarks/embench/*.tzst", benchmark: true, mostMean: 2, mostWorst: 6, takes: cachedBenchmark,
	},
}

// Suites lists the names that Run accepts.
func Suites() (names []string) {
	for _, s := range suites {
		names = append(names, s.name)
	}
	return names
}

func choose(names []string) ([]suite, error) {
	for _, name := range names {
		if !slices.Contains(Suites(), name) {
			return nil, fmt.Errorf("there is no suite %q; choose from %s", name, strings.Join(Suites(), ", "))
		}
	}
	return slices.DeleteFunc(slices.Clone(suites), func(s suite) bool {
		return len(names) > 0 && !slices.Contains(names, s.name)
	}), nil
}

// locate finds the tests in a clone of CMEmu, or in a folder on the way to them.
func locate(folder string) (fs.FS, error) {
	for _, below := range []string{"cmemu-tests/tests", "tests", "."} {
		data := os.DirFS(filepath.Join(folder, below))
		for _, s := range suites {
			if found, _ := fs.Glob(data, s.archives); len(found) > 0 {
				return data, nil
			}
		}
	}
	return nil, fmt.Errorf("%s holds no measurements; name a clone of github.com/mimuw-distributed-systems-group/cmemu", folder)
}

// outcome is the replay of one case.
type outcome struct {
	test, config      string
	scores            [measures]score
	silicon, emulated uint32
	err               error
}

// replay runs every case of the suite, on all cores, and keeps their order.
func (s suite) replay(ctx context.Context, data fs.FS, progress func(string)) ([]*outcome, error) {
	chip, err := loadChip(s.chip)
	if err != nil {
		return nil, err
	}
	archives, _ := fs.Glob(data, s.archives)
	var outcomes []*outcome
	var running sync.WaitGroup
	defer running.Wait()
	slots := make(chan struct{}, runtime.GOMAXPROCS(0))
	for i, name := range archives {
		cases, err := readFile(data, name)
		if err != nil {
			return nil, fmt.Errorf("%s is not a readable archive: %w; fetch it again", name, err)
		}
		test := strings.TrimSuffix(path.Base(name), ".tzst")
		for _, k := range cases {
			if !s.takes(k) {
				continue
			}
			progress(fmt.Sprintf("%s: archive %d of %d", s.name, i+1, len(archives)))
			o := &outcome{test: test, config: k.label()}
			outcomes = append(outcomes, o)
			slots <- struct{}{}
			running.Go(func() {
				defer func() { <-slots }()
				o.fill(ctx, chip, k)
			})
		}
	}
	return outcomes, ctx.Err()
}

// fill replays a case. One that does not reach its end has every reading wrong.
func (o *outcome) fill(ctx context.Context, c chip, k *Case) {
	var results [][]byte
	if results, o.err = c.replay(ctx, k); o.err != nil {
		o.err = fmt.Errorf("case %d: %w", k.Number, o.err)
		for _, symbol := range k.Dumps {
			results = append(results, make([]byte, len(symbol.Content)))
		}
	}
	o.scores = k.compare(results)
	o.silicon, o.emulated = k.total(results)
}

func (k *Case) label() string {
	if k.has("lbEn", "True") {
		return k.setting("BENCHMARK_OPT_LEVEL") + ", line buffer"
	}
	return k.setting("BENCHMARK_OPT_LEVEL")
}

func readFile(data fs.FS, name string) ([]*Case, error) {
	f, err := data.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return ReadArchive(f)
}
