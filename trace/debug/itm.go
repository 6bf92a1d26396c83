package debug

import (
	"encoding/binary"

	"github.com/rtosemu/rtosemu/trace"
)

// ITM registers (ARMv7-M C1.7).
const (
	ports = 32

	regTER = 0xe00
	regTPR = 0xe40
	regTCR = 0xe80

	tcrITMENA   = 1 << 0
	tcrTSENA    = 1 << 1
	tcrSYNCENA  = 1 << 2
	tcrTXENA    = 1 << 3
	tcrWritable = 0x007f031f // GTSFREQ reads 0: there is no global timestamp
)

type itm struct{ block }

func (d itm) Write(off uint32, size int, v uint32) error {
	u := d.unit
	switch {
	case off < 4*ports:
		u.stimulate(off/4, size, v&lanes(size))
	case u.privileged():
		return d.block.Write(off, size, v)
	}
	return nil
}

func (u *Unit) privileged() bool { return u.host.Privileged == nil || u.host.Privileged() }

func (u *Unit) itmEnabled() bool { return u.enabled() && u.tcr&tcrITMENA != 0 }

func (u *Unit) stimulate(port uint32, size int, v uint32) {
	if !u.itmEnabled() || u.ter>>port&1 == 0 || u.tpr>>(port/8)&1 != 0 && !u.privileged() {
		return
	}
	if u.host.Console != nil {
		binary.LittleEndian.PutUint32(u.scratch[:], v)
		// Firmware cannot be told that the console failed; its owner is.
		_, _ = u.host.Console.Write(u.scratch[:size])
	}
	if u.host.Emit != nil {
		e := trace.Event{Kind: trace.Stimulus, Cycle: u.host.Clock.Now(), Num: int32(port)}
		e.V[0], e.V[1] = v, uint32(size)
		u.host.Emit(e)
	}
}

func (u *Unit) peekITM(off uint32) uint32 {
	switch {
	case off < 4*ports:
		return 1 // FIFOREADY
	case off == regTER:
		return u.ter
	case off == regTPR:
		return u.tpr
	case off == regTCR:
		return u.tcr
	}
	return 0
}

func (u *Unit) writeITM(off, v uint32) {
	switch off {
	case regTER:
		u.ter = v
	case regTPR:
		u.tpr = v & 0xf
	case regTCR:
		u.tcr = v & tcrWritable
	}
}

// divider returns the cycles in one unit of a timestamp, or 0 if they are off.
func (u *Unit) divider() uint8 {
	if u.tcr&tcrTSENA == 0 {
		return 0
	}
	return 1 << (2 * (u.tcr >> 8 & 3))
}
