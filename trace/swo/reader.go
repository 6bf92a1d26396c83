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
	dec := reader{emit: emit}
	buffered := bufio.NewReader(in)
	for dec.err == nil {
		// Room for the longest packet, and for a Sync that begins inside it.
		b, err := buffered.Peek(16)
		if err != nil && !errors.Is(err, io.EOF) {
			return dec.stats, err
		}
		if len(b) == 0 {
			break
		}
		n := dec.decode(b)
		dec.stats.Bytes += uint64(n)
		_, _ = buffered.Discard(n) // Peek has shown that they are there
	}
	dec.release()
	return dec.stats, dec.err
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

// decode takes one packet, or some damage, from buf, and returns its length.
func (r *reader) decode(buf []byte) int {
	if bytes.HasPrefix(buf, syncPacket) {
		r.page = 0
		r.add(debug.Packet{Kind: debug.Sync})
		return len(syncPacket)
	}
	if buf[0] == 0 {
		return 1 // a Sync may have more zeros than five
	}
	n := length(buf)
	// No packets can spell a Sync, so one that overlaps this proves it false.
	if i := bytes.Index(buf, syncPacket); i >= 0 && i < n {
		r.stats.Skipped += uint64(i)
		return i
	}
	if n > len(buf) || !r.packet(buf[0], buf[1:n]) {
		n = min(n, len(buf))
		r.stats.Skipped += uint64(n)
	}
	return n
}

func (r *reader) packet(header byte, payload []byte) bool {
	var value uint32
	if header&3 != 0 {
		for i, c := range payload {
			value |= uint32(c) << (8 * i)
		}
		return r.source(header, value, uint8(len(payload)))
	}
	switch {
	case header == headerOverflow:
		r.add(debug.Packet{Kind: debug.Overflow})
	case header&0x8f == 0:
		r.timestamp(uint32(header >> 4))
	case header&0xcf == headerTimestamp:
		for i, c := range payload {
			value |= uint32(c&0x7f) << (7 * i)
		}
		r.timestamp(value)
	case header&0x8f == 0x08:
		r.page = uint16(header >> 4)
	default: // global timestamps and other extensions tell us nothing
		return header == 0x94 || header == 0xb4 || header&0x08 != 0
	}
	return true
}

func (r *reader) source(header byte, payload uint32, size uint8) bool {
	comparator := uint16(header >> 4 & 3)
	switch function := debug.Kind(payload >> 12 & 3); {
	case header&4 == 0:
		r.add(debug.Packet{Kind: debug.Stimulus, Num: 32*r.page + uint16(header>>3), Value: payload, Size: size})
	case header == headerWrap:
		r.add(debug.Packet{Kind: debug.Wrap, Value: payload & 0x3f})
	case header == headerException && function != 0:
		r.add(debug.Packet{Kind: debug.Enter + function - 1, Num: uint16(payload & 0x1ff)})
	case header == headerSample:
		r.add(debug.Packet{Kind: debug.Sample, PC: payload})
	case header == headerAsleep:
		r.add(debug.Packet{Kind: debug.Asleep})
	case header&0xcf == headerDataPC:
		r.data(comparator, debug.PartPC).PC = payload
	case header&0xcf == headerDataAddr:
		r.data(comparator, debug.PartAddr).Addr = payload
	case header&0xc4 == headerDataValue:
		p := r.data(comparator, debug.PartValue)
		p.Value, p.Size, p.Write = payload, size, header&8 != 0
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
