package image

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// Limits on a file of records or blocks, and on the files of one run.
const (
	maxPieces = 1 << 20 // that do not follow the one before
	maxFiles  = 16
)

// pieces collects bytes that come in any order.
type pieces []Segment

// add puts bytes at addr, at the end of the last piece if they follow it.
func (p *pieces) add(addr uint32, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if n := len(*p); n == 0 || (*p)[n-1].end() != uint64(addr) {
		if n == maxPieces {
			return fmt.Errorf("has more than the limit of %d separate pieces; %s", maxPieces, rebuild)
		}
		*p = append(*p, Segment{Addr: addr, VirtAddr: addr})
	}
	last := &(*p)[len(*p)-1]
	last.Data = append(last.Data, data...)
	last.MemSize += uint32(len(data))
	return nil
}

func (s Segment) end() uint64 { return uint64(s.Addr) + uint64(len(s.Data)) }

// differsFrom returns the first address to which two segments give different bytes.
func (s Segment) differsFrom(other Segment) (addr uint32, differs bool) {
	for at := uint64(max(s.Addr, other.Addr)); at < min(s.end(), other.end()); at++ {
		if s.Data[at-uint64(s.Addr)] != other.Data[at-uint64(other.Addr)] {
			return uint32(at), true
		}
	}
	return 0, false
}

// setPieces joins the pieces into segments. They may repeat each other, but not disagree.
func (img *Image) setPieces(all pieces, entry uint32) error {
	slices.SortStableFunc(all, func(a, b Segment) int { return cmp.Compare(a.Addr, b.Addr) })
	var joined pieces
	for _, piece := range all {
		known := uint64(0)
		if last := len(joined) - 1; last >= 0 && uint64(piece.Addr) < joined[last].end() {
			if addr, differs := piece.differsFrom(joined[last]); differs {
				return fmt.Errorf("gives address 0x%08x twice, with different bytes; check how its parts were merged", addr)
			}
			known = min(joined[last].end(), piece.end()) - uint64(piece.Addr)
		}
		if err := joined.add(piece.Addr+uint32(known), piece.Data[known:]); err != nil {
			return err
		}
	}
	if err := img.setSegments(joined); err != nil {
		return err
	}
	return img.findVectors(nil, entry)
}

// addFiles loads more files beside the image. Symbols stay its own, and the chip
// boots from the lowest vector table, as it would from a bootloader's.
func (img *Image) addFiles(names []string) error {
	if len(names) >= maxFiles {
		return fmt.Errorf("--with: more than the limit of %d files in all; merge some", maxFiles)
	}
	for _, name := range names {
		other, hasVectors, err := loadExtra(name)
		if err != nil {
			return err
		}
		for _, added := range other.Segments {
			for _, s := range img.Segments {
				if addr, differs := s.differsFrom(added); differs {
					return fmt.Errorf("%s: overlaps another of the files at 0x%08x; check where each is linked", other.Name, addr)
				}
			}
		}
		if err := img.setSegments(append(img.Segments, other.Segments...)); err != nil {
			return fmt.Errorf("%s: with the other files, it %w", other.Name, err)
		}
		if img.Family = cmp.Or(img.Family, other.Family); hasVectors {
			img.Vectors = min(img.Vectors, other.Vectors)
		}
	}
	return nil
}

// SplitAddress parts FILE@ADDRESS. The address is nil if there is none.
func SplitAddress(name string) (path string, addr *uint32) {
	if at := strings.LastIndexByte(name, '@'); at > 0 {
		if value, err := strconv.ParseUint(name[at+1:], 0, 32); err == nil {
			return name[:at], new(uint32(value))
		}
	}
	return name, nil
}

// loadExtra reads FILE or FILE@ADDRESS, which may hold only data.
func loadExtra(name string) (img *Image, hasVectors bool, err error) {
	var options Options
	name, options.Base = SplitAddress(name)
	data, err := textfile.ReadBytes(name, MaxFileSize)
	if err != nil {
		return nil, false, err
	}
	img = &Image{Name: name}
	switch err := img.parse(data, options); {
	case err == nil:
		return img, img.isVectorTable(img.Vectors), nil
	case errors.Is(err, errNoVectors):
		return img, false, nil
	case options.Base != nil && img.Format != "bin" && len(data) > 0:
		return nil, false, fmt.Errorf("%s: the file gives its own addresses; leave out the @", name)
	case options.Base == nil && img.Format == "bin":
		return nil, false, fmt.Errorf("%s: does not tell where it is loaded; write it like --with %[1]s@0x08040000", name)
	default:
		return nil, false, fmt.Errorf("%s: %w", name, err)
	}
}
