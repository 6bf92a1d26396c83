// Package accuracy replays, on the real emulator, the programs that the CMEmu
// project ran on real chips, and compares the cycle counts. The project keeps
// none of those files: the user supplies them.
package accuracy

import (
	"context"
	"embed"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

//go:embed chips/*.toml
var chips embed.FS

// chip is a measured microcontroller. Its first memory is its flash.
type chip struct {
	*board.Board
	// The STM32F100's core, r1p1, has no such register: its write buffer stays
	// on whatever a program asks for.
	lacksACTLR bool
}

type clearACTLR struct{ *system.System }

func (s clearACTLR) Events(batch []trace.Event) {
	if len(batch) > 0 && batch[len(batch)-1].Kind == trace.Access {
		_ = s.WriteMemory(actlr, make([]byte, 4))
	}
}

func loadChip(name string) (chip, error) {
	text, err := chips.ReadFile("chips/" + name + ".toml")
	if err != nil {
		return chip{}, err
	}
	folder, err := os.MkdirTemp("", "rtosemu")
	if err != nil {
		return chip{}, err
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, name+".toml")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return chip{}, err
	}
	brd, err := board.Select(&image.Image{}, board.Choice{Board: path})
	return chip{brd, name == "stm32f100"}, err
}

const (
	actlr = 0xE000E008
	// A CC26xx program turns its line buffers off with these bits.
	vimsControl, noLineBuffers = 0x40034004, 0x30
	cycleLimit                 = 1 << 32 // where CYCCNT wraps
)

// replay runs a case and returns what it left in each dumped symbol.
func (c chip) replay(ctx context.Context, k *Case) ([][]byte, error) {
	if !uncached(k) { // the cache brings the line buffer with it
		results, _, err := c.run(ctx, k, true)
		return results, err
	}
	guess := !k.has("lbEn", "False")
	results, chosen, err := c.run(ctx, k, guess)
	if err == nil && c.Memories[0].Wait > 0 && chosen != guess {
		results, _, err = c.run(ctx, k, chosen)
	}
	return results, err
}

// run also reports whether the program wanted the flash's line buffer.
func (c chip) run(ctx context.Context, testCase *Case, lineBuffer bool) (results [][]byte, chosen bool, err error) {
	brd := *c.Board
	brd.Memories = slices.Clone(brd.Memories)
	flash := &brd.Memories[0]
	if !lineBuffer {
		flash.Line = 0
	}
	img := &image.Image{Name: "the image", Vectors: flash.Base, Segments: []image.Segment{
		{Addr: flash.Base, VirtAddr: flash.Base, MemSize: uint32(len(testCase.Flash)), Data: testCase.Flash},
	}}
	sys, err := system.New(system.Config{Image: img, Board: &brd})
	if err != nil {
		return nil, false, err
	}
	defer sys.Close()
	sys.SetReg(cpu.PC, testCase.Main&^1)
	sys.Break(testCase.Exit &^ 1)
	if c.lacksACTLR {
		sys.Watch(trace.Watch{Addr: actlr, Size: 4, Write: true, Sync: true})
		sys.Observe(clearACTLR{sys})
	}
	if stop := sys.Run(ctx, cycleLimit); stop.Reason != system.Breakpoint {
		return nil, false, fmt.Errorf("it stopped at 0x%08x before its end: %v %s", stop.PC, stop.Reason, stop.Detail)
	}
	for _, symbol := range testCase.Dumps {
		content := make([]byte, len(symbol.Content))
		if err := sys.ReadMemory(symbol.Addr, content); err != nil {
			return nil, false, err
		}
		results = append(results, content)
	}
	var vims [4]byte
	err = sys.ReadMemory(vimsControl, vims[:])
	return results, vims[0]&noLineBuffers == 0, err
}
