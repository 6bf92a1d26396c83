package codecache

import (
	"slices"

	"github.com/rtosemu/rtosemu/cpu/internal/timing"
)

// Tags answers the timing model's questions about the chip's caches. Each is
// put to it once, in the order in which the model asks.
type Tags interface {
	Hit(query timing.Query) bool
}

// lookup is a question and its answer.
type lookup struct {
	timing.Query
	hit bool
	// heard says that the model's present try has had the answer.
	heard bool
}

// inquiry holds the look-ups made so far for one cost. The same answers lead the
// model to the same next question, so a remembered cost can be tried against
// the caches, and dropped halfway, with no look-up made in vain.
type inquiry struct {
	tags Tags
	made []lookup
}

func (q *inquiry) begin(tags Tags) { q.tags, q.made = tags, q.made[:0] }

func (q *inquiry) ask(query timing.Query) {
	q.made = append(q.made, lookup{Query: query, hit: q.tags.Hit(query)})
}

// agrees reports whether the caches answer as they did for a remembered cost.
func (q *inquiry) agrees(remembered []lookup) bool {
	for i, then := range remembered {
		if i == len(q.made) {
			q.ask(then.Query)
		}
		if q.made[i].hit != then.hit {
			return false
		}
	}
	return true
}

// answer serves the model, which may come back to a line, and may try an instruction twice.
func (q *inquiry) answer(query timing.Query) bool {
	i := slices.IndexFunc(q.made, func(made lookup) bool {
		return made.Cache == query.Cache && made.Addr == query.Addr && made.Relative == query.Relative
	})
	if i < 0 {
		i = len(q.made)
		q.ask(query)
	}
	made := &q.made[i]
	filled := made.heard && !made.NoFill
	made.heard = true
	return made.hit || filled
}

func (q *inquiry) retry() {
	for i := range q.made {
		q.made[i].heard = false
	}
}

// count returns the hits and misses. A line that the prefetcher had ready is
// neither, nor is the data buffer or the predictor a cache.
func (q *inquiry) count() (hits, misses uint8) {
	for _, made := range q.made {
		switch {
		case made.Cache >= timing.Branches:
		case made.Cache == timing.FlashBuffer || made.Cache == timing.FlashLine:
		case made.hit:
			hits++
		case !made.NoFill:
			misses++
		}
	}
	return hits, misses
}
