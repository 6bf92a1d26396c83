package board

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/chip"
	"github.com/rtosemu/rtosemu/internal/board/devices/stub"
	"github.com/rtosemu/rtosemu/internal/board/svd"
	"github.com/rtosemu/rtosemu/internal/image"
)

// additions is what an SVD file and guesses have added to a board.
type additions struct {
	chip        *svd.Device
	resetValues []stub.Register
	registers   []stub.Register
	memories    []Memory
}

func (b *Board) clone() *Board {
	clone := *b
	clone.Memories, clone.registers = slices.Clone(b.Memories), slices.Clone(b.registers)
	clone.added.registers, clone.added.memories = slices.Clip(b.added.registers), slices.Clip(b.added.memories)
	return &clone
}

// WithRegisters returns a copy of the board, as if its file went on with these tables.
func (b *Board) WithRegisters(registers ...stub.Register) *Board {
	clone := b.clone()
	for _, r := range registers {
		clone.registerAt(r.Addr).Add(r)
	}
	clone.added.registers = append(clone.added.registers, registers...)
	return clone
}

// WithRAM returns a copy of the board with a block of RAM around an address where it has nothing.
func (b *Board) WithRAM(addr uint32) (*Board, Memory, bool) {
	block := uint64(1 << 20)
	if isExternal(addr) {
		block = 32 << 20
	}
	start, total := uint64(addr)&^(block-1), block
	for _, m := range b.Memories {
		total += uint64(m.Size)
	}
	for _, free := range b.freeParts(extent{start: start, end: start + block}) {
		if free.start <= uint64(addr) && uint64(addr) < free.end && free.end <= systemBase && total <= maxMemory && len(b.Memories) < maxMemories {
			clone := b.clone()
			ram := Memory{Name: fmt.Sprintf("ram at 0x%08x", free.start), Base: uint32(free.start), Size: uint32(free.end - free.start), Writable: true, Line: 4}
			clone.Memories, clone.added.memories = append(clone.Memories, ram), append(clone.added.memories, ram)
			return clone, ram, true
		}
	}
	return b, Memory{}, false
}

// WithSVD returns a copy of the board with the names and reset values of the registers that it does not describe.
func (b *Board) WithSVD(device *svd.Device) *Board {
	const mostOutside = 256 // each is a device of its own
	clone, outside := b.clone(), 0
	clone.added.chip = device
	described := map[uint32]bool{}
	for _, r := range b.registers {
		described[r.Addr] = true
	}
	for _, r := range device.Registers {
		memory, _ := b.memoryAt(r.Addr)
		if memory != nil || described[r.Addr] || b.deviceAt(r.Addr) != nil || r.Addr >= systemBase && r.Addr < systemEnd {
			continue
		}
		if clone.Register(r.Addr).Word != r.Addr && b.root == generic {
			clone.BitBand = false // the chip has registers where the alias would be
		}
		if !isPeripheral(r.Addr) {
			outside++
		}
		if isPeripheral(r.Addr) && r.Reset != 0 || !isPeripheral(r.Addr) && outside <= mostOutside {
			clone.added.resetValues = append(clone.added.resetValues, stub.Register{Name: r.Name, Addr: r.Addr, Value: r.Reset})
		}
	}
	clone.registers = append(clone.registers, clone.added.resetValues...)
	if bits := device.PriorityBits; b.root == generic && !b.given.priorityBits && b.PriorityBits > 2 && bits > 2 && bits <= 8 {
		clone.PriorityBits = bits
	}
	clone.explain("registers of the %s from its SVD file", device.Name)
	return clone
}

// Interrupts returns the names that an SVD file gives the interrupts, by number.
func (b *Board) Interrupts() map[int]string {
	if b.added.chip == nil {
		return nil
	}
	return b.added.chip.Interrupts
}

// IsVirtual reports whether the board is one of QEMU's, whose firmware seldom wants more than it has.
func (b *Board) IsVirtual() bool {
	return strings.HasPrefix(b.root, "mps2") || strings.HasPrefix(b.root, "lm3s")
}

// LacksDevicesOf reports whether the image's code has the address of a peripheral that the board does not model.
func (b *Board) LacksDevicesOf(img *image.Image) bool {
	for addr := range chip.AddressesIn(img) {
		if isPeripheral(addr) && !b.Register(addr).Modelled {
			return true
		}
	}
	return false
}

// Span is the addresses from First to Last.
type Span struct{ First, Last uint32 }

