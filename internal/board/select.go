package board

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Choice is what the user asked for. What is left empty comes from the image.
type Choice struct {
	Board   string // a built-in board or the path of a board file
	CPU     string
	ClockHz uint64
}

// Select returns the board to run img on. The core is the first of: the one
// asked for, that of a board that was asked for, and the one that img was built for.
func Select(img *image.Image, choice Choice) (*Board, error) {
	board, err := choice.board(img)
	if err != nil {
		return nil, err
	}
	if len(board.Memories) == 0 {
		if err := board.deriveMemories(img); err != nil {
			return nil, fmt.Errorf("%s: %w", img.Name, err)
		}
	}
	for _, s := range img.Segments {
		if addr, missing := board.gap(s.Addr, uint32(len(s.Data))); missing {
			return nil, fmt.Errorf("%s: loads at 0x%08x, where the board %s has no memory (it has %s); leave out --board, or add a [[memory]] in a board file",
				img.Name, addr, board.Name, board.describeMemories())
		}
	}
	name := cmp.Or(choice.CPU, img.CPU, board.CPU, "cortex-m4f") // the M4F runs whatever a bare binary holds
	if choice.Board != "" {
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
	board.fitCore(core)
	return board, nil
}

func (c Choice) board(img *image.Image) (*Board, error) {
	if c.Board == "" {
		return recognise(img, c.CPU)
	}
	b, err := loadBuiltin(c.Board)
	if err != nil {
		if _, statErr := os.Stat(c.Board); statErr != nil && !strings.ContainsAny(c.Board, "./") {
			return nil, fmt.Errorf("%w (or give the path of a board file)", err)
		}
		if b, err = loadFile(c.Board); err != nil {
			return nil, err
		}
	}
	b.Why = "as asked"
	return b, nil
}

// fitCore takes away what the core's architecture cannot have.
func (b *Board) fitCore(core cpu.Core) {
	b.CPU = core.Name
	if !core.V6M() {
		b.PriorityBits = max(b.PriorityBits, 3)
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
