package call

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/image"
)

// Limits on what is asked for.
const (
	maxArguments = 16
	maxValues    = 4096 // of a range
	maxBuffer    = 16 << 20
)

// argument is one of a value, bytes to be put in scratch RAM, or a range.
type argument struct {
	value  uint32
	buffer []byte
	sizes  []int
}

var (
	rangeSyntax = regexp.MustCompile(`^(\w+)\.\.(\w+)(?::(\w+))?$`)
	numberStart = regexp.MustCompile(`^[-+]?[0-9]`)
)

func parseArguments(img *image.Image, words []string) ([]argument, error) {
	if len(words) > maxArguments {
		return nil, fmt.Errorf("%d arguments are too many; the limit is %d", len(words), maxArguments)
	}
	var args []argument
	ranged := false
	for i, word := range words {
		arg, err := parseArgument(img, word)
		if err == nil && arg.sizes != nil && ranged {
			err = errors.New("only one argument may be a range")
		}
		if err != nil {
			return nil, fmt.Errorf("argument %d, %.40q: %w", i+1, word, err)
		}
		args, ranged = append(args, arg), ranged || arg.sizes != nil
	}
	return args, nil
}

func parseArgument(img *image.Image, word string) (argument, error) {
	if path, ok := strings.CutPrefix(word, "@"); ok {
		data, err := readBuffer(path)
		return argument{buffer: data}, err
	}
	if size, ok := strings.CutPrefix(strings.ToLower(word), "buf:"); ok {
		n, ok := parseNumber(size)
		if !ok || n < 0 || n > maxBuffer {
			return argument{}, fmt.Errorf("write a buffer like buf:256, of at most %d bytes", maxBuffer)
		}
		return argument{buffer: make([]byte, n)}, nil
	}
	if parts := rangeSyntax.FindStringSubmatch(word); parts != nil {
		sizes, err := parseRange(parts[1], parts[2], parts[3])
		return argument{sizes: sizes}, err
	}
	if n, ok := parseNumber(word); ok {
		return argument{value: uint32(n)}, nil
	}
	if numberStart.MatchString(word) {
		return argument{}, errors.New("a number must be whole and fit 32 bits; to pass a floating-point or 64-bit one, call a function that wraps this one")
	}
	symbol, ok := img.Lookup(word)
	if !ok {
		return argument{}, errors.New("the firmware has no such symbol; an argument is a number, a symbol, buf:N, @FILE, or a range like 0..256:32")
	}
	if symbol.Func {
		symbol.Addr |= 1
	}
	return argument{value: symbol.Addr}, nil
}

// parseNumber reads decimal, also with leading zeros, and hexadecimal.
func parseNumber(text string) (int64, bool) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		n, err = strconv.ParseInt(text, 0, 64)
	}
	return n, err == nil && n >= math.MinInt32 && n <= math.MaxUint32
}

func parseRange(from, to, by string) ([]int, error) {
	if by == "" {
		by = "1"
	}
	first, okFirst := parseNumber(from)
	last, okLast := parseNumber(to)
	step, okStep := parseNumber(by)
	if !okFirst || !okLast || !okStep || last < first || step < 1 || last > math.MaxInt32 {
		return nil, errors.New("write a range as FIRST..LAST:STEP, going up, like 0..256:32")
	}
	if (last-first)/step >= maxValues {
		return nil, fmt.Errorf("a range may have at most %d values; give it a larger step", maxValues)
	}
	var sizes []int
	for n := first; n <= last; n += step {
		sizes = append(sizes, int(n))
	}
	return sizes, nil
}

func readBuffer(path string) ([]byte, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, errors.New("there is no such file; name a regular file after the @")
	}
	file, err := os.Open(path) //nolint:gosec // the user names it
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxBuffer+1))
	if err == nil && len(data) > maxBuffer {
		err = fmt.Errorf("the file is over the limit of %d bytes", maxBuffer)
	}
	return data, err
}

// place puts the buffers in scratch RAM, each aligned to 8 bytes, and gives each
// argument its value.
func (t *target) place(args []argument) error {
	var total uint32
	room := func(arg argument) uint32 { return uint32(len(arg.buffer))&^7 + 8 }
	for _, arg := range args {
		if arg.buffer != nil {
			total += room(arg)
		}
	}
	if total == 0 {
		return nil
	}
	addr, err := t.scratch(total)
	for i := 0; err == nil && i < len(args); i++ {
		if args[i].buffer != nil {
			args[i].value, err = addr, t.system.WriteMemory(addr, args[i].buffer)
			addr += room(args[i])
		}
	}
	return err
}
