package session

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/chain"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
)

// ChainEnd resolves one end of a chain: a function, a region, a kind of
// operation or an interrupt.
func ChainEnd(img *image.Image, name string) (chain.End, error) {
	meant, notFunction := analysis.Resolve(img, name)
	isRegion := slices.ContainsFunc(img.Regions, func(r image.Region) bool { return r.Name == name })
	if exception, err := ParseException(name); err == nil && !isRegion && len(img.Functions(name)) == 0 {
		return chain.End{Name: name, Exception: exception}, nil
	}
	class, action, _ := strings.Cut(name, ".")
	if isKind := class != "" && action != ""; notFunction == nil || isRegion || isKind { // only a run can tell which kinds there are
		return chain.End{Name: name, Meant: meant}, nil
	}
	return chain.End{}, notFunction
}

// readChains makes a tracker for each FROM..TO among the things to measure,
// and returns the functions that the analysis must measure.
func (s *Session) readChains() (functions []string, err error) {
	for _, name := range s.options.Measure {
		from, to, isChain := report.SplitChain(name)
		if !isChain {
			functions = append(functions, name)
			continue
		}
		var ends [2]chain.End
		for i, end := range []string{from, to} {
			if ends[i], err = ChainEnd(s.Image(), end); err != nil {
				return nil, fmt.Errorf("%.80s: %w", name, err)
			}
			if ends[i].Exception == 0 && analysis.IsFunction(s.Image(), end) {
				functions = append(functions, end)
			}
		}
		tracker := chain.New(ends[0], ends[1])
		if !slices.ContainsFunc(s.chains, func(other *chain.Tracker) bool { return other.Name() == tracker.Name() }) {
			s.chains = append(s.chains, tracker)
		}
	}
	return functions, nil
}

// ListenToChains has l told of each pass through a measured chain, as if it were a call.
func (s *Session) ListenToChains(l analysis.Listener) {
	for _, tracker := range s.chains {
		tracker.Listen(l)
	}
}
