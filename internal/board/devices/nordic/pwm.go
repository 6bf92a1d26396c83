package nordic

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// The registers of a PWM. Those of the second sequence follow the first's.
const (
	pwmStop      = 0x004
	pwmStart     = 0x008
	pwmStopped   = 0x104
	pwmStarted   = 0x108
	pwmEnded     = 0x110
	pwmPeriodEnd = 0x118
	pwmLoopsDone = 0x11C
	pwmMode      = 0x504
	pwmTop       = 0x508
	pwmPrescaler = 0x50C
	pwmDecoder   = 0x510
	pwmLoop      = 0x514
	pwmCount     = 0x524
	pwmRefresh   = 0x528
	pwmEndDelay  = 0x52C
	pwmPins      = 0x560
	pwmStride    = 0x20
)

// pwm keeps the time of its sequences, and drives no pin.
type pwm struct {
	*peripheral
	ticker *devices.Ticker
	pwmState
}

type pwmState struct {
	running, stopping bool
	sequence, loops   uint32
	began, ends       uint64 // in ticks
}

// NewPWM returns a pulse-width modulator.
func NewPWM(env *devices.Env) bus.Device {
	p := &pwm{peripheral: newPeripheral(env)}
	p.ticker = env.NewTicker(peripheralHz, p.periodEnded)
	return p.as(p)
}

var pwmShortcuts = []shortcut{
	{0, pwmEnded, pwmStop}, {1, pwmEnded + 4, pwmStop},
	{2, pwmLoopsDone, pwmStart}, {3, pwmLoopsDone, pwmStart + 4}, {4, pwmLoopsDone, pwmStop},
}

func (p *pwm) shortcuts() []shortcut { return pwmShortcuts }

func (p *pwm) period() uint64 {
	return uint64(max(p.get(pwmTop)&0x7FFF, 3)) << (p.get(pwmPrescaler)&7 + p.get(pwmMode)&1)
}

func (p *pwm) task(off uint32) {
	switch {
	case off == pwmStop && p.running:
		p.stopping = true
	case off == pwmStop:
		p.signal(pwmStopped)
	case (off == pwmStart || off == pwmStart+4) && p.get(enable) != 0:
		p.running, p.stopping, p.loops = true, false, p.get(pwmLoop)&0xFFFF
		p.play((off - pwmStart) / 4)
	}
	p.arm()
}

func (p *pwm) play(sequence uint32) {
	own := sequence * pwmStride
	steps := uint64(p.get(pwmCount+own)&0x7FFF) / [...]uint64{1, 2, 4, 4}[p.get(pwmDecoder)&3]
	periods := max(steps, 1)*(uint64(p.get(pwmRefresh+own)&0xFFFFFF)+1) + uint64(p.get(pwmEndDelay+own)&0xFFFFFF)
	p.sequence, p.began = sequence, p.ticker.Count()
	p.ends = p.began + periods*p.period()
	p.signal(pwmStarted + 4*sequence)
}

// arm skips the periods whose end nothing could notice.
func (p *pwm) arm() {
	switch now := p.ticker.Count(); {
	case !p.running:
		p.ticker.Stop()
	case p.stopping || p.raised&eventBit(pwmPeriodEnd) == 0:
		p.ticker.At(min(p.ends, now+p.period()-(now-p.began)%p.period()))
	default:
		p.ticker.At(p.ends)
	}
}

func (p *pwm) periodEnded() {
	defer p.arm()
	p.signal(pwmPeriodEnd)
	if p.stopping {
		p.running, p.stopping = false, false
		p.signal(pwmStopped)
	}
	if !p.running || p.ticker.Count() < p.ends {
		return
	}
	p.ends = clock.Never // the last value plays on
	switch p.signal(pwmEnded + 4*p.sequence); {
	case p.loops == 0 || p.stopping:
	case p.sequence == 0:
		p.play(1)
	case p.loops > 1:
		p.loops--
		p.play(0)
	default:
		p.signal(pwmLoopsDone)
	}
}

func (p *pwm) wrote(uint32, uint32) {
	p.running = p.running && p.get(enable) != 0
	p.arm()
}

func (p *pwm) restart(*registers) {
	p.pwmState = pwmState{}
	p.ticker.Stop()
	p.set(pwmTop, 0x3FF)
	p.set(pwmRefresh, 1)
	p.set(pwmRefresh+pwmStride, 1)
	p.fill(pwmPins, 4, 0xFFFFFFFF)
}

func (p *pwm) save() func() { return devices.Snapshot(&p.pwmState) }
