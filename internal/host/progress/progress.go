// Package progress shows how a long job is going: one line on a terminal once
// a second has passed, and nothing in a pipe or a file.
package progress

import (
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	delay    = time.Second
	interval = 100 * time.Millisecond
	erase    = "\r\x1b[K"
)

// Line is a status line. Its methods are safe for concurrent use. A nil Line
// shows nothing.
type Line struct {
	mu      sync.Mutex
	out     io.Writer
	width   func() int
	now     func() time.Time
	next    time.Time // when to draw again
	shown   bool
	midLine bool // other output has left the cursor after some text
	done    bool
}

// New starts the clock for a line on w, normally standard error. It returns
// nil unless w is a terminal that can erase a line.
func New(w io.Writer) *Line {
	f, ok := w.(*os.File)
	if !ok || !isTerminal(f) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	width := func() int {
		if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 {
			return columns
		}
		return 80
	}
	return &Line{out: f, width: width, now: time.Now, next: time.Now().Add(delay)}
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// Update shows text() if it is time to, and so is cheap to call often.
func (l *Line) Update(text func() string) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	if l.done || l.midLine || now.Before(l.next) {
		return
	}
	runes := []rune(text())
	_, _ = io.WriteString(l.out, erase+string(runes[:min(len(runes), l.width()-1)]))
	l.shown, l.next = true, now.Add(interval)
}

// Done erases the line for good.
func (l *Line) Done() {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.hide()
	l.done = true
}

func (l *Line) hide() {
	if l.shown {
		_, _ = io.WriteString(l.out, erase)
		l.shown = false
	}
}

// Share wraps other output that may reach the same terminal, so that it and
// the line never overwrite each other.
func (l *Line) Share(w io.Writer) io.Writer {
	if f, ok := w.(*os.File); l == nil || ok && !isTerminal(f) {
		return w
	}
	return shared{l, w}
}

type shared struct {
	line *Line
	w    io.Writer
}

func (s shared) Write(p []byte) (int, error) {
	s.line.mu.Lock()
	defer s.line.mu.Unlock()
	if len(p) > 0 {
		s.line.hide()
		s.line.midLine = p[len(p)-1] != '\n'
	}
	return s.w.Write(p)
}
