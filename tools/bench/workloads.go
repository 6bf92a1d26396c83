package main

import (
	_ "embed"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

//go:embed workloads/compute.c
var compute string

//go:embed workloads/tasks.c
var tasks string

//go:embed workloads/polling.c
var polling string

// builtinWorkloads builds one program of each kind that users run.
func builtinWorkloads() ([]workload, error) {
	var loads []workload
	for _, w := range []struct {
		name, source string
		build        func(cpu, source string, flags ...string) (string, error)
		flags        []string
	}{
		{"computation", compute, testkit.Build, []string{"-DROUNDS=8000"}},
		{"switch-heavy", tasks, testkit.BuildRTOS, []string{"-DROUNDS=200000"}},
		{"mostly idle", tasks, testkit.BuildRTOS, []string{"-DROUNDS=1000", "-DPAUSE=10"}},
		{"polling", polling, testkit.Build, nil},
		{"short test", tasks, testkit.BuildRTOS, []string{"-DROUNDS=100"}},
	} {
		elf, err := w.build("cortex-m3", w.source, w.flags...)
		if err != nil {
			return nil, err
		}
		loads = append(loads, workload{name: w.name, elf: elf, expect: "done\n", portable: true})
	}
	return loads, nil
}
