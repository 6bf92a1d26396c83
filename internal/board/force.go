package board

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/bus"
)

// WithForcible returns a copy of the board that behaves the same, and on which
// Attached.Force can change what the word at addr reads.
func (b *Board) WithForcible(addr uint32) *Board {
	clone := *b
	clone.registers = slices.Clone(b.registers)
	clone.registerAt(addr)
	return &clone
}

// Force makes the word that was given to WithForcible read as v.
func (a *Attached) Force(addr, v uint32) { a.stubs.Force(addr, v) }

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
	return found
}

// Answer returns the lines of a board file that make the word at addr, which
// reads have, read want. They are a whole file, or on a user's own board the
// lines to append to it. If want equals have, they are a pattern to fill in.
// If no stub would do, the answer is only a comment that says so.
func (b *Board) Answer(addr, have, want uint32) string {
	var text strings.Builder
	if b.File == "" {
		fmt.Fprintf(&text, "extends = %q\n", b.Name)
		if base, err := loadBuiltin(b.Name); err == nil && base.CPU != "" && base.CPU != b.CPU {
			fmt.Fprintf(&text, "cpu = %q\n", b.CPU)
		}
	}
	fmt.Fprintf(&text, "[[register]]\naddress = 0x%08X\n", addr)
	if want == have {
		return text.String() + "set = 0x0  # the bits that the firmware waits to see as 1\n"
	}
	// A ready bit usually stands just above its enable bit, and a two-bit status
	// field just above its selector. Following them also answers code that
	// switches the thing off and waits again.
	stubbed := b.WithForcible(addr).registerAt(addr)
	ones, zeros := want&^have, have&^want
	var follows []string
	for changed := have ^ want; changed != 0 && bits.OnesCount32(have^want) <= 2; changed &= changed - 1 {
		bit := bits.TrailingZeros32(changed)
		for from := bit - 1; from >= max(bit-2, 0); from-- {
			// A bit that must be 0 follows only if it has had to be 1 before.
			if (have^want)>>from&1 == 0 && have>>from&1 == want>>bit&1 && (ones|stubbed.Set)>>bit&1 != 0 {
				follows = append(follows, fmt.Sprintf("{ bit = %d, from = %d }", bit, from))
				ones, zeros = ones&^(1<<bit), zeros&^(1<<bit)
				break
			}
		}
	}
	if both := ones&stubbed.Clear | zeros&stubbed.Set; both != 0 {
		return fmt.Sprintf("# The firmware waits for bits 0x%X to be both 1 and 0, so set and clear cannot answer it: use follow, with the bit that controls them.\n", both)
	}
	if ones != 0 {
		fmt.Fprintf(&text, "set = 0x%X\n", ones)
	}
	if zeros != 0 {
		fmt.Fprintf(&text, "clear = 0x%X\n", zeros)
	}
	if follows != nil {
		fmt.Fprintf(&text, "follow = [%s]\n", strings.Join(follows, ", "))
	}
	return text.String()
}
