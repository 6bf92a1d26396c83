// Package board describes what surrounds a core: memories, devices and stub
// registers. A board is data, whether built in, read from a user's TOML file,
// or derived from where the firmware is linked.
package board

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The part of the address space where a register that nothing models is storage.
const peripheralBase, peripheralEnd = 0x40000000, 0x60000000

// systemBase is where the core's own registers start. A board may put a device only from vendorBase on.
const systemBase, vendorBase, systemEnd = 0xE0000000, 0xE0042000, 0xE0100000

// Board is a chip and its surroundings. Attach leaves it unchanged, so many
// machines may share one.
type Board struct {
	Name string
	Why  string // why it was chosen, to follow the name in a summary
	File string // the user's board file, or ""
	CPU  string // a name that timing.Lookup returns
	// Parts lists the beginnings of the part numbers that the board stands for,
	// in upper case. Part is the chip's own number, as far as it is known.
	Parts []string
	Part  string

	ClockHz    uint64 // after reset
	FixedClock bool   // the user chose ClockHz, so the clock tree does not change it
	CrystalHz  uint64
	// HasCrystal is set if CrystalHz counts, and CrystalAssumed if nothing told it.
	HasCrystal, CrystalAssumed bool
	// ClockVariable is the address of a variable that gives the frequency in place of a clock tree, or 0.
	ClockVariable uint32
	// SysTick's reference clock is either a fixed frequency or the core's clock
	// divided. If both are 0 there is none.
	SysTickRefHz   uint64
	SysTickDivider uint32

	PriorityBits, IRQs, MPURegions int
	BitBand, SlowMultiplier        bool
	InstantTransfers               bool

	root  string // the built-in board that it is, or extends
	given given
	added additions

	Memories  []Memory
	bridges   []bridge
	signature signature
	devices   []device
	registers []stub.Register
}

// Memory is flash or RAM. Base, Size and Aliases are multiples of 1 KB.
type Memory struct {
	Name        string
	Base, Size  uint32
	Aliases     []uint32 // other addresses at which it appears
	Writable    bool
	Fill        byte // its content where nothing is loaded
	Wait        uint8
	Prefetch    bool
	Line        uint8 // bytes for each read of the array
	Accelerator bus.Accelerator
	// CachesOn is the state at reset of the accelerator's caches.
	CachesOn bool
}

// starts returns every address at which the memory begins.
func (m Memory) starts() []uint32 { return append([]uint32{m.Base}, m.Aliases...) }

// memoryAt returns the memory that holds addr and the number of its bytes from there on.
func (b *Board) memoryAt(addr uint32) (*Memory, uint32) {
	for i, m := range b.Memories {
		for _, start := range m.starts() {
			if off := addr - start; off < m.Size {
				return &b.Memories[i], m.Size - off
			}
		}
	}
	return nil, 0
}

// gap returns the first of size bytes at addr that no memory holds.
func (b *Board) gap(addr, size uint32) (uint32, bool) {
	for size > 0 {
		m, left := b.memoryAt(addr)
		if m == nil {
			return addr, true
		}
		addr, size = addr+left, size-min(size, left)
	}
	return 0, false
}

// registerAt returns the stub at addr, adding one that changes nothing if there is none.
func (b *Board) registerAt(addr uint32) *stub.Register {
	i := slices.IndexFunc(b.registers, func(r stub.Register) bool { return r.Addr == addr })
	if i < 0 {
		i, b.registers = len(b.registers), append(b.registers, stub.Register{Name: "register", Addr: addr})
	}
	return &b.registers[i]
}

func isPeripheral(addr uint32) bool { return addr >= peripheralBase && addr < peripheralEnd }
