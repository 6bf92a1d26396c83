package profile

import (
	"cmp"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// Top returns the n functions that took the most cycles themselves, in a run
// that has lasted so many cycles. Sleep is left out.
func (p *Profiler) Top(n int, cycles uint64) []report.Function {
	p.begin(p.current, cycles)
	functions := map[string]*report.Function{}
	of := func(c *cell) *report.Function {
		name := siteNames[c.site]
		if symbol, ok := p.image.At(uint32(c.site)); ok && c.site&1 == 0 {
			name = symbol.Name
		}
		if name = cmp.Or(name, "(no symbol)"); functions[name] == nil {
			functions[name] = &report.Function{Name: name}
		}
		return functions[name]
	}
	for _, c := range p.cells {
		if c.cycles == 0 || c.site == siteSleep {
			continue
		}
		of(c).Cycles += c.cycles
		var stack []*report.Function // a recursive function counts once
		for caller := c; caller.parent != nil; caller = caller.parent {
			if f := of(caller); !slices.Contains(stack, f) {
				f.Total, stack = f.Total+c.cycles, append(stack, f)
			}
		}
	}
	var top []report.Function
	for _, f := range functions {
		if f.Cycles > 0 {
			top = append(top, *f)
		}
	}
	slices.SortFunc(top, func(a, b report.Function) int {
		return cmp.Or(cmp.Compare(b.Cycles, a.Cycles), cmp.Compare(a.Name, b.Name))
	})
	return top[:min(n, len(top))]
}
