// Package textfile reads the files that people write by hand, as their editors
// really save them, and reports mistakes by line and key.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns a text file of at most limit bytes, cleaned by Decode. Its
// errors name the file; that for a missing file matches fs.ErrNotExist.
func Read(path string, limit int64) ([]byte, error) {
	data, err := ReadBytes(path, limit)
	if err != nil {
		return nil, err
	}
	if data, err = Decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// ReadBytes returns a file of at most limit bytes as it is.
func ReadBytes(path string, limit int64) ([]byte, error) {
	// Without O_NONBLOCK, opening a named pipe that nobody writes never returns.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, &fileError{path, err}
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, &fileError{path, err}
	}
	tooLarge := fmt.Errorf("%s: larger than the limit of %s; check that it is the right file", path, Size(uint64(limit)))
	switch {
	case info.IsDir():
		return nil, fmt.Errorf("%s: is a folder; name a file in it", path)
	case info.Mode()&fs.ModeDevice != 0:
		return nil, fmt.Errorf("%s: is a device; name a file", path)
	case info.Size() > limit:
		return nil, tooLarge
	}
	buf := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := buf.ReadFrom(io.LimitReader(file, limit+1)); err != nil {
		return nil, &fileError{path, err}
	}
	if int64(buf.Len()) > limit {
		return nil, tooLarge
	}
	return buf.Bytes(), nil
}

type fileError struct {
	path string
	err  error
}

func (e *fileError) Unwrap() error { return e.err }

func (e *fileError) Error() string {
	switch {
	case errors.Is(e.err, fs.ErrNotExist):
		return e.path + ": no such file; check the path"
	case errors.Is(e.err, fs.ErrPermission):
		return e.path + ": permission denied; make the file readable"
	}
	return fmt.Sprintf("%s: cannot be read (%v); check the path", e.path, errors.Unwrap(e.err))
}

// Size formats a number of bytes in the largest unit that divides it: "64 KB".
func Size(n uint64) string {
	for i, unit := range []string{"GB", "MB", "KB"} {
		if shift := 30 - 10*i; n != 0 && n%(1<<shift) == 0 {
			return fmt.Sprintf("%d %s", n>>shift, unit)
		}
	}
	return fmt.Sprintf("%d bytes", n)
}

// Decode turns UTF-8, UTF-16 or UTF-32 text, with or without a byte-order mark
// and with any line ending, into UTF-8 with "\n". Bytes of a legacy code page
// are accepted only after a '#', where their meaning does not matter.
func Decode(data []byte) ([]byte, error) {
	if enc := wideEncoding(data); enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return nil, errors.New("damaged UTF-16 or UTF-32 text; save it as UTF-8")
		}
	}
	data = bytes.TrimLeft(data, "\ufeff")
	data = bytes.TrimRight(data, "\x1a") // the end-of-file mark of DOS
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("not a text file; check that it is the right file")
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		for _, ending := range []string{"\r\r\n", "\r\n", "\r"} {
			data = bytes.ReplaceAll(data, []byte(ending), []byte("\n"))
		}
	}
	if utf8.Valid(data) {
		return data, nil
	}
	n := 0
	for line := range bytes.Lines(data) {
		n++
		if !utf8.Valid(line[:commentStart(line)]) {
			return nil, fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", n)
		}
	}
	return bytes.ToValidUTF8(data, []byte("?")), nil
}

// commentStart returns the index of the first '#' outside quotes, or the length.
func commentStart(line []byte) int {
	var quote byte
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case quote == '"' && c == '\\':
			i++
		case c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote == 0 && c == '#':
			return i
		}
	}
	return len(line)
}

func wideEncoding(d []byte) encoding.Encoding {
	starts := func(s string) bool { return bytes.HasPrefix(d, []byte(s)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), len(d) >= 4 && d[0] != 0 && d[1] == 0 && d[2] != 0 && d[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), len(d) >= 4 && d[0] == 0 && d[1] != 0 && d[2] == 0 && d[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// Nearest returns the candidate that name is most likely a misspelling of, or
// "" if none is close. Letter case is ignored; the earliest candidate wins a tie.
func Nearest(name string, candidates []string) string {
	const longest = 200 // the distance is quadratic in the length
	if name == "" || len(name) > longest {
		return ""
	}
	name = strings.ToLower(name)
	best, least := "", max(2, len(name)/3)+1
	partial := ""
	for _, c := range candidates {
		lower := strings.ToLower(c)
		if partial == "" && min(len(name), len(c)) >= 3 && (strings.Contains(lower, name) || strings.HasPrefix(name, lower)) {
			partial = c
		}
		if max(len(c)-len(name), len(name)-len(c)) >= least {
			continue
		}
		if d := levenshtein.ComputeDistance(name, lower); d < least && d < len(name) {
			best, least = c, d
		}
	}
	if best == "" {
		return partial
	}
	return best
}
