package vcd

import (
	"fmt"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
)

// key identifies a signal. Its owner is a context, an object or nil.
type key struct {
	scope string
	owner any
	name  string
}

type signal struct {
	key
	code  string // stands for it in the changes
	width int
	value uint64
	known bool
	open  int // calls under way
}

type signals struct {
	all   []*signal
	byKey map[key]*signal
}

func (ss *signals) find(k key, width int) *signal {
	if s := ss.byKey[k]; s != nil {
		return s
	}
	s := &signal{key: k, width: width}
	s.known = s.startsAtZero()
	// Letters alone, which no reader can take for a keyword, a time or a value.
	const letters = "ACDEFGIJKMNOPQTVYacdefgijkmnopqtvy"
	for n := len(ss.all) + 1; n > 0; n = (n - 1) / len(letters) {
		s.code += string(letters[(n-1)%len(letters)])
	}
	if ss.byKey == nil {
		ss.byKey = map[key]*signal{}
	}
	ss.all, ss.byKey[k] = append(ss.all, s), s
	return s
}

// identifier keeps of a name only what is safe between the format's keywords.
func identifier(name string) string {
	return strings.Map(func(c rune) rune {
		if c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' {
			return c
		}
		return '_'
	}, name)
}

func (k key) label() string {
	var owner string
	switch o := k.owner.(type) {
	case *analysis.Context:
		owner = o.Name
	case *analysis.Object:
		owner = o.Name
	}
	if owner != "" && k.name != "" {
		owner += "_"
	}
	if owner+k.name == "" {
		return "unnamed"
	}
	return identifier(owner + k.name)
}

// startsAtZero is false for a value of the firmware's, which is unknown at first.
func (s *signal) startsAtZero() bool {
	return s.width == 1 || s.scope == "core" || s.scope == "queues"
}

// declare appends the definitions, and each signal's value at the first time.
func (ss *signals) declare(buf []byte, first uint64) []byte {
	var values []byte
	for _, scope := range []string{"core", "interrupts", "tasks", "operations", "queues", "variables", "ports"} {
		taken := map[string]bool{}
		for _, sig := range ss.all {
			if sig.scope != scope {
				continue
			}
			if len(taken) == 0 {
				buf = fmt.Appendf(buf, "$scope module %s $end\n", scope)
			}
			name := sig.label()
			for n := 2; taken[name]; n++ {
				name = fmt.Sprintf("%s_%d", sig.label(), n)
			}
			taken[name] = true
			buf = fmt.Appendf(buf, "$var wire %d %s %s $end\n", sig.width, sig.code, name)
			switch {
			case sig.width == 1:
				values = fmt.Appendf(values, "0%s\n", sig.code)
			case sig.startsAtZero():
				values = fmt.Appendf(values, "b0 %s\n", sig.code)
			default:
				values = fmt.Appendf(values, "bx %s\n", sig.code)
			}
		}
		if len(taken) > 0 {
			buf = append(buf, "$upscope $end\n"...)
		}
	}
	return fmt.Appendf(buf, "$enddefinitions $end\n#%d\n$dumpvars\n%s$end\n", first, values)
}
