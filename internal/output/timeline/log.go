package timeline

import (
	"bytes"
	"slices"
	"strings"
)

// The limits of a Log.
const (
	LogEnd      = 1000 // entries are kept at each end
	maxLogBytes = 160  // of an entry's text
)

// Log is the console's lines, or the scheduled inputs.
type Log struct {
	Entries []Entry // the first and the last LogEnd
	Seen    uint64  // kept or not
	// Counts has the number that were left out in each bucket of the whole run.
	Counts [buckets]uint32

	oldest int // of the last LogEnd entries, which are a ring until Close
}

// Entry is a line of the console, from its first byte, or an input.
type Entry struct {
	Cycle uint64
	Text  string
}

func (t *Timeline) log(l *Log, cycle uint64, text string) {
	if len(text) > maxLogBytes {
		text = strings.ToValidUTF8(text[:maxLogBytes], "") + "…"
	}
	if l.Seen++; len(l.Entries) < 2*LogEnd {
		l.Entries = append(l.Entries, Entry{cycle, text})
		return
	}
	slot := &l.Entries[LogEnd+l.oldest]
	l.Counts[t.bucket(slot.Cycle)]++
	*slot, l.oldest = Entry{cycle, text}, (l.oldest+1)%LogEnd
}

func (l *Log) close() {
	if l.oldest > 0 {
		l.Entries = slices.Concat(l.Entries[:LogEnd], l.Entries[LogEnd+l.oldest:], l.Entries[LogEnd:LogEnd+l.oldest])
	}
}

// Print takes what the firmware wrote to its console at a cycle.
func (t *Timeline) Print(cycle uint64, text []byte) {
	for _, c := range text {
		if c == '\n' || c == '\r' {
			t.endLine()
			continue
		}
		if len(t.line) == 0 {
			t.lineStart = cycle
		}
		if len(t.line) <= maxLogBytes {
			t.line = append(t.line, c)
		}
	}
}

func (t *Timeline) endLine() {
	if len(bytes.TrimSpace(t.line)) > 0 {
		t.log(&t.Console, t.lineStart, string(t.line))
	}
	t.line = t.line[:0]
}
