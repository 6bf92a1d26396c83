package stm32flash

import (
	"time"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
)

// regAR follows CR on the version that erases by address.
const regAR = 0x14

type flash struct {
	version
	array
	regs st.Words
}

// sets returns how far each bank's registers are from the first's.
func (f *flash) sets() []uint32 {
	if f.secondSet == 0 {
		return []uint32{0}
	}
	return []uint32{0, f.secondSet}
}

func (f *flash) Peek(off uint32) uint32 {
	if off == f.keyr || off == f.secondSet+f.keyr || off == f.optkeyr {
		return 0
	}
	return f.regs[off/4]
}

func (f *flash) Store(off, value, mask uint32) error {
	var set uint32
	if off >= f.secondSet && off < 2*f.secondSet {
		set = f.secondSet
	}
	register, merged := &f.regs[off/4], devices.Merge(f.regs[off/4], value, mask)
	switch own := off - set; {
	case own == 0:
		f.regs[0] = f.write(f.env, merged)
	case own == f.keyr:
		if mainKeys.opens(register, value) {
			f.regs[(set+f.cr)/4] &^= f.lock
		}
	case own == f.optkeyr:
		if optionKeys.opens(register, value) {
			f.regs[f.optcr/4] &^= f.optlock
		}
	case own == f.sr && f.ccr == 0, own == f.ccr:
		f.regs[(set+f.sr)/4] &^= value &^ f.bsy
	case own == f.cr:
		f.control(set, merged)
	case own == f.optcr && *register&f.optlock == 0:
		f.setOptions(register, merged)
	case own != f.sr && own != f.optcr:
		*register = merged
	}
	f.drive()
	return nil
}

func (f *flash) setOptions(register *uint32, value uint32) {
	if *register = value &^ f.optstart; value&f.optstart != 0 {
		f.env.Note("the firmware programs option bytes, which is not modelled: they have no effect")
	}
}

func (f *flash) control(set, value uint32) {
	register := &f.regs[(set+f.cr)/4]
	if f.optcr == f.cr {
		value |= *register & f.optlock
	}
	if *register&f.lock != 0 {
		return
	}
	if *register = value &^ f.start; f.optcr == f.cr {
		f.setOptions(register, *register)
	}
	if value&f.start == 0 {
		return
	}
	var base uint64
	if set != 0 || value&f.secondBank != 0 {
		base = uint64(f.bank)
	}
	length := f.eraseTime
	switch {
	case value&(f.eraseAll|f.eraseBank[0]|f.eraseBank[1]) != 0:
		if value&(f.eraseAll|f.eraseBank[0]) != 0 {
			f.fill(base, uint64(f.bank), 0xFF)
		}
		if value&(f.eraseAll|f.eraseBank[1]) != 0 {
			f.fill(uint64(f.bank), uint64(f.bank), 0xFF)
		}
	case value&f.erase != 0:
		off, size := f.locate(set, value, base)
		f.fill(off, size, 0xFF)
		// This gives the data sheet's 250 ms for 16 KB and 1 s for 128 KB.
		length += (time.Duration(size/uint64(f.page)) - 1) * f.eraseTime * 3 / 7
	default:
		return
	}
	f.begin(set, length)
}

// locate returns the page or sector that is to be erased.
func (f *flash) locate(set, control uint32, base uint64) (off, size uint64) {
	page, n := uint64(f.page), uint64(st.Field(control, f.number.low, f.number.width))
	switch {
	case f.number.width == 0:
		return uint64(offset(f.regs[(set+regAR)/4])) / page * page, page
	case !f.sectors || n < 4:
		return base + n*page, page
	case n == 4:
		return base + 4*page, 4 * page
	}
	return base + (n-4)*8*page, 8 * page
}

// program is a store to the flash. It can only turn ones into zeros.
func (f *flash) program(off uint32, size int, value uint32) bool {
	var set uint32
	if off >= f.bank {
		set = f.secondSet
	}
	if control := f.regs[(set+f.cr)/4]; control&f.pg == 0 || control&f.lock != 0 {
		return false
	}
	old := f.memory.Load(off, size)
	if f.notErased != 0 && old != 1<<(8*size)-1 && value != 0 {
		f.regs[(set+f.sr)/4] |= f.notErased
		return true
	}
	f.memory.Store(off, size, old&value)
	f.begin(set, f.programTime)
	return true
}

func (f *flash) begin(set uint32, length time.Duration) {
	if f.regs[(set+f.sr)/4] |= f.bsy; !f.take(length) {
		f.finish()
	}
}

func (f *flash) finish() {
	for _, set := range f.sets() {
		status := &f.regs[(set+f.sr)/4]
		if *status&f.bsy != 0 && (!f.quietEnd || f.regs[(set+f.cr)/4]&f.eopie != 0) {
			*status |= f.eop
		}
		*status &^= f.bsy
	}
	f.drive()
}

func (f *flash) drive() {
	raised := false
	for _, set := range f.sets() {
		raised = raised || f.regs[(set+f.sr)/4]&f.eop != 0 && f.regs[(set+f.cr)/4]&f.eopie != 0
	}
	f.env.Lines[0](raised)
}

func (f *flash) Reset() {
	f.regs = st.Words{0: f.reset}
	for off, value := range f.resets {
		f.regs[off/4] = value
	}
	f.regs[f.optcr/4] |= f.optlock
	for _, set := range f.sets() {
		f.regs[(set+f.cr)/4] |= f.lock
	}
	f.busy.Stop()
	f.drive()
}

func (f *flash) Save() func() { return devices.Snapshot(&f.regs) }
