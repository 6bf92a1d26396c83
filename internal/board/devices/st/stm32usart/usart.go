// Package stm32usart models the USART in asynchronous mode: the version with SR
// and DR (RM0090, chapter 30), the one with ISR, RDR and TDR (RM0351, chapter
// 40), and the LPUART. A byte goes to the console when it is written, and the
// flags then show the time that it takes on the wire.
package stm32usart

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

const (
	// In the status register; their interrupt enables are the same bits of CR1.
	idle, rxne, tc, txe = 1 << 4, 1 << 5, 1 << 6, 1 << 7
	// In ISR alone.
	teack, reack, txfe, rxft, txft = 1 << 21, 1 << 22, 1 << 23, 1 << 26, 1 << 27
	// In CR1.
	re, te, m0, over8, m1, fifoen, txfeie = 1 << 2, 1 << 3, 1 << 12, 1 << 15, 1 << 28, 1 << 29, 1 << 30
	// In CR3.
	dmar, dmat, txftie, rxftie = 1 << 6, 1 << 7, 1 << 23, 1 << 28

	regRQR, regICR, regPRESC = 0x18, 0x20, 0x2C
	rxfrq                    = 1 << 3
	fifoDepth                = 8
)

// version is where the registers are.
type version struct {
	status, rdr, tdr, brr, cr1, cr2, cr3 uint32
	ue                                   uint32
	hasISR, lowPower                     bool
}

var (
	withSR  = version{status: 0, rdr: 4, tdr: 4, brr: 8, cr1: 0xC, cr2: 0x10, cr3: 0x14, ue: 1 << 13}
	withISR = version{status: 0x1C, rdr: 0x24, tdr: 0x28, brr: 0xC, cr1: 0, cr2: 4, cr3: 8, ue: 1, hasISR: true}
)

type usart struct {
	version
	env                  *devices.Env
	rx                   *devices.Receiver
	sending, silence     *devices.Ticker
	txRequest, rxRequest *st.Request
	state
}

type state struct {
	regs   [regPRESC/4 + 1]uint32
	flags  uint32 // idle and tc
	unsent int    // characters, with the one that is being shifted out
}

// NewF1 returns a USART with SR and DR.
func NewF1(env *devices.Env) bus.Device { return newUSART(env, withSR) }

// NewF0 returns a USART with ISR, RDR and TDR.
func NewF0(env *devices.Env) bus.Device { return newUSART(env, withISR) }

// NewLowPower returns an LPUART.
func NewLowPower(env *devices.Env) bus.Device {
	v := withISR
	v.lowPower = true
	return newUSART(env, v)
}

func newUSART(env *devices.Env, v version) bus.Device {
	u := &usart{version: v, env: env}
	u.sending, u.silence = st.KernelTicker(env, u.sent), st.KernelTicker(env, u.checkIdle)
	u.txRequest, u.rxRequest = st.NewRequest(env, v.tdr, 4, true), st.NewRequest(env, v.rdr, 4, false)
	u.rx = devices.NewReceiver(env, u.received)
	u.rx.CharacterCycles = u.characterCycles
	return st.Resettable(env, u)
}

func (u *usart) on(half uint32) bool { return u.regs[u.cr1/4]&(u.ue|half) == u.ue|half }

// characterTicks returns the length of a character in ticks of the kernel
// clock, or 0 if there is no baud rate.
func (u *usart) characterTicks() uint64 {
	cr1, brr := u.regs[u.cr1/4], uint64(u.regs[u.brr/4])
	halfBits := 18 + [4]uint64{2, 1, 4, 3}[st.Field(u.regs[u.cr2/4], 12, 2)]
	switch {
	case cr1&m0 != 0:
		halfBits += 2
	case cr1&m1 != 0:
		halfBits -= 2
	}
	halfBits *= [12]uint64{1, 2, 4, 6, 8, 10, 12, 16, 32, 64, 128, 256}[min(u.regs[regPRESC/4]&15, 11)]
	switch {
	case u.sending.Hz() == 0:
		return 0
	case u.lowPower:
		return halfBits * brr / 512
	case cr1&over8 != 0:
		brr = brr&^15/2 + brr&7
	}
	return halfBits * brr / 2
}

func (u *usart) characterCycles() uint64 {
	const usualCharactersPerSecond = 11520
	if ticks := u.characterTicks(); ticks != 0 {
		return clock.Scale(ticks, u.env.Rate(), u.sending.Hz())
	}
	return u.env.Hz() / usualCharactersPerSecond
}

// capacity counts the shift register and what stands before it.
func (u *usart) capacity() int {
	if u.regs[u.cr1/4]&fifoen != 0 {
		return 1 + fifoDepth
	}
	return 2
}

