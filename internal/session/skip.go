package session

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
)

// skip is a function whose code is replaced by a return.
type skip struct {
	name    string
	result  int64
	patches map[uint32][]byte // by the address at which each copy of the function is loaded
}

// parseSkips reads FUNCTION[=RESULT]s.
func parseSkips(img *image.Image, texts []string) (skips []skip, err error) {
	for _, text := range texts {
		name, result, given := strings.Cut(text, "=")
		skipped := skip{name: strings.TrimSpace(name), patches: map[uint32][]byte{}}
		if given {
			if skipped.result, err = parseResult(result); err != nil {
				return nil, fmt.Errorf("--skip %.60q: the result is not a 32-bit number; write it like sensor_init=0, =-1 or =0x68", text)
			}
		}
		functions, err := analysis.Functions(img, skipped.name)
		if err != nil {
			return nil, fmt.Errorf("--skip: %w", err)
		}
		for _, function := range functions {
			code := returning(uint32(skipped.result), function.Addr)
			if function.Size != 0 && int(function.Size) < len(code) {
				return nil, fmt.Errorf("--skip: %q has only %d bytes of code, and returning %d takes %d; skip its caller", skipped.name, function.Size, skipped.result, len(code))
			}
			skipped.patches[loadAddress(img, function.Addr)] = code
		}
		skips = append(skips, skipped)
	}
	return skips, nil
}

func parseResult(text string) (int64, error) {
	switch text = strings.ToLower(strings.TrimSpace(text)); text {
	case "true":
		return 1, nil
	case "false":
		return 0, nil
	}
	n, err := strconv.ParseInt(text, 0, 64)
	if err == nil && (n < math.MinInt32 || n > math.MaxUint32) {
		err = strconv.ErrRange
	}
	return n, err
}

// returning returns the code, for any core, of a function at addr that only returns a value.
func returning(value, addr uint32) (code []byte) {
	const movs, mvns, ldrLiteral, bxLR, nop = 0x2000, 0x43C0, 0x4800, 0x4770, 0xBF00
	var halfwords []uint16
	switch low, high := uint16(value), uint16(value>>16); {
	case value <= 0xFF:
		halfwords = []uint16{movs | low, bxLR}
	case ^value <= 0xFF:
		halfwords = []uint16{movs | ^low, mvns, bxLR}
	case addr%4 == 0:
		halfwords = []uint16{ldrLiteral, bxLR, low, high}
	default:
		halfwords = []uint16{ldrLiteral | 1, bxLR, nop, low, high}
	}
	for _, h := range halfwords {
		code = binary.LittleEndian.AppendUint16(code, h)
	}
	return code
}

// loadAddress returns where code is before start-up copies it to addr.
func loadAddress(img *image.Image, addr uint32) uint32 {
	for _, segment := range img.Segments {
		if off := addr - segment.VirtAddr; int(off) < len(segment.Data) {
			return segment.Addr + off
		}
	}
	return addr
}

func (k skip) apply(sys *system.System) error {
	for addr, code := range k.patches {
		if sys.Image().Bytes(addr) == nil || sys.WriteMemory(addr, code) != nil {
			return fmt.Errorf("--skip: the code of %q is not in the firmware's file; skip its caller", k.name)
		}
	}
	return nil
}

func (k skip) guess() report.Guess {
	return report.Guess{Kind: report.GuessSkip, Function: k.name, Message: fmt.Sprintf("%s is skipped, and returns %d", k.name, k.result)}
}
