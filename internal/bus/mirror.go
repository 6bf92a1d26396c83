package bus

// Mirror shows a memory at an address where the map was made with another one.
// It is a device, so data and vectors can be read through it, but not code.
type Mirror struct{ Memory *Memory }

// Read returns the memory's bytes.
func (m Mirror) Read(off uint32, size int) (uint32, error) {
	if int(off) >= len(m.Memory.Data) {
		return 0, ErrNoAnswer
	}
	return m.Memory.Load(off, size), nil
}

// Write changes the memory.
func (m Mirror) Write(off uint32, size int, v uint32) error {
	if int(off) >= len(m.Memory.Data) || !m.Memory.Writable {
		return ErrNoAnswer
	}
	m.Memory.Store(off, size, v)
	return nil
}

// Reset does nothing: a mirror has no state.
func (Mirror) Reset() {}

// Save has nothing to keep.
func (Mirror) Save() func() { return func() {} }

// Swap puts r in place of the region that has the same addresses, and returns that one.
func (m *Map) Swap(r *Region) (old *Region) {
	for i := range m.regions {
		if m.regions[i].First == r.First {
			old, m.regions[i] = m.regions[i], r
		}
	}
	return old
}