// OpenSpace lists where the chip may have memory or registers that the board
// lacks, besides the peripherals' half gigabyte. An access elsewhere is a bug.
func (b *Board) OpenSpace() []Span {
	if b.IsVirtual() || b.File != "" {
		return nil
	}
	// The banks and registers of external memory controllers, and a ROM table.
	open := []Span{{0x60000000, 0x6FFFFFFF}, {0x80000000, 0x91FFFFFF}, {0xA0000000, 0xA0001FFF}, {0xC0000000, 0xC1FFFFFF}, {0xD0000000, 0xD1FFFFFF}, {0xF0000000, 0xF000FFFF}}
	if b.root == generic {
		open = append(open, Span{0x00100000, peripheralBase - 1}, Span{0xF8000000, 0xF80FFFFF})
	}
	return open
}

// Text returns a board file for a built-in board and its additions. Of the
// reset values it has those of the registers that were read.
func (b *Board) Text(wasRead func(addr uint32) bool) string {
	var text strings.Builder
	fmt.Fprintf(&text, "schema = %d\nextends = %q\n", schema, b.root)
	if b.Part != "" {
		fmt.Fprintf(&text, "part = %q\n", b.Part)
	}
	fmt.Fprintf(&text, "cpu = %q\n", b.CPU)
	if b.HasCrystal && !b.CrystalAssumed {
		fmt.Fprintf(&text, "crystal = \"%dHz\"\n", b.CrystalHz)
	}
	if b.root == generic && b.MPURegions > genericBoard().MPURegions {
		fmt.Fprintf(&text, "mpu_regions = %d\n", b.MPURegions)
	}
	if b.root == generic && b.added.chip != nil {
		fmt.Fprintf(&text, "priority_bits = %d\nbit_band = %t\n", b.PriorityBits, b.BitBand)
	}
	for _, r := range b.added.resetValues {
		if wasRead(r.Addr) || !isPeripheral(r.Addr) {
			fmt.Fprintf(&text, "\n[[register]]\nname = %q\naddress = 0x%08X\nvalue = 0x%X\n", r.Name, r.Addr, r.Value)
		}
	}
	for _, table := range b.Tables(nil) {
		text.WriteString("\n" + table)
	}
	return text.String()
}

// Tables returns the tables that a board file needs for what has been added since base, or to the built-in board.
func (b *Board) Tables(base *Board) (tables []string) {
	had := cmp.Or(base, new(Board)).added
	for _, m := range b.added.memories[len(had.memories):] {
		tables = append(tables, fmt.Sprintf("[[memory]]\nname = %q\nbase = 0x%08X\nsize = \"%dKB\"\n", m.Name, m.Base, m.Size>>10))
	}
	for _, r := range b.added.registers[len(had.registers):] {
		table := "[[register]]\n"
		if r.Name != "" {
			table = "# " + r.Name + "\n" + table
		}
		table += fmt.Sprintf("address = 0x%08X\n", r.Addr)
		for _, key := range Keys(r) {
			table += key + "\n"
		}
		tables = append(tables, table)
	}
	return tables
}

// Header returns the lines with which a board file for this board begins.
func (b *Board) Header() string {
	header := fmt.Sprintf("extends = %q\n", b.root)
	if base, err := loadBuiltin(b.root); err == nil && base.CPU != "" && base.CPU != b.CPU && b.Part == "" {
		header += fmt.Sprintf("cpu = %q\n", b.CPU)
	}
	return header
}

// Keys returns a register's answers as a board file writes them.
func Keys(r stub.Register) (keys []string) {
	add := func(wanted bool, format string, args ...any) {
		if wanted {
			keys = append(keys, fmt.Sprintf(format, args...))
		}
	}
	var follows, values []string
	for _, f := range r.Follow {
		follow := fmt.Sprintf("bit = %d, from = %d", f.Bit, f.From)
		if f.Width != 1 {
			follow += fmt.Sprintf(", width = %d", f.Width)
		}
		if f.Addr != r.Addr {
			follow += fmt.Sprintf(", address = 0x%08X", f.Addr)
		}
		if f.Invert {
			follow += ", invert = true"
		}
		follows = append(follows, "{ "+follow+" }")
	}
	for _, v := range r.Sequence {
		values = append(values, fmt.Sprintf("0x%X", v))
	}
	add(r.Set != 0, "set = 0x%X", r.Set)
	add(r.Clear != 0, "clear = 0x%X", r.Clear)
	add(follows != nil, "follow = [%s]", strings.Join(follows, ", "))
	add(values != nil, "sequence = [%s]", strings.Join(values, ", "))
	add(r.Console, "console = true")
	add(r.ConsoleByte != 0, "console_byte = %d", r.ConsoleByte)
	return keys
}
