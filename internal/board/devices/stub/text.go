package stub

import (
	"maps"
	"slices"
	"unicode"
)

// maxTexts bounds the addresses whose writes are looked at.
const maxTexts = 1024

// text counts the kinds of value that one address has been sent.
type text struct {
	all, printable, letters, lines, spaces uint32
	steps                                  uint32 // values next to the one before, as a ramp has
	last                                   uint32
}

func (b *Bank) countText(addr, v uint32) {
	seen, known := b.texts[addr]
	letter := v < unicode.MaxASCII && unicode.IsLetter(rune(v))
	printable := v >= ' ' && v <= '~' || v == '\n' || v == '\r' || v == '\t' || v == 0x1B
	if !known && (!printable || len(b.texts) >= maxTexts) || seen.all >= 1<<16 {
		return
	}
	count := func(n *uint32, is bool) {
		if is {
			*n++
		}
	}
	seen.all++
	count(&seen.printable, printable)
	count(&seen.letters, letter)
	count(&seen.lines, v == '\n' || v == '\r')
	count(&seen.spaces, v == ' ')
	count(&seen.steps, v-seen.last+1 <= 2)
	seen.last = v
	b.texts[addr] = seen
}

func (t text) isText() bool {
	const shortestWithoutLine = 10
	words := t.lines > 0 && t.letters >= 2 || t.spaces > 0 && t.all >= shortestWithoutLine && 2*t.letters >= t.all
	return words && 10*t.printable >= 9*t.all && 8*t.letters >= t.all && 4*t.steps <= 3*t.all
}

// SentText returns the address that has been sent the most text, of those that no
// device or console has. Its low bits are not 0 if it is one byte of a word.
func (b *Bank) SentText() (addr uint32, ok bool) {
	for _, at := range slices.Sorted(maps.Keys(b.texts)) {
		if seen := b.texts[at]; seen.isText() && (!ok || seen.letters > b.texts[addr].letters) {
			addr, ok = at, true
		}
	}
	return addr, ok
}
