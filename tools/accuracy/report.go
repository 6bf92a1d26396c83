package accuracy

import (
	"context"
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// Run replays the named suites, or all, from the archives in a folder, and
// prints a table for each. It reports whether every target was met.
func Run(ctx context.Context, w io.Writer, folder string, names []string, progress func(string)) (met bool, err error) {
	chosen, err := choose(names)
	if err != nil {
		return false, err
	}
	data, err := locate(folder)
	if err != nil {
		return false, err
	}
	met = true
	for _, s := range chosen {
		outcomes, err := s.replay(ctx, data, progress)
		if err != nil {
			return false, err
		}
		fmt.Fprintf(w, "%s: %s\n", s.name, s.title)
		met = s.print(w, outcomes) && met
		fmt.Fprintln(w)
	}
	return met, nil
}

func (s suite) print(w io.Writer, outcomes []*outcome) (met bool) {
	if len(outcomes) == 0 {
		fmt.Fprintf(w, "  nothing to replay: the folder lacks %s\n", s.archives)
		return false
	}
	if s.benchmark {
		met = s.printErrors(w, outcomes)
	} else {
		met = s.printScores(w, outcomes)
	}
	for _, o := range outcomes {
		if o.err != nil {
			fmt.Fprintf(w, "  %s, %s\n", safetext.Line(o.test), safetext.Line(o.err.Error()))
		}
	}
	if !met {
		fmt.Fprintln(w, "  MISSED its target")
	}
	return met
}

func table(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

func (s suite) printErrors(w io.Writer, outcomes []*outcome) bool {
	t := table(w)
	fmt.Fprintln(t, "  program\tbuild\t    silicon\t    rtosemu\t   error")
	var sum, worst float64
	var exact int
	for _, o := range outcomes {
		e := 100 * (float64(o.emulated) - float64(o.silicon)) / float64(max(o.silicon, 1))
		if o.silicon == 0 {
			e = -100
		}
		fmt.Fprintf(t, "  %s\t%s\t%11d\t%11d\t%+7.3f%%\n", safetext.Line(o.test), safetext.Line(o.config), o.silicon, o.emulated, e)
		sum, worst = sum+math.Abs(e), max(worst, math.Abs(e))
		if e == 0 {
			exact++
		}
	}
	_ = t.Flush()
	mean := sum / float64(len(outcomes))
	fmt.Fprintf(w, "  %d builds: mean error %.3f%%, worst %.3f%%, %d exact\n", len(outcomes), mean, worst, exact)
	return s.mostMean == 0 || mean <= s.mostMean && worst <= s.mostWorst
}

func (s suite) printScores(w io.Writer, outcomes []*outcome) bool {
	t := table(w)
	fmt.Fprintln(t, "  test\t timings\t   exact")
	var total [measures]score
	var test score
	for i, o := range outcomes {
		for m, part := range o.scores {
			total[m].add(part)
		}
		test.add(o.scores[cycles])
		if i+1 < len(outcomes) && outcomes[i+1].test == o.test {
			continue
		}
		if test.all > 0 {
			fmt.Fprintf(t, "  %s\t%8d\t%8d\t%7.2f%%\n", safetext.Line(o.test), test.all, test.exact, test.percent())
		}
		test = score{}
	}
	_ = t.Flush()
	for m := cycles; m < measures; m++ {
		if total[m].all > 0 {
			fmt.Fprintf(w, "  %s: %d of %d exact (%.2f%%)\n", measureNames[m], total[m].exact, total[m].all, total[m].percent())
		}
	}
	fmt.Fprintf(w, "  other words of memory: %d of %d equal\n", total[computed].exact, total[computed].all)
	return total[cycles].percent() >= s.leastExact
}
