// Package stm32dma models the three DMA controllers: with channels (RM0008,
// chapter 13), with streams (RM0090, chapter 10), and with linked lists (RM0456,
// chapter 17). A channel is paced by the peripheral whose register it reads or
// writes, whatever request was selected. Transfers take no cycles from the core.
package stm32dma

import (
	"fmt"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
)

// What a channel tells its controller.
type event uint8

const (
	halfDone event = iota
	done
	failed
)

const (
	// cyclesPerCopy is an estimate of the bus cycles for one item from memory to memory.
	cyclesPerCopy = 5
	// restTicks is how long a channel pauses when it has gone round in no time,
	// as a circular one does with instant transfers.
	restTicks = 1024
)

// port is one end of a transfer.
type port struct {
	addr, step uint32
	size       int
}

func newPort(addr uint32, size int, increment bool) port {
	p := port{addr: addr, size: size}
	if increment {
		p.step = uint32(size)
	}
	return p
}

// transfer is a block of items, and how far it has come.
type transfer struct {
	from, to    port
	total, left uint32
	request     *st.Request // nil from memory to memory
	running     bool
	// noticed says that firmware is told of the next event, or that the transfer ends there.
	noticed  bool
	lastDone uint64 // one more than the cycle at which a block last ended
}

// channel moves data for any of the controllers.
type channel struct {
	env    *devices.Env
	hub    *st.Requests
	ticker *devices.Ticker
	report func(event)
	transfer
}

func newChannel(env *devices.Env, report func(event)) *channel {
	c := &channel{env: env, hub: devices.Shared[st.Requests](env.Chip), report: report}
	c.ticker = st.Follow(env, c.tick, func(clocks *st.Clocks) uint64 { return clocks.Hz("hclk") })
	c.ticker.Unmaskable = true
	return c
}

// direction says which end of a transfer is a peripheral that paces it.
type direction uint8

const (
	fromPeripheral direction = iota
	toPeripheral
	memoryToMemory
)

// start begins a block. Its first request is served by the hub's next Serve.
func (c *channel) start(from, to port, items uint32, way direction) {
	c.from, c.to, c.total, c.left, c.request = from, to, items, items, nil
	if items == 0 {
		c.stop()
		return
	}
	if way == memoryToMemory {
		c.run()
		c.scheduleCopy()
		return
	}
	addr := from.addr
	if way == toPeripheral {
		addr = to.addr
	}
	if c.request = c.hub.Find(addr, way == toPeripheral); c.request == nil {
		c.stop()
		c.env.Note(fmt.Sprintf("%s waits for requests from the peripheral at 0x%08x, which are not modelled", c.env.Name, addr))
		return
	}
	if c.run(); c.request.Wanted != nil {
		c.request.Wanted()
	}
}

func (c *channel) run() {
	c.running = true
	c.hub.Join(c)
}

func (c *channel) stop() {
	c.running = false
	c.ticker.Stop()
	c.hub.Leave(c)
}

// untilEvent counts the items before the half or the whole is done.
func (c *channel) untilEvent() uint32 {
	if half := c.total / 2; c.left > half {
		return c.left - half
	}
	return c.left
}

// scheduleCopy times a copy up to its next event. Serve makes an instant one.
func (c *channel) scheduleCopy() {
	if !c.env.Instant {
		c.ticker.After(uint64(c.untilEvent()) * cyclesPerCopy)
	}
}

func (c *channel) tick() {
	if c.request == nil && !c.env.Instant {
		for n := c.untilEvent(); n > 0 && c.running; n-- {
			c.move()
		}
		if c.running && c.request == nil {
			c.scheduleCopy()
		}
	}
	c.hub.Serve()
}

func (c *channel) Serve() bool {
	if !c.running || c.ticker.Pending() || c.request != nil && !c.request.Active || c.request == nil && !c.env.Instant {
		return false
	}
	if c.request != nil && c.request.Pulse {
		c.request.Active = false
	}
	c.move()
	return true
}

func (c *channel) Room(r *st.Request) (items uint32, noticed bool) {
	if !c.running || c.request != r {
		return 0, false
	}
	return c.untilEvent(), c.noticed
}

// move transfers one item. The count moves first, since an access may reach the controller itself.
func (c *channel) move() {
	from, to := c.from, c.to
	c.from.addr, c.to.addr, c.left = from.addr+from.step, to.addr+to.step, c.left-1
	v, err := c.env.Bus.Load(from.addr, from.size)
	if err == nil {
		err = c.env.Bus.Store(to.addr, to.size, v)
	}
	switch {
	case !c.running:
		return
	case err != nil:
		c.stop()
		c.report(failed)
		return
	case c.left == c.total/2:
		c.report(halfDone)
	}
	if c.left == 0 {
		c.finish()
	}
}

// finish ends a block. The controller may start another as it is told.
func (c *channel) finish() {
	stamp := c.env.Clock.Now() + 1
	again := c.lastDone == stamp
	c.lastDone = stamp
	c.stop()
	if c.report(done); again && c.running && !c.ticker.Pending() {
		c.ticker.After(restTicks)
	}
}

func (c *channel) reset() {
	c.stop()
	c.transfer = transfer{}
}

// save keeps the transfers of channels, and the rest of their controller's state.
func save[T any](channels []*channel, state *T) (restore func()) {
	saved, transfers := *state, make([]transfer, len(channels))
	for i, c := range channels {
		transfers[i] = c.transfer
	}
	hub := channels[0].hub.Save()
	return func() {
		*state = saved
		hub()
		for i, c := range channels {
			c.transfer = transfers[i]
		}
	}
}
