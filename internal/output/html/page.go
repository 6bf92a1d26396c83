// Package html writes a report as one page that needs no network. All text in
// a Page is plain text; nothing from the firmware can become markup.
package html

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"html/template"
	"io"
	"iter"
	"math"
	"regexp"
	"strings"
	"sync"

	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// Page is a titled list of sections.
type Page struct {
	Title, Subtitle string
	Sections        []Section
}

// Section shows its fields in the order of their declaration.
type Section struct {
	Title string
	// Status is shown as a badge: holds, refuted, not-comparable, pass, fail, or nothing.
	Status string
	Text   []string // paragraphs
	Pre    string   // lines in a fixed-width font
	Charts []Chart
	Tables []Table

	widget string // the id of an element that a script fills
}

// Table is a grid that the reader can sort. Columns of numbers are aligned
// right, and a cell that is one of the Status words becomes a badge.
type Table struct {
	Title   string
	Columns []string
	Rows    [][]string

	prose bool // its cells are sentences, which a narrow screen stacks
}

// Chart draws series against one pair of axes.
type Chart struct {
	Title  string   `json:"title"`
	XLabel string   `json:"xLabel"`
	YLabel string   `json:"yLabel"`
	Series []Series `json:"series"`
}

// Series is a line through the points (X[i], Y[i]).
type Series struct {
	Name string    `json:"name"`
	X    []float64 `json:"x"`
	Y    []float64 `json:"y"`
	// Reference makes it a dashed line without points: an estimate or a limit.
	Reference bool `json:"reference"`
}

//go:embed assets
var assets embed.FS

func asset(names ...string) string {
	var b strings.Builder
	for _, name := range names {
		data, err := assets.ReadFile("assets/" + name)
		if err != nil {
			panic(err) // the names are constants
		}
		b.Write(data)
	}
	return b.String()
}

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"text":    safetext.Line,
		"lines":   safetext.Lines,
		"badge":   badge,
		"numeric": numericColumns,
		"prose":   func(t Table) bool { return t.prose },
		"widget":  func(s Section) string { return s.widget },
	}).Parse(asset("page.html")))
})

// Write writes the page.
func Write(w io.Writer, p Page) error { return write(w, p, nil) }

func write(w io.Writer, page Page, run *runData) error {
	script := "/* uPlot\n" + asset("uplot/LICENSE") + "*/\n" + asset("uplot/uPlot.iife.min.js", "page.js", "charts.js")
	if run != nil {
		script += asset("run.js", "painter.js", "lanes.js", "timeline.js", "overview.js", "histograms.js")
	}
	charts := []Chart{}
	for _, s := range page.Sections {
		for _, c := range s.Charts {
			charts = append(charts, c.clean())
		}
	}
	// Marshal escapes <, > and &, so no text can end the element that holds it.
	data, err := json.Marshal(map[string]any{"charts": charts, "run": run})
	if err != nil {
		return err
	}
	// The policy lets only this script run, and lets nothing be fetched.
	sum := sha256.Sum256([]byte(script))
	return pageTemplate().Execute(w, map[string]any{
		"Page":   page,
		"Policy": "default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'",
		"Style":  template.CSS(asset("uplot/uPlot.min.css", "page.css")),
		"Items":  iter.Seq[template.JS](run.numbers),
		"Script": template.JS(script),
		"Data":   template.JS(data),
	})
}

// clean makes the text printable, and drops the points that JSON cannot hold.
func (c Chart) clean() Chart {
	out := Chart{safetext.Line(c.Title), safetext.Line(c.XLabel), safetext.Line(c.YLabel), []Series{}}
	for _, s := range c.Series {
		kept := Series{Name: safetext.Line(s.Name), Reference: s.Reference, X: []float64{}, Y: []float64{}}
		for i := range min(len(s.X), len(s.Y)) {
			if sum := s.X[i] + s.Y[i]; !math.IsNaN(sum) && !math.IsInf(sum, 0) {
				kept.X, kept.Y = append(kept.X, s.X[i]), append(kept.Y, s.Y[i])
			}
		}
		out.Series = append(out.Series, kept)
	}
	return out
}

// badge returns the style of a status word, or "" for any other text.
func badge(word string) string {
	switch word {
	case "holds", "pass":
		return "good"
	case "refuted", "fail":
		return "bad"
	case "not-comparable":
		return "neutral"
	}
	return ""
}

var number = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([-+]?[0-9][0-9,.]* ?(%|x|×|[nµm]?s|cycles|bytes)?|[-–]?)$`)
})

func numericColumns(t Table) map[int]bool {
	numeric := map[int]bool{}
	for _, row := range t.Rows {
		for i, cell := range row {
			if was, seen := numeric[i]; cell != "" && (was || !seen) {
				numeric[i] = number().MatchString(cell)
			}
		}
	}
	return numeric
}
