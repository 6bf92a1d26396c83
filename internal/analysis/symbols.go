package analysis

import (
	"fmt"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
)

// Functions returns the functions that a user means by a name, or says why there are none.
func Functions(img *image.Image, name string) ([]image.Symbol, error) {
	if found := img.Functions(name); len(found) > 0 {
		return found, nil
	}
	if _, ok := img.Lookup(name); ok {
		return nil, fmt.Errorf("%q is data, not a function; name a function", name)
	}
	if img.Inlined(name) {
		return nil, fmt.Errorf("%q was inlined into every caller, so it is never called; "+
			"give it __attribute__((noinline)), or measure it as a region with rtosemu.h", name)
	}
	if len(img.Symbols()) == 0 {
		return nil, fmt.Errorf("cannot find %q, as the firmware has no symbols; give the ELF before it is stripped", name)
	}
	var names []string
	for _, s := range img.Symbols() {
		if s.Func {
			names = append(names, s.Name)
		}
	}
	for _, r := range img.Regions {
		if r.Name == name {
			return nil, fmt.Errorf("%q is a region, not a function; name a function", name)
		}
		names = append(names, r.Name)
	}
	if near := textfile.Nearest(name, names); near != "" {
		return nil, fmt.Errorf("the firmware has no function %q; did you mean %q?", name, near)
	}
	return nil, fmt.Errorf("the firmware has no function %q; check the name, and if it is a macro name the function behind it", name)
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
