package swo

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/rtosemu/rtosemu/trace/debug"
)

// maxUndated is how many packets may wait for a timestamp. A capture without
// timestamps streams through all the same.
const maxUndated = 4096

// Stats says what Read found. A capture from a board often begins or ends in
// the middle of a packet, so damage is counted and is no error.
type Stats struct {
	Bytes, Packets, Timestamps uint64
	Skipped                    uint64 // bytes that belong to no packet
}

type reader struct {
	emit    func(debug.Packet) error
	undated []debug.Packet
	cycle   uint64
	page    uint16 // of stimulus ports
	stats   Stats
	err     error
}

// Read decodes a stream and gives each packet to emit. A packet's Cycle is the
// sum of the timestamps up to the one that follows it. The parts of one data
// trace match are joined into one packet.
func Read(in io.Reader, emit func(debug.Packet) error) (Stats, error) {
	r := reader{emit: emit}
	buffered := bufio.NewReader(in)
	for r.err == nil {
		// Room for the longest packet, and for a Sync that begins inside it.
		b, err := buffered.Peek(16)
		if err != nil && !errors.Is(err, io.EOF) {
			return r.stats, err
		}
		if len(b) == 0 {
			break
		}
		n := r.decode(b)
		r.stats.Bytes += uint64(n)
		_, _ = buffered.Discard(n) // Peek has shown that they are there
	}
	r.release()
	return r.stats, r.err
}

// length returns the size of the packet that b begins with. It may exceed len(b).
func length(b []byte) int {
	h := b[0]
	if h&3 != 0 {
		return 1 + 1<<(h&3-1)
	}
	limit := 5
	switch {
	case h == 0xb4: // the high part of a global timestamp
		limit = 7
	case h != 0x94 && h&0xcf != headerTimestamp && h&0x08 == 0:
		return 1
	}
	n := 1
	for n < limit && n <= len(b) && b[n-1]&0x80 != 0 {
		n++
	}
	return n
}

// decode takes one packet, or some damage, from b, and returns its length.
func (r *reader) decode(b []byte) int {
	if bytes.HasPrefix(b, syncPacket) {
		r.page = 0
		r.add(debug.Packet{Kind: debug.Sync})
		return len(syncPacket)
	}
	if b[0] == 0 {
		return 1 // a Sync may have more zeros than five
	}
	n := length(b)
	// No packets can spell a Sync, so one that overlaps this proves it false.
	if i := bytes.Index(b, syncPacket); i >= 0 && i < n {
		r.stats.Skipped += uint64(i)
		return i
	}
	if n > len(b) || !r.packet(b[0], b[1:n]) {
		n = min(n, len(b))
		r.stats.Skipped += uint64(n)
	}
	return n
}

func (r *reader) packet(h byte, payload []byte) bool {
	var v uint32
	if h&3 != 0 {
		for i, c := range payload {
			v |= uint32(c) << (8 * i)
		}
		return r.source(h, v, uint8(len(payload)))
	}
	switch {
	case h == headerOverflow:
		r.add(debug.Packet{Kind: debug.Overflow})
	case h&0x8f == 0:
		r.timestamp(uint32(h >> 4))
	case h&0xcf == headerTimestamp:
		for i, c := range payload {
			v |= uint32(c&0x7f) << (7 * i)
		}
		r.timestamp(v)
	case h&0x8f == 0x08:
		r.page = uint16(h >> 4)
	default: // global timestamps and other extensions tell us nothing
		return h == 0x94 || h == 0xb4 || h&0x08 != 0
	}
	return true
}

func (r *reader) source(h byte, v uint32, size uint8) bool {
	comparator := uint16(h >> 4 & 3)
	switch function := debug.Kind(v >> 12 & 3); {
	case h&4 == 0:
		r.add(debug.Packet{Kind: debug.Stimulus, Num: 32*r.page + uint16(h>>3), Value: v, Size: size})
	case h == headerWrap:
		r.add(debug.Packet{Kind: debug.Wrap, Value: v & 0x3f})
	case h == headerException && function != 0:
		r.add(debug.Packet{Kind: debug.Enter + function - 1, Num: uint16(v & 0x1ff)})
	case h == headerSample:
		r.add(debug.Packet{Kind: debug.Sample, PC: v})
	case h == headerAsleep:
		r.add(debug.Packet{Kind: debug.Asleep})
	case h&0xcf == headerDataPC:
		r.data(comparator, debug.PartPC).PC = v
	case h&0xcf == headerDataAddr:
		r.data(comparator, debug.PartAddr).Addr = v
	case h&0xc4 == headerDataValue:
		p := r.data(comparator, debug.PartValue)
		p.Value, p.Size, p.Write = v, size, h&8 != 0
	default:
		return false
	}
	return true
}

// data returns the packet that a part of a match belongs in: the last one, if
// that holds only earlier parts from the same comparator.
func (r *reader) data(comparator uint16, part debug.Parts) *debug.Packet {
	last := len(r.undated) - 1
	if last < 0 || r.undated[last].Kind != debug.Data || r.undated[last].Num != comparator || r.undated[last].Parts >= part {
		r.add(debug.Packet{Kind: debug.Data, Num: comparator})
	}
	p := &r.undated[len(r.undated)-1]
	p.Parts |= part
	return p
}

func (r *reader) add(p debug.Packet) {
	if len(r.undated) == maxUndated {
		r.release()
	}
	r.stats.Packets++
	r.undated = append(r.undated, p)
	if p.Kind == debug.Sync && len(r.undated) == 1 {
		r.release() // no timestamp dates a Sync
	}
}

func (r *reader) timestamp(delta uint32) {
	r.stats.Timestamps++
	r.cycle += uint64(delta)
	r.release()
}

func (r *reader) release() {
	for _, p := range r.undated {
		if p.Cycle = r.cycle; r.err == nil {
			r.err = r.emit(p)
		}
	}
	r.undated = r.undated[:0]
}
