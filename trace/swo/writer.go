// Package swo writes and reads the ITM and DWT packet stream of ARMv7-M
// (manual, appendix D4) as it leaves the SWO pin, without TPIU framing.
package swo

import (
	"encoding/binary"
	"io"

	"github.com/rtosemu/rtosemu/trace/debug"
)

// Packet headers. The low two bits of a source packet's give its payload size.
const (
	headerOverflow  = 0x70
	headerTimestamp = 0xc0
	headerWrap      = 0x05
	headerException = 0x0e
	headerSample    = 0x17
	headerAsleep    = 0x15
	headerDataPC    = 0x47
	headerDataAddr  = 0x4e
	headerDataValue = 0x84

	maxDelta = 1<<28 - 1 // four groups of seven bits
)

var syncPacket = []byte{0, 0, 0, 0, 0, 0x80}

// Writer encodes packets, and dates them with local timestamps.
type Writer struct {
	out     io.Writer
	buf     []byte
	err     error
	dated   uint64 // the cycle that the timestamps so far add up to
	cycle   uint64 // of the last packet
	divider uint8  // of the packets that still lack a timestamp, or 0
}

// NewWriter returns a Writer that buffers what it writes to out.
func NewWriter(out io.Writer) *Writer { return &Writer{out: out} }

// Write adds a packet. Packets of one cycle share the timestamp that follows them.
func (w *Writer) Write(p debug.Packet) error {
	if p.Cycle != w.cycle {
		w.writeTimestamp()
		w.cycle = p.Cycle
	}
	if p.Kind != debug.Sync {
		if w.divider = p.Divider; p.Divider == 0 {
			w.dated = p.Cycle // the timestamp counter is held at zero
		}
		// A full counter is sent by itself, ahead of the packet.
		for full := maxDelta * uint64(p.Divider); p.Cycle-w.dated > full; w.dated += full {
			w.buf = appendTimestamp(w.buf, maxDelta)
		}
	}
	w.buf = appendPacket(w.buf, &p)
	if len(w.buf) >= 32<<10 {
		w.flush()
	}
	return w.err
}

// Close writes the last timestamp and all that is buffered.
func (w *Writer) Close() error {
	w.writeTimestamp()
	w.flush()
	return w.err
}

func (w *Writer) flush() {
	if w.err == nil {
		_, w.err = w.out.Write(w.buf)
	}
	w.buf = w.buf[:0]
}

func (w *Writer) writeTimestamp() {
	if w.divider == 0 {
		return
	}
	delta := (w.cycle - w.dated) / uint64(w.divider)
	w.buf = appendTimestamp(w.buf, uint32(delta))
	w.dated += delta * uint64(w.divider)
	w.divider = 0
}

func appendTimestamp(b []byte, delta uint32) []byte {
	if delta >= 1 && delta <= 6 {
		return append(b, byte(delta<<4))
	}
	return binary.AppendUvarint(append(b, headerTimestamp), uint64(delta))
}

func appendSized(b []byte, header byte, v uint32, size uint8) []byte {
	switch size {
	case 1:
		return append(b, header|1, byte(v))
	case 2:
		return append(b, header|2, byte(v), byte(v>>8))
	}
	return binary.LittleEndian.AppendUint32(append(b, header|3), v)
}

func appendPacket(buf []byte, pkt *debug.Packet) []byte {
	switch pkt.Kind {
	case debug.Sync:
		return append(buf, syncPacket...)
	case debug.Overflow:
		return append(buf, headerOverflow)
	case debug.Stimulus:
		return appendSized(buf, byte(pkt.Num<<3), pkt.Value, pkt.Size)
	case debug.Enter, debug.Exit, debug.Resume:
		return append(buf, headerException, byte(pkt.Num), byte(pkt.Num>>8&1)|byte(pkt.Kind-debug.Enter+1)<<4)
	case debug.Sample:
		return appendSized(buf, headerSample, pkt.PC, 4)
	case debug.Asleep:
		return append(buf, headerAsleep, 0)
	case debug.Wrap:
		return append(buf, headerWrap, byte(pkt.Value))
	case debug.Data:
		comparator := byte(pkt.Num&3) << 4
		if pkt.Parts&debug.PartPC != 0 {
			buf = appendSized(buf, headerDataPC|comparator, pkt.PC, 4)
		}
		if pkt.Parts&debug.PartAddr != 0 {
			buf = appendSized(buf, headerDataAddr|comparator, pkt.Addr, 2)
		}
		if pkt.Write {
			comparator |= 8
		}
		if pkt.Parts&debug.PartValue != 0 {
			buf = appendSized(buf, headerDataValue|comparator, pkt.Value, pkt.Size)
		}
	}
	return buf
}
