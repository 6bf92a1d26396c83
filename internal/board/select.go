package board

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board/chip"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Choice is what the user asked for. What is left empty comes from the image.
type Choice struct {
	Board     string // a built-in board, a part number, or the path of a board file
	CPU       string
	ClockHz   uint64
	CrystalHz uint64
}

// Select returns the board to run img on. The core is the first of: the one
// asked for, that of a board that was asked for, that of the chip that img names,
// and the one that img was built for.
func Select(img *image.Image, choice Choice) (*Board, error) {
	identity := chip.Identify(img)
	board, err := choice.board(img, identity)
	if err != nil {
		return nil, err
	}
	if err := board.completeMemories(img, board.Part != "" && board.Part == string(identity.Part)); err != nil {
		return nil, fmt.Errorf("%s: %w", img.Name, err)
	}
	for _, s := range img.Segments {
		if addr, missing := board.gap(s.Addr, uint32(len(s.Data))); missing {
			return nil, fmt.Errorf("%s: loads at 0x%08x, where the board %s has no memory (it has %s); leave out --board, or add a [[memory]] in a board file",
				img.Name, addr, board.Name, board.describeMemories())
		}
	}
	name := cmp.Or(choice.CPU, img.CPU, board.CPU, "cortex-m4f") // the M4F runs whatever a bare binary holds
	if choice.Board != "" || board.Part != "" {
		name = cmp.Or(choice.CPU, board.CPU, name)
	}
	core, err := cpu.LookupCore(name)
	switch {
	case err != nil && choice.CPU == "":
		return nil, fmt.Errorf("%s is built for %s: %w, or run it as one of those with --cpu", img.Name, name, err)
	case err != nil:
		return nil, err
	case choice.ClockHz > maxClockHz:
		return nil, fmt.Errorf("a clock of %d Hz is over the limit of 4 GHz; write it like --clock 25MHz", choice.ClockHz)
	case choice.ClockHz != 0:
		board.ClockHz, board.FixedClock = choice.ClockHz, true
	}
	board.chooseCrystal(img, choice.CrystalHz)
	board.chooseClock(img)
	board.choosePriorityBits(img)
	board.fitCore(core)
	return board, nil
}

func (c Choice) board(img *image.Image, identity chip.Identity) (*Board, error) {
	if c.Board == "" {
		return recognise(img, identity, c.CPU)
	}
	b, err := c.asked(img)
	if err != nil {
		return nil, err
	}
	b.Why = "as asked" + b.Why
	named, own := identity.Part, chip.Part(b.Part)
	switch {
	case named == "":
	case own == "" && (b.root == generic || b.standsFor(named)), own != "" && named.Is(b.Part):
		b.Part = string(named)
		b.explain("%s, %s", named, identity.Evidence)
	case !identity.Doubtful && !own.Agrees(named):
		b.explain("but the image is for the %s, %s", named, identity.Evidence)
	}
	if b.Part != "" && !b.given.cpu {
		b.CPU = cmp.Or(chip.Part(b.Part).Core(img.CPU), b.CPU)
	}
	return b, nil
}

// asked loads the board that the user named.
func (c Choice) asked(img *image.Image) (*Board, error) {
	if slices.Contains(Names(), strings.ToLower(strings.TrimSpace(c.Board))) {
		return loadBuiltin(c.Board)
	}
	if info, err := os.Stat(c.Board); err == nil && !info.IsDir() || strings.ContainsAny(c.Board, "./") {
		return loadFile(c.Board)
	}
	if part, ok := chip.ParsePart(c.Board); ok && part.Exists() {
		b, err := boardOf(part, img)
		if err == nil {
			b.Part, b.Why = string(part), fmt.Sprintf(", for the %s%s", part, b.Why)
		}
		return b, err
	}
	if near := chip.Nearest(c.Board); len(near) > 0 {
		return nil, fmt.Errorf("no board or part is called %.40q; the nearest known parts are %s", c.Board, strings.Join(near, ", "))
	}
	_, err := loadBuiltin(c.Board)
	return nil, fmt.Errorf("%w (or give a part number, or the path of a board file)", err)
}

// standsFor reports whether the board is, or extends, one for the part's family.
func (b *Board) standsFor(part chip.Part) bool {
	name := boardNamed(part)
	return strings.HasPrefix(name, b.root) || strings.HasPrefix(b.root, name)
}

// fitCore takes away what the core's architecture cannot have.
func (b *Board) fitCore(core cpu.Core) {
	b.CPU = core.Name
	if !core.V6M() {
		b.PriorityBits = max(b.PriorityBits, 3)
		if core.M7() && b.root == generic && b.File == "" {
			b.MPURegions = 16 // firmware for 8 runs with 16, but not the reverse
		}
		b.BitBand = b.BitBand && !core.M7() && !core.V8M()
		return
	}
	b.PriorityBits, b.IRQs, b.BitBand, b.MPURegions = 2, min(b.IRQs, 32), false, min(b.MPURegions, 8)
	if core.Name == "cortex-m0" {
		b.MPURegions = 0
	}
}

func (b *Board) describeMemories() string {
	var parts []string
	for _, m := range b.Memories {
		parts = append(parts, fmt.Sprintf("%s at 0x%08x", textfile.Size(uint64(m.Size)), m.Base))
	}
	return strings.Join(parts, ", ")
}

// Origin returns the built-in board that a name, a part number or a board file
// comes down to, and its core.
func Origin(name string) (builtIn, core string, err error) {
	board, err := Choice{Board: name}.asked(&image.Image{})
	if err != nil {
		return "", "", err
	}
	return board.root, board.CPU, nil
}
