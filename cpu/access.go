package cpu

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/nvic"
)

// The private peripheral bus is for privileged code, but the ITM decides for itself.
const (
	privateBus = 0xE0000000
	privateEnd = 0xE0100000
	itmEnd     = 0xE0001000
)

func (c *CPU) timingAt(addr uint32) timing.Memory {
	r, t := c.mem.Find(addr), timing.Memory{Bus: timing.System, Unbuffered: c.unbuffered}
	if addr < 0x20000000 {
		t.Bus = timing.Code
	} else if addr >= privateBus && addr < privateEnd {
		t.Bus, t.Unbuffered = timing.Private, false
	}
	if m := r.Memory; m != nil {
		t.Wait, t.Prefetch, t.Line = m.Wait, m.Prefetch, m.Line
		return t
	}
	_, t.BitBand = r.Device.(*bus.BitBand)
	t.Device = !t.BitBand || addr >= 0x40000000
	return t
}

// protectionID returns the number of the MPU's settings.
func (c *CPU) protectionID() uint32 {
	if !c.protectionKnown {
		c.protection, c.protectionKnown = c.graph.protections.id(c.config.MPU.Config()), true
	}
	return c.protection
}

func (c *CPU) allowed(addr uint32, want mpu.Rights, privileged bool) bool {
	if c.protectionID() == 0 && want != mpu.Execute {
		return true
	}
	rights, _, _ := c.config.MPU.Rights(addr, privileged, c.nvic.Urgent())
	return rights&want != 0
}

func rightFor(write bool) mpu.Rights {
	if write {
		return mpu.Write
	}
	return mpu.Read
}

func refused(s status, addr uint32, write bool, what string) *problem {
	if write {
		return &problem{s, "write to " + what, addr, true}
	}
	return &problem{s, "read from " + what, addr, true}
}

// move makes one access, which need not be aligned.
func (c *CPU) move(addr uint32, size int, v *uint32, write, privileged bool) *problem {
	var p *problem
	if addr%uint32(size) == 0 {
		p = c.moveAligned(addr, size, v, write, privileged)
	} else {
		var whole uint32
		for i := 0; i < size && p == nil; i++ {
			b := *v >> (8 * i) & 0xFF
			p = c.moveAligned(addr+uint32(i), 1, &b, write, privileged)
			whole |= b << (8 * i)
		}
		*v = whole
	}
	if p == nil && len(c.watches) != 0 {
		c.emitAccess(addr, size, *v&(1<<(8*size)-1), write)
	}
	return p
}

func (c *CPU) moveAligned(addr uint32, size int, v *uint32, write, privileged bool) *problem {
	if !c.allowed(addr, rightFor(write), privileged) {
		return refused(daccviol, addr, write, "memory that the MPU protects")
	}
	r := c.mem.Find(addr)
	var what string
	switch m := r.Memory; {
	case m != nil && !write:
		*v = m.Load(addr-r.Base, size)
		c.hang.loaded = true
		return nil
	case m != nil && m.Writable:
		if m.Store(addr-r.Base, size, *v) {
			c.hang.left = 0
		}
		return nil
	case m != nil:
		what = "read-only memory"
	case r.Device == nil:
		what = "unmapped memory"
	case !privileged && addr >= itmEnd && addr < privateEnd && (addr != nvic.STIR || c.nvic.CCR&nvic.UserSetPend == 0):
		what = "a system register without privilege"
	case c.moveDevice(r, addr, size, v, write) == nil:
		return nil
	default:
		what = "an address where no device answers"
	}
	if c.nvic.CCR&nvic.IgnoreBusErr != 0 && c.nvic.Urgent() {
		*v = 0
		c.record(&problem{status: preciserr, addr: addr}) // code that probes addresses looks at this
		return nil
	}
	// Hardware reports a buffered write late and with no address. We keep it precise.
	return refused(preciserr, addr, write, what)
}

func (c *CPU) moveDevice(r *bus.Region, addr uint32, size int, v *uint32, write bool) (err error) {
	c.hang.left = 0
	if write {
		c.noteDeviceWrite()
		return r.Device.Write(addr-r.Base, size, *v&(1<<(8*size)-1))
	}
	if *v, err = r.Device.Read(addr-r.Base, size); err == nil {
		*v &= 1<<(8*size) - 1
		c.noteDeviceRead(r.Device, addr, *v)
	}
	return err
}

// moveWords moves words between the core and an aligned address.
func (c *CPU) moveWords(addr uint32, words []uint32, write, privileged bool) *problem {
	r := c.mem.Find(addr)
	if m := r.Memory; m != nil && m.Writable && r.Last-addr >= 4*uint32(len(words)) && c.protectionID() == 0 && len(c.watches) == 0 {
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
		addr += c.r[in.Rn]
	}
	if in.Rm != thumb.NoReg {
		addr += c.r[in.Rm] << in.Shift
	}
	return addr
}

// alignment returns what the timing model calls Align, and whether the access faults (A3.2.1).
func alignment(in *thumb.Inst, addr uint32, trap bool) (align uint8, faults bool) {
	if addr%uint32(in.Width) == 0 {
		return 0, false
	}
	single := in.Op == thumb.Load || in.Op == thumb.Store || in.Op == thumb.TableBranch
	return uint8(addr & 3), trap || !single || in.Op == thumb.Load && in.Rd == pc
}

// transfer performs a load or store; a load to the PC is left in target.
func (c *CPU) transfer(in *thumb.Inst, addr uint32, target *uint32) *problem {
	var buffer [32]uint32
	words, write := buffer[:in.Count], in.Stores()
	privileged := c.privileged() && !in.Unprivileged
	list := in.List
	switch in.Op {
	case thumb.StoreExclusive:
		open := c.monitor != monitorClosed
		if open {
			if p := c.move(addr, int(in.Width), new(c.r[in.Rd]), true, privileged); p != nil {
				return p
			}
		}
		c.r[in.Rd2], c.monitor = bit(!open), monitorClosed
		return nil
	case thumb.StoreMultiple:
		for i := 0; list != 0; i, list = i+1, list&(list-1) {
			words[i] = c.r[bits.TrailingZeros16(list)]
		}
	case thumb.FloatStore:
		c.engine.ReadFloats(int(in.Rd), words)
	case thumb.StoreDual:
		words[0], words[1] = c.r[in.Rd], c.r[in.Rd2]
	case thumb.Store:
		words[0] = c.r[in.Rd]
	}
	var p *problem
	if in.Count == 1 {
		p = c.move(addr, int(in.Width), &words[0], write, privileged)
	} else {
		p = c.moveWords(addr, words, write, privileged)
	}
	if p != nil {
		return p
	}
	if in.Writeback {
		c.r[in.Rn] += in.Step
	}
	set := func(r thumb.Reg, v uint32) {
		if r == pc {
			*target = v
		} else {
			c.r[r] = v
		}
	}
	switch in.Op {
	case thumb.Load:
		if unused := 32 - 8*in.Width; in.Signed {
			words[0] = uint32(int32(words[0]<<unused) >> unused)
		}
		set(in.Rd, words[0])
	case thumb.LoadExclusive:
		c.r[in.Rd], c.monitor = words[0], monitorOpen
	case thumb.LoadDual:
		c.r[in.Rd], c.r[in.Rd2] = words[0], words[1]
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
