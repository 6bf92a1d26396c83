// Package budget holds a run to limits: those that a budget file states, and
// those that its baseline recorded. Whatever cannot be measured fails, so that
// the gate never passes by accident.
package budget

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/budget/formula"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// Rule is one budget. Its fields are the keys of a [[budget]] table.
type Rule struct {
	Operation  string // a kind, a function or a region
	Path       string
	ItemSize   *int
	Task       string
	Interrupt  string // an IRQ number, "tick", or a handler's name
	From, To   string // the ends of a chain
	Queue      string
	Lock       string // a mutex or a semaphore
	Metric     string
	Percentile float64 // 0 for the maximum
	Max        string  // "60", "2us", "48 + itemSize * 0.7"
	MinCount   uint64
	// AllowInlined accepts that some calls were inlined, and so not measured.
	AllowInlined bool
}

// The metrics.
const (
	metricCycles       = "cycles"
	metricLatency      = "latency"
	metricInterrupt    = "interrupt-latency" // of a swept interrupt
	metricDuration     = "duration"
	metricMasked       = "masked"
	metricStack        = "stack"
	metricCPU          = "cpu"
	metricWake         = "wake-latency"
	metricGap          = "gap"
	metricResponse     = "response"
	metricPeriod       = "period"
	metricJitter       = "jitter"
	metricMissed       = "missed"
	metricDepth        = "depth"
	metricBlocked      = "blocked"
	metricBlockedTotal = "blocked-total"
	metricHandlerStack = "handler-stack"
)

// rule is a Rule that has been checked, with the keys that only a file has.
type rule struct {
	Rule
	line         int
	sweep, after string
	max          *formula.Formula // or nil
	tolerance    *formula.Formula // or nil
	exempt       []string         // tasks of its name that have a budget of their own
}

// subject says what the rule limits, and lists its metrics, the default first.
func (r *rule) subject() (subject string, metrics []string, key string, err error) {
	first := ""
	for _, s := range [][2]string{{"operation", r.Operation}, {"from", r.From + r.To}, {"queue", r.Queue}, {"lock", r.Lock}, {"interrupt", r.Interrupt}, {"task", r.Task}} {
		switch key := s[0]; {
		case s[1] == "", first == "operation" && key == "task":
		case first == "":
			first = key
		case key == "interrupt" && (first == "operation" || first == "from"):
			return "", nil, key, fmt.Errorf("a budget has %s or interrupt, not both; to raise the interrupt meanwhile, write sweep", first)
		default:
			return "", nil, key, fmt.Errorf("the budget is already on its %s; remove this key, or give it a [[budget]] of its own", first)
		}
	}
	wholeRun := []string{metricMasked, metricCPU, metricHandlerStack, metricCycles}
	ofTask := []string{metricStack, metricCPU, metricWake, metricResponse, metricPeriod, metricJitter, metricMissed, metricGap}
	switch {
	case first == "operation" && r.sweep != "":
		return "a swept operation", []string{metricLatency, metricCycles, metricInterrupt}, "", nil
	case first == "operation":
		return "an operation", []string{metricCycles, metricLatency}, "", nil
	case first == "from" && r.From == "":
		return "", nil, "to", errors.New("it goes only with from; name the function, handler or region where the time starts")
	case first == "from" && r.To == "":
		return "", nil, "from", errors.New("it goes only with to; name the function, handler or region where the time ends")
	case first == "from" && r.sweep != "":
		return "a swept chain", []string{metricLatency, metricInterrupt}, "", nil
	case first == "from":
		return "a chain", []string{metricLatency}, "", nil
	case first == "queue":
		return "a queue", []string{metricDepth}, "", nil
	case first == "lock":
		return "a lock", []string{metricBlocked, metricBlockedTotal}, "", nil
	case first == "interrupt":
		return "an interrupt", []string{metricLatency, metricDuration, metricCPU}, "", nil
	case first == "task" && r.Metric == "":
		return "", nil, "task", errors.New("say what to limit: add an operation, or a metric: " + strings.Join(ofTask, ", "))
	case first == "task":
		return "a task", ofTask, "", nil
	case !slices.Contains(wholeRun, r.Metric):
		return "", nil, "metric", errors.New("the budget names nothing to limit; give it an operation, from and to, an interrupt, a task, a queue, a lock, or a metric of the whole run: " +
			strings.Join(wholeRun, ", "))
	}
	return "the run", wholeRun, "", nil
}

