package devices

import (
	"cmp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// pollsToAsk is how many looks at the status, with nothing sent in between,
// show that firmware is waiting for input. Code that only transmits looks once
// before each byte, and perhaps once more after the last.
const pollsToAsk = 3

// Receiver is the input side of a UART. A byte of standard input arrives one
// character time (at 115200 baud) after the firmware has shown that it wants
// one, by enabling the receive interrupt or by polling. So no byte is overrun,
// and firmware that reads nothing never waits for the host. Bytes given to Queue
// come first, and need only an enabled receiver.
type Receiver struct {
	// CharacterCycles, if set, gives the length of a character at the UART's own baud rate.
	CharacterCycles func() uint64

	env     *Env
	timer   *clock.Timer
	arrived func()
	receiverState
}

type receiverState struct {
	Data               byte
	Full               bool
	enabled, interrupt bool
	polls              int
	backToBack         uint64 // when the last byte arrived, if another was queued behind it
	queued             []byte
}

// NewReceiver returns a receiver that calls arrived when Full becomes true.
func NewReceiver(env *Env, arrived func()) *Receiver {
	r := &Receiver{env: env, arrived: arrived}
	r.timer = env.Clock.NewTimer(r.deliver)
	env.UARTs = append(env.UARTs, r)
	return r
}

// Name returns the UART's name.
func (r *Receiver) Name() string { return r.env.Name }

// Queue sends data to the UART, after what was queued before.
func (r *Receiver) Queue(data []byte) {
	r.queued = append(slices.Clip(r.queued), data...) // snapshots share the array
	r.arm()
}

// Unread returns how many queued bytes have not arrived yet.
func (r *Receiver) Unread() int { return len(r.queued) }

// Interest ranks how keenly the firmware is listening, from 0 for not at all.
func (r *Receiver) Interest() int {
	switch {
	case !r.enabled:
		return 0
	case r.interrupt || r.polls == pollsToAsk:
		return 2
	}
	return 1
}

// Configure says whether the receiver and its interrupt are enabled.
func (r *Receiver) Configure(enabled, interrupt bool) {
	r.enabled, r.interrupt = enabled, interrupt
	r.arm()
}

// Polled records a read of the status register.
func (r *Receiver) Polled() {
	r.polls = min(r.polls+1, pollsToAsk)
	r.arm()
}

// Sent records a transmission, which explains the polls before it.
func (r *Receiver) Sent() { r.polls = 0 }

// Taken records a read of the data register.
func (r *Receiver) Taken() {
	r.Full, r.polls = false, 0
	r.arm()
}

func (r *Receiver) wanted() bool {
	return r.enabled && !r.Full && (len(r.queued) > 0 || r.Interest() > 1 && !r.env.Input.Ended())
}

func (r *Receiver) characterCycles() uint64 {
	const charactersPerSecond = 11520
	if r.CharacterCycles != nil && !r.env.Instant {
		return r.CharacterCycles()
	}
	return r.env.Hz() / charactersPerSecond
}

// Arriving reports whether a byte may be on the wire.
func (r *Receiver) Arriving() bool { return r.timer.At() <= r.env.Clock.Now()+r.characterCycles() }

func (r *Receiver) arm() {
	if r.wanted() && r.timer.At() == clock.Never {
		now := r.env.Clock.Now()
		r.timer.Set(max(cmp.Or(r.backToBack, now)+r.characterCycles(), now+1))
	}
}

func (r *Receiver) deliver() {
	if !r.wanted() {
		return
	}
	if len(r.queued) > 0 {
		r.Data, r.Full, r.queued = r.queued[0], true, r.queued[1:]
		if r.backToBack = 0; len(r.queued) > 0 {
			r.backToBack = r.env.Clock.Now()
		}
		r.arrived()
	} else if b, ok := r.env.Input.Poll(); ok {
		r.Data, r.Full = b, true
		r.arrived()
	} else if r.wanted() {
		r.timer.Set(r.env.Clock.Now() + max(1, r.env.Hz()/100)) // look at the keyboard again in 10 ms
	}
}

// Reset disables and empties the receiver.
func (r *Receiver) Reset() {
	r.receiverState = receiverState{queued: r.queued}
	r.timer.Stop()
}

// Save returns a function that puts back the receiver, its place in the input,
// and whatever also restores.
func (r *Receiver) Save(also func()) (restore func()) {
	state, stream := Snapshot(&r.receiverState), r.env.Input.Save()
	return func() { state(); stream(); also() }
}
