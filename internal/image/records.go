package image

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"regexp"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// padding is what programmers, terminals and file transfers put around records.
const padding = "\x00\x1a\xff"

// recordText returns a file of records as UTF-8, with a line ending for any padding.
func recordText(data []byte) []byte {
	if text, err := textfile.Decode(data); err == nil {
		return text
	}
	text := bytes.ReplaceAll(bytes.TrimPrefix(data, []byte("\ufeff")), []byte("\r\n"), []byte("\n"))
	for i, c := range text {
		if c == '\r' || c == padding[0] || c == padding[1] || c == padding[2] {
			text[i] = '\n'
		}
	}
	return text
}

// recordLike matches a line that is meant as a record, even if its first character is damaged or lost.
var recordLike = regexp.MustCompile(`^(:|[Ss][0-9][0-9A-Fa-f]{2}|[^;#/]?[0-9A-Fa-f]{10})`)

// records yields each record with its line number, without comments.
func records(text []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		number := 0
		for line := range bytes.Lines(text) {
			number++
			line = bytes.TrimLeft(line, " \t\ufeff")
			if end := bytes.IndexAny(line, " \t\n;#/\x1a"); end >= 0 {
				line = line[:end]
			}
			if len(line) > 0 && (line[0] == ':' || recordLike.Match(line)) && !yield(number, line) {
				return
			}
		}
	}
}

// recordFormat returns "hex" or "srec" if data is text whose first record is of that format, or else "".
func recordFormat(data []byte) string {
	head := recordText(data[:min(len(data), 64<<10)])
	for _, record := range records(head) {
		before := head[:bytes.Index(head, record)]
		switch {
		case bytes.ContainsFunc(before, func(r rune) bool { return r < '\t' || r > '\r' && r < ' ' }):
		case record[0] == ':' && (len(bytes.TrimSpace(before)) == 0 || len(record) >= len(":00000001FF")):
			return "hex"
		case record[0] == 'S' || record[0] == 's':
			return "srec"
		}
		break
	}
	return ""
}

var errNotWhole, errChecksum = errors.New("is not a whole record"), errors.New("has a wrong checksum")

func sum(data []byte) (total byte) {
	for _, v := range data {
		total += v
	}
	return total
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
	var content pieces
	var base, entry uint32
	last, ended := 0, false
	for number, line := range records(recordText(data)) {
		kind, offset, payload, err := hexRecord(line)
		if err != nil {
			return fmt.Errorf("line %d of the Intel HEX file %w; %s", number, err, rebuild)
		}
		// Files that were joined with cat go on after an end record.
		last, ended = number, kind == hexEnd
		switch kind {
		case hexData:
			if err := content.add(base+offset, payload); err != nil {
				return err
			}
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
		return fmt.Errorf("the Intel HEX file is truncated: no end record follows line %d; %s", last, rebuild)
	}
	return img.setPieces(content, entry)
}

func hexRecord(line []byte) (kind byte, offset uint32, payload []byte, err error) {
	record, err := hex.AppendDecode(nil, line[1:])
	if line[0] != ':' || err != nil || len(record) < 5 || len(record) != 5+int(record[0]) {
		return 0, 0, nil, errNotWhole
	}
	kind, payload = record[3], record[4:len(record)-1]
	sizes := [...]int{hexData: len(payload), hexEnd: 0, hexSegmentBase: 2, hexSegmentStart: 4, hexLinearBase: 2, hexLinearStart: 4}
	switch {
	case sum(record) != 0:
		return 0, 0, nil, errChecksum
	case int(kind) >= len(sizes) || len(payload) != sizes[kind]:
		return 0, 0, nil, fmt.Errorf("has a bad record of type %d", kind)
	}
	return kind, uint32(binary.BigEndian.Uint16(record[1:])), payload, nil
}

// parseSRecords reads Motorola's format: S0 is a title, S1 to S3 are data, S5 and
// S6 count those, and S7 to S9 give the entry point and end the file.
func (img *Image) parseSRecords(data []byte) error {
	var content pieces
	var entry, count uint32
	last, ended := 0, false
	for number, line := range records(recordText(data)) {
		kind, addr, payload, err := sRecord(line)
		if err == nil && (kind == 5 || kind == 6) && addr != count {
			err = fmt.Errorf("counts %d data records, but %d come before it", addr, count)
		}
		if err != nil {
			return fmt.Errorf("line %d of the S-record file %w; %s", number, err, rebuild)
		}
		switch last, ended = number, kind >= 5; {
		case kind >= 1 && kind <= 3:
			count++
			if err := content.add(addr, payload); err != nil {
				return err
			}
		case kind >= 7:
			entry, count = addr, 0
		case kind == 0:
			count = 0
		}
	}
	if !ended {
		return fmt.Errorf("the S-record file is truncated: no end record follows line %d; %s", last, rebuild)
	}
	return img.setPieces(content, entry)
}

func sRecord(line []byte) (kind byte, addr uint32, payload []byte, err error) {
	if len(line) < 2 || line[0]|0x20 != 's' || line[1] < '0' || line[1] > '9' {
		return 0, 0, nil, errNotWhole
	}
	kind = line[1] - '0'
	addressSize := [...]int{2, 2, 3, 4, 0, 2, 3, 4, 3, 2}[kind]
	record, err := hex.AppendDecode(nil, line[2:])
	switch {
	case err != nil || len(record) < addressSize+2 || len(record) != 1+int(record[0]):
		return 0, 0, nil, errNotWhole
	case sum(record) != 0xFF:
		return 0, 0, nil, errChecksum
	case addressSize == 0:
		return 0, 0, nil, fmt.Errorf("has a bad record of type %d", kind)
	}
	for _, b := range record[1:][:addressSize] {
		addr = addr<<8 | uint32(b)
	}
	return kind, addr, record[1+addressSize : len(record)-1], nil
}
