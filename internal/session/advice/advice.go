// Package advice works out what firmware that polls a register is waiting for.
// It replays the run on a second machine up to the loop, and there tries values
// until one lets the firmware go on.
package advice

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board/system"
)

const (
	maxReplay = 500_000_000 // cycles before the loop
	maxTurn   = 1024        // instructions in one turn of it
)

// ForPoll returns the lines of a board file that would end a wait: a whole
// file, or if the board has a File, lines to append to that. For a UART, which
// no stub would help, it returns only a comment. s is left unchanged.
func ForPoll(s *system.System, p cpu.Wait) string {
	board := s.Board()
	register, comment := board.Register(p.Addr), ""
	addr := register.Word
	switch name, uart := register.Name, register.UART; {
	case uart:
		return fmt.Sprintf("# This is %q. It receives from standard input, which has ended or is empty; and it works only while enabled.\n", name)
	case name != "":
		comment = fmt.Sprintf("# This is %q, which is modelled: check first that the firmware has started it.\n", name)
	}
	have, want := search(s, p, addr)
	return comment + board.Answer(addr, have, want)
}

// trial is a machine that stands at the polling instruction.
type trial struct {
	*system.System
	addr, pc uint32
	restore  func()
}

// search returns what the word at addr reads in the loop, and a value that ends
// the loop. They are equal if none was found.
func search(s *system.System, poll cpu.Wait, addr uint32) (have, want uint32) {
	if poll.Since > maxReplay {
		return 0, 0
	}
	replay, err := system.New(system.Config{Image: s.Image(), Board: s.Board().WithForcible(addr)})
	if err != nil {
		return 0, 0
	}
	defer replay.Close()
	replay.Run(context.Background(), poll.Since)
	replay.Break(poll.PC)
	var word [4]byte
	// The replay has no input or injected interrupts, so it may never get here.
	if replay.Run(context.Background(), poll.Since+1_000_000).Reason != system.Breakpoint || replay.ReadMemory(addr, word[:]) != nil {
		return 0, 0
	}
	have = binary.LittleEndian.Uint32(word[:])
	t := trial{replay, addr, poll.PC, replay.Snapshot()}
	return have, t.bestValue(have)
}

// iterate returns the path up to the next poll when the register reads v, and the
// values that the core's registers held on the way.
func (t trial) iterate(v uint32) (path, values []uint32) {
	t.restore()
	t.Attached().Force(t.addr, v)
	for len(path) < maxTurn && t.Step().Reason == system.Stepped && t.Reg(15) != t.pc {
		path = append(path, t.Reg(15))
		for r := range cpu.Reg(8) {
			if len(values) < 32 && !slices.Contains(values, t.Reg(r)) {
				values = append(values, t.Reg(r))
			}
		}
	}
	return path, values
}

func (t trial) bestValue(have uint32) uint32 {
	waiting, constants := t.iterate(have)
	// escape scores a value by how long it keeps the firmware from polling again.
	escape := func(v uint32) int {
		if path, _ := t.iterate(v); !slices.Equal(path, waiting) {
			return 1 + len(path)
		}
		return 0
	}
	var bits, fields []uint32
	for bit := range 32 {
		bits = append(bits, have^1<<bit)
		for pattern := uint32(3); pattern < 16; pattern += 2 {
			fields = append(fields, have^pattern<<bit)
		}
	}
	for _, candidates := range [][]uint32{bits, fields, append(constants, 0xFFFFFFFF, 0)} {
		want, best := have, 0
		for _, v := range candidates {
			if score := escape(v); score > best {
				want, best = v, score
			}
		}
		if best == 0 {
			continue
		}
		for bit := range 32 { // change no more bits than need be
			if (want^have)>>bit&1 != 0 && escape(want^1<<bit) > 0 {
				want ^= 1 << bit
			}
		}
		return want
	}
	return have
}
