package image

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
)

func (img *Image) parseBinary(data []byte, base *uint32) error {
	if base == nil {
		guess, ok := guessBase(data)
		// The RP2040's boot block, MCUboot's header and the i.MX RT's come before the table.
		for header := uint32(0x100); !ok && header <= 0x2000 && int(header) < len(data); header *= 2 {
			guess, ok = guessBase(data[header:])
			guess, ok = guess-header, ok && guess >= header
		}
		if !ok {
			return errors.New("does not start with a Cortex-M vector table that tells where it is loaded; give the ELF, or the address with --load-address")
		}
		base = &guess
	}
	if err := img.setSegments([]Segment{{Addr: *base, VirtAddr: *base, MemSize: uint32(len(data)), Data: data}}); err != nil {
		return err
	}
	return img.findVectors(nil, 0)
}

// guessBase finds the load address of a raw binary from its vector table. Of
// the addresses that put the reset handler inside the file, it takes the one at
// which the handlers look most like the starts of functions, and among equals
// the roundest, since flash and its sectors start at round addresses.
func guessBase(data []byte) (base uint32, ok bool) {
	r := cursor{data: data}
	sp, reset := r.u32(), r.u32()
	if r.bad || !isStackPointer(sp) || reset&1 == 0 || reset >= 0xA0000000 {
		return 0, false
	}
	handlers := []uint32{reset &^ 1}
	for range 14 {
		// Entry 7 holds a checksum on some chips; real handlers are near each other.
		if h := r.u32(); h&1 != 0 && max(h, reset)-min(h, reset) < uint32(len(data)) && !slices.Contains(handlers, h&^1) {
			handlers = append(handlers, h&^1)
		} else if h != 0 && h&1 == 0 && len(data)-len(r.data) != 32 {
			break // past the end of a short table
		}
	}
	best := -1
	for at := int64(reset &^ 127); at >= 0 && int64(reset)-at < int64(len(data)); at -= 128 {
		score := min(20, bits.TrailingZeros32(uint32(at)))
		for _, h := range handlers {
			if off := int64(h) - at; off >= 8 && off+2 <= int64(len(data)) {
				score += 64 + 4*entryLikeness(data, off)
			}
		}
		if score > best && int64(reset)-at >= 8 {
			base, best = uint32(at), score
		}
	}
	return base, best >= 0
}

// entryLikeness scores how much the code at off looks like the start of a function.
func entryLikeness(data []byte, off int64) int {
	first, before := binary.LittleEndian.Uint16(data[off:]), binary.LittleEndian.Uint16(data[off-2:])
	score := 0
	switch {
	case first == 0xE7FE, first&0xFF00 == 0xB500, first == 0xE92D, first == 0xF3EF: // b ., push {lr}, push.w, mrs
		score += 3
	case first&0xF800 == 0x4800, first == 0xF8DF, first == 0x4770: // ldr literal, bx lr
		score++
	}
	if before == 0x4770 || before == 0xBF00 || before == 0xE7FE || before&0xFF00 == 0xBD00 { // bx lr, nop, b ., pop {pc}
		score++
	}
	return score
}
