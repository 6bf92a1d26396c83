// Package stm32rcc models reset and clock control. The registers and the clock
// tree of each family are rules in its board file; this passes their results on.
// Oscillators start at once, and clock gates stop nothing.
package stm32rcc

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// New returns the clock controller that program describes.
func New(env *devices.Env, program *rules.Program) bus.Device {
	block, clocks := rules.New(env, program, st.PageSize), st.ClocksOf(env)
	clocks.Lookup = block.Value
	block.Changed = func(reset bool) {
		// After a reset, the frequency that is reported is the board's clock key.
		if hz := clocks.Hz("core", "hclk"); reset {
			env.SetRate(hz)
		} else {
			env.SetHz(hz)
		}
		env.SetBusClocks(clocks.Hz("core", "hclk"), clocks.Bus)
		clocks.Changed()
		resetPeripherals(block, devices.Shared[st.Resets](env.Chip))
	}
	return devices.Adapt(block)
}

// resetPeripherals resets those whose bit is set. Bit n of a bus's reset
// register belongs to the peripheral in its nth page.
func resetPeripherals(block *rules.Block, resets *st.Resets) {
	for i, name := range []string{"apb1_reset", "apb2_reset"} {
		held, _ := block.Value(name)
		for ; held != 0; held &= held - 1 {
			base := [2]uint32{st.APB1, st.APB2}[i] + uint32(bits.TrailingZeros32(held))*st.PageSize
			if reset := resets.Peripherals[base]; reset != nil {
				reset()
			}
		}
	}
	if block.BackupReset() {
		for _, reset := range resets.Backup {
			reset()
		}
	}
}
