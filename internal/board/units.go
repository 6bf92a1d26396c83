package board

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

const maxClockHz = 4_000_000_000

// frequency is a number of hertz, or text such as "25MHz".
type frequency uint64

func (f *frequency) UnmarshalText(text []byte) error {
	hz, err := ParseFrequency(string(text))
	*f = frequency(hz)
	return err
}

// ParseFrequency reads a number of hertz, or text such as "25MHz" or "32.768 kHz".
func ParseFrequency(text string) (uint64, error) {
	v, ok := quantity(text, "hz", 1000)
	if !ok || v < 1 || v > maxClockHz {
		return 0, fmt.Errorf(`%.40q is not a frequency from 1 Hz to 4 GHz; write it like "25MHz"`, text)
	}
	return uint64(math.Round(v)), nil
}

// byteSize is a number of bytes, or text such as "64KB".
type byteSize uint32

func (s *byteSize) UnmarshalText(text []byte) error {
	v, ok := quantity(strings.Replace(strings.ToLower(string(text)), "ib", "b", 1), "b", 1024)
	if !ok || v < 1 || v > maxMemory || v != math.Trunc(v) {
		return fmt.Errorf(`%.40q is not a size from 1 byte to 1 GB; write it like "64KB"`, text)
	}
	*s = byteSize(v)
	return nil
}

// quantity reads a number, then perhaps k, M or G, then perhaps the unit.
func quantity(text, unit string, thousand float64) (float64, bool) {
	text = strings.ToLower(strings.Join(strings.Fields(text), ""))
	if strings.HasPrefix(text, "0x") {
		n, err := strconv.ParseUint(text, 0, 64)
		return float64(n), err == nil
	}
	text, scale := strings.TrimSuffix(text, unit), 1.0
	for i, prefix := range []string{"k", "m", "g"} {
		if number, ok := strings.CutSuffix(text, prefix); ok {
			text, scale = number, math.Pow(thousand, float64(i+1))
			break
		}
	}
	v, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	return v * scale, err == nil && !math.IsNaN(v)
}
