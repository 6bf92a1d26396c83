// Package elf embeds the builds of firmware/bench, so that `rtosemu validate`
// needs no Arm compiler. `make -C firmware elf` rebuilds them.
package elf

import _ "embed" // for the directives below

// The bench, built for each instruction set.
var (
	//go:embed bench-m0.elf
	BenchM0 []byte
	//go:embed bench-m3.elf
	BenchM3 []byte
	//go:embed bench-m4f.elf
	BenchM4F []byte
	//go:embed bench-m7.elf
	BenchM7 []byte
	//go:embed bench-m33.elf
	BenchM33 []byte
)
