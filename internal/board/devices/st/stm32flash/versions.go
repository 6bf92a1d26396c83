package stm32flash

import (
	"time"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// bitField is some bits of a register.
type bitField struct{ low, width int }

// version is one interface: the offsets of its registers, and their bits.
type version struct {
	access
	keyr, sr, cr uint32
	ccr          uint32 // clears SR, or 0 if SR itself does
	secondSet    uint32 // the distance to the second bank's own registers, or 0
	optkeyr      uint32
	optcr        uint32 // holds optlock and optstart
	resets       map[uint32]uint32

	lock, pg, erase, start, eopie uint32
	eraseBank                     [2]uint32
	eraseAll, secondBank          uint32
	number                        bitField // of the page; with no width, AR has its address
	optlock, optstart             uint32
	bsy, eop                      uint32
	notErased                     uint32 // the flag for programming a word twice, where that is refused

	pageSize, bankSize uint32
	sectors            bool // four of one page, one of four pages, and then eight pages each
	quietEnd           bool // EOP is set only if its interrupt is enabled
	// These are typical in the data sheets; for sectors, eraseTime is that of the smallest.
	eraseTime, programTime time.Duration
}

const (
	kb     = 1024
	noBank = 1 << 30
)

var versions = map[string]func() version{
	"f1": func() version { // RM0091, chapter 3; PM0075
		return version{
			access: access{reset: 0x30, latency: 7, prefetch: 1 << 4, prefetchStatus: 1 << 5},
			keyr:   4, optkeyr: 8, sr: 0xC, cr: 0x10, resets: map[uint32]uint32{0x1C: 0x03FFFFFC, 0x20: 0xFFFFFFFF}, secondSet: 0x40,
			lock: 1 << 7, pg: 1, erase: 2, eraseBank: [2]uint32{4}, start: 1 << 6, eopie: 1 << 12, bsy: 1, notErased: 1 << 2, eop: 1 << 5,
			pageSize: 2 * kb, bankSize: 512 * kb, eraseTime: 30 * time.Millisecond, programTime: 52 * time.Microsecond,
		}
	},
	"f4": f4, // RM0090, chapter 3
	"l4": l4, // RM0351, chapter 3
	"g0": func() version { // RM0444, chapter 3
		v := l4()
		v.reset, v.secondBank, v.resets = 0x40600, 1<<13, map[uint32]uint32{0x20: 0xFFFFFEAA}
		v.bsy |= 1 << 18
		return v
	},
	"u5": func() version { // RM0456, chapter 7
		v := l4()
		v.access = access{latency: 0xF, prefetch: 1 << 8}
		v.optkeyr, v.sr, v.cr, v.optcr, v.resets = 0x10, 0x20, 0x28, 0x28, map[uint32]uint32{0x40: 0x1FEFF8AA}
		v.pageSize, v.eraseTime, v.programTime = 8*kb, 1500*time.Microsecond, 118*time.Microsecond
		return v
	},
	"h7": h7, // RM0433, chapter 4
	"h7a": func() version { // RM0455, chapter 4
		v := h7()
		v.reset, v.start, v.number = 0x13, 1<<5, bitField{6, 7}
		v.pageSize, v.eraseTime, v.programTime = 8*kb, 2200*time.Microsecond, 20*time.Microsecond
		return v
	},
	"h5": func() version { // RM0481, chapter 7
		v := h7()
		v.access = access{reset: 0x13, latency: 0xF, prefetch: 1 << 8}
		v.optkeyr, v.optcr, v.sr, v.cr, v.ccr, v.secondSet, v.resets = 0xC, 0x1C, 0x20, 0x28, 0x30, 0, map[uint32]uint32{0x50: 0x2D30EDD8}
		v.start, v.number, v.eraseAll, v.secondBank, v.bsy = 1<<5, bitField{6, 7}, 1<<15, 1<<31, 1
		v.pageSize, v.eraseTime, v.programTime = 8*kb, 2*time.Millisecond, 31*time.Microsecond
		return v
	},
}

func f4() version {
	return version{
		access: access{latency: 0xF, prefetch: 1 << 8, caches: true},
		keyr:   4, optkeyr: 8, sr: 0xC, cr: 0x10, optcr: 0x14, resets: map[uint32]uint32{0x14: 0x0FFFAAED, 0x18: 0x0FFF0000},
		lock: 1 << 31, pg: 1, erase: 2, eraseBank: [2]uint32{4, 1 << 15}, number: bitField{3, 4}, secondBank: 1 << 7, start: 1 << 16,
		eopie: 1 << 24, optlock: 1, optstart: 2, bsy: 1 << 16, eop: 1, quietEnd: true,
		pageSize: 16 * kb, bankSize: 1024 * kb, sectors: true, eraseTime: 250 * time.Millisecond, programTime: 16 * time.Microsecond,
	}
}

func l4() version {
	return version{
		access: access{reset: 0x600, latency: 0xF, prefetch: 1 << 8, caches: true},
		keyr:   8, optkeyr: 0xC, sr: 0x10, cr: 0x14, optcr: 0x14, resets: map[uint32]uint32{0x20: 0xFFEFF8AA},
		lock: 1 << 31, pg: 1 | 1<<18, erase: 2, eraseBank: [2]uint32{4, 1 << 15}, number: bitField{3, 8}, secondBank: 1 << 11, start: 1 << 16,
		eopie: 1 << 24, optlock: 1 << 30, optstart: 1 << 17, bsy: 1 << 16, notErased: 1 << 3, eop: 1, quietEnd: true,
		pageSize: 2 * kb, bankSize: noBank, eraseTime: 22 * time.Millisecond, programTime: 82 * time.Microsecond,
	}
}

func h7() version {
	return version{
		access: access{reset: 0x37, latency: 0xF},
		keyr:   4, optkeyr: 8, cr: 0xC, sr: 0x10, ccr: 0x14, optcr: 0x18, secondSet: 0x100, resets: map[uint32]uint32{0x1C: 0x03C6AAF0},
		lock: 1, pg: 2, erase: 4, eraseBank: [2]uint32{8}, number: bitField{8, 3}, start: 1 << 7, eopie: 1 << 16,
		optlock: 1, optstart: 2, bsy: 5, eop: 1 << 16,
		pageSize: 128 * kb, bankSize: 1024 * kb, eraseTime: time.Second, programTime: 100 * time.Microsecond,
	}
}

// Like returns the constructor of the interface that a family, such as "f4", has.
func Like(family string) func(*devices.Env, *rules.Program) bus.Device {
	return func(env *devices.Env, program *rules.Program) bus.Device {
		f := &flash{version: versions[family]()}
		f.array = newArray(env, program, f.pageSize, f.bankSize, f.finish)
		if f.memory != nil {
			f.memory.Program = f.program
		}
		return devices.Adapt(f)
	}
}
