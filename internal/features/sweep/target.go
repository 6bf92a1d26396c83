package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
)

// target recognises the calls of what is swept.
type target struct {
	name  string
	addrs []uint32          // if it is a function
	meant *analysis.Meaning // nil for a chain
	chain bool              // it is FROM..TO, which goes on whichever task runs
}

func newTarget(img *image.Image, name string) (*target, error) {
	if name == "" {
		return nil, errors.New("name the function to sweep with --during FUNCTION")
	}
	if from, to, ok := report.SplitChain(name); ok {
		return &target{name: report.ChainName(from, to), chain: true}, nil
	}
	meant, err := analysis.Resolve(img, name)
	t := &target{name: name, meant: meant}
	for _, f := range meant.Functions {
		t.addrs = append(t.addrs, f.Addr)
	}
	isRegion := slices.ContainsFunc(img.Regions, func(r image.Region) bool { return r.Name == name })
	isKind := strings.Contains(name, ".") // only a run can tell which kinds there are
	if err != nil && !isRegion && !isKind {
		return nil, fmt.Errorf("--during: %w", err)
	}
	return t, nil
}

func (t *target) matches(c *analysis.Call) bool {
	return c.Name == t.name || c.Kind == t.name || !c.Region && t.meant != nil && t.meant.Has(c.Name, c.Kind)
}
