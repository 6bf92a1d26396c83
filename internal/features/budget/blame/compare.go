package blame

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Change is a function, or one of its lines, whose cost differs.
type Change struct {
	Function string `json:"function"`
	// Source is where the line is now, or where it was if it is gone.
	Source string `json:"source,omitempty"`
	Old    int64  `json:"old"`
	New    int64  `json:"new"`
	// Code is the difference in the instructions that ran: "+1 nop, -2 ldr".
	Code string `json:"code,omitempty"`
	// Lines are a function's lines that changed, greatest growth first.
	Lines []Change `json:"lines,omitempty"`
}

// Compare returns the functions in which a line's cost changed, greatest
// growth first.
func Compare(before, after []Line) []Change {
	sides := map[string][2][]Line{}
	for side, lines := range [][]Line{before, after} {
		for _, l := range lines {
			both := sides[l.Function]
			both[side] = append(both[side], l)
			sides[l.Function] = both
		}
	}
	var changes []Change
	for _, name := range slices.Sorted(maps.Keys(sides)) {
		f := Change{Function: name}
		for _, pair := range align(sides[name][0], sides[name][1]) {
			was, is := pair[0], pair[1]
			f.Old += was.Cycles
			f.New += is.Cycles
			if was.Cycles != is.Cycles {
				f.Lines = append(f.Lines, Change{
					Function: name, Source: cmp.Or(is.Source, was.Source),
					Old: was.Cycles, New: is.Cycles, Code: codeChange(was.counts(), is.counts()),
				})
			}
		}
		if f.Lines != nil {
			slices.SortStableFunc(f.Lines, byGrowth)
			changes = append(changes, f)
		}
	}
	slices.SortStableFunc(changes, byGrowth)
	return changes
}

func byGrowth(a, b Change) int { return cmp.Compare(b.New-b.Old, a.New-a.Old) }

// align pairs the old and new lines of a function, keeping their order, so
// that the pairs are as alike as can be. An edit renumbers every line below
// it, so instructions count for more than numbers. A line without a partner
// is paired with the zero Line.
func align(before, after []Line) [][2]Line {
	counts := make([]map[string]int, len(after))
	for j, l := range after {
		counts[j] = l.counts()
	}
	// best[i][j] is the score of aligning before[i:] with after[j:].
	best := make([][]int, len(before)+1)
	best[len(before)] = make([]int, len(after)+1)
	for i, a := range slices.Backward(before) {
		best[i] = make([]int, len(after)+1)
		own := a.counts()
		for j, b := range slices.Backward(after) {
			best[i][j] = max(best[i+1][j], best[i][j+1], best[i+1][j+1]+likeness(a, b, own, counts[j]))
		}
	}
	var pairs [][2]Line
	for i, j := 0, 0; i < len(before) || j < len(after); {
		var pair [2]Line
		switch {
		case j < len(after) && best[i][j] == best[i][j+1]:
			pair[1], j = after[j], j+1
		case best[i][j] == best[i+1][j]:
			pair[0], i = before[i], i+1
		default:
			pair, i, j = [2]Line{before[i], after[j]}, i+1, j+1
		}
		pairs = append(pairs, pair)
	}
	return pairs
}

// likeness scores two lines as versions of one; 0 means that they are not.
func likeness(a, b Line, inA, inB map[string]int) int {
	if a.file() != b.file() {
		return 0
	}
	shared := 0
	for name := range inA {
		if inB[name] > 0 {
			shared++
		}
	}
	score := 200 * shared / max(len(inA)+len(inB), 1)
	if a.Code == b.Code && a.Cycles == b.Cycles {
		score += 20
	}
	if a.Source == b.Source {
		score += 5
	}
	return score
}

func codeChange(before, after map[string]int) string {
	delta := maps.Clone(after)
	for name, n := range before {
		delta[name] -= n
	}
	var more, fewer []string
	for _, name := range slices.Sorted(maps.Keys(delta)) {
		if text := fmt.Sprintf("%+d %s", delta[name], name); delta[name] > 0 {
			more = append(more, text)
		} else if delta[name] < 0 {
			fewer = append(fewer, text)
		}
	}
	return strings.Join(append(more, fewer...), ", ")
}
