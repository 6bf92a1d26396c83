// Package rtt is the debug probe's side of SEGGER's Real-Time Transfer: ring
// buffers in the firmware's RAM, listed in a control block.
//
// The probe is far faster than a real one. It watches the control block, so no
// timer runs while the firmware idles, and it takes data within a few cycles, so
// no buffer stays full.
package rtt

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/host/input"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// The control block is its ID, the numbers of up and down channels, and then a
// descriptor for each: a name, the buffer and its size, two offsets, and flags.
const (
	id                          = "SEGGER RTT\x00"
	upCount, downCount          = 16, 20
	headerSize, descriptorSize  = 24, 24
	bufferAt, sizeAt            = 4, 8
	writeOffsetAt, readOffsetAt = 12, 16
	maxChannels                 = 32 // in each direction
)

// settleCycles is how long after a new write offset its data is taken, unless the block
// is written again. A compiler may move a plain store of the data behind the offset's.
const settleCycles = 64

// Host is what a machine gives its probe.
type Host struct {
	Clock   *clock.Clock
	Hz      func() uint64
	Memory  *bus.Map
	Watch   func(trace.Watch) int32
	Unwatch func(id int32)
	Console io.Writer
	Input   io.Reader
}

// Probe drains the up channels, and feeds channel 0 down. It must be given the machine's events.
type Probe struct {
	host              Host
	input             *input.Stream
	keyboard, settled *clock.Timer
	// The watches for writes to the block and for a look at the down channel. No snapshot holds them.
	writes, looks watch
	state
}

type state struct {
	block  uint32              // 0 until it is found
	seen   [maxChannels]uint32 // each up channel's write offset, at the last look
	shown  int                 // bytes of channel 0 that Flush has printed ahead of its read offset
	queued []byte
	asked  bool // the firmware has looked for input
	notes  []string
}

type watch struct {
	trace.Watch
	id int32
}

// MayBeUsed reports whether an image has a control block, or no symbols to tell by.
func MayBeUsed(img *image.Image) bool {
	_, ok := img.Lookup("_SEGGER_RTT")
	return ok || len(img.Symbols()) == 0 && len(img.Segments) > 0
}

// New returns a probe for an image. Without symbols, it has to Search for the block.
func New(img *image.Image, host Host) *Probe {
	p := &Probe{host: host, input: input.New(host.Input)}
	p.keyboard, p.settled = host.Clock.NewTimer(p.serve), host.Clock.NewTimer(p.serve)
	if s, ok := img.Lookup("_SEGGER_RTT"); ok {
		p.block = s.Addr
	}
	p.serve()
	return p
}

// NextSearch returns the first cycle after now at which to Search, or clock.Never.
// The cycles are fixed, so that it does not matter where a run is paused.
func (p *Probe) NextSearch(now uint64) uint64 {
	const shortest, last = 1 << 8, 1 << 32
	if p.block != 0 || now >= last {
		return clock.Never
	}
	interval := uint64(shortest)
	for 8*interval <= now {
		interval *= 2
	}
	return now - now%interval + interval
}

// Search looks for the block in the first megabyte of each RAM, and reports whether it has just found it.
func (p *Probe) Search() bool {
	for _, r := range p.host.Memory.Regions() {
		if p.block != 0 || r.Memory == nil || !r.Memory.Writable || r.First < 0x10000000 {
			continue
		}
		ram := r.Memory.Data[r.First-r.Base:][:min(r.Last-r.First, 1<<20-1)+1]
		for from := 0; ; from += len(id) {
			at := bytes.Index(ram[from:], []byte(id))
			if at < 0 {
				break
			}
			from += at
			if _, _, ok := p.channelsAt(r.First + uint32(from)); ok {
				p.block = r.First + uint32(from)
				p.serve()
				return true
			}
		}
	}
	return false
}

