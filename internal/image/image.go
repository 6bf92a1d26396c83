// Package image reads firmware as toolchains write it (ELF, Intel HEX,
// S-records, UF2 or a raw binary) and answers questions about it: symbols, source lines, types and
// call stacks. Every file is untrusted.
package image

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// Limits on what is read.
const (
	MaxFileSize = 512 << 20 // the file, and its debug data once decompressed
	maxLoaded   = 256 << 20 // bytes placed in emulated memory
	maxSegments = 4096
)

// Options are what a file cannot say about itself.
type Options struct {
	// Base is where a raw binary is loaded. If nil, the address is worked out
	// from the binary's vector table.
	Base *uint32
	// With lists other files to load: a bootloader, a radio stack, data. A raw
	// binary among them may be followed by "@" and its address.
	With []string
}

// Image is a firmware file. It is read-only and safe for concurrent use.
type Image struct {
	Name     string    // the path or name that it was read from
	Format   string    // "elf", "hex", "srec", "uf2" or "bin"
	Segments []Segment // sorted by Addr
	Sections []Section // of an ELF
	Vectors  uint32    // address of the vector table
	CPU      string    // the core that it was built for, such as "cortex-m3", or ""
	Compiler string    // such as "GCC 12.2.1", or ""
	Family   string    // the chips that a UF2 file is for, such as "RP2040", or ""
	Regions  []Region

	symbols symbolTable
	debug   debugInfo
	frames  frameTable
}

// Segment is a run of bytes to load, and the memory that it takes when running.
type Segment struct {
	Addr     uint32 // physical: where Data is loaded
	VirtAddr uint32 // where the program uses it, after start-up code has copied it
	MemSize  uint32 // size at VirtAddr; at least len(Data)
	Data     []byte // empty for .bss and stacks
	Writable bool   // at VirtAddr
}

// Load reads a firmware file. Errors are one line with the cause and the fix.
func Load(path string, o Options) (*Image, error) {
	data, err := textfile.ReadBytes(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, o)
}

// Parse reads firmware from data, which it keeps. The format is told from the
// content; name is for messages, and marks a raw binary by ending in ".bin".
func Parse(name string, data []byte, o Options) (*Image, error) {
	img := &Image{Name: name}
	if err := img.parse(data, o); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if err := img.addFiles(o.With); err != nil {
		return nil, err
	}
	return img, nil
}

func (img *Image) parse(data []byte, opts Options) error {
	ext := strings.ToLower(filepath.Ext(img.Name))
	img.Format = formatOf(data)
	switch {
	case len(data) == 0:
		return errors.New("the file is empty; build the firmware again")
	case opts.Base != nil && img.Format != "":
		return errors.New("the file gives its own addresses; leave out --load-address, which is for a raw .bin")
	case img.Format == "elf":
		return img.parseELF(data)
	case img.Format == "hex":
		return img.parseHex(data)
	case img.Format == "srec":
		return img.parseSRecords(data)
	case img.Format == "uf2":
		return img.parseUF2(data)
	case ext == ".bin" || opts.Base != nil:
		img.Format = "bin"
		return img.parseBinary(data, opts.Base)
	}
	return fmt.Errorf("%s, not firmware; give the linked ELF, or a .hex, .srec, .uf2 or .bin made from it", identify(data))
}

// formatOf tells the formats that give their own addresses by their content.
func formatOf(data []byte) string {
	switch {
	case bytes.HasPrefix(data, []byte("\x7fELF")):
		return "elf"
	case bytes.HasPrefix(data, []byte(uf2Start)):
		return "uf2"
	}
	return recordFormat(data)
}

// identify names the kinds of file that are passed for firmware by mistake.
func identify(data []byte) string {
	for _, k := range []struct{ magic, what string }{
		{"!<arch>", "a static library"},
		{"MZ", "a Windows program"},
		{"\xcf\xfa\xed\xfe", "a macOS program"},
		{"BC\xc0\xde", "LLVM bitcode"},
		{"PK\x03\x04", "a zip archive"},
		{"\x1f\x8b", "a gzip archive"},
		{"version https://git-lfs", "a Git LFS pointer (run git lfs pull)"},
	} {
		if bytes.HasPrefix(data, []byte(k.magic)) {
			return k.what
		}
	}
	if _, err := textfile.Decode(data[:min(len(data), 256)]); err == nil {
		return "a text file"
	}
	return "a file of unknown format"
}

// setSegments checks the limits that hold for every format.
func (img *Image) setSegments(segments []Segment) error {
	total := 0
	for _, s := range segments {
		total += len(s.Data)
		if uint64(s.Addr)+uint64(len(s.Data)) > 1<<32 || uint64(s.VirtAddr)+uint64(s.MemSize) > 1<<32 {
			return fmt.Errorf("the segment at 0x%08x runs past the end of the address space; check the linker script", s.Addr)
		}
	}
	switch {
	case total == 0:
		return errors.New("holds no code to load (debug data only?); give the linked firmware")
	case total > maxLoaded:
		return fmt.Errorf("loads more than the limit of %s; check the linker script", textfile.Size(maxLoaded))
	case len(segments) > maxSegments:
		return fmt.Errorf("has more than the limit of %d segments; check the linker script", maxSegments)
	}
	slices.SortStableFunc(segments, func(a, b Segment) int { return cmp.Compare(a.Addr, b.Addr) })
	img.Segments = segments
	return nil
}

// Bytes returns the image's content from addr to the end of its segment, or
// nil. The address may be where the bytes are loaded or where they run.
func (img *Image) Bytes(addr uint32) []byte {
	for _, s := range img.Segments {
		if off := addr - s.Addr; uint64(off) < uint64(len(s.Data)) {
			return s.Data[off:]
		}
	}
	for _, s := range img.Segments {
		if off := addr - s.VirtAddr; uint64(off) < uint64(len(s.Data)) {
			return s.Data[off:]
		}
	}
	return nil
}

// Word returns the 32-bit word that the image holds at addr.
func (img *Image) Word(addr uint32) (uint32, bool) {
	b := img.Bytes(addr)
	if len(b) < 4 {
		return 0, false
	}
	return binary.LittleEndian.Uint32(b), true
}

// InitialSP returns the stack pointer after reset, from the vector table.
func (img *Image) InitialSP() uint32 {
	sp, _ := img.Word(img.Vectors)
	return sp &^ 3
}

// guard turns a panic into an error. debug/elf and debug/dwarf document that
// they may panic on malformed input.
func guard(f func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("malformed data: %v", r)
		}
	}()
	return f()
}
