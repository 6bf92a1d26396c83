package main

import (
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtosemu/rtosemu/cpu"
)

// release is set by `make dist`.
var release string

func addVersion(root *cobra.Command) {
	root.Version = version()
	root.Flags().Bool("version", false, "print the versions of rtosemu, its engine and its timing model")
	root.SetVersionTemplate(fmt.Sprintf("rtosemu {{.Version}}\nengine: %s\ntiming model: %s\n", cpu.EngineVersion(), cpu.TimingModel))
}

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "devel"
}
