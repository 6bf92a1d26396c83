// Package stm32flash models the flash interfaces: wait states, prefetch and
// caches, and erasing and programming. An operation takes the typical time of
// its family's data sheet, but the core goes on fetching meanwhile. Option bytes
// have their values as delivered, and do not change.
package stm32flash

import (
	"bytes"
	"cmp"
	"time"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// access has the bits of ACR.
type access struct {
	reset                             uint32
	latency, prefetch, prefetchStatus uint32
	caches                            bool // it has ICEN, DCEN, ICRST and DCRST
}

// write acts on a new value of ACR, and returns what the register then reads.
func (a access) write(env *devices.Env, value uint32) uint32 {
	const icen, dcen, icrst, dcrst = 1 << 9, 1 << 10, 1 << 11, 1 << 12
	env.SetFlashWait(uint8(value&a.latency), value&a.prefetch != 0)
	if a.caches {
		env.SetFlashCaches(value&icen != 0, value&dcen != 0)
		env.EmptyFlashCaches(value&(icen|icrst) == icrst, value&(dcen|dcrst) == dcrst)
	}
	return devices.Merge(value, value<<1, a.prefetchStatus)
}

// array is the flash memory, and the time that operations on it take.
type array struct {
	env    *devices.Env
	memory *bus.Memory // nil on a board with none
	busy   *devices.Ticker
	// page is the smallest part that can be erased; bank is where the second bank starts.
	page, bank uint32
}

// newArray takes page and bank from the device's rules, if they set them.
func newArray(env *devices.Env, program *rules.Program, page, bank uint32, done func()) array {
	geometry := rules.New(env, program, st.PageSize)
	geometry.Reset()
	ownPage, _ := geometry.Value("page")
	ownBank, _ := geometry.Value("bank")
	return array{
		env: env, memory: env.Memory("flash"), busy: env.NewTicker(uint64(time.Second/time.Microsecond), done),
		page: cmp.Or(ownPage, page), bank: cmp.Or(ownBank, bank),
	}
}

// fill erases the part of a range that lies in the flash.
func (a *array) fill(off, size uint64, erased byte) {
	if a.memory == nil || off >= uint64(len(a.memory.Data)) {
		return
	}
	size = min(size, uint64(len(a.memory.Data))-off)
	a.memory.Copy(uint32(off), bytes.Repeat([]byte{erased}, int(size)))
	if !a.env.Instant {
		a.env.Note("the firmware erased flash: a chip stalls code that runs from the same bank until that ends, and here it runs on")
	}
}

// take starts an operation's time, and reports whether it has any.
func (a *array) take(length time.Duration) bool {
	if !a.env.Instant && !a.busy.Pending() {
		a.busy.After(uint64(length / time.Microsecond))
	}
	return !a.env.Instant
}

// offset returns the place in the flash of an address, whether in it or in its alias at 0.
func offset(addr uint32) uint32 { return addr & 0x03FFFFFF }

// keyLock opens when its two keys are written one after the other.
type keyLock struct{ first, second uint32 }

var (
	mainKeys   = keyLock{0x45670123, 0xCDEF89AB}
	optionKeys = keyLock{0x08192A3B, 0x4C5D6E7F}
)

// opens takes a write to a key register, which keeps the latest in *last.
func (k keyLock) opens(last *uint32, value uint32) bool {
	opens := *last == k.first && value == k.second
	*last = value
	return opens
}
