// Package safetext keeps text that came from firmware (task names, symbols,
// paths) from acting on a terminal.
package safetext

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line returns text as one line of visible text. Control characters, bytes that
// are not UTF-8, and characters that reorder or hide text become escapes such
// as \x1b and \u202e. Applying it twice changes nothing more.
func Line(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return text
	}
	var b strings.Builder
	for len(text) > 0 {
		r, n := utf8.DecodeRuneInString(text)
		switch {
		case n == 1 && (r < ' ' || r > '~'):
			fmt.Fprintf(&b, `\x%02x`, text[0])
		case unicode.IsGraphic(r):
			b.WriteRune(r)
		case r > 0xffff:
			fmt.Fprintf(&b, `\U%08x`, r)
		default:
			fmt.Fprintf(&b, `\u%04x`, r)
		}
		text = text[n:]
	}
	return b.String()
}

// Lines is Line for text of our own that has several lines: it keeps the
// line breaks.
func Lines(s string) string {
	lines := strings.Split(s, "\n")
	for i := range lines {
		lines[i] = Line(lines[i])
	}
	return strings.Join(lines, "\n")
}

// Clip is Line, shortened to at most width characters with "..." at the end.
func Clip(s string, width int) string {
	s = Line(s)
	if utf8.RuneCountInString(s) <= width {
		return s
	}
	return string([]rune(s)[:max(width-3, 0)]) + "..."
}
