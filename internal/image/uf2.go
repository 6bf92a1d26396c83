package image

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// A UF2 file is a row of blocks, each with its own address (github.com/microsoft/uf2).
type uf2Block struct {
	Start                                    [8]byte
	Flags, Addr, Size, Number, Count, Family uint32
	Data                                     [476]byte
	End                                      uint32
}

const (
	uf2Start, uf2End = "UF2\n\x57\x51\x5D\x9E", 0x0AB16F30
	uf2BlockSize     = 512

	uf2NotFlash, uf2Container, uf2HasFamily = 1, 0x1000, 0x2000
	// uf2Absolute is the family of a block that the RP2350's tools put first, to work round an erratum.
	uf2Absolute = 0xE48BFF57
)

var uf2Families = map[uint32]string{
	0x647824B6: "STM32F0", 0x5EE21072: "STM32F1", 0x5D1A0A2E: "STM32F2", 0x6B846188: "STM32F3", 0x57755A57: "STM32F4",
	0x6D0922FA: "STM32F407", 0x53B80F00: "STM32F7", 0x300F5633: "STM32G0", 0x4C71240A: "STM32G4", 0x6DB66082: "STM32H7",
	0x202E3A91: "STM32L0", 0x1E1F432D: "STM32L1", 0x00FF6919: "STM32L4", 0x04240BDF: "STM32L5", 0x70D16653: "STM32WB",
	0x21460FF0: "STM32WL", 0x1B57745F: "NRF52", 0x621E937A: "NRF52833", 0xADA52840: "NRF52840", 0x68ED2B88: "SAMD21",
	0x1851780A: "SAML21", 0x55114460: "SAMD51", 0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350", 0x4FB2D5BD: "MIMXRT10", 0x2ABC77EC: "LPC55",
}

// parseUF2 loads the blocks of the first family, as a bootloader takes those of its own.
func (img *Image) parseUF2(data []byte) error {
	var content pieces
	var family, declared, seen uint32
	for number, raw := 0, data; len(bytes.Trim(raw[:min(len(raw), uf2BlockSize)], padding)) > 0; number++ {
		if len(raw) < uf2BlockSize {
			return fmt.Errorf("the UF2 file is truncated: it ends inside block %d; %s", number, rebuild)
		}
		var block uf2Block
		_, _ = binary.Decode(raw, binary.LittleEndian, &block) // it is long enough
		raw = raw[uf2BlockSize:]
		if string(block.Start[:]) != uf2Start || block.End != uf2End || block.Size > uint32(len(block.Data)) {
			return fmt.Errorf("block %d of the UF2 file is damaged; %s", number, rebuild)
		}
		if block.Flags&uf2HasFamily == 0 {
			block.Family = 0
		}
		if number == 0 && block.Family == uf2Absolute && block.Count == 2 || seen > 0 && block.Family != family {
			continue
		}
		family, declared, seen = block.Family, max(declared, block.Count), seen+1
		if block.Flags&(uf2NotFlash|uf2Container) == 0 {
			if err := content.add(block.Addr, block.Data[:block.Size]); err != nil {
				return err
			}
		}
	}
	if seen < declared {
		return fmt.Errorf("the UF2 file is truncated: it has %d of its %d blocks; %s", seen, declared, rebuild)
	}
	img.Family = uf2Families[family]
	return img.setPieces(content, 0)
}
