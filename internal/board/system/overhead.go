package system

// Overhead stands for the host's time that has gone to devices and exceptions, and is
// the same on every host. Its unit is the time of one instruction at full speed.
func (s *System) Overhead() uint64 {
	const write, exceptionCycle, deadline = 200, 30, 1000
	return s.DeviceWrites()*write + s.Counters().Exc*exceptionCycle + s.clock.Scheduled()*deadline
}
