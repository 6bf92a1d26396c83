package analysis

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/trace"
)

// maxMatches is the most functions that a pattern may stand for.
const maxMatches = 4096

// Meaning is what a name that the user gave stands for.
type Meaning struct {
	Functions []image.Symbol
	name      string
	names     []string // what each function is measured as
	reported  []string // further names that the report has for them
	kinds     []string // of a macro that is some of a function's calls
	indirect  bool     // the user did not name the functions themselves
}

// Has reports whether the operation of a name and a kind is one of those meant.
func (m *Meaning) Has(name, kind string) bool {
	return name == m.name || (slices.Contains(m.names, name) || slices.Contains(m.reported, name)) &&
		(len(m.kinds) == 0 || slices.Contains(m.kinds, kind) || kind == report.KindFunction)
}

func (m *Meaning) add(name string, functions ...image.Symbol) {
	for _, s := range functions {
		m.Functions, m.names = append(m.Functions, s), append(m.names, name)
	}
}

// IsFunction reports whether a name stands for any function.
func IsFunction(img *image.Image, name string) bool {
	m, _ := Resolve(img, name)
	return m.Functions != nil
}

// Functions returns the functions that a user means by a name, or says why there are none.
func Functions(img *image.Image, name string) ([]image.Symbol, error) {
	m, err := Resolve(img, name)
	return m.Functions, err
}

// Resolve finds what a user means by a name: a function, a macro of the
// kernel's API, an exception or its handler, or a pattern with * and ?.
// After an error the Meaning is that of the bare name.
func Resolve(img *image.Image, name string) (*Meaning, error) {
	m := &Meaning{name: name}
	if img == nil {
		return m, nil
	}
	kernel := rtos.Detect(img)
	if wrapped(img, kernel, name) == nil {
		m.add(name, img.Functions(name)...)
	}
	if m.Functions == nil && kernel != nil {
		var symbols []string
		symbols, m.kinds = kernel.Behind(name)
		for _, symbol := range symbols {
			m.add(symbol, img.Functions(symbol)...)
		}
		m.indirect = m.Functions != nil
	}
	if m.Functions == nil {
		m.addHandler(img)
	}
	if m.Functions == nil && strings.ContainsAny(name, "*?") {
		if err := m.addMatches(img, kernel); err != nil {
			return &Meaning{name: name}, err
		}
	}
	if m.Functions == nil {
		return m, noFunction(img, kernel, name)
	}
	for _, s := range m.Functions {
		m.reported = append(m.reported, s.Name)
	}
	if kernel != nil {
		for _, op := range kernel.Ops {
			if slices.Contains(m.names, op.Symbol) {
				m.reported = append(m.reported, op.Name)
			}
		}
	}
	return m, nil
}

// wrapped returns the kernel's functions behind a name that is a macro, or an
// inline function of which the image has at most some callers' copies.
func wrapped(img *image.Image, kernel *rtos.Kernel, name string) []string {
	if s, ok := img.Lookup(name); kernel == nil || ok && !s.Local() {
		return nil
	}
	var present []string
	symbols, _ := kernel.Behind(name)
	for _, symbol := range symbols {
		if img.Functions(symbol) != nil {
			present = append(present, symbol)
		}
	}
	return present
}

// Inlined reports whether calls of what a name stands for were inlined, and so are not measured.
func Inlined(img *image.Image, name string) bool {
	if symbols := wrapped(img, rtos.Detect(img), name); symbols != nil {
		return slices.ContainsFunc(symbols, img.Inlined)
	}
	return img.Inlined(name)
}

