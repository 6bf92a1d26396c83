package format

import (
	"encoding/json"
	"io"
	"iter"
	"path/filepath"
	"strings"

	"github.com/rtosemu/rtosemu/internal/features/budget"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// jsonSchema is the version of the JSON format.
const jsonSchema = 1

// JSON writes everything that the results hold.
func JSON(w io.Writer, results []*budget.Result) error {
	return writeJSON(w, struct {
		Schema int              `json:"schema"`
		Passed bool             `json:"passed"`
		Files  []*budget.Result `json:"files"`
	}{jsonSchema, Passed(results), results})
}

// Bencher writes the Bencher Metric Format, with the unit as the measure.
func Bencher(w io.Writer, results []*budget.Result) error {
	type metric struct {
		Value float64 `json:"value"`
		Lower float64 `json:"lower_value"`
		Upper float64 `json:"upper_value"`
	}
	all := map[string]map[string]metric{}
	for name, c := range benchmarks(results) {
		all[name] = map[string]metric{string(c.Unit): {c.Value, c.Min, c.Max}}
	}
	return writeJSON(w, all)
}

// GitHubBenchmark writes the customSmallerIsBetter format of github-action-benchmark.
func GitHubBenchmark(w io.Writer, results []*budget.Result) error {
	type benchmark struct {
		Name  string  `json:"name"`
		Unit  string  `json:"unit"`
		Value float64 `json:"value"`
	}
	all := []benchmark{}
	for name, c := range benchmarks(results) {
		all = append(all, benchmark{name, string(c.Unit), c.Value})
	}
	return writeJSON(w, all)
}

// benchmarks yields each measurement once. A name must stay the same when
// another file joins the command, so it begins with that of its own file
// whenever that is not the default one.
func benchmarks(results []*budget.Result) iter.Seq2[string, budget.Check] {
	return func(yield func(string, budget.Check) bool) {
		seen := map[string]bool{}
		for _, r := range results {
			prefix := ""
			if file := filepath.ToSlash(filepath.Clean(r.File)); file != budget.DefaultFile {
				prefix = strings.TrimSuffix(file, ".toml") + ": "
			}
			for _, c := range r.Checks {
				name := safetext.Line(prefix + c.Name)
				if c.Count == 0 || seen[name] {
					continue
				}
				if seen[name] = true; !yield(name, c) {
					return
				}
			}
		}
	}
}

func writeJSON(w io.Writer, v any) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(v)
}
