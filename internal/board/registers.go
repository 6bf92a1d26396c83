package board

import (
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/chip"
	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Register is what a board knows of an address.
type Register struct {
	Word     uint32 // the register itself, even if the address is that of a byte or of a bit-band alias
	Name     string // its own or its device's, or ""
	Modelled bool
	// Borrowed says that the model is that of the chip which this one copies, and may lack some of its bits.
	Borrowed bool
	// Input says that it is part of a UART or of the pins, which may rightly be polled for ever.
	Input, UART bool
}

// Register looks up an address.
func (b *Board) Register(addr uint32) Register {
	found := Register{Word: addr &^ 3}
	if off := addr - (peripheralBase + bus.BitBandOffset); b.BitBand && off < bus.BitBandSize && b.deviceAt(addr) == nil {
		found.Word = peripheralBase + off/32&^3
	}
	if d := b.deviceAt(found.Word); d != nil {
		found.Name, found.Modelled, found.UART = d.name, true, kinds[d.kind].uart
		found.Borrowed = b.borrows(d)
		found.Input = found.UART || strings.Contains(d.kind, "gpio") || strings.Contains(d.kind, "exti")
	}
	if device := b.added.chip; device != nil {
		if register, ok := device.At(found.Word); ok {
			found.Name = register.Name
		}
	}
	return found
}

// borrows reports whether a device is one of those in which copies of a chip differ from it.
func (b *Board) borrows(d *device) bool {
	return (d.name == "RCC" || d.name == "PWR") && chip.Part(b.Part).Like() != ""
}

// BorrowedDevices returns the addresses of the devices whose registers are Borrowed.
func (b *Board) BorrowedDevices() (bases []uint32) {
	for i, d := range b.devices {
		if b.borrows(&b.devices[i]) {
			bases = append(bases, d.base)
		}
	}
	return bases
}

// Stub returns what the board says of the word at addr, which may be nothing.
func (b *Board) Stub(addr uint32) stub.Register {
	for _, r := range b.registers {
		if r.Addr == addr {
			return r
		}
	}
	return stub.Register{Addr: addr}
}

// Stubs returns the machine's stub registers.
func (a *Attached) Stubs() *stub.Bank { return a.stubs }