// addHandler finds the function in the vector of an exception that is named as
// the report names it, or as CMSIS names its handler.
func (m *Meaning) addHandler(img *image.Image) {
	const exceptions = 16 + 496
	name := strings.TrimSuffix(m.name, "_Handler")
	if name == "SVC" {
		name = trace.ExceptionName(svCall)
	}
	for n := 2; n < exceptions; n++ {
		if !strings.EqualFold(trace.ExceptionName(n), name) {
			continue
		}
		vector, _ := img.Word(img.Vectors + 4*uint32(n))
		if s, ok := img.At(vector &^ 1); ok && vector&1 != 0 && s.Addr == vector&^1 {
			m.add(s.Name, s)
		}
	}
}

// addMatches finds the functions that a pattern fits, by their own names or by those that users write.
func (m *Meaning) addMatches(img *image.Image, kernel *rtos.Kernel) error {
	quoted := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(m.name))
	pattern, err := regexp.Compile("^" + quoted + "$")
	if err != nil {
		return fmt.Errorf("%.40q is not a pattern; use * for any text and ? for one character", m.name)
	}
	m.indirect, m.kinds = true, nil
	seen := map[uint32]bool{}
	add := func(name string) {
		for _, s := range img.Functions(name) {
			if !seen[s.Addr] {
				seen[s.Addr] = true
				m.add(name, s)
			}
		}
	}
	if kernel != nil {
		for _, name := range kernel.UserNames() {
			if symbols, _ := kernel.Behind(name); pattern.MatchString(name) {
				for _, symbol := range symbols {
					add(symbol)
				}
			}
		}
	}
	for _, s := range img.Symbols() {
		if name, _, _ := strings.Cut(s.Name, "."); s.Func && !seen[s.Addr] && pattern.MatchString(name) {
			add(name)
		}
		if len(m.Functions) > maxMatches {
			return fmt.Errorf("%q matches more than the limit of %d functions; give a narrower pattern", m.name, maxMatches)
		}
	}
	if m.Functions == nil && len(img.Symbols()) > 0 {
		return fmt.Errorf("no function of the firmware matches %q; * stands for any text and ? for one character", m.name)
	}
	return nil
}

// noFunction says why a name stands for none.
func noFunction(img *image.Image, kernel *rtos.Kernel, name string) error {
	if kernel != nil {
		symbols, _ := kernel.Behind(name)
		if slices.ContainsFunc(symbols, img.Inlined) {
			return fmt.Errorf("the function behind %q was inlined into every caller, so it is never called; "+
				"build without -flto, or measure it as a region with rtosemu.h", name)
		}
		if slices.Contains(kernel.UserNames(), name) {
			return fmt.Errorf("%q stands for %s, which is not linked in, so the firmware never calls it", name, strings.Join(symbols, " or "))
		}
	}
	if _, ok := img.Lookup(name); ok {
		return fmt.Errorf("%q is data, not a function; name a function", name)
	}
	if img.Inlined(name) {
		return fmt.Errorf("%q was inlined into every caller, so it is never called; "+
			"give it __attribute__((noinline)), or measure it as a region with rtosemu.h", name)
	}
	if len(img.Symbols()) == 0 {
		return fmt.Errorf("cannot find %q, as the firmware has no symbols; give the ELF before it is stripped", name)
	}
	var names []string
	for _, s := range img.Symbols() {
		if s.Func {
			names = append(names, s.Name)
		}
	}
	for _, r := range img.Regions {
		if r.Name == name {
			return fmt.Errorf("%q is a region, not a function; name a function", name)
		}
		names = append(names, r.Name)
	}
	if kernel != nil {
		names = append(names, kernel.UserNames()...)
	}
	if near := textfile.Nearest(name, names); near != "" {
		return fmt.Errorf("the firmware has no function %q; did you mean %q?", name, near)
	}
	return fmt.Errorf("the firmware has no function %q; check the name, and if it is a macro name the function behind it", name)
}

// Locate returns the function and source line of an address.
func Locate(img *image.Image, addr uint32) report.Place {
	p := report.Place{Address: report.Address(addr)}
	if s, ok := img.At(addr); ok {
		p.Function = s.Name
	}
	p.File, p.Line, _ = img.Line(addr)
	return p
}
