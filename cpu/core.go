package cpu

import (
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
)

// Core is a kind of processor, such as the Cortex-M3.
type Core = timing.Core

// Options are the choices that a chip's maker has within one kind of core.
type Options = timing.Options

// TimingModel changes whenever a release changes any cycle count.
const TimingModel = timing.Version

// LookupCore finds a core by a name such as "cortex-m3", "M4F" or "m0+".
func LookupCore(name string) (Core, error) { return timing.Lookup(name) }

// CoreNames lists the cores that LookupCore knows.
func CoreNames() []string { return timing.Names() }

// EngineVersion names the libraries that execute and list instructions.
func EngineVersion() string { return unicorn.Version() }

// Disassemble lists one instruction.
func Disassemble(addr, bits uint32, size uint8) string { return unicorn.Disassemble(addr, bits, size) }

// MPU is the memory protection unit, a device of MPUSize bytes at MPUBase.
type MPU = mpu.Unit

// Where the MPU's registers are.
const (
	MPUBase = mpu.Base
	MPUSize = mpu.Size
)

// NewMPU returns a core's unit with that many regions, which calls changed when it is written.
func NewMPU(core Core, regions int, changed func()) *MPU {
	if core.V8M() {
		return mpu.NewV8(regions, changed)
	}
	return mpu.New(regions, changed)
}
