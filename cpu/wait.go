package cpu

import (
	"cmp"
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// What makes reads a wait.
const (
	minWaitReads = 16
	maxWaitTurn  = 256 // instructions from one read to the next
)

// Wait is an instruction that reads a device register, and what it has done since the value last changed.
type Wait struct {
	Addr, Value, PC uint32
	Size            int
	Since, Last     uint64 // the cycles at which its first and its latest read began
	// Began is the cycle of the first of the reads that Cycles counts from.
	Began uint64
	// Cycles were spent in short turns from one read to the next, with no peripheral written.
	Cycles uint64
	// Attempt is the part of Cycles since the firmware last wrote to a peripheral in the same
	// mode, thread or handler. Still is the part of that in which the registers stayed the same.
	Attempt, Still uint64
	// Timed says that the register changes as time passes.
	Timed bool
	// Looped says that it does not, and has been read 16 times in short turns.
	Looped bool
	// Caller is what WaitWatcher has made of the wait.
	Caller any
}

// WaitWatcher is called at the 16th read in a row of each wait. The core
// stands at the instruction that reads. It may set Caller, and may end the run.
type WaitWatcher func(*Wait)

type waitSite struct {
	Wait
	regs         unicorn.Registers
	instructions uint64 // the count at the latest read
	slept        uint64 // and that of the cycles asleep
	reads        int    // in a row, up to minWaitReads
}

// waits follows the latest reads, and keeps the longest of the waits that they push out.
type waits struct {
	recent  [16]waitSite
	longest [8]waitSite
	latest  int    // index in recent
	readAt  uint64 // the cycle of the latest access
	writes  uint64
	// written has the cycle of the latest write from thread mode, and from a handler.
	written [2]uint64
}

// WatchWaits sets the one WaitWatcher.
func (c *CPU) WatchWaits(watcher WaitWatcher) { c.waitWatcher = watcher }

// Waits lists the latest reads of device registers, the last first, and then older long waits.
func (c *CPU) Waits() (all []Wait) {
	for _, site := range slices.Concat(c.waits.recent[:], c.waits.longest[:]) {
		if site.Size != 0 {
			all = append(all, site.Wait)
		}
	}
	slices.SortStableFunc(all, func(a, b Wait) int { return cmp.Compare(b.Last, a.Last) })
	return all
}

// DeviceWrites counts the writes to devices since power-on.
func (c *CPU) DeviceWrites() uint64 { return c.waits.writes }

// DeviceReads counts the reads of devices that the host has had to make: those in skipped turns are not among them.
func (c *CPU) DeviceReads() uint64 { return c.loops.deviceReads }

// current reports whether the core is in a wait.
func (w *waits) current(instructions uint64) bool {
	site := &w.recent[w.latest]
	return site.reads == minWaitReads && instructions-site.instructions <= maxWaitTurn
}

// find returns the site of an instruction and an address. A new one takes the place of the oldest.
func (w *waits) find(pc, addr uint32) *waitSite {
	if site := &w.recent[w.latest]; site.PC == pc && site.Addr == addr {
		return site
	}
	oldest := 0
	for i := range w.recent {
		if site := &w.recent[i]; site.PC == pc && site.Addr == addr {
			w.latest = i
			return site
		} else if site.Last < w.recent[oldest].Last {
			oldest = i
		}
	}
	w.latest = oldest
	site, shortest := &w.recent[oldest], &w.longest[0]
	for i := range w.longest {
		if kept := &w.longest[i]; kept.PC == pc && kept.Addr == addr {
			*site, *kept = *kept, *site
			return site
		} else if kept.Cycles < shortest.Cycles {
			shortest = kept
		}
	}
	if site.Cycles > shortest.Cycles {
		*shortest = *site
	}
	site.Wait = Wait{PC: pc, Addr: addr}
	return site
}

// answered ends the waits of the other reads in a loop, which has got what it was waiting for.
func (w *waits) answered(by *waitSite, now uint64) {
	const turn = 4 * maxWaitTurn // cycles
	for i := range w.recent {
		if site := &w.recent[i]; site.Last+turn > by.Last {
			site.Cycles, site.Attempt, site.Still, site.Began = 0, 0, 0, now+1
		}
	}
}

// repeat adds turns of a loop like the one that began at cycle turn, and made the same reads.
func (w *waits) repeat(turn, cycles, instructions uint64) {
	for i := range w.recent {
		site := &w.recent[i]
		if site.Size == 0 || site.Last < turn {
			continue
		}
		site.Last, site.instructions = site.Last+cycles, site.instructions+instructions
		if site.Since >= turn { // a counter
			site.Since += cycles
			continue
		}
		if site.Cycles, site.Attempt = site.Cycles+cycles, site.Attempt+cycles; site.Still != 0 {
			site.Still += cycles
		}
	}
}

func (c *CPU) trackDeviceWrite(addr uint32) {
	if c.hang.left = 0; c.nvic.Current == c.loops.exception {
		c.loops.reads.cues = 0
	}
	c.waits.writes++
	if addr < arch.PrivateBus { // a kernel writes to the core's own on every switch
		c.waits.written[min(c.nvic.Current, 1)] = c.now
	}
}

// readDevice makes an aligned read.
func (c *CPU) readDevice(region *bus.Region, addr uint32, size int) (value uint32, outlook clock.Outlook, err error) {
	c.waits.readAt = c.clock.Now()
	c.loops.deviceReads++
	c.clock.BeginRead()
	value, err = region.Device.Read(addr-region.Base, size)
	if outlook = c.clock.EndRead(); err != nil {
		c.hang.left = 0
		return 0, outlook, err
	}
	value &= 1<<(8*size) - 1
	site := c.waits.find(c.regs[pc], addr)
	site.Timed = outlook != clock.Outlook{Until: clock.Never}
	c.trackRead(site, size, value)
	// The proof of a hang goes on only past a register that nothing is going to change.
	if site.reads == minWaitReads && !site.Timed && (c.clock.Next() == clock.Never || region.Device == c.config.Inert && !c.config.NMIComing()) {
		c.hang.polled = 1 + c.waits.latest
	} else {
		c.hang.left = 0
	}
	return value, outlook, nil
}

func (c *CPU) trackRead(site *waitSite, size int, value uint32) {
	turn := c.now - site.Last
	short := site.Size != 0 && c.counters.Instructions-site.instructions <= maxWaitTurn && c.counters.Sleep == site.slept
	if short {
		c.loops.exception = c.nvic.Current
		c.cueLoop(&c.loops.reads)
	}
	written := c.waits.written[min(c.nvic.Current, 1)] > site.Last
	if written || !short {
		turn = 0
	}
	switch {
	case site.Size == 0 || site.Value != value:
		if site.reads == minWaitReads {
			c.waits.answered(site, c.now)
		}
		site.Wait = Wait{Addr: site.Addr, PC: site.PC, Value: value, Size: size, Since: c.now, Timed: site.Timed}
		site.reads, turn = 0, 0
	case written:
		site.Attempt, site.Still = 0, 0
	}
	site.Last, site.instructions, site.slept = c.now, c.counters.Instructions, c.counters.Sleep
	site.Cycles, site.Attempt, site.Still = site.Cycles+turn, site.Attempt+turn, site.Still+turn
	if *c.regs != site.regs {
		site.regs, site.Still = *c.regs, 0
	}
	if !short || site.Timed {
		site.reads = 0
	}
	if site.reads == minWaitReads {
		return
	}
	if site.reads == 0 && !site.Timed && site.Cycles == 0 {
		site.Began = c.now
	}
	if site.reads++; site.reads == minWaitReads {
		if site.Looped = true; c.waitWatcher != nil {
			c.waitWatcher(&site.Wait)
		}
	}
}
