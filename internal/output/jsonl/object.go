package jsonl

import (
	"fmt"
	"strconv"
	"unicode"
	"unicode/utf16"
)

// Object builds one JSON object, field by field. A trace has millions, and
// encoding/json would take most of its time.
type Object []byte

// Reset empties the object and keeps its memory.
func (o *Object) Reset() *Object {
	*o = append((*o)[:0], '{')
	return o
}

// Key begins a field, whose value the caller appends.
func (o *Object) Key(key string) *Object {
	if (*o)[len(*o)-1] != '{' {
		*o = append(*o, ',')
	}
	*o = append(append(append(*o, '"'), key...), '"', ':')
	return o
}

// Raw appends text that is already JSON.
func (o *Object) Raw(text string) *Object {
	*o = append(*o, text...)
	return o
}

// Int adds a number.
func (o *Object) Int(key string, n int64) *Object {
	*o = strconv.AppendInt(*o.Key(key), n, 10)
	return o
}

// Uint adds a number.
func (o *Object) Uint(key string, n uint64) *Object {
	*o = strconv.AppendUint(*o.Key(key), n, 10)
	return o
}

// Bool adds true or false.
func (o *Object) Bool(key string, v bool) *Object {
	*o = strconv.AppendBool(*o.Key(key), v)
	return o
}

// Text adds a string. Markup and all that is not printable are escaped, so
// the output is safe to show on a terminal or to place in a page.
func (o *Object) Text(key, s string) *Object {
	b := append(*o.Key(key), '"')
	for _, c := range s {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', byte(c))
		case c >= ' ' && c <= '~' && c != '<' && c != '>' && c != '&':
			b = append(b, byte(c))
		case c > '~' && unicode.IsPrint(c):
			b = append(b, string(c)...)
		default:
			for _, unit := range utf16.AppendRune(nil, c) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
	}
	*o = append(b, '"')
	return o
}
