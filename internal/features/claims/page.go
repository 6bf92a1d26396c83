package claims

import (
	"io"

	"github.com/rtosemu/rtosemu/internal/output/html"
)

// WriteHTML writes the summary and every claim's detail as one page.
func (r *Result) WriteHTML(w io.Writer) error {
	page := html.Page{
		Title:    "What RTOS operations cost",
		Subtitle: r.setting(),
		Sections: []html.Section{{Title: "Verdicts", Text: []string{r.verdictCounts() + "."}, Tables: []html.Table{htmlTable(summary(r.Findings))}}},
	}
	for _, f := range r.Findings {
		s := html.Section{
			Title:  f.ID,
			Status: string(f.Verdict),
			Text:   []string{"Claim: " + f.Claim, "Finding: " + f.Why, "Method: " + f.Method},
		}
		for _, t := range f.Tables {
			s.Tables = append(s.Tables, htmlTable(t))
		}
		if f.curves != nil {
			chart := html.Chart{Title: "Cycles against item size", XLabel: "item size, bytes", YLabel: "cycles"}
			for _, c := range f.curves {
				chart.Series = append(chart.Series, html.Series{Name: c.name, X: c.sizes, Y: c.cycles, Reference: c.reference})
			}
			s.Charts = []html.Chart{chart}
		}
		page.Sections = append(page.Sections, s)
	}
	return html.Write(w, page)
}

func htmlTable(t Table) html.Table {
	return html.Table{Title: t.Title, Columns: t.Columns, Rows: t.Rows}
}
