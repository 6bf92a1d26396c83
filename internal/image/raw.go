package image

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

func looksLikeHex(data []byte) bool {
	head, err := textfile.Decode(data[:min(len(data), 256)])
	return err == nil && bytes.HasPrefix(bytes.TrimSpace(head), []byte(":"))
}

// Record types of Intel HEX.
const (
	hexData = iota
	hexEnd
	hexSegmentBase
	hexSegmentStart
	hexLinearBase
	hexLinearStart
)

func (img *Image) parseHex(data []byte) error {
	text, err := textfile.Decode(data)
	if err != nil {
		return err
	}
	var runs []Segment
	var base, entry uint32
	lineNo, ended := 0, false
	for line := range bytes.Lines(text) {
		lineNo++
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		kind, offset, payload, err := hexRecord(line)
		if err != nil {
			return fmt.Errorf("line %d of the Intel HEX file %w; %s", lineNo, err, rebuild)
		}
		// Files that were joined with cat go on after an end record.
		ended = kind == hexEnd
		switch kind {
		case hexData:
			runs = appendRun(runs, base+offset, payload)
		case hexEnd:
			base = 0
		case hexSegmentBase:
			base = uint32(binary.BigEndian.Uint16(payload)) << 4
		case hexLinearBase:
			base = uint32(binary.BigEndian.Uint16(payload)) << 16
		case hexLinearStart:
			entry = binary.BigEndian.Uint32(payload)
		}
	}
	if !ended {
		return fmt.Errorf("the Intel HEX file is truncated: no end record follows line %d; %s", lineNo, rebuild)
	}
	slices.SortStableFunc(runs, func(a, b Segment) int { return cmp.Compare(a.Addr, b.Addr) })
	var segments []Segment
	for _, r := range runs {
		if last := len(segments) - 1; last >= 0 && r.Addr-segments[last].Addr < segments[last].MemSize {
			return fmt.Errorf("the Intel HEX file gives address 0x%08x twice; check how its parts were merged", r.Addr)
		}
		segments = appendRun(segments, r.Addr, r.Data)
	}
	if err := img.setSegments(segments); err != nil {
		return err
	}
	return img.findVectors(nil, entry)
}

func hexRecord(line []byte) (kind byte, offset uint32, payload []byte, err error) {
	record, err := hex.AppendDecode(nil, line[1:])
	if line[0] != ':' || err != nil || len(record) < 5 || len(record) != 5+int(record[0]) {
		return 0, 0, nil, errors.New("is not a whole record")
	}
	var sum byte
	for _, v := range record {
		sum += v
	}
	kind, payload = record[3], record[4:len(record)-1]
	sizes := [...]int{hexData: len(payload), hexEnd: 0, hexSegmentBase: 2, hexSegmentStart: 4, hexLinearBase: 2, hexLinearStart: 4}
	switch {
	case sum != 0:
		return 0, 0, nil, errors.New("has a wrong checksum")
	case int(kind) >= len(sizes) || len(payload) != sizes[kind]:
		return 0, 0, nil, fmt.Errorf("has a bad record of type %d", kind)
	}
	return kind, uint32(binary.BigEndian.Uint16(record[1:])), payload, nil
}

// appendRun adds bytes at addr, to the last segment if they follow it.
func appendRun(runs []Segment, addr uint32, data []byte) []Segment {
	if len(data) == 0 {
		return runs
	}
	if n := len(runs); n == 0 || runs[n-1].Addr+runs[n-1].MemSize != addr {
		runs = append(runs, Segment{Addr: addr, VirtAddr: addr})
	}
	last := &runs[len(runs)-1]
	last.Data = append(last.Data, data...)
	last.MemSize += uint32(len(data))
	return runs
}

func (img *Image) parseBinary(data []byte, base *uint32) error {
	if base == nil {
		guess, ok := guessBase(data)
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
