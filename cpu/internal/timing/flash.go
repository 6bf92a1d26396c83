package timing

// flash is the line buffer, and the prefetch buffer, of a memory with wait
// states. Evidence for the line buffer: verify_line_buffer on the CC2650 and
// CC2652. The prefetch buffer, which reads one line ahead, was not measured.
type flash struct {
	line  uint32 // from lineOf; 0 if the buffer is empty
	ahead uint8  // cycles until the line after it has been read, too
}

// unknownLine is the line of a return address before the branch executes.
const unknownLine = 3

// lineOf names the line that holds addr. It is 0 where lines do not matter.
func lineOf(mem Memory, addr uint32) uint32 {
	if mem.Wait == 0 || mem.Line < 4 {
		return 0
	}
	return addr - addr%uint32(mem.Line) + 1
}

// read returns the wait states of a fetch from a line.
func (f *flash) read(mem Memory, line uint32) uint8 {
	wait := waits(mem)
	switch {
	case line == 0:
		return wait
	case line == f.line:
		return 0
	case mem.Prefetch && line == f.line+uint32(mem.Line):
		wait = min(wait, f.ahead)
	}
	f.line, f.ahead = line, 0
	if mem.Prefetch {
		f.ahead = wait + waits(mem) + 1
	}
	return wait
}

func (f *flash) pass(cycles uint8) { f.ahead -= min(f.ahead, cycles) }

// yield stalls an unfinished prefetch while the array is read for data.
func (f *flash) yield(wait uint8) {
	if f.ahead > 0 && wait > 0 {
		f.ahead = min(f.ahead, maxWait) + wait + 1
	}
}

// maxWait keeps every count of cycles within a byte.
const maxWait = 63

func waits(mem Memory) uint8 { return min(mem.Wait, maxWait) }

// beatWaits returns the wait states of the i-th word of a data access. The
// address is not known, so the access is taken to begin a line.
func beatWaits(mem Memory, i int, store bool) uint8 {
	if !store && mem.Line > 4 && i%int(mem.Line/4) != 0 {
		return 0
	}
	return waits(mem)
}
