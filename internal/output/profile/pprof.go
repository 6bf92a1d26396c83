package profile

import (
	"fmt"
	"io"

	pprof "github.com/google/pprof/profile"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
	"github.com/rtosemu/rtosemu/internal/image"
)

// builder gathers pprof's tables.
type builder struct {
	*pprof.Profile
	image     *image.Image
	locations map[site]*pprof.Location
	functions map[[2]string]*pprof.Function
}

// Write writes the profile of the run that r reports. Each sample has the
// label "task": the name of the task or handler.
func (p *Profiler) Write(w io.Writer, r *report.Report) error {
	p.begin(p.current, r.Cycles)
	build := builder{
		Profile: &pprof.Profile{
			SampleType:        []*pprof.ValueType{{Type: "cycles", Unit: "count"}, {Type: "instructions", Unit: "count"}},
			DefaultSampleType: "cycles",
			PeriodType:        &pprof.ValueType{Type: "cycles", Unit: "count"},
			Period:            1,
			Comments:          []string{fmt.Sprintf("rtosemu profile 1: %s at %d Hz", r.CPU, r.ClockHz)},
			// Symbolised in full, so that pprof does not look for the file.
			Mapping: []*pprof.Mapping{{
				ID: 1, Limit: 1 << 32, File: safetext.Line(r.Firmware),
				HasFunctions: true, HasFilenames: true, HasLineNumbers: true, HasInlineFrames: true,
			}},
		},
		image: p.image, locations: map[site]*pprof.Location{}, functions: map[[2]string]*pprof.Function{},
	}
	labels := map[int]map[string][]string{}
	for _, c := range p.cells {
		if c.cycles == 0 && c.instructions == 0 {
			continue
		}
		if labels[c.context.ID] == nil {
			labels[c.context.ID] = map[string][]string{"task": {safetext.Line(c.context.Name)}}
		}
		s := &pprof.Sample{Value: []int64{int64(c.cycles), int64(c.instructions)}, Label: labels[c.context.ID]}
		for ; c.parent != nil; c = c.parent {
			s.Location = append(s.Location, build.location(c.site))
		}
		build.Sample = append(build.Sample, s)
	}
	return build.Write(w)
}

func (b *builder) location(at site) *pprof.Location {
	if l := b.locations[at]; l != nil {
		return l
	}
	l := &pprof.Location{ID: uint64(len(b.Location) + 1), Mapping: b.Mapping[0]}
	frames := []image.Frame{{Function: siteNames[at]}}
	if at&1 == 0 {
		l.Address, frames = uint64(at), b.image.Frames(uint32(at))
	}
	if len(frames) == 0 {
		frames = []image.Frame{{}}
	}
	for _, f := range frames { // innermost first, as pprof wants them
		if f.Function == "" {
			f.Function = report.Address(at).String()
		}
		l.Line = append(l.Line, pprof.Line{Function: b.function(f), Line: int64(f.Line)})
	}
	b.locations[at], b.Location = l, append(b.Location, l)
	return l
}

func (b *builder) function(f image.Frame) *pprof.Function {
	key := [2]string{safetext.Line(f.Function), safetext.Line(f.File)}
	if b.functions[key] == nil {
		// Without a SystemName, pprof takes the name as already demangled.
		b.functions[key] = &pprof.Function{ID: uint64(len(b.Function) + 1), Name: key[0], Filename: key[1]}
		b.Function = append(b.Function, b.functions[key])
	}
	return b.functions[key]
}
