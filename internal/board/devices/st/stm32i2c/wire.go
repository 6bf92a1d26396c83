// Package stm32i2c models an I2C master on an idle bus: the version with SR1 and
// SR2 (RM0090, chapter 27) and the one with ISR and a byte count (RM0351, chapter
// 39). An address is refused unless the board says that something answers there;
// that takes every byte, and each byte read from it is the board's reply.
package stm32i2c

import (
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
)

// phase is what is on the wire.
type phase uint8

const (
	quiet phase = iota // nothing, though the master may be holding the bus
	starting
	addressing
	sending
	receiving
	stopping
)

// bitsOf has the length of each phase, in periods of SCL.
var bitsOf = [...]uint64{starting: 1, addressing: 9, sending: 9, receiving: 9, stopping: 1}

// controller is one version's registers.
type controller interface {
	// next returns what to put on a quiet wire.
	next() phase
	// ended is told that a phase is over.
	ended(phase)
	bitTicks() uint64
	// drive sets the interrupts and the DMA requests.
	drive()
}

// wire times the phases of a transfer.
type wire struct {
	env                  *devices.Env
	controller           controller
	ticker               *devices.Ticker
	txRequest, rxRequest *st.Request
	moving               bool // within move, whose DMA transfers come back to it
	refused              bool
}

func (w *wire) connect(env *devices.Env, c controller, on *phase, txdr, rxdr uint32) {
	w.env, w.controller = env, c
	w.ticker = st.KernelTicker(env, func() {
		c.ended(*on)
		*on = quiet
		w.move(on)
	})
	w.txRequest, w.rxRequest = st.NewRequest(env, txdr, 4, true), st.NewRequest(env, rxdr, 4, false)
}

// move starts whatever can start. With instant transfers it also ends at once.
func (w *wire) move(on *phase) {
	const mostInstant = 1 << 16
	if w.controller.drive(); w.moving {
		return
	}
	w.moving = true
	for phases := 0; *on == quiet; phases++ {
		if *on = w.controller.next(); *on == quiet {
			break
		}
		if w.env.Instant && phases < mostInstant {
			w.controller.ended(*on)
			*on = quiet
		} else {
			w.ticker.After(bitsOf[*on] * max(w.controller.bitTicks(), 1))
		}
		w.controller.drive()
	}
	w.moving = false
}

// answers reports whether something is at an address. Only the first refusal gets a note, since firmware may scan the bus.
func (w *wire) answers(address uint32) bool {
	if slices.Contains(w.env.Acknowledge, uint16(address)) {
		return true
	}
	if !w.refused {
		w.refused = true
		w.env.Note(fmt.Sprintf("nothing answers at address 0x%02X on %s; to attach something, give a board file a [[device]] with name = %[2]q and acknowledge = [0x%02[1]X]",
			address, w.env.Name))
	}
	return false
}

func (w *wire) request(send, receive bool) {
	w.rxRequest.Active = receive
	w.txRequest.Set(send)
	w.rxRequest.Set(w.rxRequest.Active)
}
