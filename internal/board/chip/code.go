package chip

import (
	"encoding/binary"
	"math/bits"
)

// scanner reads Thumb code in a straight line, and keeps track of the registers
// that hold constants. It ignores branches and takes data for code, so what it
// finds is evidence and not proof.
type scanner struct {
	constant func(value uint32) // a value that is loaded, or ORed in
	access   func(addr uint32)  // an address that is read or written

	value [16]uint32
	known uint16

	calls, wideMoves int // ARMv6-M has the first and lacks the second
}

func (s *scanner) set(reg, value uint32) {
	s.value[reg], s.known = value, s.known|1<<reg
	s.constant(value)
}

// transfer is a load or a store at an offset from a base register.
func (s *scanner) transfer(base, offset, reg uint32, load bool) {
	if s.known>>base&1 != 0 {
		s.access(s.value[base] + offset)
	}
	if load {
		s.known &^= 1 << reg
	}
}

// scan reads the first size bytes of code, which lies at addr. Its literals may lie after them.
func (s *scanner) scan(code []byte, addr uint32, size int) {
	literal := func(at int, reg, offset uint32) {
		if i := (addr+uint32(at)+4)&^3 + offset - addr; int(i)+4 <= len(code) {
			s.set(reg, binary.LittleEndian.Uint32(code[i:]))
		}
	}
	for at := 0; at+2 <= min(size, len(code)); at += 2 {
		first := uint32(binary.LittleEndian.Uint16(code[at:]))
		switch {
		case first&0xF800 == 0x4800: // LDR (literal)
			literal(at, first>>8&7, first&0xFF*4)
		case first&0xF000 == 0x6000: // LDR, STR (immediate)
			s.transfer(first>>3&7, first>>6&31*4, first&7, first&0x800 != 0)
		case first&0xF800 == 0x2000: // MOVS
			s.value[first>>8&7], s.known = first&0xFF, s.known|1<<(first>>8&7)
		case first&0xF800 == 0 && s.known>>(first>>3&7)&1 != 0: // LSLS, with which ARMv6-M builds round numbers
			s.set(first&7, s.value[first>>3&7]<<(first>>6&31))
		case first&0xF000 == 0x3000 && s.known>>(first>>8&7)&1 != 0: // ADDS, SUBS (immediate)
			s.value[first>>8&7] += first & 0xFF * (1 - first>>10&2)
		case first&0xFF00 == 0xBD00, first == 0x4770: // a return
			s.known = 0
		case first >= 0xE800 && at+4 <= len(code):
			switch second := uint32(binary.LittleEndian.Uint16(code[at+2:])); {
			case first == 0xF8DF: // LDR.W (literal)
				literal(at, second>>12, second&0xFFF)
			case first&0xFFBF == 0xED9F: // VLDR (literal), to no core register
				literal(at, 15, second&0xFF*4)
			default:
				s.wide(first, second)
			}
			at += 2
		}
	}
}

func (s *scanner) wide(first, second uint32) {
	source, dest := first&15, second>>8&15
	imm12 := first>>10&1<<11 | second>>12&7<<8 | second&0xFF
	switch op := first & 0xFBF0; {
	case first&0xFFE0 == 0xF8C0: // LDR.W, STR.W (immediate)
		s.transfer(source, second&0xFFF, second>>12, first&0x10 != 0)
	case first&0xF800 == 0xF000 && second&0xF800 == 0xF800: // BL
		s.calls++
	case first == 0xE92D: // PUSH.W
		s.wideMoves++
	case second&0x8000 != 0:
	case op == 0xF240: // MOVW
		s.value[dest], s.known = source<<12|imm12, s.known|1<<dest
	case op == 0xF2C0: // MOVT
		s.set(dest, (source<<12|imm12)<<16|s.value[dest]&0xFFFF)
	case op&^0x10 == 0xF040 && source == 15: // MOV.W
		s.wideMoves++
		s.set(dest, expandImmediate(imm12))
	case op&^0x10 == 0xF040: // ORR
		s.constant(expandImmediate(imm12))
		s.known &^= 1 << dest
	case op == 0xF100 && s.known>>source&1 != 0: // ADD.W, from the base of another peripheral
		s.set(dest, s.value[source]+expandImmediate(imm12))
	}
}

// expandImmediate is ThumbExpandImm (ARMv7-M, A5.3.2).
func expandImmediate(imm12 uint32) uint32 {
	if imm12>>10 == 0 {
		return imm12 & 0xFF * [...]uint32{1, 0x00010001, 0x01000100, 0x01010101}[imm12>>8]
	}
	return bits.RotateLeft32(0x80|imm12&0x7F, -int(imm12>>7))
}
