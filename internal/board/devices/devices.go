// Package devices holds what the peripheral models under it share: their
// surroundings, access to 32-bit registers, a counter and a serial receiver.
//
// Nothing ticks. A device works out its counters when they are read, and sets a
// deadline for every change that the firmware could be waiting for, so that the
// core may sleep or skip a waiting loop up to the next deadline.
package devices

import (
	"io"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/host/input"
)

// Env is what one device is wired to.
type Env struct {
	*Chip
	Name    string
	Base    uint32
	Lines   []bus.Line // as many as the device has
	Console io.Writer
	Input   *input.Stream
	// Acknowledge lists the addresses at which something on an I2C bus answers.
	// Reply is each byte that is read from there, or from an SPI bus.
	Acknowledge []uint16
	Reply       byte
	// Windows is for a device to add the ranges that it answers for besides its registers.
	Windows []Window
}

// Window is a range of addresses behind a device, such as an external memory's.
type Window struct {
	Base, Size uint32
	Device     bus.Device
}

// Registers is a device whose registers are 32-bit words at aligned offsets.
type Registers interface {
	// Peek returns a register, with no effect that firmware could see.
	Peek(off uint32) uint32
	// Store writes the bits of v that are set in mask; the others are 0.
	Store(off, v, mask uint32) error
	Reset()
	Save() (restore func())
}

// Toucher is a Registers on which a read has an effect, made after its Peek.
type Toucher interface{ Touch(off uint32) }

// Adapt gives Registers the byte and halfword accesses of a bus.Device.
func Adapt(r Registers) bus.Device {
	r.Reset()
	t, _ := r.(Toucher)
	return &adapter{r, t}
}

type adapter struct {
	Registers
	toucher Toucher
}

func (a *adapter) Peek(off uint32, size int) (uint32, error) {
	return Extract(a.Registers.Peek(off&^3), off, size), nil
}

func (a *adapter) Read(off uint32, size int) (uint32, error) {
	v := Extract(a.Registers.Peek(off&^3), off, size)
	if a.toucher != nil {
		a.toucher.Touch(off &^ 3)
	}
	return v, nil
}

func (a *adapter) Write(off uint32, size int, v uint32) error {
	v, mask := Widen(v, off, size)
	return a.Store(off&^3, v, mask)
}

// Extract returns the part of a word that an access of size bytes at off reads.
func Extract(word, off uint32, size int) uint32 {
	return word >> (off & 3 * 8) & (1<<(8*size) - 1)
}

// Widen places a written value in its word, and returns the bits that it covers.
func Widen(v, off uint32, size int) (word, mask uint32) {
	mask = (1<<(8*size) - 1) << (off & 3 * 8)
	return v << (off & 3 * 8) & mask, mask
}

// Merge returns old with the bits in mask taken from v.
func Merge(old, v, mask uint32) uint32 { return old&^mask | v&mask }

// Bit returns 1<<n if set, else 0.
func Bit(n int, set bool) uint32 {
	if set {
		return 1 << n
	}
	return 0
}

// Snapshot returns a function that puts *state back as it is now.
func Snapshot[T any](state *T) (restore func()) {
	saved := *state
	return func() { *state = saved }
}

// Send writes one byte to the console.
func (e *Env) Send(b uint32) error {
	_, err := e.Console.Write([]byte{byte(b)})
	return err
}