// compile fills in the defaults. A mistake comes with the key at fault.
func (r *rule) compile() (key string, err error) {
	r.Path = strings.ToLower(r.Path)
	r.Metric = keyword(r.Metric)
	subject, metrics, key, err := r.subject()
	if err != nil {
		return key, err
	}
	r.Metric = cmp.Or(r.Metric, metrics[0])
	paths := []string{report.PathFast, report.PathWoke, report.PathBlocked, report.PathFailed}
	needsOperation := errors.New("it goes only with an operation; add one, or remove this key")
	switch {
	case !slices.Contains(metrics, r.Metric):
		return "metric", fmt.Errorf("%s has no metric %q; %s", subject, r.Metric, textfile.Suggest(r.Metric, metrics))
	case r.Operation == "" && r.Path != "":
		return "path", needsOperation
	case r.Operation == "" && r.ItemSize != nil:
		return "item_size", needsOperation
	case r.Operation == "" && r.From == "" && r.sweep != "":
		return "sweep", needsOperation
	case r.Operation == "" && r.From == "" && r.AllowInlined:
		return "allow_inlined", needsOperation
	case r.sweep == "" && r.after != "":
		return "after", errors.New("it goes only with sweep; to end the whole run, write `for` at the top of the file")
	case r.Path != "" && !slices.Contains(paths, r.Path):
		return "path", fmt.Errorf("there is no path %q; %s", r.Path, textfile.Suggest(r.Path, paths))
	case r.ItemSize != nil && *r.ItemSize < 0:
		return "item_size", errors.New("it cannot be negative")
	case r.Percentile != 0 && !(r.Percentile >= 1 && r.Percentile <= 100):
		return "percentile", errPercentile
	case r.Percentile != 0 && (r.sweep != "" || !r.hasSamples()):
		return "percentile", errors.New("this budget is on one worst value, which has no percentiles; remove this key")
	}
	if r.Percentile == 100 {
		r.Percentile = 0
	}
	if r.Max != "" {
		if r.max, err = r.amount(r.Max, r.isOfCapacity()); err != nil {
			return "max", err
		}
	}
	return "", nil
}

// keyword gives one spelling to a word of the format.
func keyword(text string) string {
	return strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(text))
}

var errPercentile = errors.New("write a number from 1 to 100, such as 99 or 99.9")

// amount reads a limit or a tolerance, which may be relative to something.
func (r *rule) amount(text string, relative bool) (*formula.Formula, error) {
	f, err := formula.Parse(text)
	switch {
	case err != nil:
		return nil, err
	case f.Dimension != formula.Plain && f.Dimension != r.unit() && (f.Dimension != formula.Percent || !relative):
		return nil, fmt.Errorf("%q is in %s, but %s is measured in %s", text, f.Dimension, r.Metric, r.unit())
	case f.UsesSize && r.Operation == "":
		return nil, errors.New("only an operation has an itemSize")
	case !f.UsesSize:
		return f, checkConstant(f)
	}
	return f, nil
}

// anyClock lets a time be checked before the board is known. It is faster than
// any core, so that "1us - 12" is not taken for negative.
const anyClock = 1_000_000_000

func checkConstant(f *formula.Formula) error {
	v, err := f.Eval(0, anyClock)
	if v < 0 {
		return fmt.Errorf("%q is negative", f.Text)
	}
	return err
}

// hasSamples reports whether the figure is one of a distribution.
func (r *rule) hasSamples() bool {
	return r.Operation != "" || slices.Contains([]string{metricLatency, metricDuration, metricWake, metricResponse, metricPeriod, metricJitter}, r.Metric)
}

// isOfCapacity reports whether a limit may be a percentage of the subject's size.
func (r *rule) isOfCapacity() bool { return r.Metric == metricStack || r.Metric == metricDepth }

func (r *rule) unit() formula.Dimension {
	switch r.Metric {
	case metricDepth:
		return formula.Items
	case metricMissed:
		return formula.Deadlines
	case metricStack, metricHandlerStack:
		return formula.Bytes
	case metricCPU:
		return formula.Percent
	}
	return formula.Cycles
}
