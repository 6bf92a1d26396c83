package board

import (
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Register is what a board knows of an address.
type Register struct {
	Word     uint32 // the register itself, even if the address is that of a byte or of a bit-band alias
	Name     string // its own or its device's, or ""
	Modelled bool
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
		found.Input = found.UART || strings.Contains(d.kind, "gpio") || strings.Contains(d.kind, "exti")
	}
	if device := b.added.chip; device != nil {
		if register, ok := device.At(found.Word); ok {
			found.Name = register.Name
		}
	}
	return found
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
