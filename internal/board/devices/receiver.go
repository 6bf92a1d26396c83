package devices

import "github.com/rtosemu/rtosemu/internal/bus/clock"

// pollsToAsk is how many looks at the status, with nothing sent in between,
// show that firmware is waiting for input. Code that only transmits looks once
// before each byte, and perhaps once more after the last.
const pollsToAsk = 3

// Receiver is the input side of a UART. A byte of standard input arrives one
// character time (at 115200 baud) after the firmware has shown that it wants
// one, by enabling the receive interrupt or by polling. So no byte is overrun,
// and firmware that reads nothing never waits for the host.
type Receiver struct {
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
}

// NewReceiver returns a receiver that calls arrived when Full becomes true.
func NewReceiver(env *Env, arrived func()) *Receiver {
	r := &Receiver{env: env, arrived: arrived}
	r.timer = env.Clock.NewTimer(r.deliver)
	return r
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
	return r.enabled && !r.Full && (r.interrupt || r.polls == pollsToAsk) && !r.env.Input.Ended()
}

func (r *Receiver) arm() {
	const charactersPerSecond = 11520
	if r.wanted() && r.timer.At() == clock.Never {
		r.timer.Set(r.env.Clock.Now() + max(1, r.env.Hz()/charactersPerSecond))
	}
}

func (r *Receiver) deliver() {
	if !r.wanted() {
		return
	}
	if b, ok := r.env.Input.Poll(); ok {
		r.Data, r.Full = b, true
		r.arrived()
	} else if r.wanted() {
		r.timer.Set(r.env.Clock.Now() + max(1, r.env.Hz()/100)) // look at the keyboard again in 10 ms
	}
}

// Reset disables and empties the receiver.
func (r *Receiver) Reset() {
	r.receiverState = receiverState{}
	r.timer.Stop()
}

// Save returns a function that puts back the receiver, its place in the input,
// and whatever also restores.
func (r *Receiver) Save(also func()) (restore func()) {
	state, stream := Snapshot(&r.receiverState), r.env.Input.Save()
	return func() { state(); stream(); also() }
}
