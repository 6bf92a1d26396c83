package nordic

import (
	"bytes"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// The registers of the NVMC, and the values of CONFIG.
const (
	nvmcReady       = 0x400
	nvmcReadyNext   = 0x408
	nvmcConfig      = 0x504
	nvmcErasePage   = 0x508
	nvmcEraseAll    = 0x50C
	nvmcErasePage0  = 0x510
	nvmcEraseUICR   = 0x514
	nvmcErasePart   = 0x518
	nvmcCacheConfig = 0x540
	nvmcPartialTime = 0x51C // in milliseconds

	mayWrite, mayErase, mayErasePart = 1, 2, 4
)

// The size of a page, and the nRF52840's times in microseconds.
const pageSize, writeTime, erasePageTime, eraseAllTime = 4096, 41, 85_000, 169_000

// nvmc programs the memories "flash" and "uicr". Their time shows in READY; a
// chip also stalls code that runs from flash meanwhile.
type nvmc struct {
	*peripheral
	flash, uicr *bus.Memory
	busy        *devices.Ticker
}

// NewNVMC returns the flash controller.
func NewNVMC(env *devices.Env) bus.Device {
	n := &nvmc{peripheral: newPeripheral(env), flash: env.Memory("flash"), uicr: env.Memory("uicr")}
	n.busy = env.NewTicker(1e6, func() {})
	for _, m := range []*bus.Memory{n.flash, n.uicr} {
		if m != nil {
			m.Program = func(off uint32, size int, v uint32) bool { return n.program(m, off, size, v) }
		}
	}
	return n.as(n)
}

func (n *nvmc) program(m *bus.Memory, off uint32, size int, v uint32) bool {
	switch config := n.get(nvmcConfig); {
	case size != 4:
		return false
	case config == mayWrite:
		m.Store(off, size, m.Load(off, size)&v)
		if n.take(writeTime); m == n.uicr {
			n.env.ExpectReset = true
			n.env.Note("the firmware wrote the UICR, which takes a reset to apply, as on the first boot after programming")
		}
	case config == mayErase && v == 0xFFFFFFFF: // as the nRF53 erases
		n.erase(m, off&^(pageSize-1), pageSize, erasePageTime)
	case config == mayErasePart && v == 0xFFFFFFFF:
		n.erase(m, off&^(pageSize-1), pageSize, 1000*uint64(n.get(nvmcPartialTime)&0x7F))
	default:
		return false
	}
	return true
}

func (n *nvmc) take(microseconds uint64) {
	if !n.env.Instant {
		n.busy.After(max(microseconds, 1))
	}
}

func (n *nvmc) erase(m *bus.Memory, off, size uint32, microseconds uint64) {
	if m != nil && off < uint32(len(m.Data)) {
		m.Copy(off, bytes.Repeat([]byte{0xFF}, int(min(size, uint32(len(m.Data))-off))))
		n.take(microseconds)
	}
}

func (n *nvmc) read(off uint32) (uint32, bool) {
	return devices.Bit(0, !n.busy.Pending()), off == nvmcReady || off == nvmcReadyNext
}

func (n *nvmc) wrote(off, _ uint32) {
	const whole = 1 << 30
	switch v := n.get(off); {
	case off == nvmcCacheConfig:
		switchCache(n.env, v&1 != 0)
	case n.get(nvmcConfig) != mayErase:
	case off == nvmcErasePage, off == nvmcErasePage0:
		n.erase(n.flash, v&^(pageSize-1), pageSize, erasePageTime)
	case off == nvmcErasePart:
		n.erase(n.flash, v&^(pageSize-1), pageSize, 1000*uint64(n.get(nvmcPartialTime)&0x7F))
	case off == nvmcEraseUICR && v&1 != 0:
		n.erase(n.uicr, 0, whole, erasePageTime)
	case off == nvmcEraseAll && v&1 != 0:
		n.erase(n.uicr, 0, whole, eraseAllTime)
		n.erase(n.flash, 0, whole, eraseAllTime)
	}
}

func (n *nvmc) restart(*registers) {
	n.busy.Stop()
	n.set(nvmcPartialTime, 10)
}

// factory is the FICR, as erased. A board file's registers give it the words of its chip.
type factory struct{}

// NewFICR returns the factory information.
func NewFICR(*devices.Env) bus.Device { return devices.Adapt(factory{}) }

func (factory) Peek(uint32) uint32         { return 0xFFFFFFFF }
func (factory) Store(_, _, _ uint32) error { return nil }
func (factory) Reset()                     {}
func (factory) Save() func()               { return func() {} }

// AliasSize is how much of the nRF53's peripherals NewNonSecure reaches.
const AliasSize = 0x1000000

// nonSecure is the nRF53's second view of its peripherals, for code that TF-M starts.
type nonSecure struct{ env *devices.Env }

// NewNonSecure returns a window onto the peripherals that lie 256 MB above it.
func NewNonSecure(env *devices.Env) bus.Device { return nonSecure{env} }

func (n nonSecure) secure(off uint32) uint32 { return n.env.Base + 0x10000000 + off }

func (n nonSecure) Read(off uint32, size int) (uint32, error) {
	return n.env.Bus.Load(n.secure(off), size)
}

func (n nonSecure) Peek(off uint32, size int) (uint32, error) {
	r := n.env.Bus.Find(n.secure(off))
	if device, ok := r.Device.(bus.Peeker); ok {
		return device.Peek(n.secure(off)-r.Base, size)
	}
	return 0, bus.ErrNoAnswer
}

func (n nonSecure) Write(off uint32, size int, v uint32) error {
	return n.env.Bus.Store(n.secure(off), size, v)
}

func (nonSecure) Reset()       {}
func (nonSecure) Save() func() { return func() {} }
