package timing

// flash is the read path of a memory with wait states: the line buffer, the
// prefetch buffer, and the way to the caches. Evidence for the line buffer:
// verify_line_buffer on the CC2650 and CC2652.
type flash struct {
	line  uint32 // from lineOf; 0 if the buffer is empty
	ahead uint8  // cycles until the line after it has been read, too
	busy  uint8  // cycles until the array has ended a read that the core waits for
	// missed says that the line was not in the cache.
	missed bool
	// holdsData says that a data read has taken the line buffer.
	holdsData bool
	settling  uint8 // see lookUp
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
func (f *flash) read(env Env, mem Memory, line uint32) uint8 {
	switch {
	case line == 0:
		return waits(mem)
	case line == f.line:
		return 0
	case line == unknownLine && mem.CodeCache != NoCache: // see pipe.resolveReturn
		f.line, f.holdsData = line, false
		return 0
	}
	sequential := line == f.line+uint32(mem.Line)
	wait := waits(mem) + f.busy
	if mem.Prefetch && sequential {
		wait = min(wait, f.ahead)
	}
	if mem.CodeCache != NoCache {
		wait = f.throughCache(env, mem, line, sequential, wait)
	}
	f.line, f.ahead, f.holdsData = line, 0, false
	if mem.Prefetch {
		f.ahead = wait + waits(mem) + 1
	}
	// Rule "prefetch restart": two blocks that were both full begin the next read
	// a cycle late. Evidence: the AES routines on the STM32F103.
	if mem.BlockPrefetch && wait == 0 {
		f.ahead++
	}
	if mem.SeparatePorts && wait > 0 {
		f.busy = wait + 1
	}
	return wait
}

// penalty bounds what one miss adds: its own read, and one that it delays.
func penalty(mem Memory) uint8 { return 2*(waits(mem)+1) + mem.MissWait + mem.JumpWait }

// reason says why a fetch from mem was slow.
func (f *flash) reason(mem Memory) rule {
	switch {
	case !mem.Flash:
		return slowFetch
	case mem.CodeCache == NoCache:
		return fetchWaits
	case f.missed:
		return fetchMiss
	case mem.JumpWait > 0:
		return fetchLookup
	}
	return queueEmpty
}

func (f *flash) pass(cycles uint8) {
	f.ahead -= min(f.ahead, cycles)
	f.busy -= min(f.busy, cycles)
	f.settling -= min(f.settling, cycles)
}

// maxWait keeps every count of cycles within a byte.
const maxWait = 63

func waits(mem Memory) uint8 { return min(mem.Wait, maxWait) }

// access returns the wait states of one word of a data access, and their reason.
func (f *flash) access(env Env, mem Memory, beat int, store bool) (uint8, rule) {
	wait, why := waits(mem), flashData
	switch {
	case mem.Device:
		return wait, bridge
	case !mem.Flash:
		why = dataWaits
	}
	switch {
	case store || wait == 0:
		return wait, why
	case mem.DataCache != NoCache:
		return f.cachedData(env, mem, 4*uint32(beat))
	case mem.Line > 4 && beat%int(mem.Line/4) != 0:
		return 0, why // the address is not known, so the access is taken to begin a line
	case !mem.Flash:
		return wait, why
	}
	return f.readArray(wait), why
}

// readArray is the rule "one array": a data read waits for a fetch that is
// reading the array, and stalls an unfinished prefetch. Evidence: RM0090 3.5.2
// and RM0008 3.3.3, which give data the priority.
func (f *flash) readArray(wait uint8) uint8 {
	if f.ahead > 0 {
		f.ahead = min(f.ahead, maxWait) + wait + 1
	}
	return min(wait+f.busy, maxWait)
}
