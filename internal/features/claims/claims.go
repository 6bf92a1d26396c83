// Package claims tests what articles on RTOS design say about the cost of
// queues and locks. It runs the embedded bench firmware, gathers readings, and
// computes a verdict on each claim from those readings alone.
package claims

import (
	"fmt"
	"math"
	"strconv"
)

// Verdict is what the measurements say of a claim.
type Verdict string

// The verdicts.
const (
	Holds         Verdict = "holds"
	Refuted       Verdict = "refuted"
	NotComparable Verdict = "not-comparable"
)

// Finding is one claim, tested.
type Finding struct {
	ID      string  `json:"id"`
	Verdict Verdict `json:"verdict"`
	Claim   string  `json:"claim"`
	// PartOf names the claim of which this one is a detail. The two are one finding.
	PartOf string `json:"part_of,omitempty"`
	// Claimed and Measured are a few words each, to be set side by side.
	Claimed  string `json:"claimed"`
	Measured string `json:"measured"`
	Why      string `json:"why"` // one sentence
	Method   string `json:"method"`
	// Figures are the main measurements, by name, for programs.
	Figures map[string]float64 `json:"figures"`
	Tables  []Table            `json:"tables,omitempty"`

	curves []curve
}

// Table is a part of a Finding's detail.
type Table struct {
	Title   string     `json:"title"`
	Columns []string   `json:"columns"`
	Rows    [][]string `json:"rows"`
}

// add appends a row. Numbers are written with at most one decimal.
func (t *Table) add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		if x, ok := cell.(float64); ok {
			cell = number(x)
		}
		row[i] = fmt.Sprint(cell)
	}
	t.Rows = append(t.Rows, row)
}

func newTable(title string, columns ...string) Table { return Table{Title: title, Columns: columns} }

// curve is cycles against item size.
type curve struct {
	name          string
	sizes, cycles []float64
	reference     bool // computed, not measured
}

// claim is a statement, the experiments that bear on it, and its judge.
type claim struct {
	id          string
	statement   string
	claimed     string
	experiments []string // as firmware/bench/main.c names them
	judge       func(*readings) Finding
}

// queueClaim is the estimate that the two claims after it put in more detail.
const queueClaim = "queue-cost"

var claims = []claim{
	{
		queueClaim, "A send or receive with nobody waiting costs about 30 + itemSize/4 cycles.",
		"30 + itemSize/4 cycles", []string{"queue", "phases"}, judgeQueueCost,
	},
	{
		"queue-phases", "Entering the critical section costs 5 cycles, checking the state 10, the copy itemSize/4, checking for waiters 10 and leaving 5.",
		"5, 10, 4, 10, 5 cycles", []string{"queue", "phases", "waiters"}, judgeQueuePhases,
	},
	{
		"queue-16-bytes", "Moving 16 bytes takes 34 cycles, which is 0.2 us at 170 MHz.",
		"34 cycles", []string{"queue"}, judgeQueue16,
	},
	{
		"semaphore-is-queue", "A queue of item size 0 works as a semaphore, and a counting one is no larger than a binary one.",
		"works; no larger", []string{"semaphore"}, judgeSemaphore,
	},
	{
		"mutex-uncontended", "Locking a free mutex costs about 30 cycles: 5 to 20 for the compare-and-swap and 10 for the call.",
		"15 to 30 cycles", []string{"mutex", "futex"}, judgeUncontended,
	},
	{
		"mutex-contended", "A contended lock costs at least 100 times an uncontended one (about 10 us on Linux).",
		"100x or more", []string{"mutex", "futex"}, judgeContended,
	},
	{
		"context-switch", "A context switch takes 1 to 5 us.",
		"1 to 5 us", []string{"switch"}, judgeSwitch,
	},
	{
		"inheritance-depth", "Boosting three owners costs about 4 times as much as boosting one (1 us and 4 us on a Cortex-A53).",
		"depth 3 costs 4x", []string{"inheritance"}, judgeDepth,
	},
	{
		"inheritance-bounds", "Without inheritance an urgent task's wait grows with a middle task's work; with it, the critical section bounds the wait.",
		"bounds the wait", []string{"inheritance"}, judgeBounds,
	},
	{
		"recursive-dearer", "A recursive mutex costs slightly more than a plain one, as in a nested lock.",
		"slightly more", []string{"mutex"}, judgeRecursive,
	},
	{
		"futex-fast-path", "A futex mutex makes no kernel call when uncontended (Cortex-A53: lock 30 ns and unlock 20 ns; contended, 8 us and 3 us).",
		"no kernel call", []string{"futex"}, judgeFutex,
	},
	{
		"adaptive-spin", "A spin that wins the lock is much cheaper than sleeping (Cortex-A53: 200 ns and 8 us).",
		"40x cheaper", []string{"futex", "spin"}, judgeSpin,
	},
	{
		"lightweight-semaphore", "Objects run faster on a lightweight semaphore than on a plain one, by up to 15 times on a desktop.",
		"up to 15x faster", []string{"lightweight", "futex"}, judgeLightweight,
	},
	{
		"event-condvar", "An auto-reset event made from a condition variable makes a test 10 times slower than one made from a semaphore, on a desktop.",
		"10x slower", []string{"event"}, judgeCondvar,
	},
	{
		"fifo-balance", "Over a long run puts equal gets and waits equal signals, give or take the FIFO's size.",
		"within its size", []string{"fifo"}, judgeFIFO,
	},
	{
		"mutex-vs-spinlock", "The longer a lock is held, the more a blocking mutex gains over a spinlock, from a hold time of microseconds on.",
		"gain grows", []string{"spinlock"}, judgeSpinlock,
	},
	{
		sweptClaim, "A counter in a critical section loses no wake-up, whenever the interrupt arrives; testing a flag and then waiting does.",
		"only flags lose", nil, judgeWakeUp,
	},
}

// IDs lists the claims.
func IDs() []string {
	ids := make([]string, len(claims))
	for i, c := range claims {
		ids[i] = c.id
	}
	return ids
}

// test judges the claim. A reading that is missing is an error, never a verdict.
func (c claim) test(r *readings) (Finding, error) {
	r.missing = nil
	f := c.judge(r)
	if r.missing != nil {
		return Finding{}, fmt.Errorf("%s: the bench gave no %s", c.id, r.missing)
	}
	f.ID, f.Claim, f.Claimed = c.id, c.statement, c.claimed
	for name, x := range f.Figures {
		f.Figures[name] = math.Round(x*1e4) / 1e4
	}
	return f, nil
}

// The articles' words, as numbers.
const (
	tolerance = 0.25 // "about"
	much      = 2.0  // "much" more is at least this many times as much
)

func about(measured, claimed float64) bool { return math.Abs(measured-claimed) <= tolerance*claimed }

func holdsIf(holds bool) Verdict { return pick(holds, Holds, Refuted) }

func pick[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}

func yesNo(yes bool) string { return pick(yes, "yes", "no") }

func number(x float64) string { return strconv.FormatFloat(math.Round(x*10)/10+0, 'f', -1, 64) }

func times(x float64) string { return fmt.Sprintf(pick(x < 0.95, "%.2fx", "%.1fx"), x) }

// deviation says how far a measurement is from a claim: "+41%".
func deviation(measured, claimed float64) string {
	return fmt.Sprintf("%+.0f%%", math.Round(100*(measured/claimed-1))+0)
}
