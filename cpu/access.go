package cpu

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/nvic"
)

// The private peripheral bus is for privileged code, but the ITM decides for itself.
const itmEnd = 0xE0001000

func refused(s status, addr uint32, write bool, what string) *faultInfo {
	if write {
		return &faultInfo{s, "write to " + what, addr, true}
	}
	return &faultInfo{s, "read from " + what, addr, true}
}

// move makes one access, which need not be aligned.
func (c *CPU) move(addr uint32, size int, value *uint32, write, privileged bool) *faultInfo {
	var fault *faultInfo
	if addr%uint32(size) == 0 {
		fault = c.moveAligned(addr, size, value, write, privileged)
	} else {
		var whole uint32
		for i := 0; i < size && fault == nil; i++ {
			b := *value >> (8 * i) & 0xFF
			fault = c.moveAligned(addr+uint32(i), 1, &b, write, privileged)
			whole |= b << (8 * i)
		}
		*value = whole
	}
	if fault == nil && len(c.probes.Watches) != 0 {
		c.emitAccess(addr, size, *value&(1<<(8*size)-1), write)
	}
	return fault
}

func (c *CPU) moveAligned(addr uint32, size int, value *uint32, write, privileged bool) *faultInfo {
	if !c.mem.Allows(addr, arch.RightFor(write), privileged, c.nvic.Urgent()) {
		return refused(daccviol, addr, write, "memory that the MPU protects")
	}
	region := c.mem.Find(addr)
	var what string
	switch memory := region.Memory; {
	case memory != nil && !write:
		*value = memory.Load(addr-region.Base, size)
		c.hang.loaded = true
		return nil
	case memory != nil && memory.Writable:
		if memory.Store(addr-region.Base, size, *value) {
			c.hang.left = 0
		}
		return nil
	case memory != nil && memory.Program != nil && memory.Program(addr-region.Base, size, *value&(1<<(8*size)-1)):
		c.hang.left = 0
		return nil
	case memory != nil:
		what = "read-only memory"
	case region.Device == nil:
		what = "unmapped memory"
	case !privileged && addr >= itmEnd && addr < arch.PrivateEnd && (addr != nvic.STIR || c.nvic.CCR&nvic.UserSetPend == 0):
		what = "a system register without privilege"
	case c.moveDevice(region, addr, size, value, write) == nil:
		return nil
	default:
		what = "an address where no device answers"
	}
	if c.nvic.CCR&nvic.IgnoreBusErr != 0 && c.nvic.Urgent() {
		*value = 0
		c.record(&faultInfo{status: preciserr, addr: addr}) // code that probes addresses looks at this
		return nil
	}
	// Hardware reports a buffered write late and with no address. We keep it precise.
	return refused(preciserr, addr, write, what)
}

func (c *CPU) moveDevice(region *bus.Region, addr uint32, size int, value *uint32, write bool) (err error) {
	if write {
		c.trackDeviceWrite(addr)
		return region.Device.Write(addr-region.Base, size, *value&(1<<(8*size)-1))
	}
	*value, _, err = c.readDevice(region, addr, size)
	return err
}

// moveWords moves words between the core and an aligned address.
func (c *CPU) moveWords(addr uint32, words []uint32, write, privileged bool) *faultInfo {
	r := c.mem.Find(addr)
	if m := r.Memory; m != nil && m.Writable && r.Last-addr >= 4*uint32(len(words)) && !c.mem.MPU.Enabled() && len(c.probes.Watches) == 0 {
		off := addr - r.Base
		for i := range words {
			if !write {
				words[i], c.hang.loaded = m.Load(off+4*uint32(i), 4), true
			} else if m.Store(off+4*uint32(i), 4, words[i]) {
				c.hang.left = 0
			}
		}
		return nil
	}
	for i := range words {
		if p := c.move(addr+4*uint32(i), 4, &words[i], write, privileged); p != nil {
			return p
		}
	}
	return nil
}

// address returns where an instruction's access starts.
func (c *CPU) address(in *thumb.Inst) uint32 {
	addr := in.Imm
	if in.Rn != thumb.NoReg {
		addr += c.regs[in.Rn]
	}
	if in.Rm != thumb.NoReg {
		addr += c.regs[in.Rm] << in.Shift
	}
	return addr
}

// transfer performs a load or store; a load to the PC is left in target.
func (c *CPU) transfer(in *thumb.Inst, addr uint32, target *uint32) *faultInfo {
	var buffer [32]uint32
	words, write := buffer[:in.Count], in.Stores()
	privileged := c.privileged() && !in.Unprivileged
	list := in.List
	switch in.Op {
	case thumb.StoreExclusive:
		open := c.monitor != arch.MonitorClosed
		if open {
			if p := c.move(addr, int(in.Width), new(c.regs[in.Rd]), true, privileged); p != nil {
				return p
			}
		}
		c.regs[in.Rd2], c.monitor = arch.Bit(!open), arch.MonitorClosed
		return nil
	case thumb.StoreMultiple:
		for i := 0; list != 0; i, list = i+1, list&(list-1) {
			words[i] = c.regs[bits.TrailingZeros16(list)]
		}
	case thumb.FloatStore:
		c.engine.ReadFloats(int(in.Rd), words)
	case thumb.StoreDual:
		words[0], words[1] = c.regs[in.Rd], c.regs[in.Rd2]
	case thumb.Store:
		words[0] = c.regs[in.Rd]
	}
	var fault *faultInfo
	if in.Count == 1 {
		fault = c.move(addr, int(in.Width), &words[0], write, privileged)
	} else {
		fault = c.moveWords(addr, words, write, privileged)
	}
	if fault != nil {
		return fault
	}
	if in.Writeback {
		c.regs[in.Rn] += in.Step
	}
	set := func(r thumb.Reg, v uint32) {
		if r == pc {
			*target = v
		} else {
			c.regs[r] = v
		}
	}
	switch in.Op {
	case thumb.Load:
		if unused := 32 - 8*in.Width; in.Signed {
			words[0] = uint32(int32(words[0]<<unused) >> unused)
		}
		set(in.Rd, words[0])
	case thumb.LoadExclusive:
		c.regs[in.Rd], c.monitor = words[0], arch.MonitorOpen
	case thumb.LoadDual:
		c.regs[in.Rd], c.regs[in.Rd2] = words[0], words[1]
	case thumb.LoadMultiple:
		for i := 0; list != 0; i, list = i+1, list&(list-1) {
			set(thumb.Reg(bits.TrailingZeros16(list)), words[i])
		}
	case thumb.FloatLoad:
		c.engine.WriteFloats(int(in.Rd), words)
	case thumb.TableBranch:
		*target = (in.Addr + 4 + 2*words[0]) | 1
	}
	return nil
}
