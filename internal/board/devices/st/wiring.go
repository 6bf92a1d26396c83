package st

import (
	"slices"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// Resets are the reset wires from the clock controller.
type Resets struct {
	Peripherals map[uint32]func() // by base address
	Backup      []func()
}

// Resettable is devices.Adapt for a device that has a reset bit in the clock controller.
func Resettable(env *devices.Env, r devices.Registers) bus.Device {
	OnReset(env, r.Reset)
	return devices.Adapt(r)
}

// OnReset wires a device's reset bit.
func OnReset(env *devices.Env, reset func()) {
	resets := devices.Shared[Resets](env.Chip)
	if resets.Peripherals == nil {
		resets.Peripherals = map[uint32]func(){}
	}
	resets.Peripherals[env.Base] = reset
}

// OnBackupReset wires a device to the reset of the backup domain.
func OnBackupReset(env *devices.Env, reset func()) {
	resets := devices.Shared[Resets](env.Chip)
	resets.Backup = append(resets.Backup, reset)
}

// Trigger is a timer's event: a channel's compare, or with Channel 0 the trigger output.
type Trigger struct {
	Timer   string
	Channel int
}

// Triggers carries timers' events to the converters that they start.
type Triggers struct {
	// Listeners each say which event they want now, and take it.
	Listeners []TriggerListener
	// Timers has, by name, a function to call when a listener wants other events.
	Timers map[string]func()
}

// TriggerListener is a device that a timer can start.
type TriggerListener interface {
	Trigger() Trigger
	Triggered()
}

// Request is a peripheral's DMA request. A channel finds it by the address that
// it reads or writes, so no table of which channel serves which is needed.
type Request struct {
	// Active is the wire's level; a pulse is held until it is served.
	Active bool
	Pulse  bool
	// Wanted, if set, is called when a channel starts to wait for the request.
	Wanted func()

	first, last  uint32
	toPeripheral bool
	hub          *Requests
}

// Channel is a DMA channel, as requests see it.
type Channel interface {
	// Serve makes the transfers that are requested, and reports whether there were any.
	Serve() bool
	// Room returns how many more times it serves r before it next sets a flag, or 0 if
	// it does not serve r; and whether that flag raises an interrupt or ends the transfer.
	Room(r *Request) (items uint32, noticed bool)
}

// Requests joins peripherals to DMA channels.
type Requests struct {
	channels []Channel // those that are running, in the order in which they started
	requests []*Request
	serving  bool
}

// Join adds a channel that has started.
func (h *Requests) Join(c Channel) {
	if !slices.Contains(h.channels, c) {
		h.channels = append(h.channels, c)
	}
}

// Leave removes a channel that has stopped.
func (h *Requests) Leave(c Channel) {
	if i := slices.Index(h.channels, c); i >= 0 {
		h.channels = slices.Delete(h.channels, i, i+1)
	}
}

// Save returns a function that puts back the wires and the running channels.
func (h *Requests) Save() (restore func()) {
	channels, active := slices.Clone(h.channels), make([]bool, len(h.requests))
	for i, r := range h.requests {
		active[i] = r.Active
	}
	return func() {
		h.channels = append(h.channels[:0], channels...)
		for i, r := range h.requests {
			r.Active = active[i]
		}
	}
}

// NewRequest returns the request for transfers to or from size bytes of a device's registers.
func NewRequest(env *devices.Env, off, size uint32, toPeripheral bool) *Request {
	hub := devices.Shared[Requests](env.Chip)
	r := &Request{first: env.Base + off, last: env.Base + off + size - 1, toPeripheral: toPeripheral, hub: hub}
	hub.requests = append(hub.requests, r)
	return r
}

// Set drives the wire, and lets a channel answer at once.
func (r *Request) Set(active bool) {
	if r.Active = active; active {
		r.hub.Serve()
	}
}

// Room is that of the channel that serves r. A peripheral that is faster than
// firmware could follow makes that many transfers in one event.
func (r *Request) Room() (items uint32, noticed bool) {
	for _, c := range r.hub.channels {
		if items, noticed = c.Room(r); items > 0 {
			break
		}
	}
	return items, noticed
}

// Find returns the request that paces transfers to or from an address, or nil.
func (h *Requests) Find(addr uint32, toPeripheral bool) *Request {
	for _, r := range h.requests {
		if r.first <= addr && addr <= r.last && r.toPeripheral == toPeripheral {
			return r
		}
	}
	return nil
}

// Serve runs the channels until no request is left that one answers. A transfer
// changes its peripheral's request, which calls it again; that call does nothing.
func (h *Requests) Serve() {
	if h.serving {
		return
	}
	h.serving = true
	const maxRounds = 1 << 20 // channels can restart each other for ever
	for moved, round := true, 0; moved && round < maxRounds; round++ {
		moved = false
		for i := 0; i < len(h.channels); i++ { // a transfer may change the list
			moved = h.channels[i].Serve() || moved
		}
	}
	h.serving = false
}

// Field returns width bits of a register, from bit low up.
func Field(register uint32, low, width int) uint32 { return register >> low & (1<<width - 1) }

// Both returns a function that calls two others, for a Save with two parts.
func Both(first, second func()) func() { return func() { first(); second() } }

// Words is the registers of a page that a model keeps but gives no meaning.
type Words [PageSize / 4]uint32

// Merge writes the bits of value that are in mask to the register at off, and returns the register.
func (w *Words) Merge(off, value, mask uint32) uint32 {
	w[off/4] = devices.Merge(w[off/4], value, mask)
	return w[off/4]
}
