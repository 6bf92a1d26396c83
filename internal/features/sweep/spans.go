package sweep

import "sort"

// spans is a set of cycles, in rising order.
type spans []span

// span is the cycles from begin up to, but not including, end.
type span struct {
	begin, end uint64
	before     uint64 // the number of cycles in earlier spans
}

// add joins a stretch to the set, and takes in the spans that it reaches back over.
func (s *spans) add(begin, end uint64) {
	for n := len(*s); n > 0 && (*s)[n-1].end >= begin; n-- {
		begin, end = min(begin, (*s)[n-1].begin), max(end, (*s)[n-1].end)
		*s = (*s)[:n-1]
	}
	if begin < end {
		*s = append(*s, span{begin, end, s.total()})
	}
}

// cut removes the cycles from end on.
func (s *spans) cut(end uint64) {
	*s = (*s)[:sort.Search(len(*s), func(i int) bool { return (*s)[i].begin >= end })]
	if n := len(*s); n > 0 {
		(*s)[n-1].end = min((*s)[n-1].end, end)
	}
}

func (s spans) total() uint64 {
	if len(s) == 0 {
		return 0
	}
	last := s[len(s)-1]
	return last.before + last.end - last.begin
}

// nth returns a cycle by its rank, from 0.
func (s spans) nth(n uint64) uint64 {
	in := s[sort.Search(len(s), func(i int) bool { return s[i].before > n })-1]
	return in.begin + n - in.before
}
