// Package stm32adc models the analog converters: those with SR (RM0008, chapter
// 11; RM0090, chapter 13) and those with ISR (RM0091, chapter 13; RM0351, chapter
// 18). Conversions take their time, started by firmware or by a timer. Each
// gives the next sample that was sent from outside, or else half of full scale.
// Injected conversions and calibration end at once.
package stm32adc

import (
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
)

// Size is that of one converter's registers. Those that several share follow at commonOffset.
const (
	Size         = 0x100
	commonOffset = 0x300
)

// A stream of results that firmware is not told of reaches memory so many times a second.
const unnoticedRate = 2000

// setup is what the control registers say about conversions.
type setup struct {
	length     int // of the sequence
	bits       int
	continuous bool
	single     bool // each start makes one conversion of the sequence
	dma        bool
	interrupts bool
	trigger    st.Trigger
}

// controller is one version's registers.
type controller interface {
	setup() setup
	hz() uint64
	// halfTicks returns the length of the conversion at a place in the sequence.
	halfTicks(rank int) uint64
	// converted stores a result, and says whether the one before was still unread.
	converted(sample uint32, endsSequence bool) (unread bool)
	// drive sets the interrupt and the DMA request.
	drive()
}

// converter times a sequence of conversions.
type converter struct {
	env        *devices.Env
	controller controller
	ticker     *devices.Ticker // at twice the converter's clock
	request    *st.Request
	triggers   *st.Triggers
	converterState
	samples []uint32 // from outside; the last is kept
}

type converterState struct {
	regs    [Size / 4]uint32
	rank    int
	running bool
	// parked says that conversions go on unseen, as nothing takes their results.
	parked  bool
	batch   int // conversions that end at the deadline
	trigger st.Trigger
}

func (c *converter) wire(env *devices.Env, ctl controller, dr uint32) {
	c.env, c.controller, c.triggers = env, ctl, devices.Shared[st.Triggers](env.Chip)
	c.ticker = env.NewTicker(0, c.finish)
	c.request = st.NewRequest(env, dr, 4, false)
	c.request.Wanted = c.resume
	c.triggers.Listeners = append(c.triggers.Listeners, c)
	env.ADCs[strings.ToUpper(env.Name)] = func(samples []uint32) {
		if len(samples) > 0 {
			c.samples = slices.Clone(samples)
		}
	}
}

// common returns a register that the converters of one page share.
func (c *converter) common(off uint32) uint32 {
	var word [4]byte
	_ = c.env.Bus.Peek(c.env.Base&^(st.PageSize-1)+commonOffset+off, word[:]) // 0 on a board that lacks it
	return uint32(word[0]) | uint32(word[1])<<8 | uint32(word[2])<<16 | uint32(word[3])<<24
}

func (c *converter) sample(bits int) uint32 {
	if len(c.samples) == 0 {
		return 1 << (bits - 1)
	}
	v := min(c.samples[0], 1<<bits-1)
	if len(c.samples) > 1 {
		c.samples = c.samples[1:]
	}
	return v
}

func (c *converter) Trigger() st.Trigger { return c.trigger }

func (c *converter) Triggered() { c.start() }

// listen tells the timers which of their events starts a sequence.
func (c *converter) listen() {
	trigger := c.controller.setup().trigger
	if trigger == c.trigger {
		return
	}
	c.trigger = trigger
	if changed := c.triggers.Timers[trigger.Timer]; changed != nil {
		changed()
	} else if trigger.Timer != "" {
		c.env.Note(c.env.Name + " waits for a trigger that is not modelled")
	}
}

// triggerAt returns an entry of a list of triggers, where "3" is TIM3's output and "3.1" its first compare.
func triggerAt(list []string, n uint32) st.Trigger {
	if int(n) >= len(list) {
		return st.Trigger{Timer: "unknown"}
	}
	timer, channel, _ := strings.Cut(list[n], ".")
	number, _ := strconv.Atoi(channel)
	return st.Trigger{Timer: "TIM" + timer, Channel: number}
}

// start begins a sequence. It can be instant only if no result would be lost by that.
func (c *converter) start() {
	if c.running {
		return
	}
	c.running = true
	if s := c.controller.setup(); c.env.Instant && !s.continuous && (s.dma || s.single || s.length == 1) {
		c.batch = s.length
		c.finish()
		return
	}
	c.schedule()
}

func (c *converter) stop() {
	c.running, c.parked, c.rank = false, false, 0
	c.ticker.Stop()
}

// resume is for when something may take results again.
func (c *converter) resume() {
	if c.parked {
		c.parked = false
		c.schedule()
	}
}

// schedule sets the deadline. While DMA takes the results, those up to its next flag end together.
func (c *converter) schedule() {
	s := c.controller.setup()
	c.ticker.SetHz(2 * max(c.controller.hz(), 1))
	c.batch = 1
	room, noticed := c.request.Room()
	if s.dma && room > 0 && !s.interrupts && !s.single {
		c.batch = int(room)
		if !s.continuous {
			c.batch = min(c.batch, max(s.length-c.rank, 1))
		}
	}
	var ticks uint64
	for i := range c.batch {
		ticks += c.controller.halfTicks((c.rank + i) % s.length)
	}
	if s.continuous && s.dma && room > 0 && !noticed && !s.interrupts {
		ticks = c.stretch(ticks, s)
	}
	c.ticker.After(ticks)
}

// stretch lengthens a batch that nothing notices by whole sequences, which would only store the same results again.
func (c *converter) stretch(ticks uint64, s setup) uint64 {
	var sequence uint64
	for rank := range s.length {
		sequence += c.controller.halfTicks(rank)
	}
	if wanted := c.ticker.Hz() / unnoticedRate; ticks < wanted && len(c.samples) <= 1 {
		ticks += (wanted - ticks) / sequence * sequence
	}
	return ticks
}

func (c *converter) finish() {
	s, unread := c.controller.setup(), false
	for n := c.batch; n > 0 && c.running; n-- {
		c.rank++
		ends := c.rank >= s.length
		if ends {
			c.rank = 0
		}
		c.running = s.continuous || !ends && !s.single
		unread = c.controller.converted(c.sample(s.bits), ends)
		c.controller.drive()
	}
	switch {
	case !c.running || c.ticker.Pending():
	case unread && s.continuous && c.rank == 0:
		c.parked = true
	default:
		c.schedule()
	}
}

func (c *converter) reset() {
	c.ticker.Stop()
	c.converterState = converterState{}
}

func (c *converter) Save() func() {
	return st.Both(devices.Snapshot(&c.converterState), devices.Snapshot(&c.samples))
}

// sampleTimes has the lengths of sampling that SMP chooses, in halves of a tick.
type sampleTimes [8]uint64
