// Package nvic decides which exception runs: priorities, pending and active
// state and the three masks (ARMv7-M B1.5), with the registers of the NVIC
// and the system control block (B3.2, B3.4).
//
// It is not an API, and may change in any release; programs use package machine.
package nvic

import (
	"math/bits"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// Exception numbers.
const (
	NMI          = 2
	HardFault    = 3
	MemManage    = 4
	BusFault     = 5
	UsageFault   = 6
	SVCall       = 11
	DebugMonitor = 12
	PendSV       = 14
	SysTick      = 15
	IRQ0         = 16

	maxExceptions = 256
)

// threadPriority is less urgent than any exception.
const threadPriority = 256

// Config describes a chip's controller.
type Config struct {
	V6M, FPU     bool
	V8M, M7      bool
	Secure       bool // an ARMv8-M core starts in the Secure state
	IRQs         int
	PriorityBits int
	CPUID        uint32
	Vectors      uint32 // VTOR after reset
	// Pended is told of each exception that becomes pending.
	Pended func(exception int)
}

// Masks are the registers that raise the execution priority.
type Masks struct {
	PRIMASK, FAULTMASK bool
	BASEPRI            uint8
}

// Controller is the NVIC with the system control block.
type Controller struct {
	config                  Config
	clock                   *clock.Clock
	requestDelay, pendDelay uint64
	// StoreEnd is the cycle at which the instruction now writing a register ends.
	StoreEnd uint64
	// Maintain, on a core with caches, is told of each write to a maintenance register.
	Maintain func(operation, operand uint32)
	state
}

type state struct {
	Masks
	SCB
	security
	cacheControl
	enabled, pending, active, level set
	priority                        [maxExceptions]uint8
	readyAt                         [maxExceptions]uint64
}

type set [maxExceptions / 64]uint64

func (s *set) has(n int) bool { return s[n/64]>>(n%64)&1 != 0 }

func (s *set) put(n int, on bool) {
	s[n/64] &^= 1 << (n % 64)
	if on {
		s[n/64] |= 1 << (n % 64)
	}
}

func (s *set) anyIRQ() bool { return s[0]>>IRQ0|s[1]|s[2]|s[3] != 0 }

func (s *set) count() (n int) {
	for _, w := range s {
		n += bits.OnesCount64(w)
	}
	return n
}

// New returns a controller in its reset state.
func New(c *clock.Clock, config Config) *Controller {
	config.IRQs = min(config.IRQs, maxExceptions-IRQ0)
	n := &Controller{config: config, clock: c}
	n.Reset()
	return n
}

// SetDelays sets the cycles before an exception can be taken, after its wire
// rose and after the end of the store that pended it.
func (c *Controller) SetDelays(request, pend uint32) {
	c.requestDelay, c.pendDelay = uint64(request), uint64(pend)
}

// Reset clears everything; a wire that is still high pends its interrupt again.
func (c *Controller) Reset() {
	c.state = state{level: c.level, pending: c.level, SCB: resetSCB(c.config), cacheControl: resetCacheControl}
	c.Secure = c.config.Secure
	for _, n := range []int{NMI, HardFault, SVCall, DebugMonitor, PendSV, SysTick} {
		c.enabled.put(n, true)
	}
}

// Save returns a function that puts the controller back as it is now.
func (c *Controller) Save() func() {
	saved := c.state
	return func() { c.state = saved }
}

// Exists reports whether the chip has exception n.
func (c *Controller) Exists(n int) bool { return n >= NMI && n < IRQ0+c.config.IRQs }

// PriorityMask has the priority bits that the chip implements.
func (c *Controller) PriorityMask() uint8 { return ^uint8(0xFF >> c.config.PriorityBits) }

func (c *Controller) priorityOf(n int) int {
	if n <= HardFault {
		return n - 4
	}
	return int(c.priority[n])
}

// group drops the subpriority, which orders pending exceptions but never preempts.
func (c *Controller) group(priority int) int {
	if priority < 0 {
		return priority
	}
	return priority &^ (2<<c.prigroup - 1)
}

// executionPriority is B1.5.4, ExecutionPriority(), under the given masks.
func (c *Controller) executionPriority(m Masks) int {
	p := threadPriority
	for i, w := range &c.active {
		for ; w != 0; w &= w - 1 {
			p = min(p, c.group(c.priorityOf(i*64+bits.TrailingZeros64(w))))
		}
	}
	if m.BASEPRI != 0 {
		p = min(p, c.group(int(m.BASEPRI)))
	}
	return min(p, Masks{PRIMASK: m.PRIMASK, FAULTMASK: m.FAULTMASK}.Boost())
}

// Boost returns the priority to which the masks raise execution; lower is more urgent.
func (m Masks) Boost() int {
	switch {
	case m.FAULTMASK:
		return -1
	case m.PRIMASK:
		return 0
	case m.BASEPRI != 0:
		return int(m.BASEPRI)
	}
	return threadPriority
}

// Urgent reports whether the execution priority is below 0.
func (c *Controller) Urgent() bool {
	return c.FAULTMASK || c.active[0]&(1<<NMI|1<<HardFault) != 0
}

// AnyPending reports whether an enabled exception is pending, masked or not.
func (c *Controller) AnyPending() bool {
	p, e := &c.pending, &c.enabled
	return p[0]&e[0]|p[1]&e[1]|p[2]&e[2]|p[3]&e[3] != 0
}

// Next returns the exception to take at cycle now under masks m. If there is
// none it returns 0, and the cycle at which one that is already pending will
// be ready, or clock.Never.
func (c *Controller) Next(now uint64, m Masks) (exception int, readyAt uint64) {
	return c.best(now, c.executionPriority(m))
}

// Late returns an exception ready by cycle now that would preempt n, or 0.
func (c *Controller) Late(now uint64, n int) (exception int, readyAt uint64) {
	return c.best(now, c.group(c.priorityOf(n)))
}

func (c *Controller) best(now uint64, above int) (exception int, readyAt uint64) {
	readyAt = clock.Never
	for i := range &c.pending {
		for w := c.pending[i] & c.enabled[i]; w != 0; w &= w - 1 {
			n := i*64 + bits.TrailingZeros64(w)
			switch p := c.priorityOf(n); {
			case c.group(p) >= above:
			case c.readyAt[n] > now:
				if exception == 0 {
					readyAt = min(readyAt, c.readyAt[n])
				}
			case exception == 0 || p < c.priorityOf(exception):
				exception, readyAt = n, c.readyAt[n]
			}
		}
	}
	return exception, readyAt
}

// CanTake reports whether exception n is enabled and would preempt now.
func (c *Controller) CanTake(n int) bool {
	return c.enabled.has(n) && c.group(c.priorityOf(n)) < c.executionPriority(c.Masks)
}

// Interruptible reports whether SysTick or any enabled interrupt would preempt under masks m.
func (c *Controller) Interruptible(m Masks) bool {
	above := c.executionPriority(m)
	for n := SysTick; c.Exists(n); n++ {
		if c.enabled.has(n) && c.group(c.priorityOf(n)) < above {
			return true
		}
	}
	return false
}

// PendAt makes exception n pending, to be taken at cycle readyAt or later.
func (c *Controller) PendAt(n int, readyAt uint64) {
	if c.pending.has(n) {
		return
	}
	c.pending.put(n, true)
	c.readyAt[n] = readyAt
	if c.SCR&SevOnPend != 0 {
		c.Event = true
	}
	if c.config.Pended != nil {
		c.config.Pended(n)
	}
}

// Request makes exception n pending as a pulse on its wire does.
func (c *Controller) Request(n int) { c.PendAt(n, c.clock.Now()+c.requestDelay) }

// Line returns the wire of an interrupt. One that the chip lacks goes nowhere.
func (c *Controller) Line(exception int) bus.Line {
	n := IRQ0 + exception
	if exception < 0 || !c.Exists(n) {
		return func(bool) {}
	}
	return func(high bool) {
		if high && !c.level.has(n) {
			c.Request(n)
		}
		c.level.put(n, high)
	}
}

// Activate moves exception n from pending to active.
func (c *Controller) Activate(n int) {
	c.pending.put(n, false)
	c.active.put(n, true)
	c.Current = n
}

// Deactivate ends exception n (B1.5.8, DeActivate). A wire still high pends it again.
func (c *Controller) Deactivate(n int) {
	c.active.put(n, false)
	if n != NMI {
		c.FAULTMASK = false
	}
	if c.level.has(n) {
		c.PendAt(n, c.clock.Now())
	}
}

// InterruptsEnabled reports whether any external interrupt is.
func (c *Controller) InterruptsEnabled() bool { return c.enabled.anyIRQ() }

// InterruptsPending reports whether any enabled external interrupt is pending.
func (c *Controller) InterruptsPending() bool {
	both := c.pending
	for i, w := range &c.enabled {
		both[i] &= w
	}
	return both.anyIRQ()
}

// Active reports whether exception n is active.
func (c *Controller) Active(n int) bool { return n < maxExceptions && c.active.has(n) }

// Depth counts the active exceptions.
func (c *Controller) Depth() int { return c.active.count() }