func (u *usart) statusBits() uint32 {
	bits := u.flags | devices.Bit(5, u.rx.Full) | devices.Bit(7, u.unsent < u.capacity())
	if !u.hasISR {
		return bits
	}
	if u.on(te) {
		bits |= teack
	}
	if u.on(re) {
		bits |= reack
	}
	if u.capacity() > 2 && u.unsent <= 1 {
		bits |= txfe | txft
	}
	if u.capacity() > 2 && u.rx.Full {
		bits |= rxft
	}
	return bits
}

func (u *usart) Peek(off uint32) uint32 {
	switch {
	case off == u.status:
		return u.statusBits()
	case off == u.rdr:
		return uint32(u.rx.Data)
	case off <= regPRESC:
		return u.regs[off/4]
	}
	return 0
}

func (u *usart) Touch(off uint32) {
	switch {
	case off == u.status && u.unsent == 0: // otherwise it is waiting to send
		u.rx.Polled()
	case off == u.rdr:
		if !u.hasISR {
			u.flags &^= idle
		}
		u.rx.Taken()
		u.drive()
	}
}

func (u *usart) Store(off, value, mask uint32) (err error) {
	wasOn := u.on(te)
	switch {
	case off == u.tdr:
		err = u.send(value)
	case off == u.status && !u.hasISR: // a 0 clears
		if u.flags &^= mask &^ value & tc; mask&^value&rxne != 0 {
			u.rx.Taken()
		}
	case off == regICR && u.hasISR:
		u.flags &^= value
	case off == regRQR && u.hasISR:
		if value&rxfrq != 0 {
			u.rx.Taken()
		}
	case u.hasISR && off <= regPRESC:
		u.regs[off/4] = devices.Merge(u.regs[off/4], value, mask)
	case off <= regRQR:
		u.regs[off/4] = devices.Merge(u.regs[off/4], value, mask&0xFFFF)
	}
	// A transmitter starts with an idle frame, whose end sets TC.
	if ticks := u.characterTicks(); u.on(te) && !wasOn && u.unsent == 0 && ticks != 0 && !u.env.Instant {
		u.unsent = 1
		u.sending.After(ticks)
	}
	u.drive()
	return err
}

func (u *usart) send(value uint32) error {
	u.rx.Sent()
	if !u.on(te) {
		u.env.Note(u.env.Name + " lost output, because its transmitter is off (UE and TE in CR1)")
		return nil
	}
	switch ticks := u.characterTicks(); {
	case ticks == 0 || u.env.Instant:
		u.flags |= tc
	case u.unsent >= u.capacity():
		u.env.Note(u.env.Name + " was written before it was ready (TXE): a chip would lose some of the output that is shown")
	default:
		u.flags &^= tc
		if u.unsent++; u.unsent == 1 {
			u.sending.After(ticks)
		}
	}
	return u.env.Send(value)
}

func (u *usart) sent() {
	if u.unsent--; u.unsent > 0 {
		u.sending.After(max(u.characterTicks(), 1))
	} else {
		u.flags |= tc
	}
	u.drive()
}

func (u *usart) received() {
	u.awaitSilence()
	u.drive()
}

func (u *usart) awaitSilence() {
	u.silence.After(max(clock.ScaleUp(u.characterCycles(), u.silence.Hz(), u.env.Rate()), 1))
}

// checkIdle runs a character's time after one has arrived.
func (u *usart) checkIdle() {
	if u.rx.Arriving() {
		u.awaitSilence()
		return
	}
	u.flags |= idle
	u.drive()
}

func (u *usart) drive() {
	cr1, cr3, status := u.regs[u.cr1/4], u.regs[u.cr3/4], u.statusBits()
	u.rx.Configure(u.on(re), cr1&rxne != 0 || cr3&(dmar|rxftie) != 0)
	fifo := status&txfe != 0 && (cr1&txfeie != 0 || cr3&txftie != 0) || status&rxft != 0 && cr3&rxftie != 0
	u.env.Lines[0](status&cr1&(idle|rxne|tc|txe) != 0 || fifo)
	u.rxRequest.Active = cr3&dmar != 0 && status&rxne != 0
	u.txRequest.Set(cr3&dmat != 0 && status&txe != 0 && u.on(te))
	u.rxRequest.Set(u.rxRequest.Active)
}

func (u *usart) Reset() {
	u.state = state{flags: tc}
	u.sending.Stop()
	u.silence.Stop()
	u.rx.Reset()
	u.drive()
}

func (u *usart) Save() func() { return u.rx.Save(devices.Snapshot(&u.state)) }
