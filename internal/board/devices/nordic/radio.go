package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The registers of the RADIO.
const (
	radioTxEnable = 0x000
	radioRxEnable = 0x004
	radioStart    = 0x008
	radioStop     = 0x00C
	radioDisable  = 0x010
	radioReady    = 0x100
	radioAddress  = 0x104
	radioPayload  = 0x108
	radioEnd      = 0x10C
	radioDisabled = 0x110
	radioTxReady  = 0x154
	radioRxReady  = 0x158
	radioPHYEnd   = 0x16C
	radioPacket   = 0x504
	radioMode     = 0x510
	radioFormat0  = 0x514
	radioFormat1  = 0x518
	radioCRC      = 0x534
	radioState    = 0x550
	radioRampUp   = 0x650
	radioPower    = 0xFFC
)

// The values of STATE. Those for sending have stateTx too.
const stateDisabled, stateRampUp, stateIdle, stateOnAir, stateTx = 0, 1, 2, 3, 8

// radio sends in real time, and never hears anything.
type radio struct {
	*peripheral
	ticker      *devices.Ticker
	addressSent bool
}

// NewRadio returns the nRF52's radio.
func NewRadio(env *devices.Env) bus.Device {
	r := &radio{peripheral: newPeripheral(env)}
	r.ticker = env.NewTicker(1e6, r.advance)
	return r.as(r)
}

var radioShortcuts = []shortcut{
	{0, radioReady, radioStart}, {1, radioEnd, radioDisable}, {2, radioDisabled, radioTxEnable}, {3, radioDisabled, radioRxEnable},
	{5, radioEnd, radioStart}, {18, radioTxReady, radioStart}, {19, radioRxReady, radioStart},
	{20, radioPHYEnd, radioDisable}, {21, radioPHYEnd, radioStart},
}

func (r *radio) shortcuts() []shortcut { return radioShortcuts }

func (r *radio) task(off uint32) {
	const usual, fast = 140, 40 // microseconds to ramp up
	switch state := r.get(radioState); {
	case (off == radioTxEnable || off == radioRxEnable) && state == stateDisabled:
		r.env.Note("nothing is on the air: the radio receives no packet")
		r.set(radioState, stateRampUp|stateTx*devices.Bit(0, off == radioTxEnable))
		r.ticker.After([...]uint64{usual, fast}[r.get(radioRampUp)&1])
	case off == radioStart && state&^stateTx == stateIdle:
		if r.set(radioState, state+1); state&stateTx != 0 {
			r.addressSent = false
			r.ticker.After(r.airTime(2 + r.get(radioFormat1)>>16&7)) // the preamble, the prefix and the base address
		}
	case off == radioStop && state&^stateTx == stateOnAir:
		r.ticker.Stop()
		r.set(radioState, state-1)
	case off == radioDisable:
		r.ticker.Stop()
		r.set(radioState, stateDisabled)
		r.signal(radioDisabled)
	}
}

// airTime returns the microseconds for so many bytes, at 1 or 2 Mbit/s.
func (r *radio) airTime(bytes uint32) uint64 {
	if mode := r.get(radioMode) & 15; mode == 1 || mode == 4 {
		return max(4*uint64(bytes), 1)
	}
	return max(8*uint64(bytes), 1)
}

func (r *radio) advance() {
	switch state := r.get(radioState); {
	case state == stateRampUp:
		r.set(radioState, stateIdle)
		r.signal(radioReady, radioRxReady)
	case state == stateTx|stateRampUp:
		r.set(radioState, stateTx|stateIdle)
		r.signal(radioReady, radioTxReady)
	case !r.addressSent:
		format := r.get(radioFormat0)
		first, lengthBits := format>>8&1, format&15
		length := r.fetch(r.get(radioPacket)+first) & (1<<lengthBits - 1)
		r.addressSent = true
		r.ticker.After(r.airTime(first + (lengthBits+format>>16&15+7)/8 + length + r.get(radioFormat1)>>8&0xFF + r.get(radioCRC)&3))
		r.signal(radioAddress)
	default:
		r.set(radioState, stateTx|stateIdle)
		r.signal(radioPayload, radioEnd, radioPHYEnd)
	}
}

func (r *radio) wrote(off, old uint32) {
	switch {
	case off == radioState:
		r.set(off, old)
	case off == radioPower && r.get(off)&1 == 0:
		r.Reset()
		r.set(off, 0)
	}
}

func (r *radio) restart(*registers) {
	r.ticker.Stop()
	r.set(0x508, 2)          // FREQUENCY
	r.set(0x554, 0x40)       // DATAWHITEIV
	r.set(0x660, 0xA7)       // SFD
	r.set(0x66C, 0x052D0000) // CCACTRL
	r.set(radioRampUp, 0x200)
	r.set(radioPower, 1)
}

func (r *radio) save() func() { return devices.Snapshot(&r.addressSent) }
