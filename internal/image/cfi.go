package image

import (
	"cmp"
	"slices"
	"sort"
	"sync"
)

// frameTable is the call frame information of .debug_frame (DWARF 5, 6.4), as
// much of it as compilers use for Thumb code.
type frameTable struct {
	file    elfFile
	once    sync.Once
	entries []frameEntry // by start
}

// frameEntry is an FDE with what it needs of its CIE.
type frameEntry struct {
	start, size          uint32
	codeAlign, dataAlign int64
	initial, program     []byte
}

// frameRules say where the caller's registers are.
type frameRules struct {
	base    uint64 // the canonical frame address is this register plus offset
	offset  int64
	saved   uint16 // registers that are at that address plus at[r]
	at      [16]int64
	noFrame bool // the return address is undefined: there is no caller
}

func (t *frameTable) read() {
	section := t.file.section(".debug_frame")
	for r := (cursor{data: section}); r.more(); {
		fde := cursor{data: r.take(uint64(r.u32()))}
		id := fde.u32()
		entry := frameEntry{start: fde.u32() &^ 1, size: fde.u32(), program: fde.data}
		if fde.bad || uint64(id) >= uint64(len(section)) || discarded(uint64(entry.start)) {
			continue
		}
		cie := cursor{data: section[id:]}
		cie = cursor{data: cie.take(uint64(cie.u32()))}
		cie.u32()
		version := cie.u8()
		if cie.u8() != 0 { // an augmentation that we do not know
			continue
		}
		if version >= 4 {
			cie.u16() // address and segment sizes
		}
		entry.codeAlign, entry.dataAlign = int64(cie.uleb()), cie.sleb()
		cie.uleb() // the return address column, always LR
		if entry.initial = cie.data; !cie.bad {
			t.entries = append(t.entries, entry)
		}
	}
	slices.SortStableFunc(t.entries, func(a, b frameEntry) int { return cmp.Compare(a.start, b.start) })
}

// step turns regs into those of the caller of the code at pc, with the return
// address in LR. It reports false, and changes nothing, if it cannot.
func (t *frameTable) step(pc uint32, regs *[16]uint32, read func(uint32) (uint32, bool)) bool {
	t.once.Do(t.read)
	i := sort.Search(len(t.entries), func(i int) bool { return t.entries[i].start > pc }) - 1
	if i < 0 || pc-t.entries[i].start >= t.entries[i].size {
		return false
	}
	e := &t.entries[i]
	initial, ok := e.run(e.initial, frameRules{base: regSP}, 0)
	if !ok {
		return false
	}
	rules, ok := e.run(e.program, initial, int64(pc-e.start))
	if !ok || rules.base > regPC {
		return false
	}
	caller := *regs
	caller[regSP] = regs[rules.base] + uint32(rules.offset)
	for r := range caller {
		if rules.saved>>r&1 != 0 && r != regSP {
			if caller[r], ok = read(caller[regSP] + uint32(rules.at[r])); !ok {
				return false
			}
		}
	}
	if rules.noFrame {
		caller[regLR] = 0
	}
	*regs = caller
	return true
}

// run interprets call frame instructions up to the code offset until.
func (e *frameEntry) run(program []byte, initial frameRules, until int64) (frameRules, bool) {
	rules := initial
	var remembered []frameRules
	set := func(reg uint64, saved bool, at int64) {
		if reg < 16 {
			rules.saved &^= 1 << reg
			if rules.at[reg] = at; saved {
				rules.saved |= 1 << reg
			}
		}
	}
	restore := func(reg uint64) { set(reg, initial.saved>>(reg&15)&1 != 0, initial.at[reg&15]) }
	cur := cursor{data: program}
	for at := int64(0); cur.more() && at <= until; {
		switch op := uint64(cur.u8()); {
		case op>>6 == 1: // advance_loc
			at += int64(op&63) * e.codeAlign
		case op>>6 == 2: // offset
			set(op&63, true, int64(cur.uleb())*e.dataAlign)
		case op>>6 == 3:
			restore(op & 63)
		case op == 0x00: // nop
		case op >= 0x02 && op <= 0x04: // advance_loc1, 2, 4
			at += int64(cur.fixed(1<<(op-2))) * e.codeAlign
		case op == 0x05: // offset_extended
			set(cur.uleb(), true, int64(cur.uleb())*e.dataAlign)
		case op == 0x06:
			restore(cur.uleb())
		case op == 0x07, op == 0x08: // undefined, same_value
			reg := cur.uleb()
			set(reg, false, 0)
			rules.noFrame = rules.noFrame || op == 0x07 && reg == regLR
		case op == 0x0A && len(remembered) < maxCallDepth:
			remembered = append(remembered, rules)
		case op == 0x0B && len(remembered) > 0:
			rules, remembered = remembered[len(remembered)-1], remembered[:len(remembered)-1]
		case op == 0x0C: // def_cfa
			rules.base, rules.offset = cur.uleb(), int64(cur.uleb())
		case op == 0x0D: // def_cfa_register
			rules.base = cur.uleb()
		case op == 0x0E: // def_cfa_offset
			rules.offset = int64(cur.uleb())
		case op == 0x11: // offset_extended_sf
			set(cur.uleb(), true, cur.sleb()*e.dataAlign)
		case op == 0x12: // def_cfa_sf
			rules.base, rules.offset = cur.uleb(), cur.sleb()*e.dataAlign
		case op == 0x13: // def_cfa_offset_sf
			rules.offset = cur.sleb() * e.dataAlign
		default:
			return rules, false
		}
	}
	return rules, !cur.bad
}
