package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// qspi is ready at once after every task or instruction. No flash is attached, so data reads as 0.
type qspi struct{ *peripheral }

// NewQSPI returns the interface for external flash.
func NewQSPI(env *devices.Env) bus.Device {
	q := qspi{newPeripheral(env)}
	return q.as(q)
}

func (q qspi) task(uint32) { q.signal(firstEvent) }

func (q qspi) restart(*registers) {
	q.fill(0x524, 2, 0xFFFFFFFF) // PSEL
	q.fill(0x530, 4, 0xFFFFFFFF)
	q.set(0x600, 0x40480) // IFCONFIG1
}

func (q qspi) read(off uint32) (uint32, bool) {
	const status, ready, data0, data1 = 0x604, 1 << 3, 0x638, 0x63C
	return ready * devices.Bit(0, off == status), off == status || off == data0 || off == data1
}

func (q qspi) wrote(off, _ uint32) {
	const customInstruction = 0x634
	if off == customInstruction {
		q.signal(firstEvent)
	}
}
