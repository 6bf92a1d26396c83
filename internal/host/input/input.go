// Package input turns the host's standard input into a stream of bytes that is
// read only on demand, can be rewound to a snapshot, and need never block.
package input

import (
	"io"
	"io/fs"
	"os"
	"time"
)

// Patience is how long Poll waits for a pipe to speak. As long as it does, the
// firmware gets every byte at the cycle at which it would come from a file. A
// pipe that stays silent longer is from then on treated like a keyboard.
const Patience = 2 * time.Second

// maxReplay bounds the bytes kept for snapshots. Past it the stream ends.
const maxReplay = 64 << 20

// Stream is a source of bytes for one machine.
type Stream struct {
	source  io.Reader
	wait    time.Duration
	reading chan chunk // not nil while a read is under way
	data    []byte
	next    int  // index in data
	ended   bool // nothing follows data
	saved   bool // a snapshot may rewind into data
}

type chunk struct {
	data []byte
	err  error
}

// New returns a stream of r, which may be nil. Nothing is read until asked for.
func New(r io.Reader) *Stream {
	s := &Stream{source: r, wait: Patience, ended: r == nil}
	if f, ok := r.(interface{ Stat() (fs.FileInfo, error) }); ok {
		info, err := f.Stat()
		null, _ := os.Stat(os.DevNull)
		if err == nil && info.Mode()&fs.ModeCharDevice != 0 && !os.SameFile(info, null) {
			s.wait = 0 // a terminal
		}
	}
	return s
}

// Ended reports whether every byte has been taken and no more will come.
func (s *Stream) Ended() bool { return s.ended && s.next == len(s.data) }

// Poll returns the next byte if there is one, waiting at most Patience.
func (s *Stream) Poll() (byte, bool) {
	if s.startRead() {
		if s.wait == 0 {
			select {
			case c := <-s.reading:
				s.accept(c)
			default:
			}
		} else {
			select {
			case c := <-s.reading:
				s.accept(c)
			case <-time.After(s.wait):
				s.wait = 0
			}
		}
	}
	if s.next == len(s.data) {
		return 0, false
	}
	s.next++
	return s.data[s.next-1], true
}

// Wait returns the next byte, blocking until it comes, the stream ends, or
// cancel is closed.
func (s *Stream) Wait(cancel <-chan struct{}) (byte, bool) {
	for s.startRead() {
		select {
		case c := <-s.reading:
			s.accept(c)
		case <-cancel:
			return 0, false
		}
	}
	return s.Poll()
}

// startRead reports whether more bytes are needed, and sees that they are being read.
func (s *Stream) startRead() bool {
	if s.ended || s.next < len(s.data) {
		return false
	}
	if s.reading == nil {
		s.reading = make(chan chunk, 1)
		go func(r io.Reader, done chan<- chunk) {
			buf := make([]byte, 4096)
			n, err := io.ReadAtLeast(r, buf, 1)
			done <- chunk{buf[:n], err}
		}(s.source, s.reading)
	}
	return true
}

func (s *Stream) accept(c chunk) {
	if !s.saved {
		s.data, s.next = s.data[:0], 0
	}
	s.data = append(s.data, c.data...)
	s.reading, s.ended = nil, c.err != nil || len(s.data) >= maxReplay
}

// Save returns a function that rewinds the stream to where it is now.
func (s *Stream) Save() (restore func()) {
	s.saved = true
	next := s.next
	return func() { s.next = next }
}