// Events acts on the firmware's accesses to the block.
func (p *Probe) Events(batch []trace.Event) {
	touched := false
	for i := range batch {
		if e := &batch[i]; e.Kind == trace.Access && (e.Num == p.writes.id || e.Num == p.looks.id) {
			touched, p.asked = true, p.asked || e.Num == p.looks.id
		}
	}
	if touched {
		p.serve()
	}
}

// Queue sends data down channel 0, after what was queued before, as fast as the firmware makes room.
func (p *Probe) Queue(data []byte) {
	p.queued = append(slices.Clip(p.queued), data...) // snapshots share the array
	p.serve()
}

// Unread returns how many queued bytes the firmware has had no room for yet.
func (p *Probe) Unread() int { return len(p.queued) }

// Busy reports whether the probe may yet change the firmware's memory unprompted.
func (p *Probe) Busy() bool { return min(p.keyboard.At(), p.settled.At()) != clock.Never }

// Flush prints what is still in channel 0, with no effect that firmware could see.
func (p *Probe) Flush() {
	if _, _, ok := p.channelsAt(p.block); ok {
		if up, ok := p.ring(0); ok {
			p.show(up, up.write)
		}
	}
}

// Notes lists the channels whose data was dropped.
func (p *Probe) Notes() []string { return p.notes }

// channelsAt returns the numbers of channels, if a control block has been set up at addr.
func (p *Probe) channelsAt(addr uint32) (ups, downs uint32, ok bool) {
	header := p.ram(addr, headerSize)
	if !bytes.HasPrefix(header, []byte(id)) {
		return 0, 0, false
	}
	ups, downs = binary.LittleEndian.Uint32(header[upCount:]), binary.LittleEndian.Uint32(header[downCount:])
	return ups, downs, addr%4 == 0 && ups >= 1 && ups <= maxChannels && downs <= maxChannels
}

// ram returns the bytes at addr if they all lie in one writable memory, or nil.
func (p *Probe) ram(addr, size uint32) []byte {
	r := p.host.Memory.Find(addr)
	if r.Memory == nil || !r.Memory.Writable || size == 0 || size-1 > r.Last-addr {
		return nil
	}
	return r.Memory.Data[addr-r.Base:][:size]
}

// ring is a channel's buffer. It is empty when its offsets are equal.
type ring struct {
	descriptor, addr uint32
	data             []byte
	write, read      uint32
}

// ring reads a descriptor, which firmware may have left unused or damaged.
func (p *Probe) ring(index uint32) (ring, bool) {
	r := ring{descriptor: p.block + headerSize + index*descriptorSize}
	fields := p.ram(r.descriptor, descriptorSize)
	if fields == nil {
		return r, false
	}
	word := func(at int) uint32 { return binary.LittleEndian.Uint32(fields[at:]) }
	r.addr, r.write, r.read = word(bufferAt), word(writeOffsetAt), word(readOffsetAt)
	r.data = p.ram(r.addr, word(sizeAt))
	return r, max(r.write, r.read) < uint32(len(r.data))
}

func (p *Probe) store(addr uint32, size int, v uint32) {
	_ = p.host.Memory.Store(addr, size, v) // ring has seen that it is RAM
}

func (p *Probe) serve() {
	if p.block != 0 {
		if ups, downs, ok := p.channelsAt(p.block); ok {
			for channel := range ups {
				p.drain(channel)
			}
			if down, ok := p.ring(ups); ok && downs > 0 {
				p.feed(down)
			}
		}
	}
	p.setWatches()
}

