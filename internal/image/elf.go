package image

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
)

const rebuild = "build or copy it again"

func (img *Image) parseELF(data []byte) error {
	if err := checkHeader(data); err != nil {
		return err
	}
	var parsed *elf.File
	err := guard(func() (err error) {
		parsed, err = elf.NewFile(bytes.NewReader(data))
		return err
	})
	if err != nil {
		return fmt.Errorf("the ELF file is damaged (%w); %s", err, rebuild)
	}
	file := elfFile{parsed, data}
	if err := file.checkSections(); err != nil {
		return err
	}
	segments, err := file.segments()
	if err != nil {
		return err
	}
	if err := img.setSegments(segments); err != nil {
		return err
	}
	if err := img.symbols.read(file); err != nil {
		return fmt.Errorf("the symbol table is damaged (%w); %s", err, rebuild)
	}
	attrs := readAttributes(file.section(".ARM.attributes"))
	if attrs.profile == 'A' || attrs.profile == 'R' {
		return fmt.Errorf("built for a Cortex-%c core; compile and link with -mcpu=cortex-m3 -mthumb, or another Cortex-M", rune(attrs.profile))
	}
	img.debug.file, img.frames.file, img.Sections = file, file, file.allocated()
	img.CPU = attrs.core(file.section(".debug_str"))
	img.Compiler = compiler(file.section(".comment"))
	if img.Regions, err = readRegions(file.section(".rtosemu.regions")); err != nil {
		return err
	}
	return img.findVectors(img.namedVectors(parsed), uint32(parsed.Entry))
}

// checkHeader tells the usual mistakes apart before debug/elf reduces them to "EOF".
func checkHeader(data []byte) error {
	var header elf.Header32
	if _, err := binary.Decode(data, binary.LittleEndian, &header); err != nil {
		return fmt.Errorf("the ELF file is truncated: it ends after %d bytes, inside its header; %s", len(data), rebuild)
	}
	machine := elf.Machine(header.Machine)
	bigEndian := elf.Data(header.Ident[elf.EI_DATA]) == elf.ELFDATA2MSB
	if bigEndian {
		machine = elf.Machine(header.Machine>>8 | header.Machine<<8)
	}
	switch {
	case machine != elf.EM_ARM:
		name := strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(machine.String(), "EM_")), "_", "-")
		return fmt.Errorf("built for another processor (%s), not for 32-bit Arm; build it with arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb", name)
	case bigEndian:
		return errors.New("big-endian firmware is not supported; build it with -mlittle-endian")
	case elf.Class(header.Ident[elf.EI_CLASS]) != elf.ELFCLASS32:
		return fmt.Errorf("the ELF file is damaged (it is not marked 32-bit); %s", rebuild)
	case elf.Type(header.Type) == elf.ET_REL:
		return errors.New("an object file that is not linked yet; link it with your linker script and give the result")
	case elf.Type(header.Type) != elf.ET_EXEC && elf.Type(header.Type) != elf.ET_DYN:
		return errors.New("an ELF file that is not a program; give the linked firmware")
	}
	need := max(uint64(header.Phoff)+uint64(header.Phnum)*uint64(header.Phentsize), uint64(header.Shoff)+uint64(header.Shnum)*uint64(header.Shentsize))
	if need > uint64(len(data)) {
		return truncated(len(data), need)
	}
	return nil
}

func truncated(have int, need uint64) error {
	return fmt.Errorf("the ELF file is truncated or damaged: it has %d bytes and its headers describe %d; %s", have, need, rebuild)
}

// elfFile gives sections as slices of the file, so that debug data is not copied.
type elfFile struct {
	*elf.File
	data []byte
}

