// Package stm32spi models an SPI master with nothing attached: frames take their
// time, and each byte that comes back is the board's reply. The versions are that
// with one data register (RM0090, chapter 28), with FIFOs (RM0351, chapter 42),
// and with a transfer size (RM0433, chapter 50).
package stm32spi

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
)

// maxBurst bounds the frames of one event, and so how late a DMA count can be.
const maxBurst = 256

// format is what the control registers say about frames.
type format struct {
	master, sends, receives bool
	bytes, depth            int    // of a frame, and of each FIFO
	ticks                   uint64 // of a frame
	limit                   uint32 // the frames that may still be clocked
}

// controller is one version's registers.
type controller interface {
	format() format
	// framed is told of each frame's end.
	framed()
	// drive sets the interrupt and the DMA requests.
	drive()
}

// shifter is the FIFOs and the shift register. The data do not matter, so it only counts.
type shifter struct {
	env                  *devices.Env
	controller           controller
	ticker               *devices.Ticker
	txRequest, rxRequest *st.Request
	moving               bool // within move, whose DMA transfers come back to it
	shifterState
}

type shifterState struct {
	regs     [0x54 / 4]uint32
	unsent   int // bytes in the transmit FIFO
	unread   int
	shifting bool
	burst    uint32 // frames that end at the deadline
	overrun  bool
}

func (s *shifter) wire(env *devices.Env, c controller, tdr, rdr uint32) {
	s.env, s.controller = env, c
	s.ticker = st.KernelTicker(env, func() { s.move(s.burst) })
	s.txRequest, s.rxRequest = st.NewRequest(env, tdr, 4, true), st.NewRequest(env, rdr, 4, false)
}

// begin moves a frame into the shift register, if one can start.
func (s *shifter) begin(f format) {
	switch {
	case s.shifting || !f.master || f.limit == 0:
	case f.sends && s.unsent >= f.bytes:
		s.unsent, s.shifting = s.unsent-f.bytes, true
	case !f.sends && s.unread+f.bytes <= f.depth: // a chip would run on and overrun
		s.shifting = true
	}
}

// move ends so many frames, whose time has passed, and starts the next.
func (s *shifter) move(frames uint32) {
	if s.moving {
		s.controller.drive()
		return
	}
	s.moving = true
	defer func() { s.moving = false }()
	for ended := uint32(0); ; ended++ {
		f := s.controller.format()
		s.controller.drive()
		s.begin(f)
		s.controller.drive()
		if !s.shifting {
			return
		}
		instant := (s.env.Instant || s.ticker.Hz() == 0) && ended < 1<<16
		if ended >= frames && !instant {
			s.schedule(f)
			return
		}
		s.end(f)
	}
}

func (s *shifter) end(f format) {
	switch s.shifting = false; {
	case !f.receives:
	case s.unread+f.bytes > f.depth:
		s.overrun = true
	default:
		s.unread += f.bytes
	}
	s.controller.framed()
}

// schedule sets the deadline. While DMA feeds the port, frames up to its next flag end together.
func (s *shifter) schedule(f format) {
	if s.ticker.Pending() {
		return
	}
	toSend, _ := s.txRequest.Room()
	toReceive, _ := s.rxRequest.Room()
	switch {
	case !f.sends:
		s.burst = toReceive
	case toReceive > 0:
		s.burst = min(toSend, toReceive)
	default:
		s.burst = toSend
	}
	s.burst = max(min(s.burst, f.limit, maxBurst), 1)
	s.ticker.After(uint64(s.burst) * f.ticks)
}

// data returns a word of the bytes that come back.
func (s *shifter) data() uint32 { return uint32(s.env.Reply) * 0x01010101 }

func (s *shifter) halt() {
	s.ticker.Stop()
	s.unsent, s.shifting = 0, false
}

func (s *shifter) request(send, receive bool) {
	s.rxRequest.Active = receive
	s.txRequest.Set(send)
	s.rxRequest.Set(s.rxRequest.Active)
}

func (s *shifter) store(off uint32, size int, v uint32) {
	if word, mask := devices.Widen(v, off, size); int(off/4) < len(s.regs) {
		s.regs[off/4] = devices.Merge(s.regs[off/4], word, mask)
	}
}

func (s *shifter) load(off uint32) uint32 {
	if int(off/4) >= len(s.regs) {
		return 0
	}
	return s.regs[off/4]
}

func (s *shifter) noteI2S(config uint32) {
	if config != 0 {
		s.env.Note(s.env.Name + " is used for I2S, which is not modelled: its DMA requests and interrupts never come")
	}
}
