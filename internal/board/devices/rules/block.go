package rules

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices"
)

// Block is one machine's registers of a Program, and a devices.Registers. A
// word that the program does not name is storage. The variable irq, if there is
// one, drives the device's interrupt.
type Block struct {
	// Changed, if set, is called after the rules have run for a write or a reset.
	Changed func(reset bool)

	*Program
	env         *devices.Env
	size        uint32
	words       []uint32 // as far as any has been named or written
	values      []float64
	backupReset bool
}

// New returns a block of size bytes, which needs a Reset. With no program it is all storage.
func New(env *devices.Env, program *Program, size uint32) *Block {
	if program == nil {
		program = MustParse("", "", size)
	}
	b := &Block{Program: program, env: env, size: size, values: make([]float64, len(program.variables))}
	b.values[crystalVariable], b.values[flashVariable] = float64(env.CrystalHz), float64(env.FlashKB)
	for _, r := range program.registers {
		b.grow(r.off)
	}
	return b
}

func (b *Block) grow(off uint32) {
	if missing := int(off/4) + 1 - len(b.words); missing > 0 {
		b.words = append(b.words, make([]uint32, missing)...)
	}
}

// Value returns a variable, rounded, and whether the rules set one of that name.
func (b *Block) Value(name string) (uint32, bool) {
	if i := slices.Index(b.variables, name); i >= 0 {
		return whole(b.values[i]), true
	}
	return 0, false
}

// BackupReset reports whether the rules, when they last ran, held the backup domain in reset.
func (b *Block) BackupReset() bool { return b.backupReset }

// Peek returns a register.
func (b *Block) Peek(off uint32) uint32 {
	if int(off/4) >= len(b.words) {
		return 0
	}
	return b.words[off/4]
}

// Store writes a register, and runs the rules if that changes it.
func (b *Block) Store(off, value, mask uint32) error {
	if off >= b.size {
		return nil
	}
	b.grow(off)
	old := b.words[off/4]
	if b.words[off/4] = devices.Merge(old, value, mask&^b.readOnly(int(off/4))); b.words[off/4] != old {
		b.settle(false)
	}
	return nil
}

func (b *Block) readOnly(word int) (mask uint32) {
	for i := range b.rules {
		var bits *term
		switch value := &b.rules[i].value; value.name {
		case "readonly", "causes":
			if value.kind == call {
				bits = &value.args[0]
			}
		case "source":
			if value.kind == call {
				bits = &value.args[1]
			}
		}
		if bits != nil && bits.index == word {
			mask |= bits.mask()
		}
	}
	return mask
}

func (b *Block) settle(reset bool) {
	b.backupReset = false
	b.run()
	if irq, ok := b.Value("irq"); ok && len(b.env.Lines) > 0 {
		b.env.Lines[0](irq != 0)
	}
	if b.Changed != nil {
		b.Changed(reset)
	}
}

// Reset gives each register its reset value, but for the bits that outlive a
// reset while the power stays on.
func (b *Block) Reset() {
	before := slices.Clone(b.words)
	clear(b.words)
	for _, r := range b.registers {
		b.words[r.off/4] = r.reset
	}
	for _, r := range b.rules {
		name, args := r.value.name, r.value.args
		if b.env.Cause == devices.PowerOn || len(r.targets) > 0 || name != "backup" && name != "causes" {
			continue
		}
		word := &b.words[args[0].index]
		*word = devices.Merge(*word, before[args[0].index], args[0].mask())
		if name == "causes" {
			// Every reset also pulls the reset pin low.
			flag := map[devices.ResetCause]int{devices.Software: 3, devices.Watchdog: 4, devices.WindowWatchdog: 5}[b.env.Cause]
			*word |= 1<<b.bits(&args[2]) | 1<<b.bits(&args[flag])
		}
	}
	b.settle(true)
}

// Save returns a function that puts back the registers and variables.
func (b *Block) Save() (restore func()) {
	words, values := slices.Clone(b.words), slices.Clone(b.values)
	return func() {
		b.words = append(b.words[:0], words...)
		copy(b.values, values)
	}
}
