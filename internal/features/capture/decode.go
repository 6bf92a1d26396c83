package capture

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/trace/debug"
	"github.com/rtosemu/rtosemu/trace/swo"
)

// notCaptures are the first bytes of files that are given in a capture's place.
// Nearly any bytes decode as packets, so these would only give nonsense.
var notCaptures = map[string]string{
	"\x7fELF":    "an ELF file; name the capture after --decode, and the firmware apart",
	"PK\x03\x04": "a zip archive or a sigrok session; export the UART's bytes from it",
	"\x1f\x8b":   "compressed; unpack it first",
	`{"schema"`:  "JSON already; record with --format swo",
	"      ":     "text already; record with --format swo",
}

// Decode writes an SWO stream as text or JSON lines. The image, which may be
// nil, gives names to addresses. The notes say what was amiss in the stream.
func Decode(ctx context.Context, name string, in io.Reader, out Output, img *image.Image, o Options) (notes []string, err error) {
	f := formats[o.Format]
	if f.open == nil || f.view != record.Log {
		return nil, fmt.Errorf("a capture cannot be written as %s; use text or jsonl", o.Format)
	}
	buffered := bufio.NewReader(live{ctx, in, out})
	head, _ := buffered.Peek(16) // the next read has the same error
	for magic, what := range notCaptures {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, fmt.Errorf("%s is not an SWO capture: it is %s", name, what)
		}
	}
	source := record.NewSource(f.open(out, record.Header{Names: names(img)}), record.Wire, o.Filter)
	stats, err := swo.Read(buffered, func(p debug.Packet) error {
		if source.Replay(p); !source.Advance(p.Cycle) {
			return io.EOF
		}
		return nil
	})
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case stats.Packets == 0:
		return nil, fmt.Errorf("%s has no ITM or DWT packets; capture the SWO pin's bytes, without TPIU framing", name)
	case stats.Skipped > 0:
		notes = append(notes, fmt.Sprintf("%s: skipped %d of %d bytes, which belong to no packet; it is cut short or damaged, or has TPIU framing", name, stats.Skipped, stats.Bytes))
	}
	if stats.Timestamps == 0 && stats.Packets > 1 {
		notes = append(notes, name+" has no timestamps, so every cycle reads 0")
	}
	return notes, source.Close(0, nil)
}

// live reads a stream that may come from a probe as it happens: what has been
// decoded is shown before each wait for more.
type live struct {
	ctx context.Context
	in  io.Reader
	out Output
}

func (l live) Read(p []byte) (int, error) {
	if err := cmp.Or(l.ctx.Err(), l.out.Flush()); err != nil {
		return 0, err
	}
	return l.in.Read(p)
}
