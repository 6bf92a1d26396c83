package nordic

import (
	"crypto/aes"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// ecb encrypts one block with AES. The key, the text and the result lie in a row.
type ecb struct {
	*peripheral
	busy *devices.Ticker
}

// NewECB returns the AES unit.
func NewECB(env *devices.Env) bus.Device {
	const pointer = 0x504
	e := &ecb{peripheral: newPeripheral(env)}
	e.busy = env.NewTicker(1e6, func() {
		var data [2 * aes.BlockSize]byte
		for i := range data {
			data[i] = byte(e.fetch(e.get(pointer) + uint32(i)))
		}
		cipher, _ := aes.NewCipher(data[:aes.BlockSize]) // fails only for a key of another size
		cipher.Encrypt(data[:aes.BlockSize], data[aes.BlockSize:])
		for i, b := range data[:aes.BlockSize] {
			e.put(e.get(pointer)+uint32(len(data)+i), 1, uint32(b))
		}
		e.signal(firstEvent)
	})
	return e.as(e)
}

func (e *ecb) task(off uint32) {
	if off == sourceStart {
		e.busy.After(e.after(7))
	} else if off == sourceStop && e.busy.Pending() {
		e.busy.Stop()
		e.signal(firstEvent + 4) // ERRORECB
	}
}

func (e *ecb) restart(*registers) { e.busy.Stop() }
