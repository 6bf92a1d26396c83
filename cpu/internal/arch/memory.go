package arch

import (
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The private peripheral bus.
const (
	PrivateBus = 0xE0000000
	PrivateEnd = 0xE0100000
)

// AddressSpace is the address map as the core sees it: through its buses and its MPU.
type AddressSpace struct {
	*bus.Map
	MPU        *mpu.Unit
	Unbuffered bool // ACTLR.DISDEFWBUF
	Bridges    []bus.Bridge
	Paths      bus.Paths
	// AXI says that the core is a Cortex-M7; the other two, which of its caches are on.
	AXI, L1Code, L1Data bool
}

// Timing returns what the timing model needs to know about addr.
func (s *AddressSpace) Timing(addr uint32) timing.Memory {
	region, result := s.Find(addr), timing.Memory{Bus: timing.System, Unbuffered: s.Unbuffered}
	if addr < 0x20000000 {
		result.Bus = timing.Code
	} else if addr >= PrivateBus && addr < PrivateEnd {
		result.Bus, result.Unbuffered = timing.Private, false
	}
	if m := region.Memory; m != nil {
		result.Wait, result.Prefetch, result.Line = m.Wait, m.Prefetch, m.Line
		s.accelerate(&result, m)
		if s.AXI && !isTCM(region) {
			s.throughL1(&result, addr)
		}
		return result
	}
	_, result.BitBand = region.Device.(*bus.BitBand)
	result.Device = !result.BitBand || addr >= 0x40000000
	if band, ok := region.Device.(*bus.BitBand); ok {
		addr = band.Target + (addr-region.Base)/32
	}
	result.Wait = s.bridgeWait(addr)
	return result
}

// accelerate adds what stands between the core and a flash. With no wait states a cache saves nothing.
func (s *AddressSpace) accelerate(result *timing.Memory, memory *bus.Memory) {
	accelerator := &memory.Accelerator
	result.Flash, result.SeparatePorts = !memory.Writable, accelerator.SeparatePorts
	if memory.Wait == 0 {
		// The STM32F1 family was measured so, on the STM32F100: data goes first.
		result.SeparatePorts = accelerator.SeparatePorts && !accelerator.BlockPrefetch
		return
	}
	result.BlockPrefetch = accelerator.BlockPrefetch && memory.Prefetch
	if s.Paths.CodeCache && accelerator.Code.Lines > 0 {
		result.CodeCache, result.CacheLine, result.Line = timing.FlashCode, uint8(accelerator.Code.Line), uint8(min(int(memory.Line), accelerator.Code.Line))
		result.WideArray = memory.Line > result.Line
	}
	switch {
	case accelerator.Unified && result.CodeCache != timing.NoCache:
		result.DataCache = result.CodeCache
	case s.Paths.DataCache && accelerator.Data.Lines > 0:
		result.DataCache = timing.FlashData
	case accelerator.SharedBuffer && memory.Line > 0:
		result.DataCache = timing.FlashLine
	}
	result.MissWait, result.JumpWait, result.SharedBuffer = accelerator.MissWait, accelerator.JumpWait, accelerator.SharedBuffer
}

// isTCM reports whether a Cortex-M7 has a memory on its ITCM or DTCM port.
func isTCM(region *bus.Region) bool { return region.Base < 0x00400000 || region.Base == 0x20000000 }

// throughL1 puts a Cortex-M7's caches in front of a memory.
func (s *AddressSpace) throughL1(result *timing.Memory, addr uint32) {
	result.AXI, result.CodeCache, result.DataCache = true, timing.NoCache, timing.NoCache
	if s.L1Code {
		result.CodeCache = timing.L1Code
	}
	if s.L1Data {
		cacheable, _, _ := s.MPU.Cacheable(addr)
		result.DataCache, result.Uncacheable = timing.L1Data, !cacheable
	}
}

// bridgeWait is the rule "bridge": a register on an APB takes the two cycles
// of that bus's transfer, setup and access, on top of the core's own one. It is
// an estimate from the AMBA APB protocol; no chip was measured.
func (s *AddressSpace) bridgeWait(addr uint32) uint8 {
	for i, bridge := range s.Bridges {
		if addr >= bridge.First && addr <= bridge.Last {
			return 2 * s.Paths.Dividers[i]
		}
	}
	return 0
}

// Allows reports whether the MPU, or else the default map, grants a right at addr.
func (s *AddressSpace) Allows(addr uint32, want mpu.Rights, privileged, urgent bool) bool {
	return want != mpu.Execute && !s.MPU.Enabled() || s.grants(addr, want, privileged, urgent)
}

func (s *AddressSpace) grants(addr uint32, want mpu.Rights, privileged, urgent bool) bool {
	rights, _, _ := s.MPU.Rights(addr, privileged, urgent)
	return rights&want != 0
}

// Executable reports whether an instruction of size bytes may be fetched from addr.
func (s *AddressSpace) Executable(addr uint32, size uint8, privileged, urgent bool) bool {
	if addr < 0x3FFFFFFC && !s.MPU.Enabled() {
		return true
	}
	return s.grants(addr, mpu.Execute, privileged, urgent) && s.grants(addr+uint32(size)-2, mpu.Execute, privileged, urgent)
}

// Classify reports whether an access at addr goes to memory with no fault, and
// gives a range around addr in which that and its timing are the same.
func (s *AddressSpace) Classify(addr uint32, write, privileged, urgent bool) (plain bool, first, last uint32) {
	region := s.Find(addr)
	rights, first, last := s.MPU.Rights(addr, privileged, urgent)
	plain = region.Memory != nil && (region.Memory.Writable || !write) && rights&RightFor(write) != 0
	if s.L1Data {
		_, from, to := s.MPU.Cacheable(addr)
		first, last = max(first, from), min(last, to)
	}
	return plain, max(first, region.First), min(last, region.Last)
}

// RightFor returns the right that a read or a write needs.
func RightFor(write bool) mpu.Rights {
	if write {
		return mpu.Write
	}
	return mpu.Read
}

// Alignment returns what the timing model calls Align, and whether the access faults (A3.2.1).
func Alignment(in *thumb.Inst, addr uint32, trap bool) (align uint8, faults bool) {
	if addr%uint32(in.Width) == 0 {
		return 0, false
	}
	single := in.Op == thumb.Load || in.Op == thumb.Store || in.Op == thumb.TableBranch
	return uint8(addr & 3), trap || !single || in.Ordered || in.Op == thumb.Load && in.Rd == thumb.PC
}
