package report

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
)

// Stats is an exact distribution of cycle counts. Every field follows from
// Histogram.
type Stats struct {
	Min     uint64 `json:"min"`
	Median  uint64 `json:"median"`
	P99     uint64 `json:"p99"`
	Max     uint64 `json:"max"`
	Total   uint64 `json:"total"`
	WorstAt uint64 `json:"worst_at"` // the cycle at which the first sample of Max began
	// Histogram has a Bin for each value seen, smallest first.
	Histogram []Bin `json:"histogram,omitempty"`
}

// Bin counts the samples of one value. In JSON it is [value, count, at].
type Bin struct {
	Value, Count uint64
	At           uint64 // the cycle at which the first of them began
}

// MarshalJSON writes the bin as an array.
func (b Bin) MarshalJSON() ([]byte, error) {
	return fmt.Appendf(nil, "[%d,%d,%d]", b.Value, b.Count, b.At), nil
}

// UnmarshalJSON reads the bin from an array.
func (b *Bin) UnmarshalJSON(data []byte) error {
	var v []uint64
	if err := json.Unmarshal(data, &v); err != nil || len(v) != 3 {
		return errors.New("a histogram entry must be [value, count, cycle]")
	}
	*b = Bin{v[0], v[1], v[2]}
	return nil
}

// Count returns the number of samples.
func (s Stats) Count() uint64 {
	var n uint64
	for _, b := range s.Histogram {
		n += b.Count
	}
	return n
}

// Mean returns the average, or 0 without samples.
func (s Stats) Mean() float64 { return float64(s.Total) / float64(max(s.Count(), 1)) }

// Percentile returns the smallest value that at least p percent of the
// samples do not exceed (the nearest rank), so it is always a value that occurred.
func (s Stats) Percentile(p float64) uint64 { return s.PercentileBin(p).Value }

// PercentileBin is Percentile with the count of that value and its first sample's cycle.
func (s Stats) PercentileBin(p float64) Bin {
	// The slack keeps 99.9% of 1000 at rank 999 in spite of binary fractions.
	rank := uint64(math.Ceil(min(max(p, 0), 100) * float64(s.Count()) / 100 * (1 - 1e-13)))
	var seen uint64
	for _, b := range s.Histogram {
		if seen += b.Count; seen >= rank {
			return b
		}
	}
	return Bin{}
}

// Merge returns the distribution of all the samples of its arguments.
func Merge(all ...Stats) Stats {
	var bins []Bin
	for _, s := range all {
		bins = append(bins, s.Histogram...)
	}
	return statsOf(bins)
}

// compact sorts bins and joins those of one value, in place.
func compact(bins []Bin) []Bin {
	slices.SortFunc(bins, func(a, b Bin) int { return cmp.Compare(a.Value, b.Value) })
	out := bins[:0]
	for _, b := range bins {
		if n := len(out) - 1; n >= 0 && out[n].Value == b.Value {
			out[n].Count, out[n].At = out[n].Count+b.Count, min(out[n].At, b.At)
		} else {
			out = append(out, b)
		}
	}
	return out
}

// statsOf keeps bins.
func statsOf(bins []Bin) Stats {
	if len(bins) == 0 {
		return Stats{}
	}
	s := Stats{Histogram: compact(bins)}
	for _, b := range s.Histogram {
		s.Total += b.Value * b.Count
	}
	worst := s.Histogram[len(s.Histogram)-1]
	s.Min, s.Max, s.WorstAt = s.Histogram[0].Value, worst.Value, worst.At
	s.Median, s.P99 = s.Percentile(50), s.Percentile(99)
	return s
}

// Histogram gathers samples. Its memory grows with the number of distinct values,
// not of samples. The zero value is ready to use.
type Histogram struct {
	bins   []Bin // compact up to sorted; new values collect after that
	sorted int
	hints  [32]uint32 // where a value with these low bits was last found; most repeat
}

// Add records one sample, which began at the given cycle.
func (t *Histogram) Add(value, at uint64) {
	hint := &t.hints[value%uint64(len(t.hints))]
	if int(*hint) >= len(t.bins) || t.bins[*hint].Value != value {
		*hint = uint32(t.find(value, at))
	}
	b := &t.bins[*hint]
	b.Count, b.At = b.Count+1, min(b.At, at)
}

// find returns the index of a bin for value, which may be new and empty.
func (t *Histogram) find(value, at uint64) int {
	if len(t.bins)-t.sorted > t.sorted/4 {
		t.bins = compact(t.bins)
		t.sorted = len(t.bins)
	}
	i := sort.Search(t.sorted, func(i int) bool { return t.bins[i].Value >= value })
	if i < t.sorted && t.bins[i].Value == value {
		return i
	}
	t.bins = append(t.bins, Bin{Value: value, At: at})
	return len(t.bins) - 1
}

// Clone returns a histogram that shares nothing with t.
func (t *Histogram) Clone() Histogram { return Histogram{slices.Clone(t.bins), t.sorted, t.hints} }

// Stats returns the distribution so far.
func (t *Histogram) Stats() Stats { return statsOf(slices.Clone(t.bins)) }
