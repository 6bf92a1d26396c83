package board

import (
	"encoding/binary"
	"strings"
)

// signature says where a chip keeps what its maker writes into each one. A key
// may list several addresses, since parts of one family differ.
type signature struct {
	UID       []uint32 `toml:"uid"`
	FlashSize []uint32 `toml:"flash_size"`
	// Each is a reading of the ADC: of the internal reference, and of the temperature sensor when cool and hot.
	Reference []uint32 `toml:"reference"`
	Cool      []uint32 `toml:"cool"`
	Hot       []uint32 `toml:"hot"`
	// ADCBits is the resolution of those readings.
	ADCBits int `toml:"adc_bits"`
}

// Content is bytes that a memory holds before the firmware is loaded.
type Content struct {
	Addr uint32
	Data []byte
}

// Contents returns the chip's identity and calibration. Every chip here is the same typical one.
func (b *Board) Contents() (contents []Content) {
	put := func(addrs []uint32, data []byte) {
		for _, addr := range addrs {
			if _, missing := b.gap(addr, uint32(len(data))); !missing {
				contents = append(contents, Content{addr, data})
			}
		}
	}
	half := func(v uint32) []byte { return binary.LittleEndian.AppendUint16(nil, uint16(v)) }
	reading := func(millivolts uint32) []byte {
		const supply = 3300
		return half(millivolts << max(b.signature.ADCBits, 12) / supply)
	}
	put(b.signature.UID, []byte("\x21\x00\x35\x00\x0BRTOSEMU")) // place on the wafer, wafer and lot
	put(b.signature.FlashSize, half(b.flashKB()))
	put(b.signature.Reference, reading(1210))
	put(b.signature.Cool, reading(772))
	put(b.signature.Hot, reading(972))
	return contents
}

// flashKB returns the size of the flash: the board's, or less if a letter of an STM32's part number says so.
func (b *Board) flashKB() (kb uint32) {
	for _, m := range b.Memories {
		if m.Name == flashName {
			kb = m.Size >> 10
		}
	}
	const sizeLetter = len("STM32F407V")
	if strings.HasPrefix(b.Part, "STM32") && len(b.Part) > sizeLetter {
		sizes := map[byte]uint32{'3': 8, '4': 16, '6': 32, '8': 64, 'B': 128, 'Z': 192, 'C': 256, 'D': 384, 'E': 512, 'F': 768, 'G': 1024, 'H': 1536, 'I': 2048, 'J': 4096}
		if size, ok := sizes[b.Part[sizeLetter]]; ok {
			return min(size, kb)
		}
	}
	return kb
}
