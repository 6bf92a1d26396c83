// Package unicorn is the one package that uses cgo. It has Unicorn execute
// Thumb code while C hooks add up costs that Go worked out earlier.
// See docs/architecture.md, "How can it be exact and fast?"
package unicorn

/*
#cgo pkg-config: unicorn capstone
#cgo CFLAGS: -O2 -Wall -Wextra -Werror -Wno-unused-parameter -fno-plt
#include <stdlib.h>
#include "engine.h"
*/
import "C"

import (
	"encoding/binary"
	"fmt"
	"runtime/cgo"
	"syscall"
	"unsafe"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Indexes of Engine.Regs, after r0 to r15.
const (
	APSR    = C.REG_APSR
	OtherSP = C.REG_OTHER_SP // the stack pointer not in use; MRS and MSR call it PSP
)

// Registers is r0 to r15, APSR and OtherSP.
type Registers [C.REG_COUNT]uint32

// FPSCR follows S0 to S31 among the FP registers.
const FPSCR = 32

// Ceiling is the address from which up the engine cannot run firmware's code.
const Ceiling = C.SLOTS_BASE

// Host makes the decisions. The engine calls it from within Run.
type Host interface {
	// Plan returns the patch sites in the block that starts at addr.
	Plan(addr uint32) []PatchSite
	// Link must add an edge with this key to the current node. Regs is current.
	Link(key EdgeKey)
}

// Config describes an engine.
type Config struct {
	Regions  []*bus.Region
	Set      thumb.Set
	SkipIdle bool
	// Plain forgoes the tricks, as the engine does by itself if they fail their self-test.
	Plain bool
}

// Engine is one instance of Unicorn. It is not safe for concurrent use.
type Engine struct {
	// Regs is the core's registers. Go may change them between runs.
	Regs *Registers

	shared   *C.struct_engine // with the hooks
	mapping  []byte
	host     Host
	handle   cgo.Handle
	model    C.int
	unmapped map[*bus.Region]int // banks that Unicorn does not know yet
	banks    []*bus.Region
	slots    map[uint64]uint32
	pages    map[uint32]bool // where code has been translated
	blocks   int             // translations since Unicorn was opened
	arena    arena
}

// Version names the Unicorn library in use.
func Version() string {
	v := uint32(C.uc_version(nil, nil))
	return fmt.Sprintf("Unicorn %d.%d.%d", v>>24, v>>16&0xFF, v>>8&0xFF)
}

// models has the core that Unicorn emulates for each instruction set.
var models = [...]C.int{
	thumb.V6M: C.UC_CPU_ARM_CORTEX_M3, thumb.V7M: C.UC_CPU_ARM_CORTEX_M3,
	thumb.V7EM: C.UC_CPU_ARM_CORTEX_M4, thumb.V7EMFP: C.UC_CPU_ARM_CORTEX_M4,
	thumb.V7EMDP: C.UC_CPU_ARM_CORTEX_M7, thumb.V8M: C.UC_CPU_ARM_CORTEX_M33,
}

// New opens Unicorn on the memories among the regions.
func New(config Config) (*Engine, error) {
	works, err := tricksWork()
	if err != nil {
		return nil, err
	}
	config.Plain = config.Plain || !works
	return newEngine(config)
}

func newEngine(config Config) (*Engine, error) {
	mapping, err := syscall.Mmap(-1, 0, C.sizeof_struct_engine, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		return nil, fmt.Errorf("no memory for the engine: %w", err)
	}
	shared := (*C.struct_engine)(unsafe.Pointer(&mapping[0]))
	engine := &Engine{
		Regs:   (*Registers)(unsafe.Pointer(&shared.regs)),
		shared: shared, mapping: mapping, model: models[config.Set],
		slots: map[uint64]uint32{}, pages: map[uint32]bool{},
	}
	engine.handle = cgo.NewHandle(engine)
	shared.host = C.uintptr_t(engine.handle)
	shared.plain = C.bool(config.Plain)
	shared.fpu, shared.skip_idle = C.bool(config.Set >= thumb.V7EMFP), C.bool(config.SkipIdle)
	if err = engine.addBanks(config.Regions); err == nil {
		err = engine.open()
	}
	if err != nil {
		engine.Close()
		return nil, err
	}
	return engine, nil
}

// SetHost must be called before the first Run.
func (e *Engine) SetHost(host Host) { e.host = host }

func (e *Engine) addBanks(regions []*bus.Region) error {
	// Reads look through the banks in order, and RAM is usually on top.
	for i := len(regions) - 1; i >= 0; i-- {
		region := regions[i]
		switch {
		case region.Memory == nil:
			continue
		case e.shared.bank_count == C.MAX_BANKS:
			return fmt.Errorf("the board has more than %d memories and aliases; merge some", C.MAX_BANKS)
		case region.First%pageSize != 0 || (region.Last+1)%pageSize != 0:
			return fmt.Errorf("memory %q is cut at 0x%08x..0x%08x; move what overlaps it", region.Memory.Name, region.First, region.Last)
		case region.First < Ceiling+C.SLOTS_SIZE && region.Last >= Ceiling:
			return fmt.Errorf("memory %q covers 0x%08x, which the engine keeps for itself; make it end below", region.Memory.Name, uint32(Ceiling))
		}
		off := region.First - region.Base
		e.shared.banks[e.shared.bank_count] = C.struct_bank{
			base: C.uint32_t(region.First), size: C.uint32_t(region.Last - region.First + 1),
			data:  (*C.uint8_t)(&region.Memory.Data[off]),
			dirty: (*C.uint8_t)(&region.Memory.Dirty[off>>bus.PageShift]),
			code:  (*C.uint8_t)(&region.Memory.Code[off/4]),
		}
		e.shared.bank_count++
		e.banks = append(e.banks, region)
	}
	return nil
}

const pageSize = 1 << C.PAGE_SHIFT

// Map makes a region's memory known to Unicorn. It is not done ahead, because
// each one slows the start and every store.
func (e *Engine) Map(r *bus.Region) error {
	bank, ok := e.unmapped[r]
	if !ok {
		return nil
	}
	delete(e.unmapped, r)
	return check(C.engine_map(e.shared, C.uint32_t(bank)))
}

func check(rc C.uc_err) error {
	if rc != C.UC_ERR_OK {
		return fmt.Errorf("%s failed: %s", Version(), C.GoString(C.uc_strerror(rc)))
	}
	return nil
}

func (e *Engine) open() error {
	e.unmapped = map[*bus.Region]int{}
	for i, r := range e.banks {
		e.unmapped[r] = i
	}
	return withRoom(func() error {
		if err := check(C.engine_open(e.shared, e.model)); err != nil {
			return err
		}
		var live *generalRegs
		if !e.Plain() {
			live = e.findRegisters()
		}
		if live == nil {
			e.shared.plain, live = true, (*generalRegs)(e.Regs[:])
		}
		e.shared.live = (*C.uint32_t)(&live[0])
		return check(C.engine_prepare(e.shared))
	})
}

func (e *Engine) shut() {
	if e.shared.uc != nil {
		C.uc_close(e.shared.uc)
		e.shared.uc = nil
	}
}

// Close frees the engine, and Regs with it.
func (e *Engine) Close() {
	e.shut()
	e.arena.free()
	e.handle.Delete()
	_ = syscall.Munmap(e.mapping) // fails only for a range that is not mapped
}

// Plain reports whether every instruction outside an IT block is a block of its own.
func (e *Engine) Plain() bool { return bool(e.shared.plain) }

// maxStaleBlocks bounds Unicorn's code buffer, which never reuses space.
const maxStaleBlocks = 20000

// Flush drops all translated code, so that Plan is asked again.
func (e *Engine) Flush() error {
	pages := e.pages
	e.pages = map[uint32]bool{}
	if e.blocks > maxStaleBlocks {
		return e.reopen()
	}
	for page := range pages {
		C.engine_flush(e.shared, C.uint32_t(page), pageSize)
	}
	return nil
}

func (e *Engine) reopen() error {
	var floats [C.FLOAT_REGS]uint32
	if e.shared.fpu {
		e.ReadFloats(0, floats[:])
	}
	e.shut()
	e.blocks = 0
	if err := e.open(); err != nil {
		return err
	}
	if e.shared.fpu {
		e.WriteFloats(0, floats[:])
	}
	return nil
}

// NeedsFlush reports that so much has been translated that it is time to Flush.
func (e *Engine) NeedsFlush() bool { return e.blocks > 10*maxStaleBlocks }

// Execute runs one instruction that neither accesses memory nor uses the PC,
// and then updates APSR and the registers in writes. It reports whether
// Unicorn knows the instruction.
func (e *Engine) Execute(bits uint32, size uint8, inIT bool, writes uint16) bool {
	key, length := uint64(bits), uint32(size)
	if inIT = inIT && size == 2; inIT {
		key, length = key|1<<32, length+2
	}
	slot, ok := e.slots[key]
	if !ok {
		slot = e.fillSlot(bits, size, inIT)
		e.slots[key] = slot
	}
	return bool(C.engine_execute(e.shared, C.uint32_t(slot), C.uint32_t(length), C.uint32_t(writes)))
}

func (e *Engine) fillSlot(bits uint32, size uint8, inIT bool) uint32 {
	const slotSize, itAlways, bkpt = 8, 0xBFE8, 0xBE00
	if len(e.slots) == C.SLOTS_SIZE/slotSize {
		clear(e.slots)
		C.engine_flush(e.shared, C.SLOTS_BASE, C.SLOTS_SIZE)
	}
	e.blocks++
	slot := len(e.slots) * slotSize
	code := unsafe.Slice((*byte)(&e.shared.slots[slot]), slotSize)[:0]
	if inIT { // a narrow instruction sets no flags there
		code = binary.LittleEndian.AppendUint16(code, itAlways)
	}
	if size == 4 {
		code = binary.LittleEndian.AppendUint16(code, uint16(bits>>16))
	}
	code = binary.LittleEndian.AppendUint16(code, uint16(bits))
	binary.LittleEndian.AppendUint16(code, bkpt)
	return uint32(slot)
}

// ReadFloats fills values from the FP registers, starting at first.
func (e *Engine) ReadFloats(first int, values []uint32) {
	C.engine_float(e.shared, &e.shared.floats[0], C.uint32_t(first), C.uint32_t(len(values)), false)
	for i := range values {
		values[i] = uint32(e.shared.floats[i])
	}
}

// WriteFloats sets the FP registers, starting at first.
func (e *Engine) WriteFloats(first int, values []uint32) {
	for i, v := range values {
		e.shared.floats[i] = C.uint32_t(v)
	}
	C.engine_float(e.shared, &e.shared.floats[0], C.uint32_t(first), C.uint32_t(len(values)), true)
}

func (e *Engine) translated(addr uint32) {
	e.pages[addr&^(pageSize-1)] = true
	e.blocks++
}

//export rtosemuPlan
func rtosemuPlan(handle C.uintptr_t, addr C.uint32_t) {
	e := cgo.Handle(handle).Value().(*Engine)
	e.translated(uint32(addr))
	e.setPatches(e.host.Plan(uint32(addr)))
}

//export rtosemuLink
func rtosemuLink(handle C.uintptr_t, key C.uint64_t) {
	e := cgo.Handle(handle).Value().(*Engine)
	hook := EdgeKey{Addr: uint32(key), BlockSize: uint16(key >> 32), Passed: uint16(key >> 48)}
	if e.shared.plain {
		e.translated(hook.Addr)
	}
	e.host.Link(hook)
}
