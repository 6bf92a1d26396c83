// Package explain lists the instructions of an operation's typical and worst
// calls, with what each cost and why.
package explain

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/breakdown"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/host/textfile"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
)

// Query says which calls to choose among.
type Query struct {
	Name     string // a function, a region or a kind
	Path     string // "" for any
	ItemSize int    // -1 for any
	Task     string // "" for any

	meant *analysis.Meaning // of Name
}

// Explanation is the answer to a Query.
type Explanation struct {
	Query          Query
	Report         *report.Report     // of the whole run
	Operations     []report.Operation // those that matched, with only the task's calls
	Typical, Worst *breakdown.Call    // of the median and of the most cycles
}

// Listing is an Explanation or a Chain.
type Listing interface {
	WriteText(w io.Writer, rows int) error
}

// Any explains calls, or a chain if the query's name is FROM..TO.
func Any(ctx context.Context, opts session.Options, query Query) (Listing, error) {
	from, to, isChain := report.SplitChain(query.Name)
	switch {
	case !isChain:
		return Run(ctx, opts, query)
	case query.Path != "" || query.ItemSize >= 0 || query.Task != "":
		return nil, errors.New("--path, --size and --task choose among calls, and do not go with FROM..TO; leave them out")
	}
	return RunChain(ctx, opts, from, to)
}

// Run runs the firmware to find the calls, and again to record them. If ctx
// ends during the first run, the calls so far are explained.
func Run(ctx context.Context, opts session.Options, query Query) (*Explanation, error) {
	paths := []string{report.PathFast, report.PathWoke, report.PathBlocked, report.PathFailed}
	if query.Path != "" && !slices.Contains(paths, query.Path) {
		return nil, fmt.Errorf("--path: %q is not a path; %s", query.Path, textfile.Suggest(query.Path, paths))
	}
	img, err := opts.Load()
	if err != nil {
		return nil, err
	}
	opts.Image, opts.Stdout, opts.Stderr = img, nil, nil
	if query.meant, err = analysis.Resolve(img, query.Name); err == nil {
		opts.Measure = append(slices.Clip(opts.Measure), query.Name)
	} else if !isKindOrRegion(img, query.Name) {
		return nil, err
	}
	var input *recorder
	if opts.Stdin != nil {
		input = &recorder{src: opts.Stdin}
		opts.Stdin = input
	}
	result := &Explanation{Query: query}
	if result.Report, err = run(ctx, opts); err != nil {
		return nil, err
	}
	if result.Operations = query.match(result.Report.Operations); result.Operations == nil {
		return nil, query.noCalls(result.Report)
	}
	if input != nil {
		opts.Stdin = input.replay()
	}
	if ctx.Err() != nil {
		ctx = context.WithoutCancel(ctx)
	}
	calls, err := session.Breakdown(ctx, opts, pick(result.Operations, 50), pick(result.Operations, 100))
	if err != nil {
		return nil, err
	}
	result.Typical, result.Worst = calls[0], calls[1]
	return result, nil
}

func run(ctx context.Context, o session.Options) (*report.Report, error) {
	s, err := session.Open(o)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	return s.RunUnlessEndless(ctx)
}

func isKindOrRegion(img *image.Image, name string) bool {
	return name == report.KindSwitch || strings.Contains(name, ".") ||
		slices.ContainsFunc(img.Regions, func(r image.Region) bool { return r.Name == name || r.Kind == name })
}

func (q Query) names(op report.Operation) bool {
	return q.meant.Has(op.Name, op.Kind) || op.Kind == q.Name
}

func (q Query) match(all []report.Operation) []report.Operation {
	// A switching handler is also a function, which is the less useful view.
	isSwitch := slices.ContainsFunc(all, func(op report.Operation) bool { return q.names(op) && op.Kind == report.KindSwitch })
	var ops []report.Operation
	for _, op := range all {
		if !q.names(op) || isSwitch && op.Kind != report.KindSwitch ||
			q.Path != "" && op.Path != q.Path || q.ItemSize >= 0 && op.Size() != q.ItemSize {
			continue
		}
		if q.Task != "" {
			i := slices.IndexFunc(op.Tasks, func(s report.Share) bool { return s.Task == q.Task })
			if i < 0 {
				continue
			}
			op.Count, op.Cycles, op.Latency = op.Tasks[i].Count, op.Tasks[i].Cycles, op.Tasks[i].Latency
		}
		ops = append(ops, op)
	}
	return ops
}

// noCalls says why nothing matched.
func (q Query) noCalls(rep *report.Report) error {
	var seen, names []string
	for _, op := range rep.Operations {
		names = append(names, op.Kind, op.Name)
		for _, s := range op.Tasks {
			if q.names(op) {
				seen = append(seen, describeGroup(op.Path, op.Size(), s.Task))
			}
		}
	}
	if seen != nil {
		return fmt.Errorf("no call of %s fits --path, --size and --task; its calls include: %s", q.Name, strings.Join(seen[:min(len(seen), 4)], "; "))
	}
	hint := "check that the firmware gets that far"
	if near := textfile.Nearest(q.Name, names); near != "" {
		hint = fmt.Sprintf("did you mean %q?", near)
	}
	return fmt.Errorf("no call of %s ran to its end (the firmware %s); %s", q.Name, rep.Stop, hint)
}

// pick returns the first call that cost a percentile of all the calls' cycles.
func pick(ops []report.Operation, percentile float64) breakdown.Pick {
	var all []report.Stats
	for _, op := range ops {
		all = append(all, op.Cycles)
	}
	bin := report.Merge(all...).PercentileBin(percentile)
	i := slices.IndexFunc(ops, func(op report.Operation) bool {
		return slices.ContainsFunc(op.Cycles.Histogram, func(b report.Bin) bool { return b.Value == bin.Value && b.At == bin.At })
	})
	return breakdown.Pick{Name: ops[i].Name, Start: bin.At}
}

// maxInput is the most standard input that is kept for the second run.
const maxInput = 16 << 20

// recorder keeps what the firmware reads.
type recorder struct {
	src  io.Reader
	mu   sync.Mutex // a read may still be waiting when the run ends
	kept []byte
}

func (r *recorder) Read(p []byte) (int, error) {
	n, err := r.src.Read(p)
	r.mu.Lock()
	defer r.mu.Unlock()
	if n = min(n, maxInput-len(r.kept)); len(r.kept) == maxInput {
		err = cmp.Or(err, io.EOF)
	}
	r.kept = append(r.kept, p[:n]...)
	return n, err
}

func (r *recorder) replay() io.Reader {
	r.mu.Lock()
	defer r.mu.Unlock()
	return bytes.NewReader(r.kept)
}
