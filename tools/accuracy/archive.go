package accuracy

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/vmihailenco/msgpack/v5"
)

// Limits on an archive; the largest published one is far below them.
const (
	maxMember  = 4 << 20
	maxWindow  = 32 << 20
	maxArchive = 512 << 20
)

// Case is one program and what a chip left in memory after running it.
type Case struct {
	Number int      `msgpack:"-"`
	Flash  []byte   `msgpack:"-"`
	Config string   `msgpack:"configuration_name"`
	Main   uint32   `msgpack:"emulator_main_addr"`
	Exit   uint32   `msgpack:"emulator_exit_addr"`
	Dumps  []Symbol `msgpack:"mem_dump"`
}

// Symbol is one array of results.
type Symbol struct {
	Name    string  `msgpack:"symbol_name"`
	Addr    uint32  `msgpack:"addr"`
	Content content `msgpack:"content"`
}

// content is bytes, stored as an array of numbers.
type content []byte

// DecodeMsgpack implements msgpack.CustomDecoder.
func (c *content) DecodeMsgpack(d *msgpack.Decoder) error {
	n, err := d.DecodeArrayLen()
	for ; err == nil && n > 0; n-- {
		var b uint8
		b, err = d.DecodeUint8()
		*c = append(*c, b)
	}
	return err
}

// ReadArchive reads a .tzst file: a zstd tar of N.flash and N.dump pairs.
func ReadArchive(r io.Reader) ([]*Case, error) {
	z, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, err
	}
	defer z.Close()
	byNumber := map[int]*Case{}
	for files := tar.NewReader(io.LimitReader(z, maxArchive)); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return sorted(byNumber)
		}
		if err != nil {
			return nil, err
		}
		stem, kind, _ := strings.Cut(path.Base(header.Name), ".")
		n, err := strconv.Atoi(stem)
		if err != nil || kind != "flash" && kind != "dump" {
			continue
		}
		if header.Size > maxMember {
			return nil, fmt.Errorf("%q is larger than %d MB", header.Name, maxMember>>20)
		}
		data, err := io.ReadAll(files)
		if err != nil {
			return nil, err
		}
		if byNumber[n] == nil {
			byNumber[n] = &Case{Number: n}
		}
		if kind == "flash" {
			byNumber[n].Flash = data
		} else if err := msgpack.Unmarshal(data, byNumber[n]); err != nil {
			return nil, fmt.Errorf("%q: %w", header.Name, err)
		}
	}
}

func sorted(byNumber map[int]*Case) ([]*Case, error) {
	var cases []*Case
	for _, c := range byNumber {
		cases = append(cases, c)
	}
	slices.SortFunc(cases, func(a, b *Case) int { return a.Number - b.Number })
	for _, c := range cases {
		if len(c.Flash) < 8 || c.Main == 0 {
			return nil, fmt.Errorf("case %d lacks its image or its results", c.Number)
		}
	}
	if len(cases) == 0 {
		return nil, errors.New("it holds no case")
	}
	return cases, nil
}