func (f elfFile) checkSections() error {
	var inflated uint64
	for _, s := range f.Sections {
		if s.Type == elf.SHT_NOBITS || s.Type == elf.SHT_NULL {
			continue
		}
		if end := s.Offset + s.FileSize; end > uint64(len(f.data)) {
			return truncated(len(f.data), end)
		}
		if s.Flags&elf.SHF_COMPRESSED != 0 {
			inflated += s.Size
		}
	}
	if inflated > MaxFileSize {
		return fmt.Errorf("its debug data decompresses to more than the limit of %d MB; remove it with strip --strip-debug", MaxFileSize>>20)
	}
	return nil
}

// section returns the content of a section, or nil.
func (f elfFile) section(name string) []byte {
	if f.File == nil {
		return nil
	}
	return f.content(f.Section(name))
}

func (f elfFile) content(s *elf.Section) []byte {
	if s == nil || s.Type == elf.SHT_NOBITS || s.Type == elf.SHT_NULL {
		return nil
	}
	if s.Flags&elf.SHF_COMPRESSED == 0 {
		return f.data[s.Offset : s.Offset+s.FileSize]
	}
	var data []byte
	err := guard(func() (err error) {
		data, err = io.ReadAll(io.LimitReader(s.Open(), int64(s.Size)))
		return err
	})
	if err != nil {
		return nil
	}
	return data
}

func (f elfFile) segments() ([]Segment, error) {
	if len(f.Progs) > maxSegments {
		return nil, fmt.Errorf("has more than the limit of %d segments; check the linker script", maxSegments)
	}
	var segments []Segment
	for _, p := range f.Progs {
		if p.Type == elf.PT_INTERP {
			return nil, errors.New("a program for Linux, not firmware; build it with a bare-metal compiler such as arm-none-eabi-gcc")
		}
		if p.Type != elf.PT_LOAD || max(p.Memsz, p.Filesz) == 0 {
			continue
		}
		s := Segment{Addr: uint32(p.Paddr), VirtAddr: uint32(p.Vaddr), MemSize: uint32(max(p.Memsz, p.Filesz)), Writable: p.Flags&elf.PF_W != 0}
		if p.Filesz > 0 {
			if end := p.Off + p.Filesz; end > uint64(len(f.data)) {
				return nil, truncated(len(f.data), end)
			}
			s.Data = f.data[p.Off : p.Off+p.Filesz]
		}
		if p.Off == 0 && p.Filesz > 0 {
			// Linkers round the first segment down to a page and fill the gap with
			// the ELF header, which a programmer does not write to flash.
			skip := f.firstSection(s)
			s.Addr, s.VirtAddr, s.MemSize = s.Addr+skip, s.VirtAddr+skip, s.MemSize-skip
			s.Data = s.Data[min(int(skip), len(s.Data)):]
		}
		if s.MemSize > 0 {
			segments = append(segments, s)
		}
	}
	return segments, nil
}

// firstSection returns the offset in seg of its first section, or its size if it has none.
func (f elfFile) firstSection(seg Segment) uint32 {
	if len(f.Sections) == 0 {
		return 0
	}
	first := seg.MemSize
	for _, s := range f.Sections {
		if s.Flags&elf.SHF_ALLOC != 0 && s.Size > 0 {
			first = min(first, uint32(s.Addr)-seg.VirtAddr)
		}
	}
	return first
}

// namedVectors lists the addresses that start-up files call their vector table.
func (img *Image) namedVectors(f *elf.File) []uint32 {
	var found []uint32
	for _, name := range []string{".isr_vector", ".vectors", ".vector_table", ".intvec", ".interrupts"} {
		if s := f.Section(name); s != nil && s.Size >= 8 && s.Flags&elf.SHF_ALLOC != 0 {
			found = append(found, uint32(s.Addr))
		}
	}
	for _, name := range []string{
		"__Vectors", "g_pfnVectors", "__isr_vector", "isr_vector", "__vector_table", "_vector_table",
		"vector_table", "__VECTOR_TABLE", "__interrupt_vector", "exception_table", "_vectors", "vectors",
	} {
		if s, ok := img.Lookup(name); ok {
			found = append(found, s.Addr)
		}
	}
	return found
}