// drain takes what was there at the last look, and comes back for the rest.
func (p *Probe) drain(channel uint32) {
	up, ok := p.ring(channel)
	if !ok {
		return
	}
	until := p.seen[channel]
	if p.seen[channel] = up.write; until >= uint32(len(up.data)) || up.bytesTo(until) > up.bytesTo(up.write) {
		until = up.read // the firmware has moved the offsets
	}
	if until != up.write {
		p.settled.Set(p.host.Clock.Now() + settleCycles)
	}
	if until == up.read {
		return
	}
	p.store(up.descriptor+readOffsetAt, 4, until)
	if channel == 0 {
		p.show(up, until)
		p.shown -= up.bytesTo(until)
	} else if note := fmt.Sprintf("RTT channel %d was drained, and is not shown", channel); !slices.Contains(p.notes, note) {
		p.notes = append(slices.Clip(p.notes), note)
	}
}

// bytesTo counts the bytes from the read offset to another.
func (r ring) bytesTo(offset uint32) int {
	return (int(offset) - int(r.read) + len(r.data)) % len(r.data)
}

func (p *Probe) show(up ring, until uint32) {
	for p.shown < up.bytesTo(until) {
		rest := up.data[(int(up.read)+p.shown)%len(up.data):]
		rest = rest[:min(len(rest), up.bytesTo(until)-p.shown)]
		_, _ = p.host.Console.Write(rest) // the console ends the run itself if the host fails
		p.shown += len(rest)
	}
}

func (p *Probe) feed(down ring) {
	for {
		next := (down.write + 1) % uint32(len(down.data))
		if next == down.read {
			return
		}
		b, ok := p.nextByte()
		if !ok {
			return
		}
		p.store(down.addr+down.write, 1, uint32(b))
		p.store(down.descriptor+writeOffsetAt, 4, next)
		down.write = next
	}
}

// nextByte leaves standard input alone until the firmware has shown that it wants some.
func (p *Probe) nextByte() (b byte, ok bool) {
	if len(p.queued) > 0 {
		b, p.queued = p.queued[0], p.queued[1:]
		return b, true
	}
	if !p.asked || p.keyboard.At() != clock.Never {
		return 0, false
	}
	if b, ok = p.input.Poll(); !ok && !p.input.Ended() {
		p.keyboard.Set(p.host.Clock.Now() + max(1, p.host.Hz()/100)) // look again in 10 ms
	}
	return b, ok
}

// setWatches covers as much of the block as is known. Until its ID is complete, that is its header.
func (p *Probe) setWatches() {
	var writes, looks trace.Watch
	if p.block != 0 {
		writes = trace.Watch{Addr: p.block, Size: headerSize, Write: true, Sync: true}
		if ups, downs, ok := p.channelsAt(p.block); ok {
			writes.Size += (ups + min(downs, 1)) * descriptorSize
			if downs > 0 && !p.asked && !p.input.Ended() {
				looks = trace.Watch{Addr: p.block + headerSize + ups*descriptorSize + writeOffsetAt, Size: 4, Read: true, Sync: true}
			}
		}
	}
	p.replace(&p.writes, writes)
	p.replace(&p.looks, looks)
}

func (p *Probe) replace(w *watch, with trace.Watch) {
	if w.Watch == with {
		return
	}
	if w.Size != 0 {
		p.host.Unwatch(w.id)
	}
	if *w = (watch{Watch: with}); with.Size != 0 {
		w.id = p.host.Watch(with)
	}
}

// Reset empties and rewinds the up channels. Start-up code that copies the
// block from flash would otherwise seem, half way, to have wrapped them around.
func (p *Probe) Reset() {
	p.Flush()
	p.seen, p.shown = [maxChannels]uint32{}, 0
	ups, _, ok := p.channelsAt(p.block)
	for channel := uint32(0); ok && channel < ups; channel++ {
		if up, ok := p.ring(channel); ok {
			p.store(up.descriptor+writeOffsetAt, 4, 0)
			p.store(up.descriptor+readOffsetAt, 4, 0)
		}
	}
}

// Save returns a function that puts the probe back, once the memories are.
func (p *Probe) Save() (restore func()) {
	saved, stream := p.state, p.input.Save()
	return func() {
		p.state = saved
		stream()
		p.setWatches()
	}
}
