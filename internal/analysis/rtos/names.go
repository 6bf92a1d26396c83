package rtos

import (
	"slices"
	"strings"
)

// alias gives the functions behind macros of a kernel's API. Each of its parts
// is a list with spaces between.
type alias struct {
	names   string
	symbols string
	kinds   string // which of those functions' calls are meant; "" for all
}

// prefix says that a name that begins with user is a symbol that begins with
// one of symbols, which have spaces between, and goes on in the same way.
type prefix struct{ user, symbols string }

// Behind returns the symbols that may stand behind a name in the user's source,
// and the kinds of their calls that the name means, or nil for all of them.
func (k *Kernel) Behind(name string) (symbols, kinds []string) {
	for _, a := range k.aliases {
		if slices.Contains(strings.Fields(a.names), name) {
			return strings.Fields(a.symbols), strings.Fields(a.kinds)
		}
	}
	for _, p := range k.prefixes {
		if rest, ok := strings.CutPrefix(name, p.user); ok {
			for start := range strings.FieldsSeq(p.symbols) {
				symbols = append(symbols, start+rest)
			}
		}
	}
	return symbols, nil
}

// UserNames lists the macros of the API, and its operations as users write them.
func (k *Kernel) UserNames() []string {
	var names []string
	for _, a := range k.aliases {
		names = append(names, strings.Fields(a.names)...)
	}
	for _, p := range k.prefixes {
		for start := range strings.FieldsSeq(p.symbols) {
			for _, op := range k.Ops {
				if rest, ok := strings.CutPrefix(op.Symbol, start); ok {
					names = append(names, p.user+rest)
				}
			}
		}
	}
	return names
}
