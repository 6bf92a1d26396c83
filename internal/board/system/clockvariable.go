package system

import "github.com/rtosemu/rtosemu/internal/bus"

// tickDevice returns SysTick's registers. Firmware works out its tick from the
// frequency that it believes in, so a write to them is when to take that over.
func (s *System) tickDevice() bus.Device {
	if s.config.Board.ClockVariable == 0 {
		return s.systick
	}
	return followedTick{s.systick, s.systick, s.attached.FollowClockVariable}
}

type followedTick struct {
	bus.Device
	bus.Peeker
	written func()
}

func (t followedTick) Write(off uint32, size int, v uint32) error {
	t.written()
	return t.Device.Write(off, size, v)
}
