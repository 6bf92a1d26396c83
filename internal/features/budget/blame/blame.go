// Package blame says which functions and source lines made a measurement grow.
// It sums a stretch of a run by source line, and compares two such sums in a
// way that survives lines moving up and down their file.
package blame

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// MaxLines is the most lines kept of one measurement; the cheapest of any
// further ones are summed in one more.
const MaxLines = 400

// Line is what one source line of one function cost.
type Line struct {
	Function string `json:"function" toml:"function"`
	// Source is "queue.c:41", or empty without debug data. It has no folder,
	// because folders differ between machines.
	Source string `json:"source,omitempty" toml:"source"`
	Cycles int64  `json:"cycles" toml:"cycles"`
	// Code counts the instructions that ran: "adds ldr*2".
	Code string `json:"code,omitempty" toml:"code"`
}

func (l Line) file() string {
	return l.Source[:max(strings.LastIndexByte(l.Source, ':'), 0)]
}

func (l Line) counts() map[string]int {
	counts := map[string]int{}
	for _, word := range strings.Fields(l.Code) {
		name, times, _ := strings.Cut(word, "*")
		n, _ := strconv.Atoi(times)
		counts[name] += max(n, 1)
	}
	return counts
}

// sum gathers instructions by line.
type sum map[place]*total

type place struct {
	function, file string
	line           int
}

type total struct {
	cycles int64
	counts map[string]int
}

// add counts an instruction, given as its disassembly, or cycles without one.
func (s sum) add(p place, instruction string, cycles int64) {
	p.file = p.file[strings.LastIndexAny(p.file, `/\`)+1:]
	t := s[p]
	if t == nil {
		t = &total{counts: map[string]int{}}
		s[p] = t
	}
	t.cycles += cycles
	if words := strings.Fields(instruction); len(words) > 0 {
		t.counts[strings.TrimSuffix(words[0], ".w")]++
	}
}

// lines returns the sum in the order of the source.
func (s sum) lines() []Line {
	inSource := func(a, b place) int {
		return cmp.Or(cmp.Compare(a.function, b.function), cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line))
	}
	places := slices.SortedFunc(maps.Keys(s), func(a, b place) int {
		return cmp.Or(cmp.Compare(s[b].cycles, s[a].cycles), inSource(a, b))
	})
	var lines []Line
	if len(places) > MaxLines {
		rest := Line{Function: "(other lines)"}
		for _, p := range places[MaxLines:] {
			rest.Cycles += s[p].cycles
		}
		lines, places = append(lines, rest), places[:MaxLines]
	}
	slices.SortFunc(places, inSource)
	for _, p := range places {
		l := Line{Function: p.function, Cycles: s[p].cycles}
		if p.file != "" {
			l.Source = fmt.Sprintf("%s:%d", p.file, p.line)
		}
		var words []string
		for _, name := range slices.Sorted(maps.Keys(s[p].counts)) {
			if n := s[p].counts[name]; n > 1 {
				name += "*" + strconv.Itoa(n)
			}
			words = append(words, name)
		}
		l.Code = strings.Join(words, " ")
		lines = append(lines, l)
	}
	return lines
}

// MostExpensive returns the n lines that cost most.
func MostExpensive(lines []Line, n int) []Line {
	lines = slices.Clone(lines)
	slices.SortStableFunc(lines, func(a, b Line) int { return cmp.Compare(b.Cycles, a.Cycles) })
	return lines[:min(n, len(lines))]
}
